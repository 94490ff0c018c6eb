import datetime
import json

import numpy as np
import pytest
from pytest import approx

import fieldbook
from fieldbook.network.movements.stability import congruence_test
from tests.builders import codes, gsi, line

ROUTE = "R1 1 R2 2 R3 3 R4 4 R1"
MARKS = [f"M{n}" for n in range(8)]
READING_SIGMA_M = 0.00007


def epoch(seed, **moved_mm):
    """A simulated loop through four reference marks, levelled twice, with a monitored point seen from each station."""
    chance = np.random.default_rng(seed)

    def reading(point):
        above_m = 1.5 - sum(map(ord, point)) % 7 / 10 - moved_mm.get(point, 0) / 1000
        return round(above_m + chance.normal(0, READING_SIGMA_M), 5)

    lines = [line(ROUTE), line(" ".join(ROUTE.split()[::-1]))]
    for station in (station for each in lines for station in each.stations):
        station.readings = {"B1": reading(station.back), "F1": reading(station.fore)}
    for station, mark in zip(lines[0].stations, MARKS, strict=True):
        station.sights = [(mark, reading(mark))]
    return gsi(*lines)


@pytest.fixture
def compare(write):
    return lambda *epochs, **options: fieldbook.compare(map(write, epochs), benchmarks="R*", **options)


@pytest.mark.parametrize("pairs", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_a_settlement_of_a_millimetre_and_a_moved_reference_are_found(compare, pairs):
    found = named = 0
    for seed in range(pairs):
        result = compare(epoch(2 * seed), epoch(2 * seed + 1, M3=-1.0, R2=1.5))
        point = result.points.filter(point="M3").row(0, named=True)
        assert point["movement_mm"] == approx(-1.0, abs=0.5)
        found += point["significant"]
        named += "R2" in result.references.filter(status="moved")["point"]
    print(f"found {found}, named {named} of {pairs}")
    assert (found, named) == (pairs, pairs)
    assert "R2 has moved by 1." in result.findings.filter(code="reference-moved")["message"][0]


def test_the_congruence_test_raises_false_alarms_at_its_level():
    """Of 1,000 tests at a true 5 %, from 29 to 74 fail, 999 times in 1,000."""
    chance, covariance = np.random.default_rng(0), np.diag([1.0, 2.0, 0.5, 4.0]) + 0.3
    changes = chance.multivariate_normal(np.zeros(4), covariance, 1000)
    alarms = sum(bool(congruence_test([(change, covariance)], 10**7, 0.05).moved) for change in changes)
    assert 29 <= alarms <= 74


def test_points_at_rest_stay_within_a_few_of_their_sigmas(compare):
    sights = compare(epoch(1000), epoch(1001)).points.filter(kind="sight")
    assert sights.height == len(MARKS)
    assert (sights["movement_mm"].abs() < 4 * sights["sigma_mm"]).all()
    assert sights["sigma_mm"].is_between(1000 * READING_SIGMA_M / 2, 5000 * READING_SIGMA_M).all()


@pytest.mark.slow
def test_false_alarms_are_no_more_than_stated(compare):
    results = [compare(epoch(1000 + 2 * seed), epoch(1001 + 2 * seed)) for seed in range(100)]
    points = np.mean([result.points.filter(kind="sight")["significant"].mean() for result in results])
    references = np.mean(["moved" in result.references["status"] for result in results])
    scatter = np.std([mm for result in results for mm in result.points.filter(kind="sight")["movement_mm"]])
    stated = np.sqrt(np.mean([(result.points.filter(kind="sight")["sigma_mm"] ** 2).mean() for result in results]))
    print(f"points {points:.3f}, references {references:.2f}, scatter {scatter:.3f}, stated {stated:.3f}")
    # A true 5 % stays under these 99 times in 100.
    assert (points < 0.075, references <= 0.11, stated) == (True, True, approx(scatter, rel=0.1))


def test_of_two_references_neither_can_be_cleared(compare):
    result = compare(epoch(1), epoch(2, R2=2.0), reference="R1,R2")
    assert (result.references["status"].to_list(), result.exit_status) == (["doubtful"] * 2, 1)
    assert "R1 and R2 have moved against each other" in result.findings["message"][0]


def test_sights_can_be_references_and_one_alone_is_untested(compare):
    result = compare(epoch(1), epoch(2, R1=-2.0), reference="M0")
    assert result.points.filter(point="R1")["movement_mm"][0] == approx(-2, abs=0.4)
    assert ("reference-untested", None) in codes(result, "warning")
    assert result.findings.filter(code="reference-untested")["message"][0].startswith("M0 is the only reference")


@pytest.mark.slow
def test_date_ranges_of_a_project_give_a_rate(run, write):
    for year in range(3):
        write(epoch(year, M3=-2.0 * year), f"inbox/site {2020 + year}-06-01.gsi")
    run("import", "inbox", "--project", "site.fieldbook", "--benchmarks", "R*")
    ranges = [f"site.fieldbook@{year}-01-01..{year}-12-31" for year in (2022, 2020, 2021)]
    document = json.loads(run("compare", *ranges, "--json").stdout)
    assert [each["date"] for each in document["epochs"]] == [
        str(datetime.date(year, 6, 1)) for year in (2020, 2021, 2022)
    ]
    (point,) = (each for each in document["points"] if each["point"] == "M3")
    assert (point["rate_mm_per_year"], point["movement_mm"]) == approx((-2, -4), abs=0.3)
    assert point["rate_sigma_mm_per_year"] == approx(point["sigma_mm"] / 2, rel=0.01)
    assert run("compare", *ranges[:2], "site.fieldbook@2019-01-01").returncode == 3


def test_one_name_at_two_places_is_not_compared(compare):
    rows = [row.replace("000000M5", "000000M1") for row in epoch(2)]
    result = compare(epoch(1), rows)
    assert "M5" in result.findings.filter(code="not-compared")["message"][0]
    assert ("M1" in result.points["point"], [code for code, _ in codes(result)]) == (False, ["name-clash"])


def test_one_running_number_at_two_places_is_not_compared(compare):
    rows = [row.replace("000000M5", "00000077").replace("000000M1", "00000077") for row in epoch(2)]
    clash = compare(epoch(1), rows).findings.filter(code="name-clash", severity="warning")
    assert clash["message"][0].startswith("77 is sighted at heights that are ")


def test_tables_without_a_loop_assume_their_sigma_and_say_so(compare):
    result = compare(*(f"from,to,dh_m,length_km\nA,B,{dh_m},2\n" for dh_m in (1, 0.99)), reference="A")
    assert result.points.select("movement_mm", "sigma_mm", "limit_mm").row(1) == approx((-10, 2, 3.92), abs=0.001)
    assert ("no-redundancy", None) in codes(result, "warning")
    assert "σ0 = 1 mm/√km is assumed" in result.findings.filter(code="no-redundancy")["message"][0]


def test_a_reference_that_one_epoch_lacks_is_named(compare):
    first = "from,to,dh_m,length_km\nA,B,1,1\n"
    result = compare(first + "B,C,1,1\n", first, reference="A,C")
    assert result.findings.filter(code="not-compared", severity="warning")["message"][0].endswith("the others: C.")


def test_the_four_real_epochs(field_data, run):
    files = sorted((field_data / "dini").glob("ctu_*"))
    done = run("compare", *files, "--reference", "F2,F4", "--json", "-o", "site.xlsx")
    document = json.loads(done.stdout)
    last = {point["point"]: point for point in document["points"]}
    by_instrument = [
        fieldbook.check(file).reduction.sights.filter(point="B05")["instrument_height_m"][0] for file in files
    ]
    assert last["B05"]["movement_mm"] == approx(1000 * (by_instrument[-1] - by_instrument[0]), abs=0.15)
    assert [name for name, point in last.items() if point["significant"]] == ["B03", "B04", "B05", "B06", "B07"]
    assert ([each["status"] for each in document["references"]], done.returncode) == (["stable"] * 2, 0)


def test_epochs_that_would_mislead_are_refused(write):
    first, second, third = (str(write(epoch(seed))) for seed in range(3))
    for epochs, told in (
        ([f"{first}@2024-01-01..2024-12-31", second], "only a project"),
        ([f"{first}@2024-01-01", f"{first}@2025-01-01"], "both have the run"),
        ([f"{first}@2025-01-01", f"{second}@2024-01-01", third], "out of order"),
    ):
        with pytest.raises(fieldbook.UsageError, match=told):
            fieldbook.compare(epochs)
