"""Whether a plan is written in Unix seconds, which it must be before the wall clock may touch it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from monitor import Network, Pack, Result, TimeSet
from monitor.sets import Number

_NEAR = 10 * 365 * 86400  # wide enough for any real plan, and leaves out 1e9 and 2**31 used as "never"


class Epoch:
    """Follows a network until a clock runs in it, at a cost in proportion to each result.

    The clock may start once some bound is near the present and no variable that it would push has to
    happen long before. Starting it sooner would suspend the plan's every deadline, for good.
    """

    def __init__(self, network: Network, present: float) -> None:
        self._present = present
        self._anchored = False
        self._early: set[str] = set()
        self._exempt: set[str] = set()
        if network.seq and not self.running(network):
            snapshot = network.snapshot()
            self._note(snapshot.domains, [*snapshot.observed, *snapshot.passive], ())

    def running(self, network: Network) -> bool:
        return network.now is not None and network.now >= self._present - _NEAR

    @property
    def may_start(self) -> bool:
        return self._anchored and not self._early

    def review(self, network: Network, pack: Pack, result: Result, present: float) -> str | None:
        """Takes in a result, and returns the warning that it deserves, if any."""
        self._present = present
        advice = f"the wall clock counts Unix seconds (now about {present:.0f})"
        remedy = (
            "Write times as Unix seconds or RFC 3339, or serve without --clock wall and send `now` yourself."
        )
        if self.running(network):
            conflicts = [result.conflict, *(violation.conflict for violation in result.violations)]
            if any(each and each.overrun and each.overrun > _NEAR for each in conflicts):
                return (
                    f"{advice}, and this conflict is over ten years wide: relative times do not fit. {remedy}"
                )
            return None
        if result.seq is None or result.status == "inconsistent":
            return None
        self._note(result.domains, [*pack.passive, *(pack.observe or ())], result.forgotten)
        if not self.may_start:
            for variable, domain in result.domains.items():
                bound = domain.min if domain.max is None else domain.max
                if (bound or variable in self._early) and not self._near(bound):
                    return (
                        f"{advice}, but {variable!r} is bounded by {bound}, so the clock is not started "
                        f"for this network and raises no alarm. {remedy}"
                    )
        return None

    def _near(self, bound: Number | None) -> bool:
        return bound is not None and abs(float(bound) - self._present) <= _NEAR

    def _note(self, domains: Mapping[str, TimeSet], exempt: Iterable[str], forgotten: Iterable[str]) -> None:
        for variable in forgotten:
            self._early.discard(variable)
            self._exempt.discard(variable)
        for variable in exempt:
            self._early.discard(variable)
            self._exempt.add(variable)
        for variable, domain in domains.items():
            self._anchored = self._anchored or self._near(domain.min) or self._near(domain.max)
            if domain.max is not None and domain.max < self._present - _NEAR and variable not in self._exempt:
                self._early.add(variable)
            else:
                self._early.discard(variable)
