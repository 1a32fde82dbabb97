"""`planwatch check --algorithm`."""

from pathlib import Path

import pytest

from monitor.algorithms import ALGORITHMS
from tests.support.commands import check, jsonl, planwatch

CASES = Path(__file__).parents[1] / "engine" / "cases"


def case(name, algorithm, *options):
    return planwatch("check", CASES / f"{name}.jsonl", "--json", "--algorithm", algorithm, *options)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_filter_gives_the_engines_domains_and_its_count(name):
    run = planwatch("check", "paper-minimal-domains", "--json", "--algorithm", name)
    assert run.bounds == planwatch("check", "paper-minimal-domains", "--json").bounds
    assert (run.result["algorithm"], run.result["ended"], run.result["minimal"]) == (name, "fixpoint", True)
    assert run.result["revisions"] >= 8


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize(
    "scenario", ["strict-cycle", "floating-cycle", "epoch-cycle", "paper-non-termination"]
)
def test_a_conflict_is_named_as_the_engine_names_it(name, scenario):
    run, engine = case(scenario, name), planwatch("check", CASES / f"{scenario}.jsonl", "--json")
    assert (run.status, run.result["status"], run.result["domains"]) == (1, "inconsistent", {})
    assert run.result["conflict"] == engine.result["conflict"]


def test_the_filter_does_not_search():
    run = case("three-on-one-machine", "bdac3")
    assert (run.status, run.result["status"], run.result["minimal"]) == (3, "undecided", False)


def test_a_conflict_that_the_engine_has_no_budget_to_name_lists_every_constraint():
    run = case("three-on-one-machine", "pc2", "--search-budget", 0)
    assert (run.status, run.result["ended"]) == (1, "empty")
    assert run.result["conflict"]["constraints"] == ["wa", "wb", "wc", "ab", "ac", "bc"]


def test_an_unguarded_run_ends_at_its_limit():
    options = ["--algorithm", "bdac1", "--unguarded", "--steps", 600]
    run = planwatch("check", "paper-non-termination", *options)
    assert run.status == 3
    assert "revisions: 600, ended: steps" in run.out
    assert str(30 + 16 * 99) in run.out.replace(",", "")


def test_facts_are_constraints():
    plan = {"add": [{"id": "drive", "from": "a", "to": "b", "min": 3, "max": 4}]}
    assert check(jsonl(plan, {"observe": {"a": 1}}), "--algorithm", "pc2").bounds == {
        "a": (1, 1),
        "b": (4, 5),
    }
    late = check(jsonl(plan, {"observe": {"a": 1}, "now": 9}), "--algorithm", "bdac3")
    assert (late.status, late.result["conflict"]["overrun"]) == (1, 4)


def test_unguarded_needs_an_algorithm():
    run = planwatch("check", "paper-minimal-domains", "--unguarded")
    assert (run.status, run.out) == (2, "")
    assert "--algorithm" in run.err
