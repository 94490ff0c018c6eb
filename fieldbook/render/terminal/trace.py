"""What `trace` prints, as text and as JSON."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.printable import printable
from fieldbook.pipeline.result import CheckResult
from fieldbook.project.tracing import Row
from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import heading, paragraph, print_sheet
from fieldbook.render.terminal.level_book import print_run_page
from fieldbook.views import sheets
from fieldbook.views.units import Units


def trace_document(sections: pl.DataFrame, runs: list[Row]) -> dict[str, Any]:
    """Return what `trace --json` prints."""
    described = [
        {key: value for key, value in run.items() if key != "findings"}
        | {"date": run["date"] and str(run["date"]), "level_book": objects(run["level_book"])}
        for run in runs
    ]
    found = pl.concat(run["findings"] for run in runs).unique(maintain_order=True)
    return {"sections": objects(sections), "runs": described, "findings": objects(found)}


def print_trace(console: Console, result: CheckResult, sections: pl.DataFrame, runs: list[Row], units: Units) -> None:
    """Print the sections, and for each run its source, edits, findings, level book and raw rows."""
    print_sheet(console, sheets.sections(result, units, sections))
    for run in runs:
        dh = f"{units.shown(run['dh_m'], 5, signed=True)} {units.symbol}"
        heading(console, f"Run {run['from']} → {run['to']}, {run['use']}: dh {dh}")
        facts = [f"From {run['file']}:{run['row']}"]
        facts += [f"SHA-256 {run['sha256']}"] if run["sha256"] else []
        facts += [f"Dated {run['date']}, from the {run['date_from']}"] if run["date"] else []
        facts += [*(run["edits"] or ["No edits."]), f"Corrections: {', '.join(run['corrections']) or 'none'}."]
        facts += ["Row {row}, {severity} {code}: {message}".format(**finding) for finding in run["findings"].to_dicts()]
        for fact in facts:
            paragraph(console, fact, indent=2, hang=2)
        if run["level_book"].height:
            print_run_page(console, result, run["level_book"]["run"][0], units)
        console.print()
        # Raw rows are never wrapped. An x marks one that was cancelled.
        for raw in run["raw_rows"]:
            console.print(f"{raw['row']:>6}{'x' if raw['cancelled'] else ' '} {printable(raw['text'])}", soft_wrap=True)
