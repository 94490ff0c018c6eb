"""A table of zenith angles and distances, reduced to height differences with their errors."""

from dataclasses import dataclass

import polars as pl

from fieldbook.inputs.side_tables import SideTable, read_side_table
from fieldbook.model.settings import AnyPath
from fieldbook.reduce.corrections import ARCSEC, EARTH_RADIUS_M

_HEIGHTS = ("instrument_height_m", "target_height_m")
_LENGTHS = ("distance_m", "slope_distance_m", "intercept_m")
_HAIRS = ("upper_m", "middle_m", "lower_m")
_LONGEST_SIGHT_M = 20_000
_STEEPEST_DEG = 80
_MIDDLE_HAIR_WITHIN_M = 0.01
# The coefficient of refraction near the ground is known no better. It shows only in long one-way sights.
_REFRACTION_SIGMA = 0.25


@dataclass(frozen=True)
class Errors:
    distance_sigma_m: pl.Expr
    zenith_sigma_arcsec: float
    height_sigma_m: float


def read_sights(path: AnyPath, encoding: str | None) -> SideTable:
    """With `zenith_deg` in the first face, and one of the three lengths in each row."""
    numbers = (*_HEIGHTS, *_LENGTHS, *_HAIRS, "zenith_gon")
    table = read_side_table(
        path, ("from", "to", _HEIGHTS[0]), texts=("from", "to"), numbers=numbers, angles=("zenith",), encoding=encoding
    )
    upper, middle, lower = map(pl.col, _HAIRS)
    table.refuse(pl.col("from") == pl.col("to"), "from and to are the same point.")
    table.refuse(
        pl.col("zenith_deg").is_null() == pl.col("zenith_gon").is_null(), "Give one of zenith_deg and zenith_gon."
    )
    table.refuse(
        (middle - (upper + lower) / 2).abs() > _MIDDLE_HAIR_WITHIN_M + 1e-9,
        "The middle hair is not midway between the other two. Check the three readings.",
    )
    zenith = pl.coalesce("zenith_deg", pl.col("zenith_gon") * 0.9)
    table = table.with_columns(
        second_face=zenith > 180,
        zenith_deg=pl.when(zenith > 180).then(360 - zenith).otherwise(zenith),
        intercept_m=pl.coalesce("intercept_m", (upper - lower).abs()),
        target_height_m=pl.coalesce("target_height_m", middle, (upper + lower) / 2),
    )
    table.refuse(
        (pl.col("zenith_deg") - 90).abs() > _STEEPEST_DEG,
        "That is no zenith angle of a sight. A level sight is 90° or 100 gon.",
    )
    table.refuse(
        pl.sum_horizontal(pl.col(_LENGTHS).is_not_null()) != 1,
        "Give one of distance_m (horizontal), slope_distance_m, intercept_m, or upper_m with lower_m.",
    )
    length_m = pl.coalesce("distance_m", "slope_distance_m", pl.col("intercept_m") * 100)
    table.refuse(~length_m.is_between(0, _LONGEST_SIGHT_M, "right"), "The distance must be above zero, and in metres.")
    table.refuse(pl.col("intercept_m") > 8, "The intercept is longer than any staff. Give it in metres.")
    table.refuse(pl.col("target_height_m").is_null(), "target_height_m is empty.")
    for name in _HEIGHTS:
        table.refuse(pl.col(name).abs() > 50, pl.format(f"{name} is {{}}. Give it in metres.", name))
    return table


def reduced(sights: pl.DataFrame, errors: Errors, refraction_k: float, stadia_k: float) -> pl.DataFrame:
    """dh = D·cot z + i − t + (1 − k)·D²/2R, and its error by whichever length was measured."""
    z, horizontal = pl.col("zenith_deg").radians(), pl.col("distance_m")
    slope, stadia = pl.col("slope_distance_m"), pl.col("intercept_m") * stadia_k
    sights = sights.with_columns(
        pl.coalesce(horizontal, slope * z.sin(), stadia * z.sin() ** 2),
        by_length=pl.when(slope > 0).then(z.cos()).when(stadia > 0).then((2 * z).sin() / 2).otherwise(z.cot()),
        by_angle=pl.coalesce(slope * z.sin(), stadia * (2 * z).cos(), horizontal * (1 + z.cot() ** 2)),
    )
    bulge_m = horizontal**2 / (2 * EARTH_RADIUS_M)
    variance = (
        (pl.col("by_length") * errors.distance_sigma_m) ** 2
        + (pl.col("by_angle") * errors.zenith_sigma_arcsec * ARCSEC) ** 2
        + 2 * errors.height_sigma_m**2
    )
    return sights.select(
        *("file", "row", "from", "to", "distance_m", "zenith_deg", "second_face"),
        dh_m=horizontal * z.cot() + pl.col(_HEIGHTS[0]) - pl.col(_HEIGHTS[1]) + (1 - refraction_k) * bulge_m,
        sigma_mm=1000 * variance.sqrt(),
        refraction_sigma_mm=1000 * _REFRACTION_SIGMA * bulge_m,
    )
