cimport cython
from monitor.search.jobshop.memory cimport *
from monitor.search.jobshop.shop cimport Meter, Shop
from monitor.search.jobshop.trail cimport Queue, Stack

cdef class Domains:
    cdef Shop shop
    cdef Meter meter
    cdef Flag floating, loose, has_holes
    cdef list memory
    cdef Long limit_cell, orders, spare, culprit
    cdef Longs cells, chain
    cdef Stack trail
    cdef Queue queue, touched

    cpdef Flag start(self) except -1
    cpdef Long mark(self) noexcept
    cpdef void undo(self, Long mark) noexcept
    @cython.final
    cdef Long write(self, Long cell, Long value) except -1
    @cython.final
    cdef Flag lift(self, Long end, Long value, Long chain) except -1
    cpdef Flag is_open(self, Long one, Long other) noexcept
    cpdef Flag put_before(self, Long first, Long second) except -1
    cpdef Flag finish_by(self, Long limit) except -1
    cpdef Long earliest_finish(self) noexcept
    cpdef Flag propagate(self) except -1
    @cython.final
    cdef Flag revise_queued(self) except -1
    cdef Long skip_holes(self, Long end, Long value) noexcept
    cdef Long cut_hole(self, Long one, Long end) except -1
    cpdef list windows(self, Long one)
    @cython.final
    cdef Flag _revise_job(self, Long end) except -1
    @cython.final
    cdef Flag _revise_from_origin(self, Long end) except -1
    @cython.final
    cdef Flag _revise_mates(self, Long end) except -1
