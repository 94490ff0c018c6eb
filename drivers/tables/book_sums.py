"""Page totals, carried rows and the arithmetic check of a book. They are compared with the readings, and removed.

A word such as CHECK may also be the name of a point, and totals may have no word at all. So the figures of a row and
the rows around it decide.
"""

import math
import re
from collections.abc import Iterator
from itertools import accumulate, product

from drivers.notices import Notice
from drivers.tables.book_checks import mismatch
from drivers.tables.book_columns import DISTANCES, LEVELS, READINGS, STEPS
from drivers.tables.book_rows import CARRIED, BookRow
from drivers.tables.header import Header
from drivers.tables.reading import Placed

_NEVER_A_NAME = re.compile(r"(?i)[Σ∑=]|\b(page|seite|p[aá]gina|strana|[bf]\.?s|rises?|falls?|r\.?l|arithmetic\w*)\b")
_IS_CARRIED = re.compile(f"(?i){CARRIED}")
_ENDS_A_PAGE = re.compile(rf"(?i)\b(page|seite|p[aá]gina|strana|sub)|{CARRIED}")
# Such a figure depends on a known height, which the book does not show.
_IS_MISCLOSURE = re.compile("(?i)misclos|error")
_SUMMED = (*READINGS, *STEPS, *DISTANCES)
_WIRE_SLACK_M = 0.003


def without_sums(rows: list[BookRow], header: Header, found: list[Placed]) -> list[BookRow]:
    """Return the rows of the levelling itself. Add a notice for each other row."""
    return _Pages(rows, header, found).levelling()


def _agree(typed_m: float, ours_m: float) -> bool:
    """Return whether the sizes agree within the rounding of the typed figure."""
    digit_m = next((digit for digit in (1e-3, 1e-4) if abs(math.remainder(typed_m, digit)) < 1e-8), 2e-5)
    return abs(abs(typed_m) - abs(ours_m)) <= 0.51 * digit_m


class _Pages:
    """Goes through the rows of a book, and keeps the sums of its columns."""

    def __init__(self, rows: list[BookRow], header: Header, found: list[Placed]) -> None:
        self._rows, self._header, self._found = rows, header, found
        self._by_station = header.has("from", "to")
        self._names = [name for name in (*_SUMMED, *LEVELS, "chainage_m") if header.has(name)]
        self._sights = [
            next((name for name in self._names if name.startswith(role) and name in READINGS), f"{role}_m")
            for role in ("back", "fore")
        ]
        named = (row.row for row in reversed(rows) if row.name and row.has_readings and not row.label)
        self._last_named_row = next(named, 0)
        self._kept: list[BookRow] = []
        self._running: dict[str, list[float]] = {}
        self._repeated = dict.fromkeys(self._names, 0.0)  # the sums of rows that repeat the end of a page
        self._page = self._line = 0  # where they begin in `_kept`
        self._is_open = False  # the last backsight has no foresight yet
        self._in_check = False  # the row above was one of totals
        self._sums_agreed = False
        self._last_damaged = -1

    def levelling(self) -> list[BookRow]:
        """Return the rows that are no totals."""
        ends_page = False
        for place, row in enumerate(self._rows):
            if (row.label or not row.name) and self._is_sum(row, place):
                self._found.append((row.row, self._compared(row)))
                ends_page |= bool(_ENDS_A_PAGE.search(row.label or ""))
                self._in_check = True
                continue
            if self._in_check or row.after_break:
                row.cells["ends_page"] = ends_page
                row.after_break, ends_page = True, False
                self._page, self._in_check, self._sums_agreed = len(self._kept), False, False
            if row.label and _IS_CARRIED.match(row.label):
                row.cells |= {"point": None, "ends_page": True}
                row.after_break = True
            elif row.label and row.cells["back"] and row.cells["fore"]:
                self._found.append((row.row, Notice("named-like-totals", name=row.label)))
            self._keep(row)
        return self._kept

    def _keep(self, row: BookRow) -> None:
        back, fore = row.cells["back"], row.cells["fore"]
        if back and not fore and not self._is_open and row.name and self._kept and row.name != self._kept[-1].name:
            self._line = len(self._kept)
        if row.after_break and self._is_open and row.name == self._kept[-1].name:
            for name in self._names:
                if row.cells.get(name) == self._kept[-1].cells.get(name):
                    self._repeated[name] += row.cells.get(name) or 0.0
        if row.damage:
            self._last_damaged = len(self._kept)
        self._is_open = not self._by_station and (back or (self._is_open and not fore))
        self._kept.append(row)

    def _is_sum(self, row: BookRow, place: int) -> bool:
        back, fore = row.cells["back"], row.cells["fore"]
        is_late = row.row > self._last_named_row
        following = self._rows[place + 1 : place + 2]
        before_break = any(each.label or each.after_break for each in following)
        if not row.label and not (self._in_check or is_late or before_break or (back and fore and not self._is_open)):
            return False
        if row.label and _NEVER_A_NAME.search(row.label):
            return True
        figures = self._figures(row)
        if not any(name in READINGS for name in figures):
            is_after_line = self._in_check or (is_late and not self._is_open and bool(self._kept))
            return bool(row.label) or (is_after_line and bool(figures) and is_late)
        later = (each for each in self._rows[place + 1 : place + 9] if each.has_readings and not each.label)
        is_needed = any(each.cells["fore"] or each.cells["intermediate"] for each in [*later][:1])
        matches = [name for name in self._sights if name in figures and self._is_total(name, figures[name])]
        has_sums = len(matches) == 2 or any(self._terms(name) > 1 for name in matches)
        if row.label:
            return self._is_labelled_sum(row, has_sums, is_needed)
        if self._in_check and not self._is_open:
            is_work = (back and fore) if self._by_station else (not is_late or (back and is_needed))
            return not is_work or not any(self._unexplained(figures))
        if self._is_open or self._by_station:
            is_whole = len(matches) == 2 and self._terms(matches[0]) > 1
            is_last_station = self._by_station and has_sums and not following and self._terms(self._sights[0]) > 1
            return (is_whole and (before_break or not is_needed)) or is_last_station
        if back and fore:
            return bool(self._kept) and (has_sums or (is_late and not is_needed))
        return is_late and has_sums

    def _is_labelled_sum(self, row: BookRow, has_sums: bool, is_needed: bool) -> bool:
        """Return whether a row with a word such as SUM holds totals. If not, the word is the name of its point."""
        back, fore = row.cells["back"], row.cells["fore"]
        if self._by_station:
            goes_on = bool(self._kept) and row.cells["from"] is not None and row.cells["from"] == self._kept[-1].name
            return has_sums or not (back and fore and (goes_on or row.cells["to"] or not self._kept))
        if self._is_open:
            return (has_sums or not is_needed or not fore) if back else False
        return has_sums or not is_needed or (self._in_check and (fore or not back))

    def _figures(self, row: BookRow) -> dict[str, float]:
        own = {name: row.cells[name] for name in self._names if row.cells.get(name) is not None}
        return dict(row.cells.get("figures", {}) | own)

    def _compared(self, row: BookRow) -> Notice:
        """Return the notice for a row of totals: a figure that the readings do not give, or that it was skipped."""
        figures, skipped = self._figures(row), Notice("skipped-row.totals")
        if not self._kept or self._last_damaged >= self._page or _IS_MISCLOSURE.search(row.label or ""):
            return skipped
        is_carried = bool(_IS_CARRIED.search(row.label or ""))
        has_totals = all(name in figures for name in self._sights) and not self._in_check and not is_carried
        wrong = list(self._unexplained(figures))
        if has_totals:
            wrong += [name for name in figures if name in _SUMMED and not self._is_total(name, figures[name])]
        serious = [name for name in wrong if name in (*READINGS, *STEPS) and not self._sums_agreed]
        self._sums_agreed |= has_totals and not serious
        if not wrong:
            return skipped
        name = (serious or wrong)[0]
        shown = {"title": self._header.title_of(name), "typed_m": figures[name]}
        if not serious:
            return Notice("book-check-unclear", **shown)
        if name in self._sights or has_totals:
            shown["ours_m"] = self._sum(name, self._page, len(self._kept))
        # The first station of the page may have its backsight on the page before.
        starts = (self._kept[place].row for place in range(self._page, -1, -1) if self._kept[place].cells["back"])
        return mismatch("sum", row.row, next(starts, self._kept[0].row), self._kept[-1].row, **shown)

    def _unexplained(self, figures: dict[str, float]) -> Iterator[str]:
        """Yield the columns whose figure is no sum, no difference of sums, and no first or last level."""
        known = [0.0, *(total for name in self._names for total in self._totals(name))]
        for plus, minus in (self._sights, STEPS[:2]):
            known += [abs(one) - abs(other) for one in self._totals(plus) for other in self._totals(minus)]
        for name in self._names:
            ends = [self._filled(name, range(start, len(self._kept))) for start in {0, self._page, self._line}]
            ends.append(self._filled(name, range(self._page - 1, -1, -1)))
            last = self._filled(name, range(len(self._kept) - 1, -1, -1))
            if last is not None and name in (*LEVELS, "chainage_m", "distance_m"):
                firsts = [first for first in ends if first is not None]
                known += [last, *firsts, *(last - first for first in firsts)]
                known += [total - first for total in self._totals(name) for first in firsts]
            elif last is not None and name == self._sights[0] and self._is_open:
                known.append(last)
        distances = product(self._totals("back_distance_m"), self._totals("fore_distance_m"), (1, -1))
        known += [back + sign * fore for back, fore, sign in distances]
        for name, value in figures.items():
            if not any(_agree(value, each) for each in known) and not self._is_total(name, value):
                yield name

    def _filled(self, name: str, places: range) -> float | None:
        return next((value for place in places if (value := self._kept[place].cells.get(name)) is not None), None)

    def _terms(self, name: str) -> int:
        return sum(row.cells.get(name) is not None for row in self._kept[-200:])

    def _is_total(self, name: str, typed_m: float) -> bool:
        totals = self._totals(name)
        if self._kept[2:] and all(row.cells["back"] and not row.cells["fore"] for row in self._kept[:3]):
            # The book has a row for each of three wires. It may have added the means or the middle wires.
            return any(abs(typed_m - total / share) < _WIRE_SLACK_M for total in totals for share in (1, 3))
        return any(_agree(typed_m, total) for total in totals)

    def _totals(self, name: str) -> set[float]:
        """Return the sums that a book may show: of the page, of the line, or of all so far."""
        count = len(self._kept)
        if not count or name not in self._names:
            return set()
        # A turning point at the end of a page may count on either page.
        starts = {0, self._line, self._page}
        if self._page and self._kept[self._page - 1].cells["back"] and not self._by_station:
            starts.add(self._page - 1)
        ends = {count, count - 1} if self._is_open and name.startswith("back") else {count}
        totals = {self._sum(name, start, end) for start in starts for end in ends if start <= end}
        totals.add(self._sum(name, 0, count) - self._repeated[name])
        if name == self._sights[1] and not self._by_station:
            totals |= {self._sum(name, start, count) - self._side_shots(name, start) for start in starts}
        return totals

    def _side_shots(self, name: str, start: int) -> float:
        """Return the sum of the foresights that another foresight of the same set-up follows."""
        sums = self._running.setdefault("side shots", [0.0, 0.0])
        for place in range(len(sums) - 1, len(self._kept)):
            above, row = self._kept[place - 1].cells, self._kept[place].cells
            sums.append(sums[-1] + ((above.get(name) or 0) if not above["back"] and row["fore"] else 0))
        return sums[len(self._kept)] - sums[min(start + 1, len(self._kept))]

    def _sum(self, name: str, start: int, end: int) -> float:
        sums = self._running.setdefault(name, [0.0])
        if len(sums) <= end:
            values = (row.cells.get(name) or 0.0 for row in self._kept[len(sums) - 1 : end])
            sums[-1:] = accumulate(values, initial=sums[-1])
        return sums[end] - sums[start]
