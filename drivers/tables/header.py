"""Finding the header of a table, and the columns in it that Fieldbook needs."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest

from drivers.tables.vocabulary import is_unit, normalise, stem_and_unit, stem_of, stems_of, unit_factor

_DELIMITERS = (",", ";", "\t", "|")
_LAST_HEADER_ROW = 30
_FIGURE = re.compile(r"\W?\d[\d.,]*(\s*(?i:[mck]?m|ft))?")

Titles = tuple[str, ...]
# It takes the stems of a row's titles, and returns whether that row is the header.
Fits = Callable[[Set[str]], bool]


@dataclass(frozen=True)
class UnclearColumn:
    """A column that seems to be in the table, but cannot be used.

    Attributes:
        problem: It is "duplicate", "no-unit" or "wrong-unit".
        titles: The titles in the table that could mean the column.
        names: Fieldbook's names for what those titles could mean.
        places: The positions of those titles, from 0.
    """

    problem: str
    titles: list[str]
    names: list[str]
    places: list[int]


@dataclass(frozen=True)
class Header:
    """The header of a table. The mappings have Fieldbook's column names as their keys.

    Attributes:
        row: The text row of the titles, from 1.
        typed_rows: That row as it is typed, and any second row of titles or row of units.
        titles: The whole title of each column.
        places: The position of each column, from 0.
        units: The unit that the table gives for each column, or None.
        unclear: The columns that cannot be used.
        foot_m: The length of a foot, if the table may be in feet.
    """

    row: int
    typed_rows: tuple[Titles, ...]
    delimiter: str
    titles: Titles
    places: Mapping[str, int]
    units: Mapping[str, str | None]
    unclear: Mapping[str, UnclearColumn]
    foot_m: float | None = None

    @property
    def last_row(self) -> int:
        """Return the last text row of the header."""
        return self.row + len(self.typed_rows) - 1

    @property
    def scales(self) -> dict[str, float]:
        """Return the factor that converts each column to the unit in Fieldbook's name for it."""
        return {name: unit_factor(name, self.units[name], self.foot_m) or 1.0 for name in self.places}

    def has(self, *names: str) -> bool:
        """Return whether the table has all these columns."""
        return all(name in self.places for name in names)

    def names(self, *names: str) -> bool:
        """Return whether the table has a title for each of these columns, even if it is unclear."""
        return all(name in self.places or name in self.unclear for name in names)

    def title_of(self, name: str) -> str:
        """Return the title of a column as it is typed."""
        return self.titles[self.places[name]]

    def unit_of(self, name: str) -> str | None:
        """Return the unit that the table gives for the column, or None."""
        return self.units.get(name)

    def is_exact(self, name: str) -> bool:
        """Return whether the table has this column under Fieldbook's own name, and not under a synonym."""
        return self.has(name) and normalise(self.title_of(name)) == name

    def with_unit(self, name: str, unit: str | None, place: int | None = None) -> "Header":
        """Return the header with this unit for a column. With `place`, the column is the one at that position."""
        places = {**self.places, name: self.places[name] if place is None else place}
        unclear = {other: column for other, column in self.unclear.items() if other != name}
        return replace(self, places=places, units={**self.units, name: unit}, unclear=unclear)

    def with_column(self, name: str, place: int) -> "Header":
        """Return the header in which the title at this position means the column `name`, and no other."""
        header = self.without(*(other for other, at in self.places.items() if at == place))
        return header.with_unit(name, stem_and_unit(normalise(self.titles[place]))[1], place)

    def without(self, *names: str) -> "Header":
        """Return the header in which these columns are not known."""
        places = {name: place for name, place in self.places.items() if name not in names}
        unclear = {name: column for name, column in self.unclear.items() if name not in names}
        return replace(self, places=places, units={name: self.units[name] for name in places}, unclear=unclear)

    def sample(self, head: str) -> list[Titles]:
        """Return the cells of each column, as far as the beginning of the text has them."""
        rows = (_split(text, self.delimiter) for text in head.split("\n")[self.last_row : -1])
        filled = [cells for cells in rows if any(cells) and cells not in self.typed_rows]
        return [tuple(row[place] if place < len(row) else "" for row in filled) for place in range(len(self.titles))]


def has_title(stems: Set[str], *columns: str) -> bool:
    """Return whether these stems of titles name all the columns."""
    return all(not stems_of(column).isdisjoint(stems) for column in columns)


def figure_of(cell: str) -> float | None:
    """Return the number in a cell of a sample, or None."""
    found = re.fullmatch(r"([-+]?\d{1,12}(?:\.\d+)?)\s*[a-z]{0,2}", cell.replace(",", ".").replace("−", "-"))
    return float(found[1]) if found else None


def find_header(head: str, required: Collection[str], wanted: Collection[str] = ()) -> Header | None:
    """Return the first row that names all the required columns, or None. `head` is the beginning of the text."""
    return header_where(head, (*required, *wanted), lambda stems: has_title(stems, *required))


def header_where(head: str, wanted: tuple[str, ...], fits: Fits, foot_m: float | None = None) -> Header | None:
    """Return the first header that fits, or None. It has one or two rows of titles, and may have a row of units."""
    rows = [*head.split("\n", _LAST_HEADER_ROW + 2)[: _LAST_HEADER_ROW + 2], "", ""]
    for row, text in enumerate(rows[: min(_LAST_HEADER_ROW, len(rows) - 2)], 1):
        absent = [each for each in _DELIMITERS if each not in text]
        for delimiter in [each for each in _DELIMITERS if each in text] + absent[:1]:
            titles, below = _split(text, delimiter), _split(rows[row], delimiter)
            typed_rows = [titles]
            if merged := _two_rows(titles, below, _stems_of_all(wanted), fits):
                typed_rows.append(below)
                titles, below = merged, _split(rows[row + 1], delimiter)
            elif not fits(_stems(titles)):
                continue
            if _is_row_of_units(below):
                typed_rows.append(below)
                titles = tuple(map(_with_unit, titles, below + ("",) * len(titles)))
            places, unclear = _match_columns(titles, wanted, foot_m)
            units = {name: stem_and_unit(normalise(titles[place]))[1] for name, place in places.items()}
            return Header(row, tuple(typed_rows), delimiter, titles, places, units, unclear, foot_m)
    return None


@lru_cache(maxsize=256)
def _split(text: str, delimiter: str) -> Titles:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return ()
    return tuple(cell.strip() for cell in cells)


def _stems(titles: Titles) -> set[str]:
    return set(map(stem_of, titles))


@lru_cache(maxsize=64)
def _stems_of_all(columns: tuple[str, ...]) -> frozenset[str]:
    return frozenset().union(*map(stems_of, columns))


def _is_row_of_units(cells: Titles) -> bool:
    units = [cell for cell in cells if re.search("[0-9A-Za-z°]", cell)]
    return bool(units) and all(map(is_unit, units))


def _has_unit(title: str) -> bool:
    return stem_and_unit(normalise(title))[1] is not None


def _with_unit(title: str, unit: str) -> str:
    return f"{title} {unit}" if is_unit(unit) and not _has_unit(title) else title


def _two_rows(upper: Titles, lower: Titles, known: Set[str], fits: Fits) -> Titles | None:
    """Return the titles of a header that takes these two rows. Return None unless two say more than one alone."""
    if min(len(upper), len(lower)) < 2 or not any(upper) or not any(lower) or _is_row_of_units(lower):
        return None
    if any(_FIGURE.fullmatch(cell) and cell not in ("1", "2") for cell in (*upper, *lower)):
        return None
    upper_fits = fits(_stems(upper))
    merged = tuple(_merged_titles(upper, lower, known, upper_fits))
    if not fits(_stems(merged)):
        return None
    alone = upper if upper_fits else lower
    says_more = len(_stems(merged) & known) > len(_stems(alone) & known)
    if upper_fits:
        # The row below may be a first row of data that has no good number.
        pairs = [(above, below) for above, below in zip(upper, lower, strict=False) if stem_of(above) in known]
        goes_on = [not below or is_unit(below) or stem_of(f"{above} {below}") in known for above, below in pairs]
        splits_words = all(goes_on) and any(below for _, below in pairs)
        return merged if (says_more and all(goes_on[:1]) and "" in lower) or splits_words else None
    if not fits(_stems(lower)):
        return merged
    adds_unit = sum(map(_has_unit, merged)) > sum(map(_has_unit, lower))
    return merged if (says_more or adds_unit) and len(merged) == len(lower) else None


def _merged_titles(upper: Titles, lower: Titles, known: Set[str], upper_fits: bool) -> Iterator[str]:
    """Yield one title for each column. A title in the upper row also stands over the empty cells on its right."""
    group = ""
    # One cell alone at the left is the title of the page.
    is_page_title = not any(upper[1:])
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if not below:
            group = ""
            yield above
            continue
        group = above or group
        stem, unit = stem_and_unit(normalise(group))
        words = re.sub(r"\s*[(\[].*", "", group) if unit else group
        joined = f"{words} {below}".strip()
        if is_unit(below):
            yield _with_unit(group, below)
        elif stem_of(joined) in known and not (is_page_title and stem_of(below) in known):
            yield _with_unit(joined, f"({unit})" if unit else "")
        elif stem_of(below) in known:
            yield _with_unit(below, f"({unit})" if unit and not is_page_title else "")
        else:
            yield above if above and upper_fits and stem in known else below if is_page_title else joined


def _match_columns(
    titles: Sequence[str], wanted: Sequence[str], foot_m: float | None
) -> tuple[dict[str, int], dict[str, UnclearColumn]]:
    """Return the places and the unclear columns. Each title is used only once.

    Fieldbook's own name is the best match. Next comes that name in another unit, and then a synonym.
    """
    names = [normalise(title) for title in titles]
    parts = [(stem_of(title), stem_and_unit(name)[1]) for title, name in zip(titles, names, strict=True)]
    places: dict[str, int] = {}
    unclear: dict[str, UnclearColumn] = {}
    for closeness in ("exact", "stem", "synonym"):
        for column in (each for each in dict.fromkeys(wanted) if each not in places and each not in unclear):
            stems = stems_of(column) if closeness == "synonym" else {stem_and_unit(column)[0]}
            found = [n for n, (stem, unit) in enumerate(parts) if stem in stems and unit_factor(column, unit, foot_m)]
            if closeness == "exact":
                found = [place for place, name in enumerate(names) if name == column]
            found = [place for place in found if place not in places.values()]
            if len(found) > 1:
                unclear[column] = UnclearColumn("duplicate", [titles[place] for place in found], [column], found)
            elif found:
                places[column] = found[0]
    for place, (stem, unit) in enumerate(parts):
        meant = [column for column in dict.fromkeys(wanted) if stem in stems_of(column)]
        if meant and place not in places.values() and not any(column in places for column in meant):
            column_of_title = UnclearColumn("wrong-unit" if unit else "no-unit", [titles[place]], meant, [place])
            unclear.setdefault(meant[0], column_of_title)
    return places, unclear
