"""The points table: where each benchmark lies."""

import polars as pl

from fieldbook.side_tables import AnyPath, SideTable, read_side_table


def read_points(path: AnyPath | None, encoding: str | None) -> SideTable | None:
    if path is None:
        return None
    numbers = ("latitude_deg", "longitude_deg")
    table = read_side_table(path, ("point",), texts=("point",), numbers=numbers, encoding=encoding)
    table.refuse(pl.col("latitude_deg").abs() > 90, pl.format("{} is no latitude in degrees.", "latitude_deg"))
    return table.one_row_a_point()
