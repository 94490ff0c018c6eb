"""The ways between two points: each time that a line or a table goes from one of them to the other."""

import datetime
from typing import Any, NamedTuple

import polars as pl

from drivers.row_numbers import running_sum
from fieldbook.model.keys import rows_with
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.reduction import Reduction

_Row = dict[str, Any]


class Way(NamedTuple):
    """One levelling from a point to another."""

    start: str
    end: str
    source: int
    row: int
    dh_m: float  # as it was measured
    corrected_m: float
    length_km: float | None
    stations: int | None
    double_runs: float | None = None  # only a finished observation has this
    date: datetime.date | None = None  # only that of a table
    corrections: str | None = None  # those that its table names
    is_in_line: bool = False

    def is_of_day(self, row: _Row) -> bool:
        """Return whether this can be the same levelling as a row of a table. Two dates in the files must be equal."""
        return self.date is None or row["date_from"] != "file" or self.date == row["date"]


def way_of_row(row: _Row) -> Way:
    """Return a row of a table as a way."""
    return Way(
        *(row["from"], row["to"], row["source"], row["row"]),
        dh_m=row["dh_m"] - row.get("correction_m", 0),
        corrected_m=row["dh_m"],
        length_km=row["length_km"],
        stations=row["stations"],
        double_runs=(row["double_runs"] or 1.0) if row["finished"] else None,
        date=row["date"] if row["date_from"] == "file" else None,
        corrections=row["corrections"],
    )


class Ways:
    """The ways between the points of some rows of tables.

    `rows` has those rows after the edits, without the excluded ones, and with the column `is_ours`.
    """

    def __init__(self, work: Reduction, rows: pl.DataFrame, is_ours: pl.Expr) -> None:
        typed = work.runs.filter(pl.col("line").is_null(), ~pl.col("excluded")).drop_nulls("dh_m")
        typed = typed.with_columns(is_ours=is_ours, correction_m=TOTAL_M)
        chosen = typed.join(rows, on=["source", "row"], how="semi", maintain_order="left")
        self.rows = chosen.with_columns(pl.col("dh_m") - pl.col("correction_m"), correction_m=0.0)
        self.is_corrected = work.settings.equipment is not None
        self._typed: dict[frozenset[str], list[Way]] = {}
        for row in typed.filter(~pl.col("is_ours")).iter_rows(named=True):
            self._typed.setdefault(frozenset((row["from"], row["to"])), []).append(way_of_row(row))
        self._visits: dict[str, dict[int, list[_Row]]] = {}
        for visit in _visits_to(work, pl.concat([self.rows["from"], self.rows["to"]])).iter_rows(named=True):
            self._visits.setdefault(visit["name"], {}).setdefault(visit["line"], []).append(visit)

    def between(self, row: _Row) -> list[Way]:
        """Return the ways between the two points of a row, in either direction, that other files have."""
        ends = (row["from"], row["to"])
        # Two tables that are not ours are never taken for copies of each other.
        ways = [way for way in self._typed.get(frozenset(ends), ()) if row["is_ours"] or way.double_runs is None]
        at_start, at_end = (self._visits.get(end, {}) for end in ends)
        for line in sorted(at_start.keys() & at_end.keys()) if ends[0] != ends[1] else ():
            left = None
            for visit in sorted(at_start[line] + at_end[line], key=lambda each: each["visit"]):
                if left and left["name"] != visit["name"] and left["faults"] == visit["faults"]:
                    ways.append(_way_in_line(left, visit))
                left = left if visit["is_sighted"] else visit
        return [way for way in ways if way.source != row["source"] and way.is_of_day(row)]


def _visits_to(work: Reduction, names: pl.Series) -> pl.DataFrame:
    """Return the visits to these points, with the sums of their line up to the end of their station."""
    visits = work.visits.with_columns(name=pl.coalesce("mark", "point"), is_sighted=IS_SIGHTED)
    visits = visits.filter(pl.col("name").is_in(names.implode()), ~pl.col("is_lone")).drop_nulls(["station", "level_m"])
    if visits.is_empty():
        return visits
    each = work.stations.select(
        length_m=pl.col("length_m").fill_null(0),
        no_length=pl.col("length_m").is_null(),
        faults=pl.col("excluded") | pl.col("dh_m").is_null(),
        correction_m=TOTAL_M,
    )
    sums = work.stations.select("station", "number", own_correction_m=TOTAL_M).with_columns(
        running_sum(column, work.stations["line"]).alias(column.name) for column in each
    )
    visits = visits.with_columns(
        *rows_with(sums, station=visits["station"]),
        *rows_with(work.sights.select("sight", sight_correction_m=TOTAL_M), sight=visits["sight"]),
    )
    for_sight_m = (pl.col("sight_correction_m") - pl.col("own_correction_m")).fill_null(0)
    visits = visits.with_columns(pl.col("correction_m") + for_sight_m)
    return visits.with_columns(
        pl.when(kind="start").then(0).otherwise(name).alias(name) for name in ("number", *each.columns)
    )


def _way_in_line(start: _Row, end: _Row) -> Way:
    def step(name: str) -> Any:
        return end[name] - start[name]

    return Way(
        *(start["name"], end["name"], start["source"], end["row"] if end["is_sighted"] else start["row"]),
        dh_m=step("level_m"),
        corrected_m=step("level_m") + step("correction_m"),
        length_km=None if step("no_length") else step("length_m") / 1000,
        stations=step("number"),
        is_in_line=True,
    )
