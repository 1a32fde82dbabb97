import pytest

from monitor.algorithms import ALGORITHMS
from tests.cli.test_replay import BAD, CLASH, CROWDED, FINE
from tests.support.commands import check, jsonl, planwatch

LINK = {"add": [{"id": "ab", "from": "a", "to": "b", "min": 10, "max": 20}]}


def test_the_whole_file_is_one_plan():
    assert check(jsonl(FINE, LINK)).bounds == {"a": (0, 5), "b": (10, 25)}
    run = check(jsonl(FINE, LINK, CLASH))
    assert (run.status, set(run.result["conflict"]["constraints"])) == (1, {"a", "late"})


def test_a_conflict_that_the_file_later_retracts_is_none():
    assert check(jsonl(FINE, CLASH, {"remove": ["a"]})).bounds == {"a": (9, None)}


@pytest.mark.parametrize(
    "packs",
    [
        [FINE, LINK, {"remove": ["ab", "unknown"]}],
        [FINE, LINK, {"add": [{"id": "a", "to": "b", "max": 3}]}],
        [FINE, LINK, {"remove": ["a"], "dry_run": True}],
        [FINE | {"id": "p"}, {"remove": ["a"]}, FINE | {"id": "p"}],
        [FINE, LINK, {"forget": ["a"]}],
        [FINE, LINK, {"observe": {"a": 2}}, {"forget": ["a"]}, FINE],
        [FINE, LINK, {"observe": {"a": 2, "b": 13}}, {"forget": ["a", "b"]}, LINK],
        [FINE, LINK, {"passive": ["a"]}, {"now": 12}, {"now": 3}],
        [FINE, LINK, {"observe": {"a": 1}}, {"observe": {"a": 4}, "now": 15}],
        [FINE, LINK, {"observe": {"a": 7}}],
        [FINE, {"add": [{"to": "a", "max": 1}]}, {"remove": ["#2"]}],
        [FINE, CLASH | {"tolerant": True}],
    ],
)
def test_check_agrees_with_a_replay_that_refuses_nothing(packs):
    run, replayed = check(jsonl(*packs)), planwatch("replay", "-", "--json", stdin=jsonl(*packs))
    assert run.status == replayed.status != 2
    assert run.result["domains"] == replayed.domains


def test_one_result_per_network():
    run = check(jsonl(FINE, CLASH | {"network": "b"}))
    assert [(result["network"], result["status"]) for result in run.results] == [
        ("default", "consistent"),
        ("b", "consistent"),
    ]


def test_a_file_with_a_malformed_pack_gets_no_verdict():
    run = check(jsonl(FINE, BAD, {"now": 1, "remove": ["a"]}))
    assert run.error["line"] == 2
    assert "line 3" in run.result["warnings"][0]
    assert "no packs" in check("\n").error["message"]


def test_convert_writes_nothing_from_a_bad_file(tmp_path):
    run = planwatch(
        "convert", "-", "-o", tmp_path / "out", stdin=jsonl(FINE, {"add": [{"to": "a", "max": float("nan")}]})
    )
    assert (run.status, list(tmp_path.iterdir())) == (2, [])
    assert "line 2" in run.err


def test_convert_settles_local_times():
    local = "2026-03-04T01:00"
    packs = jsonl({"add": [{"to": local, "in": f"[{local}, 2026-03-04T01:00:00Z]"}]}, {"now": local})
    converted = planwatch("convert", "-", "--timezone", "Europe/Paris", stdin=packs).out
    assert check(converted).bounds == {local: (1772582400, 1772586000)}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_any_of_the_papers_filters(name):
    run = planwatch("check", "lab-protocol", "--json", "--algorithm", name)
    assert run.bounds == planwatch("check", "lab-protocol", "--json").bounds
    assert run.result["algorithm"] == name and run.result["revisions"] > 0
    refuted = check(jsonl(FINE, CLASH), "--algorithm", name)
    assert (refuted.status, set(refuted.result["conflict"]["constraints"])) == (1, {"a", "late"})


def test_a_filter_that_cannot_decide_or_cannot_run():
    assert check(jsonl(CROWDED), "--algorithm", "bdAC-3").status == 3
    assert planwatch("check", "lab-protocol", "--algorithm", "pc2", "--steps", 1).status == 3
    assert "bdAC-3stp" in check(jsonl(CROWDED), "--algorithm", "bdac3stp").error["message"]
    assert "wbdac3" in check(jsonl(FINE), "--algorithm", "ac3").err
    assert "revisions: " in planwatch("check", "rover", "--algorithm", "bdac3").out
