"""Finding and judging circuits: the loops of a network, and the ties between its control points.

Every command judges them here, so all commands give the same verdict.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fieldbook.checks.misclosure import SLACK, loop_limit
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import CIRCUITS, STEPS

IS_TIE = pl.col("start").is_not_null()
_CONTROL_SIGMAS = 2  # the standard deviations that are allowed for given heights and trigonometric sections
_GROSS_AT_ANY_LENGTH_MM = 1000.0
_FEW_LEGS = 20_000
_ROUGH_TABLE_FACTOR = 10  # the gross limit is widened by this for a table in which most loops are over it
_FEWEST_ROUGH_LOOPS = 3


@dataclass(frozen=True, eq=False)
class Circuits:
    """The shortest independent loops, and the shortest ties that join the control points."""

    table: pl.DataFrame  # CIRCUITS
    steps: pl.DataFrame  # STEPS
    is_shortest: bool = True  # False if the search was cut short
    is_rough: bool = False  # most loops of a table are over the gross limit, so no single row can be blamed

    def row(self, circuit: int) -> dict[str, Any]:
        """Return the row of the table for one circuit."""
        return self.table.row(by_predicate=pl.col("circuit") == circuit, named=True)

    def joined(self, other: "Circuits") -> "Circuits":
        """Return both sets as one, with the other's circuits numbered after these."""
        table, steps = (each.with_columns(pl.col("circuit") + self.table.height) for each in (other.table, other.steps))
        return Circuits(pl.concat([self.table, table]), pl.concat([self.steps, steps]), self.is_shortest, self.is_rough)


def circuits_of(legs: pl.DataFrame, control: pl.DataFrame, spec: Spec | None, with_loops: bool = True) -> Circuits:
    """Return the circuits of these legs, each with its verdict. Datum points get no ties."""
    held = control.filter(pl.col("role") != "datum")
    if held.height > 1:
        held = held.filter(pl.col("point").is_in(pl.concat([legs["from"], legs["to"]]).implode()))
    with_loops = with_loops and _may_have_loops(legs)
    if not with_loops and held.height < 2:
        return Circuits(CIRCUITS.empty(), STEPS.empty())
    # These imports are slow, and open lines do not need them.
    from fieldbook.reduce.routes import graph_of, search_lengths_km, with_point_numbers
    from fieldbook.solver.cycles import shortest_loops, shortest_ties

    names, edges = with_point_numbers(legs)
    graph, lengths_km = graph_of(names, edges), search_lengths_km(legs)
    held = held.join(names.to_frame().with_row_index("node"), on="point", maintain_order="left")
    loops, is_shortest = shortest_loops(graph, lengths_km) if with_loops else (None, True)
    ties = shortest_ties(graph, lengths_km, held["node"].to_numpy().astype(np.int64)) if held.height > 1 else None
    first_tie = loops.count if loops else 0
    steps = pl.concat(
        pl.DataFrame({"circuit": routes.route + first, "edge": routes.edge, "sign": routes.sign})
        for routes, first in ((loops, 0), (ties, first_tie))
        if routes
    ).cast({"circuit": pl.UInt32, "edge": pl.UInt32})
    walked = steps.join(edges.with_row_index("edge"), on="edge", maintain_order="left")
    table = judged(_with_given_heights(_summed(walked), held, first_tie), spec)
    is_rough = spec is None and _is_rough(table, walked)
    if is_rough:
        table = judged(table, spec, widening=pl.when("finished").then(_ROUGH_TABLE_FACTOR).otherwise(1))
    return Circuits(CIRCUITS.select(table), STEPS.select(walked), is_shortest, is_rough)


def judged(circuits: pl.DataFrame, spec: Spec | None, widening: pl.Expr | int = 1) -> pl.DataFrame:
    """Return the circuits with their limits in mm and their status.

    The limit is widening·√(limit on levelling² + (2·allowance)²). If the spec's limit lacks its input, a misclosure
    over the gross limit still fails.
    """
    limit, gross, size_mm = loop_limit(spec), loop_limit(None), pl.col("misclosure_mm").abs()

    def widened(limit_mm: pl.Expr) -> pl.Expr:
        return widening * (limit_mm**2 + (_CONTROL_SIGMAS * pl.col("allowance_mm")) ** 2).sqrt()

    circuits = circuits.with_columns(
        limit_mm=widened(limit.mm()), judged_by_mm=widened(pl.coalesce(limit.mm(), gross.mm(), _GROSS_AT_ANY_LENGTH_MM))
    ).with_columns(misses=(size_mm - SLACK > pl.col("judged_by_mm")).fill_null(False))
    status = (
        pl.when(pl.col("misses") & (not spec or "loop_mm" not in spec.advisory))
        .then(pl.lit("failed"))
        .when(size_mm.is_null() | (pl.col("limit_mm").is_null() & limit.exceeded_by(size_mm).is_null()))
        .then(pl.lit("incomplete"))
        .otherwise(pl.lit("clean"))
    )
    return circuits.with_columns(status=status)


def _may_have_loops(legs: pl.DataFrame) -> bool:
    """Return False if the legs certainly form no loop. A small network is tested by union-find."""
    if legs.height > _FEW_LEGS:
        return True
    parents: dict[object, object] = {}

    def root_of(node: object) -> object:
        while (parent := parents.get(node, node)) != node:
            parents[node] = node = parents.get(parent, parent)
        return node

    for start, end in legs.select("from", "to").iter_rows():
        if (one := root_of(start)) == (other := root_of(end)):
            return True
        parents[other] = one
    return False


def _summed(walked: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each circuit, with the sums over its legs, the node that it `left` and the one it `reached`."""
    onward = pl.col("sign") > 0
    walked = walked.with_columns(
        pl.col("circuit").set_sorted(),
        left=pl.when(onward).then("start").otherwise("end"),
        reached=pl.when(onward).then("end").otherwise("start"),
        misclosure_mm=pl.col("dh_m") * pl.col("sign") * 1000,
        variance=pl.col("allowance_mm") ** 2,
    )
    return walked.group_by("circuit", maintain_order=True).agg(
        pl.col("left").first(),
        pl.col("reached").last(),
        pl.col("misclosure_mm", "variance").sum(),
        *(pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum()) for name in ("length_km", "stations")),
        pl.col("at_revisit").any(),
        pl.col("finished").all(),
    )


def _with_given_heights(circuits: pl.DataFrame, control: pl.DataFrame, first_tie: int) -> pl.DataFrame:
    """Return the circuits with the given height difference subtracted from each tie, and with its variance added."""
    control = control.with_columns(
        pl.col("node").cast(pl.Int64), variance=pl.when(role="weighted").then(pl.col("sigma_mm") ** 2).otherwise(0.0)
    )
    for node, end, sign in (("left", "start", 1), ("reached", "end", -1)):
        given = control.select(pl.col("node").alias(node), pl.col("point").alias(end), "height_m", own="variance")
        circuits = circuits.with_columns(pl.when(pl.col("circuit") >= first_tie).then(node))
        circuits = (
            circuits.join(given, on=node, how="left", maintain_order="left")
            .with_columns(
                pl.col("misclosure_mm") + sign * 1000 * pl.col("height_m").fill_null(0),
                pl.col("variance") + pl.col("own").fill_null(0),
            )
            .drop("height_m", "own")
        )
    return circuits.with_columns(allowance_mm=pl.col("variance").sqrt())


def _is_rough(circuits: pl.DataFrame, steps: pl.DataFrame) -> bool:
    """Return whether most loops of a table of observations are over their limit, with no row common to them all."""
    typed = circuits.filter("finished")
    over = typed.filter("misses")["circuit"]
    if len(over) < _FEWEST_ROUGH_LOOPS or 2 * len(over) <= typed.height:
        return False
    return steps.filter(pl.col("circuit").is_in(over.implode()))["leg"].unique_counts().max() != len(over)
