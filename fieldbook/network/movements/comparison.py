"""What `compare` returns. Its tables are public: add columns to them, but never rename or remove one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import polars as pl

from drivers.table import Table
from fieldbook.checks.distributions import t_critical
from fieldbook.errors import InputError, UsageError
from fieldbook.inputs.point_lists import choose
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.model.tables.movements import EPOCHS, LAST_MOVEMENTS, MOVEMENTS, REFERENCES
from fieldbook.network.movements.epochs import Epoch
from fieldbook.network.movements.stability import Stability, congruence_test
from fieldbook.network.weights import Weighting
from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import on_datum

_MOST_REFERENCES = 300
_YEAR_DAYS = 365.25
_KNOWN_SIGMA_FREEDOM = 10**7  # with so many degrees of freedom, Student's distribution is the normal one
_LEAST_SHARE_OF_PRIOR = 0.02
# These findings of an epoch's own adjustment do not apply to the comparison.
_DATUM_CODES = ("free-network", "no-redundancy", "global-test", "datum-point")
_IGNORED_CODES = (*_DATUM_CODES, "run-fits", "unknown-point", "edit-unused")


@dataclass(frozen=True, repr=False)
class CompareResult(findings.WithFindings):
    """The movements between epochs. Each table is a Polars frame, and `TABLES` declares its columns."""

    TABLES: ClassVar[dict[str, Table]] = {
        "movements": MOVEMENTS,
        "points": LAST_MOVEMENTS,
        "references": REFERENCES,
        "epochs": EPOCHS,
    }

    surveys: Sequence[Epoch]  # the earliest first
    _reference: Sequence[str]
    confidence: float  # of each test, such as 0.95
    _encoding: str | None

    def __repr__(self) -> str:
        return f"<CompareResult: {len(self.surveys)} epochs, {self.points.height} points>"

    @cached_property
    def epochs(self) -> pl.DataFrame:
        """Return one row for each epoch, the earliest first."""
        numbered = enumerate(self.surveys, 1)
        rows = [(n, epoch.label, epoch.date, epoch.points.height, epoch.solution.freedom) for n, epoch in numbered]
        return pl.DataFrame(rows, schema=EPOCHS.schema, orient="row")

    @cached_property
    def sigma0(self) -> float:
        """Return σ0 in `sigma0_unit`: the stated one, or else that of all epochs together, or else the assumed one."""
        if not self.own_redundancy:
            return self._weighting.prior
        measured = 1000 * math.sqrt(sum(epoch.solution.squares for epoch in self.surveys) / self.own_redundancy)
        return max(measured, _LEAST_SHARE_OF_PRIOR * self._weighting.prior)

    @property
    def sigma0_unit(self) -> str:
        """Return the unit of σ0, such as "mm/√km"."""
        return self._weighting.unit

    @property
    def own_redundancy(self) -> int:
        """Return the redundancy from which σ0 is estimated. It is zero if σ0 is stated or assumed."""
        return 0 if self._weighting.is_stated else sum(epoch.solution.freedom for epoch in self.surveys)

    @cached_property
    def references(self) -> pl.DataFrame:
        """Return one row for each reference point."""
        stability, names = self._stability, self._references
        status_if_kept = "untested" if len(names) == 1 else "stable" if stability.is_settled else "doubtful"
        statuses = ["moved" if n in stability.moved else status_if_kept for n in range(len(names))]
        return pl.DataFrame({"point": names, "status": statuses})

    @cached_property
    def movements(self) -> pl.DataFrame:
        """Return one row for each point in each epoch, if at least two epochs have it.

        A movement is H − H1 on the datum of the stable reference points, and its σ is σ0·√(Q + Q1).
        """
        heights = pl.concat(self._on_stable_datum(each).with_columns(epoch=n) for n, each in enumerate(self.surveys, 1))
        heights = heights.filter(pl.col("point").is_duplicated())
        is_later, cofactor = pl.col("epoch") > pl.col("epoch").min().over("point"), pl.col("cofactor")
        heights = heights.with_columns(
            look_up(self.epochs, "date", epoch=heights["epoch"]),
            movement_mm=1000 * (pl.col("height_m") - pl.col("height_m").first().over("point")),
            sigma_mm=pl.when(is_later).then(self.sigma0 * (cofactor + cofactor.first().over("point")).sqrt()),
            height_sigma_mm=self.sigma0 * cofactor.sqrt(),
            order=pl.int_range(pl.len()).min().over("point"),
        )
        limit_mm = t_critical(self._freedom, 1 - self.confidence) * pl.col("sigma_mm")
        significant = (pl.col("movement_mm").abs() > limit_mm) & (pl.col("sigma_mm") > 1e-9)
        return MOVEMENTS.select(heights.with_columns(limit_mm=limit_mm, significant=significant).sort("order", "epoch"))

    @cached_property
    def points(self) -> pl.DataFrame:
        """Return one row for each point, with its last movement and its rate.

        The rate is Σ(p·t·movement)/Σ(p·t²), with the weights p of its dated heights and the years t from their mean.
        """
        weight = pl.when(pl.col("date").is_not_null()).then(1 / pl.col("height_sigma_mm").clip(1e-6) ** 2)
        years = (pl.col("date") - pl.col("date").min()).dt.total_days() / _YEAR_DAYS
        from_mean = years - (weight * years).sum() / weight.sum()
        squares = pl.when(pl.col("date").drop_nulls().n_unique() > 1).then((weight * from_mean**2).sum())
        points = self.movements.group_by("point", maintain_order=True).agg(
            pl.col("kind", "height_m", "movement_mm", "sigma_mm", "limit_mm", "significant").last(),
            epochs=pl.len(),
            rate_mm_per_year=(weight * from_mean * pl.col("movement_mm")).sum() / squares,
            rate_sigma_mm_per_year=squares**-0.5,
        )
        return points.with_columns(reference=look_up(self.references, "status", point=points["point"]))

    @cached_property
    def found(self) -> pl.DataFrame:
        """Return the findings of the comparison and of each epoch, as data."""
        movement_mm, references = pl.col("movement_mm"), self.references
        largest = self.movements.group_by("point").agg(largest_mm=movement_mm.get(movement_mm.abs().arg_max()))
        found = [
            findings.each("reference-moved", references.filter(status="moved").join(largest, on="point")),
            findings.each("reference-untested", references.filter(status="untested")),
        ]
        names = self._all_points["point"].unique(maintain_order=True)
        if doubtful := references.filter(status="doubtful")["point"].to_list():
            found.append(findings.one("reference-moved.undecided", points=doubtful))
        if self._reference and (unused := [name for name in self._wanted if name not in self._references]):
            found.append(findings.one("not-compared.references", points=unused))
        if left_out := names.filter(~names.is_in(self.points["point"].implode())).to_list():
            found.append(findings.one("not-compared", points=left_out))
        if not self.own_redundancy and not self._weighting.is_stated:
            found.append(findings.one("no-redundancy.epochs", sigma0=self.sigma0, unit=self.sigma0_unit))
        for epoch in self.surveys:
            found += [epoch.findings, epoch.adjusted.found.filter(~pl.col("code").is_in(_IGNORED_CODES))]
        return findings.in_order(findings.distinct(findings.gather(found)))

    @property
    def _weighting(self) -> Weighting:
        return self.surveys[0].adjusted.network.weighting

    @property
    def _freedom(self) -> int:
        return self.own_redundancy or _KNOWN_SIGMA_FREEDOM

    @property
    def _all_points(self) -> pl.DataFrame:
        return pl.concat(epoch.points for epoch in self.surveys)

    @cached_property
    def _wanted(self) -> list[str]:
        """Return the points that the user named as references, or else all benchmarks."""
        if not self._reference:
            return self._all_points.filter(kind="benchmark")["point"].unique(maintain_order=True).to_list()
        chosen = choose(self._reference, self._all_points["point"], self._encoding)
        if chosen.unmatched:
            raise UsageError(f'The reference "{chosen.unmatched[0]}" matches no benchmark or sight of any epoch.')
        named = chosen.by_name | chosen.by_rule
        return [name for name in self._all_points["point"].unique(maintain_order=True) if name in named]

    @cached_property
    def _references(self) -> list[str]:
        """Return the largest set of wanted references that every epoch has in one connected part."""
        if len({epoch.adjusted.sigma0_unit for epoch in self.surveys}) > 1:
            raise UsageError("The epochs cannot get the same weights: only some have lengths. Give lengths in all.")
        common = pl.DataFrame({"point": self._wanted}, schema={"point": pl.String})
        for n, epoch in enumerate(self.surveys):
            parts = epoch.points.select("point", pl.col("part").alias(f"part_in_{n}"))
            common = common.join(parts, on="point", maintain_order="left")
        if common.is_empty():
            raise InputError("No reference point is in every epoch. Name some with --reference. They may be sights.")
        names = max(common.partition_by(common.columns[1:]), key=len)["point"].to_list()
        if (count := len(names)) > _MOST_REFERENCES:
            raise UsageError(f"{count:,} points would be references. Name up to {_MOST_REFERENCES} with --reference.")
        return names

    @cached_property
    def _stability(self) -> Stability:
        def heights_and_covariance(epoch: Epoch) -> tuple[Floats, Floats]:
            nodes, solution = epoch.nodes_of(self._references), epoch.solution
            cofactors = np.array([solution.cofactors_with(node)[nodes] for node in nodes])
            return solution.values[nodes] * 1000, cofactors * self.sigma0**2

        (first_mm, first_mm2), *later = map(heights_and_covariance, self.surveys)
        changes = [(heights_mm - first_mm, covariance_mm2 + first_mm2) for heights_mm, covariance_mm2 in later]
        return congruence_test(changes, self._freedom, 1 - self.confidence)

    def _on_stable_datum(self, epoch: Epoch) -> pl.DataFrame:
        """Return an epoch's heights and cofactors. The stable references keep the mean height of the first epoch."""
        first, solution = self.surveys[0], epoch.solution
        stable = [self._references[n] for n in self._stability.stable]
        anchor = first.joined_to(stable[0]).join(first.adjusted.heights, on="point", maintain_order="left")
        level_m = anchor["height_m"][0] - first.solution.values[anchor["node"][0]]
        approximate_m = np.full(len(solution.held), np.nan)
        approximate_m[epoch.nodes_of(stable)] = first.solution.values[first.nodes_of(stable)] + level_m
        heights_m, cofactors = on_datum(solution, solution.values, solution.graph.parts, approximate_m)
        points = epoch.joined_to(stable[0])
        nodes = points["node"].to_numpy()
        return points.select("point", "kind", height_m=heights_m[nodes], cofactor=cofactors[nodes].round(12))
