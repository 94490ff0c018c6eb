"""The tables that every driver fills. Lengths are in metres, whatever the file's unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache

import polars as pl

from drivers.table import conform as conform


def schema_of(columns: Mapping[str, pl.DataType | type[pl.DataType]]) -> pl.Schema:
    return pl.Schema(columns)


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

RECORDS = schema_of(
    {
        "source": pl.UInt32,  # index of the file
        "row": pl.UInt32,  # text row, from 1
        "line_row": pl.UInt32,  # row at which this record's levelling line begins
        "address": pl.Int32,  # the instrument's own record counter
        "kind": KIND,
        "cancelled": pl.Boolean,  # struck out by a repeat
        "point": pl.String,
        "code": pl.String,
        "text": pl.String,  # a remark, a line's method, or why the row is unreadable
        "ends_explicitly": pl.Boolean,  # on a line start: the format marks the line's end too
        "sequence": pl.Int8,  # first or second reading of a staff, where the record says so
        "reading_m": pl.Float64,
        "distance_m": pl.Float64,
        # The instrument's own results. All but the station difference count from the line's start.
        "height_m": pl.Float64,
        "dh_m": pl.Float64,
        "length_m": pl.Float64,
        "balance_m": pl.Float64,
        "station_difference_m": pl.Float64,
        "station_count": pl.Int32,
        "nominal_height_m": pl.Float64,  # typed in by the observer
        "resolution_m": pl.Float32,  # last place of the reading, else of the height or sum
        "distance_resolution_m": pl.Float32,
        "date": pl.Date,
        "time": pl.Time,
        "temperature_c": pl.Float32,
        "curvature_corrected": pl.Boolean,
        "collimation_arcsec": pl.Float32,  # the result of a peg test
    }
)

TABLE_RUNS = schema_of(
    {
        "source": pl.UInt32,
        "row": pl.UInt32,
        "label": pl.String,
        "finished": pl.Boolean,  # an observation: it stands as it is and is never paired
        "from": pl.String,
        "to": pl.String,
        "dh_m": pl.Float64,
        "dh1_m": pl.Float64,
        "dh2_m": pl.Float64,
        "length_km": pl.Float64,
        "stations": pl.Int64,
        "sigma_mm": pl.Float64,
        "weight": pl.Float64,
        "double_runs": pl.Float64,  # how many double runs an observation weighs as
        "date": pl.Date,
        "temperature_c": pl.Float64,
        "corrections": pl.String,  # those that the row has already had
        "height_system": pl.String,
    }
)

NOTICES = schema_of(
    {
        "source": pl.UInt32,
        "row": pl.UInt32,
        "code": pl.String,
        "severity": pl.String,
        "message": pl.String,
        "case": pl.String,
        "figures": pl.String,
    }
)

# A notice with one of these codes means that nothing of its file could be used.
UNUSABLE_CODES = ("unreadable-file", "unknown-format", "total-station")


@dataclass(frozen=True)
class Batch:
    """All that was read from some files."""

    records: pl.DataFrame = field(default_factory=RECORDS.to_frame().clone)
    table_runs: pl.DataFrame = field(default_factory=TABLE_RUNS.to_frame().clone)
    notices: pl.DataFrame = field(default_factory=NOTICES.to_frame().clone)
    typed: tuple[int, ...] = ()  # the sources whose records come from a typed book


def join_batches(batches: Iterable[Batch]) -> Batch:
    """One batch, its records in the order of their files."""
    parts = [Batch(), *batches]
    records = pl.concat(part.records for part in parts)
    if not records["source"].is_sorted():
        records = records.sort("source", maintain_order=True)
    table_runs, notices = pl.concat(part.table_runs for part in parts), pl.concat(part.notices for part in parts)
    return Batch(records, table_runs, notices, tuple(source for part in parts for source in part.typed))


def notices_of(rows: Iterable[tuple[int | None, int | None, str, str, str]]) -> pl.DataFrame:
    """Notices from (source, row, code, severity, message)."""
    return pl.DataFrame([(*row, None, None) for row in rows], schema=NOTICES, orient="row")


def notice_each(frame: pl.DataFrame, code: str, severity: str, message: str | pl.Expr) -> pl.DataFrame:
    """One notice for each row of the frame."""
    if frame.is_empty():
        return Batch().notices
    text = pl.lit(message) if isinstance(message, str) else message
    return conform(frame.with_columns(code=pl.lit(code), severity=pl.lit(severity), message=text), NOTICES)


@cache
def kind_literal(kind: Kind) -> pl.Expr:
    return pl.lit(kind.value, dtype=KIND)


@cache
def is_kind(*kinds: Kind, column: str = "kind") -> pl.Expr:
    return pl.any_horizontal(pl.col(column).eq_missing(kind_literal(kind)) for kind in kinds)
