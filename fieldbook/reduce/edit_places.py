"""The place in the work that an edit names by a file and a row."""

from dataclasses import dataclass

import polars as pl

from fieldbook.model.edits import Edit
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS


@dataclass(frozen=True)
class Place:
    """What a row of a file stands for, in terms that hold for every copy of its line."""

    line: int
    number: int | None  # of the station
    cell: str | None  # the one of its readings that is in the row
    sight: int | None  # the count of the line's sights before the one in the row


def place_of(measured: Measured, edit: Edit) -> Place | None:
    if edit.source is None or edit.row is None:
        return None
    sights = measured.sights.filter(source=edit.source).with_columns(count=pl.int_range(pl.len()).over("line"))
    sight, station = sights.filter(row=edit.row), station_at(measured, edit)
    cell = None
    if edit.part == "reading":
        # A row of a level book holds a foresight and the next backsight. It stands for the foresight.
        in_row = pl.any_horizontal(pl.col(f"{each}_row") == edit.row for each in CELLS)
        if (reading := measured.stations.filter(in_row, source=edit.source).head(1)).height:
            station, cell = reading, next(each for each in reversed(CELLS) if reading[f"{each}_row"][0] == edit.row)
    if station is None and sight.is_empty():
        return None
    line = (station if sight.is_empty() and station is not None else sight)["line"][0]
    number = station["number"][0] if station is not None and station["line"][0] == line else None
    return Place(line, number, cell, sight["count"][0] if sight.height else None)


def station_at(measured: Measured, edit: Edit) -> pl.DataFrame | None:
    """A row means the station that it belongs to, and a line's first rows mean its first station."""
    if edit.source is None or edit.row is None:
        return None
    own = measured.stations.filter(source=edit.source)
    begins = pl.when(pl.col("number") == 1).then(measured.lines["row"].gather(own["line"])).otherwise("row")
    station = own.with_columns(begins=begins).filter(pl.col("begins") <= edit.row).sort("begins").tail(1)
    return None if station.is_empty() or edit.row > measured.lines["last_row"][station["line"][0]] else station
