"""The sections that enter, as a graph with its weights and its control."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.checks.closures import may_close
from fieldbook.inputs.control import absent_control
from fieldbook.inputs.point_lists import as_named_in
from fieldbook.inputs.side_tables import SideTable
from fieldbook.model import findings
from fieldbook.model.tables.circuits import LEGS
from fieldbook.network.request import Request
from fieldbook.network.weights import Weighting, leg_cofactors, weigh
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.legs import IS_WHOLE, is_unnamed, with_loose_ends_apart
from fieldbook.reduce.routes import graph_of, numbered
from fieldbook.reduce.sections import TYPED_FACTOR
from fieldbook.solver.graph import Graph

# A section that fails only with its loop is sound in itself, and the search for the blunder needs it.
IS_SOUND = pl.col("tied") & pl.col("is_sound")


@dataclass(frozen=True)
class Network:
    checked: CheckResult
    asked: Request
    request: Request  # the same, with its control in the height system
    names: pl.Series  # of the nodes, in the order in which the legs meet them
    legs: pl.DataFrame  # a row for each edge, with its `start` and `end` node
    sections: pl.DataFrame  # those that the legs belong to, likewise
    system_notes: pl.DataFrame = field(default_factory=findings.NONE.clone)

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.names, self.legs)

    @cached_property
    def is_uncut(self) -> bool:
        """Whether each leg is a whole section."""
        return bool(self.legs.select(IS_WHOLE.all()).item())

    @cached_property
    def nodes(self) -> pl.DataFrame:
        """`is_named` is false for a set-up or a turning point that only holds a sight."""
        nodes = pl.DataFrame({"point": self.names, "node": np.arange(len(self.names)), "part": self.graph.parts})
        return nodes.with_columns(is_named=pl.lit(True) if self.is_uncut else ~is_unnamed(pl.col("point")))

    @cached_property
    def is_section_end(self) -> pl.Series:
        ends = np.zeros(len(self.names), dtype=bool)
        ends[self.sections["start"].to_numpy()] = ends[self.sections["end"].to_numpy()] = True
        return pl.Series(ends)

    @cached_property
    def control(self) -> pl.DataFrame:
        """The control points that are in the network, with their `node` and `part`."""
        nodes = self.nodes.filter(pl.col("point").is_in(self.request.control["point"].implode()))
        return self.request.control.join(nodes, on="point", maintain_order="left")

    def at_nodes(self, points: SideTable) -> pl.DataFrame:
        """The table's row for each node."""
        return self.nodes.join(as_named_in(points.rows, self.names), on="point", how="left", maintain_order="left")

    @property
    def paths(self) -> list[str]:
        """What must never be overwritten."""
        return [*self.checked.inputs.paths, *self.request.paths]

    @cached_property
    def _weighed(self) -> tuple[pl.Series, Weighting, pl.DataFrame]:
        return weigh(self.sections, self.request.weights, self.request.sigma0)

    @property
    def section_cofactors(self) -> pl.Series:
        return self._weighed[0]

    @cached_property
    def run_cofactors(self) -> pl.Series:
        """For each section, the cofactor of one of its runs."""
        return 2 * self.section_cofactors / self.sections["run_factor"]

    @cached_property
    def cofactors(self) -> pl.Series:
        """Of each leg."""
        if self.is_uncut:
            return self.section_cofactors
        sections = self.sections.with_columns(section_q=self.section_cofactors, run_q=self.run_cofactors)
        return leg_cofactors(self.legs, sections, self.weighting)

    @property
    def weighting(self) -> Weighting:
        return self._weighed[1]

    @cached_property
    def parts(self) -> pl.DataFrame:
        """Each connected part, numbered from 1, with its `points` and the `control` among them."""
        parts = self.nodes.group_by("part", maintain_order=True).agg(points=pl.col("point").filter("is_named"))
        control = self.control.group_by("part").agg(control="point")
        parts = parts.join(control, on="part", how="left", maintain_order="left")
        return parts.with_columns(pl.col("part") + 1, pl.col("control").fill_null([]))

    def remarks(self, weighed: bool) -> pl.DataFrame:
        """On what was left out, and on what does not hang together."""
        every, visits = self.checked.verdicts.sections, self.checked.reduction.visits
        control = self.request.control.join(self.control, on="point", how="anti", maintain_order="left")
        found = [self.system_notes]
        if control.height:
            # A control point that is met only as a running number, or is disputed, has a finding of its own.
            met = pl.concat([every["from"], every["to"], visits["mark"].drop_nulls()])
            only_numbered = pl.col("point").is_in(visits["point"].implode()) & ~pl.col("point").is_in(met.implode())
            names = pl.concat([self.names, visits["mark"].drop_nulls().unique(maintain_order=True)])
            is_disputed = pl.col("point").is_in(visits.filter("is_disputed")["point"].implode())
            found.append(absent_control(control.filter(~only_numbered, ~is_disputed), names, met))
        if self.legs.is_empty() and every.height:
            advice = "--include incomplete or --include failed lets others in, at your own risk."
            if may_close(self.checked.verdicts.runs, self.checked.reduction.lines).any():
                advice = "If the lines ended where they began, give --close-loops."
            found.append(findings.placed("nothing-to-adjust", "error", f"No section is clean. {advice}"))
        return pl.concat([*found, self._weighed[2]] if weighed else found)


def network_of(
    checked: CheckResult, request: Request, also_sound: bool = False, closed_loops: bool = True, cut: bool = True
) -> Network:
    """Return the network of the sections that enter.

    With `also_sound`, it also has those that fail only with a loop. Without `closed_loops`, it lacks each loop that
    meets no other mark. Without `cut`, each section is one leg, and the ties inside sections are left out.
    """
    verdicts, files = checked.verdicts, checked.files["file"]
    request = replace(request, control=checked.reduction.control)
    sections = with_loose_ends_apart(verdicts.sections, verdicts.runs, checked.reduction).with_columns(
        enters=request.enters
    )
    sections = sections.filter(pl.col("dh_m").is_not_null(), pl.col("enters") | (IS_SOUND & also_sound))
    legs = verdicts.legs
    if not cut:
        legs = LEGS.select(sections.with_columns(kind=pl.lit("section")).with_row_index("leg"))
    elif sections.height < verdicts.sections.height:
        legs = legs.filter(pl.col("section").is_in(sections["section"].implode()).fill_null(True))
    if not closed_loops:
        legs = legs.filter(pl.col("from") != pl.col("to"))
        sections = sections.filter(pl.col("section").is_in(legs["section"].implode()))
    names, legs = numbered(legs)
    sections = sections.select(
        *("section", "from", "to", "dh_m", "length_km", "stations", "sigma_mm", "weight", "rho1_mm", "runs_used"),
        *("status", "enters", "finished", "row", "corrections", "height_system"),
        files.gather(sections["source"]),
        levelled_dh_m="dh_m",
        scale=1.0,
        run_factor=1 / pl.col("double_runs"),
        typed_factor=TYPED_FACTOR,
    )
    if legs.select(IS_WHOLE.all()).item():
        sections = sections.hstack(legs.select("start", "end"))
    else:
        sections = sections.with_columns(
            pl.col(name).replace_strict(names, np.arange(len(names)), return_dtype=pl.Int64).alias(node)
            for name, node in (("from", "start"), ("to", "end"))
        )
    legs = legs.with_columns(files.gather(legs["source"]), levelled_dh_m="dh_m", scale=1.0)
    return Network(checked, request, request, names, legs, sections)
