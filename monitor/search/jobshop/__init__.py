"""A job shop scheduler: branch and bound over the orders on each machine, with a choice of filter.

The names below are the public API; the modules may change.
"""

from monitor.search.jobshop.problem import Makespan, Operation
from monitor.search.jobshop.record import Outcome
from monitor.search.jobshop.scheduler import Filter, schedule

__all__ = ["Filter", "Makespan", "Operation", "Outcome", "schedule"]
