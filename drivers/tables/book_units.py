"""Readings that cannot be staff readings in metres: feet, millimetres, and foresights with their minus sign."""

import re
from statistics import median

import polars as pl

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.screening import LONGEST_STAFF_M
from drivers.tables.book_columns import CONSTANTS, DISTANCES, LEVELS, READINGS, SINGLE, STEPS
from drivers.tables.book_rows import BookRow
from drivers.tables.cells import Cells
from drivers.tables.header import Header
from drivers.tables.reading import Placed

# A level stands about 1.5 m above the ground, so that is about the middle reading of any book.
_MIDDLE_READING_MM, _MIDDLE_READING_FT = (600, 5000), (2.5, 20.0)
_LONGEST_USUAL_STAFF_M = 5.0
_UNLIKELY_MIDDLE_M = 3.0
_HIGHEST_GROUND_M = 9000
_OTHER_FIRSTS = (("back1_m", "fore1_m"), ("back_middle_m", "fore_middle_m"))
_FIRST_READINGS = (*SINGLE, *_OTHER_FIRSTS[0], *_OTHER_FIRSTS[1], "reading_m")


def with_units(cells: Cells, found: list[Placed]) -> Cells:
    """Return the cells in which a column without a unit has the unit that the rest of the book shows.

    Raises Refusal if the readings are too large for metres, and are not clearly millimetres.
    """
    header = cells.header
    readings = [name for name in READINGS if header.has(name)]
    units = {header.unit_of(name) for name in readings} - {None}
    if not units and "ft" in map(header.unit_of, (*LEVELS, *STEPS)):
        units = {"ft"}
    if not units and _are_millimetres(cells):
        units = {"mm"}
        found.append((header.row, Notice("unit-assumed.millimetres", titles=list(map(header.title_of, readings)))))
    if len(units) != 1 or (unit := units.pop()) in (None, "m"):
        return cells
    for name in (*READINGS, *CONSTANTS, *STEPS, *LEVELS, *DISTANCES, "chainage_m"):
        if header.has(name) and header.unit_of(name) is None and (unit == "ft" or _is_in_small_unit(cells, name)):
            cells = cells.with_unit(name, str(unit))
    return cells


def _values(cells: Cells, *names: str) -> pl.Series:
    columns = cells.rows.select(cells.number(name) for name in names)
    return pl.concat(columns.iter_columns()).drop_nulls().abs()


def _are_millimetres(cells: Cells) -> bool:
    values = _values(cells, *_FIRST_READINGS)
    if len(values) < 2 or (values > _MIDDLE_READING_FT[1]).sum() <= len(values) / 2:
        return False
    middle = values.sort()[(len(values) - 1) // 2]
    if _MIDDLE_READING_MM[0] <= middle <= _MIDDLE_READING_MM[1]:
        return True
    title = next(cells.header.title_of(name) for name in _FIRST_READINGS if cells.header.has(name))
    raise Refusal(
        f"The header gives no unit, and readings such as {middle:g} are longer than any staff in metres. "
        f"They may be centimetres or millimetres. Give the unit in the header, as in {title} (cm) or {title} (mm).",
        cells.header.row,
    )


def _is_in_small_unit(cells: Cells, name: str) -> bool:
    """Return whether a column is in the unit of the readings. Beside millimetres, heights are usually in metres."""
    if name in (*READINGS, *CONSTANTS):
        return True
    values = _values(cells, name)
    if name in STEPS:
        return bool((values % 1 == 0).all() or (values > LONGEST_STAFF_M).any())
    is_clear = values.n_unique() > 1 or bool((values > _HIGHEST_GROUND_M).any())
    return name in LEVELS and is_clear and bool((values % 1 == 0).all())


def refuse_feet(rows: list[BookRow], header: Header, found: list[Placed]) -> None:
    """Raise Refusal if the book gives no unit and its readings look like feet. If they only may be, add a notice."""
    names = [name for name in _FIRST_READINGS if header.has(name)]
    values = [abs(value) for row in rows for name in names if (value := row.cells.get(name)) is not None]
    if not values or any(map(header.unit_of, names)):
        return
    middle, title = median(values), header.title_of(names[0])
    largest = max((value for value in values if value <= _MIDDLE_READING_FT[1]), default=0.0)
    if largest > _LONGEST_USUAL_STAFF_M and _MIDDLE_READING_FT[0] < middle <= _MIDDLE_READING_FT[1] and len(values) > 2:
        raise Refusal(
            f"The header gives no unit, and readings up to {largest:g} suggest feet. "
            f"Give the unit in the header: {title} (ft), or {title} (m).",
            header.row,
        )
    if _LONGEST_USUAL_STAFF_M < largest <= LONGEST_STAFF_M or _UNLIKELY_MIDDLE_M < middle <= _LONGEST_USUAL_STAFF_M:
        found.append((header.row, Notice("unit-assumed.perhaps-feet", title=title, largest=largest)))


def remove_signs(rows: list[BookRow], cells: Cells, found: list[Placed]) -> None:
    """Change the signs of the foresights, if the book writes them with the minus with which they enter the sum.

    A negative reading is otherwise an inverted staff. On a turning point, that makes both readings negative.
    Raises Refusal if the backsights have the minus.
    """
    header = cells.header
    back, fore = next((names for names in _OTHER_FIRSTS if header.has(*names)), SINGLE)
    backs, fores = ([value for row in rows if (value := row.cells.get(name))] for name in (back, fore))
    if not fores or min(fores + backs) > 0:
        return
    minus_backs, minus_fores = (sum(value < 0 for value in values) for values in (backs, fores))
    is_signed = 2 * minus_fores > len(fores) and 2 * minus_backs < len(backs)
    # Two negative readings on one turning point are an inverted staff, so the signs are real.
    is_signed &= not any(
        "from" not in row.cells and (row.cells.get(back) or 0) < 0 and (row.cells.get(fore) or 0) < 0 for row in rows
    )
    if len(backs) > 1 and minus_backs == len(backs) and not minus_fores:
        message = "Every backsight is negative, and no foresight is. The two columns may be swapped."
        raise Refusal(f"{message} Correct the header, or remove the signs.", header.row)
    if is_signed and len(fores) == 1 and not cells.rows[back].str.starts_with("+").any():
        is_signed = _one_foresight_is_signed(rows, header, (backs[0], fores[0]), found)
    if is_signed:
        sights = [row.cells["intermediate_m"] for row in rows if row.cells.get("intermediate_m")]
        roles = ("fore", "intermediate") if 2 * sum(value < 0 for value in sights) >= len(sights) else ("fore",)
        for row in rows:
            row.cells |= {n: -row.cells[n] for n in READINGS if n.startswith(roles) and row.cells.get(n)}
        found.append((header.row, Notice("signs-assumed.foresights")))
    _find_odd_signs(rows, (back, fore), found)


def _one_foresight_is_signed(
    rows: list[BookRow], header: Header, readings_m: tuple[float, float], found: list[Placed]
) -> bool:
    """Return whether the book shows that its only foresight is signed. If it shows nothing, add a notice."""
    levels = [row.cells["height_m"] for row in rows if row.cells.get("height_m") is not None]
    if len(levels) > 1:
        return bool(abs(levels[-1] - levels[0] - sum(readings_m)) < abs(readings_m[1]))
    if header.has("fore_m") and re.search(r"[-−]\W*$|^\W*[-−]", header.title_of("fore_m")):
        return True
    row = next(row for row in rows if row.cells["fore"])
    found.append((row.row, Notice("signs-assumed.inverted")))
    return False


def _find_odd_signs(rows: list[BookRow], names: tuple[str, str], found: list[Placed]) -> None:
    """Add a notice for each turning point whose staff is inverted in only one of its two sights."""
    last: tuple[BookRow, float] | None = None
    for row in rows:
        back_m, fore_m = (row.cells.get(name) for name in names)
        is_station = "from" in row.cells
        last = (row, fore_m) if fore_m is not None and not is_station else last
        if back_m is not None and last is not None:
            is_same_point = (row.cells.get("from") or row.cells["point"] or last[0].name) == last[0].name
            if is_same_point and back_m * last[1] < 0 and last[0].cells.get("height_m") is None:
                found.append((row.row, Notice("signs-assumed.turning-point")))
            last = None
        last = (row, fore_m) if fore_m is not None and is_station else last
