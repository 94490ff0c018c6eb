"""What errors in gravity, density and end heights do to the height at the end of a profile (Bilajbegović and Mulić).

The paper takes the sections as independent. In truth two neighbours share a benchmark, and with it that benchmark's
error. Both models are given.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy import gravity
from fieldbook.geodesy.gravity import MGAL, Floats
from fieldbook.inputs.side_tables import read_side_table
from fieldbook.model.settings import AnyPath

MODELS = ("independent", "correlated")
_GRAVITY_FLATTENING = 0.005276805941
_EARTH_RADIUS_KM = 6371
_MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class Assumed:
    latitude_deg: float = 45.0
    section_km: float = 1.5
    gravity_sigma_mgal: float = 4.6
    density_sigma_kgm3: float = 200.0
    height_sigma_m: float = 1.0
    anomaly_mgal: float = 100.0
    mark_above_ground_m: float = 1.0
    target_mm: float = 1.0


def even_profile(height_m: float, step_m: float) -> Floats:
    if not (0 < step_m <= height_m <= 10_000 and height_m / step_m <= _MOST_STEPS):
        raise UsageError("The height must be up to 10,000 m, and the step above zero and no larger than the height.")
    return np.append(np.arange(math.ceil(height_m / step_m - 1e-9)) * step_m, height_m)


def read_profile(path: AnyPath, encoding: str | None) -> Floats:
    table = read_side_table(path, ("height_m",), texts=(), numbers=("height_m",), encoding=encoding)
    table.refuse(pl.col("height_m").abs() > 10_000, "That is no height in metres.")
    table.refuse(pl.len() < 2, "A profile needs two points or more.")
    return table.rows["height_m"].to_numpy()


def error_budget(heights_m: Floats, assumed: Assumed) -> pl.DataFrame:
    """A row for each system and model. What is `needed` uses up the target by itself; null if any will do."""
    if not all(map(math.isfinite, vars(assumed).values())):
        raise UsageError("Every figure must be a number.")
    g0, latitude = float(gravity.on_ellipsoid(assumed.latitude_deg)), assumed.latitude_deg
    start, end = heights_m[:-1], heights_m[1:]
    half, none = (end - start) / (2 * g0), np.zeros(len(start))
    plate = 2 * math.pi * gravity.NEWTON / g0
    northward = (
        none + _GRAVITY_FLATTENING * math.sin(math.radians(2 * latitude)) * assumed.section_km / _EARTH_RADIUS_KM / 2
    )
    inside = half * float(gravity.crust_gradient(latitude, gravity.CRUST_KGM3)) / 2
    # For gravity, density and end heights: what a section gains from an error at its start, and at its end.
    slopes = {
        "geopotential": ((half, half), (none, none), (none, none)),
        "dynamic": ((half, half), (none, none), (none, none)),
        "normal": ((half, half), (none, none), (northward, northward)),
        "orthometric": ((half + start / g0, half - end / g0), (-plate * start**2, plate * end**2), (inside, inside)),
        "normal-orthometric": ((none, none), (none, none), (northward, northward)),
    }
    target_m, free_air = assumed.target_mm / 1000, abs(float(gravity.free_air_gradient(latitude)))
    rows = []
    for system, pairs in slopes.items():
        for model in MODELS:
            by_gravity, by_density, by_heights = (_summed(*pair, model) for pair in pairs)
            errors_mm = {
                "gravity_mm": 1000 * by_gravity * assumed.gravity_sigma_mgal * MGAL,
                "density_mm": 1000 * by_density * assumed.density_sigma_kgm3,
                "end_heights_mm": 1000 * by_heights * assumed.height_sigma_m,
            }
            allowed_m = _needed(target_m, by_gravity * free_air)
            by_differences = (system == "normal") * math.sqrt(len(start)) * abs(assumed.anomaly_mgal) * MGAL / g0
            rows.append(
                {"system": system, "model": model, **errors_mm}
                | {
                    "total_mm": math.hypot(*errors_mm.values()),
                    "gravity_needed_mgal": _needed(target_m, by_gravity * MGAL),
                    "density_needed_kgm3": _needed(target_m, by_density),
                    "end_heights_needed_m": _needed(target_m, by_heights),
                    "differences_needed_m": _needed(target_m, by_differences),
                    "mark_offset_allowed_m": allowed_m,
                    "must_reduce_gravity": allowed_m is not None and abs(assumed.mark_above_ground_m) > allowed_m,
                }
            )
    return pl.DataFrame(rows).with_columns(supported=(pl.col("total_mm") <= assumed.target_mm).all().over("system"))


def _summed(at_start: Floats, at_end: Floats, model: str) -> float:
    terms = np.append(at_start, at_end) if model == "independent" else np.append(at_start, 0) + np.append(0, at_end)
    return float(np.linalg.norm(terms))


def _needed(target_m: float, slope: float) -> float | None:
    return target_m / slope if slope > 1e-18 else None
