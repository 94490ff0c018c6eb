"""The heights of the marks, on the screen and as a file."""

import polars as pl
from rich.console import Console

from fieldbook.model.findings import counted
from fieldbook.network.adjustment import AdjustResult
from fieldbook.render.documents import csv_of
from fieldbook.render.terminal.console import Column, heading, more_rows, number, paragraph, short_names, table
from fieldbook.safe_writing import write_whole
from fieldbook.views.units import Units

# A day's job is listed whole. Of a longer list, only the head is.
_MOST_ROWS, _ROWS_OF_A_LONG_LIST = 500, 60
_TURNING_POINTS_IN_A_ROW = 3
IS_TURNING = pl.col("kind") == "turning_point"
WHY_NO_HEIGHT = {"disputed": "its visits disagree", "held_back": "not clean", "no_control": "no control"}


def write_heights(result: AdjustResult, path: str, with_details: bool) -> None:
    """It has no `role` column, so read back as control, its points are weighted by their sigmas."""
    columns = ("point", "height_m", "sigma_mm", "kind", "file", "row", "u95_mm")
    heights = result.points.drop_nulls("height_m").select(*columns, "visits", "given_m", "difference_mm", "status")
    if with_details:
        heights = pl.concat([heights, result.details.filter(point="").select(columns)], how="diagonal")
    system = pl.lit(result.height_system).alias("height_system")
    write_whole(path, csv_of(heights.select(*columns[:4], system, pl.exclude(columns[:4]))), result.network.paths)


def uncertainty_in_words(result: AdjustResult) -> str:
    """Say what the 95 % uncertainty rests on."""
    uncertainty = result.uncertainty
    sigma0 = f"{uncertainty.sigma0:.2f} {result.sigma0_unit}".rstrip()
    if uncertainty.basis == "measured":
        rough = " So few checks make it wide; --sigma0 states what your work is known to reach." * (
            uncertainty.factor > 4
        )
        words = f"U95 is the 95 % uncertainty, from the work's {counted(uncertainty.freedom, 'check')}.{rough}"
    elif uncertainty.basis == "stated":
        words = f"U95 is the 95 % uncertainty, from the stated σ0 of {sigma0}."
    else:
        words = f"U95 is the 95 % uncertainty. It rests on an assumed σ0 of {sigma0}; state yours with --sigma0."
    control = result.network.control
    if (control["sigma_mm"] > 0).any():
        return f"{words} It includes the control's own."
    return f"{words} The control is taken as exact." if control.height else words


def print_heights(console: Console, result: AdjustResult, show_all: bool, units: Units) -> None:
    points = result.points
    if not points["height_m"].count():
        return
    marks, turning = points.filter(~IS_TURNING), points.filter(IS_TURNING).drop_nulls("height_m")
    shown = _shown(marks, show_all)
    heading(console, "Heights")
    columns = {
        Column("point", False, True): shown["point"].to_list(),
        Column(f"height {units.symbol}"): [units.shown(value, 5) for value in shown["height_m"]],
        Column("U95 mm"): [number(value, 2) for value in shown["u95_mm"]],
    }
    if show_all and shown["sigma_mm"].max():
        columns[Column("σ mm")] = [number(value, 2) for value in shown["sigma_mm"]]
    columns[Column("visits")] = shown["visits"].cast(pl.String).to_list()
    if (
        differences := shown.select(pl.when(pl.col("role").ne_missing("fixed")).then("difference_mm")).to_series()
    ).count():
        columns[Column("less given mm")] = ["" if mm is None else number(mm, 2, True) for mm in differences]
    if shown.drop_nulls("height_m")["part"].n_unique() > 1:
        columns[Column("part")] = shown["part"].cast(pl.String).fill_null("").to_list()
    remarks = shown.select(_remark(result)).to_series()
    if remarks.count():
        columns[Column("remark", False, True)] = remarks.fill_null("").to_list()
    table(console, list(columns), zip(*columns.values(), strict=True))
    more_rows(console, shown.height, marks.height)
    _print_turning_points(console, turning, show_all, units)
    paragraph(console, uncertainty_in_words(result), style="dim")


def _shown(rows: pl.DataFrame, show_all: bool) -> pl.DataFrame:
    return rows if show_all or rows.height <= _MOST_ROWS else rows.head(_ROWS_OF_A_LONG_LIST)


def _remark(result: AdjustResult) -> pl.Expr:
    """Places that share a name are told apart by where they were read."""
    names = short_names(result.checked.files["file"].to_list())
    return pl.concat_str(
        "role",
        pl.col("status").replace_strict(WHY_NO_HEIGHT, default=None),
        pl.when(pl.col("point").is_duplicated()).then(pl.format("{}:{}", pl.col("file").replace(names), "row")),
        separator="; ",
        ignore_nulls=True,
    ).replace("", None)


def _print_turning_points(console: Console, turning: pl.DataFrame, show_all: bool, units: Units) -> None:
    if turning.is_empty():
        return
    shown = _shown(turning, show_all)
    heading(console, "Turning points, in the order of the work")
    cells = [
        (point, units.shown(height_m, 5), number(u95_mm, 2))
        for point, height_m, u95_mm in shown.select("point", "height_m", "u95_mm").iter_rows()
    ]
    across = min(_TURNING_POINTS_IN_A_ROW, len(cells))
    cells += [("", "", "")] * (-len(cells) % across)
    columns = [Column("point", False, True), Column(f"height {units.symbol}"), Column("U95")] * across
    table(console, columns, (sum(cells[first : first + across], ()) for first in range(0, len(cells), across)))
    more_rows(console, shown.height, turning.height)


def print_details(console: Console, result: AdjustResult, show_all: bool, units: Units) -> None:
    shown = _shown(result.details, show_all)
    heading(console, "Turning points and intermediate sights, visit by visit" + ": none" * shown.is_empty())
    names = short_names(result.checked.files["file"].to_list())
    columns = [Column("point", False, True), Column("kind", False), Column(f"height {units.symbol}"), Column("σ mm")]
    rows = (
        (point or "", kind.replace("_", " "), units.shown(height_m, 5), number(sigma_mm, 2), f"{names[file]}:{row}")
        for file, row, point, kind, height_m, sigma_mm, *_ in shown.iter_rows()
    )
    if shown.height:
        table(console, [*columns, Column("read at", False, True)], rows)
    more_rows(console, shown.height, result.details.height)
