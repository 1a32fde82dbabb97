cimport cython
from monitor.kernel.graph cimport Graph
from monitor.kernel.memory cimport *

cdef object TimeSet

cdef Weight visible(Weight bound) noexcept
cdef object to_time(Weight millionths)

@cython.final
@cython.no_gc
cdef class View:
    cdef Graph graph

    cpdef object domain(self, Index node)
    cpdef tuple span(self, Index node)
    cpdef list changed(self, Index mark)
    cpdef dict former_spans(self, Index mark)
    cpdef list links_at(self, Index node)
