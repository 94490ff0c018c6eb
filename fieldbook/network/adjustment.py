"""What `adjust` returns. Its tables are public: add columns to them, but never rename or remove one."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import polars as pl

from drivers.table import Table
from fieldbook.checks.lost_marks import lost_marks
from fieldbook.geodesy.differences import GravityField
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.model.tables import network as tables
from fieldbook.network.blunders.diagnosis import Diagnosis, diagnose
from fieldbook.network.datum import Model, datum_findings, model_of
from fieldbook.network.details import details_of, visit_heights
from fieldbook.network.fit import GlobalTest, datum_point_findings, fit_findings, global_test_of, section_fits
from fieldbook.network.hand_check import HandCheck, hand_check
from fieldbook.network.network import is_among, with_file
from fieldbook.network.points import disputed_marks, points_of, spoiled_parts
from fieldbook.network.result import NetworkResult
from fieldbook.network.uncertainty import Uncertainty, shares_of_nodes, uncertainty_of
from fieldbook.solver.snooping import detectable_factor

Method = Literal["direct", "successive"]


@dataclass(frozen=True, repr=False)
class AdjustResult(NetworkResult):
    """An adjusted network. Each table is a Polars frame, and `TABLES` declares its columns."""

    TABLES: ClassVar[dict[str, Table]] = {
        "points": tables.POINTS,
        "heights": tables.HEIGHTS,
        "sections": tables.ADJUSTED_SECTIONS,
        "details": tables.DETAILS,
        "suspects": tables.SUSPECTS,
        "parts": tables.ADJUSTED_PARTS,
        "held_back": tables.HELD_BACK,
        "iterations": tables.ITERATIONS,
    }

    _gravity_field: GravityField | None
    _method: Method

    def __repr__(self) -> str:
        return f"<AdjustResult: {self.points['height_m'].count()} heights, redundancy {self.redundancy}>"

    @property
    def is_spoiled(self) -> bool:
        """Return whether a failed loop or tie, or a blunder that is beyond doubt, entered these heights."""
        return bool(self._spoiled_parts)

    @property
    def redundancy(self) -> int:
        """Return the number of observations minus the number of unknown heights."""
        return self._model.solution.freedom

    @property
    def sigma0(self) -> float | None:
        """Return σ0 a posteriori, √(Σpv²/redundancy), in `sigma0_unit`. It is None without redundancy."""
        return 1000 * math.sqrt(self._model.solution.squares / self.redundancy) if self.redundancy else None

    @property
    def sigma0_unit(self) -> str:
        """Return the unit of σ0, such as "mm/√km". It is empty if σ0 only scales given standard deviations."""
        return self.network.weighting.unit

    @property
    def weights(self) -> tuple[str, ...]:
        """Return what the weights came from: "sigma", "weight", "length" or "stations", or else "equal"."""
        return self.network.weighting.kinds

    @cached_property
    def global_test(self) -> GlobalTest:
        """Return the test of σ0 a posteriori against σ0 a priori."""
        return global_test_of(self.sigma0, self.redundancy, self.network.weighting)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """Return the σ0 and the factor from which `u95_mm` is computed."""
        return uncertainty_of(self._model)

    @cached_property
    def points(self) -> pl.DataFrame:
        """Return one row for each mark: at a line's end, inside a line, or sighted."""
        marks = self._with_errors(points_of(self.network, self._nodes, self._visits, self._spoiled_parts))
        difference_mm = 1000 * (pl.col("height_m") - pl.col("given_m"))
        return tables.POINTS.select(marks.with_columns(pl.col("part") + 1, difference_mm=difference_mm))

    @cached_property
    def heights(self) -> pl.DataFrame:
        """Return one row for each end of a section and each control point, if it has a height."""
        control = self.network.control.select("node", "role", given_m="height_m")
        nodes = self._nodes.join(control, on="node", how="left", maintain_order="left").filter(
            self.network.is_section_end | pl.col("role").is_not_null(),
            pl.col("height_m").is_not_null(),
            ~is_among("point", disputed_marks(self.network)),
        )
        return tables.HEIGHTS.select(self._with_errors(nodes).with_columns(pl.col("part") + 1))

    @cached_property
    def sections(self) -> pl.DataFrame:
        """Return one row for each section that entered the adjustment.

        With its cofactor Q, redundancy r and residual v, the standardised residual is v/(σ0·√(Q·r)). The detectable
        size is Baarda's √λ0·σ0·√(Q/r).
        """
        redundancy, cofactor, residual_mm = pl.col("redundancy"), pl.col("section_q"), pl.col("residual_mm")
        sigma0 = pl.when(redundancy > 0).then(self._sigma0_for_tests)
        factor = detectable_factor(self._model.solution.checked_chains)
        sections = section_fits(self._model).with_columns(
            adjusted_dh_m=pl.col("dh_m") + residual_mm / 1000,
            sigma_mm=self._sigma_mm(cofactor * (1 - redundancy)),
            standardised_residual=residual_mm / (sigma0 * (cofactor * redundancy).sqrt()),
            detectable_mm=factor * sigma0 * (cofactor / redundancy).sqrt(),
            weight=1 / cofactor,
        )
        return tables.ADJUSTED_SECTIONS.select(sections)

    @cached_property
    def details(self) -> pl.DataFrame:
        """Return one row for each visit of a point inside a run, and for each sight."""
        is_disputed = is_among("mark", disputed_marks(self.network)).fill_null(False)
        visits = details_of(self._visits, self.network).filter(~is_disputed)
        return tables.DETAILS.select(self._with_errors(with_file(visits, self.checked)))

    @property
    def suspects(self) -> pl.DataFrame:
        """Return one row for each place that may hold a blunder, the likeliest first."""
        return self._diagnosis.suspects

    @cached_property
    def parts(self) -> pl.DataFrame:
        """Return one row for each connected part of the network."""
        parts = self.network.parts
        return parts.with_columns(look_up(self._model.origins, "datum", part=parts["part"] - 1))

    @cached_property
    def held_back(self) -> pl.DataFrame:
        """Return one row for each section that did not enter the adjustment."""
        left_out = self.checked.verdicts.sections.join(self.network.sections, on="section", how="anti")
        return tables.HELD_BACK.select(with_file(left_out, self.checked))

    @property
    def iterations(self) -> pl.DataFrame | None:
        """Return one row for each line at each junction in each approximation. It is None with the direct method."""
        return self._hand_check.table if self._hand_check else None

    @cached_property
    def found(self) -> pl.DataFrame:
        """Return the findings of the adjustment and of the check, as data."""
        found = [self.network.findings_on_inputs(weighed=True), datum_findings(self._model), self._diagnosis.findings]
        if self._hand_check:
            found.append(self._hand_check.findings)
        found += fit_findings(self._model, self.global_test, self.uncertainty, bool(self.suspects["adjusted"].any()))
        found += [datum_point_findings(self._model, self.heights), self.checked.found_beside_network]
        found.append(self.checked.listed(lost_marks(self.checked.reduction, self.checked.verdicts.runs)))
        return findings.in_order(findings.gather(found))

    @cached_property
    def _model(self) -> Model:
        return model_of(self.network)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return diagnose(self._model, self._gravity_field)

    @cached_property
    def _spoiled_parts(self) -> list[int]:
        return spoiled_parts(self.network, self.found.filter(findings.IS_ERROR), self.suspects)

    @cached_property
    def _hand_check(self) -> HandCheck | None:
        return hand_check(self._model.solution, self.network.names) if self._method == "successive" else None

    @cached_property
    def _nodes(self) -> pl.DataFrame:
        """Return the nodes with their heights and cofactors. In a part without control, the heights are null."""
        values = self._hand_check.values if self._hand_check else self._model.solution.values
        heights_m, cofactors = self._model.heights(values)
        numbers_gpu = self._gravity_field.geopotential_gpu(heights_m) if self._gravity_field else None
        levelling_cofactors, control_sigmas_mm = shares_of_nodes(self._model, cofactors)
        return self.network.nodes.with_columns(
            height_m=pl.when(pl.Series(~self._model.has_datum("none"))).then(pl.Series(heights_m)),
            cofactor=cofactors,
            levelling_cofactor=levelling_cofactors,
            control_sigma_mm=control_sigmas_mm,
            geopotential_gpu=numbers_gpu,
        )

    @cached_property
    def _visits(self) -> pl.DataFrame:
        return visit_heights(self._model, self._nodes)

    def _with_errors(self, points: pl.DataFrame) -> pl.DataFrame:
        """Add the standard deviations and the uncertainties of the points' heights."""
        points = points.with_columns(self.uncertainty.u_mm, self.uncertainty.u95_mm)
        sigma_prior_mm = pl.col("cofactor").clip(0).sqrt() * self.network.weighting.prior
        return points.with_columns(sigma_mm=self._sigma_mm(pl.col("cofactor")), sigma_prior_mm=sigma_prior_mm)

    def _sigma_mm(self, cofactor: pl.Expr) -> pl.Expr:
        """Return σ0·√Q. Without redundancy there is no σ0 a posteriori, and a stated one takes its place."""
        root, weighting = cofactor.clip(0).sqrt(), self.network.weighting
        sigma0 = weighting.prior if self.sigma0 is None and weighting.is_stated else self.sigma0
        return pl.when(root == 0).then(0.0).otherwise(root * pl.lit(sigma0, pl.Float64))

    @property
    def _sigma0_for_tests(self) -> float:
        """Return the stated σ0, or else the network's own σ0 without its blunders."""
        weighting, own_m = self.network.weighting, self._diagnosis.snooped.sigma0
        return weighting.prior if weighting.is_stated or not own_m or own_m < 1e-9 else 1000 * own_m
