"""Which legs of a failed loop or tie can hold its error."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from fieldbook.checks.circuits import Circuits

# A leg, or the name of the control point at the end of a tie.
Member = int | str


@dataclass(frozen=True)
class Blame:
    circuit: int
    members: list[int]  # all its legs, in the order of walking
    legs: list[int]  # those that nothing clears
    control: list[str]  # the control points that nothing clears


def blame_of(circuits: Circuits, chosen: pl.Series, cleared: Collection[int] = ()) -> list[Blame]:
    """Return the suspects of each chosen circuit. The legs in `cleared` were checked by their return runs.

    A circuit that passes clears its legs, if it misses by less than half as much as the failed one. Two failed
    circuits that pass when they are taken together clear all but the legs that they share.
    """
    if chosen.is_empty():
        return []
    table = circuits.table
    walks = _walks(circuits, table.filter(pl.col("misses") | pl.col("circuit").is_in(chosen.implode()))["circuit"])
    closest_mm = _closest_mm(circuits, walks)
    through: dict[Member, list[int]] = defaultdict(list)
    for circuit, walk in walks.items():
        for member in walk:
            through[member].append(circuit)
    misclosures_mm, limits_mm = table["misclosure_mm"].to_list(), table["judged_by_mm"].to_list()
    blames = []
    for circuit in chosen:
        walk, half_mm = walks.get(circuit, {}), abs(misclosures_mm[circuit]) / 2
        suspects = [each for each in walk if each not in cleared and closest_mm.get(each, half_mm) >= half_mm]
        for other in sorted({other for each in suspects for other in through[each]} - {circuit}):
            shared = [each for each in suspects if each in walks[other]]
            if shared:
                together_mm = (
                    misclosures_mm[circuit] - walk[shared[0]] * walks[other][shared[0]] * misclosures_mm[other]
                )
                if abs(together_mm) < min(half_mm, max(limits_mm[circuit], limits_mm[other])):
                    suspects = shared
        members = [each for each in walk if isinstance(each, int)]
        control = [each for each in suspects if isinstance(each, str)]
        blames.append(Blame(circuit, members, [each for each in suspects if isinstance(each, int)], control))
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
    """Return for these members the least misclosure of a circuit that holds them and passes."""
    passing = circuits.table.filter(~pl.col("misses")).with_columns(size_mm=pl.col("misclosure_mm").abs())
    passing = passing.drop_nulls("size_mm")
    legs = [member for walk in walks.values() for member in walk if isinstance(member, int)]
    of_legs = circuits.steps.filter(pl.col("leg").is_in(legs)).join(passing, on="circuit").select("leg", "size_mm")
    of_control = pl.concat(passing.select(pl.col(end).alias("point"), "size_mm") for end in ("start", "end"))
    return dict([*of_legs.group_by("leg").min().rows(), *of_control.drop_nulls().group_by("point").min().rows()])
