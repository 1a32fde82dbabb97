from decimal import Decimal

import pytest

from tests.formats.test_tables import DAY, MARCH_4
from tests.support.commands import check


def earliest(link, *options, delimiter="\t"):
    rows = [
        ("id", "task", "duration", "predecessors", "release"),
        ("1", "Dig", "4", "", "10"),
        ("2", "Pour", "2", link, ""),
        ("5", "Wait, then go", "30", "", ""),
    ]
    return check("".join(delimiter.join(row) + "\n" for row in rows), *options)


@pytest.mark.parametrize(
    ("link", "start"),
    [
        ("", 0),
        ("1", 14),
        ("1FS+2", 16),
        ("1 fs - 2", 12),
        ("1+2", 16),
        ("1.0", 14),
        ("1SS", 10),
        ("1SS+1.5", Decimal("11.5")),
        ("1FF+1", 13),
        ("1SF", 8),
        ("1SS+50%", 12),
        ("dig SS+1", 11),
        ("1,5", 30),
        ("1; 5SS", 14),
        ("1FS+2,5", 30),
        ("1FS+2,7", Decimal("16.7")),
        ("Dig, Wait, then go", 30),
    ],
)
def test_links(link, start):
    assert earliest(link).bounds["Pour.start"] == (start, None)


def test_a_comma_in_a_lag_can_be_ambiguous():
    assert "--decimal" in earliest("1FS+2,5", delimiter=";").error["message"]
    assert earliest("1FS+2,5", "--decimal", "comma", delimiter=";").bounds["Pour.start"][0] == Decimal("16.5")


@pytest.mark.parametrize("link", ["9", "1XX+2", "1FS+", "1FS+2 months", "Digg", "15"])
def test_a_bad_link_is_an_error_with_its_line(link):
    error = earliest(link).error
    assert (error["line"], error["path"]) == (3, "predecessors")


def test_a_misspelt_column_is_an_error():
    assert "'predecessors'" in check("task,duration,predecesors\na,1,\n").error["message"]
    assert "'predecessors'" in check("task,duration,successors\na,1,\n").error["message"]
    assert "'deadline'" in check("task,duration,predecessors,dedline\na,1,,\n").error["message"]
    assert "'duration'" in check("task,duraton,predecessors\na,1,\n").error["message"]


def test_an_export_with_units_dates_and_other_columns():
    export = (
        "ID,Task Name,Duration,Start,Finish,Predecessors,Resource Names,Deadline\n"
        "1,Review,2 days,Wed 3/4/26,Thu 3/5/26,,Team,NA\n"
        "2,Review,1 day?,Fri 3/6/26,Fri 3/6/26,1FS+1 day,Team,Fri 3/13/26\n"
    )
    run = check(export, "--timezone", "UTC", "--start", "2026-03-04")
    assert run.bounds["Review (2).end"] == (MARCH_4 + 4 * DAY, MARCH_4 + 10 * DAY)
    assert "'Resource Names'" in run.err and "calendars" in run.err


def test_plain_numbers_take_the_unit_of_the_durations():
    tasks = "task,duration,predecessors\na,2 days,\nb,1d,1FS+3\n"
    assert check(tasks).bounds["b.end"][0] == 6 * DAY
    assert check(tasks, "--unit", "days").bounds["b.end"][0] == 6


def test_plain_numbers_among_dates_need_a_unit():
    tasks = "task,duration,release\na,2,2026-03-04T00:00Z\n"
    assert "--unit" in check(tasks).error["message"]
    assert check(tasks, "--unit", "h").bounds["a.end"][0] == MARCH_4 + 7200


def test_a_missed_deadline_names_the_critical_path():
    run = check("task,duration,predecessors\na,2,\nb,3,a\nc,1,\n", "--deadline", 4)
    assert (run.status, run.result["conflict"]["overrun"]) == (1, 1)
    assert {"a duration", "a FS b", "b duration"} < set(run.result["conflict"]["constraints"])


@pytest.mark.parametrize("row", ["1,b,2", "2,b,", "2,b,-1"])
def test_a_bad_task_is_an_error_with_its_line(row):
    assert check(f"id,task,duration\n1,a,1\n{row}\n").error["line"] == 3


def test_what_spreadsheets_add():
    run = check("id,task,duration,predecessors,release\n1.0,a,2,,46095\n2.0,b,3,1FS+1,\nTotal,,5,,\n")
    assert list(run.bounds) == ["a.start", "a.end", "b.start", "b.end"]
    assert run.bounds["b.end"] == (46101, None)
    assert "totals" in run.err and "spreadsheet's dates" in run.err
