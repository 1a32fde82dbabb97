"""Independent answers for small networks: Z3, and plain recomputation over fractions.

Nothing here uses the engine's code. A set is a list of intervals (low, low_open, high, high_open), with None
for unbounded, and a rule is (from, to, set).
"""

from fractions import Fraction
from itertools import pairwise

import z3

ALL = [(None, False, None, False)]


def intervals(spelled):
    """The set of a TimeSet, Window, Constraint or anything else with their fields."""
    parts = getattr(spelled, "windows", None) or [spelled]
    return normal((exact(p.min), p.min_open, exact(p.max), p.max_open) for p in parts)


def exact(number):
    return None if number is None else Fraction(number)


def point(time):
    return [(Fraction(time), False, Fraction(time), False)]


def at_least(time):
    return [(Fraction(time), False, None, False)]


def _low_key(part):
    return (part[0] is not None, part[0] or 0, part[1])


def _high_key(part):
    return (part[2] is None, part[2] or 0, not part[3])


def normal(parts):
    merged = []
    parts = [(a, ao and a is not None, b, bo and b is not None) for a, ao, b, bo in parts]
    for part in sorted(parts, key=_low_key):
        low, low_open, high, high_open = part
        if low is not None and high is not None and (low > high or (low == high and (low_open or high_open))):
            continue
        if merged:
            last = merged[-1]
            if (
                last[2] is None
                or low is None
                or low < last[2]
                or (low == last[2] and not (low_open and last[3]))
            ):
                merged[-1] = (*last[:2], *max(last, part, key=_high_key)[2:])
                continue
        merged.append(part)
    return merged


def meet(first, second):
    return normal(
        (*max(a, b, key=_low_key)[:2], *min(a, b, key=_high_key)[2:]) for a in first for b in second
    )


def add(first, second):
    def plus(a, b):
        return None if a is None or b is None else a + b

    return normal(
        (plus(a[0], b[0]), a[1] or b[1], plus(a[2], b[2]), a[3] or b[3]) for a in first for b in second
    )


def negate(parts):
    return normal((None if b is None else -b, bo, None if a is None else -a, ao) for a, ao, b, bo in parts)


def holds(rule, times):
    from_, to, parts = rule
    times = {"X0": 0, **times}
    return bool(meet(parts, point(Fraction(times[to]) - Fraction(times[from_]))))


def arc_consistent(variables, rules, rounds=60):
    """The bdArc-consistent domains, from scratch; None if they have not settled after so many rounds."""
    pairs = {}
    for from_, to, parts in rules:
        for key, values in (((from_, to), parts), ((to, from_), negate(parts))):
            pairs[key] = meet(pairs.get(key, ALL), values)
    domains = {"X0": point(0)} | dict.fromkeys(variables, ALL)
    for _ in range(rounds):
        before = dict(domains)
        for (from_, to), parts in pairs.items():
            if to not in ("X0", from_):
                domains[to] = meet(domains[to], add(domains[from_], parts))
        if domains == before:
            return {name: domains[name] for name in variables}
    return None


def _term(name):
    return z3.RealVal(0) if name == "X0" else z3.Real(name)


def _formula(rule):
    from_, to, parts = rule
    gap = _term(to) - _term(from_)
    options = []
    for low, low_open, high, high_open in parts:
        ends = []
        if low is not None:
            ends.append(gap > z3.RealVal(str(low)) if low_open else gap >= z3.RealVal(str(low)))
        if high is not None:
            ends.append(gap < z3.RealVal(str(high)) if high_open else gap <= z3.RealVal(str(high)))
        options.append(z3.And(ends))
    return z3.Or(options)


class Solver:
    """Z3, holding some rules."""

    def __init__(self, rules):
        self.z3 = z3.SimpleSolver()
        self.z3.add([_formula(rule) for rule in rules])

    def allows(self, *more):
        self.z3.push()
        self.z3.add([_formula(rule) for rule in more])
        verdict = self.z3.check()
        self.z3.pop()
        assert verdict != z3.unknown
        return verdict == z3.sat

    def stays_within(self, from_, to, parts):
        return not self.allows((from_, to, _outside(parts)))

    def fills(self, from_, to, parts):
        """Whether to - from can take the closed ends of each interval, and times just inside and between."""
        samples = []
        for low, low_open, high, high_open in parts:
            near = Fraction(1, 10**8)
            low = low + near * low_open if low is not None else min(high or 0, 0) - 10**18
            high = high - near * high_open if high is not None else max(low, 0) + 10**18
            samples += [low, (low + high) / 2, (low + 2 * high) / 3, high]
        return all(self.allows((from_, to, point(sample))) for sample in set(samples))


def satisfiable(rules):
    return Solver(rules).allows()


def _outside(parts):
    if not parts:
        return ALL
    gaps = [(a[2], not a[3], b[0], not b[1]) for a, b in pairwise(parts)]
    if parts[0][0] is not None:
        gaps.append((None, False, parts[0][0], not parts[0][1]))
    if parts[-1][2] is not None:
        gaps.append((parts[-1][2], not parts[-1][3], None, False))
    return gaps
