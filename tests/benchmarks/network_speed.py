"""`fieldbook adjust` and `loops` on simulated national networks and square grids."""

import math

import numpy as np

from tests.benchmarks.timing import FIELDBOOK, Work, apart, compare
from tests.networks import grid_pairs, levelled

SECTIONS_A_LINE = 100


def national(folder, benchmarks):
    lines = benchmarks // SECTIONS_A_LINE
    pairs = sorted(grid_pairs(math.isqrt(lines // 2) + 2), key=max)[:lines]
    return written(folder / f"national-{benchmarks}.csv", pairs, SECTIONS_A_LINE)


def grid(folder, points):
    return written(folder / f"grid-{points}.csv", grid_pairs(math.ceil(math.sqrt(points))), 1)


def written(path, pairs, sections_a_line):
    path.write_text(levelled(pairs, np.random.default_rng(1), (sections_a_line, sections_a_line)).text())
    return path


def main(folder):
    def adjust(benchmarks, *target):
        return Work(f"adjust, {benchmarks:,}", [*FIELDBOOK, "adjust", apart(national, folder, benchmarks)], *target)

    compare(adjust(700), adjust(67_000, "adjust, 700", 2))
    compare(adjust(100_000), adjust(1_000_000, "adjust, 100,000", 12, 2000))
    small, large = apart(grid, folder, 10_000), apart(grid, folder, 100_000)
    for command in ("adjust", "loops"):
        baseline = f"{command}, a grid of 10,000"
        compare(
            Work(baseline, [*FIELDBOOK, command, small]),
            Work(f"{command}, a grid of 100,000", [*FIELDBOOK, command, large], baseline, 15),
        )
