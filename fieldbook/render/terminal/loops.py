"""What `loops` prints, as text and as JSON."""

from dataclasses import asdict
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.findings import counted, some_names
from fieldbook.network.accuracy import NetworkAccuracy
from fieldbook.network.loops import LoopsResult
from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import Column, heading, more_rows, number, paragraph, table
from fieldbook.render.terminal.finding_list import statuses_in_words, tally_of
from fieldbook.render.terminal.next_steps import print_what_to_do
from fieldbook.render.terminal.summary import corrections_in_words, fitting, print_usable_findings

_POINTS_SHOWN = 14


def loops_document(result: LoopsResult) -> dict[str, Any]:
    return {
        "spec": result.checked.spec,
        "height_system": result.height_system,
        **{name: objects(getattr(result, name)) for name in ("loops", "ties", "parts", "findings")},
        "accuracy": asdict(result.accuracy),
        "is_shortest": result.is_shortest,
    }


def print_loops(console: Console, result: LoopsResult, show_all: bool) -> None:
    spec = result.checked.spec
    if (entered := result.network.sections.height) > 0:
        paragraph(
            console,
            f"{entered:,} of {counted(result.checked.verdicts.sections.height, 'section')} enter, "
            f"in {counted(result.parts.height, 'connected part')}; {result.network.request.system_in_words}."
            + corrections_in_words(result.checked),
        )
        paragraph(console, f"Judged by {spec}." if spec else "No --spec: judged for gross errors only.")
        print_routes(console, "Loops", result.loops, show_all)
        print_routes(console, "Ties between control points", result.ties, show_all)
        if statements := accuracy_in_words(result.accuracy):
            heading(console, "Accuracy")
            for statement in statements:
                paragraph(console, statement, hang=4)
    print_usable_findings(console, result.checked, result.findings, show_all)
    tallies = [
        f"{counted(routes.height, noun)}: {statuses_in_words(routes)}"
        for noun, routes in (("loop", result.loops), ("tie", result.ties))
        if routes.height
    ]
    heading(console, f"{'. '.join(tallies) or 'The sections close no loop'}. {tally_of(result.findings)}.")
    if result.exit_status or result.checked.rerun.height or result.checked.missed_heights.height:
        print_what_to_do(console, result.checked, show_all)


def accuracy_in_words(accuracy: NetworkAccuracy) -> list[str]:
    statements = []
    if accuracy.loops:
        statements.append(
            f"From {counted(accuracy.loops, 'loop')}: m′ = {accuracy.m_prime:.3f}, m″ = {accuracy.m_double_prime:.3f}, "
            f"probable error {accuracy.probable_error:.3f} mm/√km."
        )
    if accuracy.sections:
        statements.append(
            f"From {counted(accuracy.sections, 'sound double-run section')}: {accuracy.from_sections:.3f} mm/√km; "
            f"from their {counted(accuracy.lines, 'line')}: {accuracy.from_lines:.3f} mm/√km."
        )
    if accuracy.systematic is not None:
        random = "too small to tell" if accuracy.random is None else f"{accuracy.random:.3f} mm/√km"
        statements.append(f"By Lallemand: random error {random}, systematic {accuracy.systematic:.3f} mm/km.")
    return statements


def print_routes(console: Console, title: str, routes: pl.DataFrame, show_all: bool) -> None:
    if routes.is_empty():
        return
    shown = fitting(routes.with_row_index("number", 1), show_all)
    heading(console, f"{title} (misclosure and limit in mm)")
    columns = [Column("no"), Column("points", False, True), Column("km"), Column("misclosure"), Column("limit")]
    points = pl.col("points").list.join(" ") if show_all else some_names(pl.col("points"), " ", _POINTS_SHOWN)
    figures = shown.select("number", points, "length_km", "misclosure_mm", "limit_mm", "status")
    rows = (
        (str(n), route, number(km, 3), number(mm, 2, True), number(limit_mm, 2), status)
        for n, route, km, mm, limit_mm, status in figures.iter_rows()
    )
    table(console, [*columns, Column("status", False)], rows)
    more_rows(console, shown.height, routes.height)
