import json

import pytest
from pytest import approx

import fieldbook
from tests.conftest import SAMPLES
from tests.networks import PUBLISHED, rows_of

NVT2, NVT2_CONTROL = SAMPLES / "nvt2-sections.csv", SAMPLES / "nvt2-control.csv"
FILATOV = PUBLISHED / "filatov"


def assert_heights(found, expected_file, height_m, sigma_mm):
    found = {row["point"]: row for row in found}
    for row in rows_of(expected_file):
        assert found[row["point"]]["height_m"] == approx(float(row["height_m"]), abs=height_m)
        assert found[row["point"]]["sigma_mm"] == approx(float(row["sigma_mm"]), abs=sigma_mm)


def test_the_fifteen_loops_of_the_ii_nvt_are_found_unaided(run):
    document = json.loads(run("loops", NVT2, "--json").stdout)
    found = {frozenset(loop["points"]): loop for loop in document["loops"]}
    expected = rows_of(PUBLISHED / "nvt2" / "expected-loops.csv")
    assert len(found) == len(expected) == 15
    for row in expected:
        points = row["points"].split()
        loop = found[frozenset(points)]
        same_way = loop["points"][loop["points"].index(points[0]) + 1] == points[1]
        assert loop["misclosure_mm"] == approx(float(row["misclosure_mm"]) * (1 if same_way else -1), abs=0.005)
        assert loop["length_km"] == approx(float(row["length_km"]))
    accuracy = document["accuracy"]
    assert (accuracy["m_prime"], accuracy["m_double_prime"]) == approx((1.396, 1.468), abs=0.0005)
    assert accuracy["probable_error"] == approx(1.396 * 2 / 3, abs=0.0005)


@pytest.mark.parametrize("method", ["direct", "successive"])
def test_the_heights_of_the_ii_nvt(run, method):
    done = run("adjust", NVT2, "--control", NVT2_CONTROL, "--method", method, "--json")
    document = json.loads(done.stdout)
    assert_heights(document["heights"], PUBLISHED / "nvt2" / "expected-heights.csv", 0.0051e-3, 0.0051)
    assert (document["redundancy"], document["sigma0"]) == (19, approx(1.868, abs=0.0005))
    assert (document["suspects"], done.returncode) == ([], 0)


@pytest.mark.parametrize("folder", sorted((PUBLISHED / "textbook").iterdir()), ids=lambda folder: folder.name)
def test_textbook_networks(folder):
    result = fieldbook.adjust(folder / "sections.csv", control=folder / "control.csv")
    assert_heights(result.heights.to_dicts(), folder / "expected.csv", 0.06e-3, 0.006)
    assert result.exit_status == 0


def test_filatovs_heights_and_his_approximations():
    result = fieldbook.adjust(
        FILATOV / "heights-sections.csv", control=FILATOV / "heights-control.csv", method="successive"
    )
    heights = dict(result.heights.select("point", "height_m").rows())
    assert [heights[name] for name in ("I", "II", "III")] == approx([121.8149, 124.6630, 126.3330], abs=5e-5)
    first, second = (result.iterations.filter(approximation=n) for n in (1, 2))
    assert first["value"].unique(maintain_order=True).to_list() == approx([121.816, 124.672, 126.324])
    assert second.filter(junction="I")["by_line"].sort().to_list() == approx([121.788, 121.816, 121.837])
    assert second["value"].unique(maintain_order=True).to_list() == approx([121.815, 124.660, 126.332], abs=0.001)


@pytest.mark.parametrize("method", ["direct", "successive"])
def test_filatovs_traverse_network(run, method):
    tables = (FILATOV / "bearings-lines.csv", FILATOV / "ordinates-sections.csv")
    control = ("--control", FILATOV / "bearings-control.csv", "--control", FILATOV / "ordinates-control.csv")
    document = json.loads(run("traverse", *tables, *control, "--method", method, "--json").stdout)
    bearings = [row["bearing_deg"] * 60 for row in document["bearings"]["points"] if row["given_deg"] is None]
    assert bearings == approx([101 * 60 + 33.356, 222 * 60 + 46.380, 347 * 60 + 33.245], abs=0.0005)
    assert document["bearings"]["sigma0"] == approx(0.598, abs=0.0005)
    ordinates = [row["y_m"] for row in document["y"]["points"] if row["given_m"] is None]
    assert (ordinates, document["x"]) == (approx([88479.313, 89719.660, 88738.810], abs=0.0005), None)
    assert "101°33.36′" in run("traverse", *tables, *control, "--method", method).stdout


def test_bearings_on_either_side_of_north(run, write):
    lines = write("from,to,left_angle_sum_deg,left_angle_sum_min,angles\nA,I,349,59,2\nB,I,370,1,2\n")
    control = write("point,bearing_deg\nA,10\nB,350\n")
    bearings = json.loads(run("traverse", lines, "--control", control, "--json").stdout)["bearings"]
    assert [row["residual_min"] for row in bearings["lines"]] == approx([1, -1])
    assert (bearings["points"][1]["bearing_deg"] + 180) % 360 == approx(180)


def test_a_traverse_past_its_tolerance_and_control_that_is_not_met(run, write):
    lines = write("from,to,dy_m,tolerance_m\nA,J,100,0.1\nB,J,-100.5,0.1\n")
    done = run("traverse", lines, "--control", write("point,y_m\nA,0\nB,200\nc,5\n"), "--json")
    found = [finding["code"] for finding in json.loads(done.stdout)["findings"]]
    assert (done.returncode, found) == (1, ["control-unused", "suspect", "suspect"])


def test_a_traverse_that_lacks_one_of_its_two_differences_is_refused(run, write):
    lines = write("from,to,dy_m,dx_m,weight\nA,J,100,50,1\nB,J,,-50,1\n")
    done = run("traverse", lines, "--control", write("point,y_m,x_m\nA,0,0\nB,200,100\n"))
    assert (done.returncode, ":3: dy_m is empty" in done.stderr) == (3, True)
