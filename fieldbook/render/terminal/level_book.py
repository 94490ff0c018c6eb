"""The level book in the terminal, run by run."""

from dataclasses import replace
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model import findings
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.render.terminal.console import paragraph, print_sheet
from fieldbook.views.level_book import level_book, run_headings
from fieldbook.views.places import short_names
from fieldbook.views.units import Units


def print_level_book(console: Console, result: CheckResult, units: Units) -> None:
    """Print every run under its own heading."""
    book, runs = level_book(result, units, findings.NONE), run_headings(result, short_names(result.files["file"]))
    for rows in book.rows.partition_by("run"):
        if run := runs.get(rows["run"][0]):
            title, rows = f"{run['from']} → {run['to']}  {run['place']}  {run['status']}", _with_checks(rows, run)
        else:
            title = "Sights from set-ups without a foresight"
        print_sheet(console, replace(book, title=title, rows=rows))
    if (result.sights["status"] == "failed").any():
        paragraph(console, "? marks the height of a sight that comes from failed work.")
    console.print()


def print_run_page(console: Console, result: CheckResult, run: int, units: Units) -> None:
    """Print the level book of the run with this number, without a heading."""
    book = level_book(result, units, findings.NONE, pl.Series([run], dtype=pl.UInt32))
    print_sheet(console, replace(book, title="", rows=_with_checks(book.rows, result.runs.row(run, named=True))))


def _with_checks(rows: pl.DataFrame, run: dict[str, Any]) -> pl.DataFrame:
    """Return a run's rows, and under them the mean sums of double readings and the corrected height difference."""
    parts, stations = [rows], rows.filter(part="station")
    if stations["back2_m"].count():
        # With these, back less fore gives dh, as a checker expects.
        means = (pl.mean_horizontal(f"{role}1_m", f"{role}2_m").sum() for role in ("back", "fore"))
        parts.append(stations.select(*means, point=pl.lit("Mean")))
    if any(run[name] is not None for name in CORRECTIONS):
        parts.append(pl.DataFrame({"point": "Corrected", "dh_m": run["dh_m"]}))
    return pl.concat(parts, how="diagonal_relaxed")
