import shutil
from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from drivers.journal.entries import JournalError, encode
from drivers.journal.writer import Journal
from drivers.link.framing import split_at_row_ends
from tests.builders import as_m5, as_rec500, codes, dini_items, gsi, line, m5, text_item, verdicts

RELEASED = Path(__file__).parent / "journals"
BREAK = None


@pytest.fixture
def check_received(tmp_path):
    """Check a journal of these rows or pieces. BREAK is a pulled cable."""

    def check_journal(instrument, *pieces):
        with Journal(tmp_path / "day.journal") as journal:
            journal.append([{"event": "session", "instrument": instrument, "mode": "push", "handshake": "auto"}])
            for piece in pieces:
                if piece is BREAK:
                    journal.append([{"event": "link", "connected": False}])
                    continue
                data = piece if isinstance(piece, str) else "".join(f"{row}\r\n" for row in piece)
                journal.append({"event": "received", "data": part} for part in split_at_row_ends(data))
        return fieldbook.check(tmp_path / "day.journal")

    return check_journal


@pytest.mark.parametrize("written", [as_m5, as_rec500])
@pytest.mark.parametrize("heights", [True, False])
@pytest.mark.parametrize(
    ("abandoned", "texts"),
    [
        (1, ["Measurement repeated"]),
        (2, ["Measurement repeated"] * 2),
        (3, ["Station repeated"]),
        (5, ["Station repeated"]),
    ],
)
def test_a_dini_repeat_cancels_rows_that_went_out_unmarked_and_without_addresses(
    check_received, written, heights, abandoned, texts
):
    second = 7 if heights else 6
    items = dini_items(line("A 1 B", [0.2, 0.3], "BFFB"), heights=heights)
    wrong = dini_items(line("A 1 B", [0.2, 0.9], "BFFB"), heights=heights)[second:][: min(abandoned, 4 + heights)]
    items[second:second] = [*wrong, *(text_item(text, 1) for text in texts)]
    address = slice(11, 16) if written is as_m5 else slice(2, 7)
    result = check_received("dini", [row[: address.start] + " " * 5 + row[address.stop :] for row in written(items)])
    assert result.sections.select("dh_m", "status").rows() == [(approx(0.5), "clean")]


def test_other_traffic_is_kept_and_not_read(check_received, tmp_path):
    rows = gsi(line("A 1 B", 0.5), width=16)
    result = check_received(
        "leica", ["?", *rows[:3], "%R1P,0,0:0,1.234567-3", "@W427", "\xf8\x80" + rows[3], *rows[4:], "! ----+"]
    )
    assert (verdicts(result), codes(result, "warning")) == ([("A", "B", "clean")], [])
    assert "%R1P" in (tmp_path / "day.journal").read_text()


def test_an_adapters_additions_to_m5_rows(check_received):
    rows = [f"@{row[:30]}@{row[30:]}DiNi03 0123456789ABCDEF" for row in m5(line("A 1 B", 0.5))]
    assert verdicts(check_received("dini", rows)) == [("A", "B", "clean")]


@pytest.mark.parametrize(
    ("rest", "status"),
    [(slice(40, None), "clean"), (slice(None), "clean"), (slice(42, None), "failed"), (slice(0), "failed")],
)
def test_a_row_broken_by_a_pulled_cable_may_go_on_come_again_or_be_lost(check_received, rest, status):
    rows = gsi(line("A 1 B", 0.5))
    assert verdicts(check_received("leica", rows[:3], rows[3][:40], BREAK, [rows[3][rest]], rows[4:])) == [
        ("A", "B", status)
    ]


def test_a_record_sent_again_counts_once_and_findings_name_the_journals_rows(check_received):
    rows = gsi(line("A 1 B", 0.5))
    rows[-1] = rows[-1].replace("10050000", "10060000")
    assert codes(check_received("leica", [*rows[:3], *rows[2:]])) == [("height-mismatch", 11)]


def test_a_journal_and_the_levels_own_file_are_one_run(check_received, write, tmp_path):
    rows = gsi(line("A 1 B", 0.5))
    check_received("leica", rows)
    assert fieldbook.check([tmp_path / "day.journal", write(rows)]).sections["runs"].to_list() == [1]


@pytest.mark.parametrize("name", ["format-1-trigger.journal", "format-1-push.journal"])
def test_journals_of_format_1_open_whole_and_can_be_continued(name, tmp_path):
    """Both hold the same typed figures: A to B by 0.3 and 0.1 m, and back by -0.1 and -0.3002 m, with a repeat."""
    path = Path(shutil.copy(RELEASED / name, tmp_path))
    with Journal(path) as journal:
        journal.append([{"event": "link", "connected": True}])
    result = fieldbook.check(path)
    assert result.sections.select("dh_m", "rho1_mm", "stations").rows() == [approx((0.4001, -0.2, 2))]
    assert result.exit_status == 0


@pytest.mark.slow
def test_no_edit_of_a_journal_gives_a_clean_section_with_a_wrong_height(write):
    rows = (RELEASED / "format-1-trigger.journal").read_text().splitlines()
    for n in range(2, len(rows) - 1):
        for edited in ([], [rows[n]] * 2, [rows[n].replace("1.", "2.").replace('"n"', '"m"', "1." not in rows[n])]):
            result = fieldbook.check(write([*rows[:n], *edited, *rows[n + 1 :]]))
            assert result.exit_status == 1
            assert result.sections.filter(status="clean")["dh_m"].abs().to_list() in ([], [approx(0.4001, abs=2e-4)])


def test_what_is_wrong_with_a_journal_is_put_in_words(write):
    def messages(*rows):
        return fieldbook.check(write(b"Fieldbook journal 1\n" + b"".join(rows))).findings["message"].to_list()

    start = {"n": 1, "at": "2024-06-01T12:00:00", "event": "session"}
    session = encode(start | {"instrument": "leica", "mode": "trigger", "simulated": True})
    assert messages(encode(start)) == ["The entry in row 2 was not written by this version of Fieldbook."]
    assert {
        "The row cannot be used: the entry is a duplicate or out of order. Use an unchanged copy of the journal.",
        "This journal comes from the demonstration. Its readings are not real.",
        "The program stopped while it was writing this row.",
    } <= set(messages(session, session, session[:30]))


def test_live_says_why_a_file_is_not_continued(run, write):
    done = run("live", "--instrument", "optical", "--journal", write("from,to,dh_m\n"))
    assert (done.returncode, "is not a Fieldbook journal" in " ".join(done.stderr.split())) == (3, True)


def test_a_newer_or_foreign_file_is_refused_and_left_alone(write):
    for content in ("Fieldbook journal 2\n", "410001+?......1 \n"):
        path = write(content)
        with pytest.raises(JournalError):
            Journal(path)
        assert path.read_text() == content
    assert "newer Fieldbook" in fieldbook.check(write("Fieldbook journal 2\n")).findings["message"][0]


@pytest.mark.parametrize(("method", "again_from"), [("BFFB", 7), ("aBFFB", 7), ("BFFB", 10), ("BF", 5)])
def test_a_leica_that_steps_back_sends_its_readings_again_with_no_marker(check_received, method, again_from):
    bad = line("A 1 B", [0.2, 0.3], method)
    bad.stations[1].readings["B2" if "B2" in bad.stations[1].readings else "B1"] += 0.004
    result = check_received("leica", gsi(bad), gsi(line("A 1 B", [0.2, 0.3], method))[again_from:])
    assert result.sections.select("stations", "dh_m", "status").rows() == [(2, approx(0.5), "clean")]
