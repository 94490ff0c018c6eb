"""The parts of terminal output. Users' text is printed as it is, never as markup or control codes."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fieldbook.model.printable import printable
from fieldbook.views.fields import Field, Output, Sheet

NARROWEST, WIDEST = 80, 110
STYLES = dict.fromkeys(("failed", "error"), "bold red") | dict.fromkeys(("incomplete", "warning"), "yellow")
STYLES |= {"clean": "green", "note": "dim"}
_LONGEST_TITLE_LINE = 9
_MOST_ROWS, _ROWS_IF_ALL_ARE_CLEAN = 80, 10


@dataclass(frozen=True)
class Column:
    """A column of ready texts. If the table is too wide, only those that `fold` are broken into several lines."""

    header: str
    is_number: bool = True
    folds: bool = False
    is_status: bool = False  # coloured by its words


def open_console(stderr: bool = False) -> Console:
    """Return a console of 80 to 110 characters. Output to a file or a pipe has 80."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    console.width = min(max(console.width, NARROWEST), WIDEST) if console.is_terminal else NARROWEST
    return console


def heading(console: Console, title: str) -> None:
    """Print an empty line and a bold title. An empty title gives only the line."""
    console.print()
    paragraph(console, title, style="bold")


def paragraph(console: Console, text: str, indent: int = 0, hang: int = 0, style: str = "", mark: str = "") -> None:
    """Print wrapped text, if there is any.

    `hang` is the further indent of its later lines. `style` goes on the first `mark` in it, or else on all of it.
    """
    first, later = " " * indent, " " * (indent + hang)
    wrapper = textwrap.TextWrapper(console.width, first, later, break_on_hyphens=False)
    if block := Text(wrapper.fill(printable(text))):
        start = max(block.plain.find(mark), 0)
        block.stylize(style, start, start + len(mark) if mark else None)
        console.print(block, soft_wrap=True)


def print_statements(console: Console, title: str, statements: Sequence[str]) -> None:
    """Print the title and a paragraph for each statement, if there are any."""
    if statements:
        heading(console, title)
    for statement in statements:
        paragraph(console, statement, hang=4)


def more_rows(console: Console, shown: int, count: int, indent: int = 0) -> None:
    """Print the line under a list that was cut short."""
    if shown < count:
        paragraph(console, f"... and {count - shown:,} more; --all lists them.", indent=indent, style="dim")


def print_worst_rows(console: Console, sheet: Sheet, show_all: bool) -> None:
    """Print a short sheet whole. Of a long one, print the rows that are not clean, and the failed ones first."""
    rows, status = sheet.rows, pl.col("status")
    if not show_all and rows.height > _MOST_ROWS:
        worst = rows.filter(status != "clean").sort(status != "failed", maintain_order=True)
        rows = worst.head(_MOST_ROWS) if worst.height else rows.head(_ROWS_IF_ALL_ARE_CLEAN)
    print_sheet(console, sheet, rows)


def print_sheet(console: Console, sheet: Sheet, shown: pl.DataFrame | None = None) -> None:
    """Print the sheet under its title, unless it has no rows. `shown` are the rows to print; the default is all."""
    if sheet.rows.is_empty():
        return
    part = replace(sheet, rows=sheet.rows if shown is None else shown).for_output(Output.TERMINAL)
    keys = {field.key for field in part.fields}
    fields = [field for field in part.fields if field.under not in keys]
    under = {field.under: field for field in part.fields}
    has_units = any(field.unit for field in fields)
    columns = []
    for field in fields:
        header = textwrap.wrap(field.title, _LONGEST_TITLE_LINE, break_long_words=False)
        header += [under[field.key].title] if field.key in under else []
        header += [field.unit or " "] if has_units else []
        is_number, is_status = field.decimals is not None, field.key == "status"
        columns.append(Column("\n".join(header), is_number, not (is_number or is_status), is_status))
    lines = []
    for row in part.rows.iter_rows(named=True):
        lines.append([_cell(field, row) for field in fields])
        if any(second := [_cell(under[field.key], row) if field.key in under else "" for field in fields]):
            lines.append(second)
    heading(console, sheet.title)
    paragraph(console, sheet.note, style="dim")
    table(console, columns, lines)
    more_rows(console, part.rows.height, sheet.rows.height)


def _cell(field: Field, row: dict[str, Any]) -> str:
    pattern: str = row.get(field.mark) or "{}"
    return pattern.format(field.text(row))


def table(console: Console, columns: Sequence[Column], rows: Iterable[Sequence[str]]) -> None:
    """Print rows of ready texts. The columns are two spaces apart if there is room, and otherwise one."""
    cells = [[printable(cell) for cell in row] for row in rows]
    texts = [[*column.header.split("\n"), *(row[n] for row in cells)] for n, column in enumerate(columns)]
    widths = [max(map(cell_len, own)) for own in texts]
    has_room = sum(widths) + 2 * (len(columns) - 1) <= console.width
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1 if has_room else 0, 0, 0))
    for column, width in zip(columns, widths, strict=True):
        grid.add_column(
            Text(column.header),
            justify="right" if column.is_number else "left",
            overflow="fold",
            no_wrap=not column.folds,
            min_width=None if column.folds else width,
        )
    for row in cells:
        pairs = zip(columns, row, strict=True)
        grid.add_row(*(Text(cell, STYLES.get(cell, "") if column.is_status else "") for column, cell in pairs))
    console.print(grid)
