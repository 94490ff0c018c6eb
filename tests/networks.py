"""Simulated networks with known heights, and a dense adjustment that shares no code with ours."""

import csv
import io
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

PUBLISHED = Path(__file__).parent / "published"


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def seeds(count, quick):
    """Return seeds for a parametrised test. All but the first `quick` are marked as slow."""
    return [pytest.param(seed, marks=[] if seed < quick else pytest.mark.slow) for seed in range(count)]


def table(header, rows):
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([header.split(), *rows])
    return stream.getvalue()


@dataclass
class Simulated:
    heights: dict
    sections: list  # [from, to, dh_m, length_km]
    lines: list  # for each section, the number of its line

    def text(self):
        return table("from to dh_m length_km", self.sections)

    def control(self, *points):
        return table("point height_m", [(point, self.heights[point]) for point in points])


def levelled(junction_pairs, chance, sections_per_line=(1, 5), sigma_mm=1.0, relief_m=40.0):
    """Lines between junctions J0, J1 and so on, with noise of `sigma_mm` per √km."""
    heights, sections, lines = {}, [], []
    for line, ends in enumerate(junction_pairs):
        inner = [f"L{line}-{n}" for n in range(1, int(chance.integers(*sections_per_line, endpoint=True)))]
        points = [f"J{ends[0]}", *inner, f"J{ends[1]}"]
        for point in points:
            heights.setdefault(point, round(100 + float(chance.uniform(-relief_m, relief_m)), 5))
        for pair in pairwise(points):
            start, end = pair if chance.random() < 0.5 else pair[::-1]
            km = round(float(chance.uniform(0.3, 2.0)), 3)
            dh_m = heights[end] - heights[start] + float(chance.normal(0, sigma_mm * km**0.5)) / 1000
            sections.append([start, end, round(dh_m, 6), km])
            lines.append(line)
    return Simulated(heights, sections, lines)


def grid_pairs(side):
    across = [(n, n + 1) for n in range(side * side) if (n + 1) % side]
    return across + [(n, n + side) for n in range(side * (side - 1))]


def tangled_pairs(chance, junctions, extra):
    """A tree, which has spurs, and further lines anywhere, parallel ones too."""
    tree = [(int(chance.integers(n)), n) for n in range(1, junctions)]
    return tree + [tuple(map(int, chance.choice(junctions, 2, replace=False))) for _ in range(extra)] + tree[:1]


def with_a_detectable_blunder(seed):
    """Return a network, and the number of its section that is wrong by twice the detectable size.

    The true σ0 is up to three times better or worse than is assumed.
    """
    chance = np.random.default_rng(seed)
    sigma_mm = 3 ** chance.uniform(-1, 1)
    pairs = tangled_pairs(chance, int(chance.integers(6, 25)), int(chance.integers(8, 25)))
    network = levelled(pairs, chance, sigma_mm=sigma_mm)
    redundancy = dense_adjustment(network.sections, fixed={"J0": 0}).redundancy
    wrong = chance.choice(np.flatnonzero(redundancy > 1e-6))
    detectable_mm = 4.13 * sigma_mm * (network.sections[wrong][3] / redundancy[wrong]) ** 0.5
    network.sections[wrong][2] += chance.choice([-2, 2]) * detectable_mm / 1000
    return network, wrong


@dataclass
class Dense:
    heights: dict
    cofactors: dict
    residuals: np.ndarray
    redundancy: np.ndarray
    freedom: int
    sigma0: float


def dense_adjustment(observations, fixed=None, weighted=None, datum=None):
    """Observations are (from, to, dh, cofactor), and `weighted` gives (height, cofactor). Conditions border N."""
    names = list(dict.fromkeys(name for each in observations for name in each[:2]))
    unit = dict(zip(names, np.eye(len(names)), strict=True))
    rows = [(unit[end] - unit[start], dh, q) for start, end, dh, q in observations]
    rows += [(unit[name], *given) for name, given in (weighted or {}).items()]
    design, observed, cofactors = map(np.array, zip(*rows, strict=True))
    conditions = [(unit[name], height) for name, height in (fixed or {}).items()]
    conditions += [(sum(unit[name] for name in datum), sum(datum.values()))] if datum else []
    border = np.array([row for row, _ in conditions]).reshape(-1, len(names))
    normal = np.block([[design.T / cofactors @ design, border.T], [border, np.zeros((len(border), len(border)))]])
    inverse = np.linalg.inv(normal)[: len(names)]
    heights = inverse @ np.append(design.T @ (observed / cofactors), [value for _, value in conditions])
    inverse, residuals = inverse[:, : len(names)], design @ heights - observed
    freedom, count = len(rows) + len(conditions) - len(names), len(observations)
    return Dense(
        dict(zip(names, heights, strict=True)),
        dict(zip(names, np.diag(inverse).clip(0), strict=True)),
        residuals[:count],
        (1 - np.einsum("ij,jk,ik->i", design, inverse, design, optimize=True) / cofactors)[:count],
        freedom,
        float(np.sqrt((residuals**2 / cofactors).sum() / max(freedom, 1))),
    )
