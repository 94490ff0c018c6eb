"""Level books as the textbooks teach them. The expected values are worked out by hand from the readings."""

from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, verdicts

CASES = Path(__file__).parent / "cases" / "books"
FUZZ_SEEDS = {
    f"book {name}": (CASES / f"{name}.csv").read_bytes()
    for name in (
        *("arithmetic-check", "chainage", "dotted", "feet-unit", "mm", "one-reading-a-row", "page-carry"),
        *("rise-and-fall", "side-shots-in-fs", "signed", "two-setups"),
    )
}


def alarms(result):
    return codes(result) + codes(result, "warning")


def said(result, severity):
    return " ".join(result.findings.filter(severity=severity)["message"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dh_m", "sights", "warnings"),
    [
        ("signed.csv", 1.3, {}, []),
        ("two-setups.csv", -0.02, {}, []),
        ("feet-unit.csv", 0.02 * 0.3048, {}, ["foot-assumed"]),
        ("inter-sight.csv", 1.3, {"A": 100.3}, []),
        ("rise-and-fall.csv", 1.3, {"A": 100.3, "B": 100.4}, []),
        ("dotted.csv", 1.3, {"A": 100.3, "B": 100.4}, []),
        ("two-row-header.xlsx", 1.3, {"A": 100.3}, []),
        ("arithmetic-check.csv", 1.3, {"A": 100.3}, []),
        ("chainage.csv", 1.3, {"A": 100.3, "B": 100.4}, []),
        ("side-shots-in-fs.csv", 1.67, {"A": 50.31, "B": 50.165, "C": 51.135}, []),
        ("page-carry.csv", 0.002, {"A": 50.31, "B": 51.135}, []),
        ("one-reading-a-row.csv", 0.7, {}, []),
        ("mm.csv", 1.67, {}, ["unit-assumed"]),
    ],
)
def test_a_sound_book(name, dh_m, sights, warnings):
    result = fieldbook.check(CASES / name)
    assert [code for code, _ in alarms(result)] == warnings
    assert result.sections.select("dh_m", "status").rows() == [(approx(dh_m), "clean")]
    assert dict(result.sights.select("point", "height_m").rows()) == approx(sights)


@pytest.mark.parametrize(
    ("name", "code", "row"),
    [
        ("rise.csv", "book-mismatch", 4),
        ("hpc.csv", "book-mismatch", 4),
        ("sum.csv", "book-mismatch", 6),
        ("second-setup-off.csv", "station-difference", 3),
    ],
)
def test_a_book_that_contradicts_itself_fails(name, code, row):
    result = fieldbook.check(CASES / name)
    assert (alarms(result), verdicts(result)) == ([(code, row)], [("BM1", "BM2", "failed")])


def test_feet_without_a_unit_are_refused():
    result = fieldbook.check(CASES / "feet.csv")
    assert (result.exit_status, "5.81 suggest feet" in said(result, "error")) == (3, True)


def test_a_wrong_rise_fails_only_its_sight_or_its_run(check):
    rows = "point,bs,is,fs,rise,fall / A,1.5,,,, / S,,{},,0.3, / B,1.2,,1.0,0.2, / C,,,{},,0.2"
    result = check(rows.format(1.25, 1.4).split(" / "))
    assert (codes(result), verdicts(result)) == ([("book-mismatch", 3)], [("A", "C", "clean")])
    assert result.sights["status"].to_list() == ["failed"]
    result = check(rows.format(1.2, 1.5).split(" / "), benchmarks="B")
    assert verdicts(result) == [("A", "B", "clean"), ("B", "C", "failed")]


def test_a_wrong_total_fails_every_run_of_its_page(check):
    result = check(
        ["point,bs,fs", "A,1.5,", "B,1.2,1.0", "C,,1.4", "C,1.1,", "D,,1.0", "Total,3.8,3.5"], benchmarks="B"
    )
    assert (set(codes(result)), set(result.sections["status"])) == ({("book-mismatch", 7)}, {"failed"})


def test_the_length_of_a_station_says_nothing_of_its_sights(check):
    text = ["Matricule;AR 1;AV 1;DIST1;AR 2;AV 2;DIST2", "A;1,5;;;1,52;;", "B;;1,0;60;;1,0202;62"]
    result = check(text, limits="station_imbalance_m = 2\nsame_staff_difference_mm = 0.3")
    assert (alarms(result), result.lines.select("dh_m", "length_m").row(0)) == ([], approx((0.4999, 61)))
    assert "imbalance" in said(result, "note")


def test_a_french_book_with_two_set_ups(field_data):
    result = fieldbook.check(field_data / "other" / "RG.xlsx")
    assert (alarms(result), result.lines.select("from", "to", "stations").rows()) == ([], [("AM1", "CR12", 78)])
    assert result.lines["dh_m"][0] == approx(-13.32616, abs=6e-6)
    assert result.lines["length_m"][0] == approx(3794, abs=0.5)
    assert result.stations["difference_mm"].abs().max() == approx(0.23, abs=0.005)


def test_a_real_table_of_runs_uses_every_column(field_data):
    found = fieldbook.check(field_data / "other" / "danish-runs.csv").findings
    assert not {"column-unused", "skipped-row", "unclear-date", "unclear-temperature"} & set(found["code"])
