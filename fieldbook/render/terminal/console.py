"""Building blocks of terminal output. Users' text is printed as it is, never as markup or control codes."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import PurePath

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fieldbook.model.printable import printable

NARROWEST, WIDEST = 80, 110
STATUSES = ("clean", "incomplete", "failed")
STYLES = {
    "clean": "green",
    "failed": "bold red",
    "incomplete": "yellow",
    "error": "bold red",
    "warning": "yellow",
    "note": "dim",
}


@dataclass(frozen=True)
class Column:
    header: str
    is_number: bool = True
    folds: bool = False  # gives way when the table is too wide; numbers never do


def open_console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    console.width = min(max(console.width, NARROWEST), WIDEST) if console.is_terminal else NARROWEST
    return console


def number(value: float | None, decimals: int, signed: bool = False) -> str:
    """Halves go away from zero. Means of two readings often end in one, and noise must not decide it."""
    if value is None:
        return "-"
    return f"{value + math.copysign(1e-10, value):{'+' if signed else ''}z.{decimals}f}"


def heading(console: Console, title: str) -> None:
    console.print()
    paragraph(console, title, style="bold")


def paragraph(console: Console, text: str, indent: int = 0, hang: int = 0, style: str = "", mark: str = "") -> None:
    """Wrapped text. `style` goes on the first `mark` in it, or else on all of it."""
    lines = textwrap.wrap(
        printable(text),
        console.width,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + hang),
        break_on_hyphens=False,
    )
    block = Text("\n".join(lines))
    start = max(block.plain.find(mark), 0)
    block.stylize(style, start, start + len(mark) if mark else None)
    console.print(block, soft_wrap=True)


def more_rows(console: Console, shown: int, count: int, indent: int = 0) -> None:
    """The line under a list that was cut short."""
    if shown < count:
        paragraph(console, f"... and {count - shown:,} more; --all lists them.", indent=indent, style="dim")


def table(console: Console, columns: Sequence[Column], rows: Iterable[Sequence[str]]) -> None:
    """A table in which a column named "status" is coloured by its words."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [
        max(cell_len(text) for text in (column.header, *(row[n] for row in cells))) for n, column in enumerate(columns)
    ]
    roomy = sum(widths) + 2 * (len(columns) - 1) <= console.width
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, int(roomy), 0, 0))
    for column, width in zip(columns, widths, strict=True):
        grid.add_column(
            Text(column.header),
            justify="right" if column.is_number else "left",
            overflow="fold",
            no_wrap=not column.folds,
            min_width=None if column.folds else width,
        )
    for row in cells:
        grid.add_row(
            *(
                Text(cell, STYLES.get(cell, "") if column.header == "status" else "")
                for column, cell in zip(columns, row, strict=True)
            )
        )
    console.print(grid)


def short_names(files: Sequence[str]) -> dict[str, str]:
    """Each file's name without the folder that all of them share."""
    parts = {file: PurePath(file).parts for file in files}
    levels = zip(*(names[:-1] for names in parts.values()), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    return {file: str(PurePath(*names[shared:])) for file, names in parts.items()}
