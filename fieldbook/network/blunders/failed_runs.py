"""Runs that failed or were rejected, compared with the network of the sound sections."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.geodesy.differences import GravityField
from fieldbook.model import findings
from fieldbook.network.blunders.cases import Case, place_figures, two_marks_case
from fieldbook.network.blunders.mistakes import Misfit, NameSearch, likeliest
from fieldbook.network.blunders.remedies import Remedies, Remedy
from fieldbook.network.datum import Model
from fieldbook.network.network import IS_SOUND, is_among, with_file
from fieldbook.reduce.sections import IS_USED
from fieldbook.solver.graph import Floats
from fieldbook.solver.snooping import critical_value

_MOST_RUNS = 200
_MOST_NODES_WALKED = 50_000_000  # the test of each run takes a walk over all nodes
_OFF_MM = pl.col("size_mm").abs()


@dataclass(frozen=True)
class FailedRuns:
    """The test of each run that is not in the network, if the network or the control joins its two ends."""

    model: Model
    gravity_field: GravityField | None
    heights_m: Floats  # of the nodes, without the blunders that were found
    sigma0_m: float
    names: NameSearch
    remedies: Remedies

    @cached_property
    def notes(self) -> pl.DataFrame:
        """Return a finding for each run of a failed section that fits the network."""
        return findings.each("run-fits", self._tested.filter(_OFF_MM <= pl.col("within_mm"), IS_USED), off_mm=_OFF_MM)

    @cached_property
    def cases(self) -> list[Case]:
        """Return a case for each run that does not fit. Runs that one name on two marks explains share a case."""
        off = self._tested.filter(_OFF_MM > pl.col("within_mm"))
        cases = [self._case(run) for run in off.iter_slices(1)]
        for point in pl.concat([off["from"], off["to"]]).unique(maintain_order=True):
            unexplained = [case for case in cases if not case.remedies and point in case.places["from", "to"].row(0)]
            if len(unexplained) > 1 and (joint := self._two_marks(point, unexplained)):
                cases = [joint, *(case for case in cases if not any(case is each for each in unexplained))]
        return cases

    @cached_property
    def _tested(self) -> pl.DataFrame:
        """Return the runs with their misfit `size_mm`, its `sigma_mm`, and the `within_mm` that can be chance."""
        network, solution, verdicts = self.model.network, self.model.solution, self.model.network.checked.verdicts
        failed = verdicts.sections.filter(~IS_SOUND, "tied", status="failed")
        is_failed = is_among("section", failed.join(network.sections, on="section", how="anti")["section"])
        runs = verdicts.runs.filter((IS_USED & is_failed) | (pl.col("use") == "outlier")).drop_nulls("dh_m")
        if runs.height:
            known = self._known_heights()
            starts = known.select(pl.col("point").alias("from"), start="node", start_group="group", start_m="height_m")
            ends = known.select(to="point", end="node", end_group="group", end_m="height_m")
            runs = runs.join(starts, on="from").join(ends, on="to")
        if runs.is_empty() or network.sections.is_empty():
            return runs.clear().with_columns(size_mm=0.0, within_mm=0.0)
        most = min(_MOST_RUNS, max(10, _MOST_NODES_WALKED // len(solution.held)))
        runs = runs.filter(pl.col("start_group") == pl.col("end_group")).sort("source", "row").head(most)
        if self.gravity_field:
            converted = self.gravity_field.differences(*(runs[name].to_numpy() for name in ("start", "end", "dh_m")))
            runs = runs.with_columns(pl.col("dh_m", "instrument_dh_m") + pl.lit(pl.Series(converted) - runs["dh_m"]))
        sections = network.weighed_sections
        q_per_km = (sections["run_q"] / sections["length_km"]).median()
        run_q = (pl.col("length_km") * q_per_km).fill_null(2 * sections["section_q"].to_numpy().max())
        network_q = [solution.difference_cofactor(start, end) for start, end in runs["start", "end"].iter_rows()]
        runs = with_file(runs, network.checked).with_columns(
            kind=pl.lit("run"),
            adjusted=False,
            size_mm=(pl.col("dh_m") - pl.col("end_m") + pl.col("start_m")) * 1000,
            sigma_mm=1000 * self.sigma0_m * (run_q + pl.Series(network_q, dtype=pl.Float64)).sqrt(),
        )
        return runs.with_columns(within_mm=critical_value(1) * pl.col("sigma_mm"))

    def _known_heights(self) -> pl.DataFrame:
        """Return the points with their heights. Those of one `group` can be compared: one part, or all with control.

        A fixed point that only a failed run reaches is put at the solution's last node, which is held.
        """
        network = self.model.network
        groups = np.where(self.model.has_datum("fixed", "weighted"), -1, network.graph.parts)
        known = network.nodes.select("point", "node", group=groups, height_m=self.heights_m)
        if self.gravity_field:
            return known
        outside = network.request.control.filter(role="fixed").join(known, on="point", how="anti")
        outside = outside.select("point", node=len(network.names), group=-1, height_m="height_m")
        return pl.concat([known, outside.cast(known.schema)])

    def _case(self, place: pl.DataFrame) -> Case:
        """Return the case of one run that does not fit, with its likeliest cause."""
        run, figures, remedies = place.row(0, named=True), place_figures(place)[0], []
        misfit = Misfit(run["start"], run["end"], run["dh_m"], run["size_mm"] / 1000, run["within_mm"] / 1000, True)
        trials = [(misfit, self.heights_m)] if max(misfit.start, misfit.end) < len(self.heights_m) else []
        stored_left_m = abs(misfit.size_m - run["dh_m"] + (run["instrument_dh_m"] or math.inf))
        if run["corrupt"] and stored_left_m <= misfit.within_m:
            remedies = [Remedy("damaged-file", {"stored_left_mm": stored_left_m * 1000})]
        elif mistake := likeliest([misfit], trials, self.names).get(0):
            remedies = [self.remedies.for_mistake(mistake, place, misfit.size_m)]
        figures["causes"] = [{"cause": remedy.cause} | remedy.figures for remedy in remedies]
        finding = findings.one("suspect.run", run, "warning", is_rejected=run["use"] != "used", **figures)
        return Case(place, remedies, finding)

    def _two_marks(self, point: str, cases: list[Case]) -> Case | None:
        """Return one case if these runs come from different points, and all give this point the same other height."""
        runs = pl.concat(case.places for case in cases)
        above_mm = runs.select(pl.when(to=point).then("size_mm").otherwise(-pl.col("size_mm"))).to_series().to_numpy()
        runs_agree = np.ptp(above_mm) <= math.sqrt(2) * runs["within_mm"].to_numpy().max()
        if len({*runs["from"], *runs["to"]}) < 3 or not runs_agree:
            return None
        remedy = self.remedies.for_two_marks(point, runs, None, float(above_mm.mean()) / 1000)
        return two_marks_case(runs, remedy, "error")
