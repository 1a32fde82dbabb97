cimport cython
from monitor.search.jobshop.memory cimport *

@cython.final
cdef class Stack:
    cdef list memory
    cdef Longs items
    cdef Long size, room
    cdef Long push(self, Long first, Long second) except -1
    cdef void restore(self, Longs cells, Long mark) noexcept

@cython.final
cdef class Queue:
    cdef list memory
    cdef Longs items, held
    cdef Long room, front, size
    cdef void add(self, Long item) noexcept
    cdef Long take(self) noexcept
    cdef void clear(self) noexcept
