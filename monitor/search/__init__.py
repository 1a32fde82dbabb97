"""Search: deciding networks whose constraints have holes, and scheduling job shops."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.search.solver import Solution, solve

__all__ = ["Solution", "solve"]


def __getattr__(name: str) -> Any:
    # The solver is built on the engine, and the engine imports this package for its own searching.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from monitor.search import solver

    return getattr(solver, name)
