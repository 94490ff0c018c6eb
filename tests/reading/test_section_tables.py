"""Tables of sections as offices keep them."""

from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes
from tests.conftest import SAMPLES

CASES = Path(__file__).parent / "cases" / "tables"
FUZZ_SEEDS = {f"table {path.stem}": path.read_bytes() for path in sorted(CASES.glob("[fiz]*.csv"))}


@pytest.mark.parametrize("name", ["fore-back.csv", "forward-backward.csv"])
def test_forward_and_back_columns_are_two_runs(name):
    result = fieldbook.check(CASES / name)
    assert result.sections.select("dh_m", "rho1_mm").rows() == [approx((1.2004, -0.6)), approx((0.5001, 0.4))]
    assert set(result.sections["status"]) == {"clean"}


def test_a_flagged_row_is_left_out_and_named():
    result = fieldbook.adjust(CASES / "ignore-flag.csv", control=CASES / "control.csv")
    assert result.heights.filter(point="B")["height_m"][0] == approx(101.20033, abs=5e-6)
    assert ("skipped-row", 5) in codes(result.checked, "note")


def test_instrument_and_target_heights_are_used_and_named():
    result = fieldbook.check(CASES / "ih-th.csv")
    assert (result.sections["dh_m"].to_list(), codes(result, "warning")) == ([1.2, 0.5], [("heights-above-marks", 1)])


def test_a_length_of_zero_is_a_very_short_section():
    result = fieldbook.check(CASES / "zero-length.csv")
    assert (codes(result), codes(result, "warning")) == ([], [("zero-length", 3)])
    assert (result.sections["length_km"][1], result.sections["status"].to_list()) == (0.005, ["clean"] * 4)


def test_units_in_the_cells_need_none_in_the_header(check):
    result = check("De;A;Dénivelée;Longueur\nA;B;1,525 m;800 m\nB;C;\uff12\uff15 mm;1,2 km\n")
    assert result.sections.select("dh_m", "length_km").rows() == [(1.525, 0.8), (0.025, 1.2)]
    assert codes(result) + codes(result, "warning") == []


def test_a_control_point_may_be_named_check(write):
    result = fieldbook.adjust(write("from,to,dh_m\nCHECK,B,1\n"), control=write("point,height_m\nCHECK,10 m\n"))
    assert result.heights.filter(point="B")["height_m"][0] == approx(11)


@pytest.mark.slow
def test_our_own_export_has_no_unused_column(run, write, tmp_path):
    equipment = write("scale_ppm = 8\ncurvature = true")
    run("export", SAMPLES / "simulated-clean.gsi", "--equipment", equipment, "--to", "csv", "-o", "out.csv")
    result = fieldbook.check(tmp_path / "out.csv")
    assert (result.sections.height > 0, "column-unused" in result.findings["code"]) == (True, False)
