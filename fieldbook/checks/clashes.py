"""Names that join two places: sections that are each sound, but cannot all be true."""

from collections import defaultdict

import polars as pl

from drivers.columns import fixed
from fieldbook import findings
from fieldbook.checks.misclosure import loop_limit
from fieldbook.checks.rules import against

# Past the gross limit by this much, a ring of sections is no matter of accuracy.
PLAIN_MM = 100.0
_PASSES_ANY_RING_MM = 3.0
_POINTS_SHOWN = 12


def find_clashes(sections: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """A finding for each ring of sections that plainly does not close, and the sections that may be to blame.

    A section that also lies in a ring that closes is not to blame, nor is a double run beside a single one.
    """
    if _plainly_closes(sections):
        return findings.gather([]), sections["section"].clear()
    frame = _shortest_rings(sections).with_columns(
        open=(pl.col("misclosure_mm") > PLAIN_MM + loop_limit(None).mm()).fill_null(False)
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


def _plainly_closes(sections: pl.DataFrame) -> bool:
    """Heights carried any way agree. Most days' work ends here, and need not wait for SciPy to load."""
    neighbours: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for start, end, dh_m in sections.select("from", "to", "dh_m").iter_rows():
        neighbours[start].append((end, dh_m))
        neighbours[end].append((start, -dh_m))
    heights_m: dict[str, float] = {}
    for root in neighbours:
        queue = [] if root in heights_m else [root]
        heights_m.setdefault(root, 0.0)
        for point in queue:
            for other, dh_m in neighbours[point]:
                if other not in heights_m:
                    heights_m[other] = heights_m[point] + dh_m
                    queue.append(other)
                elif abs(heights_m[point] + dh_m - heights_m[other]) * 1000 > _PASSES_ANY_RING_MM:
                    return False
    return True


def _shortest_rings(sections: pl.DataFrame) -> pl.DataFrame:
    """Each ring's route and misclosure, with the `members` to blame and the place of the first of them."""
    from fieldbook.reduce.routes import graph_of, numbered, search_lengths_km, walked
    from fieldbook.solver.cycles import shortest_loops

    names, sections = numbered(sections.with_row_index("edge"))
    routes = shortest_loops(graph_of(names, sections), search_lengths_km(sections))[0]
    is_single = pl.col("rho1_mm").is_null()
    rings = walked(sections, routes, members=pl.col("edge").filter(is_single | ~is_single.any()).sort())
    # No limit holds on a ring of unknown length.
    rings = rings.drop_nulls("length_km").with_columns(
        pl.col("misclosure_mm").abs(), route=findings.some_names(pl.col("points"), " → ", _POINTS_SHOWN)
    )
    return rings.hstack(sections.select("source", "row")[rings["members"].list.first()])
