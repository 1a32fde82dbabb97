import io
from datetime import datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pytest

from tests.formats.samples import TRIP
from tests.formats.test_tables import MARCH_4
from tests.support.commands import check

HEADER = ("From", "To", "Min", "Max")
ROWS = [
    ("Trip",),
    (),
    HEADER,
    (None, "départ", 0, 30),
    ("départ", "arrive", "30", 40.5),
    (None, "arrive", None, 55),
]


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_the_sheet_with_the_plan_is_found():
    assert check(workbook(cover=[("Hello",)], plan=ROWS)).bounds == TRIP


def test_several_plans_need_a_choice():
    data = workbook(old=[HEADER, (None, "a", 1, 2)], new=ROWS)
    assert "--sheet" in check(data).error["message"]
    assert check(data, "--sheet", "new").bounds == TRIP
    assert "'new'" in check(data, "--sheet", "neww").error["message"]


def test_typed_cells():
    rows = [
        HEADER,
        (None, 7, 1.234, 0.1 + 0.2 + 1),
        (None, "t", time(1, 30), timedelta(days=2)),
        (None, "d", datetime(2026, 3, 4), None),
    ]
    assert check(workbook(plan=rows), "--timezone", "UTC").bounds == {
        "7": (Decimal("1.234"), Decimal("1.3")),
        "t": (5400, 172800),
        "d": (MARCH_4, None),
    }


def test_a_task_list():
    rows = [("ID", "Task", "Duration", "Predecessors"), (1, "a", 2), (2, "b", 3, 1)]
    assert check(workbook(plan=rows)).bounds["b.end"] == (5, None)


def test_a_merged_cell_stands_in_each_of_its_rows():
    rows = [HEADER, (None, "a", 10, 10), ("a", "b", 1, 1), (None, "c", 2, 2)]
    assert check(workbook(merge="A3:A4", plan=rows)).bounds["c"] == (12, 12)


@pytest.mark.parametrize(("cell", "words"), [("=1+1", "never been calculated"), ("#REF!", "#REF!")])
def test_a_cell_without_a_value_is_not_taken_as_unbounded(cell, words):
    error = check(workbook(plan=[*ROWS, (None, "x", 0, cell)])).error
    assert (error["line"], error["path"]) == (7, "max")
    assert words in error["message"]


def test_damage_and_limits():
    data = workbook(plan=ROWS)
    assert "cut short" in check(data[:-100]).error["message"]
    assert "Unpacked" in check(data, "--max-file-bytes", len(data)).error["message"]
    assert ".xls" in check(b"\xd0\xcf\x11\xe0" + bytes(100)).error["message"]
