from decimal import Decimal

import pytest

from tests.formats.samples import CSV, TRIP
from tests.support.commands import check, planwatch

MARCH_4 = 1772582400  # 2026-03-04T00:00:00Z
DAY = 86400


def value(cell, *options, delimiter="\t", beside="0"):
    rows = [("to", "min"), ("a", cell), ("b", beside)]
    return check("".join(delimiter.join(row) + "\n" for row in rows), *options)


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", "\t"),
        CSV.replace(",", "|"),
        CSV.replace(",", ";").replace("40.5", "40,5"),
        "sep=;\n" + CSV.replace(",", ";"),
        CSV.replace("40.5", '"40,5"'),
        CSV.replace("from,to,min,max", " From , TO,Minimum ,Upper Bound"),
        "Trip plan,,,\nDrawn up 2026-03-04\n,,,\n" + CSV + ",,,\n",
        CSV.replace(",", ", "),
        CSV.replace("\n", ",,\n"),
        CSV + "from,to,min,max\n# a remark, with a comma\n",
        CSV.replace("max\n", "max,Notes\n").replace("0\n", '0,"two\nlines"\n').replace("5\n", "5,\n"),
        CSV + "Total,,30,125.5\n",
        CSV.replace("é", "e\u0301", 1).replace("arrive", "arrive\0", 1),
        CSV.replace(",,55", ",-∞,55"),
    ],
)
def test_a_table_as_people_save_it(text):
    assert check(text).bounds == TRIP


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1,5", Decimal("1.5")),
        ("1.234", Decimal("1.234")),
        ("0,125", Decimal("0.125")),
        ("1.234,5", Decimal("1234.5")),
        ("1,234.5", Decimal("1234.5")),
        ("1,234,567", 1234567),
        ("1\u00a0234", 1234),
        ("1'234", 1234),
        ("\u22125", -5),
        ("1E+3", 1000),
        ("1h30m", 5400),
        ("1,5 hrs", 5400),
        ("PT5M", 300),
        ("08:30", 30600),
        ("2026-03-04T01:00:00+01:00", MARCH_4),
        ("2026-03-04 00:00 UTC", MARCH_4),
    ],
)
def test_spellings_of_a_number(cell, expected):
    assert value(cell).bounds["a"] == (expected, None)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-04",
        "2026/3/4",
        "04.03.2026",
        "4 Mar 2026",
        "March 4, 2026",
        "4-Mar-26",
        "Wed 4 March 2026 12:00 AM",
    ],
)
def test_spellings_of_a_date(cell):
    assert value(cell, "--timezone", "UTC").bounds["a"] == (MARCH_4, None)
    assert "--timezone" in value(cell).error["message"]


def test_an_ambiguous_date_names_its_option():
    error = value("03/04/2026", "--timezone", "UTC").error
    assert (error["line"], error["path"]) == (2, "min")
    assert "03/04/2026" in error["message"] and "--date-order" in error["message"]
    assert value("03/04/2026", "--timezone", "UTC", "--date-order", "mdy").bounds["a"][0] == MARCH_4
    assert (
        value("03/04/2026", "--timezone", "UTC", "--date-order", "dmy").bounds["a"][0] == MARCH_4 + 30 * DAY
    )
    assert value("03/04/2026", "--timezone", "UTC", beside="03/14/2026").bounds["a"][0] == MARCH_4


def test_an_ambiguous_number_names_its_option():
    for run in (value("1,234"), value("1.234", delimiter=";")):
        assert "--decimal" in run.error["message"]
        assert run.error["line"] == 2
    assert value("1,234", "--decimal", "point").bounds["a"][0] == 1234
    assert value("1,234", "--decimal", "comma").bounds["a"][0] == Decimal("1.234")
    assert value("1,234", beside="2,5").bounds["a"][0] == Decimal("1.234")
    assert value("1,234", beside="2.5").bounds["a"][0] == 1234


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("form,to,min,max", "from"),
        ("start,to,min,max", "from"),
        ("from,too,min,max", "to"),
        ("from,to,mni,max", "min"),
        ("from,to,min,mx", "max"),
        ("from,to,min,limit", "max"),
    ],
)
def test_a_misspelt_column_is_an_error(header, meant):
    error = check("Title\n" + CSV.replace("from,to,min,max", header)).error
    assert error["line"] == 2
    assert f"Did you mean {meant!r}" in error["message"]


def test_other_columns_are_left_out_aloud():
    assert "'Colour'" in check("from,to,min,max,Colour\n,a,1,2,red\n").err
    assert "priority" in check("from,to,min,max,priorty\n,a,1,2,3\n").error["message"]
    assert check("to,min,limit\na,1,2\n", "--ignore-column", "Limit").bounds == {"a": (1, None)}


@pytest.mark.parametrize(
    ("tail", "words"),
    [
        ("a,b,1", "cut short"),
        ("a,b,1\n", "cut short"),
        ('a,b,1,"2\nc,d,1,2\n', "quote"),
        ('a,"b,1,2\nc,"d",1,2\n', "quote"),
        ("a,b,1,1,234\n", "quotes"),
        ("a,,1,2\n", "no variable"),
        ("a,b,soon,2\n", "'soon'"),
        ("a,b,1e17,\n", "1e16"),
        ("a,b,nan,\n", "'nan'"),
    ],
)
def test_a_bad_row_is_an_error_with_its_line(tail, words):
    error = check(CSV + tail).error
    assert error["line"] == 5
    assert words in error["message"]


def test_optional_columns():
    table = 'pack,id,to,in,priority\none,w,a,"[1, 2.5] | (4, inf)",3E+00\n,,b,{5},\ntwo,w,a,"[0,5; 7]",\n'
    first, second = planwatch("convert", "-", stdin=table).results
    assert (first["id"], len(first["add"]), first["add"][0]["priority"]) == ("one", 2, 3)
    assert first["add"][0]["windows"] == [
        {"min": 1, "max": Decimal("2.5")},
        {"min": 4, "max": "inf", "min_open": True, "max_open": True},
    ]
    assert second["id"] == "two"
    assert check(table).bounds == {"a": (Decimal("0.5"), 7), "b": (5, 5)}


def test_no_row_replaces_another_by_accident():
    assert "line 2" in check("id,to,min\nx,a,1\nx,b,2\n").error["message"]
    assert check("id,to,min,max\n,a,1,\n,a,,5\nX0->a,b,0,0\n").bounds == {"a": (1, 5), "b": (0, 0)}


def test_units_in_headings():
    assert check("to,min (min),max (min)\na,5,1h\n").bounds == {"a": (5, 60)}
    assert check("to,min (min),max (h)\na,5,1\n").bounds == {"a": (300, 3600)}


@pytest.mark.parametrize(
    ("row", "column"),
    [("#REF!,arrive,1,2", "from"), ("départ,#N/A,1,2", "to"), ("#NAME?,,,", "from"), (",a,#DIV/0!,", "min")],
)
def test_a_spreadsheets_error_saved_as_text_is_no_name_and_no_comment(row, column):
    error = check(CSV + row + "\n").error
    assert (error["line"], error["path"]) == (5, column)
    assert "holds the error" in error["message"]
