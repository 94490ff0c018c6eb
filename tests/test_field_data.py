"""Real instrument files, read in place. The expected values came with them."""

import csv
import json

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes

BME_SECTIONS = {
    ("G", "F"): (-0.467030, 0.110, -0.120, 0.110),
    ("G", "E"): (0.800540, -0.190, 0.080, 0.050),
    ("E", "F"): (-1.267752, 0.225, -0.115, -0.185),
    ("G", "U"): (0.337962, 0.565, -0.125, -0.205),
    ("H", "B"): (-0.449475, -0.070, -0.090, 0.030),
}


@pytest.fixture(scope="module")
def results(field_data):
    paths = [path for maker in ("leica", "dini") for path in (field_data / maker).iterdir()]
    return {path.name: fieldbook.check(path) for path in paths}


def test_every_line_is_reproduced(field_data, results):
    with (field_data / "expected-lines.csv").open(newline="") as stream:
        expected = list(csv.DictReader(stream))
    found = {(name, row["row"]): row for name, result in results.items() for row in result.lines.to_dicts()}
    assert set(found) == {(row["file"], int(row["row"])) for row in expected}
    for row in expected:
        ours = found[row["file"], int(row["row"])]
        assert (ours["from"], ours["to"], ours["stations"]) == (row["from"], row["to"], int(row["stations"]))
        assert ours["dh_m"] == approx(float(row["dh_m"]), abs=0.006e-3)
        assert ours["length_m"] == approx(float(row["length_m"]), abs=0.001)


def test_files_that_agree_with_their_instrument_raise_no_integrity_error(results):
    errors = {name: codes(result) for name, result in results.items() if codes(result) and name != "bme_test.gsi"}
    # Two loops miss by 11 mm in 162 m and 38.5 mm in 1.3 km, by the instruments' own sums.
    # In KOL0708, the name R1 stands for two marks.
    assert errors == {
        "gortalik_KOL0708.GSI": [("name-clash", 188)],
        "nivtropy_Example_Trimble_Dini_File.txt": [("loop-misclosure", 48)],
        "nivtropy_PUSH0809.DAT": [("loop-misclosure", 238)],
    }


def test_wrongly_typed_nominal_heights_are_warnings(results):
    assert ("nominal-height", 139) in codes(results["nivtropy_251219.DAT"], "warning")
    assert ("nominal-height", 562) in codes(results["traverce_080625.DAT"], "warning")


def test_all_valid_intermediate_sights_get_heights(results):
    assert results["traverce_080625.DAT"].sights["status"].to_list() == ["clean"] * 353


def test_lines_that_end_on_a_running_number_are_not_joined(field_data):
    sections = fieldbook.check(sorted((field_data / "leica").glob("lima_*"))).sections
    assert sections["status"].to_list() == ["incomplete"] * 4


def test_bme_gives_its_five_sections_and_three_faults(field_data, run):
    done = run("check", field_data / "leica" / "bme_test.gsi", "--json")
    document = json.loads(done.stdout)
    sections = {(section["from"], section["to"]): section for section in document["sections"]}
    for ends, (dh_m, *rhos_mm) in BME_SECTIONS.items():
        assert sections[ends]["dh_m"] == approx(dh_m, abs=1e-6)
        assert [sections[ends][f"rho{n}_mm"] for n in (1, 2, 3)] == approx(rhos_mm, abs=5e-4)
    assert {ends for ends, section in sections.items() if section["status"] != "clean"} == {
        ("G", "U"),
        ("R", "M"),
        ("I", "N"),
    }
    errors = [(finding["code"], finding["row"]) for finding in document["findings"] if finding["severity"] == "error"]
    assert errors == [("height-mismatch", 256), ("missing-records", 530), ("height-mismatch", 534), ("rho1", 815)]
    assert done.returncode == 1


def test_bme_export_leaves_out_the_faulty_sections(field_data, run):
    done = run("export", field_data / "leica" / "bme_test.gsi", "--to", "csv")
    exported = {frozenset((row["from"], row["to"])) for row in csv.DictReader(done.stdout.splitlines())}
    assert len(exported) == 23
    assert not exported & {frozenset("RM"), frozenset("IN"), frozenset("GU")}
    assert "R → M  failed" in done.stderr
    assert "I → N  failed" in done.stderr


def test_danish_runs(field_data):
    result = fieldbook.check(field_data / "other" / "danish-runs.csv")
    assert (result.runs.height, result.sections.height, result.accuracy.sections) == (163, 65, 55)
    assert result.accuracy.m1 == approx(0.465, abs=0.0005)
    # Row 111 starts at 09006, but its 8.001 m over 138 m is the section from 09043, 2.6 m lower.
    assert codes(result) == [("name-clash", 111)]
    assert result.sections.filter(status="clean").height == 64
    twice = result.sections.filter(runs=2)
    assert (twice["rho1_mm"].abs() / twice["length_km"].sqrt()).max() == approx(1.95, abs=0.005)


def test_the_sokkia_file_gives_its_two_closures_and_its_misnamed_point(field_data, write):
    path = field_data / "other" / "AZM020420.csv"
    result = fieldbook.check(path)
    assert result.lines["dh_m"].to_list() == approx([0.0017, 0.0001])
    assert codes(result) == [("names-do-not-chain", 36)]
    assert all(name in result.findings["message"][0] for name in ("0019", "0020"))
    mended = fieldbook.check(path, close_loops=True, edits=write('rename 0020 0019 --reason "one point"'))
    assert (mended.loops["misclosure_mm"].to_list(), mended.exit_status) == (approx([1.7, 0.1]), 0)


def test_the_fixed_width_file_closes_as_its_readings_do(field_data):
    result = fieldbook.check(field_data / "other" / "CRDUDO-TRAMO2.L")
    assert result.lines.select("method", "stations").row(0) == ("BBFF", 16)
    assert (result.loops["misclosure_mm"][0], result.lines["length_m"][0]) == approx((-0.35, 1397.28), abs=0.005)
    assert result.exit_status == 0


def test_the_lima_loops_can_be_declared_closed(field_data):
    loops = fieldbook.check(sorted((field_data / "leica").glob("lima_*")), close_loops=True).loops
    assert loops["misclosure_mm"].sort().to_list() == approx([-0.14, -0.11, -0.10, 0.12])
