cimport cython
from monitor.search.jobshop.memory cimport *
from monitor.search.jobshop.sequences cimport Sequences
from monitor.search.jobshop.shop cimport Meter, Shop

@cython.final
cdef class Tabu:
    cdef Shop shop
    cdef Meter meter
    cdef Sequences orders
    cdef list memory
    cdef Longs barred, heads, base, peak
    cdef Long base_length, peak_length, steps, peak_step, seed, source, destination, estimate, ties

    cpdef Long walk(self, Long work) except -1
    cdef void _note_peak(self) noexcept
    cdef void _return_to(self, Longs line) noexcept
    cdef Long _start_walk(self) except -1
    cdef Long _step(self, Flag at_random) except -1
    cdef Long _path_start(self) noexcept
    cdef Long _follower(self, Long one) noexcept
    cdef Flag _may_close_cycle(self, Long one, Long passed, Flag forward) noexcept
    cdef void _consider(self, Long source, Long destination, Flag at_random) noexcept
    cdef Long _estimate(self, Long source, Long destination) noexcept
    cdef void _make_move(self) noexcept
    cdef inline Long _random(self, Long count) noexcept
