"""The tables that every driver fills. Lengths are converted to the unit in the column's name."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache

import polars as pl

from drivers.table import Table


class Kind(StrEnum):
    """What one record of an instrument file is."""

    LINE_START = "line_start"
    START_HEIGHT = "start_height"
    BACK = "back"
    FORE = "fore"
    STATION_RESULT = "station_result"
    SUMMARY = "summary"
    LINE_END = "line_end"
    INTERMEDIATE = "intermediate"
    SET_OUT = "set_out"
    SINGLE = "single"
    PEG_TEST = "peg_test"
    REMARK = "remark"
    UNREADABLE = "unreadable"


KIND = pl.Enum([kind.value for kind in Kind])

RECORDS = Table(
    {
        "source": (pl.UInt32, "The number of its file."),
        "row": (pl.UInt32, "Its text row in that file, from 1."),
        "line_row": (pl.UInt32, "The row at which its levelling line begins. It is null outside a line."),
        "address": (pl.Int32, "The record number that the instrument gave it."),
        "kind": (KIND, "What the record is, such as `back`, `fore` or `station_result`."),
        "cancelled": (pl.Boolean, "The observer repeated the measurement, so this record is not used."),
        "point": (pl.String, "The name of the point."),
        "code": (pl.String, "The code that the observer entered."),
        "text": (pl.String, "A remark, the method of a line, or the reason why the row is unreadable."),
        "ends_explicitly": (pl.Boolean, "The record starts a line, and the format marks the end of that line too."),
        "sequence": (pl.Int8, "It is 1 for the first reading of a staff and 2 for the second, if the record says so."),
        "reading_m": (pl.Float64, "The staff reading. It is negative for an inverted staff."),
        "distance_m": (pl.Float64, "The distance from the level to the staff."),
        "height_m": (pl.Float64, "The height of the point, as the instrument or the book stored it."),
        "dh_m": (pl.Float64, "The stored height difference from the start of the line."),
        "length_m": (pl.Float64, "The stored length from the start of the line."),
        "balance_m": (pl.Float64, "The stored back distances minus the fore distances, from the start of the line."),
        "station_difference_m": (pl.Float64, "The stored difference between the two measurements of one station."),
        "station_count": (pl.Int32, "The stored number of stations from the start of the line."),
        "nominal_height_m": (pl.Float64, "The known height that the observer entered for the end of the line."),
        "resolution_m": (pl.Float32, "The size of the last digit of the reading, or else of the height or the sum."),
        "distance_resolution_m": (pl.Float32, "The size of the last digit of the distance or the length."),
        "date": (pl.Date, "The date of the measurement."),
        "time": (pl.Time, "The time of the measurement."),
        "temperature_c": (pl.Float32, "The temperature that was recorded."),
        "curvature_corrected": (pl.Boolean, "The level has corrected the reading for the curvature of the Earth."),
        "collimation_arcsec": (pl.Float32, "The collimation error that the instrument found in a peg test."),
    }
)

TABLE_RUNS = Table(
    {
        **RECORDS.pick("source", "row"),
        "label": (pl.String, "The text in the column `run`. It is `forward` or `backward` for double-run sums."),
        "finished": (pl.Boolean, "The row is an observation. It is a whole section, and is never paired with a run."),
        "from": (pl.String, "The point at which the run starts."),
        "to": (pl.String, "The point at which the run ends."),
        "dh_m": (pl.Float64, "The height of `to` minus the height of `from`. It is null if the row is bad."),
        "dh1_m": (pl.Float64, "The height difference from the first readings."),
        "dh2_m": (pl.Float64, "The height difference from the second readings."),
        "length_km": (pl.Float64, "The length in one direction."),
        "stations": (pl.Int64, "The number of stations in one direction."),
        "sigma_mm": (pl.Float64, "The standard deviation that the table gives."),
        "weight": (pl.Float64, "The weight that the table gives."),
        "double_runs": (pl.Float64, "The observation has the weight of this number of double runs."),
        **RECORDS.pick("date"),
        "temperature_c": (pl.Float64, "The temperature that the table gives."),
        "corrections": (pl.String, "The corrections that the row has already had."),
        "height_system": (pl.String, "The height system of `dh_m`, if the table names one."),
        "sigma0_mm": (pl.Float64, "The standard deviation of one kilometre, if the file states it."),
    }
)

FILE_CONTROL = Table(
    {
        **RECORDS.pick("source", "row", "point"),
        "height_m": (pl.Float64, "The known height that the file gives."),
        "sigma_mm": (pl.Float64, "Its standard deviation, if the point is weighted."),
        "role": (pl.String, "`fixed`, `weighted` or `datum`."),
    }
)

NOTICES = Table(
    {
        **RECORDS.pick("source"),
        "row": (pl.UInt32, "Its text row in that file, from 1. It is null for a notice about the whole file."),
        "code": (pl.String, "Its code in the catalogue of findings."),
        "case": (pl.String, "The case of that code, if the code has several."),
        "figures": (pl.String, "The numbers and names in its message, as a JSON object."),
    }
)

# A notice with one of these codes means that nothing of its file could be used.
UNUSABLE_CODES = ("unreadable-file", "unknown-format", "total-station")


@dataclass(frozen=True, eq=False)
class Batch:
    """All that was read from some files. `typed` lists the sources that are typed level books."""

    records: pl.DataFrame = field(default_factory=RECORDS.empty().clone)
    table_runs: pl.DataFrame = field(default_factory=TABLE_RUNS.empty().clone)
    notices: pl.DataFrame = field(default_factory=NOTICES.empty().clone)
    typed: tuple[int, ...] = ()
    control: pl.DataFrame = field(default_factory=FILE_CONTROL.empty().clone)


def join_batches(batches: Iterable[Batch]) -> Batch:
    """Return the batches as one, with the records in the order of their files."""
    parts = [Batch(), *batches]
    records = pl.concat(part.records for part in parts)
    if not records["source"].is_sorted():
        records = records.sort("source", maintain_order=True)
    table_runs, notices = pl.concat(part.table_runs for part in parts), pl.concat(part.notices for part in parts)
    typed = tuple(source for part in parts for source in part.typed)
    return Batch(records, table_runs, notices, typed, pl.concat(part.control for part in parts))


@cache
def kind_literal(kind: Kind) -> pl.Expr:
    """Return the kind as an expression."""
    return pl.lit(kind.value, dtype=KIND)


@cache
def is_kind(*kinds: Kind, column: str = "kind") -> pl.Expr:
    """Return whether each record has one of these kinds. The result is never null."""
    return pl.any_horizontal(pl.col(column).eq_missing(kind_literal(kind)) for kind in kinds)


def choose_kind(*rules: tuple[pl.Expr, Kind], otherwise: pl.Expr | str | None = "kind") -> pl.Expr:
    """Return the kind of the first rule whose condition is true. By default, other records keep their kind."""
    (condition, kind), *others = rules
    fallback = choose_kind(*others, otherwise=otherwise) if others else otherwise
    return pl.when(condition).then(kind_literal(kind)).otherwise(fallback)
