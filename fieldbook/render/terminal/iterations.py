"""Filatov's table of approximations, for a check by hand."""

from collections.abc import Callable

import polars as pl
from rich.console import Console

from fieldbook.render.terminal.console import Column, heading, paragraph, table
from fieldbook.views.units import number

_EARLY_SHOWN = 3


def print_iterations(console: Console, iterations: pl.DataFrame, show: Callable[[float], str]) -> None:
    """Print the first approximations and the last one. `show` gives the text of a value."""
    heading(console, "Successive approximations")
    if iterations.is_empty():
        paragraph(console, "The network has no junction of unknown value, so each line is closed by itself.")
        return
    every = iterations["approximation"].unique().sort().to_list()
    shown = every if len(every) <= _EARLY_SHOWN + 1 else [*every[:_EARLY_SHOWN], every[-1]]
    paragraph(console, "Each line gives its junction a value. Their mean has the weights p′.", style="dim")
    columns = [Column(title, is_number=False, folds=True) for title in ("Junction", "From")]
    rows: list[list[str]] = []
    for own in iterations.filter(pl.col("approximation").is_in(shown)).partition_by("junction"):
        for line in own.partition_by("line"):
            first = line.row(0, named=True)
            values = ("" if value is None else show(value) for value in line["by_line"])
            difference = number(first["difference"], 4, signed=True)
            rows.append(["", first["from"], difference, number(first["share"], 2), *values])
        rows.append([own["junction"][0], "", "", "", *map(show, line["value"])])
    table(console, [*columns, Column("Difference"), Column("p′"), *(Column(f"{n}.") for n in shown)], rows)
