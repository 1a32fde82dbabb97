cimport cython
from monitor.search.jobshop.domains cimport Domains
from monitor.search.jobshop.memory cimport *
from monitor.search.jobshop.shop cimport Meter, Shop

cdef class HoledDomains(Domains):
    cdef Flag is_cut
    cdef Long skip_holes(self, Long end, Long value) noexcept
    cdef Long cut_hole(self, Long one, Long end) except -1
    cpdef list windows(self, Long one)
