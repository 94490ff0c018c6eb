"""Whole processes, timed beside their baselines."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

# Isolated, so that the installed package runs and not the checkout.
FIELDBOOK = [sys.executable, "-I", "-m", "fieldbook"]


@dataclass
class Work:
    name: str
    command: list
    baseline: str | None = None
    most_ratio: float | None = None
    most_mb: int | None = None


def timed(command):
    """Seconds, and the peak memory in MB where the system tells it."""
    start, peak_mb = time.perf_counter(), None
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    if sys.platform == "linux":
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, peak_mb = os.waitstatus_to_exitcode(status), usage.ru_maxrss * 1024 / 1e6
    if process.wait():
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, peak_mb


def apart(function, *arguments):
    """Call it in another process, because a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def compare(*works, rounds=3):
    """The works take turns, so that a busy spell of the machine hits all alike, and each one's best time counts."""
    results = zip(*([timed(work.command) for work in works] for _ in range(rounds)), strict=True)
    best = {work.name: min(own) for work, own in zip(works, results, strict=True)}
    for work in works:
        seconds, peak_mb = best[work.name]
        row = f"{work.name:<34}{seconds:6.2f} s {f'{peak_mb:.0f} MB' if peak_mb else '':>8}"
        if work.baseline:
            ratio = seconds / best[work.baseline][0]
            verdict = "meets" if ratio <= work.most_ratio else "MISSES"
            row += f"  {ratio:.3g} x {work.baseline}: {verdict} {work.most_ratio}"
        if work.most_mb and peak_mb:
            row += f"; {'meets' if peak_mb < work.most_mb else 'MISSES'} {work.most_mb} MB"
        print(row, flush=True)
