"""Each file is read back by the program's documented rules and adjusted densely. No such program was run."""

import json
import re
from xml.etree import ElementTree

import pytest
from pytest import approx

import fieldbook
from tests.networks import PUBLISHED, dense_adjustment, rows_of, table

GAMA = {"": "http://www.gnu.org/software/gama/gama-local"}
ODD_NAMES = ["69-2", "69_2", "69 2", "#7", "A" * 15 + "x", "A" * 15 + "y", "<Č&>"]


def data_rows(path):
    return [row.split() for row in path.read_text(encoding="utf-8").splitlines() if not row.startswith("#")]


def read_gama(path):
    root = ElementTree.parse(path).getroot()
    points = root.findall("network/points-observations/point", GAMA)
    sections = [
        (dh.get("from"), dh.get("to"), float(dh.get("val")), float(dh.get("stdev")) ** 2)
        for dh in root.iterfind(".//dh", GAMA)
    ]
    assert {point.get("id") for point in points} == {name for section in sections for name in section[:2]}
    given = zip(root.findall(".//coordinates/point", GAMA), root.findtext(".//cov-mat", "", GAMA).split(), strict=True)
    return (
        sections,
        {point.get("id"): float(point.get("z")) for point in points if point.get("fix") == "z"},
        {point.get("id"): (float(point.get("z")), float(variance)) for point, variance in given},
        {point.get("id"): float(point.get("z")) for point in points if point.get("adj") == "Z"},
    )


def read_starnet(path):
    rows = data_rows(path)
    assert all(re.fullmatch(r"[\w./]{1,15}-[\w./]{1,15}", row[1], re.ASCII) for row in rows if row[0] == "L")
    return (
        [(*row[1].split("-"), float(row[2]), (float(row[4]) * 1000) ** 2) for row in rows if row[0] == "L"],
        {row[1]: float(row[2]) for row in rows if row[0] == "E" and row[3] == "!"},
        {row[1]: (float(row[2]), (float(row[3]) * 1000) ** 2) for row in rows if row[0] == "E" and row[3] != "!"},
        {},
    )


def read_jag3d(path):
    def group(name):
        file = path.with_stem(f"{path.stem}-{name}")
        return data_rows(file) if file.exists() else []

    assert all(float(row[3]) < 1 for row in data_rows(path))
    return (
        [(start, end, float(dh), (float(sigma) * 1000) ** 2) for start, end, dh, sigma in data_rows(path)],
        {name: float(z) for name, z in group("reference")},
        {name: (float(z), (float(sigma) * 1000) ** 2) for name, z, sigma in group("stochastic")},
        {name: float(z) for name, z in group("datum")},
    )


READERS = {"gama": read_gama, "starnet": read_starnet, "jag3d": read_jag3d}


@pytest.mark.parametrize("to", READERS)
@pytest.mark.parametrize("network", ["baumann_fix", "krumm_dyn", "niemeier_free", "mikhail_7_4"])
@pytest.mark.slow
def test_the_written_network_adjusts_to_the_published_heights(tmp_path, to, network):
    folder, path = PUBLISHED / "textbook" / network, tmp_path / "net.txt"
    fieldbook.export(fieldbook.check(folder / "sections.csv"), path, to=to, control=folder / "control.csv")
    dense, expected = dense_adjustment(*READERS[to](path)), rows_of(folder / "expected.csv")
    # STAR*NET holds one point of a free network.
    holds_one = (to, network) == ("starnet", "niemeier_free")
    for row in expected:
        assert dense.heights[row["point"]] == approx(float(row["height_m"]), abs=0.06e-3)
        sigma_mm = 1000 * dense.sigma0 * dense.cofactors[row["point"]] ** 0.5
        assert holds_one or sigma_mm == approx(float(row["sigma_mm"]), abs=0.006)


@pytest.mark.parametrize(("to", "mapped"), [("gama", 0), ("starnet", 6), ("jag3d", 2)])
def test_names_that_a_program_cannot_hold_are_mapped_visibly_and_stay_apart(run, write, tmp_path, to, mapped):
    sections = write(table("from to dh_m length_km", [("O", name, n, 1) for n, name in enumerate(ODD_NAMES)]))
    done = run("export", sections, "--to", to, "-o", "net.txt", "--all")
    assert (done.returncode, done.stderr.count("name-mapped")) == (0, mapped)
    assert not mapped or 'does not allow the name "#7", so it is written as _7.' in " ".join(done.stderr.split())
    heights = dense_adjustment(*READERS[to](tmp_path / "net.txt")).heights
    assert sorted(heights.values()) == approx([0, *range(len(ODD_NAMES))], abs=1e-9)


def test_geojson_has_longitude_first_and_keeps_what_it_cannot_draw(run, write):
    sections = write("from,to,dh_m\nA,B,1\nB,C,2\n")
    points = write("point,latitude_deg,longitude_deg\nA,45.5,18.7\nB,45.6,18.8\n")
    done = run("export", sections, "--to", "geojson", "--points", points)
    geometries = [feature["geometry"] for feature in json.loads(done.stdout)["features"]]
    assert geometries[:2] == [{"type": "LineString", "coordinates": [[18.7, 45.5], [18.8, 45.6]]}, None]
    assert "No position is given for C. This point and its sections are not drawn." in " ".join(done.stderr.split())
    assert run("export", sections, "--to", "geojson").returncode == 2


def test_a_stated_sigma0_scales_sections_and_control_alike(write, tmp_path):
    result = fieldbook.check(write("from,to,dh_m,sigma_mm\nA,B,1,2\nB,C,1,2\n"))
    control = write("point,height_m,sigma_mm\nA,100,2\nC,102.010,2\n")
    fieldbook.export(result, tmp_path / "net.xml", to="gama", control=control, sigma0=3)
    assert dense_adjustment(*read_gama(tmp_path / "net.xml")).heights["A"] == approx(100.0025, abs=1e-7)
