"""What `adjust` returns. The columns named here are public; add to them, but never rename or remove one."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from fieldbook.errors import FieldbookError
from fieldbook.model import findings
from fieldbook.model.tables.network import DETAILS, HEIGHTS, POINTS
from fieldbook.network.blunders.diagnosis import Diagnosis
from fieldbook.network.datum import Model, datum_findings, model_of
from fieldbook.network.details import visit_heights
from fieldbook.network.fit import GlobalTest, datum_point_findings, fit_findings, global_test_of
from fieldbook.network.hand_check import HandCheck, hand_check
from fieldbook.network.height_systems import Field, in_system
from fieldbook.network.network import network_of
from fieldbook.network.outcome import NetworkResult
from fieldbook.network.points import doubted_joints, lost_marks, with_heights
from fieldbook.network.uncertainty import Uncertainty, shares_of_nodes, uncertainty_of
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.mark_list import marks_of
from fieldbook.solver.graph import Floats
from fieldbook.solver.snooping import detectable_factor

Method = Literal["direct", "successive"]
# The variance of a section that is cut into legs takes a walk over the whole network. This bounds the nodes walked.
_MOST_NODES_WALKED = 20_000_000


@dataclass(frozen=True, repr=False)
class AdjustResult(NetworkResult):
    """An adjusted network. Each table is a Polars frame; docs/python.md lists the columns."""

    _field: Field | None
    _method: Method

    def __repr__(self) -> str:
        return f"<AdjustResult: {self.points['height_m'].count()} heights, redundancy {self.redundancy}>"

    @property
    def is_spoiled(self) -> bool:
        """Whether a failed loop or tie, or a blunder that stands out, is among what gave these heights."""
        return bool(self._spoiled_parts)

    @property
    def redundancy(self) -> int:
        return self._model.solution.freedom

    @property
    def sigma0(self) -> float | None:
        """A posteriori, in `sigma0_unit`. None without redundancy."""
        return 1000 * math.sqrt(self._model.solution.squares / self.redundancy) if self.redundancy else None

    @property
    def sigma0_unit(self) -> str:
        return self.network.weighting.unit

    @property
    def weights(self) -> tuple[str, ...]:
        return self.network.weighting.kinds

    @cached_property
    def global_test(self) -> GlobalTest:
        return global_test_of(self.sigma0, self.redundancy, self.network.weighting)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """What `u95_mm` rests on."""
        return uncertainty_of(self._model)

    @cached_property
    def points(self) -> pl.DataFrame:
        """One row for each mark, at a line's end, inside it or sighted. `status` says why one has no height."""
        marks = with_heights(
            marks_of(self.checked.reduction, self.checked.verdicts.runs), self._nodes, self._visits, self.network
        )
        is_doubtful = (pl.col("status") == "adjusted") & pl.col("part").is_in(self._spoiled_parts)
        return POINTS.select(
            marks.with_columns(
                self.checked.files["file"].gather(marks["source"]),
                *self._errors,
                pl.col("part") + 1,
                difference_mm=1000 * (pl.col("height_m") - pl.col("given_m")),
                status=pl.when(is_doubtful).then(pl.lit("spoiled")).otherwise("status"),
            )
        )

    @cached_property
    def heights(self) -> pl.DataFrame:
        """Of the ends of sections, and the control points. A part that is tied to no control point has none."""
        control = self.network.control.select("node", "role", given_m="height_m")
        nodes = self._nodes.join(control, on="node", how="left", maintain_order="left").filter(
            self.network.is_section_end | pl.col("role").is_not_null(),
            pl.col("height_m").is_not_null(),
            ~pl.col("point").is_in(lost_marks(self.network).implode()),
        )
        return HEIGHTS.select(nodes.with_columns(*self._errors, pl.col("part") + 1))

    @cached_property
    def sections(self) -> pl.DataFrame:
        """Those that entered. A residual is adjusted less observed."""
        redundancy, cofactors = pl.col("redundancy"), pl.col("own_cofactor")
        tested = self._section_fits.with_columns(cofactor=cofactors * (1 - redundancy))
        sigma0 = pl.when(redundancy > 0).then(self._sigma0_for_tests)
        factor = detectable_factor(int((self._model.solution.chain_redundancy > 0).sum()))
        return tested.select(
            *("from", "to", "dh_m"),
            (pl.col("dh_m") + pl.col("residual_mm") / 1000).alias("adjusted_dh_m"),
            self._errors[0],
            *("residual_mm", "redundancy"),
            (pl.col("residual_mm") / (sigma0 * (cofactors * redundancy).sqrt())).alias("standardised_residual"),
            (factor * sigma0 * (cofactors / redundancy).sqrt()).alias("detectable_mm"),
            (1 / cofactors).alias("weight"),
            *("length_km", "stations", "status", "file", "row", "levelled_dh_m"),
        )

    @cached_property
    def details(self) -> pl.DataFrame:
        """The points inside runs and the sights, once for each visit."""
        work = self.checked.reduction
        visits = self._visits.hstack(work.visits.drop("visit")[self._visits["visit"]]).drop_nulls("height_m")
        is_foresight = pl.col("kind") == "foresight"
        stations = work.stations.select("to_benchmark", station_row="row")[visits["station"]]
        visits = visits.hstack(stations).filter(
            pl.col("kind") != "start",
            ~(is_foresight & pl.col("to_benchmark")),
            ~pl.col("mark").is_in(lost_marks(self.network).implode()).fill_null(False),
        )
        visits = visits.with_columns(
            self.checked.files["file"].gather(visits["source"]),
            *self._errors,
            row=pl.when(is_foresight).then("station_row").otherwise("row"),
            kind=pl.when(is_foresight).then(pl.lit("turning_point")).otherwise(pl.col("kind").cast(pl.String)),
        )
        return DETAILS.select(visits.sort("source", "row", maintain_order=True))

    @property
    def suspects(self) -> pl.DataFrame:
        """Likeliest first. The rows of one `group` are one blunder."""
        return self._diagnosis.suspects

    @cached_property
    def parts(self) -> pl.DataFrame:
        return self.network.parts.with_columns(self._model.datums)

    @cached_property
    def held_back(self) -> pl.DataFrame:
        left_out = self.checked.verdicts.sections.join(self.network.sections, on="section", how="anti")
        return self.checked.with_file_names(left_out, "from", "to", "status", "reasons")

    @property
    def iterations(self) -> pl.DataFrame | None:
        """With the successive method: each junction's value by each of its lines, approximation by approximation."""
        return self._hand_check.table if self._hand_check else None

    @cached_property
    def found(self) -> pl.DataFrame:
        network = self.network
        own = [network.remarks(weighed=True), datum_findings(self._model), self._diagnosis.findings]
        if self._hand_check:
            own.append(self._hand_check.findings)
        own += fit_findings(self._model, self.global_test, self.uncertainty, bool(self.suspects["adjusted"].any()))
        own.append(datum_point_findings(self._model, self.heights))
        return findings.in_order(pl.concat([*own, self.checked.found_beside_network]))

    @cached_property
    def _model(self) -> Model:
        return model_of(self.network)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        network, wider, field = self.network, self.network, self._field
        if self.held_back.height:
            # Points that do not enter need have no gravity. The search then does without their sections.
            with suppress(FieldbookError):
                wider, field = in_system(network_of(network.checked, network.asked, also_sound=True))
        anchors = network.control.filter(pl.col("role") != "datum")
        tests_control = anchors.filter(pl.col("part").is_duplicated(), role="fixed").height > 0
        if wider.sections.height == network.sections.height and not tests_control:
            return Diagnosis(self._model, self._field)
        return Diagnosis(model_of(wider, testing_control=True), field)

    @cached_property
    def _spoiled_parts(self) -> list[int]:
        network, errors = self.network, self.found.filter(severity="error")
        if errors.is_empty():
            return []
        likeliest = self.suspects.unique("group", keep="first").filter(
            pl.col("adjusted") | (pl.col("cause") == "two-marks")
        )
        suspects = likeliest.join(errors.filter(code="suspect"), on=["file", "row"], how="semi")
        misses = self.checked.verdicts.misses.join(errors, on="miss", how="semi")
        entered = set(network.sections["section"]) if misses.height else set()
        sections = [section for members in misses["members"] if entered.issuperset(members) for section in members]
        ends = network.sections.filter(pl.col("section").is_in(sections))["from"]
        control = misses.filter(pl.col("members").list.len() == 0)["control"].explode().drop_nulls()
        points = pl.concat([suspects["from"], suspects["to"], ends, control, doubted_joints(network)])
        return network.nodes.filter(pl.col("point").is_in(points.implode()))["part"].unique().to_list()

    @cached_property
    def _hand_check(self) -> HandCheck | None:
        return hand_check(self._model.solution, self.network.names) if self._method == "successive" else None

    @cached_property
    def _nodes(self) -> pl.DataFrame:
        """With the height of each node, or null in a part that has no datum."""
        values = self._hand_check.values if self._hand_check else self._model.solution.values
        heights, cofactors = self._model.heights(values)
        potentials = self._field.geopotential_gpu(heights) if self._field else None
        levelling_cofactors, control_sigmas_mm = shares_of_nodes(self._model, cofactors)
        return self.network.nodes.with_columns(
            height_m=pl.when(pl.Series(self._model.has_height)).then(pl.Series(heights)),
            cofactor=cofactors,
            levelling_cofactor=levelling_cofactors,
            control_sigma_mm=control_sigmas_mm,
            geopotential_gpu=pl.lit(None, pl.Float64) if potentials is None else potentials,
        )

    @cached_property
    def _visits(self) -> pl.DataFrame:
        return visit_heights(self.network, self._nodes, pl.Series(self._difference_cofactors))

    @property
    def _difference_cofactors(self) -> Floats:
        solution = self._model.solution
        return (solution.edge_cofactors * (1 - solution.redundancy))[: self.network.legs.height]

    @cached_property
    def _section_fits(self) -> pl.DataFrame:
        """The sections with their `own_cofactor`, `residual_mm` and `redundancy`."""
        network, solution = self.network, self._model.solution
        count = network.legs.height
        fits = network.legs.select(
            "section", "kind", residual_mm=solution.residuals[:count] * 1000, redundancy=solution.redundancy[:count]
        )
        sections = network.sections.with_columns(own_cofactor=network.section_cofactors)
        if network.is_uncut:
            return sections.hstack(fits.drop("section", "kind"))
        sections = sections.join(fits.filter(IS_WHOLE).drop("kind"), on="section", how="left", maintain_order="left")
        cut = sections.with_row_index().filter(pl.col("residual_mm").is_null())
        start, end = cut["start"].to_numpy(), cut["end"].to_numpy()
        adjusted = np.full(cut.height, np.nan)
        for n in range(min(cut.height, _MOST_NODES_WALKED // len(solution.held))):
            adjusted[n] = solution.difference_cofactor(start[n], end[n])
        redundancy = pl.Series((1 - adjusted / cut["own_cofactor"].to_numpy()).round(9).clip(0, 1)).fill_nan(None)
        residuals_mm = 1000 * (solution.values[end] - solution.values[start] - cut["dh_m"].to_numpy())
        return sections.with_columns(
            sections["residual_mm"].clone().scatter(cut["index"], residuals_mm),
            sections["redundancy"].clone().scatter(cut["index"], redundancy),
        )

    @property
    def _errors(self) -> list[pl.Expr]:
        """Without redundancy there is no σ0 a posteriori, and a stated one takes its place."""
        root, weighting = pl.col("cofactor").clip(0).sqrt(), self.network.weighting
        sigma0 = weighting.prior if self.sigma0 is None and weighting.is_stated else self.sigma0
        return [
            pl.when(root == 0).then(0.0).otherwise(root * pl.lit(sigma0, pl.Float64)).alias("sigma_mm"),
            (root * weighting.prior).alias("sigma_prior_mm"),
            self.uncertainty.u_mm,
            self.uncertainty.u95_mm,
        ]

    @property
    def _sigma0_for_tests(self) -> float:
        """The stated one; else the network's own, which a blunder must not inflate."""
        weighting, own_m = self.network.weighting, self._diagnosis.snooped.sigma0
        return weighting.prior if weighting.is_stated or not own_m or own_m < 1e-9 else 1000 * own_m
