import json
import math
from itertools import pairwise, permutations

import boule
import numpy as np
import pytest
from pytest import approx

import fieldbook
from fieldbook.geodesy import gravity
from fieldbook.geodesy.systems import OF_POTENTIAL, Constants
from fieldbook.inputs.points import read_points
from fieldbook.tools.height_conversion import convert_heights
from tests.builders import codes, gsi, line
from tests.networks import PUBLISHED, rows_of, table


def test_normal_gravity_agrees_with_boule():
    latitudes = np.linspace(-90, 90, 37)
    for height_m, within_mgal in ((0, 0.001), (1000, 0.02), (3000, 0.06)):
        heights_m = np.full(37, float(height_m))
        theirs_mgal = boule.GRS80.normal_gravity((None, latitudes, heights_m))
        assert gravity.at_height(latitudes, heights_m) * 1e5 == approx(theirs_mgal, abs=within_mgal)
    assert gravity.on_ellipsoid(43 + 52 / 60) == approx(9.805174, abs=5e-7)
    assert gravity.crust_gradient(43 + 52 / 60, 2670) == approx(-8.468375e-7, abs=1e-12)


def test_the_geopotential_numbers_of_kopar_and_bakar(run, write):
    gauges = write(
        "point,height_m,latitude_deg,gravity_ms2\nKopar,1.88260,45.55,9.8065702\nBakar,2.66010,45.3,9.8060137\n"
    )
    heights = json.loads(run("heights", gauges, "--from", "orthometric", "--to", "geopotential", "--json").stdout)[
        "heights"
    ]
    assert [row["geopotential_gpu"] for row in heights] == approx([1.846185, 2.608498], abs=5e-7)


@pytest.mark.parametrize("k", ["croatia", None])
def test_the_twenty_corrections_of_nv001(write, k):
    """The paper gives the steps in latitude, and the line lies at about 45°20′."""
    rows = rows_of(PUBLISHED / "nvt2" / "nv001-normal-orthometric.csv")
    latitudes = 45.35 + np.cumsum([0, *(float(row["dlat_arcsec"]) for row in rows)]) / 3600
    points = table("point latitude_deg", zip([rows[0]["from"], *(row["to"] for row in rows)], latitudes, strict=True))
    result = fieldbook.check(PUBLISHED / "nvt2" / "nv001-normal-orthometric.csv")
    options = {"points": write(points), "control": write("point,height_m\nBP82,4.8377\n"), "k": k}
    corrections_mm = fieldbook.export(result, height_system="normal-orthometric", **options)["system_correction_mm"]
    assert corrections_mm.to_list() == approx([1000 * float(row["published_correction_m"]) for row in rows], abs=0.001)
    assert corrections_mm.sum() == approx(0.16, abs=0.005)


@pytest.mark.parametrize("column", ["gravity_mgal", "free_air_anomaly_mgal"])
@pytest.mark.parametrize(("source", "target"), list(permutations(OF_POTENTIAL, 2)))
def test_every_conversion_goes_there_and_back(write, source, target, column):
    given = {"sea": 0.0, "low": -410.2, "hill": 612.345678, "peak": 4807.5}
    sites = [(name, 46, 2500, 60 + (980_710 - 0.3 * m if column == "gravity_mgal" else 0)) for name, m in given.items()]
    points = write(table(f"point latitude_deg density_kgm3 {column}", sites))
    there = convert_heights(write(table("point height_m", given.items())), source, target, points, Constants(), None)[1]
    back = convert_heights(write(there.write_csv()), None, source, points, Constants(), None)[1]
    assert abs(there["height_m"][3] - 4807.5) > 0.1
    assert back["height_m"].to_list() == approx(list(given.values()), abs=1e-6)


def test_normal_and_orthometric_heights_by_the_textbook_formulas(write):
    site = write("point,geopotential_gpu,latitude_deg,gravity_ms2\nP,980,43 52,9.803\n")
    normal_m, helmert_m = (
        convert_heights(site, None, to, None, Constants(), None)[1]["height_m"][0] for to in ("normal", "orthometric")
    )
    along_plumb_line = (
        boule.GRS80.normal_gravity((None, np.full(101, 43 + 52 / 60), np.linspace(0, normal_m, 101))) / 1e5
    )
    assert normal_m == approx(9800 / along_plumb_line.mean(), abs=3e-5)
    assert helmert_m == approx(9800 / (9.803 + 8.468375e-7 / 2 * helmert_m), abs=1e-7)


class Mountain:
    """A simulated loop over a ridge and back along the valley, in a field whose potential is known exactly."""

    def __init__(self, count=120):
        self.names = [f"P{n}" for n in range(count)]
        turns = np.linspace(0, 1, count * 200 + 1)
        north_m = 12_000 * (1 - np.cos(2 * np.pi * turns))
        up_m = 300 + 1500 * np.sin(2 * np.pi * turns).clip(0) ** 2 * (1 + 0.8 * np.cos(2 * np.pi * turns))
        latitudes = 45 + north_m / 111_200
        base = gravity.on_ellipsoid(latitudes) + 60e-5 * north_m / 24_000
        potentials, gravities = base * up_m - 1.543e-6 * up_m**2, base - 3.086e-6 * up_m
        levelled_m = np.concatenate([[0], np.cumsum(2 * np.diff(potentials) / (gravities[1:] + gravities[:-1]))])[::200]
        self.potentials, self.latitudes, self.gravities = (each[:-1:200] for each in (potentials, latitudes, gravities))
        ends = pairwise([*self.names, "P0"])
        self.sections = table(
            "from to dh_m length_km", [(*pair, dh, 0.6) for pair, dh in zip(ends, np.diff(levelled_m), strict=True)]
        )

    def points(self, every=1):
        return table(
            "point latitude_deg gravity_ms2",
            list(zip(self.names, self.latitudes, self.gravities, strict=True))[::every],
        )


@pytest.mark.slow
def test_a_mountain_loop_closes_only_in_geopotential_numbers(write):
    loop = Mountain()
    sections, points = write(loop.sections), write(loop.points())
    misses_mm = {
        system: abs(fieldbook.loops(sections, height_system=system, points=points).loops["misclosure_mm"][0])
        for system in ("levelled", "normal-orthometric", *OF_POTENTIAL)
    }
    assert misses_mm["levelled"] > misses_mm["normal-orthometric"] > 20
    assert max(misses_mm[system] for system in OF_POTENTIAL) < 0.1


@pytest.mark.parametrize("system", OF_POTENTIAL)
def test_adjusted_heights_are_the_true_potentials_converted(write, system):
    loop = Mountain()
    points, true_gpu = write(loop.points()), loop.potentials / 10
    control = write(table("point geopotential_gpu", [("P0", true_gpu[0]), ("P20", true_gpu[20])]))
    result = fieldbook.adjust(write(loop.sections), control=control, height_system=system, points=points)
    assert result.heights["geopotential_gpu"].to_list() == approx(true_gpu, abs=1e-4)
    truth = write(table("point geopotential_gpu", zip(loop.names, true_gpu, strict=True)))
    converted = convert_heights(truth, None, system, points, Constants(), None)[1]["height_m"]
    assert (result.heights["height_m"].to_list(), result.exit_status) == (approx(converted.to_list(), abs=1e-4), 0)


def test_a_lacking_point_is_named_or_interpolated(write):
    loop = Mountain()
    options = {
        "height_system": "geopotential",
        "points": write(loop.points(every=2)),
        "control": write("point,height_m\nP0,294\n"),
    }
    with pytest.raises(fieldbook.InputError, match="no gravity for P1, P3, "):
        fieldbook.adjust(write(loop.sections), **options)
    result = fieldbook.adjust(write(loop.sections), interpolate=True, **options)
    assert result.heights["height_m"].to_list() == approx((loop.potentials - loop.potentials[0]) / 10 + 294, abs=0.001)
    assert [code for code, _ in codes(result, "warning")] == ["interpolated", "unit-assumed"]
    interpolated, assumed = result.findings.filter(severity="warning")["message"]
    assert ("for P1, P3, " in interpolated, "--control-system" in assumed) == (True, True)


def test_anomalies_and_ground_gravity_give_what_gravity_at_the_mark_gives(write):
    heights_m, anomaly_mgal, sections = {"A": 200.0, "B": 1200.0}, 40, write("from,to,dh_m\nA,B,1000\n")
    at_mark = {name: float(boule.GRS80.normal_gravity((None, 45, m))) + anomaly_mgal for name, m in heights_m.items()}
    forms = [
        table("point latitude_deg gravity_mgal", [(name, 45, g) for name, g in at_mark.items()]),
        table(
            "point latitude_deg gravity_mgal mark_above_ground_m", [(n, 45, g + 3.086, 10) for n, g in at_mark.items()]
        ),
        table("point latitude_deg free_air_anomaly_mgal", [(name, 45, anomaly_mgal) for name in at_mark]),
    ]
    for points in forms:
        result = fieldbook.adjust(
            sections, control=write("point,height_m\nA,200\n"), height_system="normal", points=write(points)
        )
        # Equation (2.29) of Bilajbegović and Mulić.
        assert result.heights["height_m"][1] == approx(1200 + 1000 * anomaly_mgal / 980_400, abs=1e-4)


@pytest.mark.slow
def test_an_export_names_its_system_and_is_not_corrected_again(write, tmp_path):
    loop, path = Mountain(), tmp_path / "normal.csv"
    options = {"control": write("point,height_m\nP0,300\n"), "height_system": "normal", "points": write(loop.points())}
    fieldbook.export(fieldbook.check(sections := write(loop.sections)), path, **options)
    direct, again = (fieldbook.adjust(each, **options).heights["height_m"].to_list() for each in (sections, path))
    assert again == approx(direct, abs=1e-7)
    with pytest.raises(fieldbook.UsageError, match="hold normal differences"):
        fieldbook.adjust(path)


def test_a_dynamic_export_read_back_asks_for_its_g0(write):
    def notes(**options):
        table = write("from,to,dh_m,height_system\nA,B,1,dynamic\n")
        return " ".join(fieldbook.adjust(table, height_system="dynamic", **options).findings["message"])

    assert "--g0-ms2" in notes()
    assert "--g0-ms2" not in notes(g0_ms2=9.8)


def test_true_heights_need_to_know_the_level(write):
    loop = Mountain()
    with pytest.raises(fieldbook.UsageError, match="how high the network lies"):
        fieldbook.adjust(write(loop.sections), height_system="normal", points=write(loop.points()))


def test_turning_points_are_in_the_system_too(write):
    options = {"points": write("point,gravity_ms2\nA,9.8\nB,9.8\n"), "control": write("point,height_m\nA,0\n")}
    result = fieldbook.adjust(write(gsi(line("A 1 B", [2.0, -2.0]))), height_system="geopotential", **options)
    assert result.details["height_m"].to_list() == approx([1.96])


@pytest.mark.parametrize(
    "text",
    ["-45.5125", "−45,5125", "-45 30 45", "45°30'45\"S", "S 45° 30′ 45″", "-45:30:45.0", "45 30.75 S", "-45-30-45"],
)
def test_latitudes_as_people_write_them(write, text):
    assert read_points(write(table("point latitude_deg", [("A", text)])), None).rows["latitude_deg"][0] == approx(
        -45.5125
    )


@pytest.mark.parametrize(
    ("columns", "cells", "told"),
    [
        ("latitude_deg", "45 72 10", "not an angle"),
        ("latitude_deg", "5040123", "northing"),
        ("gravity_ms2", "980657.02", "gravity_mgal"),
        ("gravity_mgal", "980.657", "outside 975000"),
        ("density_kgm3", "2.67", "2670"),
        ("latitude_deg,gravity_ms2", f"{math.radians(45)},9.806", "mGal from normal gravity"),
    ],
)
def test_implausible_values_are_refused(write, columns, cells, told):
    with pytest.raises(fieldbook.InputError, match=f":2: .*{told}"):
        convert_heights(
            write(f"point,height_m,{columns}\nA,10,{cells}\n"), "orthometric", "normal", None, Constants(), None
        )


def test_a_point_alone_has_no_levelled_height(run, write):
    assert run("heights", write("point,height_m\nA,1\n"), "--from", "levelled", "--to", "normal").returncode == 2


def test_metres_are_never_silently_taken_for_geopotential_numbers(write):
    sections, points = write("from,to,dh_m\nA,B,1\n"), write("point,gravity_ms2\nA,9.8\nB,9.8\n")

    def start(control, system="geopotential"):
        return fieldbook.adjust(sections, control=write(control), height_system=system, points=points).heights[
            "height_m"
        ][0]

    assert start("point,height_m,geopotential_gpu\nA,400,392\n") == approx(392)
    assert start("point,height_m,geopotential_gpu,height_system\nA,400,392,dynamic\n", "dynamic") == approx(
        3920 / 9.8061992
    )
    with pytest.raises(fieldbook.UsageError, match="levelled metres"):
        start("point,height_m,height_system\nA,400,levelled\n")
    with pytest.raises(fieldbook.InputError, match="not heights in metres"):
        start("point,geopotential_gpu\nA,392\n", "levelled")
    unused = fieldbook.adjust(sections, points=points).findings.filter(code="not-corrected", severity="warning")
    assert "--height-system" in unused["message"][0]


def test_a_table_made_with_another_g0_is_refused(write):
    table = write("point,height_m,geopotential_gpu,latitude_deg\nA,400,391.2,45\n")
    with pytest.raises(fieldbook.InputError, match="another G0"):
        convert_heights(table, "dynamic", "normal", None, Constants(), None)


def test_a_loop_of_anomalies_and_measured_gravity_needs_a_height(write):
    points = write("point,latitude_deg,gravity_mgal,free_air_anomaly_mgal\nA,45,980500,\nB,45,,60\n")
    with pytest.raises(fieldbook.UsageError, match="how high"):
        fieldbook.loops(write("from,to,dh_m\nA,B,1\nB,A,-1\n"), height_system="dynamic", points=points)
