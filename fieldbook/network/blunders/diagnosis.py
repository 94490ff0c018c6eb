"""From a misfit to its likely cause: the suspects of data snooping, and failed runs held against the rest."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.checks.misclosure import loop_limit
from fieldbook.model import findings
from fieldbook.model.findings import Severity
from fieldbook.network.blunders.cases import SUSPECTS, Case
from fieldbook.network.blunders.failed_runs import FailedRuns
from fieldbook.network.blunders.mistakes import Misfit, NameSearch, likeliest
from fieldbook.network.blunders.remedies import Remedies, Remedy
from fieldbook.network.datum import Model
from fieldbook.network.height_systems import Field
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.sections import IS_USED
from fieldbook.solver.graph import Floats, Indices
from fieldbook.solver.snooping import MOST_BLUNDERS, Blunder, Snooped, critical_value, snoop

# Each trial of a name walks the whole network once. This bounds the points walked for one blunder.
_POINTS_WALKED = 5_000_000
_CAUSES_TOLD = 3
_PLACING_OF_A_STAFF_M = 0.0015


@dataclass(frozen=True)
class Diagnosis:
    model: Model
    gravity_field: Field | None

    @cached_property
    def snooped(self) -> Snooped:
        weighting = self.model.network.weighting
        return snoop(self.model.solution, weighting.prior / 1000, weighting.is_stated)

    @cached_property
    def suspects(self) -> pl.DataFrame:
        groups = (case.suspects(group, self._remedies) for group, case in enumerate(self._cases, 1))
        return pl.concat([SUSPECTS.to_frame(), *groups])

    @cached_property
    def findings(self) -> pl.DataFrame:
        found = [
            findings.placed_each(case.places.head(1), "suspect", case.severity, case.message) for case in self._cases
        ]
        if self.snooped.cut_short:
            message = f"The search stopped at {MOST_BLUNDERS} suspects. Mend those and adjust again."
            found.append(findings.placed("suspect", "warning", message))
        return pl.concat([findings.NONE, *found, self._failed_runs.notes])

    @cached_property
    def _cases(self) -> list[Case]:
        blunders = filter(self._is_worth_telling, self.snooped.blunders)
        cases = [self._one_of(each) if each.split is None else self._one_name_twice(each) for each in blunders]
        return cases + self._failed_runs.cases

    @cached_property
    def _failed_runs(self) -> FailedRuns:
        heights_m, sigma0_m = self._heights_without(self._errors_m), self.snooped.pooled_sigma0
        return FailedRuns(self.model, self.gravity_field, heights_m, sigma0_m, self._names, self._remedies)

    @cached_property
    def _remedies(self) -> Remedies:
        return Remedies(self.model.network)

    @cached_property
    def _names(self) -> NameSearch:
        return NameSearch(self.model.network)

    @cached_property
    def _runs(self) -> pl.DataFrame:
        return self.model.network.checked.verdicts.runs.filter(IS_USED).sort("rank")

    @cached_property
    def _edges(self) -> pl.DataFrame:
        """The solution's edges, as places where a blunder may lie."""
        network = self.model.network
        own = network.sections.select("section", "enters", "runs_used", first="from", last="to")
        legs = network.legs.join(own, on="section", how="left", maintain_order="left")
        is_sight = pl.col("kind") == "sight"
        # A part of a run is told as its section, and a sight by its point.
        sections = legs.with_columns(
            pl.when(is_sight).then("to").otherwise("first").alias("from"),
            to=pl.when(is_sight).then("to").otherwise("last"),
            kind=pl.when(is_sight).then("kind").otherwise(pl.lit("section")),
            is_whole=IS_WHOLE,
            adjusted=pl.col("enters").fill_null(True),
            is_one_figure=(pl.col("runs_used") == 1).fill_null(True),
        )
        control = self.model.tied.select(
            "file", "row", pl.col("point").alias("from"), to="point", kind=pl.lit("control"), adjusted=True
        )
        return pl.concat([sections, control.with_columns(is_whole=False)], how="diagonal")

    @cached_property
    def _errors_m(self) -> Floats:
        """For each edge, the error found in it. A blunder that may lie in several is put in the first."""
        errors_m = np.zeros(len(self.model.solution.observed))
        for blunder in self.snooped.blunders:
            edges, sizes_m = self._members(blunder)
            taken = slice(1 if blunder.split is None else None)
            errors_m[edges[taken]] += sizes_m[taken]
        return errors_m

    def _heights_without(self, errors_m: Floats) -> Floats:
        solution = self.model.solution
        return (solution.values - solution.respond(solution.graph.inflow(errors_m / solution.edge_cofactors)))[:-1]

    def _members(self, blunder: Blunder) -> tuple[Indices, Floats]:
        """The edges, and the error of each. At a junction that is two places, they are those that touch it."""
        chains = self.model.solution.chains
        steps = [np.arange(chains.bounds[chain], chains.bounds[chain + 1]) for chain in blunder.chains]
        if blunder.split is not None:
            leaves = chains.graph.start[blunder.chains] == blunder.split
            steps = [own[:1] if first else own[-1:] for own, first in zip(steps, leaves, strict=True)]
        signs = np.repeat(blunder.signs, [len(own) for own in steps]) * chains.sign[np.concatenate(steps)]
        return chains.edge[np.concatenate(steps)], signs * blunder.size

    def _is_worth_telling(self, blunder: Blunder) -> bool:
        """A staff that is set on a mark again may stand a little differently, however well the rest agrees."""
        return abs(blunder.size) > _PLACING_OF_A_STAFF_M or not self._places(blunder)["at_revisit"].any()

    def _within_m(self, cofactor: float) -> float:
        return critical_value(1) * self.snooped.pooled_sigma0 * math.sqrt(cofactor)

    def _places(self, blunder: Blunder) -> pl.DataFrame:
        edges, sizes_m = self._members(blunder)
        sigma_mm = 1000 * (self.snooped.sigma0 or self.snooped.pooled_sigma0) * math.sqrt(blunder.cofactor)
        return self._edges[edges].with_columns(
            edge=edges, size_mm=sizes_m * 1000, sigma_mm=sigma_mm, cofactor=self.model.solution.edge_cofactors[edges]
        )

    def _one_of(self, blunder: Blunder) -> Case:
        places = self._places(blunder)
        held_in, held_m = places["edge"][0], places["size_mm"][0] / 1000
        # A single run is likelier to hide a blunder than two that agree, and a long one than a short one.
        order = (
            pl.col("kind") == "control",
            ~pl.col("is_whole"),
            ~pl.col("is_one_figure"),
            -pl.col("cofactor"),
            "edge",
        )
        severity = self._severity(blunder, places)
        places = places.sort(order).unique(["kind", "file", "row", "from", "to"], keep="first", maintain_order=True)
        sections, within_m = places.filter("is_whole"), self._within_m(blunder.cofactor)
        columns = ("start", "end", "dh_m", pl.col("size_mm") / 1000, pl.lit(within_m), "is_one_figure")
        misfits = [Misfit(*row) for row in sections.select(columns).iter_rows()]
        trials = []
        for misfit, edge in zip(
            misfits[: max(3, _POINTS_WALKED // len(self._errors_m))], sections["edge"], strict=False
        ):
            errors_m = self._errors_m.copy()
            errors_m[held_in] -= held_m
            errors_m[edge] += misfit.size_m
            trials.append((misfit, self._heights_without(errors_m)))
        remedies = {
            n: self._remedies.of(mistake, self._runs.filter(section=sections["section"][n]), misfits[n].size_m)
            for n, mistake in likeliest(misfits, trials, self._names).items()
        }
        # To leave out the wrong one of several would hide the blunder and keep it.
        if places.height > 1:
            remedies = {
                n: replace(each, edits=()) if each.cause.startswith("whole") else each for n, each in remedies.items()
            }
        if places.height == 1 and places["kind"][0] == "sight":
            remedies[0] = self._remedies.sight(places.row(0, named=True))
        for n in (places["kind"] == "control").arg_true():
            words = (
                f"It may have moved by {-places['size_mm'][n]:+.1f} mm, or its height is mistyped. "
                "If so, take it out of the control."
            )
            remedies[n] = Remedy("moved-control", words)
        first = [*remedies, *(n for n in range(places.height) if n not in remedies)]
        places, remedies = places[first], dict(enumerate(remedies.values()))
        return Case(places, remedies, severity, self._words(places, remedies))

    def _words(self, places: pl.DataFrame, remedies: dict[int, Remedy]) -> str:
        named = places.select(
            pl.when(kind="control")
            .then(pl.format("The control point {}", "from"))
            .when(kind="sight")
            .then(pl.format("The sight on {} in row {}", "to", "row"))
            .otherwise(findings.ENDS)
        ).to_series()
        first = places.row(0, named=True)
        text = f"{named[0]} is off the rest of the network by {first['size_mm']:+.1f} ± {first['sigma_mm']:.1f} mm."
        if places.height > 1:
            others = ", ".join(named[1:5]).replace("The control", "the control").replace(
                "The sight", "the sight"
            ) + " and others" * (places.height > 5)
            text += f" The loops cannot tell it from {others}: any one of these {places.height} may hold the error."
        causes = {remedy.cause for remedy in remedies.values()}
        if causes & {"whole-metre", "whole-decimetre"}:
            remedies = {n: remedy for n, remedy in remedies.items() if n == 0 or not remedy.cause.startswith("whole")}
        for n, remedy in list(remedies.items())[:_CAUSES_TOLD]:
            text += f" {remedy.words}" if n == 0 else f" Or else {named[n].replace('The ', 'the ')}: {remedy.words}"
        if not causes - {"moved-control"} and "section" in places["kind"]:
            text += " If the control is sound, level" if causes else " No usual mistake explains it. Level"
            text += " it again, or a line that closes a shorter loop."
        return text

    def _one_name_twice(self, blunder: Blunder) -> Case:
        network, places = self.model.network, self._places(blunder)
        node = int(self.model.solution.chains.junctions[blunder.split or 0])
        if node == len(network.names):
            told = ", ".join(places["from"])
            message = f"The control points {told} are together {abs(blunder.size) * 1000:.1f} mm off the others."
            moved = dict.fromkeys(range(places.height), Remedy("moved-control", ""))
            return Case(places, moved, self._severity(blunder, places), f"{message} Are they on another datum?")
        if not places.filter(pl.col("kind") != "control")["is_whole"].all():
            return self._one_of(replace(blunder, chains=blunder.chains[:1], signs=blunder.signs[:1], split=None))
        name, heights = network.names[node], self._heights_without(self._errors_m)
        first = places.row(0, named=True)
        above_m = first["size_mm"] / 1000 * (1 if first["to"] == name else -1)
        own = places["edge"]
        graph = self.model.solution.graph
        other = pl.Series(np.setdiff1d(np.flatnonzero((graph.start == node) | (graph.end == node)), own))
        # The mark that the control gives keeps its name.
        if "control" in places["kind"]:
            heights[node] += above_m
            above_m, places = -above_m, self._edges[other].with_columns(sigma_mm=first["sigma_mm"])
            places = places.with_columns(size_mm=pl.when(to=name).then(1000).otherwise(-1000) * above_m)
        true_node = self._names.point_at(heights[node] + above_m, heights, node, self._within_m(blunder.cofactor))
        runs = self._runs.filter(pl.col("section").is_in(places["section"].implode()))
        remedy = self._remedies.parting(name, runs, None if true_node is None else network.names[true_node], above_m)
        remedies = {n: replace(remedy, edits=remedy.edits * (n == 0)) for n in range(places.height)}
        return Case(places, remedies, self._severity(blunder, places), remedy.words)

    def _severity(self, blunder: Blunder, places: pl.DataFrame) -> Severity:
        """A suspect is an error only if it stands out, and is larger than the stated σ0 and the spec allow."""
        network, size_mm = self.model.network, 1000 * abs(blunder.size)
        weighting, spec = network.weighting, network.checked.inputs.settings.spec
        critical = critical_value(int((self.model.solution.chain_redundancy > 0).sum()))
        allowed_mm = critical * weighting.prior * math.sqrt(blunder.cofactor) if weighting.is_stated else 0.0
        limit = loop_limit(spec)
        if not limit.gross or places["at_revisit"].any():
            sums = places.select(pl.col("length_km", "stations").sum(), pl.col("at_revisit").any())
            allowed_mm = max(allowed_mm, sums.select(limit.mm()).item())
        return "error" if blunder.stands_out and size_mm > allowed_mm else "warning"
