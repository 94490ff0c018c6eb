"""The end of an answer: what to do next."""

from collections.abc import Sequence

from rich.console import Console

from fieldbook.model.printable import printable
from fieldbook.pipeline.result import CheckResult
from fieldbook.render.terminal.console import STYLES, heading, more_rows, paragraph
from fieldbook.views import sentences, sheets
from fieldbook.views.places import short_names

_MOST_ROWS = 80


def print_what_to_do(
    console: Console, result: CheckResult, show_all: bool, commands: Sequence[str] = (), steps: Sequence[str] = ()
) -> None:
    """Print the steps to take, the edits that may mend a fault, and last the sections to re-run."""
    steps = [*sentences.other_steps(result), *steps]
    for step in steps:
        paragraph(console, step, hang=4, style=STYLES["warning"])
    if edits := dict.fromkeys([*result.mends["command"], *commands]):
        heading(console, "To mend, if your field notes agree (nothing was changed)")
        # A command is never wrapped, so that it can be pasted.
        console.print("\n".join(f"  {printable(command)}" for command in edits), soft_wrap=True)
        if result.inputs.project is None:
            advice = "Without a project, put the words after PROJECT in a text file, and give it as --edits."
            paragraph(console, advice, indent=2)
    if result.rerun.height:
        rerun = sheets.rerun(result, short_names(result.files["file"]))
        heading(console, rerun.title)
        shown = rerun.rows if show_all else rerun.rows.head(_MOST_ROWS)
        for action, reasons, place in shown.select("action", "reasons", "place").iter_rows():
            paragraph(console, f"{action}  ({reasons}; {place})", indent=2, hang=4)
        more_rows(console, shown.height, rerun.rows.height)
    elif result.verdicts.sections.height and not steps and not commands:
        paragraph(console, "Nothing to re-run.", style=STYLES["clean"])
