"""Finding a table's header, and which of its columns are ours."""

import csv
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from drivers.tables.vocabulary import is_unit, names_of, plain, scale, stem_and_unit

_DELIMITERS = (",", ";", "\t", "|")
_TITLE_ROWS_AT_MOST = 30


@dataclass(frozen=True)
class Header:
    row: int
    last_row: int  # a row of units may follow
    delimiter: str
    titles: tuple[str, ...]
    places: Mapping[str, int]
    scales: Mapping[str, float]
    unclear: Mapping[str, str]  # columns that seem to be there and cannot be used, and why

    def has(self, *names: str) -> bool:
        return all(name in self.places for name in names)

    def unit_of(self, name: str) -> str | None:
        return stem_and_unit(plain(self.titles[self.places[name]]))[1]

    def is_exact(self, name: str) -> bool:
        return self.has(name) and plain(self.titles[self.places[name]]) == name


def find_header(head: str, required: Collection[str], wanted: Collection[str] = ()) -> Header | None:
    """The first row that names all the required columns, under any usual delimiter."""
    rows = head.split("\n", _TITLE_ROWS_AT_MOST + 1)[: _TITLE_ROWS_AT_MOST + 1]
    for row, text in enumerate(rows[:_TITLE_ROWS_AT_MOST], 1):
        for delimiter in sorted(_DELIMITERS, key=lambda each: each not in text):
            titles = _split(text, delimiter)
            stems = {stem_and_unit(plain(title))[0] for title in titles}
            if all(stems & names_of(name) for name in required):
                below = _split(rows[row], delimiter) if row < len(rows) else []
                units = [cell for cell in below if plain(cell)]
                has_units = bool(units) and all(map(is_unit, units))
                if has_units:
                    titles = [
                        _with_unit(title, unit) for title, unit in zip(titles, below + [""] * len(titles), strict=False)
                    ]
                return Header(row, row + has_units, delimiter, tuple(titles), *_columns(titles, [*required, *wanted]))
    return None


def _split(text: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _with_unit(title: str, unit: str) -> str:
    return f"{title} {unit}" if is_unit(unit) and stem_and_unit(plain(title))[1] is None else title


def _columns(titles: Sequence[str], wanted: Sequence[str]) -> tuple[dict[str, int], dict[str, float], dict[str, str]]:
    """Our own name outranks that name in another unit, and that a synonym. A column is used once."""
    names = [plain(title) for title in titles]
    parts = [stem_and_unit(name) for name in names]
    places: dict[str, int] = {}
    unclear: dict[str, str] = {}
    for closeness in ("exact", "stem", "synonym"):
        for column in (each for each in dict.fromkeys(wanted) if each not in places and each not in unclear):
            stems = names_of(column) if closeness == "synonym" else {stem_and_unit(column)[0]}
            found = [
                n
                for n, (stem, unit) in enumerate(parts)
                if n not in places.values()
                and (names[n] == column if closeness == "exact" else stem in stems and scale(column, unit))
            ]
            if len(found) > 1:
                unclear[column] = f"{' and '.join(titles[n] for n in found)} could each be {column}. Rename all but one"
            elif found:
                places[column] = found[0]
    for n, (stem, unit) in enumerate(parts):
        meant = [column for column in wanted if stem in names_of(column)]
        if meant and n not in places.values() and not any(column in places for column in meant):
            lack = (
                "names no unit. Give it" if unit is None else "is in a unit that is not read. Convert it, and give it"
            )
            unclear.setdefault(meant[0], f"{titles[n]} {lack} as {' or '.join(dict.fromkeys(meant))}")
    return places, {column: scale(column, parts[n][1]) or 1.0 for column, n in places.items()}, unclear
