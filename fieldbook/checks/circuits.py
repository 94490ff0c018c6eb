"""The loops of a network and the ties between its control points, held to the spec. Every command judges them here."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.checks.misclosure import SLACK, loop_limit
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import CIRCUITS, STEPS

IS_TIE = pl.col("start").is_not_null()
# Beside the limit on levelling, so many standard deviations are allowed to given heights and trigonometric sections.
_CONTROL_SIGMAS = 2
_GROSS_AT_ANY_LENGTH_MM = 1000.0
_FEW_LEGS = 20_000
# Without a spec, a table whose loops are all wide may be up to so many times rougher than levelling.
_ROUGHEST_TABLE = 10
_FEWEST_ROUGH_LOOPS = 3


@dataclass(frozen=True)
class Circuits:
    """The shortest independent loops, and the shortest ties that join the control points."""

    table: pl.DataFrame
    steps: pl.DataFrame
    is_shortest: bool = True
    is_rough: bool = False  # most loops of a table are past the gross limit, so that none stands out

    def joined(self, other: "Circuits") -> "Circuits":
        """Return both sets as one, with the other's circuits numbered after these."""
        table, steps = (each.with_columns(pl.col("circuit") + self.table.height) for each in (other.table, other.steps))
        return Circuits(pl.concat([self.table, table]), pl.concat([self.steps, steps]), self.is_shortest, self.is_rough)


def circuits_of(legs: pl.DataFrame, control: pl.DataFrame, spec: Spec | None, with_loops: bool = True) -> Circuits:
    """Find and judge the circuits of these legs. Datum points are not tied."""
    held = control.filter(pl.col("role") != "datum")
    if held.height > 1:
        held = held.filter(pl.col("point").is_in(pl.concat([legs["from"], legs["to"]]).implode()))
    with_loops = with_loops and _may_have_loops(legs)
    if not with_loops and held.height < 2:
        return Circuits(CIRCUITS.empty(), STEPS.empty())
    # Open lines need none of this, and a large graph loads SciPy.
    from fieldbook.reduce.routes import graph_of, numbered, search_lengths_km
    from fieldbook.solver.cycles import shortest_loops, shortest_ties

    names, edges = numbered(legs.select("from", "to"))
    graph, lengths_km = graph_of(names, edges), search_lengths_km(legs)
    held = held.join(names.to_frame().with_row_index("node"), on="point", maintain_order="left")
    loops, is_shortest = shortest_loops(graph, lengths_km) if with_loops else (None, True)
    ties = shortest_ties(graph, lengths_km, held["node"].to_numpy().astype(np.int64)) if held.height > 1 else None
    first_tie = loops.count if loops else 0
    steps = pl.concat(
        pl.DataFrame({"circuit": routes.route + first, "place": routes.edge, "sign": routes.sign})
        for routes, first in ((loops, 0), (ties, first_tie))
        if routes
    ).cast({"circuit": pl.UInt32})
    walked = steps.hstack(
        legs.select("leg", "dh_m", "length_km", "stations", "at_revisit", "finished", "allowance_mm").hstack(
            edges.select("start", "end")
        )[steps["place"]]
    )
    table = _with_given_heights(_summed(walked), held, first_tie)
    table = judged(table, spec)
    is_rough = spec is None and _is_rough(table, walked)
    if is_rough:
        table = judged(table, spec, widening=pl.when("finished").then(_ROUGHEST_TABLE).otherwise(1))
    return Circuits(CIRCUITS.select(table), STEPS.select(walked), is_shortest, is_rough)


def judged(circuits: pl.DataFrame, spec: Spec | None, widening: pl.Expr | int = 1) -> pl.DataFrame:
    """Add the limit and the status. Where a spec's limit lacks its input, a gross error is an error still."""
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
    if legs.height > _FEW_LEGS:
        return True
    leaders: dict[object, object] = {}

    def leader(node: object) -> object:
        while (above := leaders.get(node, node)) != node:
            leaders[node] = node = leaders.get(above, above)
        return node

    for start, end in legs.select("from", "to").iter_rows():
        if (one := leader(start)) == (other := leader(end)):
            return True
        leaders[other] = one
    return False


def _summed(walked: pl.DataFrame) -> pl.DataFrame:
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
    """Take the given difference off each tie."""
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
    """Whether most loops of finished observations miss, and no single row can be the cause."""
    typed = circuits.filter("finished")
    wide = typed.filter("misses")["circuit"]
    if len(wide) < _FEWEST_ROUGH_LOOPS or 2 * len(wide) <= typed.height:
        return False
    return steps.filter(pl.col("circuit").is_in(wide.implode()))["leg"].unique_counts().max() != len(wide)
