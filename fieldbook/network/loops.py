"""What `loops` returns. Its tables are public: add columns to them, but never rename or remove one."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import polars as pl

from drivers.table import Table
from fieldbook.checks.circuits import IS_TIE, Circuits, circuits_of
from fieldbook.checks.network import named_points
from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.network import LOOPS, PARTS, ROUTES, TIES
from fieldbook.network.accuracy import NetworkAccuracy, network_accuracy
from fieldbook.network.network import with_file
from fieldbook.network.result import NetworkResult
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.routes import search_lengths_km
from fieldbook.solver.cycles import ALWAYS_SHORTEST_JUNCTIONS


@dataclass(frozen=True, repr=False)
class LoopsResult(NetworkResult):
    """A network's loops and ties. Each table is a Polars frame, and `TABLES` declares its columns."""

    TABLES: ClassVar[dict[str, Table]] = {"loops": LOOPS, "ties": TIES, "parts": PARTS}

    def __repr__(self) -> str:
        return f"<LoopsResult: {self.loops.height} loops, {self.ties.height} ties>"

    @property
    def is_shortest(self) -> bool:
        """Return whether no shorter set of loops exists. It is False if the search stopped early."""
        return self._circuits.is_shortest

    @cached_property
    def loops(self) -> pl.DataFrame:
        """Return one row for each independent loop, the shortest first."""
        return LOOPS.select(self.loop_routes)

    @cached_property
    def ties(self) -> pl.DataFrame:
        """Return one row for each tie between two control points, the shortest first."""
        return TIES.select(self.tie_routes)

    @property
    def parts(self) -> pl.DataFrame:
        """Return one row for each connected part of the network."""
        return self.network.parts

    @cached_property
    def accuracy(self) -> NetworkAccuracy:
        """Return the errors per kilometre. A loop that a sight closes has too little levelling, and is left out."""
        return network_accuracy(self.loop_routes.filter(~pl.col("has_sights")), self.network)

    @property
    def loop_routes(self) -> pl.DataFrame:
        """Return the loops with their legs, in the columns of ROUTES."""
        loops = self._routes.filter(~IS_TIE)
        return loops if self._routes["is_uncut"].all() else named_points(loops, is_loop=True)

    @property
    def tie_routes(self) -> pl.DataFrame:
        """Return the ties with their legs, in the columns of ROUTES."""
        return named_points(self._routes.filter(IS_TIE), is_loop=False)

    @cached_property
    def found(self) -> pl.DataFrame:
        """Return the findings on the loops and those of the check, as data."""
        is_largest = pl.int_range(pl.len()) == pl.col("points").list.len().arg_max()
        found = [
            *self._unreported_misclosures(),
            findings.each("disconnected", self.parts.filter(~is_largest)),
            findings.each("no-length.listed", self._routes.filter(status="incomplete")),
            self.network.findings_on_inputs(weighed=False),
            self.checked.found_beside_network,
        ]
        if not self.is_shortest:
            found.append(findings.one("long-loops", junctions=ALWAYS_SHORTEST_JUNCTIONS))
        return findings.in_order(findings.gather(found))

    def _unreported_misclosures(self) -> list[pl.DataFrame]:
        """The check reports each misclosure, except those of failed sections and those that it calls a name clash."""
        verdicts, size = self.checked.verdicts, pl.col("misclosure_mm").abs().round(6)
        is_clash, missing = pl.col("code") == "name-clash", self._routes.filter("misses")
        if self._circuits is verdicts.circuits:
            missing = missing.filter(size.is_in(verdicts.misses.filter(is_clash).select(size).to_series().implode()))
        else:
            missing = missing.filter(~size.is_in(verdicts.misses.filter(~is_clash).select(size).to_series().implode()))
        severity: findings.Severity = "error" if "failed" in missing["status"] else "warning"
        return [
            findings.each("loop-misclosure.listed", missing.filter(~IS_TIE), severity),
            findings.each("tie-misclosure.listed", missing.filter(IS_TIE), severity),
        ]

    @cached_property
    def _circuits(self) -> Circuits:
        """Return the circuits of the check, unless --include lets in sections that have a fault of their own."""
        network, verdicts = self.network, self.checked.verdicts
        if look_up(verdicts.sections, "is_sound", section=network.sections["section"]).all():
            return verdicts.circuits
        return circuits_of(network.legs, network.request.control, self.checked.inputs.settings.spec)

    @cached_property
    def _routes(self) -> pl.DataFrame:
        """Return all loops and ties as ROUTES, the shortest first. Their points still include the set-ups."""
        circuits, legs = self._circuits, with_file(self.checked.verdicts.legs, self.checked)
        columns = ("leg", "from", "to", "file", "row", "section", "kind", "run", "share_by_stations")
        legs = legs.select(*columns, search_km=search_lengths_km(legs))
        is_forward = pl.col("sign") > 0
        steps = circuits.steps.with_columns(rows_with(legs, leg=circuits.steps["leg"])).with_columns(
            left=pl.when(is_forward).then("from").otherwise("to"),
            reached=pl.when(is_forward).then("to").otherwise("from"),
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
        routes = circuits.table.with_columns(rows_with(walks, circuit=circuits.table["circuit"]))
        routes = routes.with_columns(pl.col("stations").ceil(), points=pl.concat_list("left", "reached"))
        return ROUTES.select(routes.sort("search_km", maintain_order=True))
