"""A trace, as text and as JSON."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.printable import printable
from fieldbook.pipeline.result import CheckResult
from fieldbook.project.tracing import Row
from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import heading, paragraph
from fieldbook.render.terminal.level_book import print_run_page
from fieldbook.render.terminal.summary import print_sections
from fieldbook.views.units import Units


def trace_document(sections: pl.DataFrame, runs: list[Row]) -> dict[str, Any]:
    described = [
        {key: value for key, value in run.items() if key != "findings"}
        | {"date": run["date"] and str(run["date"]), "level_book": objects(run["level_book"])}
        for run in runs
    ]
    found = pl.concat(run["findings"] for run in runs).unique(maintain_order=True)
    return {"sections": objects(sections), "runs": described, "findings": objects(found)}


def print_trace(console: Console, result: CheckResult, sections: pl.DataFrame, runs: list[Row], units: Units) -> None:
    print_sections(console, sections, show_all=True, with_loops=True, units=units)
    for run in runs:
        heading(
            console,
            f"Run {run['from']} → {run['to']}, {run['use']}: dh {units.shown(run['dh_m'], 5, True)} {units.symbol}",
        )
        facts = [f"From {run['file']}:{run['row']}"]
        facts += [f"SHA-256 {run['sha256']}"] if run["sha256"] else []
        facts += [f"Dated {run['date']}, from the {run['date_from']}"] if run["date"] else []
        facts += [*(run["edits"] or ["No edits."]), f"Corrections: {', '.join(run['corrections']) or 'none'}."]
        facts += ["Row {row}, {severity} {code}: {message}".format(**finding) for finding in run["findings"].to_dicts()]
        for fact in facts:
            paragraph(console, fact, indent=2, hang=2)
        if run["level_book"].height:
            console.print()
            print_run_page(console, result, run["level_book"], units)
        console.print()
        # Raw rows are shown as they are, however wide.
        console.print(
            "\n".join(
                f"{each['row']:>6}{'x' if each['cancelled'] else ' '} {printable(each['text'])}"
                for each in run["raw_rows"]
            ),
            soft_wrap=True,
        )
