"""The UBO1000 networks, streamed into `Network.apply` and into unified-planning's incremental network.

Our side builds each Pack and Constraint, gives every constraint an id and gets the changed domains. Theirs
gets plain integers, its fastest input, keeps one bound, and is asked for its verdict after each pack. Both
must end with the same earliest time for every activity.
"""

from __future__ import annotations

from functools import partial

from unified_planning.model.delta_stn import DeltaSimpleTemporalNetwork

from adapters.formats import read_packs
from benchmarks.harness import data, duration, side_by_side, table, verdict
from monitor import Constraint, Network, Pack

TARGETS = {100: 5, 1: 2}


def ours(packs):
    network = Network()
    for pack in packs:
        add = [Constraint(id=id, from_=from_, to=to, min=lag) for id, from_, to, lag in pack]
        assert network.apply(Pack(add=add)).status == "consistent"
    return {name: domain.min for name, domain in network.domains().items()}


def theirs(packs):
    network = DeltaSimpleTemporalNetwork()
    for pack in packs:
        for _, from_, to, lag in pack:
            network.add(from_, to, -lag)
        assert network.check_stn()
    return {name: -distance for name, distance in network.distances.items() if name != "X0"}


def main():
    rows = []
    for size, target in TARGETS.items():
        for path in sorted(data("rcpsp-max/testset_ubo1000").glob("*.sch")):
            lags = [(c.id, c.from_, c.to, int(c.min)) for pack in read_packs(path) for c in pack.add]
            packs = [lags[start : start + size] for start in range(0, len(lags), size)]
            mine, other = side_by_side([partial(ours, packs), partial(theirs, packs)], rounds=15)
            ratio = other / mine
            times = duration(mine), duration(other)
            rows.append(
                [path.stem, len(lags), size, *times, f"{ratio:.1f}×", f"{target}×", verdict(ratio >= target)]
            )
    header = [
        "file",
        "constraints",
        "per pack",
        "planwatch",
        "DeltaSimpleTemporalNetwork",
        "speed",
        "target",
        "",
    ]
    table("UBO1000", header, rows)


if __name__ == "__main__":
    main()
