"""What one column of distances means: the length of each sight, the length of each station, or chainages."""

from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from drivers.notices import Notice
from drivers.tables.book_columns import ROLES
from drivers.tables.book_rows import BookRow
from drivers.tables.header import Header
from drivers.tables.reading import Placed

_SHARED = ("distance_m", "distance1_m", "distance2_m")
# Fewer distances may grow from row to row by chance.
_FEWEST_GROWING = 4


def add_distances(rows: list[BookRow], header: Header, found: list[Placed]) -> None:
    """Give each sight its distance. If only the length of a station is known, its foresight's row gets `length_m`."""
    titles = [header.title_of(name) for name in _SHARED if header.has(name)]
    for row in rows if header.has("distance1_m") or header.has("distance2_m") else ():
        values = [row.cells[name] for name in _SHARED[1:] if row.cells.get(name)]
        row.cells["distance_m"] = fmean(values) if values else None
    filled = [row for row in rows if row.cells.get("distance_m") is not None and not row.damage] if titles else []
    if filled and _are_chainages(filled) and not header.has("chainage_m"):
        _add_chainages(rows, "distance_m", titles, header.row, found)
    elif filled:
        _add_shared(rows, filled, titles, header.row, found)
    if header.has("chainage_m") and any(row.cells["chainage_m"] is not None for row in rows):
        _add_chainages(rows, "chainage_m", [header.title_of("chainage_m")], header.row, found)
    for row in rows:
        for role in ROLES:
            if row.cells.get(f"{role}_stadia_m") and role in row.sights and row.sights[role].distance_m is None:
                row.sights[role] = replace(row.sights[role], distance_m=round(row.cells[f"{role}_stadia_m"], 6))


def _are_chainages(filled: list[BookRow]) -> bool:
    values = [row.cells["distance_m"] for row in filled]
    if values[0] == 0 and len(values) > 1:
        return any(values) and all(later >= earlier or later == 0 for earlier, later in pairwise(values))
    grow = len(values) >= _FEWEST_GROWING and all(later > earlier for earlier, later in pairwise(values))
    return grow and any(len(row.sights) > 1 and "from" not in row.cells for row in filled)


def _has_own_distances(rows: list[BookRow]) -> bool:
    own = ("length_m", "back_stadia_m", "fore_stadia_m")
    has_sights = (row.sights[role].distance_m for row in rows for role in ROLES if role in row.sights)
    return any(has_sights) or any(row.cells.get(name) for row in rows for name in own)


def _add_shared(rows: list[BookRow], filled: list[BookRow], titles: list[str], at: int, found: list[Placed]) -> None:
    measured = [row for row in filled if row.cells["distance_m"]]
    lines = [row for row in measured if "from" not in row.cells or "intermediate" not in row.sights]
    if lines and all("fore" in row.sights for row in lines) and not _has_own_distances(rows):
        for row in lines:
            row.cells["length_m"] = row.cells.pop("distance_m")
        filled = [row for row in measured if "length_m" not in row.cells]
        found.append((at, Notice("station-lengths", titles=titles)))
    elif any(len(row.sights) > 1 for row in rows) and any("intermediate" not in row.sights for row in filled):
        found.append((at, Notice("column-unused.one-distance", titles=titles)))
        return
    for row in filled:
        if not row.cells["distance_m"]:
            row.damage = 'distance_m is "0", which must be above zero'
        for role, sight in row.sights.items():
            row.sights[role] = replace(sight, distance_m=sight.distance_m or row.cells["distance_m"])


def _add_chainages(rows: list[BookRow], name: str, titles: list[str], at: int, found: list[Placed]) -> None:
    """Take the length of each station from the chainages of its two points, if every station has them."""
    lengths_m: list[tuple[BookRow, float | None]] = []
    back_m = None
    for row in rows:
        own_m = row.cells.get(name)
        if "fore" in row.sights:
            lengths_m.append((row, None if own_m is None or back_m is None else abs(own_m - back_m)))
            back_m = own_m
        elif "back" in row.sights and (own_m is not None or row.name):
            back_m = back_m if own_m is None and lengths_m and lengths_m[-1][0].name == row.name else own_m
    if _has_own_distances(rows) or not lengths_m or not all(length_m for _, length_m in lengths_m):
        found.append((at, Notice("column-unused.chainage", titles=titles)))
        return
    for row, length_m in lengths_m:
        row.cells["length_m"] = length_m
    found.append((at, Notice("station-lengths.chainage", titles=titles)))
