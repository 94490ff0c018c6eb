"""The records of a journal in push mode, where the level sends its own records."""

import re

from drivers.dini import reader as dini
from drivers.dini.layouts import Layout
from drivers.dini.online import DINI, RepeatMarker, layout_of
from drivers.leica import reader as leica
from drivers.leica.online import RepeatDropper
from drivers.link.protocol import Instrument
from drivers.options import ReadOptions
from drivers.schema import Batch
from drivers.text import Text, decode

_BEGINS_RECORD = re.compile(r"w?\*?[14]1[0-9.]{4}[+-]|For[ _]M5| {2}[ 0-9]{4}[0-9] ")
_HAS_ADDRESS = re.compile(r"\*?[14]1[0-9]{4}|For[ _]M5\|Adr +[0-9]| {2}[ 0-9]{4}[0-9] ")


class PushRecords:
    """The level's records. `rows` has each one by the number of the journal row that completed it."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self.rows: dict[int, str] = {}
        self._repeat_finder = RepeatMarker(self.rows) if instrument is DINI else RepeatDropper(self.rows)
        self.repeats = 0  # how often the level has cancelled readings
        self.other_rows = 0  # how many rows had no record
        self._after_break = False
        self._last_record = ""
        self._cut_row, self._cut_number = "", 0  # the start of a row that a broken link cut, and its number

    def interrupt(self, number: int, pending: str) -> None:
        """Note that the link broke after the `pending` part of a row.

        The level may send the rest of that row, send all of it again, or go on with the next row.
        """
        self._after_break = True
        if pending:
            self._cut_row, self._cut_number = self._cut_row + pending, number

    def add(self, number: int, row: str) -> None:
        """Add a received row. `number` is the text row of the journal that completed it."""
        if self._instrument.push and row.strip() == self._instrument.push.prompt:
            return
        if not _BEGINS_RECORD.match(row):
            row = self._cut_row + row
        elif not row.startswith(self._cut_row):
            self._keep(self._cut_number, self._cut_row)
        self._cut_row = ""
        self._keep(number, row)

    def batches(self, source: int, options: ReadOptions, unended: tuple[int, str] | None) -> list[Batch]:
        """Return the rows as the file driver reads them. `unended` is a last row without an end, with its number."""
        rows = self.rows
        if unended and (last := self._record_in(self._cut_row + unended[1])):
            rows = {**rows, max(unended[0], max(rows, default=0) + 1): last}
        if not rows:
            return []
        if self._instrument is not DINI:
            return [leica.read([_text(source, rows, options)], options)]
        by_layout: dict[Layout, dict[int, str]] = {}
        for number, row in rows.items():
            by_layout.setdefault(layout_of(row), {})[number] = row
        return [dini.read(layout, [_text(source, own, options)], options) for layout, own in by_layout.items()]

    def _record_in(self, row: str) -> str | None:
        return self._instrument.push.record_in(row) if self._instrument.push else None

    def _keep(self, number: int, row: str) -> None:
        record = self._record_in(row)
        if record is None:
            self.other_rows += 1
            return
        # A level that missed our answer sends its record again. Without addresses, equal rows may be two records.
        is_resent = record == self._last_record and (self._after_break or _HAS_ADDRESS.match(record))
        self._after_break = False
        if not is_resent:
            self.rows[number] = self._last_record = record
            self.repeats += self._repeat_finder.apply_repeat(number)


def _text(source: int, rows: dict[int, str], options: ReadOptions) -> Text:
    """Return the rows as a text, with empty rows in the gaps. Findings then have the row numbers of the journal."""
    padded = [rows.get(number, "") for number in range(1, max(rows) + 1)]
    return decode(source, "\n".join(padded).encode("latin-1"), options.encoding)
