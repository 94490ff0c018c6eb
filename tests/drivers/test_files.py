"""Files as they arrive: any encoding and line end, in folders, or not at all."""

import codecs
import tracemalloc

import polars as pl
import pytest

import fieldbook
from drivers import limits
from tests.builders import WRITERS, codes, gsi, line, m5, rec500, verdicts

SAVED_AS = {
    "bom": lambda rows: codecs.BOM_UTF8 + "\n".join(rows).encode(),
    "utf-16": lambda rows: "\r\n".join(rows).encode("utf-16"),
    "utf-16 without a mark": lambda rows: "\r\n".join(rows).encode("utf-16-be"),
    "cr": "\r".join,
    "cr cr lf": "\r\r\n".join,
    "trimmed": lambda rows: "\n".join(row.rstrip() for row in rows),
    "terminal noise": lambda rows: "\x13\r\n\x11".join(rows) + "\r\n\x1a",
}
EDITED = {
    "cp1250": lambda rows: "\r\n".join(rows).encode("cp1250"),
    "title, blank rows and comments": lambda rows: "\n\n".join(
        ["Nivelman, 2024", *rows[:3], "# windy", *rows[3:], "", ""]
    ),
}


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
def test_rows_keep_their_numbers_however_the_file_was_saved(check, saved):
    lines = [(line(f"A{n} 1 B{n}", 0.5), line(f"B{n} 1 A{n}", -0.5)) for n in range(3)]
    result = check(*(saved(written(*pair)) for written, pair in zip((gsi, m5, rec500), lines, strict=True)))
    assert result.lines["row"].to_list() == [1, 9, 1, 12, 1, 12]
    assert result.sections.select("dh_m", "status").unique().rows() == [(0.5, "clean")]


@pytest.mark.parametrize("saved", {**SAVED_AS, **EDITED}.values(), ids={**SAVED_AS, **EDITED})
def test_every_format_gives_the_same_result_however_it_was_saved(write, saved):
    files = [
        write(
            saved(written(line(f"Č{n} 1 B{n}", [0.1, 0.4]), line(f"B{n} 1 Č{n}", [-0.2, -0.3001]))), f"dan {n}/ŽIVO.Txt"
        )
        for n, written in enumerate(WRITERS.values())
    ]
    result = fieldbook.check(files, encoding="cp1250" if saved is EDITED["cp1250"] else None)
    assert result.sections.select("from", pl.col("dh_m").round(8), "runs", "status").rows() == [
        (f"Č{n}", 0.50005, 2, "clean") for n in range(len(WRITERS))
    ]
    assert result.exit_status == 0


@pytest.mark.parametrize("written", WRITERS.values(), ids=WRITERS)
def test_several_jobs_joined(check, written):
    result = check([*written(line("A 1 B", 0.5)), *written(line("B 1 A", -0.5, start_m=100.5))])
    assert (result.sections.select("dh_m", "runs", "status").rows(), result.exit_status) == ([(0.5, 2, "clean")], 0)


@pytest.mark.parametrize("head", [b"", "\n".join(gsi(line("A B", 0.5))).encode() + b"\n"], ids=["unknown", "gsi"])
def test_a_row_past_the_limit_is_refused(check, head):
    result = check(head + b"7" * 200_000)
    assert (result.exit_status, "longer than the limit" in result.findings["message"][0]) == (3, True)


def test_a_file_past_the_limit_is_refused_unread(write):
    path = write(gsi(line("A B", 0.5)) * 400)
    with path.open("r+b") as stream:
        stream.truncate(limits.LARGEST_FILE_BYTES + 1)
    tracemalloc.start()
    messages = fieldbook.check(path).findings["message"]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ("larger than the limit of 500 MB" in messages[0], peak_bytes < 100e6) == (True, True)
    with pytest.raises(fieldbook.InputError, match="larger than the limit"):
        fieldbook.adjust([], control=path)


def test_titles_comments_and_blank_rows_are_skipped_but_counted(check):
    rows = gsi(line("A 1 B", 0.5))
    result = check(["2024 survey, east bank", "", *rows[:4], "# windy", *rows[4:]])
    assert result.lines["row"].to_list() == [3]
    assert (result.exit_status, verdicts(result)) == (0, [("A", "B", "clean")])


def test_a_guessed_code_page_is_reported_where_it_spells_a_name(check):
    content = "\n".join(m5(line("Čret 1 B", 0.5))).encode("cp1250")
    assert codes(check(content), "warning") == [("encoding-assumed", 2)]
    result = check(content, encoding="cp1250")
    assert (verdicts(result), codes(result, "warning")) == ([("Čret", "B", "clean")], [])


def test_an_accent_stored_apart_from_its_letter_is_the_same_name(check):
    forward = [row.replace("Č", "C\u030c") for row in m5(line("Čret 1 B", 0.5))]
    assert check(forward, m5(line("B 1 Čret", -0.5))).sections.select("runs", "status").rows() == [(2, "clean")]


def test_pieces_of_large_files_join_without_a_seam(check, monkeypatch):
    monkeypatch.setattr("drivers._fast.rows._PIECE_BYTES", 300)
    result = check(gsi(line("A 1 2 3 B", 0.5), line("B 1 2 3 A", -0.5)), gsi(line("B C", 0.25)), m5(line("C 1 D", 1.0)))
    assert result.lines.select("row", "stations", "dh_m").rows() == [
        (1, 4, 0.5),
        (15, 4, -0.5),
        (1, 1, 0.25),
        (1, 2, 1.0),
    ]
    assert codes(result) == []


def test_folders_and_wildcards(write, tmp_path):
    write(gsi(line("A B", 0.5)), "inbox/day1.GSI")
    write(m5(line("B A", -0.5)), "inbox/más/day2.dat")
    write(b"\xff\xd8\xff\xe0 a photo", "inbox/site.jpg")
    result = fieldbook.check([tmp_path / "inbox", tmp_path / "inbox" / "day1.GSI"])
    assert (result.exit_status, result.sections["runs"].to_list()) == (0, [2])
    assert codes(result, "note") == [("skipped-file", None)]
    assert fieldbook.check(tmp_path / "inbox" / "*.GSI").lines.height == 1


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "unreadable-file"),
        (bytes(range(256)) * 9, "unknown-format"),
        ("Dear all,\n", "unknown-format"),
        (None, "unreadable-file"),
    ],
    ids=["empty", "binary", "letter", "missing"],
)
def test_an_unusable_input_does_not_stop_the_others(write, tmp_path, content, code):
    bad = tmp_path / "missing.gsi" if content is None else write(content)
    result = fieldbook.check([bad, write(gsi(line("A B", 0.5)))])
    assert result.findings.filter(severity="error").select("code", "file").rows() == [(code, str(bad))]
    assert (result.exit_status, verdicts(result)) == (3, [("A", "B", "clean")])


def test_nothing_to_check_is_not_all_good(check):
    assert check(gsi(line("A B"))[:2]).exit_status == 3
    assert fieldbook.check([]).exit_status == 3
