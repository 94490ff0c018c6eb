"""Specs for the terminal, each figure with its evidence."""

from rich.console import Console

from fieldbook.model.spec import Spec, Value
from fieldbook.render.terminal.console import Column, heading, paragraph, table

_LEGEND = (
    "confirmed: found in the source named, which is mostly second-hand. recalled: from memory, with no source at "
    "hand. user: from your file. L is the length in km, n the number of stations. The official tables were not "
    "at hand, so meeting a preset is no claim of official compliance: compare the figures with your contract."
)
_COLUMNS = [Column("Key", is_number=False), Column("Limit", is_number=False), Column("Evidence", False, folds=True)]


def print_specs(console: Console, specs: list[Spec]) -> None:
    """Print each spec's limits, and a legend."""
    for spec in specs:
        heading(console, f"{spec.name}  {spec.title}")
        rows = (
            (
                key,
                _as_text(figure.value) + (" (warns only)" if key in spec.advisory else ""),
                figure.evidence + (f": {figure.source}" if figure.source else ""),
            )
            for key, figure in spec.figures.items()
        )
        table(console, _COLUMNS, rows)
    console.print()
    paragraph(console, _LEGEND)


def _as_text(value: Value) -> str:
    if isinstance(value, bool):
        return "required"
    if isinstance(value, tuple):
        return " or ".join(value)
    return f"{value:g}" if isinstance(value, float) else str(value)
