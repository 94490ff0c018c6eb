"""`fieldbook check` and `adjust` on a million simulated readings, and on one day's."""

import subprocess
import sys

from tests.benchmarks.timing import FIELDBOOK, Work, apart, compare

STATIONS = 20
SECTIONS = 1_000_000 // (STATIONS * 4 * 2)
GEOCOMPY_PARSE = """
import sys
from geocompy.gsi.gsiformat import GsiBlock
for row in open(sys.argv[1]):
    GsiBlock.parse(row.rstrip("\\n"), dna=True)
"""


def simulate(path, sections=SECTIONS):
    arguments = ["--sections", str(sections), "--stations", str(STATIONS), "-o", str(path)]
    subprocess.run([*FIELDBOOK, "simulate", "survey", *arguments], check=True, capture_output=True)
    return path


def split_by_line(path, folder, files):
    lines = path.read_bytes().split(b"*41")[2:]
    folder.mkdir()
    for n in range(files):
        own = lines[n * len(lines) // files : (n + 1) * len(lines) // files]
        if own:
            (folder / f"{n:04}.gsi").write_bytes(b"*41" + b"*41".join(own))
    return folder


def main(folder):
    gsi, m5, day = simulate(folder / "all.gsi"), simulate(folder / "all.dat"), simulate(folder / "day.gsi", 4)
    many = apart(split_by_line, gsi, folder / "many", 2000)
    compare(
        Work("GeoComPy, parsing only", [sys.executable, "-c", GEOCOMPY_PARSE, gsi]),
        Work("check, GSI-16", [*FIELDBOOK, "check", gsi], "GeoComPy, parsing only", 0.1, 1000),
        Work("adjust, every height", [*FIELDBOOK, "adjust", gsi, "-o", folder / "heights.csv"], "check, GSI-16", 2),
        Work("check, M5", [*FIELDBOOK, "check", m5], "check, GSI-16", 1.5),
        Work("check, 2,000 files", [*FIELDBOOK, "check", many], "check, GSI-16", 2),
    )
    compare(
        Work("the imports", [sys.executable, "-c", "import numpy, polars, typer, rich"]),
        Work("check, 640 readings", [*FIELDBOOK, "check", day], "the imports", 2),
        rounds=9,
    )
