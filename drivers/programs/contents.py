"""What the readers of other programs' inputs share: numbers, and the list of all that a file holds."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import polars as pl

from drivers.limits import Refusal
from drivers.notices import Notice, table_of
from drivers.schema import FILE_CONTROL, TABLE_RUNS, Batch, join_batches
from drivers.text import Text

NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_LARGEST_HEIGHT_M = 10_000
_SMALLEST_POSITIVE, _LARGEST_POSITIVE = 1e-9, 1e9
_LONGEST_QUOTE = 70
# Fieldbook's exports say this about a part that has no known height.
_LOCAL_PART = re.compile(r"The part with (.+) has no control\. Its heights are local\.")

Unused = Literal["comment", "switched-off", "start-height", "position", "option", "class"]


class BadRow(Exception):
    """One row cannot be used. The message says why."""


class Section(NamedTuple):
    """One observed height difference. Without `dh_m`, its row is bad."""

    row: int
    start: str
    end: str
    dh_m: float | None = None
    length_km: float | None = None
    stations: int | None = None
    sigma_mm: float | None = None
    sigma0_mm: float | None = None


class Known(NamedTuple):
    """One known height."""

    row: int
    point: str
    height_m: float
    sigma_mm: float | None = None
    role: Literal["fixed", "weighted", "datum"] = "fixed"


@dataclass
class Contents:
    """All that one file holds. `others` has the rows of each kind of observation that is not levelling."""

    sections: list[Section] = field(default_factory=list)
    control: list[Known] = field(default_factory=list)
    notices: list[tuple[int | None, Notice]] = field(default_factory=list)
    others: dict[str, list[int]] = field(default_factory=dict)
    unused: dict[Unused, list[tuple[int, str]]] = field(default_factory=dict)

    def say(self, row: int | None, notice: Notice) -> None:
        """Add a notice about a row, or about the whole file."""
        self.notices.append((row, notice))

    def count(self, row: int, kind: str) -> None:
        """Count an observation that is not levelling. `kind` is its name, such as "angle"."""
        self.others.setdefault(kind, []).append(row)

    def leave(self, row: int, kind: Unused, name: str = "") -> None:
        """Note something that changes no height, and is not used."""
        self.unused.setdefault(kind, []).append((row, name))

    def comment(self, row: int, text: str) -> None:
        """Note a comment. Warn if it is the one by which an export says that some heights are local."""
        self.leave(row, "comment")
        for point in _LOCAL_PART.findall(text):
            self.say(row, Notice("local-heights", point=point))

    @contextmanager
    def reading(self, row: int, ends: Sequence[str] = ()) -> Iterator[None]:
        """Turn a BadRow into a notice. A bad section with both its `ends` stays, without a value."""
        try:
            yield
        except BadRow as error:
            self.say(row, Notice("bad-record.program", text=str(error)))
            if len(ends) == 2 and all(ends):
                self.sections.append(Section(row, ends[0], ends[1]))

    def batch(self, source: int) -> Batch:
        """Return the contents as the tables of the file with this number."""
        runs = _frame(self.sections, TABLE_RUNS.schema, "row", "from", "to", *Section._fields[3:])
        control = _frame(self.control, FILE_CONTROL.schema, *Known._fields)
        return Batch(
            table_runs=TABLE_RUNS.select(runs.with_columns(source=source, finished=True)),
            notices=table_of((source, row, notice) for row, notice in (*self.notices, *self._summaries())),
            control=FILE_CONTROL.select(control.with_columns(source=source)),
        )

    def _summaries(self) -> Iterator[tuple[int, Notice]]:
        if self.others:
            kinds = [{"kind": kind, "count": len(rows), "first_row": rows[0]} for kind, rows in self.others.items()]
            total = sum(map(len, self.others.values()))
            yield min(rows[0] for rows in self.others.values()), Notice("not-levelling", total=total, kinds=kinds)
        for kind, places in self.unused.items():
            rows = sorted({row for row, _ in places})
            names = list(dict.fromkeys(name for _, name in places))
            yield rows[0], Notice(f"input-unused.{kind}", count=len(places), rows=rows, names=names)


def read_each(texts: Sequence[Text], read: Callable[[Text], Contents]) -> Batch:
    """Return what `read` finds in all the texts. A file that it refuses gives only a notice."""
    batches = []
    for text in texts:
        try:
            contents = read(text)
        except Refusal as error:
            contents = Contents(notices=[(error.row, Notice("unreadable-file", reason=str(error)))])
        batches.append(contents.batch(text.source))
    return join_batches(batches)


def rows_of(text: Text) -> Iterator[tuple[int, str]]:
    """Yield each row that is not empty, with its number from 1."""
    for number, row in enumerate(text.utf8.decode(errors="replace").split("\n"), 1):
        if row := row.strip():
            yield number, row


def quoted(text: str) -> str:
    """Return the text in quotation marks, cut short if it is long."""
    return f'"{text[:_LONGEST_QUOTE]}…"' if len(text) > _LONGEST_QUOTE else f'"{text}"'


def number_of(text: str | None, what: str) -> float:
    """Return the number in the text. Raises BadRow, which names it as `what`."""
    text = (text or "").strip()
    if not text:
        raise BadRow(f"{what} is missing")
    if not NUMBER.fullmatch(text):
        raise BadRow(f"{what} {quoted(text)} is not a number")
    return float(text.replace("−", "-"))


def height_of(text: str | None, what: str, unit_m: float = 1.0) -> float:
    """Return a height or a height difference in metres. Raises BadRow."""
    value_m = number_of(text, what) * unit_m
    if abs(value_m) > _LARGEST_HEIGHT_M:
        raise BadRow(f"{what} {quoted(text or '')} is too large")
    return value_m


def positive_of(text: str | None, what: str) -> float:
    """Return a number above zero, in the unit of the text. Raises BadRow."""
    value = number_of(text, what)
    if value < _SMALLEST_POSITIVE:
        raise BadRow(f"{what} must be above zero")
    if value > _LARGEST_POSITIVE:
        raise BadRow(f"{what} {quoted(text or '')} is too large")
    return value


def count_of(text: str | None, what: str) -> int:
    """Return a whole number above zero. Raises BadRow."""
    value = positive_of(text, what)
    if not value.is_integer():
        raise BadRow(f"{what} {quoted(text or '')} is not a whole number")
    return int(value)


def is_blank_or_zero(text: str | None) -> bool:
    """Return whether a field gives no value."""
    text = (text or "").strip()
    return not text or (bool(NUMBER.fullmatch(text)) and number_of(text, "") == 0)


def _frame(rows: Sequence[tuple[object, ...]], types: pl.Schema, *names: str) -> pl.DataFrame:
    return pl.DataFrame([tuple(row) for row in rows], schema={name: types[name] for name in names}, orient="row")
