import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line, m5
from tests.conftest import SAMPLES

# Bilajbegović's Table 3, with its columns ρ2 and ρ3 exchanged to agree with his equations (7) and (8).
OSIJEK_BATINA = [
    (-1.281505, -0.85, -0.57, 0.11),
    (3.442495, 0.19, 0.19, 0.39),
    (-3.332965, 0.39, 0.13, -0.07),
    (-2.022650, 0.80, -0.02, -0.16),
    (3.366145, 0.45, 0.05, -0.19),
    (-1.921715, -0.73, -0.09, 0.25),
    (-1.897120, -1.00, 0.24, -0.44),
    (5.147970, 1.56, -0.04, -0.74),
    (-0.288260, -0.18, -0.14, 0.04),
    (1.893040, 0.48, -0.40, -0.28),
]
FIGURES = ("dh_m", "rho1_mm", "rho2_mm", "rho3_mm")


def test_osijek_batina():
    result = fieldbook.check(SAMPLES / "osijek-batina.csv", spec="nvt")
    assert result.sections.select(FIGURES).rows() == [approx(row, abs=1e-6) for row in OSIJEK_BATINA]
    accuracy = result.accuracy
    assert [round(m, 2) for m in (accuracy.m1, accuracy.m2, accuracy.m3)] == [0.40, 0.14, 0.17]
    assert (round(accuracy.m1_over_m3, 1), accuracy.systematic, result.sinking.plates.significant) == (2.4, True, False)
    assert set(result.sections["status"]) == {"clean"}


@pytest.mark.slow
@settings(
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    dh_m=st.integers(-1000, 1000).map(lambda mm: mm / 1000),
    errors=st.lists(st.integers(-40, 40), min_size=16, max_size=16),
    method=st.sampled_from(["BFFB", "FBBF", "aBFFB", "BBFF"]),
)
def test_swapping_the_runs_flips_only_dh_and_rho3(check, dh_m, errors, method):
    assert_symmetric(check, dh_m, errors, method)


def test_swapping_two_given_runs_flips_only_dh_and_rho3(check):
    assert_symmetric(check, 0.25, [number**2 % 31 for number in range(16)], "BFFB")


def assert_symmetric(check, dh_m, errors, method):
    """`errors` are added to the 16 readings, in hundredths of a millimetre."""
    forward, backward = line("A 1 B", dh_m, method), line("B 1 A", -dh_m, method)
    cells = [
        (station.readings, key) for run in (forward, backward) for station in run.stations for key in station.readings
    ]
    for (readings, key), error in zip(cells, errors, strict=True):
        readings[key] += error * 1e-5
    dh, rho1, rho2, rho3 = check(gsi(forward), m5(backward)).sections.select(FIGURES).row(0)
    swapped = check(m5(backward), gsi(forward)).sections
    assert swapped.select("from", "to").rows() == [("B", "A")]
    assert swapped.select(FIGURES).row(0) == approx((-dh, rho1, rho2, -rho3), abs=1e-9)


@pytest.mark.parametrize("return_method", ["BF", "BFFB"])
def test_with_one_reading_a_staff_rho2_and_rho3_are_absent(check, return_method):
    result = check(gsi(line("A 1 B", 0.5), line("B 1 A", -0.5004, return_method)))
    assert result.sections.select(FIGURES).row(0) == approx((0.5002, -0.4, None, None))
    assert (result.accuracy.m2, result.accuracy.m3) == (None, None)


@pytest.mark.parametrize("points", ["A 1 B", "A 1 A", "A 1 2"])
def test_a_copy_of_a_run_does_not_confirm_it(check, points):
    work = line(points, 0.001)
    result = check(gsi(work), gsi(work, width=16))
    assert result.sections["runs"].to_list() == [1]
    assert ("duplicate-run", 1) in codes(result, "note")


def test_keyed_in_readings_have_no_length_rather_than_zero(check):
    result = check(gsi(line("A 1 B", 0.5, sight_m=0), line("B 1 A", -0.501, sight_m=0)))
    assert result.sections.select("length_km", "status").rows() == [(None, "clean")]
