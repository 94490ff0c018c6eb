"""Which legs of a failed loop or tie can contain its error."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from fieldbook.checks.circuits import Circuits

Member = int | str  # a leg, or the name of the control point at an end of a tie


@dataclass(frozen=True)
class Blame:
    """The suspects of one circuit. A member is cleared if other levelling shows that it is right."""

    circuit: int
    members: list[int]  # all its legs, in the order of walking
    legs: list[int]  # the legs that are not cleared
    control: list[str]  # the control points that are not cleared


def blame_of(circuits: Circuits, chosen: pl.Series, cleared: Collection[int] = ()) -> list[Blame]:
    """Return the suspects of each chosen circuit. The legs in `cleared` were checked by their return runs.

    A circuit that passes clears its members, if its misclosure is less than half of that of the failed circuit. If two
    failed circuits pass when they are taken together, only the members that they share are suspects.
    """
    if chosen.is_empty():
        return []
    table = circuits.table
    walks = _walks(circuits, table.filter(pl.col("misses") | pl.col("circuit").is_in(chosen.implode()))["circuit"])
    closest_mm = _closest_mm(circuits, walks)
    circuits_through: dict[Member, list[int]] = defaultdict(list)
    for circuit, walk in walks.items():
        for member in walk:
            circuits_through[member].append(circuit)
    misclosures_mm = dict(table.select("circuit", "misclosure_mm").iter_rows())
    limits_mm = dict(table.select("circuit", "judged_by_mm").iter_rows())
    blames = []
    for circuit in chosen:
        walk, half_mm = walks.get(circuit, {}), abs(misclosures_mm[circuit]) / 2
        suspects = [member for member in walk if member not in cleared and closest_mm.get(member, half_mm) >= half_mm]
        for other in sorted({other for member in suspects for other in circuits_through[member]} - {circuit}):
            if shared := [member for member in suspects if member in walks[other]]:
                sign = walk[shared[0]] * walks[other][shared[0]]  # +1 if both walk the shared members the same way
                together_mm = misclosures_mm[circuit] - sign * misclosures_mm[other]
                if abs(together_mm) < min(half_mm, max(limits_mm[circuit], limits_mm[other])):
                    suspects = shared
        members = [member for member in walk if isinstance(member, int)]
        control = [member for member in suspects if isinstance(member, str)]
        blames.append(Blame(circuit, members, [member for member in suspects if isinstance(member, int)], control))
    return blames


def _walks(circuits: Circuits, chosen: pl.Series) -> dict[int, dict[Member, float]]:
    """Return the members of each chosen circuit, with the sign by which each enters the misclosure."""
    is_chosen = pl.col("circuit").is_in(chosen.implode())
    walks: dict[int, dict[Member, float]] = defaultdict(dict)
    for circuit, leg, sign in circuits.steps.filter(is_chosen).iter_rows():
        walks[circuit][leg] = sign
    for circuit, start, end in circuits.table.filter(is_chosen).select("circuit", "start", "end").iter_rows():
        if start is not None:
            walks[circuit] |= {start: 1.0, end: -1.0}
    return walks


def _closest_mm(circuits: Circuits, walks: dict[int, dict[Member, float]]) -> dict[Member, float]:
    """Return for each member the least misclosure, in mm, of a circuit that contains it and passes."""
    passing = circuits.table.filter(~pl.col("misses")).with_columns(size_mm=pl.col("misclosure_mm").abs())
    passing = passing.drop_nulls("size_mm")
    legs = [member for walk in walks.values() for member in walk if isinstance(member, int)]
    of_legs = circuits.steps.filter(pl.col("leg").is_in(legs)).join(passing, on="circuit").select("leg", "size_mm")
    of_control = pl.concat(passing.select(pl.col(end).alias("point"), "size_mm") for end in ("start", "end"))
    return dict([*of_legs.group_by("leg").min().rows(), *of_control.drop_nulls().group_by("point").min().rows()])
