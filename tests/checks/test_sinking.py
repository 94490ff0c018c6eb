import polars as pl
import pytest
from pytest import approx
from scipy import stats

from drivers.leica import writer
from fieldbook.checks.accuracy import Accuracy, accuracy_of, plain_double_runs
from fieldbook.checks.sinking import (
    Estimate,
    explain_plates,
    explain_ratio,
    explain_tripod,
    plate_sinking,
    tripod_sinking,
)
from fieldbook.simulate.recording import records_of
from fieldbook.simulate.sinking import StationSinking
from fieldbook.simulate.survey import Plan, simulate_survey
from tests.builders import codes, gsi, line

# Bilajbegović's terms in mm, all different, so that a swap of any two would show.
pSP, pSL, pSZ, pLZ, pLP, pTv = 0.11, 0.07, 0.05, 0.13, 0.03, 0.29
uSZ, uSL, uSP, uLZ, uLP, pTm = 0.17, 0.09, 0.02, 0.04, 0.19, 0.23
n = 6
# dH, ρ1, ρ2, ρ3: his equations (14), (18), and (23) with (24a) to (24c).
TABLE = {
    "BFFB": (
        0,
        n * (pSP - pSZ) + (n - 1) * (pLZ - pLP) + 2 * (n - 1) * pTv,
        n * (pSP + pSZ) - (n - 1) * (pLZ - pLP),
        0,
    ),
    "FBBF": (
        0,
        n * (uSP - uSZ) + (n - 1) * (uLZ - uLP) + 2 * (n - 1) * pTm,
        -n * (uSZ + uSP) - (n - 1) * (uLZ - uLP),
        0,
    ),
    "aBFFB": (
        (pTm - pTv) / 2 + (uLZ + uLP) / 4 - (pLZ + pLP) / 4,
        (n - 1) * (pTv + pTm) + n / 2 * (pSP - uSZ + uSP - pSZ) + (n - 1) / 2 * (pLZ - pLP + uLZ - uLP),
        n / 2 * (pSP - uSZ + pSZ - uSP) - (n - 1) / 2 * (pLZ - pLP + uLZ - uLP),
        (pLZ + pLP - uLZ - uLP) / 2,
    ),
}


def sunk(work):
    """The paper's equations (9) and (15), applied to true readings."""
    for number, station in enumerate(work.stations):
        back, fore = number > 0, number < len(work.stations) - 1
        if station.order == "BFFB":
            errors = (back * pTv, -pSP, -pSP - pSL + fore * pLP, -pSP - pSL - pSZ + back * (pLZ + pTv))
        else:
            errors = (-uSZ + back * pTm, 0, -uSZ - uSL - uSP + fore * uLP, -uSZ - uSL + back * (uLZ + pTm))
        for key, error_mm in zip(("B1", "F1", "F2", "B2"), errors, strict=True):
            station.readings[key] += error_mm / 1000
    return work


def outcome_mm(result, true_dh_m):
    dh_m, *rhos_mm = result.sections.select("dh_m", "rho1_mm", "rho2_mm", "rho3_mm").row(0)
    return ((dh_m - true_dh_m) * 1000, *rhos_mm)


def simulated(check, terms=None, **plan):
    return check(writer.write(records_of(simulate_survey(Plan(**plan), terms))))


@pytest.mark.parametrize("method", TABLE)
def test_the_sinking_table_holds_for_the_reducer(check, method):
    backward = line("B 1 2 3 4 5 A", -0.5, method, begins="FBBF" if method == "aBFFB" else None)
    result = check(gsi(sunk(line("A 1 2 3 4 5 B", 0.5, method)), sunk(backward)))
    assert outcome_mm(result, 0.5) == approx(TABLE[method], abs=1e-6)


@pytest.mark.parametrize("method", TABLE)
def test_the_sinking_table_holds_for_the_simulator(method):
    terms = {
        "BFFB": StationSinking((pSP, pSL, pSZ), pTv, pLZ, pLP),
        "FBBF": StationSinking((uSZ, uSL, uSP), pTm, uLZ, uLP),
    }
    survey = simulate_survey(Plan(sections=1, stations=n, method=method, noise_mm=0), terms)
    signed_mm = survey.readings_m * (1 - 2 * survey.is_fore) * 1000
    h1, back1 = (signed_mm * ~survey.is_second).sum(axis=(1, 2))
    h2, back2 = (signed_mm * survey.is_second).sum(axis=(1, 2))
    true_mm = (survey.true_heights_m[1] - survey.true_heights_m[0]) * 1000
    found = (
        (h1 + h2 - back1 - back2) / 4 - true_mm,
        (h1 + h2 + back1 + back2) / 2,
        (h1 - h2 + back1 - back2) / 2,
        (h1 - h2 - back1 + back2) / 2,
    )
    assert found == approx(TABLE[method], abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_tripod_sinking_is_found_although_alternation_hides_it_in_rho2(check, seed):
    result = simulated(check, sections=30, method="aBFFB", tripod_sinking_mm=0.02, seed=seed)
    tripod = result.sinking.tripod
    assert (tripod.significant, tripod.estimate_mm) == (True, approx(0.02, abs=0.004))
    assert ("tripod-sinking", None) in codes(result, "warning")
    # Unalternated, ρ2 would average 10 × 2 × 0.02 mm.
    assert abs(result.sections["rho2_mm"].mean()) < 0.1


@pytest.mark.parametrize("method", ["BFFB", "FBBF"])
def test_a_rising_tripod_is_found_on_a_single_run(check, method):
    tripod = simulated(
        check, sections=1, stations=30, double_run=False, method=method, tripod_sinking_mm=-0.05
    ).sinking.tripod
    assert tripod.low_mm < -0.05 < tripod.high_mm < 0
    assert explain_tripod(tripod).startswith("Tripod: significant rising (-0.05")


@pytest.mark.parametrize("method", ["BF", "aBFFB"])
def test_plate_sinking_is_found_and_spares_the_mean(check, method):
    result = simulated(check, sections=30, method=method, plate_sinking_mm=0.03)
    assert (result.sinking.plates.significant, result.sinking.plates.estimate_mm) == (True, approx(0.03, abs=0.005))
    assert result.accuracy.systematic is (True if method == "aBFFB" else None)


def test_the_interval_is_students():
    differences = [0.05, -0.01, 0.08, 0.02, 0.03, 0.11]
    tripod = tripod_sinking(pl.DataFrame({"order": "BFFB", "difference_mm": differences}))
    interval = stats.ttest_1samp([d / 2 for d in differences], 0).confidence_interval()
    assert (tripod.low_mm, tripod.high_mm) == approx(tuple(interval))


def test_too_little_data_is_said_so(check):
    result = check(gsi(line("A 1 B", 0.5, "BFFB"), line("C 1 2 3 4 D", 0.5, "BFBF")))
    assert (result.sinking.tripod.significant, result.sinking.plates.estimate_mm) == (None, None)
    assert "too little data" in explain_tripod(result.sinking.tripod)


@pytest.mark.parametrize(
    ("explain", "result", "words"),
    [
        (
            explain_plates,
            Estimate(0.073, -0.163, 0.309, False, 4),
            "Plates: no significant sinking (+0.073 ± 0.236 mm a turning point, 95 % interval, 4 sections).",
        ),
        (explain_plates, Estimate(0.03, 0.02, 0.04, True, 9), "Plates: significant sinking (+0.030 ± 0.010 mm"),
        (explain_plates, Estimate(count=2), "Plates: too little data. The test needs 3 double-run sections"),
        (explain_tripod, Estimate(0.0, -0.01, 0.01, False, 8), "Tripod: no significant sinking (+0.0000 ± 0.0100 mm"),
        (
            explain_ratio,
            Accuracy(0.4, 0.2, 0.2, 9, 2.0, 0.026, True),
            "(p = 0.026). The noise of the readings does not",
        ),
        (explain_ratio, Accuracy(0.8, 0.2, 0.2, 9, 4.0, 0.0002, True), "m1 is 4.0 times m3 (p < 0.001)."),
        (explain_ratio, Accuracy(0.2, 0.2, 0.2, 9, 1.0, 0.5, False), "The noise of the readings explains that."),
        (explain_ratio, Accuracy(0.2, None, None, 9, None, None, None), "m1 and m3: too little data."),
    ],
)
def test_each_result_has_its_words(explain, result, words):
    assert words in explain(result)


@pytest.mark.slow
def test_without_sinking_each_test_raises_5_false_alarms_in_100(check):
    trials, sections, stations = 2000, 8, 4
    result = simulated(check, sections=trials * sections, stations=stations, noise_mm=0.05, seed=11)
    double_runs = list(plain_double_runs(result.verdicts.sections).iter_slices(sections))
    alarms = {
        "tripod": sum(
            tripod_sinking(part).significant for part in result.stations.iter_slices(2 * sections * stations)
        ),
        "plates": sum(plate_sinking(part).significant for part in double_runs),
        "m1/m3": sum(accuracy_of(part).systematic for part in double_runs),
    }
    low, high = stats.binom.interval(0.999, trials, 0.05)
    assert all(low <= count <= high for count in alarms.values()), alarms
