"""Rules that cannot hold together, and the chains of rules that set a bound."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from monitor.kernel.plan import Plan, Rule


class Clash(NamedTuple):
    """A conflict as the engine finds it.

    For a negative cycle, `arcs` has the rules' arcs in order; `late` is the pending node through which the
    clock closes it, if no rule does. Where holes decide there is no cycle, and `arcs` is None.
    """

    rules: list[Rule]
    arcs: list[int] | None = None
    late: int | None = None


def cycle_clash(plan: Plan, arcs: list[int], late: int | None = None) -> Clash:
    return Clash([plan.rules[arc >> 2] for arc in arcs], arcs, late)


def chain(plan: Plan, vertex: int) -> list[int]:
    """The arcs that set a vertex's finite bound, from the origin outwards.

    Of the chains that give the bound, this is the shortest, and then the one with the oldest rules, facts
    first. So it does not depend on the order of past propagation, and is the same after a restart.
    """
    rules, supports = plan.rules, plan.view.supports
    onward: dict[int, tuple[int, int] | None] = {vertex: None}
    queue = deque([vertex])
    origin = vertex & 1
    while origin not in onward:
        target = queue.popleft()
        for arc, source in sorted(supports(target), key=lambda support: rules[support[0] >> 2].serial):
            if source not in onward:
                onward[source] = arc, target
                queue.append(source)
    arcs = []
    step = onward[origin]
    while step is not None:
        arcs.append(step[0])
        step = onward[step[1]]
    return arcs


def overdue_clash(plan: Plan, node: int) -> Clash:
    """Why a pending variable cannot wait until now."""
    return cycle_clash(plan, chain(plan, 2 * node), late=node)
