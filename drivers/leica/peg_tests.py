"""Finding the two-peg tests that have no method block. Real levels write none.

Such a test looks like a station that has no result. But a station names two points, and a test has four names. In a
test, the level also moves, so that its sight imbalance changes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, groupby
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers import notices
from drivers.leica.peg_labels import DNA_READINGS, LABEL_OF_READING, LABELS, LS_READINGS
from drivers.notices import Notice
from drivers.schema import KIND, Kind

_LEAST_LEVER_M = 5.0  # the smallest change of the sight imbalance that gives a tilt
_SETUPS_AGREE_M = 0.02  # a test with unknown names must give the same height difference twice
_GROSS_ARCSEC = 100.0
_MOST_READINGS = 40  # a longer series is a line, unless it has the names of a whole test
_WORD_ORDERS = [[word for word, _ in readings] for readings in (DNA_READINGS, LS_READINGS)]
_CODE = {Kind(name): code for code, name in enumerate(KIND.categories)}
_HEIGHT = len(_CODE)  # a block with only a name and a height has no kind yet
_SIGHTS = (_CODE[Kind.INTERMEDIATE], _CODE[Kind.SET_OUT])
_REACHES_POINT = (_HEIGHT, _CODE[Kind.STATION_RESULT], _CODE[Kind.SUMMARY])

Numbers = NDArray[np.integer[Any]]


class _Reading(NamedTuple):
    position: int
    row: int
    word_index: int
    point: str | None
    reading_m: float
    distance_m: float | None

    @property
    def label(self) -> str | None:
        return LABEL_OF_READING.get((self.word_index, self.point or ""))


@dataclass(frozen=True)
class _Series:
    """Backsights and foresights that follow each other."""

    source: int
    readings: list[_Reading]
    may_go_on_line: bool  # the first reading is on the point that a line has reached, or that point is unknown
    is_line_ahead: bool  # what follows needs these readings: a sight, a damaged row or the height of the foresight
    has_result: bool


@dataclass(frozen=True)
class _Test:
    """All the readings of one test, and for each label the one that counts."""

    readings: list[_Reading]
    used: dict[str, _Reading]

    def imbalance_m(self, setup: int) -> float:
        """Return the distance to A minus that to B at set-up 1 or 2. It is NaN if one is missing."""
        a, b = (self.used.get(f"{staff}{setup}") for staff in "AB")
        return a.distance_m - b.distance_m if a and b and a.distance_m and b.distance_m else math.nan

    @property
    def is_complete(self) -> bool:
        return len(self.used) == len(LABELS)

    @property
    def has_dna_names(self) -> bool:
        return all((each.word_index, each.point) in DNA_READINGS for each in self.readings)

    @property
    def lever_m(self) -> float:
        return self.imbalance_m(2) - self.imbalance_m(1)

    @property
    def has_lever(self) -> bool:
        return abs(self.lever_m) >= _LEAST_LEVER_M

    @property
    def change_m(self) -> float:
        """Return (A2 − B2) − (A1 − B1), for a complete test."""
        a1, b1, b2, a2 = (self.used[label].reading_m for label in LABELS)
        return (a2 - b2) - (a1 - b1)


def mark_peg_tests(blocks: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the blocks with their peg tests marked, and a notice for each test.

    A reading of a test gets the kind `peg_test`, and its label as its `text`. One that was taken again is cancelled.
    """
    tests = [(series.source, test) for series in _doubtful_series(blocks) for test in _tests_in(series)]
    if not tests:
        return blocks, notices.NONE
    labels = {each.position: label for _, test in tests for label, each in test.used.items()}
    positions = [each.position for _, test in tests for each in test.readings]
    marked = blocks.with_columns(
        blocks["kind"].scatter(positions, Kind.PEG_TEST.value),
        blocks["text"].scatter(positions, pl.Series([labels.get(each) for each in positions], dtype=pl.String)),
        blocks["cancelled"].scatter(positions, [each not in labels for each in positions]),
    )
    return marked, notices.table_of((source, test.readings[0].row, _notice_of(test)) for source, test in tests)


def _notice_of(test: _Test) -> Notice:
    figures = {"readings": len(test.readings), "repeats": len(test.readings) - len(test.used) or None}
    if not test.has_lever:
        return Notice("peg-test.unfinished", **figures)
    tilt_arcsec = math.degrees(test.change_m / test.lever_m) * 3600
    key = "peg-test.gross" if abs(tilt_arcsec) > _GROSS_ARCSEC else "peg-test"
    return Notice(key, tilt_arcsec=tilt_arcsec, **figures)


def _doubtful_series(blocks: pl.DataFrame) -> Iterator[_Series]:
    """Yield the series of readings that may hold a test. A file of plain stations costs only a few passes."""
    codes = blocks["kind"].to_physical().fill_null(_HEIGHT).to_numpy()
    is_passed_over = (codes == _CODE[Kind.REMARK]) | blocks["cancelled"].to_numpy()
    sources, kept = blocks["source"].to_numpy(), None
    if is_passed_over.any():
        kept = np.flatnonzero(~is_passed_over)
        codes, sources = codes.take(kept), sources.take(kept)
    is_reading = (codes == _CODE[Kind.BACK]) | (codes == _CODE[Kind.FORE])
    goes_on = is_reading[1:] & is_reading[:-1] & (sources[1:] == sources[:-1])
    # Each series of two readings or more has a first and a last one.
    edges = np.flatnonzero(np.diff(goes_on, prepend=False, append=False))
    first, last = edges[0::2], edges[1::2]
    is_doubtful = (codes.take(last + 1, mode="clip") != _CODE[Kind.STATION_RESULT]) | (last - first >= len(LABELS))
    if not is_doubtful.any():
        return
    table = blocks.select("row", "word_index", "point", "reading_m", "distance_m").with_row_index("position")
    table = table if kept is None else table[kept]
    first, last = first[is_doubtful], last[is_doubtful]
    chosen = _has_names_of_test(table["point"], codes, first, last)
    for start, end in zip(first[chosen].tolist(), last[chosen].tolist(), strict=True):
        readings = [_Reading(*row) for row in table.slice(start, end - start + 1).iter_rows()]
        after = codes[end + 1] if end + 1 < len(codes) and sources[end + 1] == sources[end] else None
        has_result = bool(after == _CODE[Kind.STATION_RESULT])
        ends_station = after == _HEIGHT and table["point"][end + 1] in [each.point for each in readings[1:]]
        is_line_ahead = bool(has_result or ends_station or after in (*_SIGHTS, _CODE[Kind.UNREADABLE]))
        before = _before_sights(codes, start)
        may_go_on_line = before >= 0 and sources[before] == sources[start]
        if may_go_on_line and codes[before] in _REACHES_POINT:
            may_go_on_line = table["point"][before] == readings[0].point
        yield _Series(int(sources[start]), readings, bool(may_go_on_line), is_line_ahead, has_result)


def _has_names_of_test(names: pl.Series, codes: Numbers, first: Numbers, last: Numbers) -> NDArray[np.bool_]:
    """Return for each series whether it has the last two names of a test, or begins as only a test does."""
    fore = np.flatnonzero(codes[:-1] == _CODE[Kind.FORE])
    fore = fore[codes.take(fore + 1) == _CODE[Kind.BACK]]
    fore = fore[names.gather(fore).is_in([DNA_READINGS[2][1], LS_READINGS[2][1]]).fill_null(False).to_numpy()]
    fore = fore[names.gather(fore + 1).is_in([DNA_READINGS[3][1], LS_READINGS[3][1]]).fill_null(False).to_numpy()]
    has_last_names = np.searchsorted(fore, last) > np.searchsorted(fore, first)
    one, two, three, four = (names.gather(np.minimum(first + place, last)) for place in range(len(LABELS)))
    has_first_name = one.is_in([DNA_READINGS[0][1], LS_READINGS[0][1]])
    has_four_names = (one != four) & (two != three) & (two != four) & (three != four)
    is_new_point = one.ne_missing(names.gather(np.maximum(first - 1, 0))).to_numpy()
    is_new_point = is_new_point | ~np.isin(codes.take(first - 1), _REACHES_POINT) | (first == 0)
    begins_as_test = (has_first_name | has_four_names).fill_null(False).to_numpy() & is_new_point
    return np.asarray(has_last_names | (begins_as_test & (last - first < _MOST_READINGS)))


def _before_sights(codes: Numbers, start: int) -> int:
    """Return the last block before `start` that is neither a sight nor the height of a sight, or else -1."""
    place = start - 1
    while place > 0 and (codes[place] in _SIGHTS or (codes[place] == _HEIGHT and codes[place - 1] in _SIGHTS)):
        place -= 1
    return place


def _tests_in(series: _Series) -> list[_Test]:
    """Return the tests of a series, also those that were given up."""
    found = []
    for has_labels, group in groupby(series.readings, lambda reading: reading.label is not None):
        attempts = list(_attempts(_without_line_readings(list(group), series))) if has_labels else []
        sure = [
            test
            for test in attempts
            if test.is_complete
            and (test.has_dna_names or test.has_lever)
            and not (series.has_result and test.readings[-1] is series.readings[-1])
        ]
        for test in attempts:
            is_last = test.readings[-1] is series.readings[-1]
            is_begun_again = bool(sure) and test.readings[0].position < sure[-1].readings[0].position
            is_given_up = is_last and not series.is_line_ahead and "A1" in test.used and bool(sure)
            if test in sure or is_begun_again or is_given_up:
                found.append(test)
    return found or _given_up_tests(series) or _tests_with_other_names(series)


def _without_line_readings(readings: list[_Reading], series: _Series) -> list[_Reading]:
    """Return the readings without those of a line before or after the test. Its points may have the same names."""
    readings = list(dropwhile(lambda reading: reading.label != LABELS[0], readings))
    labels = tuple(each.label for each in readings)
    if labels[:3] == ("A1", "B1", "A1") and (series.may_go_on_line or readings[0] is not series.readings[0]):
        station, test = next(_attempts(readings[:2])), next(_attempts(readings))
        if not station.has_dna_names and not abs(station.imbalance_m(1) - test.imbalance_m(1)) < _LEAST_LEVER_M:
            readings = readings[2:]
    if labels[-2:] == ("A2", "A2") and (series.is_line_ahead or readings[-1] is not series.readings[-1]):
        return readings[:-1]
    return readings


def _attempts(readings: list[_Reading]) -> Iterator[_Test]:
    """Yield the attempts at a test. A new one begins where the first reading is taken after the second set-up."""
    test = _Test([], {})
    for reading in readings:
        if reading.label == LABELS[0] and not test.used.keys().isdisjoint(LABELS[2:]):
            yield test
            test = _Test([], {})
        test.readings.append(reading)
        test.used[reading.label or ""] = reading
    if test.readings:
        yield test


def _given_up_tests(series: _Series) -> list[_Test]:
    """Return the tests of a series that has only unfinished ones. No line may have a use for its readings."""
    labels = [each.label for each in series.readings]
    if series.may_go_on_line or series.is_line_ahead or None in labels or labels[0] != LABELS[0]:
        return []
    tests = list(_attempts(series.readings))
    return tests if all(test.has_dna_names or abs(test.imbalance_m(1)) >= _LEAST_LEVER_M for test in tests) else []


def _tests_with_other_names(series: _Series) -> list[_Test]:
    """Return the tests of a series whose names are unknown. All of it must have the form and the figures of tests."""
    size = len(LABELS)
    if series.may_go_on_line or series.has_result or len(series.readings) % size:
        return []
    fours = [series.readings[start : start + size] for start in range(0, len(series.readings), size)]
    tests = [_Test(four, dict(zip(LABELS, four, strict=True))) for four in fours]
    are_tests = all(
        [each.word_index for each in test.readings] in _WORD_ORDERS
        and len({each.point for each in test.readings}) == size
        and test.has_lever
        and abs(test.change_m) <= _SETUPS_AGREE_M
        for test in tests
    )
    return tests if are_tests else []
