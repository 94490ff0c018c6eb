"""The ways in which a book spreads one point over several rows, or puts several points in one column."""

import re
from collections.abc import Iterator
from itertools import pairwise

from drivers.notices import Notice
from drivers.tables.book_columns import LEVELS, NUMBERS
from drivers.tables.book_rows import BookRow
from drivers.tables.reading import Placed

_AGREE_M = 0.0021
_TURNING_POINT = re.compile(r"(?i)[CTW]\.?P(?![a-z])")


def rows_with_sights(rows: list[BookRow], by_station: bool, found: list[Placed]) -> list[BookRow]:
    """Return the rows that have a sight or are damaged. Add a notice for each other row that gives nothing."""
    kept: list[BookRow] = []
    for place, row in enumerate(rows):
        above = kept[-1] if kept else None
        if row.after_break and above is not None and not by_station and _is_carried(row, above):
            found.append((row.row, Notice("skipped-row.carried")))
        elif row.sights or row.damage:
            if above is not None and not by_station and _is_typed_twice(row, above):
                row.damage = "it has the same point and the same readings as the row above"
            kept.append(row)
        elif by_station or not _gives_to_neighbour(row, above, rows[place + 1 : place + 2]):
            is_open = above is not None and not by_station and set(above.sights) != {"fore"}
            has_numbers = any(row.cells.get(name) for name in NUMBERS)
            matters = has_numbers or (row.name and (is_open or by_station))
            key = "skipped-row.no-reading" if matters else "skipped-row.only-text"
            found.append((row.row, Notice(key, name=row.name[:40])))
    return kept


def _is_typed_twice(row: BookRow, above: BookRow) -> bool:
    """Return whether a row makes a station from a turning point to itself, with a height difference."""
    is_turning_point = set(row.sights) == {"back", "fore"} and row.name == above.name and row.name not in ("", "0")
    return is_turning_point and row.sights == above.sights and row.sights["back"] != row.sights["fore"]


def _is_carried(row: BookRow, above: BookRow) -> bool:
    """Return whether the first row of a page only repeats the last. If it goes on from that row, mark it so."""
    if row.name not in ("", above.name) or not row.sights:
        return False
    if all(above.sights.get(role) == sight for role, sight in row.sights.items()) and "back" in above.sights:
        return all(row.cells.get(name) in (None, above.cells.get(name)) for name in LEVELS)
    # At a benchmark, the next page may begin the return run. A new line there loses nothing, because the name ties it.
    is_counted = row.name.isdigit() and (len(row.name) <= 2 or bool(row.cells.get("ends_page")))
    row.continues = not row.name or is_counted or bool(_TURNING_POINT.match(row.name))
    return False


def _gives_to_neighbour(row: BookRow, above: BookRow | None, below: list[BookRow]) -> bool:
    """Return whether a row without readings holds the name or the levels of the row below or above, and move them.

    An American book writes the backsight and the height of instrument in a row between two points.
    """
    given = {name: row.cells[name] for name in ("point", *LEVELS) if row.cells.get(name) is not None}
    if not given or any(row.cells.get(name) for name in NUMBERS if name not in LEVELS):
        return False
    takers = [each for each in below if set(each.sights) == {"back"}]
    if above is not None and list(given) == ["collimation_m"] and "back" in above.sights:
        takers = [above]
    for taker in takers:
        if all(taker.cells.get(name) in (None, value) for name, value in given.items()):
            taker.cells |= given
            taker.after_break |= row.after_break
            return True
    return False


def with_side_shots(rows: list[BookRow], found: list[Placed]) -> list[BookRow]:
    """Return the rows in which each set-up has one foresight. The others become intermediate sights.

    A lost backsight looks the same as a side shot. So the book must show that the level was not moved.
    """
    if not any(set(row.sights) == {"fore"} and _needs_backsight(below) for row, below in pairwise(rows)):
        return rows
    backsights = [row for row in rows if "back" in row.sights]
    has_collimation = all(row.cells.get("collimation_m") is not None for row in backsights)
    has_levels = any(_levels_agree(row, below) for row, below in pairwise(rows))
    ordered: list[BookRow] = []
    shots: list[BookRow] = []
    for setup, following in _setups(rows):
        foresights = [row for row in setup if "fore" in row.sights]
        is_numbered = len({row.cells.get("setup") for row in foresights}) == 1 and "setup" in setup[0].cells
        is_shown = has_levels and all(row.cells.get("height_m") is not None for row in foresights)
        if len(foresights) > 1 and (has_collimation or is_shown or is_numbered):
            named = [row for row in foresights if row.name and row.name == following and "back" not in setup[-1].sights]
            turning = (named or foresights)[-1]
            for row in foresights:
                if row is not turning and len(row.sights) == 1:
                    row.sights = {"intermediate": row.sights["fore"]}
                    shots.append(row)
            setup.sort(key=lambda row: row is turning)
        ordered += setup
    if shots:
        found.append((shots[0].row, Notice("side-shots", points=[row.name or f"row {row.row}" for row in shots])))
    return ordered


def _needs_backsight(row: BookRow) -> bool:
    return "fore" in row.sights or "intermediate" in row.sights


def _levels_agree(row: BookRow, below: BookRow) -> bool:
    """Return whether the levels of two rows show that both foresights were read from one set-up."""
    levels_m = (row.cells.get("height_m"), below.cells.get("height_m"))
    if set(row.sights) != {"fore"} or "fore" not in below.sights or levels_m[0] is None or levels_m[1] is None:
        return False
    rise_m = row.sights["fore"].readings_m[0] - below.sights["fore"].readings_m[0]
    return bool(abs(levels_m[1] - levels_m[0] - rise_m) < _AGREE_M)


def _setups(rows: list[BookRow]) -> Iterator[tuple[list[BookRow], str]]:
    """Yield the rows between one backsight and the next, and the point of that next backsight."""
    setup: list[BookRow] = []
    for row in rows:
        if row.damage or ("back" in row.sights and "fore" not in row.sights):
            yield from ((each, row.name) for each in (setup, [row]) if each)
            setup = []
            continue
        setup.append(row)
        if "back" in row.sights:
            yield setup, row.name
            setup = []
    if setup:
        yield setup, ""
