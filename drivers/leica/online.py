"""Leica levels on a serial link: GSI Online, and records sent as they are stored."""

import re

from drivers.leica import reader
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
_NOT_LEVEL = "It is not level. Centre the bubble."
_ERRORS = {
    "400": "It is busy. Wait a moment, and leave any menu.",
    "427": "It did not understand the command. Check that its interface is set to GSI Online.",
    "439": _NO_MEASUREMENT,
    "451": _NO_MEASUREMENT,
    "458": _NOT_LEVEL,
}


def _record_in(row: str) -> str | None:
    """GeoCOM replies share an LS's link, and an NA puts a "w" before its records."""
    word = _WORD.search(row)
    return None if word is None or row.lstrip().startswith("%R1") else row[word.start() :]


def _parse_reply(row: str, options: ReadOptions) -> Measurement | Failure | None:
    if error := _ERROR.search(row):
        return Failure(f"The level reports {error[0]}. {_ERRORS.get(error[1], 'Its manual lists this code.')}")
    record = _record_in(row)
    if record is None:
        return None
    reading = _READING.search(record)
    # An NA sends every interim value of a series, and marks only the last.
    final = reading is None or reading[1] != "1" or reading[2] == "4"
    return measurement_in(reader.read([decode(0, record.encode("latin-1"))], options), final)


class RepeatDropper:
    """Drops what a DNA or LS has stepped back over. It erases that from its memory, and marks nothing.

    The sign is a reading whose role and point its station has had already. The level's next height confirms it.
    """

    def __init__(self, rows: dict[int, str]) -> None:
        self._rows = rows
        self._station: dict[tuple[str, str], int] = {}  # role and point → row, of the station in hand or just done
        self._done = False

    def note(self, number: int) -> bool:
        """Take in the row that was just added under this number. True if it took readings back."""
        row = self._rows[number]
        reading = _LINE_READING.match(row)
        if reading is None:
            self._done |= " 574" in row
            # A new line begins afresh, and an NA names its repeats itself.
            if _SPECIAL_BLOCK.match(row):
                self._station = {}
            return False
        key = (reading["role"], reading["point"].lstrip("0"))
        first = self._station.get(key) if key[1] else None
        if first is not None:
            for dropped in [each for each in self._rows if first <= each < number]:
                del self._rows[dropped]
            self._station = {known: each for known, each in self._station.items() if each < first}
        elif self._done or any(role == key[0] for role, _ in self._station):
            self._station = {}
        self._station[key], self._done = number, False
        return first is not None


LEICA = Instrument(
    LineSettings(),
    # Both words in one request come from one measurement.
    Remote(b"GET/M/WI32/WI330\r\n", _parse_reply, cancel=b"c\r\n", wake=b"a\r\n", wake_wait_s=1.0),
    Push(_record_in, handshake="ack", prompt="w", answer=b"?\r\n", end_of_job="! ----"),
)
