"""Reducing zenith angles and distances to height differences, with their standard deviations."""

import polars as pl

from fieldbook.inputs.side_tables import SideTable, read_side_table
from fieldbook.model.settings import AnyPath
from fieldbook.reduce.corrections import ARCSEC, EARTH_RADIUS_M
from fieldbook.tools.trig.classes import InstrumentClass

_HEIGHTS = ("instrument_height_m", "target_height_m")
_LENGTHS = ("distance_m", "slope_distance_m", "intercept_m")
_HAIRS = ("upper_m", "middle_m", "lower_m")
_LONGEST_SIGHT_M = 20_000
_STEEPEST_DEG = 80
_MIDDLE_HAIR_WITHIN_M = 0.01
_REFRACTION_SIGMA = 0.25  # of the coefficient k near the ground; it matters only in long one-way sights


def read_sights(path: AnyPath, encoding: str | None) -> SideTable:
    """Return the table of sights, with `zenith_deg` in the first face. Each row has one of the three lengths."""
    numbers = (*_HEIGHTS, *_LENGTHS, *_HAIRS, "zenith_gon")
    table = read_side_table(
        path, ("from", "to", _HEIGHTS[0]), texts=("from", "to"), numbers=numbers, angles=("zenith",), encoding=encoding
    )
    upper, middle, lower = map(pl.col, _HAIRS)
    table.refuse(pl.col("from") == pl.col("to"), "from and to are the same point.")
    has_one_angle = pl.col("zenith_deg").is_null() != pl.col("zenith_gon").is_null()
    table.refuse(~has_one_angle, "Give one of zenith_deg and zenith_gon.")
    is_off_centre = (middle - (upper + lower) / 2).abs() > _MIDDLE_HAIR_WITHIN_M + 1e-9
    table.refuse(is_off_centre, "The middle hair is not midway between the other two. Check the three readings.")
    zenith = pl.coalesce("zenith_deg", pl.col("zenith_gon") * 0.9)
    table = table.with_columns(
        second_face=zenith > 180,
        zenith_deg=pl.when(zenith > 180).then(360 - zenith).otherwise(zenith),
        intercept_m=pl.coalesce("intercept_m", (upper - lower).abs()),
        target_height_m=pl.coalesce("target_height_m", middle, (upper + lower) / 2),
    )
    is_too_steep = (pl.col("zenith_deg") - 90).abs() > _STEEPEST_DEG
    table.refuse(is_too_steep, "The sight is too steep. Give a zenith angle: a level sight is 90° or 100 gon.")
    advice = "Give one of distance_m (horizontal), slope_distance_m, intercept_m, or upper_m with lower_m."
    table.refuse(pl.sum_horizontal(pl.col(_LENGTHS).is_not_null()) != 1, advice)
    length_m = pl.coalesce("distance_m", "slope_distance_m", pl.col("intercept_m") * 100)
    table.refuse(~length_m.is_between(0, _LONGEST_SIGHT_M, "right"), "The distance must be above zero, and in metres.")
    table.refuse(pl.col("intercept_m") > 8, "The intercept is longer than any staff. Give it in metres.")
    table.refuse(pl.col("target_height_m").is_null(), "target_height_m is empty.")
    for name in _HEIGHTS:
        table.refuse(pl.col(name).abs() > 50, pl.format(f"{name} is {{}}. Give it in metres.", name))
    return table


def reduced(sights: pl.DataFrame, instrument: InstrumentClass, refraction_k: float, stadia_k: float) -> pl.DataFrame:
    """Return the sights with `dh_m`, `sigma_mm` and `refraction_sigma_mm`.

    dh = D·cot z + i − t + (1 − k)·D² / 2R. D is the horizontal distance: S·sin z from a slope distance S, or
    K·L·sin² z from a stadia intercept L.

    σ² = (by_length·σ_D)² + (by_angle·σ_z)² + 2·σ_i². The two factors are the derivatives of dh by the length that was
    measured and by z.
    """
    z, horizontal = pl.col("zenith_deg").radians(), pl.col("distance_m")
    slope, stadia = pl.col("slope_distance_m"), pl.col("intercept_m") * stadia_k
    sights = sights.with_columns(
        pl.coalesce(horizontal, slope * z.sin(), stadia * z.sin() ** 2),
        by_length=pl.when(slope > 0).then(z.cos()).when(stadia > 0).then((2 * z).sin() / 2).otherwise(z.cot()),
        by_angle=pl.coalesce(slope * z.sin(), stadia * (2 * z).cos(), horizontal * (1 + z.cot() ** 2)),
    )
    curvature_m = horizontal**2 / (2 * EARTH_RADIUS_M)
    variance = (
        (pl.col("by_length") * instrument.distance_sigma_m) ** 2
        + (pl.col("by_angle") * instrument.zenith_sigma_arcsec * ARCSEC) ** 2
        + 2 * instrument.height_sigma_m**2
    )
    return sights.with_columns(
        dh_m=horizontal * z.cot() + pl.col(_HEIGHTS[0]) - pl.col(_HEIGHTS[1]) + (1 - refraction_k) * curvature_m,
        sigma_mm=1000 * variance.sqrt(),
        refraction_sigma_mm=1000 * _REFRACTION_SIGMA * curvature_m,
    )
