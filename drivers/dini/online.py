"""DiNi levels on a serial link: remote measuring, and rows sent as they are recorded."""

import re
from dataclasses import dataclass

from drivers.dini import reader, vocabulary
from drivers.dini.layouts import INFORMATION_WIDTH, M5, REC500, Layout
from drivers.link.protocol import Failure, Instrument, LineSettings, Measurement, Push, Remote, measurement_in
from drivers.options import ReadOptions
from drivers.text import decode

_M5_START = re.compile(r"For[ _]M5")
_REC500_ROW = re.compile(r" {2}[ 0-9]{5} .*\S")
_ERROR = re.compile(r"E ?(\d{3})?")
_CODE = slice(8, 13)
_METHOD = re.compile(r"\sa?((?:[A-Z]{2}){1,2})\s*$")


def layout_of(record: str) -> Layout:
    return M5 if record.startswith("For") else REC500


def _record_in(row: str) -> str | None:
    if start := _M5_START.search(row):
        record = row[start.start() :]
        # Some Bluetooth adapters strew "@" into the stream.
        return record if re.match(M5.whole_row, record) else record.replace("@", "")
    row = row.lstrip("@")
    return row if _REC500_ROW.match(row) else None


def _parse_reply(row: str, options: ReadOptions) -> Measurement | Failure | None:
    if error := _ERROR.fullmatch(row.strip()):
        if error[1] is None:
            return Failure("The level did not understand the command. Switch remote control on in its menu.")
        if error[1] == "202":
            return Failure("The level reports E202. It is not level. Centre the bubble.")
        if error[1].startswith("32"):
            advice = "It could not read the staff. Check the aim, the light, the range and how much staff it sees."
            return Failure(f"The level reports E{error[1]}. {advice}")
        return Failure(f"The level reports E{error[1]}. Its manual lists this code.")
    record = _record_in(row)
    if record is None:
        return None
    return measurement_in(reader.read(layout_of(record), [decode(0, record.encode("latin-1"))], options))


@dataclass
class _PointRow:
    number: int
    identifier: str


class RepeatMarker:
    """Strikes out rows as the level does in its memory. On the wire they have already gone out unmarked."""

    def __init__(self, rows: dict[int, str]) -> None:
        self._rows = rows
        self._standing: dict[str, list[_PointRow]] = {}  # by line number
        self._readings_due: dict[str, int] = {}
        self._arrived_struck = False

    def note(self, number: int) -> bool:
        """Take in the row that was just added under this number. True if it took readings back."""
        row = self._rows[number]
        layout = layout_of(row)
        information = row[layout.information_at :][:INFORMATION_WIDTH]
        text, line = information[:23], information[23:].strip()
        identifiers = [row[value.identifier_at :][:2].strip() for value in layout.values]
        standing = self._standing.setdefault(line, [])
        count = len(standing)
        if any(identifiers):
            self._arrived_struck = information[_CODE] == vocabulary.STRUCK_OUT
            if not self._arrived_struck:
                standing.append(_PointRow(number, identifiers[0]))
        elif re.match(vocabulary.LINE_START, text):
            method = _METHOD.search(text)
            self._standing[line], self._readings_due[line] = [], len(method[1]) if method else 2
        elif not self._arrived_struck and re.match(vocabulary.READING_REPEATED, text):
            self._strike(standing, (*vocabulary.BACK_IDS, *vocabulary.FORE_IDS, *vocabulary.INTERMEDIATE_IDS), 1)
        elif not self._arrived_struck and re.match(vocabulary.STATION_REPEATED, text):
            roles = (*vocabulary.BACK_IDS, *vocabulary.FORE_IDS)
            due = self._readings_due.get(line, 2)
            self._strike(standing, roles, sum(each.identifier in roles for each in standing) % due or due)
        return len(standing) < count

    def _strike(self, standing: list[_PointRow], roles: tuple[str, ...], count: int) -> None:
        """Strike the last so many readings, and every row after the first of them."""
        places = [place for place, each in enumerate(standing) if each.identifier in roles][-count:]
        for each in standing[places[0] :] if places else []:
            row = self._rows[each.number]
            start = layout_of(row).information_at
            self._rows[each.number] = row[: start + _CODE.start] + vocabulary.STRUCK_OUT + row[start + _CODE.stop :]
            standing.remove(each)


DINI = Instrument(
    LineSettings(),
    Remote(b"FML\r\n", _parse_reply),
    Push(_record_in, handshake="dialogue", prompt="A", answer=b"B\r\n", end_of_job="END"),
)
