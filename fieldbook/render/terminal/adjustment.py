"""What `adjust` prints, as text and as JSON."""

from dataclasses import asdict
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.wording import counted
from fieldbook.network.adjustment import AdjustResult
from fieldbook.render.documents import objects, tables_of
from fieldbook.render.terminal.console import STYLES, heading, paragraph, print_sheet
from fieldbook.render.terminal.finding_list import print_usable_findings
from fieldbook.render.terminal.heights import print_details, print_heights
from fieldbook.render.terminal.iterations import print_iterations
from fieldbook.render.terminal.next_steps import print_what_to_do
from fieldbook.views import sentences
from fieldbook.views.fields import ENDS, Field, Sheet
from fieldbook.views.sheets import IS_TURNING, height_units
from fieldbook.views.units import Units, number

_MOST_ROWS, _WORST_SHOWN = 100, 20


def adjustment_document(result: AdjustResult, with_details: bool) -> dict[str, Any]:
    """Return what `adjust --json` prints."""
    figures = ("sigma0", "sigma0_unit", "redundancy", "weights", "is_spoiled", "height_system")
    return {
        **{name: getattr(result, name) for name in figures},
        "global_test": asdict(result.global_test),
        "uncertainty": asdict(result.uncertainty),
        "outline": asdict(result.checked.outline),
        "mends": objects(result.checked.mends),
        **tables_of(result, "points", "heights", "sections", "suspects", "parts", "held_back", "findings"),
        **(tables_of(result, "details") if with_details else {}),
        "iterations": None if result.iterations is None else objects(result.iterations),
    }


def print_adjustment(console: Console, result: AdjustResult, with_details: bool, show_all: bool, units: Units) -> None:
    """Print the fit, the heights, the findings and what to do."""
    units = height_units(result, units)
    if result.network.legs.height:
        paragraph(console, sentences.outline(result.checked), style="bold")
        paragraph(console, sentences.fit(result, show_all))
        if result.iterations is not None:
            print_iterations(console, result.iterations, lambda value: number(value, 5))
        print_heights(console, result, show_all, units)
        if with_details:
            print_details(console, result, show_all, units)
        # In a single loop, the residuals say no more than the misclosure.
        if show_all or (result.redundancy > 1 and result.checked.lines.is_empty()) or result.suspects.height:
            _print_residuals(console, result.sections, show_all, units)
    print_usable_findings(console, result.checked, result.found, show_all)
    heading(console, f"{_verdict(result)} {sentences.tally(result.found)}.")
    if result.is_spoiled:
        paragraph(console, sentences.SPOILED, style=STYLES["error"])
    # Only the likeliest cause of each blunder gets a command.
    commands = result.suspects.unique("group", keep="first", maintain_order=True)["commands"].explode().drop_nulls()
    loose = result.points.filter(~IS_TURNING, status="no_control").unique("part", keep="first", maintain_order=True)
    steps = [f"Tie {point} to a known mark, or give its height with --fix." for point in loose["point"]]
    print_what_to_do(console, result.checked, show_all, commands.to_list(), steps[:_WORST_SHOWN])


def _verdict(result: AdjustResult) -> str:
    heights, suspects = result.points.filter(~IS_TURNING)["height_m"], result.suspects["group"].n_unique()
    text = f"Heights for {counted(heights.count(), 'mark')}" if heights.count() else "No heights"
    if heights.count() and heights.null_count():
        text += f", {counted(heights.null_count(), 'mark')} without one"
    return f"{text}, {counted(suspects, 'suspect') if suspects else 'no suspect'}."


def _print_residuals(console: Console, sections: pl.DataFrame, show_all: bool, units: Units) -> None:
    title, shown = "Sections", sections
    if not show_all and sections.height > _MOST_ROWS:
        # All sections of one chain fit equally well.
        title, misfit = "The sections that fit worst, one of each chain", pl.col("standardised_residual").abs().round(6)
        shown = sections.filter(misfit.is_first_distinct()).sort(misfit, descending=True, nulls_last=True)
        shown = shown.head(_WORST_SHOWN)
    fields = [
        *ENDS,
        Field("adjusted_dh_m", "Adjusted", 5, signed=True),
        Field("sigma_mm", "σ", 2),
        Field("residual_mm", "v", 2, signed=True),
        Field("redundancy", "r", 2),
        Field("standardised_residual", "w", 1, signed=True),
        Field("detectable_mm", "MDB", 1),
    ]
    note = "v: residual; r: redundancy; w: standardised v; MDB: least detectable blunder."
    print_sheet(console, Sheet(title, fields, sections, units, note, keeps_empty_fields=True), shown)
