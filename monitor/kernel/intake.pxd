cimport cython
from monitor.kernel.memory cimport *
from monitor.kernel.plan cimport Plan, Rule

cdef object Constraint, astuple, _LARGEST, _SMALLEST

cdef Weight _weight(Count whole) noexcept

@cython.final
cdef class Intake:
    cdef Plan plan
    cdef readonly object reader
    cdef readonly list warnings, notes
    cdef Count name_length, most_variables

    cpdef Index variable(self, object name, str field) except -1
    cpdef object name(self, object name, str field)
    cdef Rule rule(self, object constraint)
    cpdef int take_notes(self, str field) except -1
