"""The morning's answer, and a project's status: as text and as JSON."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.checks.tolerances import AWAITS_RETURN
from fieldbook.model.findings import counted
from fieldbook.pipeline.result import CheckResult
from fieldbook.project.importing import Arrival, ImportResult
from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import STATUSES, Column, heading, more_rows, paragraph, short_names, table
from fieldbook.render.terminal.next_steps import print_what_to_do
from fieldbook.render.terminal.summary import print_sections, print_usable_findings
from fieldbook.views.units import Units

_FILES_SHOWN = 40
_AWAITS = pl.col("reasons").list.contains(AWAITS_RETURN) & (pl.col("status") == "incomplete")


def status_document(result: CheckResult) -> dict[str, Any]:
    files = [
        {"file": file.name, "format": file.format, "use": file.use}
        | {key: getattr(file.stored, key) for key in ("date", "date_from", "sha256", "size_bytes", "imported_at")}
        for file in result.inputs.files
    ]
    return {"files": files, **_standing(result), "findings": objects(result.findings)}


def night_document(night: ImportResult, dry_run: bool) -> dict[str, Any]:
    files = [
        {"file": each.file, "outcome": each.outcome}
        | {key: getattr(each.stored, key, None) for key in ("format", "date", "date_from", "sha256")}
        for each in night.arrivals
    ]
    return {
        "dry_run": dry_run,
        "files": files,
        "became_clean": objects(night.became_clean),
        **_standing(night.result),
        "findings": objects(night.findings),
    }


def arrivals_in_words(night: ImportResult) -> str:
    outcomes = [each.outcome for each in night.arrivals]
    wording = {"imported": "new", "known": "already in the project", "unusable": "unusable", "skipped": "skipped"}
    tally = ", ".join(f"{outcomes.count(key):,} {text}" for key, text in wording.items() if key in outcomes)
    return f"{counted(len(outcomes), 'file')} met{': ' + tally if tally else ''}."


def print_night(console: Console, night: ImportResult, dry_run: bool, show_all: bool, units: Units) -> None:
    paragraph(console, arrivals_in_words(night))
    if dry_run:
        paragraph(console, "This is a dry run: nothing was stored.", style="bold")
    _print_arrivals(console, [each for each in night.arrivals if each.outcome in ("imported", "unusable")], show_all)
    print_sections(console, night.became_clean, show_all, "Became clean", with_loops=True, units=units)
    _print_standing(console, night.result, night.findings, show_all, units)


def print_status(console: Console, result: CheckResult, show_all: bool, units: Units) -> None:
    dates = sorted(file.stored.date for file in result.inputs.files if file.stored)
    span = f", {dates[0]} to {dates[-1]}" if dates else ""
    paragraph(
        console, f"{counted(len(dates), 'file')}{span}; {counted(len(result.inputs.settings.edits), 'edit')} in force."
    )
    _print_standing(console, result, result.findings, show_all, units)


def _totals(result: CheckResult) -> dict[str, float]:
    """Kilometres count each section once, however often it was run."""
    by_status = {status: result.sections.filter(status=status) for status in STATUSES}
    return {
        **{status: sections.height for status, sections in by_status.items()},
        **{f"{status}_km": round(float(sections["length_km"].sum()), 6) for status, sections in by_status.items()},
    }


def _standing(result: CheckResult) -> dict[str, Any]:
    return {
        "spec": result.spec,
        "totals": _totals(result),
        "sections": objects(result.sections),
        "failed": objects(result.sections.filter(status="failed")),
        "awaiting_return": objects(result.sections.filter(_AWAITS)),
        "rerun": objects(result.rerun),
        "mends": objects(result.mends),
    }


def _print_arrivals(console: Console, arrivals: list[Arrival], show_all: bool) -> None:
    if not arrivals:
        return
    names = short_names([each.file for each in arrivals])
    shown = arrivals if show_all else sorted(arrivals, key=lambda each: each.stored is not None)[:_FILES_SHOWN]
    heading(console, "Came in")
    rows = (
        (
            names[each.file],
            *((each.stored.format, each.stored.date, each.stored.date_from) if each.stored else ("NOT USED", "", "")),
        )
        for each in shown
    )
    table(
        console, [Column("file", False, True), *(Column(name, False) for name in ("format", "date", "date from"))], rows
    )
    more_rows(console, len(shown), len(arrivals))


def _print_standing(console: Console, result: CheckResult, found: pl.DataFrame, show_all: bool, units: Units) -> None:
    print_sections(console, result.sections.filter(status="failed"), show_all, "Failed", with_loops=True, units=units)
    print_sections(console, result.sections.filter(_AWAITS), show_all, "Awaiting a return run", units=units)
    print_usable_findings(console, result, found, show_all)
    totals = _totals(result)
    parts = [f"{totals[status]:,} {status} ({totals[f'{status}_km']:,.2f} km)" for status in STATUSES if totals[status]]
    judged = f"by {result.spec}" if result.spec else "with no spec"
    heading(console, f"The project's sections, judged {judged}: {', '.join(parts) or 'none yet'}.")
    print_what_to_do(console, result, show_all)
