"""How a table for people is described. The terminal, the page and the workbook all read this description.

To add a column to all three, add one `Field` to the table's list in `sheets.py` or `level_book.py`.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Flag, auto
from typing import Any

import polars as pl

from drivers.table import unit_of
from fieldbook.model.printable import printable
from fieldbook.views.units import METRES, Units, number


class Output(Flag):
    """Where a column is shown. `REPORT` leaves it out of the terminal, which has only 80 characters."""

    TERMINAL = auto()
    PAGE = auto()
    WORKBOOK = auto()
    REPORT = PAGE | WORKBOOK
    ALL = TERMINAL | REPORT


@dataclass(frozen=True)
class Field:
    """One column of a table for people.

    Attributes:
        key: The column of the rows that has its values.
        title: Its header, without the unit.
        decimals: The decimals of a number. None means text.
        signed: Whether a positive number gets a plus sign.
        unit: By default it is the end of `key`, and metres are converted to the user's unit.
        is_long: Whether it is a long text, which may take several lines.
        shown_in: The outputs that have this column.
        shown_if: False leaves it out of all outputs.
        under: The key of another field. The terminal saves room by printing this one on a second line under it.
        mark: A column of patterns such as "{}*". The terminal prints the value in the place of "{}".
    """

    key: str
    title: str
    decimals: int | None = None
    _: KW_ONLY
    signed: bool = False
    unit: str | None = None
    is_long: bool = False
    shown_in: Output = Output.ALL
    shown_if: bool = True
    under: str = ""
    mark: str = ""

    def text(self, row: dict[str, Any]) -> str:
        """Return this field's value in the row as text. It is empty if the value is missing."""
        if (value := row[self.key]) is None:
            return ""
        return printable(value) if self.decimals is None else number(value, self.decimals, self.signed)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table for people. A column `status` in its rows gives each row its colour."""

    title: str
    fields: Sequence[Field]
    rows: pl.DataFrame
    units: Units = METRES
    note: str = ""  # explains the columns
    keeps_empty_fields: bool = False

    def for_output(self, output: Output) -> "Sheet":
        """Return the sheet as one output shows it, in the user's units. A field that no row fills is left out."""
        fields, rows = [], self.rows
        for field in self.fields:
            if output not in field.shown_in or not field.shown_if:
                continue
            is_marked = output is Output.TERMINAL and field.mark and rows[field.mark].count()
            if rows[field.key].count() or is_marked or self.keeps_empty_fields:
                unit = unit_of(field.key) if field.unit is None else field.unit
                if field.unit is None and unit == "m":
                    unit, rows = self.units.symbol, rows.with_columns(pl.col(field.key) / self.units.metres)
                fields.append(replace(field, unit=unit))
        return replace(self, fields=fields, rows=rows)


ENDS = (Field("from", "From"), Field("to", "To"))
POINT, STATUS = Field("point", "Point"), Field("status", "Status")
