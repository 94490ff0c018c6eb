"""Leica levels on a serial link: GSI Online for trigger mode, and push mode."""

import re

from drivers.leica import reader
from drivers.leica.peg_labels import DNA_READINGS, LABEL_OF_READING, LS_READINGS
from drivers.leica.splitting import WORD_START
from drivers.link.protocol import Failure, Instrument, LineSettings, Measurement, Push, Remote, measurement_in
from drivers.options import ReadOptions
from drivers.text import decode

_WORD = re.compile(rf"\*?{WORD_START}")
_ERROR = re.compile(r"@[EW](\d{3})")
_READING = re.compile(r"(?:^|[ *])33[0-6]([0-9.])([0-9.])[0-9][+-]")
_LINE_READING = re.compile(r"\*?11[0-9.]{4}\+(?P<point>\S+) .*\b(?P<role>33[1256])[0-9.]{3}[+-]")
_SPECIAL_BLOCK = re.compile(r"\*?41[0-9.]{4}\+0*[?!]")
_NO_MEASUREMENT = "It could not read the staff. Check the aim, the focus, the light and which way up the staff is."
_ERRORS = {
    "400": "It is busy. Wait a moment, and leave any menu.",
    "427": "It did not understand the command. Check that its interface is set to GSI Online.",
    "439": _NO_MEASUREMENT,
    "451": _NO_MEASUREMENT,
    "458": "It is not levelled. Centre the bubble.",
}


def _record_in(row: str) -> str | None:
    """Return the record in a row, if any. An LS also sends GeoCOM replies, and an NA puts a "w" before a record."""
    word = _WORD.search(row)
    return None if word is None or row.lstrip().startswith("%R1") else row[word.start() :]


def _parse_reply(row: str, options: ReadOptions) -> Measurement | Failure | None:
    if error := _ERROR.search(row):
        return Failure(f"The level reports {error[0]}. {_ERRORS.get(error[1], 'Look up this code in its manual.')}")
    record = _record_in(row)
    if record is None:
        return None
    reading = _READING.search(record)
    # An NA sends every interim value of a series, and marks only the last.
    is_final = reading is None or reading[1] != "1" or reading[2] == "4"
    return measurement_in(reader.read([decode(0, record.encode("latin-1"))], options), is_final)


class RepeatDropper:
    """Drops the rows that the observer repeated on a DNA or LS. The level erases them in its memory and sends no mark.

    A repeat is a reading with a role and a point that its station already has. The level's next height confirms it.
    A two-peg test only looks like a repeat, so it drops nothing.
    """

    def __init__(self, rows: dict[int, str]) -> None:
        self._rows = rows
        self._station: dict[tuple[str, str], int] = {}  # role and point → row, in the latest station
        self._is_complete = False
        self._test: set[tuple[int, str]] = set()  # the latest readings, if they may be those of a two-peg test
        self._dropped_by_test: dict[int, str] = {}

    def apply_repeat(self, number: int) -> bool:
        """Look at the row that was just added with this number. Return whether it cancelled earlier readings."""
        row = self._rows[number]
        reading = _LINE_READING.match(row)
        if self._is_in_test(reading):
            self._rows.update(self._dropped_by_test)
            self._station, self._dropped_by_test = {}, {}
            return False
        if reading is None:
            self._is_complete |= " 574" in row  # word 574 is in the result of a station
            # Such a block starts a new line, or is an NA's own mark of a repeat.
            if _SPECIAL_BLOCK.match(row):
                self._station = {}
            return False
        role, point = reading["role"], reading["point"].lstrip("0")
        first = self._station.get((role, point)) if point else None
        if first is not None:
            for dropped in [each for each in self._rows if first <= each < number]:
                content = self._rows.pop(dropped)
                if self._test:
                    self._dropped_by_test[dropped] = content
            self._station = {known: each for known, each in self._station.items() if each < first}
        elif self._is_complete or any(role == earlier_role for earlier_role, _ in self._station):
            self._station = {}
        self._station[role, point], self._is_complete = number, False
        return first is not None

    def _is_in_test(self, reading: re.Match[str] | None) -> bool:
        """Note the new row. Return whether it and the readings before it are surely a two-peg test."""
        key = (int(reading["role"]), reading["point"].lstrip("0")) if reading else None
        if key is None or key not in LABEL_OF_READING:
            self._test, self._dropped_by_test = set(), {}
            return False
        self._test.add(key)
        return self._test.issuperset(DNA_READINGS[:3]) or self._test.issuperset(LS_READINGS)


LEICA = Instrument(
    LineSettings(),
    # One request asks for the distance and the reading, so that both come from one measurement.
    Remote(b"GET/M/WI32/WI330\r\n", _parse_reply, cancel=b"c\r\n", wake=b"a\r\n", wake_wait_s=1.0),
    Push(_record_in, handshake="ack", prompt="w", answer=b"?\r\n", end_of_job="! ----"),
)
