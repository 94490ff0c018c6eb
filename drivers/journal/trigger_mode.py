"""The lines that we led, put together from the observer's decisions."""

from dataclasses import dataclass, field

import polars as pl

from drivers.journal.entries import Entry
from drivers.schema import RECORDS, Kind, conform

_COLUMNS = (
    *("row", "line_row", "kind", "cancelled", "point", "text", "height_m"),
    *("sequence", "reading_m", "distance_m", "curvature_corrected"),
)


@dataclass
class Decision:
    """A reading, or the end of a line."""

    row: int
    entry: Entry
    cancelled: bool = False


@dataclass
class TriggerLine:
    row: int
    start: Entry
    decisions: list[Decision] = field(default_factory=list)
    damage: list[tuple[int, str]] = field(default_factory=list)

    @property
    def standing(self) -> list[Entry]:
        return [decision.entry for decision in self.decisions if not decision.cancelled]

    @property
    def readings(self) -> list[Entry]:
        """The backsights and foresights that count."""
        return [entry for entry in self.standing if entry.get("role") in (Kind.BACK, Kind.FORE)]

    @property
    def end(self) -> Entry | None:
        return next((entry for entry in reversed(self.standing) if entry["event"] == "line-end"), None)


class TriggerRecords:
    def __init__(self) -> None:
        self.lines: list[TriggerLine] = []
        self._by_number: dict[int, Decision] = {}

    def apply(self, row: int, entry: Entry) -> None:
        if entry["event"] == "line-start":
            self.lines.append(TriggerLine(row, entry))
        elif entry["event"] == "cancel":
            self.lines = [line for line in self.lines if line.start["n"] not in entry["entries"]]
            for number in entry["entries"]:
                if number in self._by_number:
                    self._by_number[number].cancelled = True
        elif entry["event"] in ("reading", "line-end") and self.lines:
            self._by_number[entry["n"]] = Decision(row, entry)
            self.lines[-1].decisions.append(self._by_number[entry["n"]])

    def records(self, source: int) -> pl.DataFrame:
        rows = [record for line in self.lines for record in _records_of(line)]
        types = {name: pl.String if name == "kind" else RECORDS[name] for name in _COLUMNS}
        frame = pl.DataFrame(rows, schema=types, orient="row").sort("row", maintain_order=True)
        return conform(frame.with_columns(source=source, ends_explicitly=True), RECORDS)


def _records_of(line: TriggerLine) -> list[tuple[object, ...]]:
    def record(row: int, kind: str, cancelled: bool = False, *values: object) -> tuple[object, ...]:
        return (row, line.row, str(kind), cancelled, *values, *[None] * (len(_COLUMNS) - 4 - len(values)))

    start, end = line.start, line.end
    # The last foresight was read before its point had a name.
    names = {end["was"]: end["point"]} if end else {}
    records = [
        record(line.row, Kind.LINE_START, False, None, start["method"]),
        record(line.row, Kind.START_HEIGHT, False, start["point"], None, start["height_m"]),
        *(record(row, Kind.UNREADABLE, False, None, cause) for row, cause in line.damage),
    ]
    for decision in line.decisions:
        entry = decision.entry
        if entry["event"] == "line-end":
            # With an entry lost, the last point that is left need not be the one that was named.
            records.append(record(decision.row, Kind.LINE_END, decision.cancelled or bool(line.damage)))
        else:
            point = names.get(entry["point"], entry["point"]) if entry["role"] == "fore" else entry["point"]
            values = (entry["sequence"], entry["reading_m"], entry["distance_m"], entry["curvature_corrected"])
            records.append(record(decision.row, entry["role"], decision.cancelled, point, None, None, *values))
    return records
