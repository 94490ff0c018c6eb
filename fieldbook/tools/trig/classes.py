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
_LIMIT_IN_SIGMAS = 4  # the older rule, which also applies outside the table
_ORDINARY_DISTANCE_SIGMA_M = 0.01 * (8 * _DISTANCE + 0.01 * _DISTANCE**2).sqrt() / 3


@dataclass(frozen=True, eq=False)
class InstrumentClass:
    """The limits and the standard deviations of one class of instrument."""

    limit_factor: float  # multiplies Table II
    per_root_n_mm: float  # a traverse of n directions between benchmarks may miss by this × √n
    per_root_n_trigonometric_mm: float  # the same between trigonometric heights
    spread: Spread
    zenith_sigma_arcsec: float
    distance_sigma_m: pl.Expr
    height_sigma_m: float = 0.01  # of an instrument height or a target height


CLASSES = {
    "precise": InstrumentClass(1.0, 20, 50, "length", 6, (_DISTANCE * 0.06 / 150).clip(0.02, 0.06)),
    "three-hairs": InstrumentClass(1.5, 50, 50, "dh", 30, _ORDINARY_DISTANCE_SIGMA_M),
    "diagram": InstrumentClass(2.0, 100, 100, "dh", 30, _ORDINARY_DISTANCE_SIGMA_M),
}


def two_way_limits_mm(sections: pl.DataFrame, instrument: InstrumentClass) -> pl.Series:
    """Return the limit in mm on the difference of each section's two directions.

    Table II is interpolated linearly. Outside it, the limit is its nearest entry, or 4σ of one sight if that is more.
    """
    wanted = sections.select("distance_m", "slope_deg").to_numpy().reshape(-1, 2)
    within = np.clip(wanted, (_DISTANCES_M[0], _SLOPES_DEG[0]), (_DISTANCES_M[-1], _SLOPES_DEG[-1]))
    table = RegularGridInterpolator((_DISTANCES_M, _SLOPES_DEG), np.array(_LIMITS_CM, dtype=float))
    limits_mm = 10 * instrument.limit_factor * table(within)
    by_sigmas_mm = _LIMIT_IN_SIGMAS * sections["sight_sigma_mm"].to_numpy() * (wanted > within).any(axis=1)
    return pl.Series(np.maximum(limits_mm, by_sigmas_mm), dtype=pl.Float64)
