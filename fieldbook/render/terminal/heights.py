"""The heights of the marks, on the screen and as a file."""

from dataclasses import replace

import polars as pl
from rich.console import Console

from fieldbook.network.adjustment import AdjustResult
from fieldbook.render.documents import csv_of
from fieldbook.render.terminal.console import Column, heading, more_rows, paragraph, print_sheet, table
from fieldbook.safe_writing import write_whole
from fieldbook.views import sentences, sheets
from fieldbook.views.fields import POINT, Field, Sheet
from fieldbook.views.places import place, short_names
from fieldbook.views.units import Units, number

# A day's job is listed whole. Of a longer list, only the first rows are.
_MOST_ROWS, _ROWS_OF_A_LONG_LIST = 500, 60
_TURNING_POINTS_IN_A_ROW = 3


def write_heights(result: AdjustResult, path: str, with_details: bool) -> None:
    """Write the heights as CSV. It has no column `role`, so as a control table its points are weighted by σ."""
    columns = ("point", "height_m", "sigma_mm", "kind", "file", "row", "u95_mm")
    heights = result.points.drop_nulls("height_m").select(*columns, "visits", "given_m", "difference_mm", "status")
    if with_details:
        heights = pl.concat([heights, result.details.filter(point="").select(columns)], how="diagonal")
    system = pl.lit(result.height_system).alias("height_system")
    write_whole(path, csv_of(heights.select(*columns[:4], system, pl.exclude(columns[:4]))), result.network.paths)


def print_heights(console: Console, result: AdjustResult, show_all: bool, units: Units) -> None:
    """Print the marks, and then the turning points in a shorter form."""
    with_sigma = show_all and bool(result.points["sigma_mm"].max())
    sheet = sheets.heights(result, units, short_names(result.checked.files["file"]), with_sigma)
    marks, turning = sheet.rows.filter(~sheets.IS_TURNING), sheet.rows.filter(sheets.IS_TURNING).drop_nulls("height_m")
    print_sheet(console, replace(sheet, rows=marks), _first_rows(marks, show_all))
    if turning.height:
        shown = _first_rows(turning, show_all).select("point", "height_m", "u95_mm")
        cells = [(point, units.shown(height_m, 5), number(u95_mm, 2)) for point, height_m, u95_mm in shown.iter_rows()]
        across = min(_TURNING_POINTS_IN_A_ROW, len(cells))
        cells += [("", "", "")] * (-len(cells) % across)
        columns = [
            Column("Point\n ", is_number=False, folds=True),
            Column(f"Height\n{units.symbol}"),
            Column("U95\nmm"),
        ]
        heading(console, "Turning points, in the order of the work")
        table(console, columns * across, (sum(cells[n : n + across], ()) for n in range(0, len(cells), across)))
        more_rows(console, shown.height, turning.height)
    if sheet.rows.height:
        paragraph(console, sentences.uncertainty(result), style="dim")


def print_details(console: Console, result: AdjustResult, show_all: bool, units: Units) -> None:
    """Print the height of each visit to a turning point or an intermediate sight."""
    title, names = "Turning points and intermediate sights, visit by visit", short_names(result.checked.files["file"])
    rows = result.details.with_columns(pl.col("kind").str.replace("_", " "), place(names))
    fields = [
        POINT,
        Field("kind", "Kind"),
        Field("height_m", "Height", 5),
        Field("sigma_mm", "σ", 2),
        Field("place", "Read at"),
    ]
    print_sheet(console, Sheet(title, fields, rows, units), _first_rows(rows, show_all))
    if rows.is_empty():
        heading(console, f"{title}: none")


def _first_rows(rows: pl.DataFrame, show_all: bool) -> pl.DataFrame:
    return rows if show_all or rows.height <= _MOST_ROWS else rows.head(_ROWS_OF_A_LONG_LIST)
