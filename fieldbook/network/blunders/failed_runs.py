"""Runs that failed or were rejected, held against the network of the sound ones."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fieldbook.model import findings
from fieldbook.network.blunders.cases import Case
from fieldbook.network.blunders.mistakes import Misfit, NameSearch, likeliest
from fieldbook.network.blunders.remedies import Remedies, Remedy
from fieldbook.network.datum import Model
from fieldbook.network.height_systems import Field
from fieldbook.network.network import IS_SOUND
from fieldbook.reduce.sections import IS_USED
from fieldbook.solver.graph import Floats
from fieldbook.solver.snooping import critical_value

_MOST_RUNS = 200
# Each run's test walks the whole network once.
_POINTS_WALKED = 50_000_000


@dataclass(frozen=True)
class FailedRuns:
    model: Model
    field: Field | None
    heights_m: Floats  # with the suspects set aside
    sigma0_m: float
    names: NameSearch
    remedies: Remedies

    @cached_property
    def notes(self) -> pl.DataFrame:
        fitting = self._tested.filter(pl.col("size_mm").abs() <= pl.col("within_mm"), IS_USED)
        message = pl.format(
            "The run {}, of a failed section, fits the network to {} mm, where up to {} mm could be chance.",
            findings.ENDS,
            pl.col("size_mm").abs().round(1),
            pl.col("within_mm").round(1),
        )
        return findings.placed_each(fitting, "run-fits", "note", message)

    @cached_property
    def cases(self) -> list[Case]:
        off = self._tested.filter(pl.col("size_mm").abs() > pl.col("within_mm"))
        cases = [self._case(place) for place in off.iter_slices(1)]
        for point in pl.concat([off["from"], off["to"]]).unique(maintain_order=True):
            unexplained = [
                case for case in cases if not case.remedies and point in case.places.select("from", "to").row(0)
            ]
            if len(unexplained) > 1 and (
                joint := self._two_marks(point, pl.concat(each.places for each in unexplained))
            ):
                cases = [joint, *(case for case in cases if not any(case is each for each in unexplained))]
        return cases

    @cached_property
    def _tested(self) -> pl.DataFrame:
        """Those whose two ends are joined by the network, or each tied to control."""
        network, solution = self.model.network, self.model.solution
        verdicts = network.checked.verdicts
        failed = verdicts.sections.filter(~IS_SOUND, "tied", status="failed").join(
            network.sections, on="section", how="anti"
        )
        is_left_out = (IS_USED & pl.col("section").is_in(failed["section"].implode())) | (pl.col("use") == "outlier")
        runs = verdicts.runs.filter(is_left_out).drop_nulls("dh_m")
        for end, node in (("from", "start"), ("to", "end")) if runs.height else ():
            runs = runs.join(
                self._known.rename({"point": end, "node": node, "anchor": f"{node}_anchor", "height_m": f"{node}_m"}),
                on=end,
            )
        if runs.is_empty() or network.sections.is_empty():
            return runs.clear().with_columns(size_mm=0.0, within_mm=0.0)
        most = min(_MOST_RUNS, max(10, _POINTS_WALKED // len(solution.held)))
        runs = runs.filter(pl.col("start_anchor") == pl.col("end_anchor")).sort("source", "row").head(most)
        if self.field:
            added_m = self.field.differences(*(runs[name].to_numpy() for name in ("start", "end", "dh_m")))
            runs = runs.with_columns(pl.col("dh_m", "instrument_dh_m") + pl.lit(pl.Series(added_m) - runs["dh_m"]))
        single_per_km = (network.run_cofactors / network.sections["length_km"]).median()
        own = (pl.col("length_km") * single_per_km).fill_null(2 * network.section_cofactors.to_numpy().max())
        between = pl.Series(
            [solution.difference_cofactor(*ends) for ends in runs.select("start", "end").iter_rows()], dtype=pl.Float64
        )
        return runs.with_columns(
            network.checked.files["file"].gather(runs["source"]),
            kind=pl.lit("run"),
            adjusted=False,
            size_mm=(pl.col("dh_m") - pl.col("end_m") + pl.col("start_m")) * 1000,
            sigma_mm=1000 * self.sigma0_m * (own + between).sqrt(),
        ).with_columns(within_mm=critical_value(1) * pl.col("sigma_mm"))

    @property
    def _known(self) -> pl.DataFrame:
        """Points of one `anchor` can be compared. Control that only a failed run reaches stands at the last node."""
        network = self.model.network
        is_tied = self.model.datums.is_in(["fixed", "weighted"]).to_numpy()[network.graph.parts]
        known = network.nodes.select(
            "point", "node", anchor=np.where(is_tied, -1, network.graph.parts), height_m=self.heights_m
        )
        if self.field:
            return known
        outside = network.request.control.filter(role="fixed").join(known, on="point", how="anti")
        return pl.concat(
            [known, outside.select("point", node=len(network.names), anchor=-1, height_m="height_m").cast(known.schema)]
        )

    def _case(self, place: pl.DataFrame) -> Case:
        run: dict[str, Any] = place.row(0, named=True)
        misfit = Misfit(run["start"], run["end"], run["dh_m"], run["size_mm"] / 1000, run["within_mm"] / 1000, True)
        trials = [(misfit, self.heights_m)] if max(misfit.start, misfit.end) < len(self.heights_m) else []
        remedies = {}
        stored_left_m = misfit.size_m - run["dh_m"] + (run["instrument_dh_m"] or math.inf)
        if run["corrupt"] and abs(stored_left_m) <= misfit.within_m:
            words = (
                f"By the instrument's own heights it fits to {abs(stored_left_m) * 1000:.1f} mm: export the job again."
            )
            remedies[0] = Remedy("damaged-file", words)
        elif mistake := likeliest([misfit], trials, self.names).get(0):
            remedies[0] = self.remedies.of(mistake, place, misfit.size_m)
        why = "of a failed section" if run["use"] == "used" else "which was rejected"
        words = (
            remedies[0].words
            if remedies
            else "No usual mistake explains it." + " Level it again." * (run["use"] == "used")
        )
        message = f"The run {run['from']} → {run['to']}, {why}, is off the network by {run['size_mm']:+.1f} mm. {words}"
        return Case(place, remedies, "warning", message)

    def _two_marks(self, point: str, runs: pl.DataFrame) -> Case | None:
        """Runs from different points that all put this one at the same other height."""
        above_mm = runs.select(pl.when(to=point).then("size_mm").otherwise(-pl.col("size_mm"))).to_series().to_numpy()
        others = set(runs["from"]) | set(runs["to"])
        if len(others) < 3 or np.ptp(above_mm) > math.sqrt(2) * runs["within_mm"].to_numpy().max():
            return None
        remedy = self.remedies.parting(point, runs, None, float(above_mm.mean()) / 1000)
        remedies = {n: replace(remedy, edits=remedy.edits * (n == 0)) for n in range(runs.height)}
        return Case(runs, remedies, "error", remedy.words)
