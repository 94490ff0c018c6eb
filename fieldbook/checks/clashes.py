"""Names that join two places: sections that are each sound, but cannot all be true."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

import polars as pl

from drivers.columns import fixed
from fieldbook import findings
from fieldbook.checks.misclosure import loop_limit
from fieldbook.checks.rules import against

# Past the gross limit by this much, a ring of sections is no matter of accuracy.
PLAIN_MM = 100.0
_PASSES_ANY_RING_MM = 3.0
_POINTS_SHOWN = 12


@dataclass(frozen=True)
class _Place:
    """A point as first reached from the root of its part of the network."""

    height_m: float
    depth: int
    parent: str | None = None
    edge: int = -1


def find_clashes(sections: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """A finding for each ring of sections that plainly does not close, and the sections that may be to blame.

    A section that also lies in a ring that closes is not to blame, nor is a double run beside a single one.
    """
    edges = list(zip(sections["from"], sections["to"], sections["dh_m"], strict=True))
    places = _spanning_forest(edges)
    in_tree = {place.edge for place in places.values()}
    misclosures_mm = {
        edge: (places[start].height_m + dh_m - places[end].height_m) * 1000
        for edge, (start, end, dh_m) in enumerate(edges)
        if edge not in in_tree
    }
    if all(abs(misclosure_mm) <= _PASSES_ANY_RING_MM for misclosure_mm in misclosures_mm.values()):
        return findings.gather([]), sections["section"].clear()
    # A section of unknown length may be of any, so no limit holds on a ring through it.
    lengths_km = sections["length_km"].fill_null(math.inf).to_list()
    is_single = sections["rho1_mm"].is_null().to_list()
    rings = []
    for edge, misclosure_mm in misclosures_mm.items():
        points, members = _ring(places, edge, edges[edge][0], edges[edge][1])
        shown = points if len(points) <= _POINTS_SHOWN else [*points[: _POINTS_SHOWN - 2], "…", points[-1]]
        singles = [n for n in members if is_single[n]] or members
        rings.append((singles[0], " → ".join(shown), singles, abs(misclosure_mm), sum(lengths_km[n] for n in members)))
    frame = pl.DataFrame(rings, schema=["edge", "route", "members", "misclosure_mm", "length_km"], orient="row")
    frame = frame.hstack(sections.select("source", "row", "stations")[frame["edge"]]).with_columns(
        open=pl.col("misclosure_mm") > PLAIN_MM + loop_limit(None).mm()
    )
    blamed = frame.select("open", "members").explode("members").group_by("members").agg(pl.col("open").all())
    message = pl.format(
        "Going {}, the heights disagree by {} m. One of these names stands for two places, or a run holds "
        "a blunder. If one is only a turning point, say so with --turning-points.",
        "route",
        fixed(pl.col("misclosure_mm") / 1000, 3),
    )
    suspects = sections["section"].gather(blamed.filter("open")["members"])
    gross = loop_limit(None)
    wide = frame.filter(~pl.col("open"), gross.exceeded_by(pl.col("misclosure_mm")))
    warning = pl.format(
        "Going {}, the sections miss by {}. One of them holds an error.",
        "route",
        against(pl.col("misclosure_mm"), gross.mm()),
    )
    found = [
        findings.for_each(frame.filter("open"), "name-clash", "error", message),
        findings.for_each(wide, "ring-misclosure", "warning", warning),
    ]
    return findings.gather(found), suspects


def _spanning_forest(edges: list[tuple[str, str, float]]) -> dict[str, _Place]:
    neighbours: dict[str, list[tuple[str, float, int]]] = defaultdict(list)
    for edge, (start, end, dh_m) in enumerate(edges):
        neighbours[start].append((end, dh_m, edge))
        neighbours[end].append((start, -dh_m, edge))
    places: dict[str, _Place] = {}
    for root in neighbours:
        if root in places:
            continue
        places[root] = _Place(0.0, 0)
        queue = deque([root])
        while queue:
            point = queue.popleft()
            for other, dh_m, edge in neighbours[point]:
                if other not in places:
                    places[other] = _Place(places[point].height_m + dh_m, places[point].depth + 1, point, edge)
                    queue.append(other)
    return places


def _ring(places: dict[str, _Place], edge: int, start: str, end: str) -> tuple[list[str], list[int]]:
    """The points and edges of the ring that an edge closes with the tree."""
    back, onward, members = [start], [end], [edge]
    while back[-1] != onward[-1]:
        deeper = back if places[back[-1]].depth > places[onward[-1]].depth else onward
        place = places[deeper[-1]]
        members.append(place.edge)
        deeper.append(place.parent or "")
    return [start, *onward, *reversed(back[:-1])], members
