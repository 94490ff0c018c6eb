"""What `adjust` prints and writes."""

from dataclasses import asdict
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.findings import counted
from fieldbook.network.adjustment import AdjustResult
from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import Column, heading, more_rows, number, paragraph, table
from fieldbook.render.terminal.finding_list import tally_of
from fieldbook.render.terminal.heights import IS_TURNING, print_details, print_heights
from fieldbook.render.terminal.iterations import print_iterations
from fieldbook.render.terminal.next_steps import outline_in_words, print_what_to_do
from fieldbook.render.terminal.summary import corrections_in_words, print_usable_findings
from fieldbook.views.units import Units

_ROWS_SHOWN = 100
_WORST_SHOWN = 20


def adjustment_document(result: AdjustResult, with_details: bool) -> dict[str, Any]:
    tables = [
        "points",
        "heights",
        "sections",
        "suspects",
        "parts",
        "held_back",
        "findings",
        *["details"] * with_details,
    ]
    return {
        **{
            name: getattr(result, name)
            for name in ("sigma0", "sigma0_unit", "redundancy", "weights", "is_spoiled", "height_system")
        },
        "global_test": asdict(result.global_test),
        "uncertainty": asdict(result.uncertainty),
        "outline": asdict(result.checked.outline),
        "mends": objects(result.checked.mends),
        **{name: objects(getattr(result, name)) for name in tables},
        "iterations": None if result.iterations is None else objects(result.iterations),
    }


def print_adjustment(console: Console, result: AdjustResult, with_details: bool, show_all: bool, units: Units) -> None:
    if result.height_system == "geopotential":
        units = Units("g.p.u.", 1.0)
    if result.network.legs.height:
        paragraph(console, outline_in_words(result.checked), style="bold")
        paragraph(console, " ".join(fit_in_words(result, show_all)))
        if result.iterations is not None:
            print_iterations(console, result.iterations, lambda value: number(value, 5))
        print_heights(console, result, show_all, units)
        if with_details:
            print_details(console, result, show_all, units)
        # Residuals say little in one loop, where the misclosure tells all.
        if show_all or (result.redundancy > 1 and result.checked.lines.is_empty()) or result.suspects.height:
            _print_sections(console, result.sections, show_all, units)
    print_usable_findings(console, result.checked, result.findings, show_all)
    heading(console, f"{_verdict_in_words(result)} {tally_of(result.findings)}.")
    if result.is_spoiled:
        paragraph(console, "Do not use these heights until the errors are mended.", style="bold red")
    # Of each blunder, the likeliest cause alone.
    commands = result.suspects.unique("group", keep="first", maintain_order=True)["commands"].explode().drop_nulls()
    loose = result.points.filter(~IS_TURNING, status="no_control").unique("part", keep="first", maintain_order=True)
    steps = [
        f"Tie {point} to a known mark, or give its height with --fix." for point in loose["point"].head(_WORST_SHOWN)
    ]
    print_what_to_do(console, result.checked, show_all, commands.to_list(), steps)


def _verdict_in_words(result: AdjustResult) -> str:
    marks, suspects = result.points.filter(~IS_TURNING), result.suspects["group"].n_unique()
    lacking = marks["height_m"].null_count()
    parts = [f"Heights for {counted(marks.height - lacking, 'mark')}" if lacking < marks.height else "No heights"]
    parts += [f"{counted(lacking, 'mark')} without one"] * (0 < lacking < marks.height)
    return ", ".join([*parts, counted(suspects, "suspect") if suspects else "no suspect"]) + "."


def fit_in_words(result: AdjustResult, show_all: bool = True) -> list[str]:
    """A global test against a σ0 that was only assumed is told with `show_all` alone."""
    datums = {"fixed": "fixed control", "weighted": "weighted control", "datum": "datum points", "free": "a free datum"}
    used = [words for datum, words in datums.items() if datum in result.parts["datum"]]
    held_back = f"; {result.held_back.height:,} held back as not clean" if result.held_back.height else ""
    weights = "Equal weights" if result.weights == ("equal",) else f"Weights by {' and '.join(result.weights)}"
    statements = [
        f"Adjusted {counted(result.sections.height, 'section')} on {' and '.join(used) or 'no control'}{held_back}.",
        f"{weights}; {result.network.request.system_in_words}.{corrections_in_words(result.checked)}",
    ]
    test = result.global_test
    if result.sigma0 is None:
        return statements
    prior = f"the stated {test.sigma0_prior:g}" if test.prior_is_stated else f"an assumed {test.sigma0_prior:g}"
    outcome = (
        "passed" if test.passed else "the work is " + ("better" if (test.ratio or 0) < 1 else "worse") + " than that"
    )
    statements.append(f"Redundancy {result.redundancy:,}, σ0 = {result.sigma0:.3f} {result.sigma0_unit}".rstrip() + ".")
    tested = (
        f"Global test against {prior}: {outcome} (ratio {test.ratio:.2f}; 95 %: {test.low:.2f} to {test.high:.2f})."
    )
    return statements + [tested] * (show_all or test.prior_is_stated)


def _print_sections(console: Console, sections: pl.DataFrame, show_all: bool, units: Units) -> None:
    shown = sections
    if sections.is_empty():
        return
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
