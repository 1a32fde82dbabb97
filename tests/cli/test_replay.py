import json
import subprocess
import sys

import pytest

from adapters.replay.pacing import Pacer
from monitor import Pack
from tests.support.commands import jsonl, planwatch
from tests.support.shared import ROOT

FINE = {"add": [{"id": "a", "to": "a", "min": 0, "max": 5}]}
CLASH = {"add": [{"id": "late", "to": "a", "min": 9}]}
BAD = {"id": "bad", "network": "other", "add": [{"to": "a", "max": "soon"}], "meta": 7}
CROWDED = {
    "add": [{"to": name, "min": 0, "max": 5} for name in "xyz"]
    + [{"from": a, "to": b, "in": "(-inf,-5] | [5,inf)"} for a, b in ("xy", "xz", "yz")]
}


def replay(*packs, options=("--json",), env=None):
    return planwatch("replay", "-", *options, stdin=jsonl(*packs), env=env)


@pytest.mark.parametrize(
    ("packs", "status"),
    [
        ([], 0),
        ([FINE], 0),
        ([FINE, CLASH], 1),
        ([FINE, {"now": 9}], 1),
        ([CROWDED], 3),
        ([FINE, CLASH, CROWDED], 1),
        ([BAD, FINE, CLASH, CROWDED], 2),
    ],
)
def test_exit_status(packs, status):
    run = replay(*packs, options=("--json", "--search-budget", 0))
    assert (run.status, len(run.results)) == (status, len(packs))


@pytest.mark.parametrize("bad", [BAD, BAD | {"add": [{"to": "a", "mx": 1}]}])
def test_an_invalid_pack_has_its_line_and_takes_no_number(bad):
    _, invalid, last = replay(FINE, bad, {"now": 1}).results
    assert (invalid["pack"], invalid["network"], invalid["meta"], invalid["seq"]) == ("bad", "other", 7, None)
    assert invalid["error"]["line"] == 2
    assert invalid["error"]["path"].startswith("add[0].m")
    assert last["seq"] == 2


def test_networks_are_independent():
    run = replay(FINE, CLASH | {"network": "b"}, CLASH, options=("--json", "--network", "a"))
    seen = [(result["network"], result["seq"], result["status"]) for result in run.results]
    assert seen == [("a", 1, "consistent"), ("b", 1, "consistent"), ("a", 2, "inconsistent")]


@pytest.mark.parametrize("name", [7, "", [], "\ud800", "n" * 999])
def test_an_impossible_network_name_is_invalid(name):
    assert replay(FINE | {"network": name}).error["path"] == "network"


def test_limits_come_from_options_or_the_environment():
    run = replay(
        FINE, FINE | {"network": "b"}, options=(), env={"PLANWATCH_MAX_NETWORKS": "1", "PLANWATCH_JSON": "1"}
    )
    assert "limit" in run.results[1]["error"]["message"]
    assert "limit" in replay(FINE, options=("--json", "--max-pack-bytes", 20)).error["message"]


def test_the_table_tells_the_story():
    out = replay(FINE, CLASH | {"id": "p2"}, BAD, options=()).out
    for words in (
        "#1 consistent",
        "earliest",
        "#2 p2 inconsistent (refused",
        "overrun: 4",
        "line 3, add[0].max",
    ):
        assert words in out


def test_pacing_counts_from_the_start():
    times = iter([100, 100, 103, 103])
    pacer = Pacer(2, lambda: next(times))
    assert [pacer.delay(Pack(at=at)) for at in (4, "1m", 2, None, "soon")] == [2, 27, 0, 0, 0]
    assert Pacer(None).delay(Pack(at=5)) == 0


def test_only_speed_makes_replay_wait(monkeypatch):
    waits = []
    monkeypatch.setattr("adapters.replay.local.time.sleep", waits.append)
    replay(FINE | {"at": 4000})
    assert waits == []
    replay(FINE | {"at": 4000}, options=("--speed", 2))
    assert waits == [pytest.approx(2000, abs=100)]


def test_standard_input_is_answered_pack_by_pack_and_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "adapters.cli", "replay", "-", "--json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=ROOT, text=True, bufsize=1, **pipes) as process:
        for seq, pack in enumerate([FINE, CLASH], 1):
            process.stdin.write(jsonl(pack))
            assert json.loads(process.stdout.readline())["seq"] == seq
        process.stdout.close()
        process.stdin.write(jsonl(FINE))
        assert (process.wait(), process.stderr.read()) == (141, "")


def test_a_missing_file_suggests_a_scenario():
    run = planwatch("replay", "turnarond", "--json")
    assert (run.status, run.out) == (2, "")
    assert "'turnaround'" in run.err
