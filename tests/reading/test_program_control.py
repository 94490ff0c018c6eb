"""The control and the weights of other programs' inputs, from the file to the heights."""

from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from tests.networks import PUBLISHED, rows_of
from tests.reading.test_programs import gama

CASES = Path(__file__).parent / "cases"
slow = pytest.mark.slow


def heights(result, column="height_m"):
    return dict(result.points.select("point", column).iter_rows())


def codes(result, *severities):
    found = result.findings.select("code", "severity").iter_rows()
    return sorted(code for code, severity in found if severity in (severities or ("error", "warning")))


def day(height_m, end="B", start="A"):
    return f".UNITS METERS\nE {start} {height_m} !\nL {start}-{end} 1.000 500\nL {end}-{start} -1.001 500\n"


def test_cosa_gives_three_sections_and_its_control():
    result = fieldbook.adjust(CASES / "tables" / "cosa.in1")
    # The loop misses by −0.54 mm in 2.57 km.
    assert heights(result) == approx(
        {"BM1": 100, "P1": 101.23456 + 0.00054 * 0.85 / 2.57, "P2": 100.735 - 0.00054 * 1.1 / 2.57}, abs=1e-9
    )
    assert (result.sections.height, codes(result)) == (3, [])


@slow
def test_stroner_gives_the_result_of_gama(field_data):
    result = fieldbook.adjust(field_data / "other" / "stroner-levelling-a.gkf")
    found = {row["point"]: row for row in result.heights.to_dicts()}
    for row in rows_of(field_data.parent / "reference" / "textbook" / "stroner_a" / "expected.csv"):
        assert found[row["point"]]["height_m"] == approx(float(row["height_m"]), abs=1e-7)
        assert found[row["point"]]["sigma_prior_mm"] == approx(float(row["sigma_prior_mm"]), abs=1e-5)
    assert codes(result) == []


@slow
def test_the_camp_gives_the_result_of_starnet(field_data):
    result = fieldbook.adjust(field_data / "other" / "starnet-camp.dat", sigma0=1.5)
    assert (result.redundancy, result.global_test.ratio) == (49, approx(0.905, abs=0.0005))
    found = {row["point"]: row for row in result.heights.to_dicts()}
    for row in rows_of(field_data / "other" / "starnet-camp-expected.csv"):
        assert found[row["point"]]["height_m"] == approx(float(row["height_m"]), abs=0.00005)
        assert found[row["point"]]["sigma_prior_mm"] == approx(float(row["sigma_prior_mm"]), abs=0.0005)
    assert result.exit_status == 0


@slow
@pytest.mark.parametrize("to", ["gama", "starnet"])
@pytest.mark.parametrize("name", ["baumann_fix", "krumm_dyn", "niemeier_free", "mittermayer_free", "mikhail_7_4"])
def test_our_exports_read_back_to_the_published_heights(tmp_path, to, name):
    folder, path = PUBLISHED / "textbook" / name, tmp_path / "net.txt"
    fieldbook.export(fieldbook.check(folder / "sections.csv"), path, to=to, control=folder / "control.csv")
    result = fieldbook.adjust(path)
    for row in rows_of(folder / "expected.csv"):
        assert heights(result)[row["point"]] == approx(float(row["height_m"]), abs=0.06e-3)
    first = fieldbook.adjust(folder / "sections.csv", control=folder / "control.csv")
    assert heights(result) == approx(heights(first), abs=1e-6)
    assert set(codes(result)) <= set(codes(first))


@slow
@pytest.mark.parametrize("to", ["gama", "starnet"])
def test_an_exported_part_without_control_stays_local(write, tmp_path, to):
    checked = fieldbook.check(write("from,to,dh_m,length_km\nA,B,1,1\nC,D,2,1\n"), fix="A=100")
    fieldbook.export(checked, tmp_path / "net.txt", to=to)
    assert "local-heights" in codes(fieldbook.check(tmp_path / "net.txt"))


MIXED = '<dh from="A" to="B" val="1.000" dist="4"/>\n<dh from="A" to="B" val="1.005" stdev="2"/>'


def test_sigma_apr_weighs_lengths_against_standard_deviations(write):
    result = fieldbook.adjust(write(gama(MIXED)))
    assert heights(result)["B"] == approx(101.004, abs=1e-9)  # variances of 16 and 4
    assert (result.global_test.sigma0_prior, result.global_test.prior_is_stated) == (2, True)


@slow
def test_the_users_sigma0_outranks_the_files_and_each_file_keeps_its_own(write):
    assert heights(fieldbook.adjust(write(gama(MIXED)), sigma0=1))["B"] == approx(101.0025, abs=1e-9)
    files = [
        write(gama(f'<dh from="A" to="B" val="{dh_m}" dist="4"/>', parameters=f'<parameters sigma-apr="{sigma0}"/>'))
        for dh_m, sigma0 in ((1.000, 2), (1.005, 1))
    ]
    assert heights(fieldbook.adjust(files))["B"] == approx(101.004, abs=1e-9)
    assert heights(fieldbook.adjust(files, weights="length"))["B"] == approx(101.0025, abs=1e-9)
    assert heights(fieldbook.adjust(files[0], weights="sigma"), "sigma_mm")["B"] == approx(4)


@slow
def test_starnet_says_when_the_heights_rest_on_an_assumed_sigma0(write):
    path = write(day(100) + "L A-B 1.002 500 0.001\n")
    assert "weights-unknown" in codes(fieldbook.adjust(path), "note")
    assert "weights-unknown" not in codes(fieldbook.adjust(path, sigma0=1.5), "note")


@slow
def test_two_suspects_within_the_stated_accuracy_are_no_error(write):
    quiet = [f"L P{n}-P{n + 1} {1 + way * 0.0002:.4f} 400" for n in range(12) for way in (1, -1, 0.5, -0.5)]
    # With σ0 = 1.5, the largest standardised residual is under 3. Without the other rows, each precise row is far off.
    rows = ["L A-P0 1.0023 400 0.0004", "L A-P0 1.0026 400 0.0004", *["L A-P0 1.0000 400"] * 4]
    path = write([".UNITS METERS", "E A 100 !", *quiet, *rows])
    for sigma0, severity in ((1.5, "warning"), (0.3, "error")):
        assert set(fieldbook.adjust(path, sigma0=sigma0).findings.filter(code="suspect")["severity"]) == {severity}


@slow
def test_the_user_outranks_the_file(write):
    for options in ({"fix": "A=50"}, {"control": write("point,height_m\nA,50\n")}):
        result = fieldbook.adjust(write(day(100)), **options)
        assert (heights(result)["B"], codes(result)) == (approx(51.0005), [])
        assert "control-replaced" in codes(result, "note")


@slow
def test_files_that_disagree_hold_nothing_in_any_order(write):
    files = [write(day(100), "one.dat"), write(day(100.002, "C"), "two.dat")]
    for order in (files, files[::-1]):
        result = fieldbook.check(order)
        assert (codes(result), result.reduction.control.height) == (["control-conflict"], 0)
        assert "differ by 2.00 mm" in result.findings["message"][0]
    assert codes(fieldbook.check(files, fix="A=100")) == []
    assert codes(fieldbook.check([files[0], write(day(100.00004, "C"))])) == []
    for edit in ("exclude --file two.dat", "exclude --run two.dat:2"):
        result = fieldbook.adjust(files, edits=write(f"{edit} --reason old"))
        assert (heights(result)["A"], codes(result)) == (100, [])


@slow
def test_a_rename_reaches_the_control(write):
    result = fieldbook.adjust(write(day(100)), edits=write("rename A BM1 --reason x"))
    assert (heights(result), codes(result)) == (approx({"BM1": 100, "B": 101.0005}), [])
    result = fieldbook.adjust(write(day(100).replace("E A", "E a")), edits=write("rename a A --reason x"))
    assert (heights(result)["A"], codes(result)) == (100, [])


@slow
def test_a_file_of_control_alone_serves_other_files(write):
    control, table = write(".UNITS METERS\nE A 100 !\n"), write("from,to,dh_m,length_km\nA,B,1,1\nB,A,-1,1\n")
    result = fieldbook.adjust([control, table])
    assert (heights(result)["B"], codes(result)) == (approx(101), [])
    assert fieldbook.check(control).exit_status == 3


@slow
def test_a_project_keeps_the_control_and_the_sigma0_of_its_files(run, write, tmp_path):
    assert run("import", "--project", "job.fieldbook", write(gama(MIXED), "one.xml")).returncode == 0
    assert run("import", "--project", "job.fieldbook", write(day(20, "D", "C"), "two.dat")).returncode == 0
    result = fieldbook.adjust(tmp_path / "job.fieldbook")
    assert heights(result) == approx({"A": 100, "B": 101.004, "C": 20, "D": 21.0005}, abs=1e-9)
    assert run("import", "--project", "job.fieldbook", write(day(21, "E", "C"), "three.dat")).returncode == 1
    assert run("edit", "job.fieldbook", "exclude", "--file", "two.dat", "--reason", "old").returncode == 0
    assert heights(fieldbook.adjust(tmp_path / "job.fieldbook"))["E"] == approx(22.0005)


@slow
def test_compare_holds_no_point_that_a_file_fixes(write):
    def epoch(sunk_m):
        rows = [f"L A-B {1 + sunk_m} 500", "L B-C 1 500", "L C-D 1 500", f"L D-A {-3.0002 - sunk_m} 500"]
        return write([".UNITS METERS", "E A 100 !", "E B 101 !", *rows])

    points = fieldbook.compare([epoch(0), epoch(0.02)], reference="B,C,D", sigma0=1).points
    assert dict(points.select("point", "movement_mm").iter_rows())["A"] == approx(-20, abs=0.01)
