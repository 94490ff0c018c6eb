"""The columns of a typed level book, and the sights in each of its rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean, median_low
from typing import Any

import polars as pl

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.tables import sections
from drivers.tables.cells import Cells, dates, problem
from drivers.tables.header import Header, find_header

ROLES = ("back", "fore")
_WIRES = ("upper", "middle", "lower")
_SINGLE = ("back_m", "fore_m")
_DOUBLE = ("back1_m", "fore1_m", "fore2_m", "back2_m")
_THREE_WIRE = tuple(f"{role}_{wire}_m" for role in ROLES for wire in _WIRES)
_KINDS_OF_BOOK = (_DOUBLE, _THREE_WIRE, _SINGLE)
_DISTANCES = ("back_distance_m", "fore_distance_m", "distance_m")
_CONSTANTS = ("constant_m", "back_constant_m", "fore_constant_m")
NUMBERS = (*_DOUBLE, *_THREE_WIRE, *_SINGLE, "intermediate_m", *_DISTANCES, *_CONSTANTS, "height_m")
TEXTS = ("from", "to", "point", "line", "order", "date")
_STADIA_CONSTANT = 100
# Only a mistake makes the two wire intervals, or the two scales of a staff, differ by more than this.
_MISTAKE_M = 0.005
# The constants of half-centimetre staffs, in the doubled figures that are printed on them.
_HALF_CENTIMETRE_CONSTANTS = (5.925, 6.065)
_BLANKS = r"^[-–—/]+$"


@dataclass(frozen=True)
class Sight:
    """One sight. It has one reading, or two on a double-scale staff. The second has the staff constant subtracted."""

    readings_m: tuple[float, ...]
    distance_m: float | None


@dataclass
class BookRow:
    """One row of a book. The keys of `sights` are "back", "fore" and "intermediate". `damage` says why it is bad."""

    row: int
    cells: dict[str, Any]
    sights: dict[str, Sight] = field(default_factory=dict)
    damage: str | None = None


def header_of(head: str) -> Header | None:
    """Return the header of a level book, or None. A table with dh_m or double-run sums is never a level book."""
    for readings in _KINDS_OF_BOOK:
        header = find_header(head, readings, (*TEXTS, *NUMBERS, "dh_m", *sections.SUMS))
        if header and (header.has("from", "to") or header.has("point")):
            is_of_sections = header.has("from", "to") and (header.is_exact("dh_m") or header.has(*sections.SUMS))
            return None if is_of_sections else header
    return None


def reading_columns(header: Header) -> tuple[str, ...]:
    """Return the names of the columns that have the backsights and the foresights."""
    return next(names for names in _KINDS_OF_BOOK if set(names) <= {*header.places, *header.unclear})


def book_rows(cells: Cells) -> tuple[list[BookRow], list[Notice]]:
    """Return the rows that have a sight or are damaged, and the notices about the whole book."""
    header, readings = cells.header, reading_columns(cells.header)
    numbers = [name for name in NUMBERS if header.has(name)]
    rows = cells.rows.with_columns(pl.when(~pl.col(name).str.contains(_BLANKS)).then(name) for name in numbers)
    negative = (problem(cells.number(name) <= 0, name, "must be above zero") for name in numbers if name in _DISTANCES)
    damage = pl.coalesce(cells.damage(numbers, whole_rows=False), *negative)
    rows, notices = rows.with_columns(*map(cells.number, NUMBERS), damage=damage, date=dates(rows["date"])), []
    foresight = "fore1_m" if readings == _DOUBLE else readings[-1]
    sight_count = pl.sum_horizontal(pl.col(readings[0], foresight, "intermediate_m").is_not_null())
    if rows["distance_m"].count() and rows.select((sight_count > 1).any()).item():
        rows = rows.with_columns(distance_m=None)
        notices.append(Notice("column-unused.one-distance"))
    if readings == _DOUBLE:
        rows = _with_constants(rows, header, notices)
    found = [BookRow(row["row"], row, damage=row["damage"]) for row in rows.iter_rows(named=True)]
    if readings == _SINGLE and _is_stacked(found):
        found, readings = list(_unstacked(found)), _THREE_WIRE
    for row in (each for each in found if not each.damage):
        _add_sights(row, readings)
    return [row for row in found if row.sights or row.damage], notices


def _with_constants(rows: pl.DataFrame, header: Header, notices: list[Notice]) -> pl.DataFrame:
    """Fill in the staff constants. One is valid until another is typed. Its default unit is that of the readings."""
    without_unit = [name for name in _CONSTANTS if header.has(name) and header.unit_of(name) is None]
    rows = rows.with_columns(pl.col(without_unit) * header.scales["back1_m"])
    apart_m = [value for role in ROLES for value in (rows[f"{role}2_m"] - rows[f"{role}1_m"]).drop_nulls()]
    usual_m = median_low(apart_m or [0.0])
    if header.unit_of("back1_m") is None and any(abs(usual_m - each) < 0.01 for each in _HALF_CENTIMETRE_CONSTANTS):
        raise Refusal(
            f"The two scales are {usual_m:.3f} apart, as on a half-centimetre staff, which has doubled figures. "
            "Give the unit in the header, as in Z1 (half-m). If the readings are in metres, write Z1 (m).",
            header.row,
        )
    if abs(usual_m) < _MISTAKE_M:
        usual_m = 0.0
    elif not any(rows[name].count() for name in _CONSTANTS):
        notices.append(Notice("constant-assumed", constant_m=usual_m))
    typed_m = sorted({value for role in ROLES for value in rows[f"{role}_constant_m"].drop_nulls()})

    def constant_of(role: str) -> pl.Expr:
        """Return the constant of this sight's staff. The two staffs change places, so use the typed one that fits."""
        apart = pl.col(f"{role}2_m") - pl.col(f"{role}1_m")
        fitting = (pl.when((apart - value).abs() <= _MISTAKE_M).then(value) for value in typed_m if len(typed_m) <= 2)
        return pl.coalesce(f"{role}_constant_m", pl.col("constant_m").forward_fill(), *fitting, usual_m)

    return rows.with_columns(map(constant_of, ROLES))


def _is_stacked(rows: list[BookRow]) -> bool:
    """Return whether the book has three rows for each point, one for each wire."""
    starts_with_backsights = all(row.cells["back_m"] is not None and row.cells["fore_m"] is None for row in rows[:3])
    return len(rows) >= 6 and len(rows) % 3 == 0 and starts_with_backsights


def _unstacked(rows: list[BookRow]) -> Iterator[BookRow]:
    """Yield one row with three wires for every three rows of the book."""
    for three in zip(rows[0::3], rows[1::3], rows[2::3], strict=True):
        cells = dict.fromkeys(three[0].cells)
        cells |= {name: value for row in reversed(three) for name, value in row.cells.items() if value is not None}
        for role in ROLES:
            cells |= {f"{role}_{wire}_m": row.cells[f"{role}_m"] for wire, row in zip(_WIRES, three, strict=True)}
        if three[1].cells["intermediate_m"] is not None:
            cells["intermediate_m"] = three[1].cells["intermediate_m"]
        # The book's heights may come from the middle wire or from the mean, so they are not compared.
        cells["height_m"] = cells["height_m"] if cells["fore_m"] is None and cells["intermediate_m"] is None else None
        is_two_points = len({row.cells["point"] for row in three} - {None}) > 1
        damage = cells["damage"] or ("its three rows name two points" if is_two_points else None)
        yield BookRow(three[0].row, cells, damage=damage)


def _add_sights(row: BookRow, columns: tuple[str, ...]) -> None:
    """Fill in the row's `sights`, and its `damage` if the readings of a sight do not agree."""
    cells = row.cells
    for role in ROLES:
        values = [cells[name] for name in columns if name.startswith(role)]
        if all(value is None for value in values):
            continue
        distance_m = cells[f"{role}_distance_m"] or cells["distance_m"]
        if len(values) == 3 and values[1] is not None and None in values:
            values = values[1:2]
        if None in values:
            row.damage = f"a reading of its {role}sight is missing"
        elif len(values) == 2:
            apart_m, constant_m = values[1] - values[0], cells[f"{role}_constant_m"]
            if abs(apart_m - constant_m) > _MISTAKE_M + 1e-9:
                row.damage = f"the two scales of its {role}sight are {apart_m:.5f} m apart, "
                row.damage += f"but the staff constant is {constant_m:.5f} m"
            row.sights[role] = Sight((values[0], round(values[1] - constant_m, 10)), distance_m)
        else:
            # (upper − middle) − (middle − lower) should be 0, and the distance is 100 × (upper − lower).
            if len(values) == 3 and abs(values[0] - 2 * values[1] + values[2]) > _MISTAKE_M + 1e-9:
                row.damage = f"the middle wire of its {role}sight is not midway between the other two"
            by_stadia_m = round(abs(values[0] - values[-1]) * _STADIA_CONSTANT, 6) or None
            row.sights[role] = Sight((round(fmean(values), 10),), distance_m or by_stadia_m)
    if cells["intermediate_m"] is not None:
        distance_m = None if row.sights else next((cells[name] for name in _DISTANCES if cells[name]), None)
        row.sights["intermediate"] = Sight((cells["intermediate_m"],), distance_m)
