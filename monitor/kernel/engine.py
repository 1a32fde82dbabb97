"""The one way through for a pack: check it, change the plan, draw the consequences, report, commit."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

import cython
from msgspec.structs import astuple, replace

from monitor.clash import cycle_clash
from monitor.codec import rejected
from monitor.connectivity import floating_among
from monitor.editing import Editing
from monitor.errors import InvalidInput
from monitor.execution import Execution
from monitor.hints import show
from monitor.holes import Holes
from monitor.kernel.closure import Closure
from monitor.kernel.intake import Intake
from monitor.kernel.plan import Plan, Rule
from monitor.limits import Limits
from monitor.messages import VERSION, Conflict, Floating, Pack, Result
from monitor.numbers import to_number
from monitor.reporting import breathe, holed_changes, remarks
from monitor.sets import TimeSet
from monitor.spelling import read_flag
from monitor.violations import Violations

if not cython.compiled:
    from monitor.kernel.memory import INFINITE, Count, Flag, Index

COMPILED = cython.compiled
_NOTHING = ()


class Engine:
    def __init__(self, name: str, limits: Limits, search_budget: int, timezone: tzinfo | None) -> None:
        self.plan = Plan()
        self.intake = Intake(self.plan, limits, timezone)
        self.name = name
        self.closure = Closure(self.plan, Holes(self.plan, limits.domain_windows), search_budget)
        self.violations = Violations(self.closure)
        self.editing = Editing(self.intake, self.violations)
        self.execution = Execution(self.intake, self.violations)
        self.seq = 0
        self.on_commit: Callable[[], None] | None = None  # called while the journal still lists the changes
        self.committed_now: int | None = None
        self.committed_serial = 0

    def apply(self, pack: Pack) -> Result:
        try:
            result = self._decide(pack)
        except InvalidInput as error:
            self.rollback()
            return rejected(self.name, pack, error)
        except BaseException:
            self.rollback()
            raise
        if pack.dry_run:
            self.rollback()
            return replace(result, seq=None, dry_run=True)
        self.seq += 1
        self.commit()
        return result

    def commit(self) -> Index:
        plan = self.plan
        if plan.graph.drifted:
            plan.paths.rebuild()
            self.closure.witness.recall()
            plan.bounds.settle()
        if self.on_commit is not None:
            self.on_commit()
        plan.graph.commit()
        del plan.journal.entries[:]
        self.committed_now = plan.now
        self.committed_serial = plan.serial
        return self._reset()

    def rollback(self) -> Index:
        self.plan.undo((0, 0))
        self.plan.now = self.committed_now
        self.plan.serial = self.committed_serial
        self.intake.reader.notes.clear()
        self.violations.doubted.clear()
        self.editing.cleared.clear()
        self.closure.holes.stopped_early = False
        return self._reset()

    def _reset(self) -> Index:
        self.closure.synced = 0
        self.closure.budget = None
        del self.intake.warnings[:]
        return 0

    def _decide(self, pack: Pack) -> Result:
        plan = self.plan
        fields: tuple[Any, ...] = astuple(pack)
        id, _, remove, forget, add, passive, observe, now, _, tolerant, _, meta = fields
        self._check_envelope(fields)
        floating: Count = len(plan.floating)
        had_violations: Flag = len(plan.suspended) > 0
        extra: dict[str, Any] = {}
        if observe is not None or now is not None:
            if remove or forget or add or passive:
                raise InvalidInput(
                    "a pack changes the plan (remove, forget, add, passive) or reports facts (observe, now), "
                    "not both; send two packs",
                    "now" if observe is None else "observe",
                )
            extra["observed"] = self.execution.report(observe, now) or None
            extra["now"] = None if now is None else to_number(plan.now or 0)
        if remove is not _NOTHING:
            self.editing.remove(remove)
        if forget is not _NOTHING:
            extra["forgotten"] = self.editing.forget(forget)
        rules = self._stage(add)
        if passive is not _NOTHING:
            self.editing.make_passive(passive)
        conflict = self._enforce(rules, tolerant) if "now" not in extra else None
        if meta is not None:
            extra["meta"] = meta
        if conflict is not None:
            extra = {"conflict": conflict, "meta": meta, **remarks(self.intake.warnings)}
            self.rollback()
            return Result(VERSION, self.name, id, self.seq + 1, "inconsistent", not plan.holed, {}, **extra)
        if plan.suspended:
            self.violations.retry()
        if "forgotten" in extra:  # one that the same pack names again is new, not gone
            extra["forgotten"] = tuple([name for name in extra["forgotten"] if name not in plan.nodes])
        domains = self._changed_domains()
        if len(plan.floating) != floating:
            extra["connectivity"] = Floating(len(plan.floating))
        if self.intake.warnings or had_violations or plan.suspended or self.closure.has_holes():
            extra.update(remarks(self.intake.warnings, self.editing))
        status: Any = (
            "violated" if "violations" in extra else "undecided" if self.closure.broken else "consistent"
        )
        if extra:
            return Result(VERSION, self.name, id, self.seq + 1, status, not plan.holed, domains, **extra)
        return Result(VERSION, self.name, id, self.seq + 1, status, not plan.holed, domains)

    def _check_envelope(self, fields: tuple[Any, ...]) -> Index:
        if fields[0] is not None:
            self.intake.name(fields[0], "id")
        if fields[1] is not None and self.intake.name(fields[1], "network") != self.name:
            raise InvalidInput(f"the pack names {fields[1]!r}, but was sent to {self.name!r}", "network")
        if fields[8] is not False or fields[9] is not False:
            read_flag(fields[8], "dry_run")
            read_flag(fields[9], "tolerant")
        return 0

    def _stage(self, add: Any) -> list[Rule]:
        """Check every constraint and retract those that they replace, before any is put in force."""
        if type(add) is not list and (isinstance(add, (str, bytes)) or not isinstance(add, Sequence)):
            raise InvalidInput(f"expected a list of constraints, not {show(add)}", "add")
        plan = self.plan
        notes: list[str] = self.intake.reader.notes
        rules: list[Rule] = []
        repeats: Flag = False
        for constraint in add:
            try:
                rule: Rule = self.intake.rule(constraint)
            except InvalidInput as error:
                raise error.under(f"add[{len(rules)}]") from None
            earlier: Rule | None = plan.constraints.get(rule.id)
            if earlier is not None:
                if earlier.serial > self.committed_serial:
                    repeats = True
                    notes.append(f"the id {rule.id!r} is repeated in this pack; the last one stands")
                self.editing.retract(earlier)
            plan.journal.add(plan.constraints, rule.id, rule)
            if notes:
                self.intake.take_notes(f"add[{len(rules)}]")
            rules.append(rule)
            if len(rules) & 1023 == 0:
                breathe()
        return [rule for rule in rules if plan.constraints[rule.id] is rule] if repeats else rules

    def _enforce(self, rules: list[Rule], tolerant: Flag) -> Conflict | None:
        plan = self.plan
        if tolerant:
            self.violations.close()
            for rule in rules:
                plan.set_aside(rule)
                self.violations.admit(rule)
            return None
        for place in range(len(rules)):
            cycle = plan.activate(rules[place])
            if cycle is not None:
                return self.violations.resolve(cycle_clash(plan, cycle), [rules[place]])
            if place & 1023 == 1023:
                breathe()
        clash = self.closure.close()
        if clash is None:
            return None
        return self.violations.resolve(clash, set(rules)) or self.violations.close(set(rules))

    def _changed_domains(self) -> dict[str, TimeSet]:
        """Also brings the set of floating variables up to date."""
        plan = self.plan
        vertices = plan.graph.vertices
        domains = {}
        unbounded = []
        for number in plan.view.changed(0):
            node: Index = number
            name = plan.names[node]
            if vertices[2 * node].bound == INFINITE and vertices[2 * node + 1].bound == INFINITE:
                if plan.nodes.get(name) != number:
                    continue  # forgotten
                unbounded.append(number)
            elif plan.floating:
                plan.journal.drop(plan.floating, number)
            domains[name] = plan.view.domain(node)
        if unbounded:
            for number in floating_among(plan, unbounded):
                plan.journal.put(plan.floating, number, True)
        if self.closure.synced or self.closure.has_holes():
            holed_changes(self.closure.holes, domains)
        return domains
