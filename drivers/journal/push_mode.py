"""The records that a level pushed, put together from the bytes received."""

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
    """The instrument's rows, each under the number of the journal row that completed it."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self.rows: dict[int, str] = {}
        self._repeats = RepeatMarker(self.rows) if instrument is DINI else RepeatDropper(self.rows)
        self.repeats = 0  # how often the level has taken readings back
        self.other_rows = 0
        self._after_break = False
        self._last = ""
        self._stub: tuple[int, str] | None = None

    def interrupt(self, number: int, pending: str) -> None:
        """The link broke within a row. The level may go on with it, send it again, or have moved on."""
        self._after_break = True
        if pending:
            self._stub = (number, self._stub[1] + pending if self._stub else pending)

    def add(self, number: int, row: str) -> None:
        if self._instrument.push and row.strip() == self._instrument.push.prompt:
            return
        if self._stub:
            (stub_number, stub), self._stub = self._stub, None
            if not _BEGINS_RECORD.match(row):
                row = stub + row
            elif not row.startswith(stub):
                self._keep(stub_number, stub)
        self._keep(number, row)

    def batches(self, source: int, options: ReadOptions, unended: tuple[int, str] | None) -> list[Batch]:
        """The rows as their file driver reads them. `unended` is a last row that never got its end."""
        rows = self.rows
        if unended and (last := self._record_in((self._stub[1] if self._stub else "") + unended[1])):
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
        # A level that missed our answer sends its record again. Without addresses, two alike may also be two.
        is_resent = record == self._last and (self._after_break or _HAS_ADDRESS.match(record))
        self._after_break = False
        if not is_resent:
            self.rows[number] = self._last = record
            self.repeats += self._repeats.note(number)


def _text(source: int, rows: dict[int, str], options: ReadOptions) -> Text:
    """Blank rows fill the gaps, so that findings name rows of the journal."""
    spread = [""] * max(rows)
    for number, row in rows.items():
        spread[number - 1] = row
    return decode(source, "\n".join(spread).encode("latin-1"), options.encoding)
