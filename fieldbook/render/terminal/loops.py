"""What `loops` prints, as text and as JSON."""

from dataclasses import asdict
from typing import Any

from rich.console import Console

from fieldbook.model.wording import counted
from fieldbook.network.loops import LoopsResult
from fieldbook.render.documents import tables_of
from fieldbook.render.terminal.console import heading, paragraph, print_statements, print_worst_rows
from fieldbook.render.terminal.finding_list import print_usable_findings
from fieldbook.render.terminal.next_steps import print_what_to_do
from fieldbook.views import sentences, sheets

_MOST_POINTS = 14


def loops_document(result: LoopsResult) -> dict[str, Any]:
    """Return what `loops --json` prints."""
    return {
        "spec": result.checked.spec,
        "height_system": result.height_system,
        **tables_of(result, "loops", "ties", "parts", "findings"),
        "accuracy": asdict(result.accuracy),
        "is_shortest": result.is_shortest,
    }


def print_loops(console: Console, result: LoopsResult, show_all: bool) -> None:
    """Print the loops, the ties, the accuracy and the findings."""
    checked, network = result.checked, result.network
    if network.sections.height:
        used = f"Used {network.sections.height:,} of {counted(checked.verdicts.sections.height, 'section')}"
        parts = counted(result.parts.height, "connected part")
        paragraph(console, f"{used}, in {parts}; {network.request.system_in_words}.{sentences.corrections(checked)}")
        paragraph(console, sentences.judged_by(checked))
        for title, rows in (("Loops", result.loops), ("Ties between control points", result.ties)):
            sheet = sheets.routes(title, rows, bool(checked.spec), None if show_all else _MOST_POINTS)
            print_worst_rows(console, sheet, show_all)
        print_statements(console, "Accuracy", list(sentences.network_accuracy(result.accuracy).values()))
    print_usable_findings(console, checked, result.found, show_all)
    kinds = {"loop": result.loops, "tie": result.ties}
    tallies = [f"{counted(len(rows), kind)}: {sentences.statuses(rows)}" for kind, rows in kinds.items() if len(rows)]
    heading(console, f"{'. '.join(tallies) or 'The sections close no loop'}. {sentences.tally(result.found)}.")
    if result.exit_status or checked.rerun.height or checked.missed_heights.height:
        print_what_to_do(console, checked, show_all)
