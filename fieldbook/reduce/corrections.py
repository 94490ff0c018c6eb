"""Corrections for the staffs, the level and the air. Each is added to the measured height difference.

The equipment file asks for a correction by giving its values. The same formulas serve three kinds of row:

- A station. The correction of a run is the sum over its stations.
- A sight. It is corrected like a station that has the sight as its foresight.
- A run from a table. It has no readings or sight lengths, so it can get only the three corrections for the staffs. A
  row that names its corrections gets none, because it is one of our exports or was not measured with staffs.

A correction is null where one of its inputs is missing, and a warning says so. It is never guessed. Only the height
differences of the runs change; the stations and the sights keep what was measured, with the corrections beside it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from fieldbook.model import findings
from fieldbook.model.keys import rows_with
from fieldbook.reduce.equipment_values import Correcting as Correcting
from fieldbook.reduce.equipment_values import equipment_values
from fieldbook.reduce.sights import BACKSIGHT_M


class Correction(NamedTuple):
    """One kind of correction."""

    key: str  # the key of the equipment file that asks for it
    name: str  # its name for people and in exports
    topic: str  # the key of its words in the finding `not-corrected`


EARTH_RADIUS_M = 6_371_000
ARCSEC = math.pi / 648_000  # in radians
CORRECTIONS = {
    "scale_mm": Correction("scale_ppm", "staff scale", "scale"),
    "thermal_mm": Correction("expansion_ppm_per_c", "thermal expansion", "thermal"),
    "zero_mm": Correction("zero_difference_mm", "zero error", "zero"),
    "collimation_mm": Correction("collimation_arcsec", "collimation", "collimation"),
    "curvature_mm": Correction("curvature", "earth curvature", "curvature"),
    "refraction_mm": Correction("air_difference_c", "refraction", "refraction"),
}
TOTAL_M = pl.sum_horizontal(*CORRECTIONS) / 1000
# The sum of each correction over a group. It is null if no row of the group has that correction.
CORRECTION_SUMS = [pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in CORRECTIONS]
_LEVEL_APPLIED_CURVATURE = pl.coalesce("curvature_corrected", "curvature_in_level")
_PROFILE_POWER, _INDEX_PER_C = -1 / 3, 0.93e-6


@dataclass(frozen=True, eq=False)
class Corrected:
    """The tables with CORRECTION_COLUMNS, and the findings on the corrections."""

    stations: pl.DataFrame
    sights: pl.DataFrame
    runs: pl.DataFrame
    findings: pl.DataFrame


def correct(
    stations: pl.DataFrame, sights: pl.DataFrame, lines: pl.DataFrame, runs: pl.DataFrame, correcting: Correcting | None
) -> Corrected:
    """Return the tables with their corrections in millimetres. Without an equipment file, these are all null."""
    if correcting is None:
        nulls = [pl.lit(None, pl.Float64).alias(name) for name in CORRECTIONS]
        return Corrected(
            stations.with_columns(nulls), sights.with_columns(nulls), runs.with_columns(nulls), findings.NONE
        )
    table_runs = runs.filter(pl.col("line").is_null())
    line_rows = lines.select("line", "source", "row", "last_row", "date")
    table_rows = table_runs.select("run", "source", "row", "date", last_row="row")
    values, unused = equipment_values(pl.concat([line_rows, table_rows], how="diagonal"), correcting)
    of_stations = _of_stations(stations, values.drop("run").drop_nulls("line"))
    of_tables = _of_table_runs(table_runs, values.drop("line").drop_nulls("run"))
    of_runs = [
        of_stations.group_by("run", maintain_order=True).agg(CORRECTION_SUMS),
        of_tables.select("run", *CORRECTIONS),
    ]
    runs = runs.with_columns(rows_with(pl.concat(of_runs), run=runs["run"]))
    already_corrected = table_runs.filter(pl.col("corrections") != "trigonometric").unique("source", keep="first")
    missing = _not_applied([of_stations, of_tables.filter(pl.col("corrections").is_null())], correcting)
    return Corrected(
        stations.with_columns(of_stations.select(*CORRECTIONS)),
        sights.with_columns(_of_sights(sights, of_stations).select(*CORRECTIONS)),
        runs.with_columns(pl.col("dh_m", "dh1_m", "dh2_m") + TOTAL_M),
        findings.gather([*missing, findings.each("not-corrected.again", already_corrected), unused]),
    )


def _of_stations(stations: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Return the stations with their corrections. The two staffs change places at each station."""
    stations = stations.with_columns(
        rows_with(values, line=stations["line"]),
        back_m=BACKSIGHT_M,
        fore_m=pl.mean_horizontal("fore1_m", "fore2_m"),
        recorded_c=pl.col("temperature_c").forward_fill().backward_fill().over("line"),
        staff_change=pl.when(pl.col("number") % 2 == 1).then(1).otherwise(-1),
    )
    return _with_corrections(stations, "instrument")


def _of_sights(sights: pl.DataFrame, of_stations: pl.DataFrame) -> pl.DataFrame:
    """Return the corrections of the sights. Their zero error is 0, because nothing records which staff was used."""
    sights = sights.select("line", "setup", fore_m="reading_m", fore_sight_m="distance_m")
    sights = sights.join(
        of_stations.drop("fore_m", "fore_sight_m"), on=["line", "setup"], how="left", maintain_order="left"
    )
    return _with_corrections(
        sights.with_columns(dh_m=pl.col("back_m") - pl.col("fore_m"), staff_change=0), "instrument"
    )


def _of_table_runs(runs: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Return the runs from tables with their corrections."""
    runs = runs.with_columns(rows_with(values, run=runs["run"])).with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in ("back_m", "fore_m", "back_sight_m", "fore_sight_m")),
        recorded_c="temperature_c",
        curvature_corrected=pl.lit(None, pl.Boolean),
        staff_change=pl.col("stations") % 2,
    )
    only_once = pl.when(pl.col("corrections").is_null()).then(pl.col(*CORRECTIONS))
    return _with_corrections(runs, "table").with_columns(only_once)


def _with_corrections(rows: pl.DataFrame, recorded_by: str) -> pl.DataFrame:
    """Return the rows with their corrections in millimetres. sB and sF are the lengths of the backsight and foresight.

    | correction | formula |
    |---|---|
    | scale | scale · dh |
    | thermal | expansion · (staff temperature − calibration temperature) · dh |
    | zero | −(zero error of staff A − that of staff B) from A to B, and the opposite from B to A |
    | collimation | −(collimation − what the level has applied) · (sB − sF) |
    | curvature | −(sB² − sF²) / 2R |

    `staff_change` is 1 from the first staff to the other, −1 the other way, and 0 if both ends have the same staff.
    `recorded_c` is used only if the equipment file says that the temperature comes from `recorded_by`.
    """
    dh_m, back_m, fore_m = pl.col("dh_m"), pl.col("back_sight_m"), pl.col("fore_sight_m")
    staff_c = pl.when(temperature_from=recorded_by).then("recorded_c").otherwise("staff_temperature_c")
    in_level_arcsec = pl.when("optical").then(0.0).otherwise("collimation_in_level_arcsec")
    first_sign = pl.when(first_staff="A").then(1).when(first_staff="B").then(-1)
    from_a_to_b = pl.when(staff_change=0).then(0).otherwise(pl.col("staff_change") * first_sign)
    curvature_m = -(back_m**2 - fore_m**2) / (2 * EARTH_RADIUS_M)
    return rows.with_columns(
        scale_mm=pl.col("scale_ppm") * dh_m / 1000,
        thermal_mm=pl.col("expansion_ppm_per_c") * (staff_c - pl.col("calibrated_at_c")) * dh_m / 1000,
        zero_mm=-pl.col("zero_difference_mm") * from_a_to_b,
        collimation_mm=-(pl.col("collimation_arcsec") - in_level_arcsec) * ARCSEC * (back_m - fore_m) * 1000,
        curvature_mm=pl.when("curvature", ~_LEVEL_APPLIED_CURVATURE).then(curvature_m * 1000),
        refraction_mm=_refraction_m() * 1000,
    )


def _refraction_m() -> pl.Expr:
    """Return Kukkamäki's correction for refraction over an even slope. It is null for an inverted staff.

    The air temperature at the height z above the ground is t = a + b·z^c, with c = −1/3. The two sensors give b. The
    refractive index falls by q = 0.93·10⁻⁶ for each degree. A sight of length s goes from the height Z0 of the level to
    the reading Z, which is too high by

        −q·b·s² · ((Z^(c+1) − Z0^(c+1)) / (c+1) − Z0^c·(Z − Z0)) / (Z − Z0)².

    For a sight parallel to the ground, the last factor becomes c·Z0^(c−1) / 2.
    """
    c = _PROFILE_POWER
    b = pl.col("air_difference_c") / (pl.col("upper_sensor_m") ** c - pl.col("lower_sensor_m") ** c)
    back_m, fore_m, back_sight_m, fore_sight_m = map(pl.col, ("back_m", "fore_m", "back_sight_m", "fore_sight_m"))
    level_m = (back_m * fore_sight_m + fore_m * back_sight_m) / (back_sight_m + fore_sight_m)

    def too_high_m(reading_m: pl.Expr, sight_m: pl.Expr) -> pl.Expr:
        rise_m = reading_m - level_m
        sloped = ((reading_m ** (c + 1) - level_m ** (c + 1)) / (c + 1) - level_m**c * rise_m) / rise_m**2
        factor = pl.when(rise_m.abs() < 1e-3).then(c * level_m ** (c - 1) / 2).otherwise(sloped)
        return -_INDEX_PER_C * b * sight_m**2 * factor

    return pl.when(back_m > 0, fore_m > 0).then(too_high_m(fore_m, fore_sight_m) - too_high_m(back_m, back_sight_m))


def _not_applied(tables: list[pl.DataFrame], correcting: Correcting) -> list[pl.DataFrame]:
    """Return a warning for each file and each correction that was asked for, but is missing in some of its runs.

    Curvature is not missing where the level has applied it, or where the user has turned it off.
    """
    is_missing = {column: pl.col(column).is_null() for column in CORRECTIONS}
    is_missing["curvature_mm"] &= ~_LEVEL_APPLIED_CURVATURE.fill_null(False) & pl.col("curvature").fill_null(False)
    rows = pl.concat(table.drop_nulls("dh_m").select("source", "row", "run", **is_missing) for table in tables)
    found = []
    for column, correction in CORRECTIONS.items():
        if correcting.equipment.mentions(correction.key):
            files = rows.filter(column).group_by("source", maintain_order=True)
            counts = files.agg(pl.col("row").first(), runs=pl.col("run").n_unique())
            found.append(findings.each("not-corrected.no-input", counts, name=correction.name, topic=correction.topic))
    return found
