"""What `import` and `status` print, as text and as JSON."""

from dataclasses import replace
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.checks.tolerances import AWAITS_RETURN
from fieldbook.model.findings import message_of
from fieldbook.model.wording import counted
from fieldbook.pipeline.result import CheckResult
from fieldbook.project.importing import ImportResult
from fieldbook.render.documents import objects, tables_of
from fieldbook.render.terminal.console import heading, paragraph, print_sheet, print_worst_rows
from fieldbook.render.terminal.finding_list import print_usable_findings
from fieldbook.render.terminal.next_steps import print_what_to_do
from fieldbook.render.terminal.summary import IS_LISTED_AS_SECTION
from fieldbook.views import sentences, sheets
from fieldbook.views.fields import Field, Sheet
from fieldbook.views.places import short_names
from fieldbook.views.units import Units

_MOST_FILES = 40
_AWAITS_RETURN = pl.col("reasons").list.contains(AWAITS_RETURN) & (pl.col("status") == "incomplete")


def status_document(result: CheckResult) -> dict[str, Any]:
    """Return what `status --json` prints."""
    files = [
        {"file": file.name, "format": file.format, "use": file.use}
        | {key: getattr(file.stored, key) for key in ("date", "date_from", "sha256", "size_bytes", "imported_at")}
        | {key: getattr(file.stored, key) for key in ("sheet", "foot", "encoding", "layout")}
        for file in result.inputs.files
    ]
    return {"files": files, **_project_document(result), "findings": objects(result.findings)}


def night_document(night: ImportResult, dry_run: bool) -> dict[str, Any]:
    """Return what `import --json` prints."""
    document = {"dry_run": dry_run, "files": _arrivals(night), "became_clean": objects(night.became_clean)}
    document["changes"] = objects(night.changes)
    return document | _project_document(night.result) | {"findings": objects(night.findings)}


def print_night(console: Console, night: ImportResult, dry_run: bool, show_all: bool, units: Units) -> None:
    """Print the files that came in, the sections that became clean, and the state of the project."""
    paragraph(console, sentences.arrivals(night))
    if dry_run:
        paragraph(console, "This is a dry run: nothing was stored.", style="bold")
    if arrivals := [each for each in _arrivals(night) if each["outcome"] in ("imported", "reread", "unusable")]:
        files = pl.DataFrame(arrivals, schema=dict.fromkeys(arrivals[0], pl.String))
        files = files if show_all else files.sort(pl.col("format").is_not_null(), maintain_order=True)
        files = files.with_columns(
            pl.col("file").replace(short_names(files["file"])), pl.col("format").fill_null("NOT USED")
        )
        fields = [
            Field("file", "File"),
            Field("format", "Format"),
            Field("date", "Date"),
            Field("date_from", "Date from"),
        ]
        print_sheet(console, Sheet("Came in", fields, files), files if show_all else files.head(_MOST_FILES))
    _print_changes(console, night.changes, show_all)
    for finding in night.found.filter(code="read-again").iter_rows(named=True):
        paragraph(console, f"{finding['file']}: {message_of(finding)}")
    became_clean = sheets.sections(night.result, units, night.became_clean)
    print_worst_rows(console, replace(became_clean, title="Became clean"), show_all)
    _print_project(console, night.result, night.found.filter(pl.col("code") != "read-again"), show_all, units)


def print_status(console: Console, result: CheckResult, show_all: bool, units: Units) -> None:
    """Print what the project holds, and its state."""
    dates = sorted(file.stored.date for file in result.inputs.files if file.stored)
    files = counted(len(dates), "file") + (f", {dates[0]} to {dates[-1]}" if dates else "")
    paragraph(console, f"{files}; {counted(len(result.inputs.settings.edits), 'edit')} in force.")
    _print_project(console, result, result.found, show_all, units)


def _print_changes(console: Console, changes: pl.DataFrame, show_all: bool) -> None:
    """Print the rows in which a table differs from its earlier version. The added rows come last."""
    if changes.is_empty():
        return
    names = short_names([*changes["file"], *changes["earlier_file"]])
    rows = changes.sort(pl.col("change") == "added", maintain_order=True).select(
        "change",
        "description",
        **{
            f"{prefix}place": pl.format("{}:{}", pl.col(f"{prefix}file").replace(names), f"{prefix}row")
            for prefix in ("", "earlier_")
        },
    )
    fields = [Field("change", "Change"), Field("place", "Row"), Field("earlier_place", "Earlier row")]
    sheet = Sheet("Rows that changed", [*fields, Field("description", "What")], rows)
    print_sheet(console, sheet, rows if show_all else rows.head(_MOST_FILES))


def _arrivals(night: ImportResult) -> list[dict[str, Any]]:
    return [
        {"file": each.file, "outcome": each.outcome}
        | {key: getattr(each.stored, key, None) for key in ("format", "date", "date_from", "sha256")}
        for each in night.arrivals
    ]


def _totals(result: CheckResult) -> dict[str, float]:
    """Return the count and the length in km for each status. A section counts once, however often it was run."""
    lengths_km = {status: result.sections.filter(status=status)["length_km"] for status in sentences.STATUSES}
    counts = {status: len(own) for status, own in lengths_km.items()}
    return counts | {f"{status}_km": round(float(own.sum()), 6) for status, own in lengths_km.items()}


def _project_document(result: CheckResult) -> dict[str, Any]:
    return {
        "spec": result.spec,
        "totals": _totals(result),
        "sections": objects(result.sections),
        "failed": objects(result.sections.filter(status="failed")),
        "awaiting_return": objects(result.sections.filter(_AWAITS_RETURN)),
        **tables_of(result, "rerun", "mends"),
    }


def _print_project(console: Console, result: CheckResult, found: pl.DataFrame, show_all: bool, units: Units) -> None:
    lists = {"Failed": pl.col("status") == "failed", "Awaiting a return run": _AWAITS_RETURN & IS_LISTED_AS_SECTION}
    for title, is_listed in lists.items():
        sheet = sheets.sections(result, units, result.verdicts.sections.filter(is_listed))
        print_worst_rows(console, replace(sheet, title=title), show_all)
    print_usable_findings(console, result, found, show_all)
    totals = _totals(result)
    parts = [f"{totals[key]:,} {key} ({totals[f'{key}_km']:,.2f} km)" for key in sentences.STATUSES if totals[key]]
    judged = f"by {result.spec}" if result.spec else "with no spec"
    heading(console, f"The project's sections, judged {judged}: {', '.join(parts) or 'none yet'}.")
    print_what_to_do(console, result, show_all)
