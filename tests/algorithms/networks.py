"""Networks for the tests: the paper's, and seeded random ones with their rules for the oracle."""

from decimal import Decimal
from itertools import combinations

from monitor import Constraint, Limits, Window
from monitor.algorithms import ALGORITHMS, Tcsp
from tests.support import oracle

FOR_STPS = ("bdac1stp", "bdac3stp")
GENERAL = [name for name in ALGORITHMS if name not in FOR_STPS]
ON_PATHS = ("pc1", "pc2", "wpc2", "lpc2")
_LIMITS = Limits()


def network(*rules, limits=_LIMITS):
    """From rules such as "a b [1,2] | [5,6]", its variables in the order of their names."""
    parts = [rule.split(" ", 2) for rule in rules]
    names = sorted({name for part in parts for name in part[:2]})
    return Tcsp([Constraint(from_=a, to=b, in_=text) for a, b, text in parts], variables=names, limits=limits)


def texts(domains):
    return [str(domain) for domain in domains.values()]


ILLUSTRATION_1 = network(
    "X0 X1 [10,20]", "X0 X4 [60,70]", "X1 X2 [30,40]", "X2 X3 [-20,-10]", "X3 X4 [40,50]"
)
ILLUSTRATION_2 = network(
    "X0 X1 [10,20]", "X1 X2 [30,inf)", "X2 X3 [-20,-10]", "X2 X4 (-inf,4]", "X3 X4 [40,50]"
)
NON_TERMINATION = network("X0 X1 [30,inf)", "X1 X2 [-20,-10]", "X1 X3 (-inf,4]", "X2 X3 [40,50]")


def random_constraints(rng, *, holes):
    """Up to six variables, with open ends, missing bounds, loops, parallel constraints and huge offsets.

    Most sets lie around the gaps of one hidden schedule, so about half of the networks have a solution.
    """
    names = ["X0", *"abcdef"[: rng.randint(2, 6)]]
    unit = rng.choice([1, 1, Decimal("0.25"), Decimal("0.000001"), 10**12])
    epoch = rng.choice([0, 0, 1_800_000_000])
    hidden = {name: rng.randint(-6, 6) * unit + epoch for name in names} | {"X0": 0}
    anchoring, unbounded, strict = rng.choice([0, 0.3, 0.9]), rng.choice([0.1, 0.4]), rng.choice([0, 0.3])
    pairs = [(a, b) for a, b in combinations(names, 2) if rng.random() < (anchoring if a == "X0" else 0.7)]
    pairs += [(rng.choice(names), rng.choice(names)) for _ in range(rng.randint(0, 1))]
    constraints = [Constraint(to=name) for name in names[1:]]
    for pair in pairs:
        from_, to = rng.sample(pair, 2)
        count = rng.choice([1, 2, 2, 3]) if holes else 1
        centre, middle = hidden[to] - hidden[from_] + rng.choice([0, 0, 1, -2]) * unit, rng.randrange(count)
        windows = []
        for place in range(count):
            at = centre + (place - middle) * rng.randint(4, 7) * unit
            low = None if place == 0 and rng.random() < unbounded else at - rng.randint(0, 2) * unit
            high = None if place == count - 1 and rng.random() < unbounded else at + rng.randint(0, 2) * unit
            opens = [low != high and rng.random() < strict for _ in range(2)]
            windows.append(Window(low, high, *opens))
        constraints.append(Constraint(from_=from_, to=to, windows=windows))
    return constraints


def rules_of(constraints):
    return [(each.from_, each.to, oracle.intervals(each)) for each in constraints]


def entries_of(problem):
    """A Tcsp as the oracle's rules, one for each pair."""
    return [(a, b, oracle.intervals(problem.between(a, b))) for a, b in combinations(problem.variables, 2)]
