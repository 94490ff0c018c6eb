"""DiNi levels on a serial link, in trigger mode and in push mode."""

import re

from drivers.dini import reader, vocabulary
from drivers.dini.layouts import INFORMATION_WIDTH, M5, REC500, Layout
from drivers.link.protocol import Failure, Instrument, LineSettings, Measurement, Push, Remote, measurement_in
from drivers.options import ReadOptions
from drivers.text import decode

_M5_START = re.compile(r"For[ _]M5")
_REC500_ROW = re.compile(r" {2}[ 0-9]{5} .*\S")
_ERROR = re.compile(r"E ?(\d{3})?")
_CODE = slice(8, 13)
_LINE_READING_IDS = (*vocabulary.BACK_IDS, *vocabulary.FORE_IDS)
_METHOD = re.compile(r"\sa?((?:[A-Z]{2}){1,2})\s*$")


def layout_of(record: str) -> Layout:
    """Return the layout of a record, M5 or REC500."""
    return M5 if record.startswith("For") else REC500


def _record_in(row: str) -> str | None:
    """Return the record in a row, or None if it has none."""
    if start := _M5_START.search(row):
        record = row[start.start() :]
        # Some Bluetooth adapters add "@" signs to the data.
        return record if re.match(M5.whole_row, record) else record.replace("@", "")
    row = row.lstrip("@")
    return row if _REC500_ROW.match(row) else None


def _parse_reply(row: str, options: ReadOptions) -> Measurement | Failure | None:
    if error := _ERROR.fullmatch(row.strip()):
        if error[1] is None:
            return Failure("The level did not understand the command. Switch remote control on in its menu.")
        if error[1] == "202":
            return Failure("The level reports E202. It is not levelled. Centre the bubble.")
        if error[1].startswith("32"):
            advice = (
                "It could not read the staff. Check the aim, the light, the range and how much of the staff it sees."
            )
            return Failure(f"The level reports E{error[1]}. {advice}")
        return Failure(f"The level reports E{error[1]}. Look up this code in its manual.")
    record = _record_in(row)
    if record is None:
        return None
    return measurement_in(reader.read(layout_of(record), [decode(0, record.encode("latin-1"))], options))


class RepeatMarker:
    """Strikes out repeated rows, as the level does in its memory. The level sent them before it marked them."""

    def __init__(self, rows: dict[int, str]) -> None:
        self._rows = rows
        self._valid: dict[str, dict[int, str]] = {}  # line number → row number → the row's first identifier
        self._readings_due: dict[str, int] = {}
        self._came_struck_out = False

    def apply_repeat(self, number: int) -> bool:
        """Look at the row that was just added with this number. Return whether it cancelled earlier readings."""
        row = self._rows[number]
        layout = layout_of(row)
        information = row[layout.information_at :][:INFORMATION_WIDTH]
        text, line = information[:23], information[23:].strip()
        identifiers = [row[value.identifier_at :][:2].strip() for value in layout.values]
        valid = self._valid.setdefault(line, {})
        count_before = len(valid)
        if any(identifiers):
            self._came_struck_out = information[_CODE] == vocabulary.STRUCK_OUT
            if not self._came_struck_out:
                valid[number] = identifiers[0]
        elif re.match(vocabulary.LINE_START, text):
            method = _METHOD.search(text)
            self._valid[line], self._readings_due[line] = {}, len(method[1]) if method else 2
        elif not self._came_struck_out and re.match(vocabulary.READING_REPEATED, text):
            self._strike_out(valid, (*_LINE_READING_IDS, *vocabulary.INTERMEDIATE_IDS), 1)
        elif not self._came_struck_out and re.match(vocabulary.STATION_REPEATED, text):
            due = self._readings_due.get(line, 2)
            in_open_station = sum(identifier in _LINE_READING_IDS for identifier in valid.values()) % due
            self._strike_out(valid, _LINE_READING_IDS, in_open_station or due)
        return len(valid) < count_before

    def _strike_out(self, valid: dict[int, str], identifiers: tuple[str, ...], count: int) -> None:
        """Strike out the last `count` readings with these identifiers, and every row after the first of them."""
        readings = [number for number, identifier in valid.items() if identifier in identifiers][-count:]
        for number in [number for number in valid if readings and number >= readings[0]]:
            row = self._rows[number]
            start = layout_of(row).information_at
            self._rows[number] = row[: start + _CODE.start] + vocabulary.STRUCK_OUT + row[start + _CODE.stop :]
            del valid[number]


DINI = Instrument(
    LineSettings(),
    Remote(b"FML\r\n", _parse_reply),
    Push(_record_in, handshake="dialogue", prompt="A", answer=b"B\r\n", end_of_job="END"),
)
