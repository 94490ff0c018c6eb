"""What `adjust` returns. The columns named here are public; add to them, but never rename or remove one."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import chdtri

from fieldbook import findings
from fieldbook.errors import FieldbookError
from fieldbook.network.datum import Model, datum_findings, model_of
from fieldbook.network.details import details_of
from fieldbook.network.diagnosis import Diagnosis
from fieldbook.network.hand_check import HandCheck, hand_check
from fieldbook.network.network import network_of
from fieldbook.network.outcome import NetworkResult
from fieldbook.network.physical import Field, in_system
from fieldbook.solver.graph import Floats
from fieldbook.solver.snooping import detectable_factor

Method = Literal["direct", "successive"]
_GLOBAL_LEVEL = 0.05
_DATUM_SIGMAS, _DATUM_ROUNDING_MM = 5, 2.0


@dataclass(frozen=True)
class GlobalTest:
    """σ0 a posteriori over σ0 a priori, and the range in which that ratio lies 95 times in 100."""

    sigma0_prior: float
    prior_is_stated: bool
    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    passed: bool | None = None


@dataclass(frozen=True, repr=False)
class AdjustResult(NetworkResult):
    """An adjusted network. Each table is a Polars frame; docs/python.md lists the columns."""

    _field: Field | None
    _method: Method

    def __repr__(self) -> str:
        return f"<AdjustResult: {self.heights.height} heights, redundancy {self.redundancy}>"

    @property
    def is_spoiled(self) -> bool:
        """Whether a blunder that stands out is probably among the observations that gave these heights."""
        likeliest = self.suspects.unique("group", keep="first").filter(
            pl.col("adjusted") | (pl.col("cause") == "two-marks")
        )
        return self.findings.filter(code="suspect", severity="error").join(likeliest, on=["file", "row"]).height > 0

    @property
    def redundancy(self) -> int:
        return self._model.solution.freedom

    @property
    def sigma0(self) -> float | None:
        """A posteriori, in `sigma0_unit`. None without redundancy."""
        return 1000 * math.sqrt(self._model.solution.squares / self.redundancy) if self.redundancy else None

    @property
    def sigma0_unit(self) -> str:
        return self._network.weighting.unit

    @property
    def weights(self) -> tuple[str, ...]:
        return self._network.weighting.kinds

    @cached_property
    def global_test(self) -> GlobalTest:
        prior, is_stated = self._network.weighting.prior, self._network.weighting.is_stated
        if self.sigma0 is None:
            return GlobalTest(prior, is_stated)
        low, high = np.sqrt(
            chdtri(self.redundancy, [1 - _GLOBAL_LEVEL / 2, _GLOBAL_LEVEL / 2]) / self.redundancy
        ).tolist()
        return GlobalTest(prior, is_stated, self.sigma0 / prior, low, high, low <= self.sigma0 / prior <= high)

    @cached_property
    def heights(self) -> pl.DataFrame:
        """Of the benchmarks. A part that is tied to no control point has none."""
        control = self._network.control.select("node", "role", given_m="height_m")
        nodes = self._nodes.filter(self._model.has_height).join(control, on="node", how="left", maintain_order="left")
        return nodes.select(
            "point", "height_m", *self._sigmas, "role", "given_m", pl.col("part") + 1, "geopotential_gpu"
        )

    @cached_property
    def sections(self) -> pl.DataFrame:
        """Those that entered. A residual is adjusted less observed."""
        solution, count = self._model.solution, self._network.sections.height
        redundancy, cofactors = pl.col("redundancy"), pl.col("own_cofactor")
        tested = self._network.sections.with_columns(
            residual_mm=solution.residuals[:count] * 1000,
            redundancy=solution.redundancy[:count],
            own_cofactor=self._network.cofactors,
            cofactor=self._difference_cofactors,
        )
        sigma0 = pl.when(redundancy > 0).then(self._sigma0_for_tests)
        factor = detectable_factor(int((solution.chain_redundancy > 0).sum()))
        return tested.select(
            *("from", "to", "dh_m"),
            (pl.col("dh_m") + pl.col("residual_mm") / 1000).alias("adjusted_dh_m"),
            self._sigmas[0],
            *("residual_mm", "redundancy"),
            (pl.col("residual_mm") / (sigma0 * (cofactors * redundancy).sqrt())).alias("standardised_residual"),
            (factor * sigma0 * (cofactors / redundancy).sqrt()).alias("detectable_mm"),
            (1 / cofactors).alias("weight"),
            *("length_km", "stations", "status", "file", "row", "levelled_dh_m"),
        )

    @cached_property
    def details(self) -> pl.DataFrame:
        """Turning points and intermediate sights, once for each visit."""
        nodes = self._nodes.with_columns(pl.when(pl.Series(self._model.has_height)).then("height_m"))
        details = details_of(self._network, nodes, pl.Series(self._difference_cofactors))
        return self.checked._placed(details, "point", "kind", "height_m", *self._sigmas)

    @property
    def suspects(self) -> pl.DataFrame:
        """Likeliest first. The rows of one `group` are one blunder."""
        return self._diagnosis.suspects

    @cached_property
    def parts(self) -> pl.DataFrame:
        return self._network.parts.with_columns(self._model.datums)

    @cached_property
    def held_back(self) -> pl.DataFrame:
        left_out = self.checked._verdicts.sections.join(self._network.sections, on="section", how="anti")
        return self.checked._placed(left_out, "from", "to", "status", "reasons")

    @property
    def iterations(self) -> pl.DataFrame | None:
        """With the successive method: each junction's value by each of its lines, approximation by approximation."""
        return self._hand_check.table if self._hand_check else None

    @cached_property
    def findings(self) -> pl.DataFrame:
        own = [self._network.remarks(weighed=True), datum_findings(self._model), self._diagnosis.findings]
        if self._hand_check:
            own.append(self._hand_check.findings)
        return findings.in_order(
            pl.concat([*own, *self._on_the_fit(), self._on_the_datum(), self.checked._findings_beside_network])
        )

    @cached_property
    def _model(self) -> Model:
        return model_of(self._network)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        network, wider, field = self._network, self._network, self._field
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
    def _hand_check(self) -> HandCheck | None:
        return hand_check(self._model.solution, self._network.names) if self._method == "successive" else None

    @cached_property
    def _nodes(self) -> pl.DataFrame:
        values = self._hand_check.values if self._hand_check else self._model.solution.values
        heights, cofactors = self._model.heights(values)
        potentials = self._field.geopotential_gpu(heights) if self._field else None
        return self._network.nodes.with_columns(
            height_m=heights,
            cofactor=cofactors,
            geopotential_gpu=pl.lit(None, pl.Float64) if potentials is None else potentials,
        )

    @property
    def _difference_cofactors(self) -> Floats:
        solution = self._model.solution
        return (solution.edge_cofactors * (1 - solution.redundancy))[: self._network.sections.height]

    @property
    def _sigmas(self) -> list[pl.Expr]:
        root = pl.col("cofactor").clip(0).sqrt()
        a_posteriori = pl.when(root == 0).then(0.0).otherwise(root * pl.lit(self.sigma0, pl.Float64))
        return [a_posteriori.alias("sigma_mm"), (root * self._network.weighting.prior).alias("sigma_prior_mm")]

    @property
    def _sigma0_for_tests(self) -> float:
        """The stated one; else the network's own, which a blunder must not inflate."""
        weighting, own_m = self._network.weighting, self._diagnosis.snooped.sigma0
        return weighting.prior if weighting.is_stated or not own_m or own_m < 1e-9 else 1000 * own_m

    def _on_the_datum(self) -> pl.DataFrame:
        """Nothing else tests a datum point, and a wrong one shifts every height."""
        points = self.heights.filter(role="datum").join(self.parts.filter(datum="datum"), on="part", how="semi")
        offset_mm = 1000 * (pl.col("given_m") - pl.col("height_m"))
        noise_mm = pl.max_horizontal("sigma_mm", "sigma_prior_mm").max().over("part")
        points = points.with_columns(off_mm=offset_mm - offset_mm.median().over("part"), noise_mm=noise_mm)
        off = points.filter(pl.col("off_mm").abs() > (_DATUM_SIGMAS * pl.col("noise_mm")).clip(_DATUM_ROUNDING_MM))
        message = pl.format(
            "The given height of the datum point {} is {} mm off those of the others, and shifts every height. "
            "If it is mistyped or has moved, take it out of the control.",
            "point",
            pl.col("off_mm").round(1),
        )
        off = off.join(self._network.control.select("point", "file", "row"), on="point")
        return findings.placed_each(off, "datum-point", "warning", message)

    def _on_the_fit(self) -> list[pl.DataFrame]:
        test, sections, found = self.global_test, self.sections, []
        if sections.height and not self.redundancy:
            message = (
                "Nothing checks these heights: the sections close no loop and join no two control points. "
                "They are plain sums, and have no standard deviation a posteriori."
            )
            found.append(findings.placed("no-redundancy", "warning", message))
        elif count := sections.filter(redundancy=0).height:
            message = f"In no loop, so that no blunder would show: {findings.counted(count, 'section')}."
            found.append(findings.placed("no-redundancy", "note", message))
        if test.ratio and test.high and test.ratio > test.high:
            origin = "stated" if test.prior_is_stated else "assumed"
            advice = (
                "Mend the suspects first."
                if self.suspects["adjusted"].any()
                else "Is the a priori one (--sigma0) too hopeful?"
            )
            message = f"σ0 is {test.ratio:.1f} times the {origin} {test.sigma0_prior:g} {self.sigma0_unit}".rstrip()
            found.append(findings.placed("global-test", "warning", f"{message}. {advice}"))
        doubtful = sections.filter(pl.col("status") != "clean")
        entered = pl.format("{} is {}, and entered because --include says so.", findings.ENDS, "status")
        return [*found, findings.placed_each(doubtful, "not-clean", "warning", entered)]
