import shutil
import subprocess

import openpyxl
import pytest
from pytest import approx

from tests.builders import gsi, line, measured_line
from tests.conftest import SAMPLES
from tests.networks import table


def values_of(path, formulas=False):
    workbook = openpyxl.load_workbook(path, data_only=not formulas)
    return {
        (sheet.title, cell.coordinate): cell.value
        for sheet in workbook
        for row in sheet
        for cell in row
        if cell.value is not None
    }


@pytest.fixture
def recalculated(tmp_path):
    """The values that LibreOffice gives the formulas, once every stored value has been taken out."""
    program = shutil.which("soffice") or shutil.which("libreoffice")
    if program is None:
        pytest.skip("the workbooks are recalculated by LibreOffice, which is not on the PATH")

    def recalculate(path):
        openpyxl.load_workbook(path).save(tmp_path / "bare.xlsx")
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = [
            program,
            profile,
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            tmp_path / "out",
            tmp_path / "bare.xlsx",
        ]
        subprocess.run(command, check=True, capture_output=True)
        return values_of(tmp_path / "out" / "bare.xlsx")

    return recalculate


@pytest.mark.parametrize("units", ["m", "ft"])
@pytest.mark.slow
def test_libreoffice_recalculates_what_we_stored(run, write, tmp_path, recalculated, units):
    routes = [("A", "B", 0.3), ("B", "A", -0.3002), ("A", "B", 0.3001), ("B", "C", 0.2), ("C", "A", -0.5004)]
    lines = [measured_line(*route, seed, method="BF" if seed == 3 else "aBFFB") for seed, route in enumerate(routes)]
    lines[0].stations[1].sights = lines[3].stations[2].sights = [("S", 1.23456), ("T", 0.5)]
    inputs = [write(gsi(*lines)), SAMPLES / "osijek-batina.csv", SAMPLES / "simulated-faults.dat"]
    options = [
        "--control",
        write("point,height_m\nA,10\nC,10.501\n"),
        "--equipment",
        write("scale_ppm = 80"),
        "--units",
        units,
    ]
    run("report", *inputs, *options, "-o", "day.xlsx")
    stored, written = values_of(tmp_path / "day.xlsx"), values_of(tmp_path / "day.xlsx", formulas=True)
    live = [key for key, value in written.items() if str(value).startswith("=")]
    assert {sheet for sheet, _ in live} == {"Stations", "Runs", "Sections", "Loops"}
    theirs = recalculated(tmp_path / "day.xlsx")
    assert {key: theirs[key] for key in live} == approx({key: stored[key] for key in live}, abs=1e-6)


@pytest.mark.slow
def test_libreoffice_recalculates_the_real_files(run, field_data, tmp_path, recalculated):
    run("report", field_data, "-o", "day.xlsx")
    stored = {key: value for key, value in values_of(tmp_path / "day.xlsx").items() if not isinstance(value, str)}
    theirs = recalculated(tmp_path / "day.xlsx")
    assert {key: theirs[key] for key in stored} == approx(stored, abs=1e-6)


def test_a_section_is_a_formula_on_its_runs(run, write, tmp_path):
    run("report", write("from,to,run,dh_m\nA,B,1,0.5\nC,D,2,0.2\nB,A,3,-0.5002\n"), "-o", "day.xlsx")
    written = values_of(tmp_path / "day.xlsx", formulas=True)
    assert [written["Sections", f"{letter}2"] for letter in "DEFG"] == [
        "=Runs!C2",
        "=Runs!C4",
        "=(D2-E2)/2",
        "=(D2+E2)*1000",
    ]


def test_it_is_ready_to_read_and_print(run, tmp_path):
    run("report", SAMPLES / "simulated-faults.dat", "--spec", "nvt", "-o", "day.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "day.xlsx")
    sections = workbook["Sections"]
    assert workbook.sheetnames == ["Summary", "Stations", "Runs", "Sections", "Loops", "Heights", "Findings", "Files"]
    assert [cell.value for cell in sections[1]][3:8] == [
        "Length (km)",
        "Forward (m)",
        "Backward (m)",
        "dH (m)",
        "ρ1 (mm)",
    ]
    assert (sections.freeze_panes, sections.print_title_rows, sections.page_setup.paperSize) == ("A2", "$1:$1", 9)
    assert [row[0].fill.fill_type for row in sections.iter_rows(min_row=2)] == [None, "solid", "solid", None, None]


def test_names_stay_text(run, write, tmp_path):
    names = ["=1+1", "@SUM(A1)", "0012", "http://localhost/", "{=A1}"]
    run("report", write(table("from to dh_m", [(name, "O", 1) for name in names]), "=cmd.csv"), "-o", "day.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "day.xlsx")
    cells = [row[0] for sheet in ("Sections", "Files") for row in workbook[sheet].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (name, "s", None) for name in (*names, "=cmd.csv")
    ]


def test_feet_in_the_terminal_too(run, write):
    file = write(gsi(line("A B", 0.6096), line("B A", -0.6096)))
    assert "+2.00000" in run("check", file, "--units", "ft").stdout
    assert "330.08399" in run("adjust", file, "--units", "ft").stdout
    assert "328.08399" in run("check", file, "--stations", "--units", "ft").stdout
