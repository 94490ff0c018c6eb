"""The user's lists of points: names, patterns, ranges and files."""

import fnmatch
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from drivers.limits import Refusal
from drivers.tables.cells import cells_of
from drivers.tables.header import find_header
from drivers.text import read_text
from fieldbook.errors import UsageError
from fieldbook.inputs.side_tables import place_of

_RANGE = re.compile(r"(?P<prefix>.*?)(?P<low>[0-9]{1,15})(?:\.\.|-)(?P=prefix)?(?P<high>[0-9]{1,15})")
_LIST_ENDINGS = (".txt", ".csv", ".lst", ".xlsx")


@dataclass(frozen=True)
class Chosen:
    """The points in the data that a list names directly, and those that match a pattern or a range.

    `unmatched` has the entries that match no point.
    """

    by_name: frozenset[str] = frozenset()
    by_rule: frozenset[str] = frozenset()
    unmatched: tuple[str, ...] = ()


def choose(entries: Iterable[str], points: pl.Series, encoding: str | None = None) -> Chosen:
    """Return the points in the data that a list picks. An entry that is a point's name is never read as a pattern."""
    entries = list(entries)
    if not entries:
        return Chosen()
    known = set(points.unique().drop_nulls()) - {""}
    by_name: set[str] = set()
    by_rule: set[str] = set()
    unmatched = []
    for given, expanded in _single_entries(entries, known, encoding):
        named = known.intersection(expanded)
        matches = {name for entry in expanded if entry not in known for name in _matches(entry, known)}
        by_name |= named
        by_rule |= matches
        # A file can list a whole network, and one day meets little of it. One match is therefore enough.
        if not named and not matches:
            unmatched.append(given)
    return Chosen(frozenset(by_name), frozenset(by_rule), tuple(unmatched))


def _single_entries(entries: list[str], known: set[str], encoding: str | None) -> Iterable[tuple[str, list[str]]]:
    """Yield each entry as it was given, with what it means: the entry itself, or the entries of a file."""
    for entry in entries:
        parts = [entry] if entry in known or _is_file(entry.removeprefix("@")) else entry.split(",")
        for part in filter(None, map(str.strip, parts)):
            names_file = part.startswith("@") or _is_file(part) or part.lower().endswith(_LIST_ENDINGS)
            yield (
                part,
                _read_list(Path(part.removeprefix("@")), encoding) if names_file and part not in known else [part],
            )


def self_contained(entries: Iterable[str], encoding: str | None = None) -> list[str]:
    """Return the list with each file replaced by its entries, so that a project can keep it."""
    return [name for _, expanded in _single_entries(list(entries), set(), encoding) for name in expanded]


def _is_file(entry: str) -> bool:
    return os.path.isfile(entry)  # noqa: PTH113 (Path.is_file raises on a long list of names)


def _read_list(path: Path, encoding: str | None) -> list[str]:
    """Return the `point` column of a table, or else the entries between line breaks, commas or semicolons."""
    try:
        text = read_text(path, encoding, lambda sheet: find_header(sheet.head(), ["point"]))
        header = find_header(text.head(), ["point"], ["height_m"])
        # A plain list can begin with a mark called BM, which looks like a header.
        if header and (header.is_exact("point") or header.has("point", "height_m")):
            return cells_of(text, header, ["point"]).rows["point"].drop_nulls().to_list()
    except Refusal as error:
        raise UsageError(f"{place_of(path, error)}: The list of points cannot be used. {error}") from error
    rows = (row for row in text.utf8.decode().splitlines() if not row.lstrip().startswith("#"))
    return [name for row in rows for cell in re.split(r"[,;\t]", row) if (name := cell.strip(' "'))]


def _matches(entry: str, known: set[str]) -> set[str]:
    if any(wildcard in entry for wildcard in "*?["):
        pattern = re.compile(fnmatch.translate(entry))
        return {name for name in known if pattern.match(name)}
    if span := _RANGE.fullmatch(entry):
        numbered = re.compile(re.escape(span["prefix"]) + "([0-9]{1,15})")
        low, high = int(span["low"]), int(span["high"])
        return {name for name in known if (match := numbered.fullmatch(name)) and low <= int(match[1]) <= high}
    # GSI cannot keep a name's leading zeros.
    return {entry.lstrip("0")} & known


def plain_name(name: pl.Expr) -> pl.Expr:
    """Return the name in lower case and without blanks. This finds names that look alike; it never joins them."""
    return name.str.to_lowercase().str.replace_all(r"\s", "")


def as_named_in(table: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    """Return the table with each `point` spelt as in the levelling. GSI cannot keep the leading zeros of a name."""
    point, known = pl.col("point"), names.implode()
    bare = point.str.strip_chars_start("0")
    fits = ~point.is_in(known) & bare.is_in(known) & bare.is_unique()
    return table.with_columns(pl.when(fits).then(bare).otherwise(point))
