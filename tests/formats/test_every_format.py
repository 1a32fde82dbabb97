"""What holds for every format: recognition by content, any way of saving, and conversion."""

import codecs

import pytest

from adapters.formats import ReadError, ReadOptions, read_packs
from tests.formats.samples import CSV, SAMPLES, TRIP
from tests.support.commands import check, planwatch

SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.replace("UTF-8", "windows-1252").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", SAMPLES)
def test_any_way_of_saving_gives_the_same_domains(name, saved):
    text, bounds = SAMPLES[name]
    assert check(SAVED[saved](text)).bounds == bounds


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("size", [1, 1000])
def test_convert_then_replay_agrees_with_check(name, size):
    text, _ = SAMPLES[name]
    packs = planwatch("convert", "-", "--pack-size", size, stdin=text)
    assert packs.status == 0
    assert planwatch("replay", "-", "--json", stdin=packs.out).domains == check(text).domains


@pytest.mark.parametrize("name", SAMPLES)
def test_content_wins_over_a_misleading_name(name, tmp_path):
    text, bounds = SAMPLES[name]
    (file := tmp_path / "plan.xlsx").write_text(text, encoding="utf-8")
    assert planwatch("check", file, "--json").bounds == bounds


def test_format_overrides_recognition():
    assert "not JSON" in check(CSV, "--format", "json").error["message"]
    assert "--format" in check("nothing that we know\n").error["message"]


@pytest.mark.parametrize("name", ["json", "rcpsp", "jsplib", "heatlab", "graphml"])
def test_a_file_cut_anywhere_is_an_error_with_a_line(name):
    text = SAMPLES[name][0].rstrip()
    for length in range(1, len(text), 3):
        assert 1 <= check(text[:length]).error["line"] <= text[:length].count("\n") + 1


def test_a_guessed_code_page_is_announced():
    run = check(CSV.encode("cp1252"))
    assert run.bounds == TRIP
    assert "--encoding" in run.err


def test_another_script_is_not_guessed():
    data = CSV.replace("départ", "отъезд").encode("cp1251")
    assert "--encoding" in check(data).error["message"]
    assert check(data).error["line"] == 2
    assert check(data, "--encoding", "cp1251").bounds["отъезд"] == (0, 25)
    assert "--encoding" in check(data, "--encoding", "klingon").error["message"]


def test_broken_bytes_in_a_utf8_file_are_not_taken_for_a_code_page():
    assert check(CSV.encode() + b"a\xe9,b,1,2\n").error["line"] == 5


def test_the_file_limit_is_named():
    assert "--max-file-bytes" in check(CSV, "--max-file-bytes", 40).error["message"]


def test_an_option_that_would_change_nothing_is_refused():
    assert "--deadline" in check(SAMPLES["graphml"][0], "--deadline", 5).error["message"]
    assert "--deadline" in check(CSV, "--deadline", 5).error["message"]


def test_a_large_plan_is_cut_to_fit_the_pack_limit():
    table = "from,to,min\n" + "".join(f"v{n},v{n + 1},1\n" for n in range(200))
    lines = planwatch("convert", "-", "--max-pack-bytes", 1000, stdin=table).out.splitlines()
    assert max(map(len, lines)) <= 1000
    assert sum(line.count('"to"') for line in lines) == 200


def test_read_packs(tmp_path):
    (file := tmp_path / "plan").write_text(SAMPLES["rcpsp"][0])
    notes = []
    assert [len(pack.add) for pack in read_packs(file, ReadOptions(pack_size=4, note=notes.append))] == [4, 2]
    assert "1 resource" in notes[0]
    file.write_text('{"add": []}\n{"ad": []}\n')
    with pytest.raises(ReadError, match="line 2"):
        read_packs(file)


@pytest.mark.parametrize("name", SAMPLES)
def test_text_pasted_from_markdown(name):
    text, bounds = SAMPLES[name]
    assert check(f"```text\n{text}```\n").bounds == bounds


@pytest.mark.parametrize("name", ["jsonl", "json", "yaml", "csv", "heatlab", "rcpsp", "jsplib"])
def test_a_comment_on_top(name):
    text, bounds = SAMPLES[name]
    assert check("# exported today\n" + text).bounds == bounds


@pytest.mark.parametrize("data", [b"to,min\nd\xc3\xa9p\xe4rt,1\n", b"to,min\n\xe4,1\nd\xc3\xa9part,1\n"])
def test_a_mixture_of_encodings_is_an_error(data):
    assert check(data).error["line"] == data.count(b"\n")


@pytest.mark.parametrize("twin", ["ARRIVE", "arrive.", "ar rive", "\uff41rrive", "arrive\u200b"])
@pytest.mark.parametrize("name", ["jsonl", "yaml", "csv"])
def test_names_that_look_alike_are_pointed_out(name, twin):
    text = SAMPLES[name][0]
    assert "look alike" in check(text.replace("arrive", twin, 1)).err
    assert check(text).err == ""


def test_converting_an_empty_file_is_an_error_that_keeps_the_old_output(tmp_path):
    (output := tmp_path / "plan.jsonl").write_text("kept")
    run = planwatch("convert", "-", "-o", output, stdin="\n")
    assert (run.status, output.read_text()) == (2, "kept")
    assert "no packs" in run.err
