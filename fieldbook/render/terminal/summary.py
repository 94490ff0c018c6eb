"""The summary that `check` prints."""

import polars as pl
from rich.console import Console

from drivers.schema import UNUSABLE_CODES
from fieldbook.checks.accuracy import Accuracy
from fieldbook.checks.grading import Grade
from fieldbook.checks.sinking import explain_plates, explain_ratio, explain_tripod
from fieldbook.model.findings import counted
from fieldbook.pipeline.result import CheckResult
from fieldbook.render.terminal.console import (
    STYLES,
    Column,
    heading,
    more_rows,
    number,
    open_console,
    paragraph,
    short_names,
    table,
)
from fieldbook.render.terminal.finding_list import print_findings, statuses_in_words, tally_of
from fieldbook.render.terminal.next_steps import outline_in_words, print_what_to_do
from fieldbook.views.units import METRES, Units

_ROWS_SHOWN = 80
_TOLD_WITH_ACCURACY = ("tripod-sinking", "plate-sinking", "systematic-error")
IS_UNUSABLE = pl.col("code").is_in(UNUSABLE_CODES)


def print_summary(console: Console, result: CheckResult, show_all: bool, units: Units = METRES) -> None:
    """Inputs that could not be used are only named here; the caller has said why."""
    if result.sections.height or result.sights.height:
        _print_scope(console, result)
        print_sections(console, result.sections, show_all, units=units)
        _print_loops(console, result, show_all)
        _print_accuracy(console, result)
        _print_grades(console, result.grades, result.sections, show_all)
    print_usable_findings(console, result, result.findings.filter(~pl.col("code").is_in(_TOLD_WITH_ACCURACY)), show_all)
    _print_verdict(console, result, show_all)


def print_unusable(result: CheckResult | None, found: pl.DataFrame) -> None:
    """Inputs that could not be used at all go to standard error."""
    if (unusable := found.filter(IS_UNUSABLE)).height:
        print_findings(open_console(stderr=True), result, unusable, show_all=True)


def print_usable_findings(console: Console, result: CheckResult | None, found: pl.DataFrame, show_all: bool) -> None:
    if (found := found.filter(~IS_UNUSABLE)).height:
        heading(console, "Findings")
        print_findings(console, result, found, show_all)


def _print_scope(console: Console, result: CheckResult) -> None:
    stations = int(result.lines["stations"].sum())
    counts = [
        (result.files["format"].count(), "file"),
        (result.lines.height, "line"),
        (stations, "station"),
        (result.runs.height, "run"),
        (result.sights.height, "intermediate sight"),
    ]
    judged = f"Judged by {result.spec}." if result.spec else "No --spec: judged for integrity and gross errors only."
    read = ", ".join(counted(*count) for count in counts if count[0])
    paragraph(console, outline_in_words(result), style="bold")
    paragraph(console, f"Read {read}. {judged}{corrections_in_words(result)}")


def corrections_in_words(result: CheckResult) -> str:
    return f" Corrected for {', '.join(result.corrections)}." if result.corrections else ""


def fitting(frame: pl.DataFrame, show_all: bool) -> pl.DataFrame:
    """All rows of a short table; of a long one, the worst."""
    if show_all or frame.height <= _ROWS_SHOWN:
        return frame
    troubled = frame.filter(pl.col("status") != "clean").sort(pl.col("status") != "failed", maintain_order=True)
    return troubled.head(_ROWS_SHOWN) if troubled.height else frame.head(10)


def print_sections(
    console: Console,
    sections: pl.DataFrame,
    show_all: bool,
    title: str = "Sections",
    with_loops: bool = False,
    units: Units = METRES,
) -> None:
    if not with_loops:
        # A loop may close though its own section failed, so that is shown here too.
        is_told_as_loop = (pl.col("from") == pl.col("to")) & (pl.col("status") != "failed")
        sections = sections.filter(~is_told_as_loop | pl.col("reasons").list.contains("loose-end"))
    if sections.is_empty():
        return
    shown = fitting(sections, show_all)
    discrepancies = {"rho1_mm": "ρ1", "rho1_limit_mm": "limit", "rho2_mm": "ρ2", "rho3_mm": "ρ3"}
    present = [name for name in discrepancies if shown[name].count()]
    heading(console, title + (" (ρ and its limit in mm)" if present else ""))
    columns = [
        Column("from", False, True),
        Column("to", False, True),
        Column("runs"),
        Column(f"dH {units.symbol}"),
        Column("km"),
    ]
    columns += [*(Column(discrepancies[name]) for name in present), Column("status", False)]
    rows = (
        (
            row["from"],
            row["to"],
            str(row["runs"]) if row["runs"] == row["runs_used"] else f"{row['runs_used']}/{row['runs']}",
            units.shown(row["dh_m"], 5, signed=True),
            number(row["length_km"], 3),
            *(number(row[name], 2, signed=name != "rho1_limit_mm") for name in present),
            row["status"],
        )
        for row in shown.iter_rows(named=True)
    )
    table(console, columns, rows)
    more_rows(console, shown.height, sections.height)


def _print_loops(console: Console, result: CheckResult, show_all: bool) -> None:
    if result.loops.is_empty():
        return
    names = short_names(result.files["file"].to_list())
    shown = fitting(result.loops, show_all)
    heading(console, "Loops")
    columns = [Column("from", False, True), Column("begins at", False, True), Column("stations"), Column("km")]
    columns += [Column("misclosure mm"), Column("limit"), Column("status", False)]
    rows = (
        (point, f"{names[file]}:{row}", str(stations), number(km, 3), number(mm, 2, True), number(limit, 2), status)
        for file, row, point, stations, km, mm, limit, status in shown.iter_rows()
    )
    table(console, columns, rows)
    more_rows(console, shown.height, result.loops.height)


def errors_in_words(accuracy: Accuracy) -> str:
    errors = [f"m{n} = {m:.2f}" for n, m in enumerate((accuracy.m1, accuracy.m2, accuracy.m3), 1) if m is not None]
    return f"{', '.join(errors)} mm/√km, from {counted(accuracy.sections, 'double-run section')}." if errors else ""


def _print_accuracy(console: Console, result: CheckResult) -> None:
    accuracy, sinking = result.accuracy, result.sinking
    statements = [
        (errors_in_words(accuracy), False, accuracy.m1),
        (explain_ratio(accuracy), accuracy.systematic, accuracy.m1_over_m3),
        (explain_tripod(sinking.tripod), sinking.tripod.significant, sinking.tripod.estimate_mm),
        (explain_plates(sinking.plates), sinking.plates.significant, sinking.plates.estimate_mm),
    ]
    # What the work cannot have is left out.
    told = [(text, significant) for text, significant, figure in statements if figure is not None]
    if told:
        heading(console, "Accuracy and sinking")
    for text, significant in told:
        if significant:
            paragraph(console, f"warning  {text}", hang=4, style=STYLES["warning"], mark="warning")
        else:
            paragraph(console, text, hang=4)


def _print_grades(console: Console, grades: tuple[Grade, ...], sections: pl.DataFrame, show_all: bool) -> None:
    if not grades:
        return
    if not show_all:
        met = ", ".join(grade.meets for grade in grades if grade.meets)
        words = f"Presets met: {met} (no claim of official compliance)" if met else "No preset is met"
        console.print()
        paragraph(console, f"{words}. --all says what blocks the others.", hang=4)
        return
    heading(console, "Presets that the work meets (no claim of official compliance)")
    if (sections["status"] == "failed").any():
        paragraph(console, "Sections that contradict their instrument, if any, are left out of this.", style="dim")
    for grade in grades:
        text = f"{grade.family}: " + (f"meets {grade.meets}" if grade.meets else "none")
        if grade.not_checked:
            text += f" (not checked: {', '.join(grade.not_checked)})"
        if grade.next:
            text += f". {grade.next} is blocked by: {'; '.join(grade.blocked_by)}"
        paragraph(console, text + ".", hang=4)


def _print_verdict(console: Console, result: CheckResult, show_all: bool) -> None:
    sections, found = result.sections, result.findings
    statuses = statuses_in_words(sections)
    verdict = f"{counted(sections.height, 'section')}: {statuses}." if statuses else "No sections."
    heading(console, f"{verdict} {tally_of(found)}.")
    names = short_names(result.files["file"].to_list())
    if unusable := [names[file] for file in found.filter(IS_UNUSABLE)["file"]]:
        paragraph(console, f"Not used at all: {', '.join(unusable)}.", hang=4, style=STYLES["error"])
    if failed_sights := int((result.sights["status"] == "failed").sum()):
        paragraph(
            console, f"Do not use the heights of {counted(failed_sights, 'intermediate sight')}; --stations marks them."
        )
    print_what_to_do(console, result, show_all)
