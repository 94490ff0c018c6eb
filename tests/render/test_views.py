"""The terminal, the page and the workbook show the same description of a table."""

import inspect
import subprocess
import sys

import openpyxl
import pytest

from fieldbook.checks.sinking import Estimate, Sinking
from fieldbook.render import page
from fieldbook.views import level_book, plots, sentences, sheets
from tests.builders import gsi, line
from tests.conftest import SAMPLES


@pytest.fixture
def outputs(run, write, tmp_path, monkeypatch):
    """Return a function that gives the terminal text of a command, and the page and the workbook of the same work."""
    # Plots take time, and have no columns.
    monkeypatch.setattr(plots, "plot_of", lambda *_, **__: None)
    monkeypatch.setattr(page, "network_plot", lambda _: None)
    monkeypatch.setattr(page, "series_plots", lambda *_: [])
    ring = write(gsi(line("A B", 0.25), line("B C", 0.5), line("C A", -0.7504)))

    def texts_of(command, *options):
        work = (
            [ring, write(ring.read_bytes().replace(b"\r\n", b"\n")), "--reference", "A"]
            if command == "compare"
            else [ring]
        )
        for name in ("out.html", "out.xlsx"):
            run("compare" if command == "compare" else "report", *work, "-o", name)
        cells = [
            str(cell) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx") for row in sheet.values for cell in row
        ]
        return run(command, *work, *options).stdout, (tmp_path / "out.html").read_text("utf-8"), " ".join(cells)

    return texts_of


def add_line(monkeypatch, function, new_line):
    """Put one more line at the top of the function's list of fields, as a programmer would."""
    before, start, after = inspect.getsource(function).partition("    fields = [\n")
    edited = {}
    exec(f"from __future__ import annotations\n{before}{start}{new_line}\n{after}", edited)
    monkeypatch.setattr(function, "__code__", edited[function.__name__].__code__)


@pytest.mark.parametrize(
    ("description", "key", "command"),
    [
        (sheets.sections, "to", ["check"]),
        (sheets.heights, "point", ["adjust"]),
        (sheets.loops, "status", ["loops"]),
        (sheets.movements, "kind", ["compare"]),
        (level_book.level_book, "from", ["check", "--stations"]),
    ],
)
@pytest.mark.slow
def test_one_line_adds_a_column_to_all_three_outputs(outputs, monkeypatch, description, key, command):
    add_line(monkeypatch, description, f'Field("{key}", "Novel"),')
    assert ["Novel" in text for text in outputs(*command)] == [True, True, True]


def test_a_column_can_stay_out_of_the_terminal(outputs, monkeypatch):
    add_line(monkeypatch, sheets.sections, 'Field("stations", "Novel", 0, shown_in=Output.REPORT),')
    assert ["Novel" in text for text in outputs("check")] == [False, True, True]


def test_the_terminal_puts_second_readings_under_the_first(run, write):
    book = write("from,to,z1_m,p1_m,p2_m,z2_m\nA,B,1.5,1.2,1.2001,1.5003\n")
    rows = [row.split() for row in run("check", book, "--stations").stdout.splitlines()]
    first = next(n for n, row in enumerate(rows) if row[:2] == ["1", "B"])
    assert rows[first][2:6] == ["1.50000", "1.20000", "-0.20", "+0.30010"]
    assert rows[first + 1] == ["1.50030", "1.20010"]
    assert ["Mean", "1.50015", "1.20005"] in rows


def test_sinking_that_is_not_significant_takes_one_short_sentence(check):
    result = check(gsi(line("A 1 B", 0.5)))
    vars(result)["sinking"] = Sinking(Estimate(0.017, 0.011, 0.023, True, 99), Estimate(0.073, -0.163, 0.309, False, 4))
    (sentence,) = sentences.accuracy_and_sinking(result)
    assert sentence.startswith("Plates: no significant sinking (+0.073 ± 0.236 mm a turning point")


def test_the_widest_level_book_fits_80_columns(run, write):
    names = " ".join(f"LONG-NAME-NO-{n:03}" for n in range(30))
    work = line(names, 2.0, "BFFB", start_m=3456.7, sight_m=45)
    work.stations[0].sights = [("A-LONG-SIGHT-NAM", 1.0)]
    rows = run("check", write(gsi(work, width=16)), "--stations", "--units", "us-ft").stdout.splitlines()
    assert max(map(len, rows)) <= 80
    assert any(row.endswith("11340.85658") for row in rows)  # 3456.7 m × 3937 / 1200


def test_check_loads_no_slow_library():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "fieldbook",
        "check",
        SAMPLES / "simulated-faults.dat",
        "--stations",
    ]
    imports = subprocess.run(command, capture_output=True, text=True, errors="replace").stderr
    assert "fieldbook.views.level_book" in imports
    assert [name for name in ("scipy", "matplotlib", "jinja2", "networkx", "xlsxwriter") if name in imports] == []
