"""Checks the values in a pack as it turns them into nodes and rules. The caller undoes a pack that fails."""

from datetime import tzinfo
from typing import Any

import cython
from msgspec.structs import astuple

from monitor.errors import InvalidInput
from monitor.hints import show
from monitor.kernel.plan import Plan, Rule
from monitor.limits import Limits
from monitor.messages import Constraint
from monitor.spelling import SetReader

if not cython.compiled:
    from monitor.kernel.memory import INFINITE, MILLION_WEIGHT, Count, Index, Weight

_MOST_PRIORITY = 1_000_000_000
_LARGEST = 10_000_000_000_000_000
_SMALLEST = -_LARGEST


def _weight(whole: Count) -> Weight:
    return MILLION_WEIGHT * whole


class Intake:
    def __init__(self, plan: Plan, limits: Limits, timezone: tzinfo | None) -> None:
        self.plan = plan
        self.reader = SetReader(limits.constraint_windows, timezone)
        self.notes = self.reader.notes
        self.name_length = limits.name_length
        self.most_variables = limits.variables
        self.warnings: list[str] = []

    def name(self, name: object, field: str) -> Any:
        """A valid name or id, as a plain str."""
        if not isinstance(name, str):
            raise InvalidInput(f"expected text, not {show(name)}", field)
        text: str = name if type(name) is str else str.__str__(name)
        if len(text) > self.name_length:
            raise InvalidInput(
                f"{len(text):,} characters are past the limit of {self.name_length:,} for a name or id", field
            )
        if not text:
            raise InvalidInput("a name or id cannot be empty", field)
        if not text.isascii() and text.encode(errors="replace").decode() != text:
            raise InvalidInput(f"{show(text)} is not valid Unicode", field)
        return text

    def variable(self, name: object, field: str) -> Index:
        """The variable's node, made if the name is new."""
        nodes = self.plan.nodes
        node = nodes.get(name) if isinstance(name, str) else None
        if node is not None:
            return node
        name = self.name(name, field)
        if len(nodes) > self.most_variables:
            raise InvalidInput(
                f"{show(name)} is past the limit of {self.most_variables:,} variables in one network", field
            )
        return self.plan.add_variable(name)

    def rule(self, constraint: object) -> Rule:
        """The constraint as a rule, numbered but not yet in force or under its id."""
        if type(constraint) is not Constraint and not isinstance(constraint, Constraint):
            raise InvalidInput(f"expected a Constraint, not {show(constraint)}")
        fields: tuple[Any, ...] = astuple(constraint)
        id, from_, to, least, most, least_open, most_open, windows, text, priority = fields
        plan = self.plan
        plan.serial += 1
        if id is None:
            id = f"#{plan.serial}"
            while id in plan.constraints:
                id += "'"
        else:
            id = self.name(id, "id")
        if type(priority) is not int or (priority and abs(priority) > _MOST_PRIORITY):
            raise InvalidInput(
                f"expected a whole number within the limit of ±{_MOST_PRIORITY:,}, not {show(priority)}",
                "priority",
            )
        tail: Index = self.variable(from_, "from")
        head: Index = self.variable(to, "to")
        if not (
            (least is None or (type(least) is int and _SMALLEST <= least <= _LARGEST))
            and (most is None or (type(most) is int and _SMALLEST <= most <= _LARGEST))
            and least_open is False
            and most_open is False
            and windows is None
            and text is None
        ):
            windows = self.reader.combine(
                self.reader.interval(least, most, least_open, most_open), windows, text
            )
            return plan.rule_for(id, tail, head, windows, plan.serial, priority)
        # Closed whole numbers, by far the commonest set, need no reader.
        low: Weight = -INFINITE if least is None else _weight(least)
        high: Weight = INFINITE if most is None else _weight(most)
        return plan.make_rule(id, tail, head, low, high, None, plan.serial, priority)

    def take_notes(self, field: str) -> Index:
        """Turn what the reader has noted into warnings about a field."""
        self.warnings.extend([f"{field}: {note}" for note in self.notes])
        self.notes.clear()
        return 0
