import csv
import io
from xml.etree import ElementTree

import pytest

from tests.support.commands import jsonl, planwatch

SVG = "{http://www.w3.org/2000/svg}"


def export(option, *constraints):
    run = planwatch("check", "-", option, "-", stdin=jsonl({"add": constraints}))
    assert run.status == 0
    return run.out


def test_domains_as_csv():
    text = export("--csv", {"to": "b", "in": "(1,2] | [4,inf)"}, {"to": "a", "min": -0.5, "max": 3})
    assert list(csv.reader(io.StringIO(text))) == [
        ["variable", "min", "max", "min_open", "max_open", "domain", "network"],
        ["a", "-0.5", "3", "false", "false", "[-0.5, 3]", "default"],
        ["b", "1", "", "true", "false", "(1, 2] | [4, inf)", "default"],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a\n=1"])
def test_a_name_stays_text_in_a_spreadsheet(name):
    _, row = csv.reader(io.StringIO(export("--csv", {"to": name, "min": 0})))
    assert row[0].lstrip()[0] not in "=+-@"
    assert row[0].isprintable()


def test_the_timeline_has_a_bar_per_window_and_names_as_text():
    name = '<script>"&\x00\uffff'
    image = ElementTree.fromstring(
        export("--svg", {"to": name, "in": "[0,1] | (3,4]"}, {"to": "b", "min": 2})
    )
    bars = [rect for rect in image.iter(SVG + "rect") if rect.find(SVG + "title") is not None]
    first, second, unbounded = ((float(bar.get("x")), float(bar.get("width"))) for bar in bars)
    assert second[0] - first[0] == pytest.approx(3 * first[1])
    assert unbounded[0] - first[0] == pytest.approx(2 * first[1])
    assert len(list(image.iter(SVG + "circle"))) == 1
    assert '<script>"&\\x00\\uffff' in list(image.itertext())


def test_unix_times_are_drawn_as_clock_times(tmp_path):
    planwatch("check", "turnaround", "--svg", tmp_path / "a.svg", "--timezone", "+02:00")
    labels = set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert {"2030-06-03", "11:30", "12:00"} <= labels


def test_an_export_never_overwrites_the_input(tmp_path):
    (file := tmp_path / "plan.csv").write_text("to,min\na,1\n")
    assert planwatch("check", file, "--csv", file).status == 2
    assert planwatch("convert", file, "-o", file).status == 2
    assert file.read_text() == "to,min\na,1\n"
    assert "Cannot write" in planwatch("check", file, "--svg", tmp_path / "no" / "a.svg").err
