"""Reading the exports of the Leica Sprinter as records.

An export marks neither the start nor the end of a line. A line goes on while the stored height does.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from statistics import fmean
from typing import Any

from drivers import notices
from drivers.leica.sprinter_rows import Entry, Export, export_of
from drivers.notices import Notice
from drivers.options import FOOT_M, ReadOptions
from drivers.record_list import BadRow, RecordList
from drivers.schema import Batch, Kind
from drivers.text import Text

_TITLE = re.compile(r'^[ \t"]*Sprinter\b(:? ASCII Data| (?:Data Listing|Fieldbook) Report)?', re.MULTILINE)
_PROGRAM = re.compile(r'^[ "]*(?:BF|BIF|BFFB|CF|CF-REF)[ "\t;,]*$', re.MULTILINE)
_UNIT = re.compile(r"[\t;,][ \"]*\[[^\]\n]{1,20}\]")
# A workbook has six decimals, but the level does not compute so finely.
_MOST_READING_DECIMALS, _MOST_DISTANCE_DECIMALS = 5, 3
_FEWEST_READING_DECIMALS = 3


@dataclass
class _Station:
    """A first backsight, and all the rows until the next one."""

    rows: list[Entry | BadRow] = field(default_factory=list)

    def of_kind(self, kind: Kind) -> list[Entry]:
        return [each for each in self.rows if isinstance(each, Entry) and each.kind is kind]

    @property
    def back(self) -> Entry | None:
        return next((each for each in self.of_kind(Kind.BACK) if not each.is_second), None)

    @property
    def start_height(self) -> float | None:
        return self.back.height if self.back else None

    @property
    def computed_height(self) -> float | None:
        """Return the height of the foresight point by the readings, or None if a reading is missing."""
        backs, fores = ([each.reading or 0.0 for each in self.of_kind(kind)] for kind in (Kind.BACK, Kind.FORE))
        if self.back is None or self.back.height is None or {len(backs), len(fores)} != {1 + self.back.is_double}:
            return None
        return self.back.height + fmean(backs) - fmean(fores)

    @property
    def is_damaged(self) -> bool:
        return any(isinstance(each, BadRow) and each.stray is None for each in self.rows)


def recognise(head: str) -> bool:
    """Return whether a file begins as a Sprinter export does. In other languages, its blocks must show that."""
    title = _TITLE.search(head)
    return title is not None and bool(title[1] or (_PROGRAM.search(head) and _UNIT.search(head)))


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these exports."""
    records, of_files = RecordList(), []
    for text in texts:
        records.source, records.line_row = text.source, None
        export = export_of(text.utf8.decode())
        if export.units not in ({"m"}, {"ft"}, set()):
            of_files.append((text.source, None, Notice("unreadable-file.sprinter-unit", units=sorted(export.units))))
            continue
        if not export.units:
            of_files.append((text.source, None, Notice("unit-assumed.sprinter")))
        _Lines(records, export, options).add_all()
    return records.batch(options, notices.table_of(of_files))


def _stations_of(export: Export) -> list[_Station]:
    stations = [_Station()]
    for each in export.entries:
        if isinstance(each, Entry) and each.kind is Kind.BACK and not each.is_second:
            stations.append(_Station())
        stations[-1].rows.append(each)
    return stations


class _Lines:
    """Adds the records of one export, and finds where its lines begin."""

    def __init__(self, records: RecordList, export: Export, options: ReadOptions) -> None:
        self._records, self._export = records, export
        self._foot = (options.foot or "international") if export.units == {"ft"} else None
        self._unit_m = FOOT_M[self._foot] if self._foot else 1.0
        self._last_digit = 0.1 ** min(max(export.reading_decimals, _FEWEST_READING_DECIMALS), _MOST_READING_DECIMALS)
        self._distance_digit = 0.1 ** min(export.distance_decimals, _MOST_DISTANCE_DECIMALS)

    def add_all(self) -> None:
        """Add every station, and a notice for each series of single measurements."""
        stations = _stations_of(self._export)
        for station, following in zip(stations, [*stations[1:], _Station()], strict=True):
            self._add_station(station, following)
        entries = (each for each in self._export.entries if isinstance(each, Entry))
        for is_single, group in groupby(entries, lambda each: each.kind is Kind.SINGLE):
            if is_single:
                singles = list(group)
                self._records.add_notice(singles[0].row, Notice("skipped-row.outside-line", count=len(singles)))

    def _agree(self, one: float | None, other: float | None, digits: float = 1.01) -> bool:
        return one is not None and other is not None and abs(one - other) <= digits * self._last_digit

    def _result_of(self, station: _Station, following: _Station) -> Entry | None:
        """Return the entry that has the height of the foresight point, if there is one."""
        if results := station.of_kind(Kind.STATION_RESULT):
            return results[-1]
        fores, computed = station.of_kind(Kind.FORE), station.computed_height
        # A listing has 0 where it has no height.
        if fores and (fores[-1].height or self._agree(fores[-1].height, computed, 2.5)):
            return fores[-1]
        has_moved = not self._agree(following.start_height, station.start_height)
        return following.back if has_moved and self._agree(following.start_height, computed, 2.5) else None

    def _add_station(self, station: _Station, following: _Station) -> None:
        records, back, result = self._records, station.back, self._result_of(station, following)
        is_given_up = (
            result is None
            and self._agree(following.start_height, station.start_height)
            and not (station.is_damaged or station.of_kind(Kind.INTERMEDIATE))
        )
        readings = [*station.of_kind(Kind.BACK), *station.of_kind(Kind.FORE)]
        if back and is_given_up:
            records.add_notice(back.row, Notice("unfinished-station.given-up", readings=len(readings)))
        elif back and records.line_row is None:
            height_m = self._metres(back.height)
            records.start_line(back.row, back.point or "", height_m, self._last_digit * self._unit_m)
        elif readings:
            records.line_row = records.line_row or min(each.row for each in readings)
        self._add_rows(station, result, is_given_up)
        # After lost or damaged rows, the height also jumps. That is a fault of the line, and not a new line.
        goes_on = is_given_up or self._agree(following.start_height, result.height if result else None)
        is_unknown = station.is_damaged or following.start_height is None or _lacks_records(station, following)
        if not goes_on and not is_unknown:
            records.line_row = None

    def _add_rows(self, station: _Station, result: Entry | None, is_given_up: bool) -> None:
        fores = station.of_kind(Kind.FORE)
        fore_names = [each.point for each in (*fores, result) if each and each.point is not None]
        names = {Kind.BACK: station.back.point if station.back else None, Kind.FORE: next(iter(fore_names), None)}
        for each in station.rows:
            if isinstance(each, BadRow):
                self._records.add_bad_row(each)
                continue
            point = names.get(each.kind) if each.point is None else each.point
            columns: dict[str, Any] = {"point": point or "", "address": each.address}
            if each.kind in (Kind.BACK, Kind.FORE):
                is_second = each.is_second or (each.kind is Kind.FORE and each is not fores[0])
                columns |= {"sequence": 1 + is_second if each.is_double else None, "cancelled": is_given_up}
            elif each.kind is Kind.SINGLE:
                columns["line_row"] = None
            else:
                columns["height_m"] = self._metres(each.height)
            if point is None and not is_given_up and each.kind is Kind.FORE and not each.is_double:
                self._records.add_bad_row(BadRow(each.row, "no row names the point of its foresight"))
                continue
            self._add(each.row, each.kind, each, **columns)
            if result and result.kind is not Kind.STATION_RESULT and each is _last_reading(station):
                height_m = self._metres(result.height)
                self._add(each.row, Kind.STATION_RESULT, None, point=names[Kind.FORE], height_m=height_m)

    def _add(self, row: int, kind: Kind, measured: Entry | None, **columns: Any) -> None:
        if measured:
            columns |= {"reading_m": self._metres(measured.reading), "distance_m": self._metres(measured.distance)}
        columns["resolution_m"] = self._last_digit * self._unit_m
        columns["distance_resolution_m"] = self._distance_digit * self._unit_m
        self._records.add(row, kind, foot=self._foot, **columns)

    def _metres(self, length: float | None) -> float | None:
        return None if length is None else round(length * self._unit_m, 10)


def _last_reading(station: _Station) -> Entry:
    return [each for each in station.rows if isinstance(each, Entry) and each.kind in (Kind.BACK, Kind.FORE)][-1]


def _lacks_records(station: _Station, following: _Station) -> bool:
    """Return whether the record numbers of a listing skip some between the two stations."""
    addresses = [each.address for each in station.rows if isinstance(each, Entry) and each.address is not None]
    return bool(addresses and following.back and (following.back.address or 0) > addresses[-1] + 1)
