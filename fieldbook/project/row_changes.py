"""The rows in which a table differs from its earlier version, as a table and as findings."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from drivers.table import Table
from fieldbook.model import findings
from fieldbook.pipeline.inputs import File

_ROW: dict[str, Any] = {
    "file": (pl.String, "The file."),
    "row": (pl.UInt32, "The text row in that file, from 1."),
    "from": (pl.String, "The point at which the row starts."),
    "to": (pl.String, "The point at which the row ends."),
    "dh_m": (pl.Float64, "The height of `to` minus the height of `from`."),
    "length_km": (pl.Float64, "The length in one direction."),
}
CHANGES = Table(
    {
        "change": (pl.String, "It is `added`, `corrected`, `removed`, `kept` or `levelled again`."),
        **_ROW,
        **{f"earlier_{name}": (kind, f"`{name}` in the earlier version.") for name, (kind, _) in _ROW.items()},
        "description": (pl.String, "The change in words."),
    }
)


@dataclass(frozen=True, eq=False)
class TableRow:
    """One row of a table. `source` is the id of its file, and `figures` are its other values by their columns."""

    source: int
    row: int
    sheet: str | None
    start: str
    end: str
    label: str | None
    date: datetime.date | None
    figures: dict[str, Any]

    @property
    def dh_m(self) -> float | None:
        """Return the height difference in metres, or None if the row is bad."""
        value: float | None = self.figures["dh_m"]
        return value


@dataclass(frozen=True)
class Change:
    """What became of one row. It is doubtful if the user may have meant something else."""

    kind: Literal["added", "corrected", "removed", "kept", "levelled again"]
    old: TableRow | None
    new: TableRow | None
    is_doubtful: bool = False


def reported(changes: Sequence[Change], files: Sequence[File]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the changes in the columns of CHANGES, and a warning for each doubtful one."""
    sources = {file.stored.id: number for number, file in enumerate(files) if file.stored}

    def columns(row: TableRow | None) -> tuple[object, ...]:
        if row is None:
            return (None,) * len(_ROW)
        return files[sources[row.source]].name, row.row, row.start, row.end, row.dh_m, row.figures["length_km"]

    # The user has already said that an excluded file does not count.
    shown = [
        each
        for each in changes
        if not (each.kind == "kept" and each.old and files[sources[each.old.source]].use == "excluded")
    ]
    rows = [(each.kind, *columns(each.new), *columns(each.old), _description(each)) for each in shown]
    table = pl.DataFrame(rows, schema=CHANGES.schema, orient="row")
    doubtful = table.filter(pl.Series([each.is_doubtful for each in shown], dtype=pl.Boolean)).with_columns(
        pl.coalesce("file", "earlier_file"), pl.coalesce("row", "earlier_row")
    )
    found = [
        findings.each(f"table-changed.{kind.replace(' ', '-')}", part)
        for (kind,), part in doubtful.group_by("change", maintain_order=True)
    ]
    return table, findings.gather(found)


def _description(change: Change) -> str:
    """Return a text such as "A → B: dh_m 1.209, was 1.2009"."""
    row, old = change.new or change.old, change.old
    if row is None:
        return ""
    if old is None or old is row:
        return f"{row.start} → {row.end}: dh_m {_shown(row.dh_m)}"
    now, before = ({"run": each.label, "date": each.date, **each.figures} for each in (row, old))
    parts = [] if (old.start, old.end) == (row.start, row.end) else [f"was {old.start} → {old.end}"]
    parts += [
        f"{name} {_shown(now.get(name))}, was {_shown(before.get(name))}"
        for name in now | before
        if now.get(name) != before.get(name)
    ]
    return f"{row.start} → {row.end}: {'; '.join(parts)}"


def _shown(value: object) -> str:
    return "empty" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
