"""From the blunders that data snooping finds to the places that may hold them, and their likely causes."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.checks.misclosure import loop_limit
from fieldbook.errors import FieldbookError
from fieldbook.geodesy.differences import GravityField
from fieldbook.model import findings
from fieldbook.model.findings import Severity
from fieldbook.model.keys import rows_with
from fieldbook.model.tables.network import SUSPECTS
from fieldbook.network.blunders.cases import Case, misfit_case, two_marks_case
from fieldbook.network.blunders.failed_runs import FailedRuns
from fieldbook.network.blunders.mistakes import Misfit, NameSearch, likeliest
from fieldbook.network.blunders.remedies import Remedies, Remedy
from fieldbook.network.datum import Model, model_of
from fieldbook.network.fit import global_test_of
from fieldbook.network.height_systems import in_system
from fieldbook.network.network import is_among, network_of
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.sections import IS_USED
from fieldbook.solver.graph import Floats, Indices
from fieldbook.solver.snooping import MOST_BLUNDERS, Blunder, Snooped, critical_value, snoop

_MOST_NODES_WALKED = 5_000_000  # for one blunder; each trial of a name takes a walk over all nodes
_PLACING_OF_A_STAFF_M = 0.0015  # a staff that is set on a mark again may stand so much higher or lower
_IS_CONTROL = pl.col("kind") == "control"


@dataclass(frozen=True)
class Diagnosis:
    """The search for blunders in a solved network. `diagnose` makes it."""

    model: Model
    gravity_field: GravityField | None

    @cached_property
    def snooped(self) -> Snooped:
        """Return the result of data snooping, in metres."""
        weighting = self.model.network.weighting
        return snoop(self.model.solution, weighting.prior / 1000, weighting.is_stated)

    @cached_property
    def suspects(self) -> pl.DataFrame:
        """Return the table SUSPECTS."""
        groups = (case.suspects(group, self._remedies) for group, case in enumerate(self._cases, 1))
        return pl.concat([SUSPECTS.empty(), *groups])

    @cached_property
    def findings(self) -> pl.DataFrame:
        """Return a finding for each blunder, and the notes on failed runs that fit."""
        found = [case.finding for case in self._cases]
        if self.snooped.cut_short:
            found.append(findings.one("suspect.cut-short", count=MOST_BLUNDERS))
        return findings.gather([*found, self._failed_runs.notes])

    @cached_property
    def _cases(self) -> list[Case]:
        cases = []
        for blunder in self.snooped.blunders:
            if abs(blunder.size) > _PLACING_OF_A_STAFF_M or not self._places(blunder)["at_revisit"].any():
                cases.append(self._in_one_place(blunder) if blunder.split is None else self._at_a_junction(blunder))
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
        """Return each `edge` of the solution as a place. A part of a run has the names of its section."""
        network, is_sight = self.model.network, pl.col("kind") == "sight"
        sections = network.sections.select("section", "enters", "runs_used", first="from", last="to")
        legs = network.legs.join(sections, on="section", how="left", maintain_order="left").with_columns(
            pl.when(is_sight).then("to").otherwise("first").alias("from"),
            to=pl.when(is_sight).then("to").otherwise("last"),
            kind=pl.when(is_sight).then("kind").otherwise(pl.lit("section")),
            is_whole=IS_WHOLE,
            adjusted=pl.col("enters").fill_null(True),
            is_one_figure=(pl.col("runs_used") == 1).fill_null(True),
        )
        control = self.model.tied.select("file", "row", pl.col("point").alias("from"), to="point")
        control = control.with_columns(kind=pl.lit("control"), adjusted=True, is_whole=False)
        edges = pl.concat([legs, control], how="diagonal").with_columns(cofactor=self.model.solution.edge_cofactors)
        return edges.with_row_index("edge")

    @cached_property
    def _errors_m(self) -> Floats:
        """Return the error that was found in each edge. A blunder that several edges may hold is put in the first."""
        errors_m = np.zeros(len(self.model.solution.observed))
        for blunder in self.snooped.blunders:
            edges, sizes_m = self._edges_of(blunder)
            count = 1 if blunder.split is None else len(edges)
            errors_m[edges[:count]] += sizes_m[:count]
        return errors_m

    def _heights_without(self, errors_m: Floats) -> Floats:
        """Return the heights that the nodes would have if these errors were taken out of the edges."""
        solution = self.model.solution
        return (solution.values - solution.respond(solution.graph.inflow(errors_m / solution.edge_cofactors)))[:-1]

    def _edges_of(self, blunder: Blunder) -> tuple[Indices, Floats]:
        """Return a blunder's edges, and the error of each in metres. At a split junction, only those that touch it."""
        chains = self.model.solution.chains
        steps = [np.arange(chains.bounds[chain], chains.bounds[chain + 1]) for chain in blunder.chains]
        if blunder.split is not None:
            start_there = chains.graph.start[blunder.chains] == blunder.split
            steps = [own[:1] if starts else own[-1:] for own, starts in zip(steps, start_there, strict=True)]
        signs = np.repeat(blunder.signs, [len(own) for own in steps]) * chains.sign[np.concatenate(steps)]
        return chains.edge[np.concatenate(steps)], signs * blunder.size

    def _within_m(self, blunder: Blunder) -> float:
        """Return how far the blunder's size may be from the true one by chance."""
        return critical_value(1) * self.snooped.pooled_sigma0 * math.sqrt(blunder.cofactor)

    def _places(self, blunder: Blunder) -> pl.DataFrame:
        edges, sizes_m = self._edges_of(blunder)
        sigma_mm = 1000 * (self.snooped.sigma0 or self.snooped.pooled_sigma0) * math.sqrt(blunder.cofactor)
        return rows_with(self._edges, edge=pl.Series(edges)).with_columns(size_mm=sizes_m * 1000, sigma_mm=sigma_mm)

    def _in_one_place(self, blunder: Blunder) -> Case:
        """Return the case of a blunder that any one of its places may hold.

        Places with a remedy come first. After that, a single run is likelier than two runs that agree, and a long
        section is likelier than a short one.
        """
        places = self._places(blunder)
        severity, other_errors_m = self._severity(blunder, places), self._errors_m.copy()
        other_errors_m[places["edge"][0]] -= places["size_mm"][0] / 1000
        places = places.sort(_IS_CONTROL, ~pl.col("is_whole"), ~pl.col("is_one_figure"), -pl.col("cofactor"), "edge")
        places = places.unique(["kind", "file", "row", "from", "to"], keep="first", maintain_order=True)
        remedies = self._section_remedies(places.filter("is_whole"), self._within_m(blunder), other_errors_m)
        for n, place in enumerate(places.select("kind", "size_mm", "source", "row").iter_rows(named=True)):
            if place["kind"] == "control":
                remedies[n] = Remedy("moved-control", {"moved_mm": -place["size_mm"]})
            elif place["kind"] == "sight" and places.height == 1:
                remedies[n] = self._remedies.for_sight(place)
            elif n in remedies and remedies[n].is_round and places.height > 1:
                remedies[n] = replace(remedies[n], edits=())  # Excluding the wrong section would hide the blunder.
        order = [*remedies, *(n for n in range(places.height) if n not in remedies)]
        return misfit_case(places[order], list(remedies.values()), severity)

    def _section_remedies(self, sections: pl.DataFrame, within_m: float, other_errors_m: Floats) -> dict[int, Remedy]:
        """Return the remedy of each section whose misfit a usual mistake explains, by its number among these."""
        columns = ("start", "end", "dh_m", pl.col("size_mm") / 1000, pl.lit(within_m), "is_one_figure")
        misfits, trials = [Misfit(*row) for row in sections.select(columns).iter_rows()], []
        for n, edge in enumerate(sections["edge"].head(max(3, _MOST_NODES_WALKED // len(other_errors_m)))):
            errors_m = other_errors_m.copy()
            errors_m[edge] += misfits[n].size_m
            trials.append((misfits[n], self._heights_without(errors_m)))
        return {
            n: self._remedies.for_mistake(mistake, self._runs.filter(section=sections["section"][n]), misfits[n].size_m)
            for n, mistake in likeliest(misfits, trials, self._names).items()
        }

    def _at_a_junction(self, blunder: Blunder) -> Case:
        """Return the case of a junction that is two marks. If one of them is control, that one keeps its name."""
        network, graph, places = self.model.network, self.model.solution.graph, self._places(blunder)
        node, first = int(self.model.solution.chains.junctions[blunder.split or 0]), places.row(0, named=True)
        if node == len(network.names):  # This is the node from which the control is observed.
            figures = {"points": places["from"], "apart_mm": abs(blunder.size) * 1000}
            finding = findings.one("suspect.control-group", first, self._severity(blunder, places), **figures)
            return Case(places, [Remedy("moved-control")] * places.height, finding)
        if not places.filter(~_IS_CONTROL)["is_whole"].all():
            return self._in_one_place(replace(blunder, chains=blunder.chains[:1], signs=blunder.signs[:1], split=None))
        name, heights_m = network.names[node], self._heights_without(self._errors_m)
        above_m = first["size_mm"] / 1000 * (1 if first["to"] == name else -1)
        if "control" in places["kind"]:
            heights_m[node] += above_m
            above_m = -above_m
            places = self._edges.filter((graph.start == node) | (graph.end == node), ~is_among("edge", places["edge"]))
            size_mm = pl.when(to=name).then(1000).otherwise(-1000) * above_m
            places = places.with_columns(size_mm=size_mm, sigma_mm=first["sigma_mm"])
        true_name = self._names.point_at(heights_m[node] + above_m, heights_m, node, self._within_m(blunder))
        runs = self._runs.filter(is_among("section", places["section"]))
        remedy = self._remedies.for_two_marks(name, runs, true_name, above_m)
        return two_marks_case(places, remedy, self._severity(blunder, places))

    def _severity(self, blunder: Blunder, places: pl.DataFrame) -> Severity:
        """Return "error" if the blunder is beyond doubt, and is larger than the stated σ0 and the spec allow."""
        weighting, limit = self.model.network.weighting, loop_limit(self.model.network.checked.inputs.settings.spec)
        critical = critical_value(self.model.solution.checked_chains)
        allowed_mm = critical * weighting.prior * math.sqrt(blunder.cofactor) if weighting.is_stated else 0.0
        if not limit.gross or places["at_revisit"].any():
            sums = places.select(pl.col("length_km", "stations").sum(), pl.col("at_revisit").any())
            allowed_mm = max(allowed_mm, sums.select(limit.mm()).item())
        is_too_large = 1000 * abs(blunder.size) > allowed_mm and not self._is_as_accurate_as_stated
        return "error" if blunder.is_beyond_doubt and is_too_large else "warning"

    @cached_property
    def _is_as_accurate_as_stated(self) -> bool:
        """Return whether the network passes the global test and the test of each residual, with a stated σ0.

        A suspect's size is computed without the other suspects, so two of them can make each other look too large.
        """
        solution, weighting = self.model.solution, self.model.network.weighting
        if not (weighting.is_stated and solution.freedom):
            return False
        test = global_test_of(1000 * math.sqrt(solution.squares / solution.freedom), solution.freedom, weighting)
        is_checked = solution.redundancy > 0
        sigmas_mm = weighting.prior * np.sqrt((solution.edge_cofactors * solution.redundancy)[is_checked])
        fits = 1000 * np.abs(solution.residuals[is_checked]) <= critical_value(solution.checked_chains) * sigmas_mm
        return (test.ratio or 0) <= (test.high or 0) and bool(fits.all())


def diagnose(model: Model, gravity_field: GravityField | None) -> Diagnosis:
    """Return the search for blunders. It also tests the fixed points, and the sections that fail only with a loop.

    Points that do not enter need no gravity. If they have none, the search leaves out their sections.
    """
    network, wider, wider_field = model.network, model.network, gravity_field
    if network.sections.height < network.checked.verdicts.sections.height:
        with suppress(FieldbookError):
            wider, wider_field = in_system(network_of(network.checked, network.asked, also_sound=True))
    held = network.control.filter(pl.col("role") != "datum")
    can_test_control = held.filter(pl.col("part").is_duplicated(), role="fixed").height > 0
    if wider.sections.height == network.sections.height and not can_test_control:
        return Diagnosis(model, gravity_field)
    return Diagnosis(model_of(wider, testing_control=True), wider_field)
