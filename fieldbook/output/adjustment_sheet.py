"""What `adjust` prints and writes."""

from dataclasses import asdict
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.findings import counted
from fieldbook.network.adjustment import AdjustResult
from fieldbook.output.console import Column, heading, more_rows, number, paragraph, short_names, table
from fieldbook.output.documents import csv_of, objects
from fieldbook.output.files import write_whole
from fieldbook.output.finding_list import tally_of
from fieldbook.output.iteration_table import print_iterations
from fieldbook.output.summary import corrections_in_words, print_usable_findings
from fieldbook.output.units import Units
from fieldbook.printable import printable

_ROWS_SHOWN = 100
_WORST_SHOWN = 20


def adjustment_document(result: AdjustResult, with_details: bool) -> dict[str, Any]:
    tables = ["heights", "sections", "suspects", "parts", "held_back", "findings", *["details"] * with_details]
    return {
        **{
            name: getattr(result, name)
            for name in ("sigma0", "sigma0_unit", "redundancy", "weights", "is_spoiled", "height_system")
        },
        "global_test": asdict(result.global_test),
        **{name: objects(getattr(result, name)) for name in tables},
        "iterations": None if result.iterations is None else objects(result.iterations),
    }


def write_heights(result: AdjustResult, path: str, with_details: bool) -> None:
    """It has no `role` column, so read back as control, its points are weighted by their sigmas."""
    heights = result.heights.select("point", "height_m", "sigma_mm", kind=pl.lit("benchmark"))
    if with_details:
        heights = pl.concat([heights, result.details.select(*heights.columns, "file", "row")], how="diagonal")
    write_whole(path, csv_of(heights.with_columns(height_system=pl.lit(result.height_system))), result._network.paths)


def print_adjustment(console: Console, result: AdjustResult, with_details: bool, show_all: bool, units: Units) -> None:
    if result.height_system == "geopotential":
        units = Units("g.p.u.", 1.0)
    if result.sections.height:
        for statement in fit_in_words(result):
            paragraph(console, statement, hang=4)
        if result.iterations is not None:
            print_iterations(console, result.iterations, lambda value: number(value, 5))
        _print_heights(console, result, show_all, units)
        if with_details:
            _print_details(console, result, show_all, units)
        _print_sections(console, result.sections, show_all, units)
    print_usable_findings(console, result.checked, result.findings, show_all)
    _print_mending(console, result)
    suspects = result.suspects["group"].n_unique()
    verdict = (
        f"{counted(result.heights.height, 'height')}, {counted(suspects, 'suspect') if suspects else 'no suspect'}."
    )
    heading(console, f"{verdict} {tally_of(result.findings)}.")
    if result.is_spoiled:
        paragraph(console, "Do not use these heights until the suspects are mended.", style="bold red")


def fit_in_words(result: AdjustResult) -> list[str]:
    datums = {"fixed": "fixed control", "weighted": "weighted control", "datum": "datum points", "free": "a free datum"}
    used = [words for datum, words in datums.items() if datum in result.parts["datum"]]
    held_back = f"; {result.held_back.height:,} held back as not clean" if result.held_back.height else ""
    weights = "Equal weights" if result.weights == ("equal",) else f"Weights by {' and '.join(result.weights)}"
    statements = [
        f"Adjusted {counted(result.sections.height, 'section')} on {' and '.join(used) or 'no control'}{held_back}.",
        f"{weights}; {result._network.request.system_in_words}.{corrections_in_words(result.checked)}",
    ]
    test = result.global_test
    if result.sigma0 is None:
        return [*statements, "Redundancy 0: there is no σ0, and nothing is tested."]
    prior = f"the stated {test.sigma0_prior:g}" if test.prior_is_stated else f"an assumed {test.sigma0_prior:g}"
    outcome = (
        "passed" if test.passed else "the work is " + ("better" if (test.ratio or 0) < 1 else "worse") + " than that"
    )
    return [
        *statements,
        f"Redundancy {result.redundancy:,}, σ0 = {result.sigma0:.3f} {result.sigma0_unit}".rstrip() + ".",
        f"Global test against {prior}: {outcome} (ratio {test.ratio:.2f}; 95 %: {test.low:.2f} to {test.high:.2f}).",
    ]


def _print_heights(console: Console, result: AdjustResult, show_all: bool, units: Units) -> None:
    if (heights := result.heights).is_empty():
        return
    shown = heights if show_all else heights.head(_ROWS_SHOWN)
    heading(console, "Heights (standard deviations a posteriori)")
    columns = {
        Column("point", False, True): shown["point"].to_list(),
        Column(f"height {units.symbol}"): [units.shown(value, 5) for value in shown["height_m"]],
        Column("σ mm"): [number(value, 2) for value in shown["sigma_mm"]],
    }
    if shown["role"].count():
        columns[Column("control", False)] = shown["role"].fill_null("").to_list()
    if (shown["role"] != "fixed").any():
        changes_mm = (shown["height_m"] - shown["given_m"]) * 1000
        columns[Column("less given mm")] = ["" if change is None else number(change, 2, True) for change in changes_mm]
    if heights["part"].n_unique() > 1:
        columns[Column("part")] = shown["part"].cast(pl.String).to_list()
    table(console, list(columns), zip(*columns.values(), strict=True))
    more_rows(console, shown.height, heights.height)


def _print_details(console: Console, result: AdjustResult, show_all: bool, units: Units) -> None:
    shown = result.details if show_all else result.details.head(4 * _ROWS_SHOWN)
    heading(console, "Turning points and intermediate sights" + ": none" * shown.is_empty())
    names = short_names(result.checked.files["file"].to_list())
    columns = [Column("point", False, True), Column("kind", False), Column(f"height {units.symbol}"), Column("σ mm")]
    rows = (
        (point or "", kind.replace("_", " "), units.shown(height_m, 5), number(sigma_mm, 2), f"{names[file]}:{row}")
        for file, row, point, kind, height_m, sigma_mm, *_ in shown.iter_rows()
    )
    if shown.height:
        table(console, [*columns, Column("read at", False, True)], rows)
    more_rows(console, shown.height, result.details.height)


def _print_sections(console: Console, sections: pl.DataFrame, show_all: bool, units: Units) -> None:
    shown = sections
    if not show_all and sections.height > _ROWS_SHOWN:
        # The sections of one chain all fit alike.
        misfit = pl.col("standardised_residual").abs().round(6)
        shown = sections.filter(misfit.is_first_distinct()).sort(misfit, descending=True, nulls_last=True)
        shown = shown.head(_WORST_SHOWN)
    heading(console, "Sections" if shown is sections else "The sections that fit worst, one of each chain")
    paragraph(console, "v: residual; r: redundancy; w: standardised v; MDB: least detectable blunder.", style="dim")
    columns = [Column("from", False, True), Column("to", False, True)]
    columns += [Column(header) for header in (f"adjusted {units.symbol}", "σ mm", "v mm", "r", "w", "MDB mm")]
    rows = (
        (
            row["from"],
            row["to"],
            units.shown(row["adjusted_dh_m"], 5, True),
            number(row["sigma_mm"], 2),
            number(row["residual_mm"], 2, True),
            number(row["redundancy"], 2),
            number(row["standardised_residual"], 1, True),
            number(row["detectable_mm"], 1),
        )
        for row in shown.iter_rows(named=True)
    )
    table(console, columns, rows)
    more_rows(console, shown.height, sections.height)


def _print_mending(console: Console, result: AdjustResult) -> None:
    """Of each blunder, the likeliest cause alone."""
    commands = result.suspects.unique("group", keep="first", maintain_order=True)["commands"].explode().drop_nulls()
    if commands.is_empty():
        return
    heading(console, "To mend, if your field notes agree (nothing was changed)")
    for command in commands:
        # Never wrapped, so that it can be pasted.
        console.print(f"  {printable(command)}", soft_wrap=True)
    if result.checked._inputs.project is None:
        paragraph(console, "Without a project, put the words after PROJECT in a text file, and give it as --edits.", 2)
