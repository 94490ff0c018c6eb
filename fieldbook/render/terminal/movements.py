"""What `compare` prints, as text and as JSON."""

from dataclasses import replace
from typing import Any

from rich.console import Console

from fieldbook.model.wording import counted
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.render.documents import tables_of
from fieldbook.render.terminal.console import heading, paragraph, print_sheet
from fieldbook.render.terminal.finding_list import print_usable_findings
from fieldbook.views import sentences, sheets
from fieldbook.views.units import Units


def comparison_document(result: CompareResult) -> dict[str, Any]:
    """Return what `compare --json` prints."""
    figures = {name: getattr(result, name) for name in ("sigma0", "sigma0_unit", "confidence")}
    tables = tables_of(result, "epochs", "references", "points", "movements", "findings")
    return figures | {"height_system": "levelled"} | tables


def print_comparison(console: Console, result: CompareResult, units: Units, show_all: bool) -> None:
    """Print the epochs, the movements and the findings."""
    for epoch, name, date, points in result.epochs.select("epoch", "name", "date", "points").iter_rows():
        dated = name if str(date) in name else f"{name}, {date or 'undated'}"
        paragraph(console, f"Epoch {epoch}: {dated}, {counted(points, 'point')}", hang=4)
    paragraph(console, sentences.comparison_basis(result))
    print_sheet(console, replace(sheets.movements(result, units), title="Movements (* is significant)"))
    print_usable_findings(console, None, result.found, show_all)
    heading(console, f"{sentences.comparison_verdict(result)}. {sentences.tally(result.found)}.")
