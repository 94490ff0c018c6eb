"""Time from a station's last byte to its verdict, with `fieldbook live` as a whole process on a pseudo-terminal.

The journal is written to the system's temporary folder. The screen's time ends when the verdict has been drawn.
"""

import os
import select
import statistics
import subprocess
import sys
import tempfile
import time

from tests.builders import gsi, line, m5
from tests.live.rig import ENVIRONMENT, FIELDBOOK, Cable

SAMPLES = 9
LONG_LINE = 500
ROWS_A_STATION = 5
# Shorter than any level takes to measure, and long enough for the review of the row before.
BETWEEN_READINGS_S = 0.5


class Output:
    def __init__(self, handle):
        self._handle = handle

    def until(self, wanted):
        heard = b""
        while wanted.encode() not in heard:
            if not select.select([self._handle], [], [], 60)[0]:
                sys.exit(f"{wanted} never came: {heard[-2000:]}")
            heard += os.read(self._handle, 65536)

    def settle(self):
        time.sleep(BETWEEN_READINGS_S)
        while select.select([self._handle], [], [], 0.1)[0]:
            os.read(self._handle, 65536)


def delays_ms(parent, instrument, on_screen, station):
    """The delay at this station, in a new process each time."""
    names = " ".join(["A", *map(str, range(1, station + 2))])
    rows = [f"{row}\r\n" for row in (m5 if instrument == "dini" else gsi)(line(names, method="aBFFB"))]
    last = 2 + station * ROWS_A_STATION - 2
    for _ in range(SAMPLES):
        cable, (ours, theirs) = Cable(), os.openpty() if on_screen else os.pipe()
        with tempfile.TemporaryDirectory(dir=parent) as folder:
            arguments = [
                "live",
                "--port",
                cable.port,
                "--instrument",
                instrument,
                "--journal",
                "j",
                "--spec",
                "gbt12897-1",
            ]
            environment = {**ENVIRONMENT, "TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
            process = subprocess.Popen(
                [*FIELDBOOK, *arguments], cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=theirs
            )
            output = Output(ours)
            output.until("Measure on the level")
            cable.send("".join(rows[:last]))
            if station > 1:
                output.until(f"Station {station - 1} PASS")
            output.settle()
            start = time.perf_counter()
            cable.send(rows[last])
            output.until(f"Station {station} PASS")
            yield (time.perf_counter() - start) * 1000
            process.kill()
            process.wait()
        cable.close()
        os.close(ours)
        os.close(theirs)


def main(folder):
    print(f"{'':<14}{'station 1':>22}{f'station {LONG_LINE}':>22}  ratio   (median and worst of {SAMPLES}, ms)")
    for instrument in ("leica", "dini"):
        for on_screen in (True, False):
            first, late = (list(delays_ms(folder, instrument, on_screen, station)) for station in (1, LONG_LINE))
            cells = "".join(f"{statistics.median(each):15.0f}{max(each):7.0f}" for each in (first, late))
            ratio = statistics.median(late) / statistics.median(first)
            print(f"{instrument:<6}{'screen' if on_screen else 'plain':<8}{cells}{ratio:7.2f}", flush=True)
