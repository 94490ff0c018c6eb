"""What `loops` returns. The columns named here are public; add to them, but never rename or remove one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook import findings
from fieldbook.checks.misclosure import SLACK, loop_limit
from fieldbook.checks.rules import against
from fieldbook.network.accuracy import NetworkAccuracy, network_accuracy
from fieldbook.network.outcome import NetworkResult
from fieldbook.reduce.routes import at_ends, search_lengths_km, tie_misclosures, walked
from fieldbook.solver.cycles import ALWAYS_SHORTEST_JUNCTIONS, Routes, shortest_loops, shortest_ties
from fieldbook.solver.graph import Floats

_COLUMNS = ("points", "length_km", "stations", "misclosure_mm", "limit_mm", "status", "sources")
# Beside the limit on levelling, so many standard deviations are allowed to given heights and trigonometric sections.
_CONTROL_SIGMAS = 2
_GROSS_AT_ANY_LENGTH_MM = 1000.0


@dataclass(frozen=True, repr=False)
class LoopsResult(NetworkResult):
    """A network's loops. Each table is a Polars frame; docs/python.md lists the columns."""

    def __repr__(self) -> str:
        return f"<LoopsResult: {self.loops.height} loops, {self.ties.height} ties>"

    @property
    def is_shortest(self) -> bool:
        """False if the network was too large to prove that no shorter set of loops exists."""
        return self._basis[1]

    @cached_property
    def loops(self) -> pl.DataFrame:
        """Shortest first. The misclosure is the sum of the height differences along `points`."""
        return self._loops.select(_COLUMNS)

    @cached_property
    def ties(self) -> pl.DataFrame:
        """Between control points: the levelled difference less the given one."""
        return self._ties.select(_COLUMNS)

    @property
    def parts(self) -> pl.DataFrame:
        return self._network.parts

    @cached_property
    def accuracy(self) -> NetworkAccuracy:
        return network_accuracy(self._loops, self._network)

    @cached_property
    def findings(self) -> pl.DataFrame:
        spec = self.checked._inputs.rules.spec
        severity: findings.Severity = "warning" if spec and "loop_mm" in spec.advisory else "error"
        sizes = against(pl.col("misclosure_mm"), pl.col("judged_by_mm"))
        route = findings.some_names(pl.col("points"), " → ")
        advice = "'fieldbook adjust' looks for the cause."
        loop = pl.format(f"The loop {{}} misses by {{}}. {advice}", route, sizes)
        ends = pl.col("points").list
        tie = pl.format(
            f"The tie from {{}} to {{}} misses the control by {{}}. {advice}", ends.first(), ends.last(), sizes
        )
        unjudged = pl.format(
            "{} misses by {} mm, which cannot be judged without its length.", route, pl.col("misclosure_mm").round(2)
        )
        apart = pl.format("Not joined to the rest of the network: {}.", findings.some_names(pl.col("points")))
        largest = pl.int_range(pl.len()) == ends.len().arg_max()
        found = [
            findings.placed_each(self._loops.filter("misses"), "loop-misclosure", severity, loop),
            findings.placed_each(self._ties.filter("misses"), "tie-misclosure", severity, tie),
            findings.placed_each(self.parts.filter(~largest), "disconnected", "warning", apart),
            *(
                findings.placed_each(routes.filter(status="incomplete"), "no-length", "warning", unjudged)
                for routes in (self._loops, self._ties)
            ),
            self._network.remarks(weighed=False),
            self.checked._findings_beside_network,
        ]
        if not self.is_shortest:
            message = (
                f"The network has over {ALWAYS_SHORTEST_JUNCTIONS:,} junctions, and the search was cut short. The "
                "loops are independent and complete, but the longest of them may have shorter equivalents."
            )
            found.append(findings.placed("long-loops", "note", message))
        return findings.in_order(pl.concat(found))

    @cached_property
    def _lengths_km(self) -> Floats:
        return search_lengths_km(self._network.sections)

    @cached_property
    def _basis(self) -> tuple[Routes, bool]:
        return shortest_loops(self._network.graph, self._lengths_km)

    @cached_property
    def _loops(self) -> pl.DataFrame:
        return self._judged(self._walked(self._basis[0]))

    @cached_property
    def _ties(self) -> pl.DataFrame:
        control = self._network.control.filter(pl.col("role") != "datum")
        nodes = control["node"].to_numpy().astype(np.int64)
        ties = self._walked(
            shortest_ties(self._network.graph, self._lengths_km, nodes if len(nodes) > 1 else nodes[:0])
        )
        sigmas = control.select(pl.when(role="weighted").then("sigma_mm").otherwise(0.0)).to_series()
        start_mm, end_mm = at_ends(ties, control["point"], sigmas)
        widened = (pl.col("given_sigma_mm") ** 2 + start_mm**2 + end_mm**2).sqrt()
        return self._judged(tie_misclosures(ties, control).with_columns(widened))

    def _walked(self, routes: Routes) -> pl.DataFrame:
        sections = self._network.sections.with_columns(source=pl.format("{}:{}", "file", "row"))
        return walked(
            sections,
            routes,
            file=pl.col("file").first(),
            row=pl.col("row").first(),
            sources=pl.col("source"),
            members=pl.col("section"),
            signs=pl.col("sign"),
            given_sigma_mm=(pl.col("sigma_mm").filter(pl.col("corrections") == "trigonometric") ** 2).sum().sqrt(),
        )

    def _judged(self, routes: pl.DataFrame) -> pl.DataFrame:
        """Where a spec's limit lacks its input, a gross error is an error still."""
        spec = self.checked._inputs.rules.spec
        limit, gross, size_mm = loop_limit(spec), loop_limit(None), pl.col("misclosure_mm").abs()

        def widened(limit_mm: pl.Expr) -> pl.Expr:
            return (limit_mm**2 + (_CONTROL_SIGMAS * pl.col("given_sigma_mm")) ** 2).sqrt()

        routes = routes.with_columns(
            limit_mm=widened(limit.mm()),
            judged_by_mm=widened(pl.coalesce(limit.mm(), gross.mm(), _GROSS_AT_ANY_LENGTH_MM)),
        )
        routes = routes.with_columns(misses=(size_mm - SLACK > pl.col("judged_by_mm")).fill_null(False))
        status = (
            pl.when(pl.col("misses") & (not spec or "loop_mm" not in spec.advisory))
            .then(pl.lit("failed"))
            .when(pl.col("limit_mm").is_null() & limit.exceeded_by(size_mm).is_null())
            .then(pl.lit("incomplete"))
            .otherwise(pl.lit("clean"))
        )
        return routes.with_columns(status=status)
