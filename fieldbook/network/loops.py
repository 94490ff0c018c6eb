"""What `loops` returns. The columns named here are public; add to them, but never rename or remove one."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fieldbook.checks.circuits import IS_TIE, Circuits, circuits_of
from fieldbook.checks.network import named_points
from fieldbook.checks.rules import against
from fieldbook.model import findings
from fieldbook.network.accuracy import NetworkAccuracy, network_accuracy
from fieldbook.network.outcome import NetworkResult
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.routes import search_lengths_km
from fieldbook.solver.cycles import ALWAYS_SHORTEST_JUNCTIONS

_COLUMNS = ("points", "length_km", "stations", "misclosure_mm", "limit_mm", "status", "sources")


@dataclass(frozen=True, repr=False)
class LoopsResult(NetworkResult):
    """A network's loops. Each table is a Polars frame; docs/python.md lists the columns."""

    def __repr__(self) -> str:
        return f"<LoopsResult: {self.loops.height} loops, {self.ties.height} ties>"

    @property
    def is_shortest(self) -> bool:
        """False if the network was too large to prove that no shorter set of loops exists."""
        return self._circuits.is_shortest

    @cached_property
    def loops(self) -> pl.DataFrame:
        """Shortest first. The misclosure is the sum of the height differences along `points`."""
        return self.loop_routes.select(_COLUMNS)

    @cached_property
    def ties(self) -> pl.DataFrame:
        """Between control points: the levelled difference less the given one."""
        return self.tie_routes.select(_COLUMNS)

    @property
    def parts(self) -> pl.DataFrame:
        return self.network.parts

    @cached_property
    def accuracy(self) -> NetworkAccuracy:
        # A loop that sights close holds little levelling, and would not tell the error of a kilometre.
        return network_accuracy(self.loop_routes.filter(~pl.col("has_sights")), self.network)

    @cached_property
    def found(self) -> pl.DataFrame:
        route = findings.some_names(pl.col("points"), " → ")
        unjudged = pl.format(
            "{} misses by {} mm, which cannot be judged without its length.", route, pl.col("misclosure_mm").round(2)
        )
        apart = pl.format("Not joined to the rest of the network: {}.", findings.some_names(pl.col("points")))
        largest = pl.int_range(pl.len()) == pl.col("points").list.len().arg_max()
        found = [
            *self._untold_misses(route),
            findings.placed_each(self.parts.filter(~largest), "disconnected", "warning", apart),
            findings.placed_each(self._walks.filter(status="incomplete"), "no-length", "warning", unjudged),
            self.network.remarks(weighed=False),
            self.checked.found_beside_network,
        ]
        if not self.is_shortest:
            message = (
                f"The network has over {ALWAYS_SHORTEST_JUNCTIONS:,} junctions, and the search was cut short. The "
                "loops are independent and complete, but the longest of them may have shorter equivalents."
            )
            found.append(findings.placed("long-loops", "note", message))
        return findings.in_order(pl.concat(found))

    def _untold_misses(self, route: pl.Expr) -> list[pl.DataFrame]:
        """The check tells each miss, but for those of failed sections, and those that it calls a clash of names."""
        missing = self._walks.filter("misses")
        if missing.is_empty():
            return []
        misses, key = self.checked.verdicts.misses, pl.col("misclosure_mm").abs().round(6)
        clashes, others = (
            key.is_in(misses.filter((pl.col("code") == "name-clash") == which).select(key).to_series().implode())
            for which in (True, False)
        )
        missing = missing.filter(clashes if self._circuits is self.checked.verdicts.circuits else ~others)
        severity: findings.Severity = "error" if "failed" in missing["status"] else "warning"
        sizes = against(pl.col("misclosure_mm"), pl.col("judged_by_mm"))
        loop = pl.format("The loop {} misses by {}.", route, sizes)
        tie = pl.format("The tie from {} to {} misses the control by {}.", "start", "end", sizes)
        return [
            findings.placed_each(missing.filter(~IS_TIE), "loop-misclosure", severity, loop),
            findings.placed_each(missing.filter(IS_TIE), "tie-misclosure", severity, tie),
        ]

    @cached_property
    def _circuits(self) -> Circuits:
        """Those that gave the verdicts, unless --include lets in sections that have a fault of their own."""
        network, verdicts = self.network, self.checked.verdicts
        if verdicts.sections["is_sound"].gather(network.sections["section"]).all():
            return verdicts.circuits
        return circuits_of(network.legs, network.request.control, self.checked.inputs.settings.spec)

    @property
    def loop_routes(self) -> pl.DataFrame:
        return (
            named_points(self._walks.filter(~IS_TIE), is_loop=True) if self._has_setups else self._walks.filter(~IS_TIE)
        )

    @property
    def tie_routes(self) -> pl.DataFrame:
        return named_points(self._walks.filter(IS_TIE), is_loop=False)

    @property
    def _has_setups(self) -> bool:
        return not self._walks["is_uncut"].all()

    @cached_property
    def _walks(self) -> pl.DataFrame:
        """The circuits, shortest first, each with its points and with where its legs are read."""
        circuits, legs = self._circuits, self.checked.verdicts.legs
        legs = legs.select(
            *("from", "to", "row", "section", "kind", "run", "share_by_stations"),
            self.checked.files["file"].gather(legs["source"]),
            search_km=search_lengths_km(legs),
        )
        onward = pl.col("sign") > 0
        steps = circuits.steps.hstack(legs[circuits.steps["leg"]]).with_columns(
            left=pl.when(onward).then("from").otherwise("to"),
            reached=pl.when(onward).then("to").otherwise("from"),
            source=pl.format("{}:{}", "file", "row"),
            is_uncut=IS_WHOLE,
            has_sights=pl.col("kind") == "sight",
        )
        walks = steps.group_by("circuit", maintain_order=True).agg(
            pl.col("left", "file", "row").first(),
            "reached",
            pl.col("search_km").sum(),
            pl.col("is_uncut").all(),
            pl.col("has_sights").any(),
            sources="source",
            members="section",
            signs="sign",
            runs="run",
            shares="share_by_stations",
        )
        return (
            circuits.table.hstack(walks.drop("circuit"))
            .with_columns(pl.col("stations").ceil().cast(pl.Int64), points=pl.concat_list("left", "reached"))
            .sort("search_km", maintain_order=True)
        )
