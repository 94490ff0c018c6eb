"""Two-peg tests without a method block, lines without one, and Kolida files."""

import json
import math
from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from drivers.files import read_contents
from drivers.leica.online import RepeatDropper
from drivers.options import ReadOptions
from tests.builders import codes, gsi, line, renumbered, verdicts
from tests.live.conftest import cable, journal, live, start  # noqa: F401
from tests.live.rig import needs_pty

CASES = Path(__file__).parent / "cases" / "instruments"
FUZZ_SEEDS = {name: (CASES / name).read_bytes() for name in ("kolida.L", "peg-dna.gsi", "peg-ls.gsi")}
DNA = (("A1", 331), ("B1", 332), ("B2", 336), ("A2", 335))
LS = (("1", 331), ("2", 332), ("3", 332), ("4", 331))
TILT_ARCSEC = math.degrees(0.0004 / 40) * 3600


def peg(names, order="0123", last_m=1.6004):
    """Return the rows of a test. Its second set-up gives 0.4 mm more than its first."""
    values = ((20, 1.5), (40, 1.0), (20, 1.1), (40, last_m))
    rows = [
        f"110000+{name:0>8} 32...8+{sight_m * 100_000:08} {word}.28+{round(reading_m * 1e5):08} "
        for (name, word), (sight_m, reading_m) in zip(names, values, strict=True)
    ]
    return [rows[int(place)] for place in order]


def read(rows):
    return read_contents([(0, "\n".join(renumbered(rows)).encode())], ReadOptions())


def kinds(rows):
    return read(rows).records["kind"].to_list()


def without(rows, *texts):
    return [row for row in rows if not any(text in row for text in texts)]


def pegtest(run, path):
    return json.loads(run("pegtest", path, "--json").stdout)["tests"]


@pytest.mark.parametrize("name", ["peg-dna.gsi", "peg-ls.gsi"])
def test_a_peg_test_and_a_clean_line(run, name):
    result = fieldbook.check(CASES / name)
    assert (verdicts(result), codes(result, "warning"), result.exit_status) == ([("BM1", "BM2", "clean")], [], 0)
    assert ("peg-test", 1) in codes(result, "note")
    assert [test["collimation_arcsec"] for test in pegtest(run, CASES / name)] == approx([TILT_ARCSEC])


def test_a_start_height_begins_a_line():
    result = fieldbook.check(CASES / "two-lines-no-marker.gsi")
    assert verdicts(result) == [("BM1", "BM2", "clean"), ("BM5", "BM6", "clean")]
    assert result.lines["dh_m"].to_list() == approx([-0.02, 0.0197])


def test_a_typed_height_on_the_last_foresight_begins_the_return_run():
    rows = (CASES / "two-lines-no-marker.gsi").read_text().replace("BM5", "BM2").splitlines()
    assert read(rows).records["line_row"].unique().sort().to_list() == [1, 6]


def test_a_result_whose_foresight_is_lost_begins_no_line():
    rows = gsi(line("A 1 2 B", [0.1] * 3))
    rows = [f"{row.split()[0]} {row.split()[-1]} " if "574" in row else row for row in rows]
    del rows[6]
    assert read(rows).records["line_row"].n_unique() == 1


@pytest.mark.parametrize("names", [DNA, LS])
@pytest.mark.parametrize("order", ["00123", "0001223", "010123", "0120123", "01230123", "012301", "012123"])
def test_readings_taken_again_and_tests_given_up(names, order):
    records = read([*peg(names, order), *gsi(line("1 2 B", [0.1, 0.2]))]).records
    assert records["kind"].to_list().count("peg_test") == len(order)
    assert records["line_row"].drop_nulls().unique().to_list() == [len(order) + 1]


@pytest.mark.slow
def test_the_last_of_the_repeated_readings_counts(run, write):
    rows = [*peg(LS, "010123", last_m=1.7), *peg(LS, "3"), *peg(DNA, "012123", last_m=1.6008)]
    tests = pegtest(run, write(renumbered(rows)))
    assert [test["collimation_arcsec"] for test in tests] == approx([TILT_ARCSEC, 2 * TILT_ARCSEC])


@pytest.mark.parametrize("names", [DNA, LS])
def test_a_test_may_stand_anywhere(names):
    work = gsi(line("1 2 3", [0.1, 0.2]))
    longer = gsi(line("3 4 5", [0.1, 0.2]))
    files = [
        "\n".join([*rows[:place], *peg(names), *rows[place:]]).encode()
        for rows in (work, without(work, "574"), work[1:], longer)
        for place in range(len(rows) + 1)
        if place == len(rows) or not (" 332" in rows[place] or " 574" in rows[place])
    ]
    records = read_contents(enumerate(files), ReadOptions()).records
    assert records.filter(kind="peg_test")["source"].to_list() == sorted([*range(len(files))] * 4)


def test_a_test_between_two_stations_leaves_the_line_clean(check):
    work = gsi(line("A 1 B", [0.1, 0.2]))
    result = check(renumbered([*work[:2], *peg(LS), *work[:5], *peg(DNA), *work[5:]]))
    assert (verdicts(result), codes(result, "warning")) == ([("A", "B", "clean")], [])


@pytest.mark.parametrize("names", [DNA, LS])
def test_a_test_that_was_only_begun(names):
    work = gsi(line("A B", 0.5))
    assert read([*peg(names, "01"), *work, *peg(names, "012"), *work]).notices["case"].to_list() == ["unfinished"] * 2


def test_other_names_need_the_figures_of_a_test():
    names = (("17", 331), ("18", 332), ("19", 332), ("20", 331))
    assert kinds(peg(names)) == ["peg_test"] * 4
    assert "peg_test" not in kinds(peg(names, last_m=1.9))


def test_a_gross_tilt_is_a_warning(check):
    assert codes(check(renumbered([*peg(DNA, last_m=1.7), *gsi(line("A B", 0.5))])), "warning") == [("peg-test", 1)]


@pytest.mark.parametrize("method", ["BF", "aBF", "BFFB", "aBFFB"])
def test_a_line_without_its_method_block_or_its_results_is_no_test(method):
    files = []
    for points in ("1 2", "1 2 3 4", "0 1 2 3 4 5", "A1 B1", "A1 B1 B2 A2"):
        work = line(points, [0.0] * points.count(" "), method)
        for number, station in enumerate(work.stations):
            station.back_m = 40.0 if number % 2 else 10.0
        rows = gsi(work)
        for whole in (rows[1:], without(rows, "574"), without(rows[1:], "574")):
            files += ["\n".join(whole[:end]).encode() for end in range(2, len(whole) + 1)]
    assert "peg_test" not in read_contents(enumerate(files), ReadOptions()).records["kind"].to_list()


@pytest.mark.parametrize("names", [DNA, LS])
def test_on_a_link_a_test_is_no_repeat_of_the_station_or_the_test_before(names):
    sent = [*gsi(line(f"{names[0][0]} 15", 0.5)), *peg(names), *peg(names)]
    rows = {}
    dropper = RepeatDropper(rows)
    for number, row in enumerate(sent):
        rows[number] = row
        dropper.apply_repeat(number)
    assert rows == dict(enumerate(sent))


@pytest.mark.slow
@needs_pty
@pytest.mark.parametrize("names", [DNA, LS])
def test_live_shows_the_tilt_and_fails_no_station(live, cable, names):  # noqa: F811
    rows = renumbered([*peg(names), *peg(names, last_m=1.604), *gsi(line("A B", 0.5, "BFFB"))])
    process = live(cable.port, "leica", "--spec", "fgcs-1-i")
    for row, expected in zip(rows[:8], ["", "reading", "reading", "PASS", "", "", "", "FAIL"], strict=True):
        cable.send(f"{row}\r\n")
        process.expect(expected) if expected else None
    cable.send("".join(f"{row}\r\n" for row in rows[8:]))
    process.expect("Station 1 PASS")
    assert [row.split(". ")[0] for row in process.lines if "PASS" in row or "FAIL" in row][:2] == [
        "Two-peg test PASS: the line of sight is tilted by +2.1 arcsec, limit 10 arcsec.",
        "Two-peg test FAIL: the line of sight is tilted by +20.6 arcsec, limit 10 arcsec",
    ]
    assert not [row for row in process.lines if row.startswith(("ERROR", "WARNING"))]


@pytest.mark.slow
def test_the_real_files_of_a_calibration_range(field_data, run):
    slips = {"140618BOYA.GSI": [("loop-misclosure", 108)], "M_200317BOYA.GSI": [("loop-misclosure", 72)]}
    stated = {"140618BOYA.GSI": -5.1, "M_200512BOYA.GSI": -1.2}
    paths = sorted((field_data / "boya").glob("*.GSI"))
    assert len(paths) >= 10
    for path in paths:
        assert codes(fieldbook.check(path)) == slips.get(path.name, [])
        tilts = [test["collimation_arcsec"] for test in pegtest(run, path) if test["collimation_arcsec"] is not None]
        assert len(tilts) == (path.name != "M_20181011BOYA.GSI")
        assert tilts == approx([stated.get(path.name, 0)] * len(tilts), abs=0.05 if path.name in stated else 10)


def test_kolida():
    result = fieldbook.check(CASES / "kolida.L")
    assert result.lines.select("from", "to", "stations", "method").rows() == [("A1", "2", 1, "BFFB")]
    assert (result.lines["dh_m"][0], codes(result, "warning"), result.exit_status) == (approx(0.09101), [], 0)


@pytest.mark.slow
def test_kolida_with_other_spacing_a_changed_reading_or_a_bad_row(check):
    rows = (CASES / "kolida.L").read_text().splitlines()
    assert verdicts(check([" ".join(row.split()) for row in rows])) == [("A1", "2", "clean")]
    assert codes(check([row.replace("1.35781", "1.36181") for row in rows])) == [("height-mismatch", 6)]
    assert ("bad-record", 3) in codes(check([row.replace("1.35781m", "1.35781ft") for row in rows]))
