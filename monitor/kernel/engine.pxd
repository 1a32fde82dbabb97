cimport cython
from monitor.kernel.closure cimport Closure
from monitor.kernel.intake cimport Intake
from monitor.kernel.memory cimport *
from monitor.kernel.plan cimport Plan, Rule

@cython.final
cdef class Engine:
    cdef readonly object name, violations, editing, execution
    cdef readonly Plan plan
    cdef readonly Closure closure
    cdef Intake intake
    cdef public Count seq
    cdef public object on_commit
    cdef object committed_now
    cdef Count committed_serial

    cpdef object apply(self, object pack)
    cpdef int commit(self) except -1
    cpdef int rollback(self) except -1
    cdef object _decide(self, object pack)
    cdef int _check_envelope(self, tuple fields) except -1
    cdef list _stage(self, object add)
    cdef object _enforce(self, list[Rule] rules, Flag tolerant)
    cdef dict _changed_domains(self)
    cdef int _reset(self) except -1
