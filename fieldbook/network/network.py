"""Sections as a graph of benchmarks, with their weights and their control."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

import numpy as np
import polars as pl

from fieldbook import findings
from fieldbook.inputs.control import absent_control, as_named_in
from fieldbook.network.request import Request
from fieldbook.network.weights import Weighting, weigh
from fieldbook.reduce.routes import graph_of, numbered
from fieldbook.reduce.sections import IS_DOUBLE_RUN
from fieldbook.result import CheckResult
from fieldbook.side_tables import SideTable
from fieldbook.solver.graph import Graph

_RING_CODES = ["name-clash", "loop-misclosure", "no-return-run", "no-length"]
# A section that fails only with its loop is sound in itself, and the search for the blunder needs it.
IS_SOUND = pl.col("tied") & pl.col("reasons").list.set_difference(_RING_CODES).list.len().eq(0)


@dataclass(frozen=True)
class Network:
    checked: CheckResult
    asked: Request
    request: Request  # the same, with its control in the height system
    names: pl.Series  # of the nodes, in the order in which the sections meet them
    sections: pl.DataFrame  # a row for each edge, with its `start` and `end` node
    system_notes: pl.DataFrame = field(default_factory=findings.PLACED.to_frame)

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.names, self.sections)

    @cached_property
    def nodes(self) -> pl.DataFrame:
        return pl.DataFrame({"point": self.names, "node": np.arange(len(self.names)), "part": self.graph.parts})

    @cached_property
    def control(self) -> pl.DataFrame:
        """The control points that are in the network, with their `node` and `part`."""
        return as_named_in(self.request.control, self.names).join(self.nodes, on="point", maintain_order="left")

    def at_nodes(self, points: SideTable) -> pl.DataFrame:
        """The table's row for each node."""
        return self.nodes.join(as_named_in(points.rows, self.names), on="point", how="left", maintain_order="left")

    @property
    def paths(self) -> list[str]:
        """What must never be overwritten."""
        return [*self.checked._inputs.paths, *self.request.paths]

    @cached_property
    def _weighed(self) -> tuple[pl.Series, Weighting, pl.DataFrame]:
        return weigh(self.sections, self.request.weights, self.request.sigma0)

    @property
    def cofactors(self) -> pl.Series:
        return self._weighed[0]

    @property
    def weighting(self) -> Weighting:
        return self._weighed[1]

    @cached_property
    def parts(self) -> pl.DataFrame:
        """Each connected part, numbered from 1, with its `points` and the `control` among them."""
        parts = self.nodes.group_by("part", maintain_order=True).agg(points="point")
        control = self.control.group_by("part").agg(control="point")
        parts = parts.join(control, on="part", how="left", maintain_order="left")
        return parts.with_columns(pl.col("part") + 1, pl.col("control").fill_null([]))

    def remarks(self, weighed: bool) -> pl.DataFrame:
        """On what was left out, and on what does not hang together."""
        every = self.checked._verdicts.sections
        control = as_named_in(self.request.control, self.names).filter(~pl.col("point").is_in(self.names.implode()))
        ends = pl.concat([every["from"], every["to"]])
        found = [
            self.system_notes,
            absent_control(control, self.names, ends, self.checked._work.sights["point"].drop_nulls()),
        ]
        if self.sections.is_empty() and every.height:
            advice = "--include incomplete or --include failed lets others in, at your own risk."
            found.append(findings.placed("nothing-to-adjust", "error", f"No section is clean. {advice}"))
        return pl.concat([*found, self._weighed[2]] if weighed else found)


def network_of(checked: CheckResult, request: Request, also_sound: bool = False, closed_loops: bool = True) -> Network:
    """The sections that enter. A loose end is a point of its own, whatever its name."""
    sections = checked._verdicts.sections.with_columns(enters=request.enters)
    sections = sections.filter(pl.col("dh_m").is_not_null(), pl.col("enters") | (IS_SOUND & also_sound))
    sections = sections.filter((pl.col("from") != pl.col("to")) | closed_loops)
    forward, backward = pl.col("forward_runs"), pl.col("backward_runs")
    run_factor = pl.when(IS_DOUBLE_RUN).then((1 / forward + 1 / backward) / 2).otherwise(2 / pl.col("runs_used"))
    is_whole_row = pl.col("finished") | pl.col("dh1_forward_m").is_not_null()
    sections = _with_loose_ends_apart(sections, checked).select(
        *("section", "from", "to", "dh_m", "length_km", "stations", "sigma_mm", "weight", "rho1_mm", "runs_used"),
        *("status", "enters", "finished", "row", "corrections", "height_system"),
        checked.files["file"].gather(sections["source"]),
        levelled_dh_m="dh_m",
        scale=1.0,
        run_factor=pl.when("finished").then(1.0).otherwise(run_factor),
        # In a table of runs, a standard deviation or weight is that of one run.
        typed_factor=pl.when(is_whole_row).then(1.0).otherwise(run_factor / 2),
    )
    return Network(checked, request, request, *numbered(sections))


def _with_loose_ends_apart(sections: pl.DataFrame, checked: CheckResult) -> pl.DataFrame:
    if sections["tied"].all():
        return sections
    runs = checked._verdicts.runs.sort("rank").unique("section", keep="first")
    files = pl.Series([PurePath(file).name for file in checked.files["file"]])
    sections = sections.join(
        runs.select("section", "from_benchmark", "to_benchmark"), on="section", how="left", maintain_order="left"
    )
    return sections.with_columns(
        pl.when(f"{end}_benchmark")
        .then(end)
        .otherwise(pl.format(f"{{}} ({role} of {{}}:{{}})", end, files.gather(sections["source"]), "row"))
        .alias(end)
        for end, role in (("from", "start"), ("to", "end"))
    )
