"""Records gathered one by one, for the formats whose files are small."""

import math
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from drivers.options import ReadOptions
from drivers.schema import RECORDS, Batch, Kind, notices_of, schema_of
from drivers.screening import FOOT, screen
from drivers.text import Text

_COLUMNS = schema_of({**RECORDS, "stray": pl.String, "angles": pl.Boolean, "foot": FOOT})
_NUMBER = re.compile(r"[+-]?[0-9]{1,9}(?:\.([0-9]{1,9}))?")


class Damaged(Exception):
    """A row cannot be used, for this reason."""


class RecordList:
    def __init__(self) -> None:
        self._records: list[dict[str, Any]] = []
        self._notices: list[tuple[int, int | None, str, str, str]] = []
        self.source = 0
        self.line_row: int | None = None

    def rows_of(self, text: Text) -> Iterator[tuple[int, str]]:
        """Begin a file, and give its rows that are not blank."""
        self.source, self.line_row = text.source, None
        rows = enumerate(text.utf8.decode().split("\n"), 1)
        return ((row, content.strip()) for row, content in rows if content.strip())

    def add(self, row: int, kind: Kind, **columns: Any) -> None:
        place = {"source": self.source, "row": row, "line_row": self.line_row}
        self._records.append({**place, "kind": kind.value, "cancelled": False, "angles": False, **columns})

    def start_line(
        self, row: int, point: str, height_m: float | None, resolution_m: float | None, **columns: Any
    ) -> None:
        self.line_row = row
        self.add(row, Kind.LINE_START, **columns)
        self.add(row, Kind.START_HEIGHT, point=point, height_m=height_m, resolution_m=resolution_m)

    def damaged(self, row: int, cause: str, stray: str | None = None) -> None:
        """`stray` is the text of a row that resembles no record, and may be a title or comment."""
        self.add(row, Kind.UNREADABLE, text=cause, stray=stray)

    def notice(self, row: int | None, code: str, severity: str, message: str) -> None:
        self._notices.append((self.source, row, code, severity, message))

    def batch(self, options: ReadOptions, *notices: pl.DataFrame) -> Batch:
        return screen(pl.DataFrame(self._records, schema=_COLUMNS), options, [notices_of(self._notices), *notices])


def figure(text: str, what: str) -> tuple[float, float]:
    """A plain decimal number, and its last place."""
    match = _NUMBER.fullmatch(text.strip())
    if match is None:
        raise Damaged(f'its {what} "{text.strip()[:20]}" is not a number')
    return float(match[0]), math.pow(10, -len(match[1] or ""))
