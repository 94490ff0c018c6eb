"""What a layout file says, and the faults that it can have. docs/layouts.md explains each key."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from drivers.layout.values import DATE_ORDERS, UNITS_M, plain

# A column is given by its title, or by its number from 1.
Column = str | int

SIGHTS = ("back", "intermediate", "fore", "back2", "fore2")
WIRES = ("back_upper", "back_lower", "fore_upper", "fore_lower")
# A row that has one of these is a measurement.
MEASURED = ("reading", *SIGHTS, *WIRES, "dh", "dh_back")
HEIGHTS = (*MEASURED, "height", "rise", "fall", "collimation", "constant")
DISTANCES = ("distance", "back_distance", "fore_distance", "total_distance", "length")
NUMBERS = (*HEIGHTS, *DISTANCES, "stations", "sigma_mm", "weight", "temperature")
_OF_SIGHTS = ("point", *SIGHTS, "distance", "back_distance", "fore_distance", "height", "line", "date")
COLUMNS = {
    "listing": (*_OF_SIGHTS, "reading", "role", "total_distance", "time", "temperature"),
    "book": (*_OF_SIGHTS, "from", "to", *WIRES, "rise", "fall", "collimation", "constant", "order"),
    "sections": (
        "from",
        "to",
        "dh",
        "dh_back",
        "length",
        "stations",
        "sigma_mm",
        "weight",
        "run",
        "date",
        "temperature",
    ),
}
ROLES = (*SIGHTS, "start", "result", "peg_test", "skip")
MARKS = ("line_start", "peg_test", "date", "skip")
SEPARATORS = {"tab": "\t", "blanks": " "}
KEYS = ("kind", "separator", "column_starts", "decimal", "unit", "distance_unit", "date_order", "empty")
KEYS_OF_LISTINGS = ("readings_per_station",)
_TABLES = ("columns", "rows", "roles")
_MOST_COLUMNS = 1000


class LayoutError(Exception):
    """A layout file has a fault. The message names the key and the cause."""


@dataclass(frozen=True)
class Layout:
    """A layout file that has no fault.

    Attributes:
        separator: One character. A blank stands for any number of blanks. None means that it is found in each file.
        column_starts: In a file of fixed width, the first character of each column, counted from 1.
        empty: The texts that stand for an empty cell of a reading or a distance.
        marks: For each key of [rows], a pattern that finds its words in a row.
        roles: The role that each word of the role column means. The words are in the form of `plain`.
    """

    kind: str
    separator: str | None
    column_starts: tuple[int, ...]
    decimal: str
    unit: str
    distance_unit: str
    date_order: str | None
    empty: frozenset[str]
    readings_per_station: int | None
    columns: Mapping[str, Column]
    ignored: tuple[Column, ...]
    marks: Mapping[str, re.Pattern[str]]
    roles: Mapping[str, str]

    @property
    def titles(self) -> list[str]:
        """Return the titles that a header must have."""
        return [column for column in self.columns.values() if isinstance(column, str)]

    def unit_of(self, name: str) -> str | None:
        """Return the unit of a column, or None if it is neither a height nor a distance."""
        return self.unit if name in HEIGHTS else self.distance_unit if name in DISTANCES else None

    def finds(self, mark: str, content: str) -> re.Match[str] | None:
        """Return where the row has the words of this key of [rows], or None."""
        return self.marks[mark].search(content) if mark in self.marks else None


@lru_cache(maxsize=32)
def layout_of(text: str) -> Layout:
    """Return the layout that a TOML text describes. Raises LayoutError."""
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LayoutError(f'the layout is not valid TOML: {error}. Text needs quotation marks, as in "m".') from error
    _refuse_unknown("", keys, (*KEYS, *KEYS_OF_LISTINGS, *_TABLES))
    given, rows, roles = (_table(keys, name) for name in _TABLES)
    _refuse_unknown("columns", given, (*_all_columns(), "ignore"))
    _refuse_unknown("rows", rows, MARKS)
    _refuse_unknown("roles", roles, ROLES)
    columns = {name: _column(name, value) for name, value in given.items() if name != "ignore"}
    if "unit" not in keys:
        raise LayoutError('the key "unit" is missing. Put the unit of the readings at the top, as in unit = "m".')
    if "length" in columns and "distance_unit" not in keys:
        raise LayoutError('the column "length" needs its unit. Add distance_unit = "km" or "m" at the top.')
    unit = _choice(keys, "unit", UNITS_M, "m")
    layout = Layout(
        kind=_choice(keys, "kind", COLUMNS, usual_kind(columns, rows)),
        separator=_separator(keys),
        column_starts=_column_starts(keys),
        decimal=_choice(keys, "decimal", (".", ","), "."),
        unit=unit,
        distance_unit=_choice(keys, "distance_unit", UNITS_M, unit if unit.endswith("ft") else "m"),
        date_order=_choice(keys, "date_order", DATE_ORDERS, None),
        empty=frozenset(_words("empty", keys.get("empty", []))),
        readings_per_station=_choice(keys, "readings_per_station", (2, 4), None),
        columns=columns,
        ignored=tuple(_column("ignore", value) for value in _listed(given.get("ignore", []))),
        marks={name: _pattern(name, value) for name, value in rows.items() if value != []},
        roles=_roles(roles),
    )
    _check_kind(layout)
    _check_columns(layout)
    return layout


def usual_kind(columns: Collection[str], marks: Collection[str]) -> str:
    """Return the kind of file that these columns and these keys of [rows] suggest."""
    if "dh" in columns or "dh_back" in columns:
        return "sections"
    if "role" not in columns and not set(columns) <= set(COLUMNS["listing"]):
        return "book"
    marks_lines = "line_start" in marks or "peg_test" in marks
    return "listing" if marks_lines or not set(columns) <= set(COLUMNS["book"]) else "book"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the most similar known word, or an empty text."""
    by_plain = {plain(each): each for each in known}
    close = difflib.get_close_matches(plain(word), by_plain, n=1)
    return f'Did you mean "{by_plain[close[0]]}"?' if close else ""


def _all_columns() -> list[str]:
    return list(dict.fromkeys(name for names in COLUMNS.values() for name in names))


def _refuse_unknown(table: str, given: Iterable[str], known: Collection[str]) -> None:
    for key in (each for each in given if each not in known):
        homes = {"above the first table": (*KEYS, *KEYS_OF_LISTINGS), "under [columns]": (*_all_columns(), "ignore")}
        home = next((place for place, keys in (homes | {"under [rows]": MARKS}).items() if key in keys), None)
        hint = f"Put it {home}." if home else did_you_mean(key, known) or f"The keys are {', '.join(known)}."
        raise LayoutError(f'the key "{key}"{f" under [{table}]" if table else ""} is unknown. {hint}')


def _table(keys: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(table := keys.get(name, {}), dict):
        raise LayoutError(f'"{name}" must be a table. Write [{name}] in a row of its own, and its keys below it.')
    return table


def _choice(keys: dict[str, Any], key: str, choices: Collection[Any], default: Any) -> Any:
    if key not in keys:
        return default
    for choice in choices:
        if plain(str(choice)) == plain(str(keys[key])):
            return choice
    names = [str(choice) for choice in choices]
    hint = did_you_mean(str(keys[key]), names) or "Use " + " or ".join(f'"{name}"' for name in names) + "."
    raise LayoutError(f'{key} = "{keys[key]}" is unknown. {hint}')


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _words(key: str, value: Any) -> list[str]:
    if not all(type(word) in (str, int) for word in _listed(value)):
        raise LayoutError(f'{key} must be a text in quotation marks, or a list such as ["one", "other"].')
    return [str(word).strip() for word in _listed(value)]


def _column(key: str, value: Any) -> Column:
    if isinstance(value, str) and value.strip():
        return value.strip()
    if type(value) is int and 1 <= value <= _MOST_COLUMNS:
        return value
    raise LayoutError(f"{key} under [columns] must be a title in quotation marks, or the number of a column from 1.")


def _separator(keys: dict[str, Any]) -> str | None:
    if (value := keys.get("separator")) is None:
        return None
    if "column_starts" in keys:
        raise LayoutError('it has both "separator" and "column_starts". Keep one of them.')
    if isinstance(value, str) and (value in SEPARATORS or re.fullmatch(r'[^\w."+\r\n\0-]', value)):
        return SEPARATORS.get(value, value)
    raise LayoutError(f'separator = "{value}" cannot be used. Give one sign, such as ";", or else "tab" or "blanks".')


def _column_starts(keys: dict[str, Any]) -> tuple[int, ...]:
    starts = _listed(keys.get("column_starts", []))
    if not all(type(start) is int and start >= 1 for start in starts) or starts != sorted(set(starts)):
        raise LayoutError("column_starts must be a list of rising numbers from 1, such as [1, 12, 24].")
    return tuple(starts)


def _pattern(key: str, value: Any) -> re.Pattern[str]:
    """Return a pattern that finds any of the words, whatever their blanks and capitals, but not in a longer word."""
    words, letter = _words(f"{key} under [rows]", value), r"[^\W\d_]"
    if not all(words):
        raise LayoutError(f"{key} under [rows] is empty. Give the words that stand in such a row.")
    patterns = (
        (f"(?<!{letter})" if word[0].isalpha() else "")
        + r"\s*".join(map(re.escape, "".join(word.split())))
        + (f"(?!{letter})" if word[-1].isalpha() and word[-1] < "\u2e80" else "")  # Chinese has no blanks between words
        for word in words
    )
    return re.compile("|".join(patterns), re.IGNORECASE)


def _roles(given: dict[str, Any]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, value in given.items():
        for word in _words(f"{role} under [roles]", value):
            if roles.setdefault(plain(word), role) != role:
                raise LayoutError(f'under [roles], "{word}" is given for both {roles[plain(word)]} and {role}.')
    return roles


def _check_kind(layout: Layout) -> None:
    kind = layout.kind
    for name in (each for each in layout.columns if each not in COLUMNS[kind]):
        kinds = " or ".join(f'"{other}"' for other, names in COLUMNS.items() if name in names)
        raise LayoutError(f'the column "{name}" needs kind = {kinds}, but this layout is of the kind "{kind}".')
    if kind != "listing" and ("peg_test" in layout.marks or layout.readings_per_station):
        key = "readings_per_station" if layout.readings_per_station else "peg_test"
        raise LayoutError(f'{key} needs kind = "listing", but this layout is of the kind "{kind}".')
    if kind == "sections" and "line_start" in layout.marks:
        raise LayoutError("a table of sections has no lines. Remove line_start under [rows].")
    if "peg_test" in layout.marks and not ("line_start" in layout.marks or "start" in layout.roles.values()):
        raise LayoutError("peg_test under [rows] needs line_start too, because a test ends where a line starts.")


def _check_columns(layout: Layout) -> None:
    names = set(layout.columns)
    has_roles = bool(names & {"role", "reading"} or layout.roles)
    needed = ["from", "to"] if layout.kind == "sections" or names & {"from", "to"} else ["point"]
    needed += ["dh"] if layout.kind == "sections" else ["role", "reading"] if has_roles else ["back", "fore"]
    needed += [name for group in (("back2", "fore2"), WIRES) if names & set(group) for name in group]
    for name in (each for each in needed if each not in names):
        raise LayoutError(f'[columns] has no "{name}". Give its title or its number, as in {name} = 3.')
    if has_roles and names & set(SIGHTS):
        raise LayoutError('[columns] must have either "role" and "reading", or "back" and "fore", but not both.')
    for role in (each for each in ("back", "fore") if has_roles and each not in layout.roles.values()):
        raise LayoutError(f'[roles] has no "{role}". Give the word of the role column, as in {role} = "{role[0]}".')
    seen: dict[Column, str] = {}
    for name, column in (*layout.columns.items(), *(("ignore", column) for column in layout.ignored)):
        other = seen.setdefault(plain(column) if isinstance(column, str) else column, name)
        if other != name and {other, name} != {"date", "time"}:
            raise LayoutError(f'under [columns], "{other}" and "{name}" are both the column {column}.')
