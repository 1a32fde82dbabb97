"""What a network should hold, by the contract's words, and the checks that compare a real one with it."""

from dataclasses import dataclass, field
from fractions import Fraction

from tests.support import oracle


@dataclass
class Model:
    variables: set = field(default_factory=set)
    constraints: dict = field(default_factory=dict)  # id -> (from, to, set), oldest first
    priorities: dict = field(default_factory=dict)
    observed: dict = field(default_factory=dict)
    passive: set = field(default_factory=set)
    suspended: set = field(default_factory=set)
    now: Fraction | None = None

    def apply(self, pack):
        for id in pack.remove:
            self._drop(id)
        self._forget(set(pack.forget) & self.variables)
        for constraint in pack.add:
            self._drop(constraint.id)
            self.constraints[constraint.id] = constraint.from_, constraint.to, oracle.intervals(constraint)
            self.priorities[constraint.id] = constraint.priority
            self.variables |= {constraint.from_, constraint.to} - {"X0"}
        self.passive |= set(pack.passive)
        self.observed |= pack.observe or {}
        self.variables |= self.passive | set(self.observed)
        if pack.now is not None:
            self.now = pack.now if self.now is None else max(self.now, pack.now)

    def _drop(self, id):
        self.constraints.pop(id, None)
        self.suspended.discard(id)

    def _forget(self, gone):
        for id, (from_, to, parts) in list(self.constraints.items()):
            if from_ in gone and from_ in self.observed and to not in gone | {"X0"}:
                self.constraints[id] = "X0", to, oracle.add(parts, oracle.point(self.observed[from_]))
            elif to in gone and to in self.observed and from_ not in gone | {"X0"}:
                self.constraints[id] = from_, "X0", oracle.add(parts, oracle.point(-self.observed[to]))
            elif {from_, to} & gone:
                self._drop(id)
        self.variables -= gone
        self.passive -= gone
        self.observed = {name: time for name, time in self.observed.items() if name not in gone}

    def facts(self, observed=None, clock=True):
        rules = [
            ("X0", name, oracle.point(self.observed[name]))
            for name in (self.observed if observed is None else observed)
        ]
        if clock and self.now is not None:
            pending = self.variables - self.passive - set(self.observed)
            rules += [("X0", name, oracle.at_least(self.now)) for name in pending]
        return rules

    def in_force(self):
        return [rule for id, rule in self.constraints.items() if id not in self.suspended] + self.facts()

    def has_holes(self):
        return any(len(parts) > 1 for _, _, parts in self.in_force())

    def check_conflict(self, conflict):
        facts = self.facts(conflict.observed, conflict.clock)
        rules = [self.constraints[id] for id in conflict.constraints]
        assert rules
        assert not oracle.satisfiable(rules + facts), conflict
        if conflict.overrun is None:
            assert any(len(parts) != 1 for _, _, parts in rules)
        elif all(len(parts) == 1 for _, _, parts in rules):
            named = [(s.from_, s.to, oracle.intervals(s.set)) for s in conflict.steps if s.id is None]
            for left_out in range(len(rules)):
                assert oracle.satisfiable(rules[:left_out] + rules[left_out + 1 :] + named), conflict
            self._check_overrun(conflict)

    def _check_overrun(self, conflict):
        steps = [(step.from_, step.to, oracle.intervals(step.set)) for step in conflict.steps]
        walk = [(a, b) if parts[0][2] is None else (b, a) for a, b, parts in steps]
        assert all(walk[index - 1][1] == walk[index][0] for index in range(len(walk))), "not in cycle order"
        from_, to, parts = steps[0]
        for amount, fits in ((Fraction(-1, 10**7), False), (Fraction(1, 10**7), True)):
            slack = Fraction(conflict.overrun) + amount
            if slack > 0:
                relaxed = from_, to, oracle.add(parts, [(-slack, False, slack, False)])
                assert oracle.satisfiable([relaxed, *steps[1:]]) == fits, conflict
