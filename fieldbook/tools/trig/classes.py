"""Karavanić's three classes of instrument, and his limits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from scipy.interpolate import RegularGridInterpolator

Spread = Literal["length", "dh", "error"]
_DISTANCE = pl.col("distance_m")
# His Table II: by how many centimetres the two directions of a precise tacheometer may differ.
_DISTANCES_M = (50, 70, 90, 100, 120, 150, 170)
_SLOPES_DEG = (1, 5, 10, 15, 20, 25, 30)
_LIMITS_CM = (
    (2, 3, 3, 4, 5, 5, 6),
    (2, 3, 3, 4, 5, 6, 7),
    (3, 4, 4, 5, 6, 7, 9),
    (4, 4, 5, 6, 7, 8, 10),
    (4, 5, 5, 6, 7, 9, 11),
    (5, 5, 6, 7, 8, 10, 12),
    (5, 6, 7, 8, 9, 11, 13),
)
# The rule that the table replaced, which has no bounds.
_LIMIT_IN_ERRORS = 4
_ORDINARY_DISTANCE_SIGMA_M = 0.01 * (8 * _DISTANCE + 0.01 * _DISTANCE**2).sqrt() / 3


@dataclass(frozen=True)
class InstrumentClass:
    limit_factor: float
    per_root_n_mm: float  # between benchmarks
    per_root_n_trigonometric_mm: float
    spread: Spread
    zenith_sigma_arcsec: float
    distance_sigma_m: pl.Expr


CLASSES = {
    "precise": InstrumentClass(1.0, 20, 50, "length", 6, (_DISTANCE * 0.06 / 150).clip(0.02, 0.06)),
    "three-hairs": InstrumentClass(1.5, 50, 50, "dh", 30, _ORDINARY_DISTANCE_SIGMA_M),
    "diagram": InstrumentClass(2.0, 100, 100, "dh", 30, _ORDINARY_DISTANCE_SIGMA_M),
}


def two_way_limits_mm(legs: pl.DataFrame, instrument: InstrumentClass) -> pl.Series:
    """Straight between the table's entries. Beyond them, its last, or four errors of one sight if that is more."""
    wanted = legs.select("distance_m", "slope_deg").to_numpy().reshape(-1, 2)
    within = np.clip(wanted, (_DISTANCES_M[0], _SLOPES_DEG[0]), (_DISTANCES_M[-1], _SLOPES_DEG[-1]))
    table = RegularGridInterpolator((_DISTANCES_M, _SLOPES_DEG), np.array(_LIMITS_CM, dtype=float))
    limits_mm = 10 * instrument.limit_factor * table(within)
    by_errors_mm = _LIMIT_IN_ERRORS * legs["sight_sigma_mm"].to_numpy() * (wanted > within).any(axis=1)
    return pl.Series(np.maximum(limits_mm, by_errors_mm), dtype=pl.Float64)
