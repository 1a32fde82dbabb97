"""bdArc-consistency of the PESP `regional` timetable: `Network.apply` against the readable bdAC-3.

Both sides start from the same Constraint objects and must end with the same domain for every event. Neither
searches. The timetable is periodic, so as published every event can take any time and nothing is narrowed;
the other rows fix some events at their times in the published solution, which gives propagation its work.
"""

from __future__ import annotations

import random
from functools import partial

from adapters.formats import ReadOptions, read_packs
from benchmarks.harness import data, duration, side_by_side, table, verdict
from monitor import Constraint, Network, Pack
from monitor.algorithms import Tcsp, bdac3

TARGET = 10
FIXED_EVENTS = (0, 1, 10, 100)


def engine(constraints):
    return Network(search_budget=0).apply(Pack(add=constraints)).domains


def readable(constraints):
    return bdac3(Tcsp(constraints)).domains


def main():
    packs = read_packs(data("pesp/regional"), ReadOptions(timetable=True, note=lambda _: None))
    plan = [constraint for pack in packs for constraint in pack.add]
    solution = packs[-1].observe
    rows = []
    for count in FIXED_EVENTS:
        fixed = random.Random(0).sample(sorted(solution), count)
        constraints = plan + [Constraint(to=name, min=solution[name], max=solution[name]) for name in fixed]
        outcome = bdac3(Tcsp(constraints))
        assert outcome.ended == "fixpoint"
        assert all(solution[name] in domain for name, domain in outcome.domains.items())
        mine, other = side_by_side([partial(engine, constraints), partial(readable, constraints)], rounds=7)
        ratio = other / mine
        figures = f"{outcome.revisions:,}", duration(mine), duration(other), f"{ratio:.2g}×"
        rows.append([count, *figures, f"{TARGET}×", verdict(ratio >= TARGET)])
    header = ["events fixed", "revisions of bdAC-3", "Network.apply", "bdAC-3", "speed", "target", ""]
    table(f"PESP regional, {len(solution):,} events and {len(plan):,} constraints", header, rows)


if __name__ == "__main__":
    main()
