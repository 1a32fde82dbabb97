"""A generated two-sided plan, and local changes to it.

Variable i has a hidden time near 10 i. It gets a window around that time and two intervals to variables just
before it, so the plan is consistent and a change fades within a few variables, as in a real schedule.
A row is (id, from, to, min, max).
"""

from __future__ import annotations

import random
from itertools import islice

from monitor import Constraint, Network, Pack


def hidden_time(index):
    return 100 + 10 * index + index * 7919 % 9


def between(id, first, second, below, above):
    gap = hidden_time(second) - hidden_time(first)
    return id, f"v{first}", f"v{second}", gap - below, gap + above


def rows(variables, seed=1):
    draw = random.Random(seed).random
    for index in range(variables):
        time = hidden_time(index)
        yield f"w{index}", "X0", f"v{index}", time - 20 - int(40 * draw()), time + 20 + int(40 * draw())
        for name, reach in (("a", 2), ("b", 12)):
            earlier = abs(index - 1 - int(reach * draw()))
            yield between(f"{name}{index}", earlier, index, 2 + int(20 * draw()), 2 + int(20 * draw()))


def as_pack(add=(), remove=()):
    return Pack(
        add=[Constraint(id=id, from_=from_, to=to, min=low, max=high) for id, from_, to, low, high in add],
        remove=remove,
    )


def in_packs(items, size=1000):
    items = iter(items)
    while chunk := list(islice(items, size)):
        yield chunk


def loaded(variables):
    network = Network()
    for chunk in in_packs(rows(variables)):
        assert network.apply(as_pack(chunk)).status == "consistent"
    return network


def changes(variables, count, seed=2):
    """Packs as (add, remove): half add a constraint that may not fit, half retract one."""
    chance = random.Random(seed)
    for step in range(count):
        index = chance.randrange(12, variables)
        if step % 2:
            yield [], [f"{chance.choice('wab')}{index}"]
        else:
            shift = chance.randint(-25, 25)
            yield [between(f"n{step}", index - chance.randint(1, 6), index, 3 - shift, 3 + shift)], []
