"""Awkward networks, each at two sizes.

A pack's changes are the constraints that it adds or removes and the domains that it reports. If cost follows
changes, the time per change stays level when the network is ten times the size. Each shape gives the packs
that set it up, which are not timed, and then those that are.
"""

from __future__ import annotations

import random
import time

from benchmarks.harness import duration, table, verdict
from monitor import Constraint, Network, Pack, Window


def link(from_, to, low, high=None, id=None):
    return Constraint(id=id, from_=from_, to=to, min=low, max=high)


def singly(constraints):
    return (Pack(add=[constraint]) for constraint in constraints)


def chain(size):
    return [link("X0", "v0", 0, 10, "anchor")] + [link(f"v{k}", f"v{k + 1}", 1, 2) for k in range(size)]


def chain_back_to_front(size):
    return [], singly(reversed(chain(size)))


def chain_shuffled_in_one_pack(size):
    constraints = chain(size)
    random.Random(1).shuffle(constraints)
    return [], [Pack(add=constraints)]


def hub(size):
    spokes = (link("hub", f"v{k}", k % 50, 100, f"s{k}") for k in range(size))
    changes = (link("hub", f"v{k}", 60, 90, f"s{k}") for k in range(0, size, 3))
    return [Pack(add=[link("X0", "hub", 0, 10)])], singly([*spokes, *changes])


def hub_pushed_by_its_spokes(size):
    spokes = [link(f"v{k}", "hub", 0) for k in range(size)]
    return [Pack(add=spokes)], singly(link("X0", f"v{k}", k) for k in range(size))


def dense(size):
    chance, count = random.Random(1), round((2 * size) ** 0.5)
    names = ["X0", *(f"v{k}" for k in range(1, count))]
    pairs = [(a, b) for a in range(count) for b in range(a)]
    chance.shuffle(pairs)
    slack = lambda: chance.randrange(1000)  # noqa: E731
    return [], singly(link(names[b], names[a], a - b - slack(), a - b + slack()) for a, b in pairs)


def anchor_retracted(size):
    return [Pack(add=chain(size))], [Pack(remove=["anchor"]), Pack(add=chain(0))]


def anchor_retracted_beside_its_twin(size):
    setup = [Pack(add=[*chain(size), link("X0", "v0", 0, 10, "twin")])]
    turns = ([Pack(remove=[id]), Pack(add=[link("X0", "v0", 0, 10, id)])] for id in ["anchor", "twin"] * 500)
    return setup, (pack for turn in turns for pack in turn)


def parallel(size):
    """Each constraint is tighter than the last; then they are retracted, tightest first."""
    tighter = [link("a", "b", k, 4 * size - k, f"p{k}") for k in range(size)]
    setup = [Pack(add=[link("X0", "a", 0, 10), *tighter[:-500]])]
    return setup, [*singly(tighter[-500:]), *(Pack(remove=[c.id]) for c in tighter[:-501:-1])]


def fragmented(size):
    """Chains of ten, along which the windows double at each step until they meet the cap."""
    steps = (
        Constraint(
            from_=f"v{k - 1}" if k % 10 else "X0", to=f"v{k}", windows=[Window(0, 1), Window(gap, gap + 1)]
        )
        for k in range(size // 100)
        for gap in [100 << k % 10]
    )
    return [], singly(steps)


SHAPES = {
    "a chain, added back to front": chain_back_to_front,
    "a chain, shuffled, in one pack": chain_shuffled_in_one_pack,
    "a hub, its spokes added and replaced": hub,
    "a hub, pushed by each spoke in turn": hub_pushed_by_its_spokes,
    "a dense network": dense,
    "the only anchor, retracted and restored": anchor_retracted,
    "one of two equal anchors, retracted and restored": anchor_retracted_beside_its_twin,
    "parallel constraints on one pair": parallel,
    "heavy fragmentation (a hundredth of the size)": fragmented,
}


def per_change(shape, size):
    network = Network()
    setup, packs = shape(size)
    for pack in setup:
        network.apply(pack)
    changes, start = 0, time.perf_counter()
    for pack in packs:
        result = network.apply(pack)
        assert result.status == "consistent", result
        changes += len(pack.add) + len(pack.remove) + len(result.domains)
    return (time.perf_counter() - start) / changes


def main():
    rows = []
    for name, shape in SHAPES.items():
        small, large = (sorted(per_change(shape, size) for _ in range(3))[1] for size in (10_000, 100_000))
        rows.append(
            [name, duration(small), duration(large), f"{large / small:.1f}×", verdict(large <= 2 * small)]
        )
    table("Time per change, by constraints", ["shape", "10,000", "100,000", "growth", "target 2×"], rows)


if __name__ == "__main__":
    main()
