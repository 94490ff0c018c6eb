"""The sections that enter an adjustment, as a graph with its weights and its control."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.checks.closures import may_close
from fieldbook.inputs.control import absent_control
from fieldbook.inputs.point_lists import as_named_in
from fieldbook.inputs.side_tables import SideTable
from fieldbook.model import findings
from fieldbook.model.keys import rows_with
from fieldbook.model.tables.circuits import LEGS
from fieldbook.network.request import Request
from fieldbook.network.weights import Weighting, leg_cofactors, weigh
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.legs import IS_WHOLE, is_unnamed, with_loose_ends_apart
from fieldbook.reduce.routes import graph_of, with_point_numbers
from fieldbook.reduce.sections import TYPED_FACTOR
from fieldbook.solver.graph import Graph

# A section that fails only with its loop has no fault of its own, and the search for the blunder needs it.
IS_SOUND = pl.col("tied") & pl.col("is_sound")


@dataclass(frozen=True, eq=False)
class Network:
    """A graph whose nodes are points, and whose edges are legs: whole sections, parts of runs, and sights.

    A cofactor is a variance in units of σ0². A column whose name ends in `_q` holds one.
    """

    checked: CheckResult
    asked: Request  # as the user gave it
    request: Request  # the same, with its control converted to the height system
    names: pl.Series  # of the nodes, in the order in which the legs meet them
    legs: pl.DataFrame  # NETWORK_LEGS, in the order of the graph's edges
    sections: pl.DataFrame  # NETWORK_SECTIONS: those that the legs belong to
    system_notes: pl.DataFrame = field(default_factory=findings.NONE.clone)  # the findings on the height system

    @cached_property
    def graph(self) -> Graph:
        """Return the graph for the solver."""
        return graph_of(self.names, self.legs)

    @cached_property
    def is_uncut(self) -> bool:
        """Return whether each leg is a whole section."""
        return bool(self.legs.select(IS_WHOLE.all()).item())

    @cached_property
    def nodes(self) -> pl.DataFrame:
        """Return the table NODES."""
        nodes = pl.DataFrame({"point": self.names, "node": np.arange(len(self.names)), "part": self.graph.parts})
        return nodes.with_columns(is_named=pl.lit(True) if self.is_uncut else ~is_unnamed(pl.col("point")))

    @cached_property
    def is_section_end(self) -> pl.Series:
        """Return for each node whether a section begins or ends there."""
        ends = np.zeros(len(self.names), dtype=bool)
        ends[self.sections["start"].to_numpy()] = ends[self.sections["end"].to_numpy()] = True
        return pl.Series(ends)

    @cached_property
    def control(self) -> pl.DataFrame:
        """Return the control points that are in the network, with the columns of CONTROL and NODES."""
        nodes = self.nodes.filter(is_among("point", self.request.control["point"]))
        return self.request.control.join(nodes, on="point", maintain_order="left")

    def at_nodes(self, points: SideTable) -> pl.DataFrame:
        """Return the nodes, each with its row of the points table."""
        return self.nodes.join(as_named_in(points.rows, self.names), on="point", how="left", maintain_order="left")

    @property
    def paths(self) -> list[str]:
        """Return the paths of the inputs, which must never be overwritten."""
        return [*self.checked.inputs.paths, *self.request.paths]

    @cached_property
    def _weighed(self) -> tuple[pl.DataFrame, Weighting]:
        inputs = self.checked.inputs
        stated = inputs.measured.table_runs.select("source", "sigma0_mm").drop_nulls().unique("source")
        by_file = {inputs.files[source].name: sigma0_mm for source, sigma0_mm in stated.iter_rows()}
        sigma0_mm = pl.col("file").replace_strict(by_file, default=None) if by_file else pl.lit(None)
        sections = self.sections.with_columns(sigma0_mm=sigma0_mm.cast(pl.Float64))
        return weigh(sections, self.request.weights, self.request.sigma0)

    @property
    def weighed_sections(self) -> pl.DataFrame:
        """Return the sections with the columns that `weigh` adds."""
        return self._weighed[0]

    @property
    def weighting(self) -> Weighting:
        """Return what the weights come from, and σ0 a priori."""
        return self._weighed[1]

    @cached_property
    def cofactors(self) -> pl.Series:
        """Return the cofactor of each leg."""
        return leg_cofactors(self.legs, self.weighed_sections, self.weighting, self.is_uncut)

    @cached_property
    def parts(self) -> pl.DataFrame:
        """Return the table PARTS."""
        parts = self.nodes.group_by("part", maintain_order=True).agg(points=pl.col("point").filter("is_named"))
        control = self.control.group_by("part").agg(control="point")
        parts = parts.join(control, on="part", how="left", maintain_order="left")
        return parts.with_columns(pl.col("part") + 1, pl.col("control").fill_null([]))

    def findings_on_inputs(self, weighed: bool) -> pl.DataFrame:
        """Return the findings on the height system and on what was left out, and if `weighed`, on the weights."""
        verdicts, found = self.checked.verdicts, [self.system_notes, self._absent_control()]
        if self.legs.is_empty() and verdicts.sections.height:
            closing_helps = may_close(verdicts.runs, self.checked.reduction.lines).any()
            found.append(findings.one("nothing-to-adjust", may_close=closing_helps))
        if weighed and self.weighting.kinds != ("equal",):
            found.append(findings.each("no-weight", self.weighed_sections.filter(weighed_by="equal")))
        if weighed and "sigma" in self.weighting.kinds and not self.weighting.is_stated:
            count, weighting = self.weighed_sections.filter(weighed_by="sigma").height, self.weighting
            found.append(
                findings.one("weights-unknown.mixed", count=count, sigma0=weighting.prior, unit=weighting.unit)
            )
        return findings.gather(found)

    def _absent_control(self) -> pl.DataFrame:
        """A control point that is disputed, or is met only as a running number, has another finding."""
        control = self.request.control.join(self.control, on="point", how="anti", maintain_order="left")
        if control.is_empty():
            return findings.NONE
        sections, visits = self.checked.verdicts.sections, self.checked.reduction.visits
        marks = visits["mark"].drop_nulls().unique(maintain_order=True)
        levelled = pl.concat([sections["from"], sections["to"], marks])
        is_only_numbered = is_among("point", visits["point"]) & ~is_among("point", levelled)
        control = control.filter(~is_only_numbered, ~is_among("point", visits.filter("is_disputed")["point"]))
        return absent_control(control, pl.concat([self.names, marks]), levelled)


def is_among(column: str, values: pl.Series) -> pl.Expr:
    """Return the expression for whether a column's value is one of these values."""
    return pl.col(column).is_in(values.implode())


def with_file(frame: pl.DataFrame, checked: CheckResult) -> pl.DataFrame:
    """Return the frame with the name of each row's `source` as the column `file`."""
    return frame.with_columns(checked.with_file_names(frame)["file"])


def network_of(
    checked: CheckResult, request: Request, also_sound: bool = False, closed_loops: bool = True, cut: bool = True
) -> Network:
    """Return the network of the sections that enter.

    With `also_sound`, it also has those that fail only with a loop. Without `closed_loops`, it lacks each loop that
    meets no other mark. Without `cut`, each section is one leg, and the ties inside sections are left out.
    """
    verdicts, legs = checked.verdicts, checked.verdicts.legs
    request = replace(request, control=checked.reduction.control)
    sections = with_loose_ends_apart(verdicts.sections, verdicts.runs, checked.reduction)
    sections = sections.filter(pl.col("dh_m").is_not_null(), request.enters | (IS_SOUND & also_sound))
    if not cut:
        legs = LEGS.select(sections.with_columns(kind=pl.lit("section")).with_row_index("leg"))
    elif sections.height < verdicts.sections.height:
        legs = legs.filter(is_among("section", sections["section"]).fill_null(True))
    if not closed_loops:
        legs = legs.filter(pl.col("from") != pl.col("to"))
        sections = sections.filter(is_among("section", legs["section"]))
    names, legs = with_point_numbers(legs)
    sections = with_file(sections, checked).select(
        pl.col("section", "from", "to", "dh_m", "length_km", "stations", "sigma_mm", "weight", "rho1_mm", "runs_used"),
        pl.col("status", "finished", "file", "row", "corrections", "height_system"),
        enters=request.enters,
        run_factor=1 / pl.col("double_runs"),
        typed_factor=TYPED_FACTOR,
    )
    if legs.select(IS_WHOLE.all()).item():
        sections = sections.with_columns(rows_with(legs.select("section", "start", "end"), section=sections["section"]))
    else:
        node = pl.col("start", "end").replace_strict(names, np.arange(len(names)), return_dtype=pl.Int64)
        sections = sections.with_columns(start="from", end="to").with_columns(node)
    legs, sections = (each.with_columns(levelled_dh_m="dh_m", scale=1.0) for each in (legs, sections))
    return Network(checked, request, request, names, with_file(legs, checked), sections)
