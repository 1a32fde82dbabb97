cimport cython
from monitor.search.jobshop.memory cimport *

@cython.final
cdef class Meter:
    cdef object should_stop
    cdef Long most_nodes, next_poll
    cdef readonly Long work, nodes, revisions
    cpdef Long spend(self, Long work) except -1
    cdef Long count_node(self) except -1

@cython.final
cdef class Shop:
    cdef list memory
    cdef readonly Long size, machines, horizon, table_size
    cdef Longs duration, release, due, job, previous, next, machine, users, first_user, row, seat
