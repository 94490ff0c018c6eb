"""Tables that are given beside the levelling, such as control.

All heights depend on them, so one bad row makes the whole table unusable.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from drivers.limits import Refusal
from drivers.tables.cells import cells_of
from drivers.tables.header import find_header
from drivers.text import Text, read_text
from fieldbook.errors import InputError
from fieldbook.model.settings import AnyPath

_FIGURE = r"[0-9]+(?:\.[0-9]+)?"
_ANGLE = (
    rf"^(?<before>[-+NSEW])?\s*(?<deg>{_FIGURE})(?:[°º:\s-]+(?<min>{_FIGURE})(?:['′\u2019:\s-]+(?<sec>{_FIGURE}))?)?"
    r"""[°º'′\u2019"″”\s]*(?<after>[NSEW])?$"""
)


@dataclass(frozen=True, eq=False)
class SideTable:
    """A table and the name of its file. `rows` has the text `row`, and each column that was asked for.

    A column that the file does not have is null.
    """

    file: str
    rows: pl.DataFrame

    def refuse(self, condition: pl.Expr, cause: str | pl.Expr) -> None:
        """Raise InputError with this cause for the first row that meets the condition, if there is one."""
        marked = self.rows.with_columns(refused=condition)
        if marked["refused"].any():
            bad = marked.with_columns(cause=pl.lit(cause) if isinstance(cause, str) else cause).filter("refused")
            raise InputError(f"{self.file}:{bad['row'][0]}: {bad['cause'][0]}")

    def with_columns(self, *columns: pl.Expr, **named: pl.Expr) -> "SideTable":
        """Return the table with these columns added or replaced."""
        return replace(self, rows=self.rows.with_columns(*columns, **named))

    def has(self, column: str) -> bool:
        """Return whether any row has a value in this column."""
        return self.rows[column].count() > 0

    def one_row_a_point(self) -> "SideTable":
        """Return the table with one row for each point. Raise InputError if two rows of a point differ."""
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
    angles: Sequence[str] = (),
    encoding: str | None = None,
) -> SideTable:
    """Return the table in a file. Raise InputError, with the row and the cause, if it cannot be used.

    The `required` columns are among the `texts` and `numbers`, and every row must fill them. Each of the `angles` is
    the first word of a name, such as "latitude". It is read from `latitude_deg`, with any `latitude_min` and
    `latitude_sec`, and is returned in decimal degrees as `latitude_deg`.
    """
    numbers = [*numbers, *(f"{stem}_{unit}" for stem in angles for unit in ("min", "sec"))]
    degrees = [f"{stem}_deg" for stem in angles]
    file, wanted = os.fspath(path), (*texts, *degrees, *numbers)
    try:
        text = read_text(path, encoding, lambda sheet: _header_with(sheet, required))
        header = find_header(text.head(), required, wanted)
        if header is None or not all(header.has(name) or name in header.unclear for name in required):
            raise Refusal(f"The table needs a header with the columns {', '.join(required)}.")
        cells = cells_of(text, header, wanted, required=wanted)
        if cells.rows.is_empty():
            raise Refusal("The table has no rows.")
    except Refusal as error:
        raise InputError(f"{place_of(file, error)}: {error}") from error
    table = SideTable(file, cells.rows.with_columns(complaint=cells.damage(numbers, whole_rows=False)))
    table.refuse(pl.col("complaint").is_not_null(), pl.format("The row cannot be used: {}.", "complaint"))
    for name in required:
        table.refuse(pl.col(name).is_null(), f"{name} is empty.")
    for name in texts if text.encoding_assumed else ():
        table.refuse(
            pl.col(name).str.len_bytes() != pl.col(name).str.len_chars(),
            pl.format('The letters of "{}" are unclear. Save the table as UTF-8, or give --encoding.', name),
        )
    table = SideTable(file, cells.rows.select("row", *texts, *degrees, *map(cells.number, numbers)))
    for stem in angles:
        table = _with_angle(table, stem)
    return table


def place_of(path: AnyPath, refusal: Refusal) -> str:
    """Return "file:row" for a refusal, or the file alone if the refusal has no row."""
    return f"{path}:{refusal.row}" if refusal.row else str(path)


def has_columns(path: AnyPath, names: Sequence[str], encoding: str | None) -> bool:
    """Return whether the file is a table that has all these columns."""
    try:
        return _header_with(read_text(path, encoding, lambda sheet: _header_with(sheet, names)), names)
    except Refusal:
        return False


def _header_with(text: Text, names: Sequence[str]) -> bool:
    header = find_header(text.head(), names)
    return header is not None and header.has(*names)


def _with_angle(table: SideTable, stem: str) -> SideTable:
    name, minutes, seconds = f"{stem}_deg", pl.col(f"{stem}_min"), pl.col(f"{stem}_sec")
    if not table.has(name):
        return table.with_columns(pl.col(name).cast(pl.Float64))
    parts = pl.col(name).str.replace_many(["−", ",", "''"], ["-", ".", '"']).str.extract_groups(_ANGLE).struct
    whole, own_minutes, own_seconds = (parts.field(part).cast(pl.Float64) for part in ("deg", "min", "sec"))
    minutes, seconds = pl.coalesce(own_minutes, minutes, 0), pl.coalesce(own_seconds, seconds, 0)
    is_malformed = (
        ~minutes.is_between(0, 60, "left") | ~seconds.is_between(0, 60, "left") | ((whole % 1 != 0) & (minutes > 0))
    )
    message = pl.format(
        f'{name} is "{{}}", which is not an angle. Write 45.2083 or 45 12 30, with minutes under 60.', name
    )
    table.refuse(pl.col(name).is_not_null() & (whole.is_null() | is_malformed), message)
    is_negative = pl.any_horizontal(parts.field(mark).is_in(["-", "S", "W"]) for mark in ("before", "after"))
    size = whole + minutes / 60 + seconds / 3600
    return table.with_columns(pl.when(is_negative).then(-size).otherwise(size).alias(name))
