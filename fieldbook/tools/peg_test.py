"""Two-peg tests, typed or found in field files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from drivers.columns import following, previous, upcoming
from drivers.files import read_contents
from drivers.schema import UNUSABLE_CODES, Kind, conform, is_kind, schema_of
from fieldbook.checks.misclosure import SLACK
from fieldbook.checks.rules import against
from fieldbook.inputs.side_tables import SideTable, has_columns, read_side_table
from fieldbook.model import findings
from fieldbook.model.spec import Spec
from fieldbook.pipeline.inputs import Inputs
from fieldbook.reduce.corrections import ARCSEC, EARTH_RADIUS_M

READINGS = ("a_m", "b_m")
_DISTANCES = ("a_distance_m", "b_distance_m")
_SETUPS = schema_of(
    {
        "file": pl.String,
        "row": pl.UInt32,
        "test": pl.String,
        **dict.fromkeys((*READINGS, *_DISTANCES), pl.Float64),
        "curvature_corrected": pl.Boolean,
        "instrument_arcsec": pl.Float64,
    }
)
# With less change in the sights' imbalance, a reading's last digit is worth too much.
_LEAST_LEVER_M = 5.0
# No level in use is so far out. The staffs were mixed up, or a reading is wrong.
_GROSS_ARCSEC = 100.0
_INSTRUMENT_AGREES_ARCSEC = 1.0
_SETUPS_AGREE_MM = 2.0


@dataclass(frozen=True)
class PegTests(findings.WithFindings):
    tests: pl.DataFrame
    found: pl.DataFrame


def typed_tests(paths: Sequence[str], encoding: str | None) -> list[str]:
    """Return the paths that are typed tables of two-peg tests."""
    return [path for path in paths if has_columns(path, READINGS, encoding)]


def peg_tests(typed: Sequence[str], inputs: Inputs, limit_arcsec: float | None) -> PegTests:
    """Return the two-peg tests in the typed tables and in the field files, with their verdicts."""
    setups = [_SETUPS.to_frame(), *(_typed_setups(path, inputs.settings.encoding) for path in typed)]
    recorded, found = _recorded_setups(inputs)
    tests = _evaluated(pl.concat([*setups, recorded]), limit_arcsec or _limit_of(inputs.settings.spec))
    found = pl.concat([found, *_verdicts(tests)])
    if tests.is_empty() and found.is_empty():
        advice = f"A typed one is a table with the columns {', '.join((*READINGS, *_DISTANCES))}."
        found = findings.placed("nothing-to-check", "error", f"No two-peg test was found. {advice}")
    return PegTests(tests.drop("lever_m", "misfit_mm", "test"), findings.in_order(found))


def refuse_odd_readings(table: SideTable) -> None:
    for name in READINGS:
        table.refuse(
            pl.col(name).abs() > 8, pl.format(f"{name} is {{}}, longer than any staff. Give it in metres.", name)
        )


def _limit_of(spec: Spec | None) -> float | None:
    limit = spec.figures["collimation_arcsec"].value if spec and "collimation_arcsec" in spec.figures else None
    return limit if isinstance(limit, float) else None


def _typed_setups(path: str, encoding: str | None) -> pl.DataFrame:
    numbers = (*READINGS, *_DISTANCES)
    table = read_side_table(path, numbers, texts=("test",), numbers=numbers, encoding=encoding)
    refuse_odd_readings(table)
    for name in _DISTANCES:
        table.refuse(~pl.col(name).is_between(0, 300, "right"), f"{name} must be above zero, and at most 300.")
    return conform(table.rows.with_columns(pl.col("test").forward_fill(), file=pl.lit(str(Path(path)))), _SETUPS)


def _recorded_setups(inputs: Inputs) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A level records A1, B1, B2, A2. Where it names its readings so, the names count, and a repeat replaces."""
    names = pl.Series("file", [file.name for file in inputs.files], pl.String)
    used = [n for n, file in enumerate(inputs.files) if file.format and file.use == "used"]
    records = read_contents(((n, inputs.content(n)) for n in used), inputs.settings.read_options).records
    is_reading = is_kind(Kind.PEG_TEST)
    records = records.filter(~pl.col("cancelled")).with_columns(
        stretch=(is_reading & ~previous(is_reading).fill_null(False)).cum_sum(),
        label=pl.concat_str("text", "point", ignore_nulls=True).str.extract(r"([AB][12])\s*$"),
    )
    ends_stretch = is_reading & ~following(is_reading).fill_null(False)
    readings = records.with_columns(
        instrument_arcsec=upcoming(pl.when(ends_stretch).then(following(pl.col("collimation_arcsec"))), "stretch")
    ).filter(is_reading)
    place = pl.int_range(pl.len()).over("stretch")
    by_order = pl.lit(pl.Series(["A1", "B1", "B2", "A2"])).gather(place % 4)
    readings = readings.with_columns(
        pl.when(pl.col("label").is_not_null().all().over("stretch")).then("label").otherwise(by_order)
    )
    at_first = pl.col("label").str.ends_with("1")
    readings = readings.with_columns(test=(at_first & ~previous(at_first, "stretch").fill_null(False)).cum_sum())

    def last(staff: str, name: str) -> pl.Expr:
        return pl.col(name).filter(pl.col("label").str.starts_with(staff)).last()

    setups = readings.group_by("source", "stretch", "test", at_first, maintain_order=True).agg(
        pl.col("row", "curvature_corrected").first(),
        pl.col("instrument_arcsec").last().cast(pl.Float64).round(2),
        a_m=last("A", "reading_m"),
        b_m=last("B", "reading_m"),
        a_distance_m=last("A", "distance_m"),
        b_distance_m=last("B", "distance_m"),
    )
    # The stored result is that of the stretch's last test.
    setups = setups.with_columns(
        names.gather(setups["source"]),
        pl.when(pl.col("test") == pl.col("test").max().over("stretch")).then("instrument_arcsec"),
        test=pl.format("{} {}", "stretch", "test"),
    )
    refused = inputs.measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES))
    return conform(setups, _SETUPS), refused.with_columns(names.gather(refused["source"]))


def _evaluated(setups: pl.DataFrame, limit_arcsec: float | None) -> pl.DataFrame:
    """a − b = dh + e·(dA − dB) at each set-up. Two give the usual formula, and more a straight-line fit."""
    rise, lever = pl.col("a_m") - pl.col("b_m"), pl.col("a_distance_m") - pl.col("b_distance_m")
    bulge = (pl.col("a_distance_m") ** 2 - pl.col("b_distance_m") ** 2) / (2 * EARTH_RADIUS_M)
    whole = (rise + lever).is_not_null()

    def tilt(of: pl.Expr) -> pl.Expr:
        arm = (lever - lever.filter(whole).mean()).filter(whole)
        return (arm * of.filter(whole)).sum() / (arm**2).sum()

    tests = setups.group_by("file", "test", maintain_order=True).agg(
        pl.col("row", "instrument_arcsec").first(),
        lever_m=(lever.filter(whole).max() - lever.filter(whole).min()).fill_null(0),
        collimation_arcsec=tilt(rise) / ARCSEC,
        without_curvature_arcsec=tilt(rise - bulge * ~pl.col("curvature_corrected").fill_null(False)) / ARCSEC,
        misfit_mm=1000 * (rise - tilt(rise) * lever).pipe(lambda level: level.max() - level.min()),
        dh_m=(rise - tilt(rise) * lever).mean(),
        right_reading_m=(pl.col("a_m") - tilt(rise) * pl.col("a_distance_m")).last(),
    )
    figures = pl.col("collimation_arcsec", "without_curvature_arcsec", "dh_m", "right_reading_m")
    size = pl.col("collimation_arcsec").abs() - SLACK
    status = (
        pl.when(size > pl.col("limit_arcsec").fill_null(_GROSS_ARCSEC))
        .then(pl.lit("failed"))
        .when(size <= pl.col("limit_arcsec"))
        .then(pl.lit("clean"))
        .otherwise(pl.lit("incomplete"))
    )
    return tests.with_columns(
        pl.when(pl.col("lever_m") >= _LEAST_LEVER_M, pl.col("misfit_mm") <= _SETUPS_AGREE_MM).then(figures),
        limit_arcsec=pl.lit(limit_arcsec, pl.Float64),
    ).with_columns(status=status)


def _verdicts(tests: pl.DataFrame) -> list[pl.DataFrame]:
    tilt = pl.col("collimation_arcsec")
    advice = (
        pl.when(tilt.abs() > _GROSS_ARCSEC)
        .then(pl.lit("That is too much for a level in use: check that A and B are the same staffs at both set-ups."))
        .otherwise(pl.lit("Repeat the test; if it stands, adjust the level."))
    )
    sizes = against(tilt, pl.col("limit_arcsec").fill_null(_GROSS_ARCSEC), "arcsec")
    short = (
        f"The test needs two whole set-ups whose sight imbalances differ by {_LEAST_LEVER_M:g} m or more. Repeat it."
    )
    apart = "Its set-ups fit no one tilt. If they are several tests, give each a label in a column called test."
    why = pl.when(pl.col("lever_m") >= _LEAST_LEVER_M).then(pl.lit(apart)).otherwise(pl.lit(short))
    differs = tests.filter((tilt.abs() - pl.col("instrument_arcsec").abs()).abs() > _INSTRUMENT_AGREES_ARCSEC)
    stored = pl.format("The readings give {} arcsec, and the level stored {}.", tilt.round(1), "instrument_arcsec")
    unjudged = tests.filter(tilt.is_not_null(), status="incomplete").head(1).drop("file", "row")
    return [
        findings.placed_each(
            tests.filter(status="failed"),
            "collimation",
            "error",
            pl.format("The line of sight is tilted by {}. {}", sizes, advice),
        ),
        findings.placed_each(
            tests.filter(tilt.is_null()), "unfinished-test", "warning" if tests["dh_m"].count() else "error", why
        ),
        findings.placed_each(differs, "collimation", "warning", stored),
        findings.placed_each(
            unjudged,
            "not-checked",
            "note",
            "No limit on collimation is set. Give --limit-arcsec, or a spec that has one.",
        ),
    ]
