"""How an answer begins and ends: what the job is, and what to do next."""

from collections.abc import Sequence

import polars as pl
from rich.console import Console

from fieldbook.model.findings import counted
from fieldbook.model.printable import printable
from fieldbook.pipeline.result import CheckResult
from fieldbook.render.terminal.console import STYLES, heading, more_rows, number, paragraph, short_names

_ROWS_SHOWN = 80


def outline_in_words(result: CheckResult) -> str:
    """Return a line such as "3 loops, 54 marks, worst misclosure 0.5 mm."."""
    outline = result.outline
    counts = [
        (outline.loops, "loop"),
        (outline.double_runs, "double run"),
        (outline.ties, "tie to control"),
        (outline.revisits, "repeated visit"),
    ]
    parts = [counted(*count).replace("tie to controls", "ties to control") for count in counts if count[0]]
    parts = [
        *(parts or [counted(result.lines.height or result.runs.height, "open line")]),
        counted(outline.marks, "mark"),
    ]
    worst = (("misclosure", outline.worst_misclosure_mm), ("ρ1", outline.worst_rho1_mm))
    parts += [f"worst {name} {number(mm, 1 if mm >= 0.095 else 2)} mm" for name, mm in worst if mm is not None]
    return ", ".join(parts) + "."


def missed_heights_in_words(result: CheckResult) -> str:
    """Return words such as "the typed height of BM2 is missed by 100.0 mm", or none if no such height is missed."""
    missed = result.missed_heights
    if missed.is_empty():
        return ""
    sizes = missed.select("point", size_mm=1000 * (pl.col("typed_m") - pl.col("measured_m")).abs())
    point, size_mm = sizes.sort("size_mm").row(-1)
    others = f", and {counted(missed.height - 1, 'other')} too" if missed.height > 1 else ""
    return f"the typed height of {point} is missed by {size_mm:,.1f} mm{others}"


def other_steps(result: CheckResult) -> list[str]:
    """Return what there is to do besides levelling again."""
    misses = result.verdicts.misses.filter("fails", pl.col("blamed").list.len() == 0)
    points = misses["control"].explode().drop_nulls().unique(maintain_order=True)
    steps = [f"Check the given heights of {', '.join(points)}."] if len(points) else []
    disputed = result.reduction.visits.filter("is_disputed")["point"].unique(maintain_order=True)
    if len(disputed):
        steps.append(f"Check the visits of {', '.join(disputed.head(_ROWS_SHOWN))} against your field notes.")
    if words := missed_heights_in_words(result):
        steps.append(f"Check what was typed: {words}.")
    return steps


def print_mends(console: Console, result: CheckResult, commands: list[str]) -> None:
    if not commands:
        return
    heading(console, "To mend, if your field notes agree (nothing was changed)")
    for command in dict.fromkeys(commands):
        # Never wrapped, so that it can be pasted.
        console.print(f"  {printable(command)}", soft_wrap=True)
    if result.inputs.project is None:
        paragraph(console, "Without a project, put the words after PROJECT in a text file, and give it as --edits.", 2)


def print_what_to_do(
    console: Console, result: CheckResult, show_all: bool, commands: Sequence[str] = (), steps: Sequence[str] = ()
) -> None:
    """Print the steps to take, the edits that may mend a fault, and last the sections to re-run."""
    steps = [*other_steps(result), *steps]
    for step in steps:
        paragraph(console, step, hang=4, style=STYLES["warning"])
    print_mends(console, result, [*result.mends["command"], *commands])
    if result.rerun.is_empty():
        if result.verdicts.sections.height and not steps and not commands:
            paragraph(console, "Nothing to re-run.", style=STYLES["clean"])
        return
    names = short_names(result.files["file"].to_list())
    heading(console, "To re-run or finish")
    shown = result.rerun if show_all else result.rerun.head(_ROWS_SHOWN)
    for row in shown.iter_rows(named=True):
        paragraph(console, f"{row['action']}  ({', '.join(row['reasons'])}; {names[row['file']]}:{row['row']})", 2, 4)
    more_rows(console, shown.height, result.rerun.height)
