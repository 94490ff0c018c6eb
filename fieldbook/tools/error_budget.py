"""How errors in gravity, density and end heights change the last height of a profile (Bilajbegović and Mulić).

The paper treats the sections as independent. But two neighbours share a benchmark, and so they share its error.
Both models are given.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy import gravity
from fieldbook.geodesy.gravity import MGAL, Floats
from fieldbook.inputs.side_tables import read_side_table
from fieldbook.model.settings import AnyPath
from fieldbook.model.tables.tools import ERROR_BUDGET

MODELS = ("independent", "correlated")
_GRAVITY_FLATTENING = 0.005276805941
_EARTH_RADIUS_KM = 6371
_MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class Assumed:
    """The assumed errors and conditions. `target_mm` is the error that is allowed in the last height."""

    latitude_deg: float = 45.0
    section_km: float = 1.5
    gravity_sigma_mgal: float = 4.6
    density_sigma_kgm3: float = 200.0
    height_sigma_m: float = 1.0
    anomaly_mgal: float = 100.0
    mark_above_ground_m: float = 1.0
    target_mm: float = 1.0


def even_profile(height_m: float, step_m: float) -> Floats:
    """Return the heights in metres of a profile that climbs from zero in equal steps."""
    if not (0 < step_m <= height_m <= 10_000 and height_m / step_m <= _MOST_STEPS):
        raise UsageError("The height must be 10,000 m or less. The step must be above zero, and at most the height.")
    return np.append(np.arange(math.ceil(height_m / step_m - 1e-9)) * step_m, height_m)


def read_profile(path: AnyPath, encoding: str | None) -> Floats:
    """Return the heights in metres from the column `height_m` of a table."""
    table = read_side_table(path, ("height_m",), texts=(), numbers=("height_m",), encoding=encoding)
    table.refuse(pl.col("height_m").abs() > 10_000, "The height is too large. Give it in metres.")
    table.refuse(pl.len() < 2, "A profile needs two points or more.")
    return table.rows["height_m"].to_numpy()


def error_budget(heights_m: Floats, assumed: Assumed) -> pl.DataFrame:
    """Return the table ERROR_BUDGET for the profile, with a row for each height system and each model."""
    if not all(map(math.isfinite, vars(assumed).values())):
        raise UsageError("Every figure must be a number.")
    g0 = float(gravity.on_ellipsoid(assumed.latitude_deg))
    target_m, free_air = assumed.target_mm / 1000, abs(float(gravity.free_air_gradient(assumed.latitude_deg)))
    by_differences = math.sqrt(len(heights_m) - 1) * abs(assumed.anomaly_mgal) * MGAL / g0  # √n·|Δg| / G0
    rows = []
    for (system, slopes), model in product(_slopes(heights_m, assumed, g0).items(), MODELS):
        by_gravity, by_density, by_heights = (_summed(at_start, at_end, model) for at_start, at_end in slopes)
        errors_mm = {
            "gravity_mm": 1000 * by_gravity * assumed.gravity_sigma_mgal * MGAL,
            "density_mm": 1000 * by_density * assumed.density_sigma_kgm3,
            "end_heights_mm": 1000 * by_heights * assumed.height_sigma_m,
        }
        needed = {
            "gravity_needed_mgal": _needed(target_m, by_gravity * MGAL),
            "density_needed_kgm3": _needed(target_m, by_density),
            "end_heights_needed_m": _needed(target_m, by_heights),
            "differences_needed_m": _needed(target_m, by_differences) if system == "normal" else None,
            "mark_offset_allowed_m": _needed(target_m, by_gravity * free_air),
        }
        rows.append(dict(system=system, model=model, total_mm=math.hypot(*errors_mm.values()), **errors_mm, **needed))
    return pl.DataFrame(rows, schema=ERROR_BUDGET.schema).with_columns(
        must_reduce_gravity=(pl.col("mark_offset_allowed_m") < abs(assumed.mark_above_ground_m)).fill_null(False),
        supported=(pl.col("total_mm") <= assumed.target_mm).all().over("system"),
    )


def _slopes(heights_m: Floats, assumed: Assumed, g0: float) -> dict[str, list[tuple[Floats, Floats]]]:
    """Return how each section's height difference changes with an error at its start, and with one at its end.

    Each system has three such pairs: for gravity, for the density, and for the end heights.
    """
    start, end, latitude_deg = heights_m[:-1], heights_m[1:], assumed.latitude_deg
    half, zero = (end - start) / (2 * g0), np.zeros(len(start))  # ΔC = (g_A + g_B) / 2 · dh
    plate = 2 * math.pi * gravity.NEWTON / g0  # a Bouguer plate changes a height by 2πG·H² / G0 for each kg/m³
    sine = math.sin(math.radians(2 * latitude_deg))
    northward = zero + _GRAVITY_FLATTENING * sine * assumed.section_km / _EARTH_RADIUS_KM / 2  # β·sin 2φ·Δφ / 2
    crust = half * float(gravity.crust_gradient(latitude_deg, gravity.CRUST_KGM3)) / 2
    return {
        "geopotential": [(half, half), (zero, zero), (zero, zero)],
        "dynamic": [(half, half), (zero, zero), (zero, zero)],
        "normal": [(half, half), (zero, zero), (northward, northward)],
        "orthometric": [(half + start / g0, half - end / g0), (-plate * start**2, plate * end**2), (crust, crust)],
        "normal-orthometric": [(zero, zero), (zero, zero), (northward, northward)],
    }


def _summed(at_start: Floats, at_end: Floats, model: str) -> float:
    """Return the root of the sum of squares. In the correlated model, the two terms at a benchmark are added first."""
    terms = np.append(at_start, at_end) if model == "independent" else np.append(at_start, 0) + np.append(0, at_end)
    return float(np.linalg.norm(terms))


def _needed(target_m: float, slope: float) -> float | None:
    """Return the error that alone reaches the target, or None if this error has no effect."""
    return target_m / slope if slope > 1e-18 else None
