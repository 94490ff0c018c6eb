"""Tables that go beside the levelling, such as control. All heights rest on them, so one bad row refuses the whole."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from drivers.tables.cells import TableError, cells_of, find_header, may_be_thousands, number
from drivers.text import decode
from fieldbook.errors import InputError

AnyPath = str | os.PathLike[str]


@dataclass(frozen=True)
class SideTable:
    """`rows` has the text `row`, and every column asked for; those that the file lacks are null."""

    file: str
    rows: pl.DataFrame

    def refuse(self, condition: pl.Expr, cause: str | pl.Expr) -> None:
        """Raise for the first row of which the condition holds."""
        marked = self.rows.with_columns(refused=condition)
        if marked["refused"].any():
            told = marked.with_columns(cause=pl.lit(cause) if isinstance(cause, str) else cause).filter("refused")
            raise InputError(f"{self.file}:{told['row'][0]}: {told['cause'][0]}")

    def with_columns(self, *columns: pl.Expr, **named: pl.Expr) -> "SideTable":
        return replace(self, rows=self.rows.with_columns(*columns, **named))

    def has(self, column: str) -> bool:
        return self.rows[column].count() > 0

    def one_row_a_point(self) -> "SideTable":
        """A point may stand twice only with the same figures."""
        table = replace(
            self, rows=self.rows.unique(set(self.rows.columns) - {"row"}, keep="first", maintain_order=True)
        )
        first_row = pl.col("row").first().over("point")
        table.refuse(
            pl.col("row") != first_row, pl.format("{} is in row {} too, with other figures.", "point", first_row)
        )
        return table


def read_side_table(
    path: AnyPath,
    required: Sequence[str],
    *,
    texts: Sequence[str],
    numbers: Sequence[str],
    encoding: str | None = None,
) -> SideTable:
    """The `required` columns, which are among the `texts` and `numbers`, must be filled in every row."""
    file = os.fspath(path)
    try:
        text = decode(0, Path(path).read_bytes(), encoding)
        header = find_header(text.head(), required)
        if header is None:
            raise TableError(None, f"The table needs a header with the columns {', '.join(required)}.")
        cells = cells_of(text.utf8.decode(), header, (*texts, *numbers))
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from error
    except TableError as error:
        raise InputError(f"{file}{f':{error.row}' if error.row else ''}: {error}") from error
    if cells.is_empty():
        raise InputError(f"{file}: The table has no rows.")
    table, count = SideTable(file, cells), len(header.names)
    table.refuse(pl.col("cell_count") > count, pl.format(f"It has {{}} cells, and the header {count}.", "cell_count"))
    for name in required:
        table.refuse(pl.col(name).is_null(), f"{name} is empty.")
    for name in filter(table.has, numbers):
        table.refuse(
            pl.col(name).is_not_null() & number(name).is_null(),
            pl.format(f'{name} is "{{}}", which is not a number.', name),
        )
        table.refuse(
            may_be_thousands(name, numbers),
            pl.format(f'{name} is "{{}}", which could be a decimal or thousands.', name),
        )
    for name in texts if text.encoding_assumed else ():
        table.refuse(
            pl.col(name).str.len_bytes() != pl.col(name).str.len_chars(),
            pl.format('The letters of "{}" are unclear. Save the table as UTF-8, or give --encoding.', name),
        )
    return SideTable(file, cells.select("row", *texts, *map(number, numbers)))
