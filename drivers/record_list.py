"""Collecting records one by one, for the formats that have small files."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from drivers.notices import Notice, table_of
from drivers.options import ReadOptions
from drivers.schema import Batch, Kind
from drivers.screening import UNSCREENED_COLUMNS, screen
from drivers.text import Text

_NUMBER = re.compile(r"[+-]?[0-9]{1,9}(?:\.([0-9]{1,9}))?")


class DamageError(Exception):
    """A row cannot be used. The message is the reason, such as "it has too few fields"."""


class BadRow(NamedTuple):
    """A row that cannot be used. `stray` is its text if it does not look like a record: it may be a comment."""

    row: int
    reason: str
    stray: str | None = None


class RecordList:
    """The records and notices so far. A new record gets the current `source` and `line_row`."""

    def __init__(self, source: int = 0) -> None:
        self._records: list[dict[str, Any]] = []
        self._notices: list[tuple[int, int, Notice]] = []
        self.source = source
        self.line_row: int | None = None

    def start_file(self, text: Text) -> Iterator[tuple[int, str]]:
        """Start a file. Return the number and the text of each row that is not blank."""
        self.source, self.line_row = text.source, None
        rows = enumerate(text.utf8.decode().split("\n"), 1)
        return ((row, content.strip()) for row, content in rows if content.strip())

    def start_line(self, row: int, point: str, height_m: float | None, resolution_m: float, **columns: Any) -> None:
        """Add the two records that start a line. `columns` are those of the first record."""
        self.line_row = row
        self.add(row, Kind.LINE_START, **columns)
        self.add(row, Kind.START_HEIGHT, point=point, height_m=height_m, resolution_m=resolution_m)

    def add(self, row: int, kind: Kind, **columns: Any) -> None:
        """Add one record with these columns."""
        place = {"source": self.source, "row": row, "line_row": self.line_row}
        self._records.append({**place, "kind": kind.value, "cancelled": False, "angles": False, **columns})

    def add_bad_row(self, bad: BadRow) -> None:
        """Add an unreadable record."""
        self.add(bad.row, Kind.UNREADABLE, text=bad.reason, stray=bad.stray)

    def add_notice(self, row: int, notice: Notice) -> None:
        """Add a notice about a row of the current file."""
        self._notices.append((self.source, row, notice))

    def batch(self, options: ReadOptions, *notices: pl.DataFrame) -> Batch:
        """Return the screened records, with the collected notices and those that are given."""
        records = pl.DataFrame(self._records, schema=UNSCREENED_COLUMNS.schema)
        return screen(records, options, [table_of(self._notices), *notices])


def parse_number(text: str, name: str) -> tuple[float, float]:
    """Return a decimal number and the size of its last digit. Raises DamageError, which calls the field `name`."""
    if match := _NUMBER.fullmatch(text.strip()):
        return float(match[0]), math.pow(10, -len(match[1] or ""))
    raise DamageError(f'its {name} "{text.strip()[:20]}" is not a number')
