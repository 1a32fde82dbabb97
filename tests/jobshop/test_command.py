"""`planwatch schedule`, and what the monitor makes of the packs that it writes."""

import json
import signal
import subprocess
import sys
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from adapters.formats import read_packs
from monitor import Network, Pack
from monitor.search.jobshop import Operation
from tests.jobshop.oracle import FILTERS, check, exists, lawrence_shop
from tests.support.commands import planwatch
from tests.support.shared import ROOT, shared_data

JOBS = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3), (0, 0)]]
SVG = "{http://www.w3.org/2000/svg}"


def jsplib(jobs):
    rows = (" ".join(f"{step[0]} {step[1]}" for step in job) for job in jobs)
    return f"# a shop\n{len(jobs)} {len(jobs[0])}\n" + "\n".join(rows) + "\n"


def run(*options, jobs=JOBS, env=None):
    return planwatch("schedule", "-", *options, stdin=jsplib(jobs), env=env)


def watched(path):
    network = Network()
    for pack in read_packs(path):
        assert network.apply(pack).status == "consistent"
    return network


@pytest.mark.parametrize("search", [(), ("--plain",)])
@pytest.mark.parametrize("filter", FILTERS)
def test_json_holds_a_proved_schedule(filter, search):
    done = run("--json", "--filter", filter, *search)
    result = done.result
    assert (done.status, result["status"], result["makespan"], result["lower_bound"]) == (
        0,
        "optimal",
        11,
        11,
    )
    assert list(result) == ["v", "status", "makespan", "lower_bound", "starts", "nodes", "revisions"]
    assert check(JOBS, result["starts"]) == 11
    assert not exists(JOBS, below=11)


def test_a_public_file_is_read_from_its_path():
    assert planwatch("schedule", shared_data("jsplib/ft06"), "--json").result["makespan"] == 55


def test_the_table_lists_each_machine_in_order():
    lines = run(jobs=[[(0, 3), (1, 2)], [(1, 1), (0, 1)]]).out.splitlines()
    assert lines[0].startswith("optimal  makespan 5")
    assert [line.split() for line in lines[2:]] == [
        ["m0", "j0.o0", "0", "3"],
        ["m0", "j1.o1", "3", "4"],
        ["m1", "j1.o0", "0", "1"],
        ["m1", "j0.o1", "3", "5"],
    ]


@pytest.mark.parametrize("makespan", ["from-origin", "from-first-start"])
def test_dates_reach_the_jobs_and_operations_they_name(makespan):
    options = ["--release", "j0=4.5", "--release", "1.2=9", "--release", "0=1", "--due", "j2=12"]
    result = run("--json", "--makespan", makespan, *options, env={"PLANWATCH_DEADLINE": "30"}).result
    jobs = [[Operation(*step, due=30) for step in job] for job in JOBS]
    jobs[0][0] = jobs[0][0]._replace(release=Decimal("4.5"))
    jobs[1][2] = jobs[1][2]._replace(release=9)
    jobs[2][2] = jobs[2][2]._replace(due=12)
    assert check(jobs, result["starts"], makespan) == result["makespan"]
    assert not exists(jobs, makespan, below=result["makespan"])


def test_the_makespan_counts_from_the_start_and_times_are_on_its_clock():
    options = [
        "--start",
        "2030-01-01T09:00",
        "--release",
        "j0=2030-01-01T09:01",
        "--timezone",
        "Europe/Paris",
    ]
    result = run("--json", *options, jobs=[[(0, 30)]]).result
    assert (result["makespan"], result["starts"]) == (90, [[1893484860]])
    assert "09:01:30" in run(*options, jobs=[[(0, 30)]]).out


def test_dates_that_cannot_be_met(tmp_path):
    done = run("--json", "--deadline", "10", "--svg", tmp_path / "chart.svg")
    assert (done.status, done.result["status"], done.result["starts"]) == (1, "infeasible", None)
    assert "no schedule" in done.err
    assert not list(tmp_path.iterdir())
    assert "j1.o2 is due at 6, but cannot end before 7." in run("--due", "j1=6").out


def test_a_time_limit_gives_the_best_schedule_and_bound():
    jobs = lawrence_shop(0, 20, 20)
    done = run("--json", "--time-limit", "0", jobs=jobs)
    assert (done.status, done.result["status"]) == (0, "feasible")
    assert 0 < done.result["lower_bound"] < done.result["makespan"] == check(jobs, done.result["starts"])
    done = run("--json", "--time-limit", "0", "--plain", jobs=jobs)
    assert (done.status, done.result["status"], done.result["makespan"]) == (3, "unknown", None)


def test_ctrl_c_after_some_progress_keeps_the_work(tmp_path):
    jobs = lawrence_shop(0, 30, 30)
    (tmp_path / "shop").write_text(jsplib(jobs))
    command = [sys.executable, "-m", "adapters.cli", "schedule", tmp_path / "shop", "--json"]
    with subprocess.Popen(
        [*command, "--packs", tmp_path / "plan.jsonl"],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert "lower bound" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    assert (process.returncode, result["status"]) == (0, "feasible")
    assert (
        check(jobs, result["starts"])
        == result["makespan"]
        == watched(tmp_path / "plan.jsonl").domain("end").min
    )


@pytest.mark.parametrize(
    "options",
    [(), ("--start", "100"), ("--makespan", "from-first-start", "--release", "j0=20", "--due", "j1.o0=15")],
)
def test_the_packs_have_the_schedule_as_their_earliest_times(options, tmp_path):
    starts = run("--json", "--packs", tmp_path / "plan.jsonl", *options).result["starts"]
    network = watched(tmp_path / "plan.jsonl")
    assert [[network.domain(f"j{job}.o{place}").min for place in range(3)] for job in range(3)] == starts
    latest = [[network.domain(f"j{job}.o{place}").max for place in range(3)] for job in range(3)]
    assert check(JOBS, latest) == check(JOBS, starts)


@pytest.mark.parametrize(
    ("options", "broken", "slack"), [((), "makespan", 0), (("--deadline", "8"), "deadline", 3)]
)
def test_the_monitor_sounds_the_alarm_when_the_slack_is_gone(options, broken, slack, tmp_path):
    run("--packs", tmp_path / "plan.jsonl", *options, jobs=[[(0, 3), (1, 2)], [(1, 1), (0, 1)]])
    network = watched(tmp_path / "plan.jsonl")
    assert network.apply(Pack(now=slack)).status == "consistent"
    assert [violation.suspended for violation in network.apply(Pack(now=slack + 1)).violations] == [broken]


def test_packs_can_be_piped():
    done = run("--packs", "-", "--network", "floor")
    assert done.err.startswith("optimal")
    result = planwatch("replay", "-", "--json", stdin=done.out).result
    assert (result["network"], result["domains"]["end"]) == ("floor", {"min": 11, "max": 11})


def test_the_chart_has_a_bar_in_scale_for_each_operation(tmp_path):
    path = tmp_path / "<a&b>"
    path.write_text(jsplib(JOBS))
    starts = planwatch("schedule", path, "--json", "--svg", tmp_path / "chart.svg").result["starts"]
    chart = ElementTree.parse(tmp_path / "chart.svg").getroot()
    assert chart.find(f"{SVG}title").text == "<a&b>: optimal, makespan 11"
    bars = {bar[0].text.split()[0]: bar.attrib for bar in chart.iter(f"{SVG}rect") if len(bar)}
    left, scale = min(float(bar["x"]) for bar in bars.values()), float(bars["j0.o0"]["width"]) / 3
    rows = {}
    for job, steps in enumerate(JOBS):
        for place, (machine, duration) in enumerate(steps):
            bar = bars.pop(f"j{job}.o{place}")
            assert float(bar["x"]) == pytest.approx(left + scale * starts[job][place], abs=0.1)
            assert float(bar["width"]) == pytest.approx(scale * duration, abs=1.6)
            assert rows.setdefault(machine, bar["y"]) == bar["y"]
    assert not bars
    assert len(set(rows.values())) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--due", "40"), "as j2=40 or j2.o1=40"),
        (("--due", "j3=40"), "no job 3"),
        (("--release", "j0.o3=1"), "no operation 3"),
        (("--release", "j0=\x1b[2J"), "not a number"),
        (("--deadline", "0.1234567"), "six decimal places"),
        (("--start", "2030-01-01T08:00"), "timezone"),
    ],
)
def test_a_bad_date_is_named(options, words):
    done = run(*options)
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert "\x1b" not in done.err
    result = run("--json", *options).result
    assert (result["status"], result["error"]["path"]) == ("invalid", options[0])


def test_a_bad_file_names_its_line():
    done = planwatch("schedule", "-", "--json", stdin="1 2\n0 3 5 1\n")
    assert (done.status, done.result["error"]["line"]) == (2, 2)


def test_outputs_that_would_fail_or_do_harm_are_refused_before_the_search(tmp_path):
    path = tmp_path / "shop"
    path.write_text(text := jsplib(lawrence_shop(0, 30, 30)))
    for options, words in (
        (("--packs", path), "overwrite"),
        (("--svg", tmp_path), "is a folder"),
        (("--svg", tmp_path / "absent" / "chart.svg"), "no folder"),
        (("--svg", "-", "--json"), "JSON alone"),
        (("--packs", "-", "--network", "n" * 300), "256"),
    ):
        done = planwatch("schedule", path, "--time-limit", "1", *options)
        assert (done.status, done.out) == (2, "")
        assert words in done.err
    assert path.read_text() == text
