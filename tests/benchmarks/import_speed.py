"""Time one day's import into an empty project and into one of a million readings, as whole processes.

python -m tests.benchmarks.import_speed
"""

import os
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks.check_speed import FIELDBOOK, READINGS_A_SECTION, measure, simulate, split_by_line
from tests.builders import gsi, measured_line

READINGS = 1_000_000
REPEATS = 7

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sections = READINGS // READINGS_A_SECTION
        inbox = split_by_line(simulate(folder / "all.gsi", sections), folder / "inbox", 1500)
        full, project, day = folder / "full.fieldbook", folder / "timed.fieldbook", folder / "day.gsi"
        subprocess.run(
            [*FIELDBOOK, "import", inbox, "--project", full, "--spec", "nvt"], stdout=subprocess.DEVNULL, check=True
        )
        # Four more sections at the chain's end, there and back: 640 readings.
        ends = [(f"BM{n}", f"BM{n + 1}")[::way] for n in range(sections + 1, sections + 5) for way in (1, -1)]
        day.write_text("\n".join(gsi(*(measured_line(*pair, 0.0, seed, 20) for seed, pair in enumerate(ends)))))
        command = [*FIELDBOOK, "import", day, "--project", project, "--spec", "nvt", "--emit", folder / "clean.csv"]
        times = {"empty": [], "full": []}
        for _ in range(REPEATS):
            project.unlink(missing_ok=True)
            times["empty"].append(measure(command, 1)[0])
            shutil.copy(full, project)
            # The copy must be on disk first, or the import's own sync would wait for it.
            with project.open("rb+") as stream:
                os.fsync(stream.fileno())
            times["full"].append(measure(command, 1)[0])
        size_mb = full.stat().st_size / 1e6
    empty, loaded = (statistics.median(each) for each in times.values())
    print(
        f"into an empty project {empty:.2f} s; into a million readings in 1,500 files ({size_mb:.0f} MB) {loaded:.2f} s"
    )
    print(f"ratio {loaded / empty:.2f} (medians of {REPEATS})")
