"""A typed level book's columns, and its rows as sights."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean, median_low
from typing import Any

import polars as pl

from drivers.limits import Refusal
from drivers.tables import sections
from drivers.tables.cells import Cells, dates, problem
from drivers.tables.header import Header, find_header

ROLES = ("back", "fore")
_WIRES = ("upper", "middle", "lower")
_SINGLE = ("back_m", "fore_m")
_DOUBLE = ("back1_m", "fore1_m", "fore2_m", "back2_m")
_THREE_WIRE = tuple(f"{role}_{wire}_m" for role in ROLES for wire in _WIRES)
_DISTANCES = ("back_distance_m", "fore_distance_m", "distance_m")
_CONSTANTS = ("constant_m", "back_constant_m", "fore_constant_m")
NUMBERS = (*_DOUBLE, *_THREE_WIRE, *_SINGLE, "intermediate_m", *_DISTANCES, *_CONSTANTS, "height_m")
TEXTS = ("from", "to", "point", "line", "order", "date")
_STADIA_CONSTANT = 100
# Two wires' spacings, or a staff's two scales and its constant, never disagree by more without a slip.
_SLIP_M = 0.005
# Of half-centimetre staffs, in the doubled figures that they carry.
_HALF_CENTIMETRE_CONSTANTS = (5.925, 6.065)
_BLANKS = r"^[-–—/]+$"


@dataclass(frozen=True)
class Sight:
    readings_m: tuple[float, ...]  # the first, and any second less the staff's constant
    distance_m: float | None


@dataclass
class BookRow:
    row: int
    cells: dict[str, Any]
    sights: dict[str, Sight] = field(default_factory=dict)  # by role, "intermediate" too
    fault: str | None = None


def header_of(head: str) -> Header | None:
    """A table with our dh_m or sums is one of sections, whatever else it holds."""
    for readings in (_DOUBLE, _THREE_WIRE, _SINGLE):
        header = find_header(head, readings, (*TEXTS, *NUMBERS, "dh_m", *sections.SUMS))
        if header and (header.has("from", "to") or header.has("point")):
            is_of_sections = header.has("from", "to") and (header.is_exact("dh_m") or header.has(*sections.SUMS))
            return None if is_of_sections else header
    return None


def reading_columns(header: Header) -> tuple[str, ...]:
    return next(
        each
        for each in (_DOUBLE, _THREE_WIRE, _SINGLE)
        if all(header.has(name) or name in header.unclear for name in each)
    )


def book_rows(cells: Cells) -> tuple[list[BookRow], list[tuple[str, str, str]]]:
    """The rows that hold anything, and what there is to say of the whole book."""
    header, readings = cells.header, reading_columns(cells.header)
    numbers = [name for name in NUMBERS if header.has(name)]
    rows = cells.rows.with_columns(pl.when(~pl.col(name).str.contains(_BLANKS)).then(name) for name in numbers)
    bad_lengths = (
        problem(cells.number(name) <= 0, name, "must be above zero") for name in numbers if name in _DISTANCES
    )
    rows = rows.with_columns(
        *map(cells.number, NUMBERS),
        fault=pl.coalesce(cells.complaint(numbers, whole_rows=False), *bad_lengths),
        date=dates(rows["date"]),
    )
    said = []
    taken = pl.sum_horizontal(
        pl.col(readings[0], readings[-1 if readings != _DOUBLE else 1], "intermediate_m").is_not_null()
    )
    if rows["distance_m"].count() and rows.select((taken > 1).any()).item():
        rows = rows.with_columns(distance_m=None)
        told = "Not used: one distance cannot be told to a row's two sights. Give back_distance_m and fore_distance_m."
        said.append(("column-unused", "warning", told))
    if readings == _DOUBLE:
        rows = _with_constants(rows, header, said)
    found = [BookRow(row["row"], row, fault=row["fault"]) for row in rows.iter_rows(named=True)]
    if readings == _SINGLE and _is_stacked(found):
        found, readings = list(_unstacked(found)), _THREE_WIRE
    for row in (each for each in found if not each.fault):
        _take_sights(row, readings)
    return [row for row in found if row.sights or row.fault], said


def _with_constants(rows: pl.DataFrame, header: Header, said: list[tuple[str, str, str]]) -> pl.DataFrame:
    """A constant holds until another is typed, and without a unit it is in that of the readings."""
    bare = [name for name in _CONSTANTS if header.has(name) and header.unit_of(name) is None]
    rows = rows.with_columns(pl.col(bare) * header.scales["back1_m"]).with_columns(pl.col("constant_m").forward_fill())
    apart_m = [m for role in ROLES for m in (rows[f"{role}2_m"] - rows[f"{role}1_m"]).drop_nulls()]
    usual_m = median_low(apart_m or [0.0])
    if header.unit_of("back1_m") is None and any(abs(usual_m - each) < 0.01 for each in _HALF_CENTIMETRE_CONSTANTS):
        raise Refusal(
            f"The two scales are {usual_m:.3f} apart, as on a half-centimetre staff, whose figures are doubled. "
            "Give the unit in the header, as in Z1 (half-m), or Z1 (m) if they are metres.",
            header.row,
        )
    if abs(usual_m) < _SLIP_M:
        usual_m = 0.0
    elif not any(rows[name].count() for name in _CONSTANTS):
        said.append(
            ("constant-assumed", "note", f"No staff constant is given. The book's usual one is {usual_m:.5f} m.")
        )
    typed_m = sorted({m for role in ROLES for m in rows[f"{role}_constant_m"].drop_nulls()})

    def of_its_staff(role: str) -> pl.Expr:
        """The two staffs change places, so of the constants typed in other rows it is the one that fits."""
        apart = pl.col(f"{role}2_m") - pl.col(f"{role}1_m")
        fitting = (pl.when((apart - m).abs() <= _SLIP_M).then(m) for m in typed_m if len(typed_m) <= 2)
        return pl.coalesce(f"{role}_constant_m", "constant_m", *fitting, usual_m)

    return rows.with_columns(map(of_its_staff, ROLES))


def _is_stacked(rows: list[BookRow]) -> bool:
    """Three rows a point, one for each wire."""
    return (
        len(rows) >= 6
        and len(rows) % 3 == 0
        and all(row.cells["back_m"] is not None and row.cells["fore_m"] is None for row in rows[:3])
    )


def _unstacked(rows: list[BookRow]) -> Iterator[BookRow]:
    for three in zip(rows[0::3], rows[1::3], rows[2::3], strict=True):
        cells = {
            name: next((row.cells[name] for row in three if row.cells[name] is not None), None)
            for name in three[0].cells
        }
        for role in ROLES:
            cells |= {f"{role}_{wire}_m": row.cells[f"{role}_m"] for wire, row in zip(_WIRES, three, strict=True)}
        if three[1].cells["intermediate_m"] is not None:
            cells["intermediate_m"] = three[1].cells["intermediate_m"]
        # Whether the book's heights come from the middle wire or from the mean is not known.
        cells["height_m"] = cells["height_m"] if cells["fore_m"] is None and cells["intermediate_m"] is None else None
        is_two_points = len({row.cells["point"] for row in three} - {None}) > 1
        fault = cells["fault"] or ("its three rows name two points" if is_two_points else None)
        yield BookRow(three[0].row, cells, fault=fault)


def _take_sights(row: BookRow, columns: tuple[str, ...]) -> None:
    cells = row.cells
    for role in ROLES:
        values = [cells[name] for name in sorted(columns, key=lambda name: "2" in name) if name.startswith(role)]
        if all(value is None for value in values):
            continue
        distance_m = cells[f"{role}_distance_m"] or cells["distance_m"]
        if len(values) == 3 and values[1] is not None and None in values:
            values = values[1:2]
        if None in values:
            row.fault = f"a reading of its {role}sight is missing"
        elif len(values) == 2:
            constant_m = cells[f"{role}_constant_m"]
            if abs(values[1] - values[0] - constant_m) > _SLIP_M + 1e-9:
                row.fault = f"the two scales of its {role}sight are {values[1] - values[0]:.5f} m apart, "
                row.fault += f"and the staff's constant is {constant_m:.5f} m"
            row.sights[role] = Sight((values[0], round(values[1] - constant_m, 10)), distance_m)
        else:
            if len(values) == 3 and abs(values[0] - 2 * values[1] + values[2]) > _SLIP_M + 1e-9:
                row.fault = f"the middle wire of its {role}sight is not midway between the other two"
            by_stadia_m = round(abs(values[0] - values[-1]) * _STADIA_CONSTANT, 6) or None
            row.sights[role] = Sight((round(fmean(values), 10),), distance_m or by_stadia_m)
    if cells["intermediate_m"] is not None:
        distance_m = None if row.sights else next((cells[name] for name in _DISTANCES if cells[name]), None)
        row.sights["intermediate"] = Sight((cells["intermediate_m"],), distance_m)
