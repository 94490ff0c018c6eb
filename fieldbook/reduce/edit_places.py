"""The place in the work that an edit names by a file and a row."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fieldbook.model.edits import Edit
from fieldbook.model.keys import look_up
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS


@dataclass(frozen=True)
class Place:
    """A place in a line. It is given without rows, so that it can be found in every copy of the line."""

    line: int
    number: int | None  # the station's number in the line
    cell: str | None  # which of its readings is in the row, such as "fore1"
    sights_before: int | None  # if the row has a sight: the number of earlier sights in the line


def place_of(measured: Measured, edit: Edit) -> Place | None:
    """Return the place of the edit's row, or None if the row is in no line.

    A row of a level book has a foresight and the next backsight. For an edit of a reading, it means the foresight.
    """
    if edit.source is None or edit.row is None:
        return None
    station, cell = station_at(measured, edit), None
    if edit.part == "reading":
        has_reading = pl.any_horizontal(pl.col(f"{each}_row") == edit.row for each in CELLS)
        if (stations := measured.stations.filter(has_reading, source=edit.source)).height:
            station = stations.row(0, named=True)
            cell = next(each for each in reversed(CELLS) if station[f"{each}_row"] == edit.row)
    sights = measured.sights.filter(source=edit.source).with_columns(before=pl.int_range(pl.len()).over("line"))
    if (sights := sights.filter(row=edit.row)).height:
        line, sights_before = sights.select("line", "before").row(0)
        return Place(line, station["number"] if station and station["line"] == line else None, cell, sights_before)
    return Place(station["line"], station["number"], cell, None) if station else None


def station_at(measured: Measured, edit: Edit) -> dict[str, Any] | None:
    """Return the station to which the edit's row belongs, or None. A line's first rows belong to its first station."""
    if edit.source is None or edit.row is None:
        return None
    stations = measured.stations.filter(source=edit.source)
    stations = stations.with_columns(
        begins=pl.when(number=1).then(look_up(measured.lines, "row", line=stations["line"])).otherwise("row"),
        line_ends=look_up(measured.lines, "last_row", line=stations["line"]),
    )
    last = stations.filter(pl.col("begins") <= edit.row).sort("begins").tail(1).filter(pl.col("line_ends") >= edit.row)
    return last.row(0, named=True) if last.height else None
