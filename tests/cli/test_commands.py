import json
import re
import subprocess
import sys

import pytest

from tests.builders import gsi, line, m5
from tests.conftest import SAMPLES

CONTRACT = {
    "lines": {"file", "row", "from", "to", "method", "stations", "dh_m", "length_m"},
    "sections": {"from", "to", "runs", "dh_m", "length_km", "stations", "rho1_mm", "rho2_mm", "rho3_mm", "status"},
    "findings": {"code", "severity", "file", "row", "message"},
}


def test_json_keeps_the_public_contract(run):
    document = json.loads(run("check", SAMPLES / "simulated-faults.dat", "--json", "--stations").stdout)
    for key, fields in CONTRACT.items():
        assert fields <= set(document[key][0])
    assert {"m1", "m2", "m3"} <= set(document["accuracy"])
    for part in ("tripod", "plates"):
        assert {"estimate_mm", "low_mm", "high_mm", "significant"} <= set(document["sinking"][part])
    assert len(document["stations"]) == 59


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["check", SAMPLES / "simulated-clean.gsi", "--spec", "nvt"], 0),
        (["check", SAMPLES / "simulated-faults.dat"], 1),
        (["check"], 2),
        (["check", SAMPLES, "--spec", "nope"], 2),
        (["check", SAMPLES, "--encoding", "nope"], 2),
        (["export", SAMPLES, "--to", "xls"], 2),
        (["simulate", "survey", "--blunder", "misread:lots"], 2),
        (["check", "missing.gsi", SAMPLES / "simulated-faults.dat"], 3),
        (["export", SAMPLES / "simulated-clean.gsi", "--to", "csv", "-o", "no/folder.csv"], 3),
    ],
)
def test_exit_status(run, arguments, status):
    assert run(*arguments).returncode == status


def test_an_unusable_input_is_told_on_standard_error_and_json_stays_whole(run):
    done = run("check", "missing.gsi", "--json")
    assert "missing.gsi" in done.stderr
    assert json.loads(done.stdout)["sections"] == []


@pytest.mark.parametrize("text_encoding", ["utf-8", "cp1252", "cp437"])
@pytest.mark.slow
def test_the_summary_fits_80_columns_and_ends_with_what_to_re_run(run_installed, write, text_encoding):
    far, near = "BENCHMARK-FAR-01", "BENCHMARK-NEAR-2"
    forward = line(f"{far} 1 {near}", 0.5, "BFFB", start_m=1234.5)
    forward.stations[0].sights = [("A-LONG-SIGHT-NAM", 1.0)]
    path = write(gsi(forward, line(f"{near} 1 {far}", -0.6, "BFFB"), width=16), "a long folder name/" * 5 + "day.gsi")
    rows = run_installed("check", path, "--stations", text_encoding=text_encoding).stdout.splitlines()
    assert max(map(len, rows)) <= 80
    assert any("+0.55000" in row and "-100.00" in row and "failed" in row for row in rows)
    assert any("1235.00000" in row for row in rows)
    assert rows[rows.index("To re-run or finish") + 1].startswith(f"  Re-run {far}")


def test_many_findings_alike_do_not_drown_the_one_that_matters(run, write):
    long_sights = line("A " + " ".join(map(str, range(1, 500))) + " B", 0.5, sight_m=40)
    edited = [row.replace("1.75000", "1.75100") for row in m5(line("C 1 D", 0.5))]
    arguments = ["check", write(gsi(long_sights, width=16)), write(edited), "--spec", write("longest_sight_m = 30")]
    text = run(*arguments).stdout
    assert text.index("error height-mismatch") < text.index("error long-sight") < text.index("496 more of long-sight")
    assert len(text.splitlines()) < 50
    assert run(*arguments, "--all").stdout.count("error long-sight") == 500


def test_names_are_text_and_never_markup_or_control_codes(run, write):
    text = run("check", write("from,to,dh_m\n[bold]A[/x],B\x1b[2J,0.5\n")).stdout
    assert "[bold]A[/x]" in text
    assert "\x1b" not in text


def test_export_keeps_its_messages_out_of_the_table(run):
    done = run("export", SAMPLES / "simulated-faults.dat", "--spec", "nvt", "--to", "csv")
    assert (done.returncode, len(done.stdout.splitlines())) == (1, 1 + 3)
    assert "held back 2" in done.stderr


def test_export_names_the_damaged_run_of_a_section_that_it_holds_back(run):
    assert ".dat:142)" in run("export", SAMPLES / "simulated-faults.dat", "--spec", "nvt", "--to", "csv").stderr


def test_export_of_nothing_readable_spares_the_earlier_file(run, write):
    earlier = write("yesterday", "out.csv")
    assert run("export", "missing.gsi", "--to", "csv", "-o", earlier).returncode == 3
    assert earlier.read_text() == "yesterday"


def test_specs_shows_each_figure_with_its_evidence(run):
    rows = run("specs").stdout.splitlines()
    assert max(map(len, rows)) <= 80
    assert any(row.split()[:3] == ["longest_sight_m", "22.5", "confirmed:"] for row in rows)
    limits = json.loads(run("specs", "fgcs-1-i", "--json").stdout)["specs"][0]["limits"]
    assert limits[0] == {
        "key": "longest_sight_m",
        "value": 50,
        "evidence": "recalled",
        "source": None,
        "advisory": False,
    }


def test_help_loads_neither_numpy_nor_polars():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fieldbook", "--help"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert "typer" in done.stderr
    assert "numpy" not in done.stderr
    assert "polars" not in done.stderr


def test_samples_are_written_out_and_replace_nothing(run, tmp_path):
    assert [run("samples").returncode for _ in range(2)] == [0, 0]
    assert {path.name: path.read_bytes() for path in (tmp_path / "samples").iterdir()} == {
        path.name: path.read_bytes() for path in SAMPLES.iterdir()
    }
    for name, status in (("README.md", 0), ("nvt2-control.csv", 3)):
        (tmp_path / "samples" / name).write_text("mine")
        assert (run("samples").returncode, (tmp_path / "samples" / name).read_text()) == (status, "mine")


@pytest.mark.slow
def test_every_module_loads_without_what_only_posix_has():
    script = """
import importlib, pkgutil, sys
import filelock, serial.tools.list_ports  # Each picks its own way for the system.
sys.modules.update(dict.fromkeys(["termios", "tty", "pty", "fcntl", "pwd", "grp", "resource"]))
import drivers, fieldbook
for package in (drivers, fieldbook):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        # The keyboard takes msvcrt on Windows, which cannot be played here.
        if module.name == "fieldbook.live":
            sys.modules.update(termios=object(), tty=object())
        if module.name != "fieldbook.__main__":
            print(importlib.import_module(module.name).__name__)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert (done.stderr, "fieldbook.live.keyboard" in done.stdout) == ("", True)


@pytest.mark.slow
@pytest.mark.parametrize("text_encoding", ["cp1252", "cp852"])
@pytest.mark.parametrize(
    "arguments",
    [
        ["adjust", SAMPLES / "nvt2-sections.csv"],
        ["loops", SAMPLES / "nvt2-sections.csv"],
        ["compare", *sorted(SAMPLES.glob("*-2024-*"))],
        ["budget", "--height-m", 1000, "--step-m", 25],
        ["adjust", "--help"],
    ],
)
def test_a_legacy_code_page_gets_plain_letters_for_our_symbols(run_installed, arguments, text_encoding):
    done = run_installed(*arguments, text_encoding=text_encoding)
    assert (done.returncode, re.findall(r"\\[ux]\w+", done.stdout)) == (0, [])
