"""What `export` prints about the file that it writes."""

import polars as pl
from rich.console import Console

from fieldbook.model.wording import counted
from fieldbook.render.exports.sections import Exported, held_back
from fieldbook.render.terminal.console import more_rows, paragraph
from fieldbook.render.terminal.finding_list import print_findings
from fieldbook.views.places import short_names

_HELD_SHOWN = 40


def print_export_note(console: Console, exported: Exported, files: list[str], show_all: bool) -> None:
    """Print the errors and warnings, what was written, and the sections that were held back."""
    result, written = exported.result, exported.sections.height
    print_findings(console, result, exported.found.filter(pl.col("severity") != "note"), show_all)
    if result.sections.is_empty():
        paragraph(console, "No section was read, so nothing was written.", style="bold")
        return
    held = held_back(result).sort(pl.col("status") != "failed", maintain_order=True)
    target = f" to {', '.join(files)}" if files else ""
    tally = f"Exported {counted(written, 'clean section')}{target}; held back {held.height:,}."
    paragraph(console, tally, style="bold")
    if exported.companions and not files:
        paragraph(console, "With -o, the points are written too, in files beside it.")
    names = short_names(result.files["file"])
    to_rerun = {f"{file}:{row}" for file, row in result.rerun.select("file", "row").iter_rows()}
    shown = held if show_all else held.head(_HELD_SHOWN)
    for start, end, status, reasons, sources in shown.iter_rows():
        why = f"{status}: {', '.join(reasons)}"
        if status == "clean":
            why = "a loop that meets no other benchmark; name its points with --benchmarks"
        file, _, row = next((each for each in sources if each in to_rerun), sources[-1]).rpartition(":")
        paragraph(console, f"{start} → {end}  {why}  ({names[file]}:{row})", indent=2, hang=4)
    more_rows(console, shown.height, held.height, indent=2)
