"""The values that the paper works out by hand."""

from itertools import cycle

import pytest

from monitor import TimeSet
from monitor.algorithms import (
    ALGORITHMS,
    Length,
    bdac1,
    bdac3,
    bellman_ford,
    path_lb,
    pc2,
    to_distance_graph,
)
from tests.algorithms.networks import ILLUSTRATION_1, ILLUSTRATION_2, NON_TERMINATION, network, texts

C01, C02, C12 = "[-2,-1] | [5,6]", "[-7,-1] | [1,20]", "[-4,-3] | [10,15]"
PLAIN, WEAK, LOOSE = "[-6, -4] | [1, 3] | [8, 14] | [15, 20]", "[-6, -1] | [1, 20]", "[-6, -4] | [1, 20]"


def items(text):
    """ "21 023" is the arc (X2, X1) and the triple (X0, X2, X3)."""
    return [[f"X{digit}" for digit in word] for word in text.split()]


def traced(algorithm, problem, **options):
    steps = []
    return algorithm(problem, trace=steps.append, **options), steps


def test_fragmentation_under_the_three_operations():
    c01, c02, c12 = map(TimeSet.parse, (C01, C02, C12))
    assert str(c01.composition(c12)) == "[-6, -4] | [1, 3] | [8, 14] | [15, 21]"
    assert [str(c01.convex_closure()), str(c12.convex_closure())] == ["[-2, 6]", "[-4, 15]"]
    assert str(c01.weak_composition(c12)) == "[-6, 21]"
    assert str(c02.intersection(c01.composition(c12))) == PLAIN
    assert str(c02.intersection(c01.weak_composition(c12))) == WEAK
    assert str(c02.loose_intersection(c01.composition(c12))) == LOOSE
    assert str(c12.converse()) == "[-15, -10] | [3, 4]"
    assert str(TimeSet.parse("(-41,20]").composition(TimeSet(55, 60))) == "(14, 80]"


@pytest.mark.parametrize(
    ("names", "expected"), [("bdac3 bdac1 pc1 pc2", PLAIN), ("wbdac3 wpc2", WEAK), ("lbdac3 lpc2", LOOSE)]
)
def test_fragmentation_under_the_filters(names, expected):
    problem = network(f"X0 X1 {C01}", f"X0 X2 {C02}", f"X1 X2 {C12}")
    for name in names.split():
        assert texts(ALGORITHMS[name](problem).domains) == ["[-2, -1] | [5, 6]", expected]


@pytest.mark.parametrize(
    ("c12", "expected"),
    [("(-inf,-3] | [6,inf)", "[1, 7] | [11, 13]"), ("[-3,-2] | [6,12]", "[2, 8] | [11, 13]")],
)
def test_a_convex_domain_fragments(c12, expected):
    assert str(bdac3(network("X0 X1 [5,10]", "X0 X2 [1,13]", f"X1 X2 {c12}")).domains["X2"]) == expected


def test_illustration_1_step_by_step():
    outcome, steps = traced(bdac3, ILLUSTRATION_1)
    assert [(step.to, step.via, str(step.set), step.changed) for step in steps] == [
        ("X1", "X2", "[10, 20]", False),
        ("X2", "X1", "[40, 60]", True),
        ("X2", "X3", "[40, 60]", False),
        ("X3", "X2", "[20, 50]", True),
        ("X3", "X4", "[20, 30]", True),
        ("X4", "X3", "[60, 70]", False),
        ("X2", "X3", "[40, 50]", True),
        ("X1", "X2", "[10, 20]", False),
    ]
    assert (outcome.status, outcome.minimal, outcome.revisions) == ("consistent", True, 8)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_illustration_1_under_every_filter(name):
    outcome, steps = traced(ALGORITHMS[name], ILLUSTRATION_1)
    assert texts(outcome.domains) == ["[10, 20]", "[40, 50]", "[20, 30]", "[60, 70]"]
    assert outcome.revisions == len(steps)


def test_illustration_1_as_shortest_paths():
    paths = bellman_ford(to_distance_graph(ILLUSTRATION_1))
    names = ILLUSTRATION_1.variables
    assert [paths.from_root[name] for name in names] == [Length(w) for w in (0, 20, 50, 30, 70)]
    assert [paths.to_root[name] for name in names] == [Length(w) for w in (0, -10, -40, -20, -60)]
    assert paths.predecessor == {"X1": "X0", "X2": "X3", "X3": "X4", "X4": "X0"}
    assert paths.successor == {"X1": "X0", "X2": "X1", "X3": "X2", "X4": "X0"}


def test_illustration_2_step_by_step():
    outcome, steps = traced(bdac3, ILLUSTRATION_2, order=items("21 23 32 24 42 34 43 24 32 43 24 32 43"))
    assert [step.set.min for step in steps] == [40, 40, 20, 40, None, 20, 60, 56, 36, 76, 72, 52, 92]
    assert path_lb(ILLUSTRATION_2) == -90
    assert (outcome.status, outcome.ended, outcome.revisions) == ("inconsistent", "path-lb", 13)


@pytest.mark.parametrize("problem", [ILLUSTRATION_2, NON_TERMINATION])
def test_the_one_way_circuits_are_found_by_everything(problem):
    assert {algorithm(problem).status for algorithm in ALGORITHMS.values()} == {"inconsistent"}
    assert bellman_ford(to_distance_graph(problem)) is None


def test_bdac3_without_its_guard_does_not_end():
    outcome = bdac3(ILLUSTRATION_2, guarded=False, steps=3000)
    assert (outcome.status, outcome.ended, outcome.revisions) == ("undecided", "steps", 3000)
    one_lap_later = bdac3(ILLUSTRATION_2, guarded=False, steps=3004)
    assert one_lap_later.domains["X4"].min == outcome.domains["X4"].min + 16 > 10_000


@pytest.mark.parametrize("name", ["bdac1", "bdac1stp"])
@pytest.mark.parametrize("passes", [1, 2, 3, 500])
def test_each_unguarded_pass_adds_sixteen(name, passes):
    outcome = ALGORITHMS[name](NON_TERMINATION, guarded=False, steps=6 * passes)
    assert texts(outcome.domains) == [f"[{first + 16 * (passes - 1)}, inf)" for first in (30, 10, 50)]
    assert outcome.status == "undecided"


def test_bdac1_ends_in_the_third_pass():
    outcome = bdac1(NON_TERMINATION)
    assert path_lb(NON_TERMINATION) == -80
    assert (outcome.ended, outcome.revisions) == ("path-lb", 18)
    assert texts(outcome.problem.domains()) == ["[62, inf)", "[42, inf)", "[82, inf)"]


def test_pc2_in_the_papers_order_ends_only_by_its_guard():
    outcome, steps = traced(pc2, NON_TERMINATION, order=cycle(items("012 023 031")))
    assert [step.set.min for step in steps] == [10, 50, 46, 26, 66, 62, 42, 82]
    assert outcome.ended == "path-lb"
    endless = pc2(NON_TERMINATION, order=cycle(items("012 023 031")), guarded=False, steps=3000)
    assert (endless.status, endless.domains["X1"].min) == ("undecided", 30 + 16 * 1000)


def test_pc2_in_a_fair_order_needs_no_guard_for_that_example():
    assert pc2(NON_TERMINATION, guarded=False, steps=100).ended == "empty"
