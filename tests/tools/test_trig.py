import json
import math
import re

import pytest
from pytest import approx

import fieldbook
from fieldbook.model.tables.tools import TRIG_HEIGHTS, TRIG_SECTIONS, TRIG_SIGHTS, TRIG_TRAVERSES
from fieldbook.tools.trig.traverses import Settings, trig_levelling
from tests.networks import table
from tests.tables import assert_declared

RADIUS_M = 6_371_000
HEADER = "from to distance_m zenith_deg instrument_height_m target_height_m"
HEIGHTS = {"A": 100.0, "B": 112.0, "C": 111.0, "D": 104.0}


def zenith_deg(distance_m, rise_m, k=0.13):
    """On a sphere, from the level of the instrument to a target so much higher."""
    turn = distance_m / RADIUS_M
    across, up = (RADIUS_M + rise_m) * math.sin(turn), (RADIUS_M + rise_m) * math.cos(turn) - RADIUS_M
    return math.degrees(math.atan2(across, up) - k * turn / 2)


def both_ways(start, end, distance_m, error_m=0.0, apart_m=0.0):
    rise_m = HEIGHTS[end] - HEIGHTS[start] + error_m
    return [
        (start, end, distance_m, zenith_deg(distance_m, rise_m + 0.4 + apart_m / 2), 1.5, 1.9),
        (end, start, distance_m, zenith_deg(distance_m, -rise_m - 0.2 + apart_m / 2), 1.6, 1.4),
    ]


def traverse(error_m):
    return table(HEADER, [*both_ways("A", "B", 50, error_m), *both_ways("B", "C", 100), *both_ways("C", "D", 150)])


@pytest.fixture
def trig(write):
    def reduce(text, control=None, **settings):
        return trig_levelling([write(text)], control and write(control), Settings(**settings), None)

    return reduce


def test_a_long_one_way_sight_needs_curvature_and_refraction(trig):
    result = trig(table(HEADER, [("A", "B", 1500, zenith_deg(1500, 12.4), 1.5, 1.9)]))
    assert result.sections["dh_m"][0] == approx(12, abs=0.0002)
    assert result.findings["code"].to_list() == ["not-checked"]
    assert result.findings["message"][0].startswith("A → B was not checked: it was sighted in one direction only")


@pytest.mark.parametrize("control", [None, "point,height_m\nA,100\nD,104\n"])
def test_the_tables_are_as_declared(trig, control):
    result = trig(traverse(0.03), control)
    assert (result.traverses.height, result.heights.height) == ((1, 4) if control else (0, 0))
    assert_declared(result.sights, TRIG_SIGHTS)
    assert_declared(result.sections, TRIG_SECTIONS)
    assert_declared(result.traverses, TRIG_TRAVERSES)
    assert_declared(result.heights, TRIG_HEIGHTS)


def test_the_findings_give_the_figure_and_its_limit(trig):
    (misclosure,) = trig(traverse(0.06), "point,height_m\nA,100\nD,104\n").findings["message"]
    assert re.match(r"The traverse A → B → C → D has a misclosure of (60\.0|59\.9)\d mm, limit 48\.99 mm", misclosure)
    (apart,) = trig(
        table(HEADER, [("A", "B", 50, 90, 1.6, 1.5), ("B", "A", 50, 90, 1.5, 1.5)]), refraction_k=1
    ).findings["message"]
    assert apart.startswith("A → B: its sights differ by 100.00 mm, limit 20.00 mm. Check")


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("distance_m,zenith_deg,target_height_m", "75,60,1.5"),
        ("distance_m,zenith_deg,target_height_m", "75,300 00 00,1.5"),
        ("distance_m,zenith_gon,target_height_m", "75,66.666667,1.5"),
        ("slope_distance_m,zenith_deg,target_height_m", "86.60254,60,1.5"),
        ("upper_m,middle_m,lower_m,zenith_deg", "2,1.5,1,60"),
    ],
)
def test_every_form_of_one_sight(trig, columns, cells):
    """A metre between the stadia hairs at 30° gives ½·100·sin 60°."""
    sight = trig(f"from,to,instrument_height_m,{columns}\nA,B,1.5,{cells}\n", refraction_k=1).sights
    assert sight.select("distance_m", "dh_m").row(0) == approx((75, 43.30127), abs=1e-5)


def test_the_error_of_a_sight_by_hand(trig):
    """At 45°: cot z = 1, so M² = 0.04² + (100·2·6″)² + 2·0.01²."""
    result = trig(table(HEADER, [("A", "B", 100, 45, 1.5, 1.5), ("B", "A", 100, 135, 1.5, 1.5)]))
    assert (result.sights["sigma_mm"][0], result.sections["sigma_mm"][0]) == approx((42.82, 42.82 / 2**0.5), abs=0.01)


@pytest.mark.parametrize(("instrument", "limit_mm"), [("precise", 50), ("three-hairs", 75), ("diagram", 100)])
def test_the_two_directions_are_compared_with_table_ii(trig, instrument, limit_mm):
    for apart_mm, status in ((limit_mm - 2, "clean"), (limit_mm + 2, "failed")):
        rise_m = 100 * math.tan(math.radians(10))
        rows = [
            ("A", "B", 100, zenith_deg(100, rise_m), 1.5 + apart_mm / 1000, 1.5),
            ("B", "A", 100, zenith_deg(100, -rise_m), 1.5, 1.5),
        ]
        section = trig(table(HEADER, rows), instrument=instrument).sections.row(0, named=True)
        assert (section["limit_mm"], section["difference_mm"], section["status"]) == (
            approx(limit_mm, abs=0.01),
            approx(apart_mm, abs=0.3),
            status,
        )


@pytest.mark.parametrize(
    ("settings", "per_root_mm"),
    [
        ({}, 20),
        ({"trigonometric_control": True}, 50),
        ({"instrument": "three-hairs"}, 50),
        ({"instrument": "diagram"}, 100),
    ],
)
def test_the_traverse_limit_counts_both_directions(trig, settings, per_root_mm):
    result = trig(traverse(0.06), "point,height_m\nA,100\nD,104\n", **settings)
    row = result.traverses.row(0, named=True)
    assert (abs(row["misclosure_mm"]), row["limit_mm"]) == (approx(60, abs=0.1), approx(per_root_mm * 6**0.5))
    assert (result.heights.height, set(result.sections["status"])) == (
        (0, {"failed"}) if per_root_mm == 20 else (4, {"clean"})
    )


@pytest.mark.parametrize(("spread", "shares"), [("length", [50, 100, 150]), ("dh", [12.03, 1, 7]), ("error", None)])
def test_spreading(trig, spread, shares):
    result = trig(traverse(0.03), "point,height_m\nA,100\nD,104\n", spread=spread)
    shares = shares or result.sections["sigma_mm"].to_list()
    assert result.sections["correction_mm"].to_list() == approx(
        [-30 * share / sum(shares) for share in shares], abs=0.05
    )


def test_its_sections_join_levelled_ones_with_their_own_sigmas(run, write, tmp_path):
    done = run("trig", write(traverse(0.03)), "-o", "trig.csv")
    sigmas_mm = [row["sigma_mm"] for row in json.loads(run("trig", write(traverse(0.03)), "--json").stdout)["sections"]]
    inputs = [tmp_path / "trig.csv", write("from,to,dh_m,length_km\nA,D,4,4\n")]
    result = fieldbook.adjust(inputs, sigma0=0.5, equipment=write("scale_ppm = 0.001"))
    variances = [sigma**2 for sigma in sigmas_mm]
    assert result.sections["residual_mm"].to_list() == approx(
        [30 * v / (sum(variances) + 1) for v in (*(-v for v in variances), 1)], abs=0.05
    )
    assert (
        done.returncode,
        result.checked.sections["scale_mm"].count(),
        fieldbook.loops(inputs, spec="nvt").exit_status,
    ) == (0, 1, 0)


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("distance_m,zenith_deg,target_height_m", "75,3,1.5", "too steep"),
        ("distance_m,zenith_deg,target_height_m", "0,90,1.5", "above zero"),
        ("distance_m,zenith_deg,target_height_m", "75,90,150", "in metres"),
        ("distance_m,zenith_deg", "75,90", "target_height_m is empty"),
        ("distance_m,slope_distance_m,zenith_deg,target_height_m", "75,76,90,1", "Give one of distance_m"),
        ("upper_m,middle_m,lower_m,zenith_deg", "2,1.6,1,60", "not midway"),
    ],
)
def test_bad_rows(trig, columns, cells, cause):
    with pytest.raises(fieldbook.InputError, match=f":2: .*{cause}"):
        trig(f"from,to,instrument_height_m,{columns}\nA,B,1.5,{cells}\n")


def test_an_index_error_cancels_and_a_mistyped_distance_fails(trig):
    faces = [(*row[:3], z + 40 / 3600, *row[4:]) for row in both_ways("A", "B", 150) for z in (row[3], 360 - row[3])]
    assert trig(table(HEADER, faces)).sections.select("dh_m", "status").row(0) == (approx(12, abs=0.001), "clean")
    mistyped = trig(table(HEADER, [("A", "B", 1500, 90, 1.5, 1.5), ("B", "A", 150, 90.0117, 1.5, 1.5)]))
    assert "distances differ by 1350" in mistyped.findings["message"][0]
