"""The summary that `check` prints."""

import polars as pl
from rich.console import Console

from fieldbook.model.findings import IS_UNUSABLE
from fieldbook.model.wording import counted
from fieldbook.pipeline.result import CheckResult
from fieldbook.render.terminal.console import (
    STYLES,
    heading,
    open_console,
    paragraph,
    print_statements,
    print_worst_rows,
)
from fieldbook.render.terminal.finding_list import print_findings, print_usable_findings
from fieldbook.render.terminal.next_steps import print_what_to_do
from fieldbook.views import sentences, sheets
from fieldbook.views.places import short_names
from fieldbook.views.units import METRES, Units

# A loop is listed with the loops. It is listed as a section too if it failed or is loose, since it may still close.
IS_LISTED_AS_SECTION = (
    (pl.col("from") != pl.col("to")) | (pl.col("status") == "failed") | pl.col("reasons").list.contains("loose-end")
)


def print_summary(console: Console, result: CheckResult, show_all: bool, units: Units = METRES) -> None:
    """Print the summary. It only names the inputs that could not be used; `print_unusable` says why."""
    if result.sections.height or result.sights.height:
        _print_what_was_read(console, result)
        sections = result.verdicts.sections.filter(IS_LISTED_AS_SECTION)
        print_worst_rows(console, sheets.sections(result, units, sections), show_all)
        print_worst_rows(console, sheets.loops_of_lines(result), show_all)
        print_statements(console, "Accuracy and sinking", sentences.accuracy_and_sinking(result))
        _print_grades(console, result, show_all)
    print_usable_findings(console, result, result.found, show_all)
    _print_verdict(console, result)
    print_what_to_do(console, result, show_all)


def print_unusable(result: CheckResult | None, found: pl.DataFrame) -> None:
    """Print the findings on inputs that could not be used at all, to standard error."""
    if (unusable := found.filter(IS_UNUSABLE)).height:
        print_findings(open_console(stderr=True), result, unusable, show_all=True)


def _print_what_was_read(console: Console, result: CheckResult) -> None:
    counts = {"file": result.files["format"].count(), "line": result.lines.height}
    counts |= {"station": int(result.lines["stations"].sum()), "run": result.runs.height}
    counts["intermediate sight"] = result.sights.height
    read = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    paragraph(console, sentences.outline(result), style="bold")
    paragraph(console, f"Read {read}. {sentences.judged_by(result)}{sentences.corrections(result)}")


def _print_grades(console: Console, result: CheckResult, show_all: bool) -> None:
    if not result.grades:
        return
    if not show_all:
        met = ", ".join(grade.meets for grade in result.grades if grade.meets)
        words = f"Presets met: {met} (no claim of official compliance)" if met else "No preset is met"
        console.print()
        paragraph(console, f"{words}. --all says what blocks the others.", hang=4)
        return
    heading(console, "Presets that the work meets (no claim of official compliance)")
    if (result.sections["status"] == "failed").any():
        paragraph(console, "This leaves out any section whose readings disagree with its stored heights.", style="dim")
    for grade in result.grades:
        text = f"{grade.family}: " + (f"meets {grade.meets}" if grade.meets else "none")
        if grade.not_checked:
            text += f" (not checked: {', '.join(grade.not_checked)})"
        if grade.next:
            text += f". {grade.next} is blocked by: {'; '.join(grade.blocked_by)}"
        paragraph(console, text + ".", hang=4)


def _print_verdict(console: Console, result: CheckResult) -> None:
    statuses = sentences.statuses(result.sections)
    verdict = f"{counted(result.sections.height, 'section')}: {statuses}." if statuses else "No sections."
    heading(console, f"{verdict} {sentences.tally(result.found)}.")
    names = short_names(result.files["file"])
    if unusable := [names[file] for file in result.found.filter(IS_UNUSABLE)["file"]]:
        paragraph(console, f"Not used at all: {', '.join(unusable)}.", hang=4, style=STYLES["error"])
    if failed := int((result.sights["status"] == "failed").sum()):
        paragraph(console, f"Do not use the heights of {counted(failed, 'intermediate sight')}; --stations marks them.")
