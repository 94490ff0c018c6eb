"""One day's import into an empty project, and into one of a million readings."""

import os
import shutil
import statistics
import subprocess

from tests.benchmarks.check_speed import SECTIONS, simulate, split_by_line
from tests.benchmarks.timing import FIELDBOOK, timed
from tests.builders import gsi, measured_line

REPEATS = 7


def main(folder):
    inbox = split_by_line(simulate(folder / "all.gsi"), folder / "inbox", 1500)
    full, project, day = folder / "full.fieldbook", folder / "timed.fieldbook", folder / "day.gsi"
    subprocess.run(
        [*FIELDBOOK, "import", inbox, "--project", full, "--spec", "nvt"], stdout=subprocess.DEVNULL, check=True
    )
    # Four more sections at the chain's end, there and back: 640 readings.
    ends = [(f"BM{n}", f"BM{n + 1}")[::way] for n in range(SECTIONS + 1, SECTIONS + 5) for way in (1, -1)]
    day.write_text("\n".join(gsi(*(measured_line(*pair, 0.0, seed, 20) for seed, pair in enumerate(ends)))))
    command = [*FIELDBOOK, "import", day, "--project", project, "--spec", "nvt", "--emit", folder / "clean.csv"]
    times = {"empty": [], "full": []}
    for _ in range(REPEATS):
        project.unlink(missing_ok=True)
        times["empty"].append(timed(command)[0])
        shutil.copy(full, project)
        # The copy must be on disk first, or the import's own sync would wait for it.
        with project.open("rb+") as stream:
            os.fsync(stream.fileno())
        times["full"].append(timed(command)[0])
    size_mb = full.stat().st_size / 1e6
    empty, loaded = (statistics.median(each) for each in times.values())
    print(
        f"into an empty project {empty:.2f} s; into a million readings in 1,500 files ({size_mb:.0f} MB) {loaded:.2f} s"
    )
    print(f"ratio {loaded / empty:.2f} (medians of {REPEATS})")
