"""Push mode: the level sends its own records."""

import random

import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import fieldbook
from fieldbook.simulate.recording import truth_of
from fieldbook.simulate.survey import Plan, simulate_survey
from tests.builders import gsi, line, m5, verdicts
from tests.live.rig import needs_pty

LINE_COLUMNS = ("from", "to", "method", "stations", "dh_m", "length_m")


def text(rows):
    return "".join(f"{row}\r\n" for row in rows)


@pytest.mark.slow
@needs_pty
@pytest.mark.parametrize("maker", ["leica", "dini"])
def test_real_files_replayed_in_random_pieces_reduce_to_the_same_lines(field_data, live, cable, journal, maker):
    paths = sorted((field_data / maker).iterdir())
    assert len(paths) >= 8
    for path in paths:
        content = path.read_bytes()
        # On a real link, the rows that a repeat cancels have gone out before the level marks them.
        for sent in {content, content.replace(b"#####", b"     ")}:
            journal.unlink(missing_ok=True)
            process = live(cable.port, maker, "--stop-after", 1.5)
            cable.send(sent, random.Random(path.name))
            from_file = fieldbook.check(path)
            assert process.finish() == from_file.exit_status
            from_journal = fieldbook.check(journal)
            assert_frame_equal(from_journal.lines.select(LINE_COLUMNS), from_file.lines.select(LINE_COLUMNS))
            assert verdicts(from_journal) == verdicts(from_file)
            assert_frame_equal(
                *(each.sights.select("point", "height_m", "status") for each in (from_journal, from_file))
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instrument", "arguments"),
    [
        ("leica", ["--format", "gsi8", "--handshake", "ack", "--fault", "disconnect:9"]),
        ("leica", ["--fault", "noise:5"]),
        ("dini", ["--handshake", "xonxoff", "--fault", "noise:5"]),
        ("dini", ["--format", "rec500", "--handshake", "dialogue", "--fault", "disconnect:9"]),
    ],
)
def test_each_protocol_with_the_virtual_level(level, live, journal, instrument, arguments):
    process = live(level(instrument, *arguments), instrument, "--spec", "nvt")
    process.expect("Section BM1 → BM2 CLEAN")
    process.type("q")
    assert process.finish() == 0
    truth = truth_of(simulate_survey(Plan(sections=1, stations=4)))
    assert fieldbook.check(journal).sections["dh_m"].to_list() == approx([truth["sections"][0]["dh_m"]], abs=2e-4)
    assert sum(" PASS: " in row for row in process.lines) == 8
    if "disconnect:9" in arguments:
        assert [row.split(".")[0] for row in process.lines if row.startswith(("LINK", "Reconn"))] == [
            "LINK LOST",
            "Reconnected",
        ]


@needs_pty
def test_a_bad_station_is_reported_at_its_last_reading_and_not_before(live, cable):
    work = line("A 1 B", 0.5, "BFFB")
    work.stations[0].readings["B2"] += 0.0005
    work.stations[0].back_m = 20.8
    rows = gsi(work)
    process = live(cable.port, "leica", "--spec", "fgcs-1-i")
    cable.send(text(rows[:4]))
    process.expect("Reading F1")
    cable.send(text(rows[4:6]))
    assert "0.50 mm, limit 0.30 mm. Repeat the station." in process.expect("Station 1")
    assert process.expect() == (
        "Height 100.00025 m   Length 40.8 m   Imbalance +0.8 m. "
        "Make the next foresight 0.8 m longer than the backsight."
    )


@pytest.mark.slow
@needs_pty
def test_the_return_run_meets_an_earlier_file_at_once(live, cable, write):
    process = live(cable.port, "dini", write(gsi(line("A 1 B", 0.5))), "--spec", "icsm-2mm")
    cable.send(text(m5(line("B 1 A", -0.503))[:-3]))
    assert "ρ1 -3.00 mm; ρ1 limit 0.57 mm" in process.expect("Section A → B FAILED")


@pytest.mark.slow
@needs_pty
def test_a_lost_record_is_reported(live, cable):
    rows = m5(line("A 1 2 B", [0.1, 0.2, 0.3]))
    process = live(cable.port, "dini")
    cable.send(text([*rows[:5], *rows[8:11]]))
    process.expect("ERROR height-mismatch")
    cable.send(text(m5(line("A 1 2 B C", [0.1, 0.2, 0.3, 0.1]))[11:13]))
    process.expect("Station 3")
    assert process.expect().startswith("Height - m")


@pytest.mark.slow
@needs_pty
def test_names_that_do_not_chain_fail_the_station_at_once(live, cable):
    work = line("A 1 2", [0.1, 0.2])
    work.stations[1].back = "7"
    process = live(cable.port, "leica")
    cable.send(text(gsi(work)[:-1]))
    assert "do not chain from 1" in process.expect("Station 2 FAIL")


@pytest.mark.slow
@needs_pty
def test_the_level_is_answered_only_once_its_record_is_on_disk(live, cable, journal):
    live(cable.port, "leica")
    for row in gsi(line("A B", 0.5)):
        cable.send(f"w{row}\r\n")
        cable.expect(b"?\r\n")
        assert row in journal.read_text()


@pytest.mark.slow
@needs_pty
@pytest.mark.parametrize(
    ("sent", "hint"),
    [
        (b"", "Nothing has arrived"),
        (bytes(range(130, 250, 3)), "baud rate"),
        (
            bytes(byte | byte.bit_count() % 2 << 7 for byte in b"110002+0000000A 83..58+10000000 \r\n"),
            "--bits 7 --parity even",
        ),
        (b"110002+0000000A 32...8+01000000 330.08+00150000 \r\n", "outside a line"),
        (text(m5(line("A B"))), "Check --instrument"),
    ],
    ids=["silence", "garbage", "parity", "single reading", "other maker"],
)
def test_hints(live, cable, sent, hint):
    process = live(cable.port, "leica", "--timeout", 0.3)
    cable.send(sent)
    process.expect(hint)
