"""Finding the header of a table, and the columns in it that Fieldbook needs."""

import csv
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from drivers.tables.vocabulary import is_unit, normalise, stem_and_unit, stems_of, unit_factor

_DELIMITERS = (",", ";", "\t", "|")
_LAST_HEADER_ROW = 30


@dataclass(frozen=True)
class UnclearColumn:
    """A column that seems to be in the table, but cannot be used.

    Attributes:
        problem: It is "duplicate", "no-unit" or "wrong-unit".
        titles: The titles in the table that could mean the column.
        names: Fieldbook's names for what those titles could mean.
    """

    problem: str
    titles: list[str]
    names: list[str]


@dataclass(frozen=True)
class Header:
    """The header of a table. The mappings have Fieldbook's column names as their keys.

    Attributes:
        row: The text row of the titles, from 1.
        last_row: The same row, or the next one if that is a row of units.
        places: The position of each column, from 0.
        scales: The factor that converts each column to the unit in Fieldbook's name for it.
        unclear: The columns that cannot be used.
    """

    row: int
    last_row: int
    delimiter: str
    titles: tuple[str, ...]
    places: Mapping[str, int]
    scales: Mapping[str, float]
    unclear: Mapping[str, UnclearColumn]

    def has(self, *names: str) -> bool:
        """Return whether the table has all these columns."""
        return all(name in self.places for name in names)

    def unit_of(self, name: str) -> str | None:
        """Return the unit in the column's title, or None if it has none."""
        return stem_and_unit(normalise(self.titles[self.places[name]]))[1]

    def is_exact(self, name: str) -> bool:
        """Return whether the table has this column under Fieldbook's own name, and not under a synonym."""
        return self.has(name) and normalise(self.titles[self.places[name]]) == name


def find_header(head: str, required: Collection[str], wanted: Collection[str] = ()) -> Header | None:
    """Return the first row that names all the required columns, or None. `head` is the beginning of the text."""
    rows = head.split("\n", _LAST_HEADER_ROW + 1)[: _LAST_HEADER_ROW + 1]
    for row, text in enumerate(rows[:_LAST_HEADER_ROW], 1):
        for delimiter in sorted(_DELIMITERS, key=lambda each: each not in text):
            titles = _split(text, delimiter)
            stems = {stem_and_unit(normalise(title))[0] for title in titles}
            if all(stems & stems_of(name) for name in required):
                below = _split(rows[row], delimiter) if row < len(rows) else []
                units = [cell for cell in below if normalise(cell)]
                if has_units := bool(units) and all(map(is_unit, units)):
                    titles = list(map(_with_unit, titles, below + [""] * len(titles)))
                places, scales, unclear = _match_columns(titles, [*required, *wanted])
                return Header(row, row + 1 if has_units else row, delimiter, tuple(titles), places, scales, unclear)
    return None


def _split(text: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _with_unit(title: str, unit: str) -> str:
    return f"{title} {unit}" if is_unit(unit) and stem_and_unit(normalise(title))[1] is None else title


def _match_columns(
    titles: Sequence[str], wanted: Sequence[str]
) -> tuple[dict[str, int], dict[str, float], dict[str, UnclearColumn]]:
    """Return the places, the scales and the unclear columns. Each title is used only once.

    Fieldbook's own name is the best match. Next comes that name in another unit, and then a synonym.
    """
    names = [normalise(title) for title in titles]
    parts = [stem_and_unit(name) for name in names]
    places: dict[str, int] = {}
    unclear: dict[str, UnclearColumn] = {}
    for closeness in ("exact", "stem", "synonym"):
        for column in (each for each in dict.fromkeys(wanted) if each not in places and each not in unclear):
            stems = stems_of(column) if closeness == "synonym" else {stem_and_unit(column)[0]}
            found = [place for place, (stem, unit) in enumerate(parts) if stem in stems and unit_factor(column, unit)]
            if closeness == "exact":
                found = [place for place, name in enumerate(names) if name == column]
            found = [place for place in found if place not in places.values()]
            if len(found) > 1:
                unclear[column] = UnclearColumn("duplicate", [titles[place] for place in found], [column])
            elif found:
                places[column] = found[0]
    for place, (stem, unit) in enumerate(parts):
        meant = [column for column in dict.fromkeys(wanted) if stem in stems_of(column)]
        if meant and place not in places.values() and not any(column in places for column in meant):
            unclear.setdefault(meant[0], UnclearColumn("wrong-unit" if unit else "no-unit", [titles[place]], meant))
    return places, {column: unit_factor(column, parts[place][1]) or 1.0 for column, place in places.items()}, unclear
