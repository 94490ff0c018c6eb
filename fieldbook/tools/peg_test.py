"""Two-peg tests of a level's collimation, from typed tables or from field files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from drivers.columns import following, previous, upcoming
from drivers.schema import UNUSABLE_CODES, Kind, is_kind
from fieldbook.checks.misclosure import SLACK
from fieldbook.inputs.side_tables import SideTable, has_columns, read_side_table
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.model.spec import Spec
from fieldbook.model.tables.tools import PEG_SETUPS, PEG_TESTS
from fieldbook.pipeline.inputs import Inputs
from fieldbook.reduce.corrections import ARCSEC, EARTH_RADIUS_M

READINGS = ("a_m", "b_m")
_DISTANCES = ("a_distance_m", "b_distance_m")
_LEAST_LEVER_M = 5.0  # with a smaller change of imbalance, the last digit of a reading matters too much
_GROSS_ARCSEC = 100.0  # no level in use has such a tilt: the staffs were mixed up, or a reading is wrong
_INSTRUMENT_AGREES_ARCSEC = 1.0
_SETUPS_AGREE_MM = 2.0
_HAS_LEVER = pl.col("lever_m") >= _LEAST_LEVER_M


@dataclass(frozen=True, eq=False)
class PegTests(findings.WithFindings):
    """The tests, as a table of PEG_TESTS, and their findings."""

    tests: pl.DataFrame
    found: pl.DataFrame


def typed_tests(paths: Sequence[str], encoding: str | None) -> list[str]:
    """Return the paths that are typed tables of two-peg tests."""
    return [path for path in paths if has_columns(path, READINGS, encoding)]


def peg_tests(typed: Sequence[str], inputs: Inputs, limit_arcsec: float | None) -> PegTests:
    """Return the two-peg tests in the typed tables and in the field files. `limit_arcsec` replaces the spec's limit."""
    setups = [_typed_setups(path, inputs.settings.encoding) for path in typed]
    recorded, found = _recorded_setups(inputs)
    tests = _evaluated(pl.concat([*setups, recorded]), limit_arcsec or _limit_of(inputs.settings.spec))
    found = pl.concat([found, *_findings_of(tests)])
    if tests.is_empty() and found.is_empty():
        found = findings.one("nothing-to-check.no-peg-test")
    return PegTests(PEG_TESTS.select(tests), findings.in_order(found))


def tests_in_records(records: pl.DataFrame, spec: Spec | None) -> pl.DataFrame:
    """Return the two-peg tests in the records of one file, as a table of PEG_TESTS without the name of the file."""
    return PEG_TESTS.select(_evaluated(PEG_SETUPS.select(_setups_in(records)), _limit_of(spec)))


def refuse_long_readings(table: SideTable) -> None:
    """Raise InputError if a reading of the table cannot be in metres."""
    for name in READINGS:
        cause = pl.format(f"{name} is {{}}, which is longer than any staff. Give it in metres.", name)
        table.refuse(pl.col(name).abs() > 8, cause)


def _limit_of(spec: Spec | None) -> float | None:
    limit = spec.figures["collimation_arcsec"].value if spec and "collimation_arcsec" in spec.figures else None
    return limit if isinstance(limit, float) else None


def _typed_setups(path: str, encoding: str | None) -> pl.DataFrame:
    numbers = (*READINGS, *_DISTANCES)
    table = read_side_table(path, numbers, texts=("test",), numbers=numbers, encoding=encoding)
    refuse_long_readings(table)
    for name in _DISTANCES:
        table.refuse(~pl.col(name).is_between(0, 300, "right"), f"{name} must be above zero, and at most 300.")
    return PEG_SETUPS.select(table.rows.with_columns(pl.col("test").forward_fill(), file=pl.lit(str(Path(path)))))


def _recorded_setups(inputs: Inputs) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the set-ups of the tests in the field files, and the findings on files that cannot be used."""
    files = pl.Series("file", [file.name for file in inputs.files], pl.String).to_frame().with_row_index("source")
    used = [n for n, file in enumerate(inputs.files) if file.format and file.use == "used"]
    records = inputs.records(*used)
    setups = _setups_in(records)
    setups = setups.with_columns(look_up(files, "file", source=setups["source"]))
    refused = inputs.measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES))
    return PEG_SETUPS.select(setups), refused.with_columns(look_up(files, "file", source=refused["source"]))


def _setups_in(records: pl.DataFrame) -> pl.DataFrame:
    """Return the set-ups of the tests in the records, each with its `source`.

    A group is a series of test readings with no other record between them. A level records them as A1, B1, B2, A2.
    If it labels them so, the labels decide, and a repeated reading replaces the earlier one.
    """
    is_reading = is_kind(Kind.PEG_TEST)
    records = records.filter(~pl.col("cancelled")).with_columns(
        group=(is_reading & ~previous(is_reading).fill_null(False)).cum_sum(),
        label=pl.coalesce(
            pl.col("text").str.extract(r"^([AB][12])$"),
            pl.concat_str("text", "point", ignore_nulls=True).str.extract(r"([AB][12])\s*$"),
        ),
    )
    ends_group = is_reading & ~following(is_reading).fill_null(False)
    readings = records.with_columns(
        instrument_arcsec=upcoming(pl.when(ends_group).then(following(pl.col("collimation_arcsec"))), "group")
    ).filter(is_reading)
    by_order = pl.lit(pl.Series(["A1", "B1", "B2", "A2"])).gather(pl.int_range(pl.len()).over("group") % 4)
    has_labels = pl.col("label").is_not_null().all().over("group")
    readings = readings.with_columns(pl.when(has_labels).then("label").otherwise(by_order))
    at_first_setup = pl.col("label").str.ends_with("1")
    readings = readings.with_columns(
        test=(at_first_setup & ~previous(at_first_setup, "group").fill_null(False)).cum_sum()
    )

    def last(staff: str, name: str) -> pl.Expr:
        return pl.col(name).filter(pl.col("label").str.starts_with(staff)).last()

    setups = readings.group_by("source", "group", "test", at_first_setup, maintain_order=True).agg(
        pl.col("row", "curvature_corrected").first(),
        pl.col("instrument_arcsec").last().cast(pl.Float64).round(2),
        a_m=last("A", "reading_m"),
        b_m=last("B", "reading_m"),
        a_distance_m=last("A", "distance_m"),
        b_distance_m=last("B", "distance_m"),
    )
    # The level's stored result belongs to the last test of the group.
    return setups.with_columns(
        pl.when(pl.col("test") == pl.col("test").max().over("group")).then("instrument_arcsec"),
        test=pl.format("{} {}", "group", "test"),
    )


def _evaluated(setups: pl.DataFrame, limit_arcsec: float | None) -> pl.DataFrame:
    """Return one row for each test, with its tilt e and its status.

    At each set-up, a − b = dh + e·(dA − dB). The lever is dA − dB, and the curvature in a − b is (dA² − dB²) / 2R.
    A straight line is fitted by least squares. For two set-ups, that gives the usual formula.
    """
    rise, lever = pl.col("a_m") - pl.col("b_m"), pl.col("a_distance_m") - pl.col("b_distance_m")
    curvature = (pl.col("a_distance_m") ** 2 - pl.col("b_distance_m") ** 2) / (2 * EARTH_RADIUS_M)
    is_complete = (rise + lever).is_not_null()

    def tilt(of: pl.Expr) -> pl.Expr:
        arm = (lever - lever.filter(is_complete).mean()).filter(is_complete)
        return (arm * of.filter(is_complete)).sum() / (arm**2).sum()

    tests = setups.group_by("file", "test", maintain_order=True).agg(
        pl.col("row", "instrument_arcsec").first(),
        lever_m=(lever.filter(is_complete).max() - lever.filter(is_complete).min()).fill_null(0),
        collimation_arcsec=tilt(rise) / ARCSEC,
        without_curvature_arcsec=tilt(rise - curvature * ~pl.col("curvature_corrected").fill_null(False)) / ARCSEC,
        misfit_mm=1000 * (rise - tilt(rise) * lever).pipe(lambda level: level.max() - level.min()),
        dh_m=(rise - tilt(rise) * lever).mean(),
        right_reading_m=(pl.col("a_m") - tilt(rise) * pl.col("a_distance_m")).last(),
    )
    figures = pl.col("collimation_arcsec", "without_curvature_arcsec", "dh_m", "right_reading_m")
    size = pl.col("collimation_arcsec").abs() - SLACK
    fails, passes = size > pl.col("limit_arcsec").fill_null(_GROSS_ARCSEC), size <= pl.col("limit_arcsec")
    status = pl.when(fails).then(pl.lit("failed")).when(passes).then(pl.lit("clean")).otherwise(pl.lit("incomplete"))
    return tests.with_columns(
        pl.when(_HAS_LEVER, pl.col("misfit_mm") <= _SETUPS_AGREE_MM).then(figures),
        limit_arcsec=pl.lit(limit_arcsec, pl.Float64),
    ).with_columns(status=status)


def _findings_of(tests: pl.DataFrame) -> list[pl.DataFrame]:
    tilt = pl.col("collimation_arcsec")
    failed = tests.filter(status="failed").with_columns(pl.col("limit_arcsec").fill_null(_GROSS_ARCSEC))
    unusable, is_any_usable = tests.filter(tilt.is_null()), tests["dh_m"].count() > 0
    cause = pl.when(_HAS_LEVER).then(pl.lit("several-tilts")).otherwise(pl.lit("too-similar"))
    differs = tests.filter((tilt.abs() - pl.col("instrument_arcsec").abs()).abs() > _INSTRUMENT_AGREES_ARCSEC)
    without_limit = tests.filter(tilt.is_not_null(), status="incomplete")
    return [
        findings.each("collimation", failed, is_gross=tilt.abs() > _GROSS_ARCSEC),
        findings.each(
            "unfinished-test", unusable, None if is_any_usable else "error", cause=cause, least_m=_LEAST_LEVER_M
        ),
        findings.each("collimation.stored", differs),
        findings.one("not-checked.collimation") if without_limit.height else findings.NONE,
    ]
