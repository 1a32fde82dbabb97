cimport cython
from monitor.kernel.memory cimport *

@cython.final
cdef class Journal:
    cdef readonly list entries

    cpdef int put(self, dict table, object key, object value) except -1
    cdef object claim(self, dict table, object key, object value)
    cdef inline int _record(self, object table, object key, object old) except -1
    cpdef int drop(self, dict table, object key) except -1
    cpdef int undo(self, Count mark) except -1
