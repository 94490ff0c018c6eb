"""From the cells of a book's rows to their sights: one reading, two scales, two set-ups, or three wires."""

from collections.abc import Iterator
from statistics import fmean, median_low

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.tables.book_columns import CONSTANTS, DISTANCES, DOUBLE, ROLES, SINGLE, THREE_WIRE, WIRES
from drivers.tables.book_rows import BookRow, Sight
from drivers.tables.header import Header
from drivers.tables.reading import Placed

_STADIA_CONSTANT = 100
# Only a mistake makes the two wire intervals, or the two scales of a staff, differ by more than this.
MISTAKE_M = 0.005
# The constants of half-centimetre staffs, in the doubled figures that are printed on them.
_HALF_CENTIMETRE_CONSTANTS = (5.925, 6.065)
# A level is never raised or lowered by so much for its second set-up, and no staff has a smaller constant.
_SMALLEST_CONSTANT_M = 1.0


def with_sights(rows: list[BookRow], header: Header, readings: tuple[str, ...], found: list[Placed]) -> list[BookRow]:
    """Return the rows with their `sights`, and with `damage` where the readings of a sight do not agree."""
    if readings == DOUBLE:
        _add_constants(rows, header, found)
    if readings == SINGLE and _is_stacked(rows):
        rows, readings = list(_unstacked(rows)), THREE_WIRE
    columns = {role: [name for name in readings if name.startswith(role)] for role in ROLES}
    for row in rows:
        if not row.damage:
            _add_sights(row, columns)
    return rows


def _add_constants(rows: list[BookRow], header: Header, found: list[Placed]) -> None:
    """Fill in the staff constants. One is valid until another is typed. A book with two set-ups a station gets none."""
    apart_m = {(row.row, role): _apart_m(row, role) for row in rows for role in ROLES}
    known_m = [value for value in apart_m.values() if value is not None]
    usual_m = median_low(known_m or [0.0])
    if header.unit_of("back1_m") is None and any(abs(usual_m - each) < 0.01 for each in _HALF_CENTIMETRE_CONSTANTS):
        raise Refusal(
            f"The two scales are {usual_m:.3f} apart, as on a half-centimetre staff, which has doubled figures. "
            "Give the unit in the header, as in Z1 (half-m). If the readings are in metres, write Z1 (m).",
            header.row,
        )
    is_typed = any(row.cells.get(name) is not None for row in rows for name in CONSTANTS)
    # A second set-up changes both sights of a station. A slip of the pen changes one.
    moved = {role for (_, role), value in apart_m.items() if abs(value or 0) > MISTAKE_M}
    if not is_typed and abs(usual_m) < _SMALLEST_CONSTANT_M and len(moved) == 2:
        return
    if abs(usual_m) < MISTAKE_M:
        usual_m = 0.0
    elif not is_typed:
        found.append((header.row, Notice("constant-assumed", constant_m=usual_m)))
    typed_m = sorted({value for row in rows for name in CONSTANTS[1:] if (value := row.cells.get(name)) is not None})
    common_m = None
    for row in rows:
        common_m = common_m if row.cells.get("constant_m") is None else row.cells["constant_m"]
        for role in ROLES:
            # The two staffs change places, so use the typed constant that fits.
            own_m = apart_m[row.row, role] or 0.0
            fitting = [value for value in typed_m if abs(own_m - value) <= MISTAKE_M] if len(typed_m) <= 2 else []
            choices = (row.cells.get(f"{role}_constant_m"), common_m, *fitting, usual_m)
            row.cells[f"{role}_constant_m"] = next(value for value in choices if value is not None)


def _apart_m(row: BookRow, role: str) -> float | None:
    first_m, second_m = row.cells[f"{role}1_m"], row.cells[f"{role}2_m"]
    return None if first_m is None or second_m is None else float(second_m - first_m)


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
            cells |= {f"{role}_{wire}_m": row.cells[f"{role}_m"] for wire, row in zip(WIRES, three, strict=True)}
        cells |= {role: any(row.cells[role] for row in three) for role in (*ROLES, "intermediate")}
        if three[1].cells.get("intermediate_m") is not None:
            cells["intermediate_m"] = three[1].cells["intermediate_m"]
        if cells["fore"] or cells["intermediate"]:
            # The book's heights may come from the middle wire or from the mean, so they are compared more loosely.
            cells["loose_height_m"], cells["height_m"] = cells.get("height_m"), None
        is_two_points = len({row.cells["point"] for row in three} - {None}) > 1
        damages = (*(row.damage for row in three), "its three rows name two points" if is_two_points else None)
        yield BookRow(three[0].row, cells, damage=next(filter(None, damages), None), after_break=three[0].after_break)


def _add_sights(row: BookRow, columns: dict[str, list[str]]) -> None:
    cells = row.cells
    for role in ROLES:
        if not cells[role]:
            continue
        values = [cells.get(name) for name in columns[role]]
        distance_m = cells.get(f"{role}_distance_m")
        if len(values) == 3 and values[1] is not None and None in values:
            values = values[1:2]
        numbers = [value for value in values if value is not None]
        if len(numbers) < len(values):
            row.damage = f"a reading of its {role}sight is missing"
        elif len(numbers) == 1:
            row.sights[role] = Sight((numbers[0],), distance_m)
        elif len(numbers) == 2:
            _add_two_readings(row, role, numbers)
        else:
            # (upper − middle) − (middle − lower) should be 0, and the distance is 100 × (upper − lower).
            upper_m, middle_m, lower_m = numbers
            if abs(upper_m - 2 * middle_m + lower_m) > MISTAKE_M + 1e-9:
                row.damage = f"the middle wire of its {role}sight is not midway between the other two"
            mean_m, cells[f"{role}_stadia_m"] = round(fmean(numbers), 10), abs(upper_m - lower_m) * _STADIA_CONSTANT
            row.sights[role] = Sight((mean_m,), distance_m, abs(mean_m - middle_m))
    if cells["intermediate"]:
        distance_m = None if row.sights else next((cells[name] for name in DISTANCES[:2] if cells.get(name)), None)
        row.sights["intermediate"] = Sight((cells["intermediate_m"],), distance_m)


def _add_two_readings(row: BookRow, role: str, readings_m: list[float]) -> None:
    (first_m, second_m), constant_m = readings_m, row.cells.get(f"{role}_constant_m")
    if constant_m is not None and abs(second_m - first_m - constant_m) > MISTAKE_M + 1e-9:
        row.damage = f"the two scales of its {role}sight are {second_m - first_m:.5f} m apart, "
        row.damage += f"but the staff constant is {constant_m:.5f} m"
    second_m = round(second_m - (constant_m or 0.0), 10)
    spread_m = 0.0 if constant_m is None else abs(second_m - first_m) / 2
    row.sights[role] = Sight((first_m, second_m), row.cells.get(f"{role}_distance_m"), spread_m)
