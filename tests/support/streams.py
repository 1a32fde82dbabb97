"""Streams of packs for the daemon's tests and benchmarks."""

import itertools
import random

from msgspec.structs import replace

from monitor import Constraint, Network, Pack, Window


def mixed_packs(seed):
    """An endless rolling plan with every kind of pack, whose results depend on their order."""
    rng = random.Random(seed)
    for step in itertools.count():
        tag, first = f"p{step}", step // 8
        a, b = (f"v{first + each}" for each in rng.sample(range(8), 2))
        low, roll = rng.randint(-20, 30), rng.random()
        if step % 8 == 7:
            yield Pack(id=tag, forget=[f"v{first}"])
        elif roll < 0.45:
            link = Constraint(
                id=f"c{rng.randrange(12)}", from_=a, to=b, min=low, max=low + rng.randint(0, 30)
            )
            yield Pack(id=tag, add=[link])
        elif roll < 0.65:
            yield Pack(id=tag, add=[Constraint(to=a, min=step + low, max=step + low + 40.5)])
        elif roll < 0.7:
            windows = [Window(low, low + 5), Window(low + 20, low + 40)]
            yield Pack(id=tag, add=[Constraint(id=f"w{step % 3}", from_=a, to=b, windows=windows)])
        elif roll < 0.8:
            yield Pack(id=tag, remove=[f"c{rng.randrange(12)}"])
        else:
            yield Pack(id=tag, now=step, observe={a: step - rng.randint(0, 5)} if roll < 0.9 else None)


def rolling_pack(step, width=100):
    """Adds one task to a chain and forgets the one `width` steps back, so that the plan keeps its size."""
    add = [Constraint(id=f"window{step}", to=f"task{step}", min=10 * step, max=10 * step + 5)]
    if step:
        add.append(Constraint(id=f"after{step}", from_=f"task{step - 1}", to=f"task{step}", min=1, max=20))
    return Pack(id=f"p{step}", add=add, forget=[f"task{step - width}"] if step >= width else ())


def wide_packs(variables, start=0, size=1000):
    """Independent chains of ten tasks, each with a window for its first."""
    for first in range(0, variables, size):
        yield Pack(
            id=f"wide{first}",
            add=[
                Constraint(id=f"c{n}", from_=f"t{n - 1}", to=f"t{n}", min=5, max=9)
                if n % 10
                else Constraint(id=f"c{n}", to=f"t{n}", min=start + n, max=start + n + 50)
                for n in range(first, min(first + size, variables))
            ],
        )


def replayed(packs, name="default"):
    """The oracle for a daemon: one network in this process, never interrupted. Returns it and its results."""
    network = Network(name)
    return network, [network.apply(pack) for pack in packs]


def effect(result):
    """All but the choice among conflicts that are equally right, which a reloaded network may make anew."""
    suspended = {violation.suspended for violation in result.violations}
    return replace(result, conflict=bool(result.conflict), violations=suspended)
