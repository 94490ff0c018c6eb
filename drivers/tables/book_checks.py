"""Comparing the rises, falls and heights of collimation in a book with its readings.

The reduced levels go into the records. They are compared later, like the heights that an instrument stored.
"""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from drivers.notices import Notice
from drivers.tables.book_rows import BookRow, Sight
from drivers.tables.header import Header
from drivers.tables.reading import Placed

# A level that is wrong by so many last digits gets a finding of its own, so its rise needs none.
_CLEARLY_WRONG = 4


class Setup(NamedTuple):
    """The rows of one station: its backsight, its intermediate sights and its foresight."""

    back: BookRow
    sights: list[BookRow]
    fore: BookRow

    @property
    def slack_m(self) -> float:
        """Return how far the book's height difference may be from that of the first readings, if it took means."""
        back, fore = self.back.sights["back"], self.fore.sights["fore"]
        apart_m = fmean(back.readings_m) - fmean(fore.readings_m) - back.readings_m[0] + fore.readings_m[0]
        return back.spread_m + fore.spread_m + abs(apart_m)

    def sight_of(self, row: BookRow) -> Sight:
        """Return the foresight or the intermediate sight in one of its rows."""
        return row.sights["fore" if row is self.fore else "intermediate"]

    def rise_m(self, row: BookRow) -> float:
        """Return the height of the row's point above the backsight point, by the first readings."""
        return self.back.sights["back"].readings_m[0] - self.sight_of(row).readings_m[0]


def mismatch(case: str, row: int, first_row: int, last_row: int, **figures: Any) -> Notice:
    """Return the notice for a row. It fails the stations that have their backsights from `first_row` to `last_row`."""
    return Notice(f"book-mismatch.{case}", rows_to_first=first_row - row, rows_to_last=last_row - row, **figures)


def compare(chain: Sequence[Setup], header: Header, digit_m: float, has_start: bool) -> Iterator[Placed]:
    """Yield a notice for each computed figure that the readings do not give.

    `chain` has stations that follow one another. `digit_m` is the last digit of the book. With `has_start`, the height
    of the chain's first point is known.
    """
    limit_m = digit_m * 1.001
    for names in (("rise_m", "fall_m"), ("dh_m",)):
        if any(map(header.has, names)):
            for place, setup in enumerate(chain):
                back = setup.back if "from" not in setup.back.cells else chain[place - 1].fore if place else None
                yield from _wrong_rises(setup, names, header, limit_m, back.cells.get("height_m") if back else None)
    yield from _Levels(header, limit_m, has_start).compare(chain)


def _wrong_rises(
    setup: Setup, names: tuple[str, ...], header: Header, limit_m: float, back_level_m: float | None
) -> Iterator[Placed]:
    """Yield the faults of one set-up. A rise counts from the row above, or from the backsight."""
    faults: list[tuple[BookRow, dict[str, Any]]] = []
    above_m = error_m = 0.0
    fails_station, slack_m = False, setup.slack_m
    for row in sorted([*setup.sights, setup.fore], key=lambda each: each.row):
        own_m, typed = setup.rise_m(row), {name: row.cells[name] for name in names if row.cells.get(name) is not None}
        if typed:
            typed_m = sum(-abs(value) if name == "fall_m" else value for name, value in typed.items())
            error_m += typed_m - (own_m - above_m)
            if min(abs(error_m), abs(typed_m - own_m)) <= limit_m + slack_m:
                error_m = 0.0
            else:
                title = header.title_of(max(typed, key=lambda name: abs(typed[name])))
                faults.append((row, {"title": title, "typed_m": typed_m, "ours_m": own_m - above_m}))
        above_m, fails_station = own_m, fails_station or (row is setup.fore and error_m != 0)

    def level_shows_it(row: BookRow) -> bool:
        level_m = row.cells.get("height_m")
        if level_m is None or back_level_m is None:
            return False
        return bool(abs(level_m - back_level_m - setup.rise_m(row)) > _CLEARLY_WRONG * limit_m + slack_m)

    if fails_station and not level_shows_it(setup.fore):
        row, figures = faults[0]
        yield row.row, mismatch("rise", row.row, setup.back.row, setup.back.row, **figures)
    for row, figures in () if fails_station else faults:
        if not level_shows_it(row):
            yield row.row, Notice("book-mismatch.sight", **figures)


class _Datum(NamedTuple):
    """A level of the book minus ours. `row` is that of the first backsight that it does not check."""

    offset_m: float
    slack_m: float
    row: int


class _Levels:
    """Compares each height of collimation with the level or the height of collimation before it."""

    def __init__(self, header: Header, limit_m: float, has_start: bool) -> None:
        self._header, self._limit_m, self._has_level = header, limit_m, has_start
        self._datums: list[_Datum] = []  # there are two after a fault, until the book shows which one it goes on with
        self._slack_m = self._slack_before_m = 0.0  # summed up to this station, and up to the one before

    def compare(self, chain: Sequence[Setup]) -> Iterator[Placed]:
        """Yield the faults of these stations."""
        level_m, before = 0.0, None
        for place, setup in enumerate(chain):
            back, at = setup.back, setup.back.row
            collimation_m = level_m + back.sights["back"].readings_m[0]
            is_turning = place > 0 and back is chain[place - 1].fore
            if not is_turning and "from" not in back.cells:
                yield from self._claim(back, "height_m", [level_m], at, at, is_compared=place > 0)
            self._slack_before_m, self._slack_m = self._slack_m, self._slack_m + setup.slack_m
            # The row of a turning point may show the height of collimation before the level was moved.
            choices_m = [collimation_m, before] if is_turning and before is not None else [collimation_m]
            yield from self._claim(back, "collimation_m", choices_m, at, at)
            for row in (*setup.sights, setup.fore):
                own_m = level_m + setup.rise_m(row)
                if "back" not in row.sights:
                    # A spreadsheet adds an empty backsight to the level.
                    yield from self._claim(row, "collimation_m", [collimation_m, own_m], at, at)
            level_m, before = level_m + setup.rise_m(setup.fore), collimation_m
            following = chain[place + 1].back.row if place + 1 < len(chain) else at
            yield from self._claim(setup.fore, "loose_height_m", [level_m], at, following)
            yield from self._claim(setup.fore, "height_m", [level_m], at, following, is_compared=not self._has_level)

    def _claim(
        self, row: BookRow, name: str, choices_m: list[float], at: int, unchecked: int, is_compared: bool = True
    ) -> Iterator[Placed]:
        """Compare one level of the book with the last. `at` is the row of its station's backsight."""
        typed_m = row.cells.get(name)
        if typed_m is None or (typed_m == 0 and name == "collimation_m"):
            return
        self._has_level |= name == "height_m"
        for datum in self._datums:
            # Both levels are rounded, and the book may have used the mean of two readings.
            limit_m = 2 * self._limit_m + self._slack_m - datum.slack_m
            for ours_m in choices_m:
                if abs(typed_m - ours_m - datum.offset_m) <= limit_m:
                    self._datums = [_Datum(typed_m - ours_m, self._slack_before_m, unchecked)]
                    return
        if self._datums and is_compared:
            datum, title = self._datums[-1], self._header.title_of(name.removeprefix("loose_"))
            figures = {"title": title, "typed_m": typed_m, "ours_m": choices_m[0] + datum.offset_m}
            yield row.row, mismatch("level", row.row, min(datum.row, at), at, **figures)
        self._datums = [*self._datums[-1:], _Datum(typed_m - choices_m[0], self._slack_before_m, unchecked)]
