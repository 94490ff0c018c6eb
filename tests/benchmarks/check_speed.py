"""Time `fieldbook check` on simulated readings, as whole processes, beside baselines in the same run.

python -m tests.benchmarks.check_speed [READINGS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STATIONS = 20
READINGS_A_SECTION = STATIONS * 4 * 2
REPEATS = 3
FIELDBOOK = [sys.executable, "-m", "fieldbook"]
GEOCOMPY_PARSE = """
import sys
from geocompy.gsi.gsiformat import GsiBlock
for row in open(sys.argv[1]):
    GsiBlock.parse(row.rstrip("\\n"), dna=True)
"""


def measure(command, repeats=REPEATS):
    """The best time in seconds, and the peak memory in MB where the system tells it."""
    times, peak_mb = [], None
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        if sys.platform == "linux":
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode, peak_mb = os.waitstatus_to_exitcode(status), usage.ru_maxrss / 1024
        if process.wait():
            sys.exit(f"{command} failed")
        times.append(time.perf_counter() - start)
    return min(times), peak_mb


def simulate(path, sections):
    arguments = ["--sections", str(sections), "--stations", str(STATIONS), "-o", str(path)]
    subprocess.run([*FIELDBOOK, "simulate", "survey", *arguments], check=True)
    return path


def split_by_line(path, folder, files):
    lines = path.read_bytes().split(b"*41")[2:]
    folder.mkdir()
    for n in range(files):
        own = lines[n * len(lines) // files : (n + 1) * len(lines) // files]
        if own:
            (folder / f"{n:04}.gsi").write_bytes(b"*41" + b"*41".join(own))
    return folder


def main(readings):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gsi, m5 = (simulate(folder / file, readings // READINGS_A_SECTION) for file in ("all.gsi", "all.dat"))
        day = simulate(folder / "day.gsi", 4)
        results = {
            "GeoComPy, parsing only": (measure([sys.executable, "-c", GEOCOMPY_PARSE, gsi], 1), None),
            "check, GSI-16": (measure([*FIELDBOOK, "check", gsi]), "GeoComPy, parsing only"),
            "check, M5": (measure([*FIELDBOOK, "check", m5]), "check, GSI-16"),
            "importing the libraries": (measure([sys.executable, "-c", "import numpy, polars, typer, rich"]), None),
            "check, 640 readings": (measure([*FIELDBOOK, "check", day]), "importing the libraries"),
        }
        # Last, because a child's peak memory starts from its parent's, which the splitting raises.
        many = split_by_line(gsi, folder / "many", 2000)
        results["check, 2,000 files"] = (measure([*FIELDBOOK, "check", many]), "check, GSI-16")
    for work, ((seconds, peak_mb), baseline) in results.items():
        ratio = f"{seconds / results[baseline][0][0]:.2f} x {baseline}" if baseline else ""
        print(f"{work:<25}{seconds:7.2f} s {f'{peak_mb:.0f} MB' if peak_mb else '':>8}  {ratio}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
