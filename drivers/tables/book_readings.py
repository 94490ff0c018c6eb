"""Books with one reading in each row. A column says which sight the reading is."""

from collections.abc import Iterator
from statistics import fmean

from drivers.tables.book_columns import DISTANCES, LEVELS, ROLES, STEPS, role_of
from drivers.tables.book_rows import BookRow, Sight
from drivers.tables.book_sights import MISTAKE_M


def place_readings(rows: list[BookRow]) -> None:
    """Move each row's reading into the column of its sight, as in the usual book."""
    for row in rows:
        word, reading_m = row.cells["sight"], row.cells["reading_m"]
        role = role_of(word) if word else None
        row.cells |= {"back_m": None, "fore_m": None}
        if role and reading_m is not None:
            row.cells |= {role: True, f"{role}_m": reading_m}
        elif role and not row.label:
            row.damage = row.damage or "its reading is empty"
        elif reading_m is not None and not row.label:
            row.damage = f'its sight "{word or ""}" is not a backsight, a foresight or an intermediate sight'


def joined_readings(rows: list[BookRow]) -> list[BookRow]:
    """Return one row for each sight, with its one or two readings. In each set-up, the backsight comes first."""
    numbers = {(row.cells["sight"] or " ")[-1] for row in rows}
    # In BS1 and BS2, the figure counts either the readings of a staff or the set-ups.
    counts_readings = "2" in numbers and "3" not in numbers
    return [row for setup in _setups(rows, counts_readings) for row in _in_order(setup)]


def _setups(rows: list[BookRow], counts_readings: bool) -> Iterator[list[BookRow]]:
    setup: list[BookRow] = []
    first: dict[str, BookRow] = {}
    number = None
    for row in rows:
        role = next((role for role in ROLES if role in row.sights), None)
        own_number = row.cells.get("setup") or number
        earlier = first.get(role or "")
        is_second = earlier is not None and earlier.second_row is None and earlier.name == row.name
        if is_second and not row.name and own_number is None:
            is_second = counts_readings and row.cells["sight"].endswith("2")
        is_next = earlier is not None and not is_second and (role == "back" or earlier.second_row is not None)
        if own_number != number or is_next or row.damage:
            yield setup
            setup, first, earlier, number = [], {}, None, own_number
        if role and earlier is not None and is_second:
            _add_second(earlier, row, role)
        else:
            setup.append(row)
            first |= {role: row} if role else {}
        if role:
            setup[0].cells["letters"] = setup[0].cells.get("letters", "") + role[0].upper()
    yield setup


def _add_second(first: BookRow, second: BookRow, role: str) -> None:
    readings_m = (first.sights[role].readings_m[0], second.sights[role].readings_m[0])
    apart_m = abs(readings_m[1] - readings_m[0])
    # A larger difference is a second set-up, or a slip that the station difference shows.
    is_one_setup = apart_m <= MISTAKE_M
    for name in (*DISTANCES, *LEVELS, *STEPS):
        if values := [row.cells[name] for row in (first, second) if row.cells.get(name) is not None]:
            first.cells[name] = fmean(values) if is_one_setup or name != "collimation_m" else values[0]
    first.sights[role] = Sight(readings_m, first.cells.get(f"{role}_distance_m"), apart_m / 2 if is_one_setup else 0.0)
    first.second_row = second.row


def _in_order(setup: list[BookRow]) -> list[BookRow]:
    letters = setup[0].cells.get("letters", "") if setup else ""
    for row in setup:
        if "fore" in row.sights and len(letters) == 2 * len(row.sights["fore"].readings_m):
            row.cells["order"] = row.cells.get("order") or letters
    return sorted(setup, key=lambda row: 0 if row.damage else 1 if "back" in row.sights else 2 + ("fore" in row.sights))
