"""What one copy of a line says beside the readings of its stations: its names, its sights and its typed heights."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS

Row = dict[str, Any]
SAME_READING_M = 6e-6
_GSI8_WIDTH = 8
# One format may store a height to the millimetre, and another more finely.
_COARSEST_HEIGHT_M = 0.001


class Entry(NamedTuple):
    """A name or a typed height, and where it is written."""

    value: Any
    source: int
    row: int


@dataclass(frozen=True, eq=False)
class Contents:
    """One copy of a line. A *position* is the number of stations from its start to a point."""

    line: Row  # of LINES
    stations: list[Row]
    sights: list[Row]
    names: list[Entry]  # for each position
    heights: dict[int, Entry]  # by position, in metres
    resolution_m: float

    def same_height(self, other: "Contents", position: int) -> bool:
        """Return whether two copies have the same typed height at a position, as far as their digits show."""
        digit_m = min(max(self.resolution_m, other.resolution_m), _COARSEST_HEIGHT_M)
        return bool(abs(self.heights[position].value - other.heights[position].value) <= 0.51 * digit_m)


def contents_of(measured: Measured, lines: Collection[int]) -> dict[int, Contents]:
    """Return the contents of these lines, by their numbers."""

    def by_line(table: pl.DataFrame) -> dict[int, list[Row]]:
        rows: dict[int, list[Row]] = {line: [] for line in lines}
        for row in table.filter(pl.col("line").is_in(list(lines))).iter_rows(named=True):
            rows[row["line"]].append(row)
        return rows

    columns = ("line", "setup", "row", "fore1_row", "from", "to", "dh_m", "resolution_m")
    stations = by_line(measured.stations.select(*columns, *(f"{cell}_m" for cell in CELLS)))
    sights, nominals = by_line(measured.sights), by_line(measured.nominals)
    return {n: _contents(line, stations[n], sights[n], nominals[n]) for n, (line,) in by_line(measured.lines).items()}


def _contents(line: Row, stations: list[Row], sights: list[Row], nominals: list[Row]) -> Contents:
    source = line["source"]
    names = [Entry(line["from"] or line["start_point"] or "", source, line["row"])]
    # The name of a damaged station may be a guess.
    names += [
        Entry("" if each["dh_m"] is None else each["to"], source, each["fore1_row"] or each["row"]) for each in stations
    ]
    heights = {each["number"]: Entry(each["nominal_height_m"], source, each["row"]) for each in nominals}
    if line["start_height_m"] is not None:
        heights[0] = Entry(line["start_height_m"], source, line["row"])
    resolution_m = next((each["resolution_m"] for each in (*stations, *sights) if each["resolution_m"]), 1e-5)
    return Contents(line, stations, sights, names, heights, resolution_m)


def signatures_of(measured: Measured, lines: pl.Series) -> dict[int, tuple[Any, ...]]:
    """Return for each of these lines a value that is equal only for lines with the same contents."""
    is_meant = pl.col("line").is_in(lines.implode())

    def digest(table: pl.DataFrame, *columns: str | pl.Expr) -> dict[int, int]:
        rows = table.lazy().filter(is_meant).select("line", digest=pl.struct(*columns).hash() // 2**24)
        return dict(rows.group_by("line").agg(pl.col("digest").sum()).collect().iter_rows())

    place = pl.int_range(pl.len()).over("line").alias("place")
    digests = [
        digest(measured.stations, "number", "to"),
        digest(measured.sights, place, "back_number", "is_lone", "point", pl.col("reading_m", "back1_m").round(5)),
        digest(measured.nominals, "number", pl.col("nominal_height_m").round(5)),
        digest(measured.lines, pl.coalesce("from", "start_point"), pl.col("start_height_m").round(5)),
    ]
    return {line: tuple(each.get(line) for each in digests) for line in lines}


def is_same_name(one: str, other: str) -> bool:
    """Return whether two names are equal, or one is the other as GSI-8 writes it.

    That is eight characters, in which a zero at the front cannot be told from an empty place.
    """
    short, long = sorted((one, other), key=len)
    if short == long or not short:
        return short == long
    return short in (long[:_GSI8_WIDTH], long[-_GSI8_WIDTH:], long[-_GSI8_WIDTH:].lstrip("0"), long.lstrip("0"))


def names_agree(one: str | None, other: str | None) -> bool:
    """Return whether two copies can mean the same point. An empty name agrees with any other."""
    return not one or not other or is_same_name(one, other)


def is_same_reading(one_m: float | None, other_m: float | None) -> bool:
    """Return whether two staff readings are equal, or both are missing."""
    return one_m == other_m if one_m is None or other_m is None else abs(one_m - other_m) <= SAME_READING_M


def sight_difference(one: Row, other: Row) -> str | None:
    """Return in what two copies of a sight differ: "reading", "name", "setup" or "backsight". None if they agree."""
    if not is_same_reading(one["reading_m"], other["reading_m"]):
        return "reading"
    if not names_agree(one["point"], other["point"]):
        return "name"
    if one["back_number"] != other["back_number"]:
        return "setup"
    # The backsight of a station is compared with the station.
    is_lone = one["is_lone"] or other["is_lone"]
    return "backsight" if is_lone and not is_same_reading(one["back1_m"], other["back1_m"]) else None


def paired_sights(known: Sequence[Sequence[Row]], sights: Sequence[Row]) -> dict[int, int]:
    """Return for each of the sights that is a copy of a known sight the place of that one. It may differ from it.

    Each known sight is given in all its versions. Equal sights are paired first. Then come those that differ only in
    the reading, only in the name, or only in the set-up.
    """

    def has_name(one: Row, other: Row) -> bool:
        return is_same_name(one["point"] or "", other["point"] or "")

    def has_reading(one: Row, other: Row) -> bool:
        return is_same_reading(one["reading_m"], other["reading_m"])

    def has_distance(one: Row, other: Row) -> bool:
        return not (one["distance_m"] and other["distance_m"]) or abs(one["distance_m"] - other["distance_m"]) < 0.006

    def setup_of(sight: Row) -> object:
        return sight["back_number"]

    def reading_of(sight: Row) -> object:
        return round(sight["reading_m"] or 0, 5)

    rounds: list[tuple[Callable[[Row], object], Callable[[Row, Row], bool]]] = [
        (reading_of, lambda one, other: has_name(one, other) and not sight_difference(one, other)),
        (setup_of, lambda one, other: not sight_difference(one, other)),
        (setup_of, lambda one, other: has_name(one, other) and has_reading(one, other)),
        (setup_of, lambda one, other: has_name(one, other) and _is_same_setup(one, other)),
        (setup_of, lambda one, other: has_reading(one, other) and has_distance(one, other)),
        (reading_of, lambda one, other: bool(one["point"]) and has_name(one, other)),
    ]
    pairs: dict[int, int] = {}
    free = dict(enumerate(known))
    for key_of, is_copy in rounds:
        if len(pairs) == len(sights) or not free:
            break
        waiting: dict[object, list[tuple[int, Row]]] = {}
        for place, versions in free.items():
            for version in versions:
                waiting.setdefault(key_of(version), []).append((place, version))
        for number, sight in enumerate(sights):
            others = () if number in pairs else waiting.get(key_of(sight), ())
            found = next((place for place, other in others if place in free and is_copy(sight, other)), None)
            if found is not None:
                pairs[number] = found
                del free[found]
    return pairs


def _is_same_setup(one: Row, other: Row) -> bool:
    """Return whether two sights after one point were read from one set-up. The level may have been set up again."""
    return not (one["is_lone"] or other["is_lone"]) or is_same_reading(one["back1_m"], other["back1_m"])


def contradicts(copy: Contents, other: Contents) -> bool:
    """Return whether a copy contradicts the other in a reading, a name, a sight or a typed height."""
    # The station at which a line was left may have been measured again.
    count = len(copy.stations) - (1 < len(copy.stations) < len(other.stations))
    readings = ((one, two) for one, two in zip(copy.stations[:count], other.stations, strict=False))
    names = zip(copy.names, other.names, strict=False)
    sights = paired_sights([[sight] for sight in other.sights], copy.sights)
    return (
        any(not is_same_reading(one[name], two[name]) for one, two in readings for name in ("back1_m", "fore1_m"))
        or any(not names_agree(one.value, two.value) for one, two in names)
        or any(not copy.same_height(other, position) for position in copy.heights.keys() & other.heights.keys())
        or any(sight_difference(copy.sights[own], other.sights[place]) for own, place in sights.items())
    )
