import pytest

import scenarios
from adapters.formats import read_packs
from tests.support.commands import planwatch


def story(name):
    return {result["pack"]: result for result in planwatch("replay", name, "--json").results}


@pytest.mark.parametrize("name", scenarios.names())
def test_every_scenario_is_valid_and_listed(name):
    assert planwatch("replay", name).status in (0, 1)
    assert f"`{name}`" in (scenarios.path(name).parent / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "refused", "blamed"),
    [
        ("turnaround", "stand-request", "stand-free"),
        ("rover", "drill", "drilling"),
        ("lab-protocol", "shaker", "thaw"),
    ],
)
def test_each_story_has_a_conflict_and_its_repair(name, refused, blamed):
    results = story(name)
    assert [pack for pack, result in results.items() if result["status"] == "inconsistent"] == [refused]
    assert blamed in results[refused]["conflict"]["constraints"]
    assert list(results.values())[-1]["status"] == "consistent"
    assert planwatch("check", name).status == 0


def test_the_turnaround_runs_late_raises_the_alarm_and_is_replanned():
    results = story("turnaround")
    assert [pack for pack, result in results.items() if result["status"] == "violated"] == ["slot-lost"]
    fuel = results["last-slack"]["domains"]["fuel.start"]
    assert fuel["max"] - fuel["min"] == 60
    (violation,) = results["slot-lost"]["violations"]
    assert (violation["suspended"], violation["conflict"]["overrun"]) == ("slot", 180)
    assert results["new-slot"]["cleared"] == ["slot"]
    times = [pack.at for pack in read_packs("turnaround")]
    assert times == sorted(times) and times[-1] == 40


def test_the_fit_out_needs_twenty_days():
    assert planwatch("check", "fit-out", "--json", "--deadline", 19).result["conflict"]["overrun"] == 1


def test_a_file_wins_over_a_scenario_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rover").write_text("to,min\nmine,1\n")
    assert planwatch("check", "rover", "--json").bounds == {"mine": (1, None)}
