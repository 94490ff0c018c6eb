"""Corrections for the staffs, the level and the air. Each is added to the observed height difference."""

import math
from dataclasses import dataclass

import polars as pl

from fieldbook.model import findings
from fieldbook.reduce.equipment_values import Correcting as Correcting
from fieldbook.reduce.equipment_values import equipment_values

EARTH_RADIUS_M = 6_371_000
ARCSEC = math.pi / 648_000
# Column → the key that asks for it, its name, and why it may have to be left out.
CORRECTIONS = {
    "scale_mm": ("scale_ppm", "staff scale", "no scale_ppm is given for it"),
    "thermal_mm": ("expansion_ppm_per_c", "thermal expansion", "it has no staff temperature"),
    "zero_mm": ("zero_difference_mm", "zero error", "its first_staff or its number of stations is not known"),
    "collimation_mm": (
        "collimation_arcsec",
        "collimation",
        "it has no sight lengths, or it is a digital level's, which has applied its own value. Give that as "
        "collimation_in_level_arcsec, and the difference is applied",
    ),
    "curvature_mm": (
        "curvature",
        "earth curvature",
        "it has no sight lengths, or its file does not say whether the level applied it. Say so with "
        "curvature_in_level",
    ),
    "refraction_mm": (
        "air_difference_c",
        "refraction",
        "it has no air_difference_c or sight lengths, or an inverted staff",
    ),
}
TOTAL_M = pl.sum_horizontal(*CORRECTIONS) / 1000
# Kukkamäki's profile t = a + b·z^c, and the change of the refractive index for a degree at sea level.
_PROFILE_POWER = -1 / 3
_INDEX_PER_C = 0.93e-6


@dataclass(frozen=True)
class Corrected:
    """The tables with a column for each correction, null where it is not applied. Only the runs' dh change."""

    stations: pl.DataFrame
    sights: pl.DataFrame
    runs: pl.DataFrame
    findings: pl.DataFrame


def correct(
    stations: pl.DataFrame, sights: pl.DataFrame, lines: pl.DataFrame, runs: pl.DataFrame, correcting: Correcting | None
) -> Corrected:
    if correcting is None:
        none = [pl.lit(None, pl.Float64).alias(name) for name in CORRECTIONS]
        return Corrected(
            stations.with_columns(none), sights.with_columns(none), runs.with_columns(none), findings.gather([])
        )
    is_typed = pl.col("line").is_null()
    spans = pl.concat(
        [
            lines.select("source", "row", "last_row", "date"),
            runs.filter(is_typed).select("source", "row", last_row="row", date="date"),
        ]
    )
    settings, unused = equipment_values(spans, correcting)
    of_lines, of_typed = settings.head(lines.height), settings.slice(lines.height)
    level = stations.with_columns(
        back_m=pl.mean_horizontal("back1_m", "back2_m"),
        fore_m=pl.mean_horizontal("fore1_m", "fore2_m"),
        recorded_c=pl.col("temperature_c").forward_fill().backward_fill().over("line"),
        staff_turns=(pl.col("number") % 2).cast(pl.Int64) * 2 - 1,
    ).hstack(of_lines[stations["line"]])
    stations = stations.hstack(_applied(level, "instrument"))
    # Which staff stood on an intermediate point is not recorded.
    sighted = (
        sights.select("line", "setup", fore_m="reading_m", fore_sight_m="distance_m")
        .join(level.drop("fore_m", "fore_sight_m"), on=["line", "setup"], how="left", maintain_order="left")
        .with_columns(dh_m=pl.col("back_m") - pl.col("fore_m"), staff_turns=0)
    )
    typed = (
        runs.filter(is_typed)
        .hstack(of_typed)
        .with_columns(
            *(pl.lit(None, pl.Float64).alias(name) for name in ("back_m", "fore_m", "back_sight_m", "fore_sight_m")),
            recorded_c="temperature_c",
            curvature_corrected=pl.lit(None, pl.Boolean),
            staff_turns=pl.col("stations") % 2,
        )
    )
    # A row that names its corrections is an export of ours, or no staff work.
    is_final = pl.col("corrections").is_not_null()
    of_tables = _applied(typed, "table").select(pl.when(typed["corrections"].is_null()).then(pl.all()))
    sums = stations.group_by("run", maintain_order=True).agg(
        pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()).alias(name) for name in CORRECTIONS
    )
    runs = runs.hstack(pl.concat([sums.drop("run"), of_tables])).with_columns(
        pl.col("dh_m", "dh1_m", "dh2_m") + TOTAL_M
    )
    lacks = pl.concat(
        [_lacking(level.hstack(stations.select(*CORRECTIONS))), _lacking(typed.hstack(of_tables).filter(~is_final))]
    )
    final = typed.filter(pl.col("corrections") != "trigonometric").unique("source", keep="first")
    found = [
        *(
            _left_out(lacks.filter(name), name)
            for name in CORRECTIONS
            if correcting.equipment.mentions(CORRECTIONS[name][0])
        ),
        findings.for_each(
            final,
            "not-corrected",
            "warning",
            "Rows that name their corrections get no further ones. Correct the raw files instead.",
        ),
        *(
            findings.general(
                "equipment-unused", "warning", f"[[where]] number {n} of {correcting.equipment.name} meets no line."
            )
            for n in unused
        ),
    ]
    return Corrected(stations, sights.hstack(_applied(sighted, "instrument")), runs, findings.gather(found))


def _applied(frame: pl.DataFrame, recorded_by: str) -> pl.DataFrame:
    """`staff_turns` is 1 from the first staff to the other, −1 the other way, and 0 where they end as they began."""
    dh, back, fore = pl.col("dh_m"), pl.col("back_sight_m"), pl.col("fore_sight_m")
    warmth_c = pl.when(temperature_from=recorded_by).then("recorded_c").otherwise("staff_temperature_c")
    in_level = pl.when("optical").then(0.0).otherwise("collimation_in_level_arcsec")
    first_is_a = pl.when(first_staff="A").then(1).when(first_staff="B").then(-1)
    turns = pl.when(pl.col("staff_turns") == 0).then(0).otherwise(pl.col("staff_turns") * first_is_a)
    return frame.select(
        scale_mm=pl.col("scale_ppm") * dh / 1000,
        thermal_mm=pl.col("expansion_ppm_per_c") * (warmth_c - pl.col("calibrated_at_c")) * dh / 1000,
        zero_mm=-pl.col("zero_difference_mm") * turns,
        collimation_mm=-(pl.col("collimation_arcsec") - in_level) * ARCSEC * (back - fore) * 1000,
        curvature_mm=pl.when("curvature", ~_HAS_CURVATURE).then(-(back**2 - fore**2) / (2 * EARTH_RADIUS_M) * 1000),
        refraction_mm=_refraction_m() * 1000,
    )


_HAS_CURVATURE = pl.coalesce("curvature_corrected", "curvature_in_level")


def _refraction_m() -> pl.Expr:
    """Over an even slope, a ray's height runs straight from the level's to the reading, and it bends by dn/dz."""
    c = _PROFILE_POWER
    back_m, fore_m, back, fore = map(pl.col, ("back_m", "fore_m", "back_sight_m", "fore_sight_m"))
    level_m = (back_m * fore + fore_m * back) / (back + fore)
    b = pl.col("air_difference_c") / (pl.col("upper_sensor_m") ** c - pl.col("lower_sensor_m") ** c)

    def too_high_m(reading_m: pl.Expr, sight_m: pl.Expr) -> pl.Expr:
        rise_m = reading_m - level_m
        sloped = ((reading_m ** (c + 1) - level_m ** (c + 1)) / (c + 1) - level_m**c * rise_m) / rise_m**2
        shape = pl.when(rise_m.abs() < 1e-3).then(c * level_m ** (c - 1) / 2).otherwise(sloped)
        return -_INDEX_PER_C * b * sight_m**2 * shape

    return pl.when(back_m > 0, fore_m > 0).then(too_high_m(fore_m, fore) - too_high_m(back_m, back))


def _lacking(frame: pl.DataFrame) -> pl.DataFrame:
    """Which corrections each station or typed run lacks. What the level did, or the user turned off, is no lack."""
    excused = {"curvature_mm": _HAS_CURVATURE.fill_null(False) | ~pl.col("curvature").fill_null(False)}
    return frame.drop_nulls("dh_m").select(
        "source", "row", "run", *((pl.col(name).is_null() & ~excused.get(name, pl.lit(False))) for name in CORRECTIONS)
    )


def _left_out(lacking: pl.DataFrame, column: str) -> pl.DataFrame:
    _, name, why = CORRECTIONS[column]
    by_file = lacking.group_by("source", maintain_order=True).agg(pl.col("row").first(), runs=pl.col("run").n_unique())
    message = pl.format(f"Not corrected for {name}, in {{}} of this file's runs: {why}.", "runs")
    return findings.for_each(by_file, "not-corrected", "warning", message)
