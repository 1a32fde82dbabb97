"""Packs in JSON and YAML."""

import json
from decimal import Decimal

import pytest

from tests.formats.samples import JSON, JSONL, TRIP, YAML
from tests.support.commands import check, planwatch

PACKS = json.loads(JSON)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(PACKS),
        json.dumps({"packs": PACKS}),
        json.dumps({"description": "a trip", "packs": PACKS}, indent=2),
        json.dumps({"add": PACKS[0]["add"] + PACKS[1]["add"]}, indent=1),
        "\n".join(json.dumps(pack, indent=2) for pack in PACKS),
        "\n".join(json.dumps(pack, indent=0) for pack in PACKS),
        "# a remark\n" + JSONL + "// another\n",
        "packs:\n" + YAML,
        "\n---\n".join(map(json.dumps, PACKS)).replace('"', "").join(("---\n", "\n")).replace("\\u00e9", "é"),
    ],
)
def test_layouts(text):
    assert check(text).bounds == TRIP


@pytest.mark.parametrize(
    "bad",
    [
        '{"add": [',
        '{"add": [{"to": "a',
        '{"add": [{"to": "a"},',
        "not json",
        "[1, 2]",
        "42",
        '{"ad": []}',
        '{"id": "x", "id": "y"}',
        "[" * 5000,
    ],
)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_bad_line_spoils_no_other(bad, place):
    lines = JSONL.splitlines()
    lines.insert(place, bad)
    run = planwatch("replay", "-", "--json", stdin="\n".join(lines))
    assert [result["status"] == "invalid" for result in run.results] == [line == bad for line in lines]
    assert run.results[place]["error"]["line"] == place + 1
    assert run.domains == check(JSONL).domains


@pytest.mark.parametrize(("text", "line"), [(JSON, 5), (YAML, 10), (json.dumps(PACKS[1], indent=1), 9)])
def test_an_error_points_at_the_line_of_its_constraint(text, line):
    error = check(text.replace("55", '"soon"')).error
    assert (error["line"], error["path"]) == (line, "add[1].max")


def test_yaml_keeps_names_and_numbers_as_written():
    text = """
        add:
        - {to: no, min: 0.1, max: 010}
        - {id: 1, from: no, to: 007, min: 1e1, max: .inf}
        - {to: t, min: 2026-03-04T00:00:00Z}
    """
    assert check(text).bounds == {
        "no": (Decimal("0.1"), 10),
        "007": (Decimal("10.1"), None),
        "t": (1772582400, None),
    }


def test_yaml_anchors_and_merges():
    assert check("add:\n- &one {to: a, min: 1, max: 2}\n- {<<: *one, to: b}\n").bounds == {
        "a": (1, 2),
        "b": (1, 2),
    }


LAUGHS = "meta:\n  a0: &a0 [x, x]\n" + "".join(
    f"  a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id: a\nmeta: !!python/object/apply:builtins.len [[]]\n", "tag"),
        (LAUGHS, "limit"),
        ("id: a\nmeta: " + "[" * 5000 + "]" * 5000, "esting"),
        ("id: a\nmeta: " + "[" * 40 + "]" * 40, "limit of 32"),
        ("id: a\nmeta: &loop [*loop]\n", "anchor"),
        ("add: []\nadd: []\n", "twice"),
        ("add:\n- {to: a, min: 1\n", "not valid YAML"),
        ("id: a\nmeta: \x01\n", "not valid YAML"),
    ],
)
def test_yaml_is_loaded_safely(text, words):
    error = check(text).error
    assert words in error["message"]
    assert error["line"] >= 2
