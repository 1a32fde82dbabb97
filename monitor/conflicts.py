"""Conflicts and explanations in the user's terms: ids, exact amounts and one sentence."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta

from monitor import spans
from monitor.clash import Clash
from monitor.kernel.plan import CLOCK, OBSERVATION, Plan, Rule
from monitor.messages import ORIGIN, Conflict, Reason, Step
from monitor.numbers import Number, to_number
from monitor.sets import TimeSet, from_spans, to_spans
from monitor.spans import INFINITE

_MOST_STEPS = 256
_MOST_NAMED = 6
_FACTS = {"observation": "observed", "clock": "still unreported"}
_UNIX_SECONDS = (10**9, 10**10)  # from 2001 to 2286


def describe(plan: Plan, clash: Clash, blamed: Collection[Rule] = ()) -> Conflict:
    """The sentence starts from the last of the blamed rules that takes part, or else the newest one."""
    focus = max(clash.rules, key=lambda rule: (rule in blamed, rule.serial))
    if clash.arcs is None:
        rules = sorted(clash.rules, key=lambda rule: (rule.serial < 0, rule.serial, rule.id))
        steps = [_step(plan, rule, plan.windows_of(rule)) for rule in rules]
        return _conflict(steps, None, _holes_message(steps))
    if focus.windows == ():
        steps = [_step(plan, focus, ())]
        return _conflict(steps, None, f"{focus.id!r} allows no value: its sets have nothing in common.")
    steps = [_arc_step(plan, arc) for arc in clash.arcs]
    if clash.late is not None:
        steps.append(_clock_step(plan, plan.names[clash.late]))
    overrun = to_number(sum(_demand(step) for step in steps))
    steps.reverse()  # so that the order follows the mins, forwards in time
    at = len(steps) - 1 - clash.rules.index(focus)
    message = _cycle_message(steps[at], steps[at + 1 :] + steps[:at], overrun)
    starts = [step.to if step.set.min is None else step.from_ for step in steps]
    first = starts.index(ORIGIN) if ORIGIN in starts else (at + 1) % len(steps)
    return _conflict(steps[first:] + steps[:first], overrun, message)


def reason(plan: Plan, vertex: int, arcs: list[int]) -> Reason:
    """A bound, explained by its chain of arcs."""
    domain = plan.view.domain(vertex >> 1)
    return _reason(plan, vertex, domain, [_arc_step(plan, arc) for arc in arcs])


def holes_reason(plan: Plan, vertex: int, domain: TimeSet, rules: Sequence[Rule]) -> Reason:
    """A bound that holes have moved, explained by the rules that it rests on."""
    ordered = sorted(rules, key=lambda rule: (rule.serial, rule.id))
    return _reason(plan, vertex, domain, [_step(plan, rule, plan.windows_of(rule)) for rule in ordered])


def _reason(plan: Plan, vertex: int, domain: TimeSet, steps: list[Step]) -> Reason:
    value, is_open = (domain.min, domain.min_open) if vertex & 1 else (domain.max, domain.max_open)
    assert value is not None
    claim = _claim(ORIGIN, not vertex & 1, value, is_open)
    message = (
        f"{plan.names[vertex >> 1]!r} must be {claim}, because of {_listed(steps) or 'being the origin'}."
    )
    parts = _conflict(steps, None, message)
    return Reason(value, parts.constraints, message, is_open, parts.observed, parts.clock, parts.steps)


def _conflict(steps: list[Step], overrun: Number | None, message: str) -> Conflict:
    return Conflict(
        tuple(dict.fromkeys(step.id for step in steps if step.id is not None)),
        overrun,
        message,
        tuple(step.to for step in steps if step.kind == "observation"),
        any(step.kind == "clock" for step in steps),
        tuple(steps) if len(steps) <= _MOST_STEPS else (),
    )


def _arc_step(plan: Plan, arc: int) -> Step:
    low, high = plan.view.link_span(arc >> 2)
    return _step(plan, plan.rules[arc >> 2], ((low, INFINITE) if arc & 2 else (-INFINITE, high),))


def _step(plan: Plan, rule: Rule, windows: spans.Spans) -> Step:
    tail, head = (plan.names[node] for node in plan.view.ends(rule.link))
    if rule.serial == CLOCK:  # its link may be from an earlier tick
        return _clock_step(plan, head)
    if rule.serial == OBSERVATION:
        return Step("observation", tail, head, from_spans(windows))
    return Step("constraint", tail, head, from_spans(windows), rule.id)


def _clock_step(plan: Plan, variable: str) -> Step:
    return Step("clock", ORIGIN, variable, TimeSet(to_number(plan.now or 0), None))


def _demand(step: Step) -> int:
    """The millionths that a step of a cycle asks for: its min, or less its max."""
    ((low, high),) = to_spans(step.set)
    return spans.low_value(low) if high == INFINITE else -spans.high_value(high)


def _bound(step: Step) -> Number:
    bound = step.set.max if step.set.min is None else step.set.min
    assert bound is not None
    return bound


def _cycle_message(focus: Step, rest: list[Step], overrun: Number) -> str:
    is_max, bound = focus.set.min is None, _bound(focus)
    is_open = focus.set.max_open or focus.set.min_open
    if not rest:
        return f"{focus.id!r} relates {focus.to!r} to itself, so its set must contain 0."
    if len(rest) == 1 and rest[0].id == focus.id:
        low, high = (_bound(rest[0]), bound) if is_max else (bound, _bound(rest[0]))
        fault = (
            f"its min, {low}, is above its max, {high}" if overrun else f"it is open at {low}, its only value"
        )
        return f"{focus.id!r} allows no value: {fault}."
    others = sum(_demand(step) for step in rest)
    implied = to_number(others if is_max else -others)
    implied_open = any(step.set.min_open or step.set.max_open for step in rest)
    remedy = f"relax one constraint by {overrun}" if overrun else "relax one constraint by any amount"
    if overrun and (is_open or implied_open):
        remedy = f"relax one constraint by more than {overrun}"
    return (
        f"{focus.id!r} needs {focus.to!r} {_claim(focus.from_, is_max, bound, is_open)}, "
        f"but given {_listed(rest)} it is {_claim(focus.from_, not is_max, implied, implied_open)}: "
        f"{remedy}."
    )


def _claim(from_: str, is_max: bool, bound: Number, is_open: bool) -> str:
    if from_ == ORIGIN:
        words = (("at or after", "after"), ("at or before", "before"))[is_max][is_open]
        return f"{words} {_time(bound)}"
    words = (("at least", "more than"), ("at most", "less than"))[is_max][is_open]
    return f"{words} {bound} after {from_!r}"


def _holes_message(steps: list[Step]) -> str:
    return f"No choice of windows satisfies {_listed(steps)}: widen or remove one of these constraints."


def _listed(steps: list[Step]) -> str:
    """Facts come last, and are never among those left unnamed."""
    ids = [repr(id) for id in dict.fromkeys(step.id for step in steps) if id is not None]
    if len(ids) > _MOST_NAMED:
        ids[_MOST_NAMED - 1 :] = [f"{len(ids) - _MOST_NAMED + 1:,} more constraints"]
    facts = [f"{step.to!r} {_FACTS[step.kind]} at {_time(_bound(step))}" for step in steps if step.id is None]
    if len(facts) > _MOST_NAMED:
        facts[_MOST_NAMED - 1 :] = [f"{len(facts) - _MOST_NAMED + 1:,} more facts"]
    parts = ids + facts
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _time(value: Number) -> str:
    if not _UNIX_SECONDS[0] <= value < _UNIX_SECONDS[1]:
        return str(value)
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(value))
    return f"{value} ({moment:%Y-%m-%d %H:%M:%S} UTC)"
