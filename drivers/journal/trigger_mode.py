"""The lines of a journal in trigger mode, where the program starts each measurement."""

from dataclasses import dataclass, field

import polars as pl

from drivers.journal.entries import Entry
from drivers.schema import RECORDS, Kind

_OF_A_READING = ("sequence", "reading_m", "distance_m", "curvature_corrected")
_COLUMNS = ("row", "line_row", "kind", "cancelled", "point", "text", "height_m", *_OF_A_READING)


@dataclass
class LineEntry:
    """The entry of a reading or of the end of a line, with its text row in the journal."""

    row: int
    entry: Entry
    cancelled: bool = False


@dataclass
class TriggerLine:
    """One line. `row` is the text row of its `start` entry."""

    row: int
    start: Entry
    entries: list[LineEntry] = field(default_factory=list)
    damaged_rows: dict[int, str] = field(default_factory=dict)  # text row → what is wrong with it

    @property
    def valid_entries(self) -> list[Entry]:
        """Return the entries after the start that were not cancelled."""
        return [each.entry for each in self.entries if not each.cancelled]

    @property
    def readings(self) -> list[Entry]:
        """Return the backsights and foresights that were not cancelled."""
        return [entry for entry in self.valid_entries if entry.get("role") in (Kind.BACK, Kind.FORE)]

    @property
    def end(self) -> Entry | None:
        """Return the entry that ended the line, or None if the line is open."""
        return next((entry for entry in reversed(self.valid_entries) if entry["event"] == "line-end"), None)


class TriggerRecords:
    """All the lines of a journal, built entry by entry."""

    def __init__(self) -> None:
        self.lines: list[TriggerLine] = []
        self._by_number: dict[int, LineEntry] = {}

    def apply(self, row: int, entry: Entry) -> None:
        """Update the lines with the entry in this text row."""
        if entry["event"] == "line-start":
            self.lines.append(TriggerLine(row, entry))
        elif entry["event"] == "cancel":
            self.lines = [line for line in self.lines if line.start["n"] not in entry["entries"]]
            for number in self._by_number.keys() & entry["entries"]:
                self._by_number[number].cancelled = True
        elif entry["event"] in ("reading", "line-end") and self.lines:
            self._by_number[entry["n"]] = LineEntry(row, entry)
            self.lines[-1].entries.append(self._by_number[entry["n"]])

    def records(self, source: int) -> pl.DataFrame:
        """Return the lines as a table of RECORDS. `source` is the number of the journal among the files."""
        rows = [record for line in self.lines for record in _records_of(line)]
        types = {name: pl.String if name == "kind" else RECORDS.schema[name] for name in _COLUMNS}
        frame = pl.DataFrame(rows, schema=types).sort("row", maintain_order=True)
        return RECORDS.select(frame.with_columns(source=source, ends_explicitly=True))


def _records_of(line: TriggerLine) -> list[dict[str, object]]:
    def record(row: int, kind: str, cancelled: bool = False, **values: object) -> dict[str, object]:
        return {"row": row, "line_row": line.row, "kind": str(kind), "cancelled": cancelled, **values}

    start, end = line.start, line.end
    new_names = {end["was"]: end["point"]} if end else {}  # the last foresight was read before its point had a name
    records = [
        record(line.row, Kind.LINE_START, text=start["method"]),
        record(line.row, Kind.START_HEIGHT, point=start["point"], height_m=start["height_m"]),
        *(record(row, Kind.UNREADABLE, text=cause) for row, cause in line.damaged_rows.items()),
    ]
    for each in line.entries:
        entry = each.entry
        if entry["event"] == "line-end":
            # If an entry is lost, the last point that remains may not be the point that the observer named.
            records.append(record(each.row, Kind.LINE_END, each.cancelled or bool(line.damaged_rows)))
        else:
            point = new_names.get(entry["point"], entry["point"]) if entry["role"] == "fore" else entry["point"]
            values = {name: entry[name] for name in _OF_A_READING}
            records.append(record(each.row, entry["role"], each.cancelled, point=point, **values))
    return records
