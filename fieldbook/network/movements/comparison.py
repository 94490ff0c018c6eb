"""What `compare` returns. The columns named here are public; add to them, but never rename or remove one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.checks.distributions import t_reach
from fieldbook.errors import InputError, UsageError
from fieldbook.inputs.point_lists import choose
from fieldbook.model import findings
from fieldbook.network.movements.epochs import Epoch
from fieldbook.network.movements.stability import Stability, congruent
from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import on_datum

_MOST_REFERENCES = 300
_YEAR_DAYS = 365.25
# Student's distribution is the normal one by then.
_KNOWN_SIGMA_FREEDOM = 10**7
_LEAST_SHARE_OF_PRIOR = 0.02
_ONLY_OF_ONE_EPOCH = (
    "free-network",
    "no-redundancy",
    "global-test",
    "run-fits",
    "unknown-point",
    "edit-unused",
    "datum-point",
)


@dataclass(frozen=True, repr=False)
class CompareResult(findings.WithFindings):
    """Each table is a Polars frame; docs/python.md lists the columns."""

    surveys: Sequence[Epoch]
    _reference: Sequence[str]
    confidence: float
    _encoding: str | None

    def __repr__(self) -> str:
        return f"<CompareResult: {len(self.surveys)} epochs, {self.points.height} points>"

    @cached_property
    def epochs(self) -> pl.DataFrame:
        rows = [
            (n, each.label, each.date, each.points.height, each.solution.freedom)
            for n, each in enumerate(self.surveys, 1)
        ]
        schema = {"epoch": pl.Int32, "name": pl.String, "date": pl.Date, "points": pl.Int64, "redundancy": pl.Int64}
        return pl.DataFrame(rows, schema=schema, orient="row")

    @cached_property
    def sigma0(self) -> float:
        """The stated one; else that of all the epochs together; else the assumed one."""
        weighting, freedom = self.surveys[0].adjusted.network.weighting, self.own_freedom
        if not freedom:
            return weighting.prior
        own = 1000 * math.sqrt(sum(epoch.solution.squares for epoch in self.surveys) / freedom)
        return max(own, _LEAST_SHARE_OF_PRIOR * weighting.prior)

    @property
    def sigma0_unit(self) -> str:
        return self.surveys[0].adjusted.sigma0_unit

    @cached_property
    def references(self) -> pl.DataFrame:
        stability, names = self._stability, self._candidates
        kept = "untested" if len(names) == 1 else "stable" if stability.is_settled else "doubtful"
        return pl.DataFrame(
            {"point": names, "status": ["moved" if n in stability.moved else kept for n in range(len(names))]}
        )

    @cached_property
    def movements(self) -> pl.DataFrame:
        """Each point in each epoch, against its first epoch and the mean of the stable references. Up is positive."""
        heights = pl.concat(
            self._on_stable_datum(epoch).with_columns(epoch=pl.lit(n, pl.Int32))
            for n, epoch in enumerate(self.surveys, 1)
        )
        heights = heights.filter(pl.col("point").is_duplicated()).join(
            self.epochs.select("epoch", "date"), on="epoch", maintain_order="left"
        )
        is_later = pl.col("epoch") > pl.col("epoch").min().over("point")
        movement, sigma = pl.col("movement_mm"), pl.col("sigma_mm")
        reach = t_reach(self._freedom, 1 - self.confidence)
        return (
            heights.with_columns(
                movement_mm=1000 * (pl.col("height_m") - pl.col("height_m").first().over("point")),
                sigma_mm=pl.when(is_later).then(
                    self.sigma0 * (pl.col("cofactor") + pl.col("cofactor").first().over("point")).sqrt()
                ),
                height_sigma_mm=self.sigma0 * pl.col("cofactor").sqrt(),
                order=pl.int_range(pl.len()).min().over("point"),
            )
            .with_columns(limit_mm=reach * sigma, significant=(movement.abs() > reach * sigma) & (sigma > 1e-9))
            .sort("order", "epoch")
            .select(
                "point",
                "kind",
                "epoch",
                "date",
                "height_m",
                "height_sigma_mm",
                "movement_mm",
                "sigma_mm",
                "limit_mm",
                "significant",
            )
        )

    @cached_property
    def points(self) -> pl.DataFrame:
        """Each point's last movement, and the slope of a weighted line through its dated heights."""
        weight = pl.col("date").is_not_null() / pl.col("height_sigma_mm").clip(1e-6) ** 2
        years = (pl.col("date") - pl.col("date").min()).dt.total_days() / _YEAR_DAYS
        centred = years - (weight * years).sum() / weight.sum()
        normal = pl.when(pl.col("date").drop_nulls().n_unique() > 1).then((weight * centred**2).sum())
        points = self.movements.group_by("point", maintain_order=True).agg(
            pl.col("kind", "height_m", "movement_mm", "sigma_mm", "limit_mm", "significant").last(),
            epochs=pl.len(),
            rate_mm_per_year=(weight * centred * pl.col("movement_mm")).sum() / normal,
            rate_sigma_mm_per_year=normal**-0.5,
        )
        return points.join(
            self.references.rename({"status": "reference"}), on="point", how="left", maintain_order="left"
        )

    @cached_property
    def found(self) -> pl.DataFrame:
        by_status = {status: self.references.filter(status=status) for status in ("moved", "doubtful", "untested")}
        moved = pl.format(
            "The reference point {} has moved by {} mm against the others, and is left out of the datum.",
            "point",
            pl.col("largest_mm").round(2),
        )
        largest = self.movements.group_by("point").agg(
            largest_mm=pl.col("movement_mm").get(pl.col("movement_mm").abs().arg_max())
        )
        doubtful = (
            f"The reference points {' and '.join(by_status['doubtful']['point'])} have moved against each other, "
            "and it takes a third to tell which. The movements count from their mean, and may all be off."
        )
        untested = pl.format("{} is the only reference point, so a movement of its own would not show.", "point")
        found = [
            findings.placed_each(by_status["moved"].join(largest, on="point"), "reference-moved", "warning", moved),
            findings.placed_each(by_status["doubtful"].head(1), "reference-moved", "error", doubtful),
            findings.placed_each(by_status["untested"], "reference-untested", "warning", untested),
            *self._left_out(),
        ]
        if not self.own_freedom and not self.surveys[0].adjusted.global_test.prior_is_stated:
            told = f"No epoch closes a loop, so σ0 = {self.sigma0:g} {self.sigma0_unit} is assumed."
            told += " State yours with --sigma0."
            found.append(findings.placed("no-redundancy", "warning", told))
        for epoch in self.surveys:
            found += [epoch.findings, epoch.adjusted.found.filter(~pl.col("code").is_in(_ONLY_OF_ONE_EPOCH))]
        return findings.in_order(findings.distinct(pl.concat(found)))

    @property
    def own_freedom(self) -> int:
        """Zero where σ0 is not estimated."""
        is_stated = self.surveys[0].adjusted.global_test.prior_is_stated
        return 0 if is_stated else sum(epoch.solution.freedom for epoch in self.surveys)

    @property
    def _freedom(self) -> int:
        return self.own_freedom or _KNOWN_SIGMA_FREEDOM

    @cached_property
    def _wanted(self) -> list[str]:
        every = pl.concat(epoch.points for epoch in self.surveys)
        if not self._reference:
            return every.filter(kind="benchmark")["point"].unique(maintain_order=True).to_list()
        chosen = choose(self._reference, every["point"], self._encoding)
        if chosen.unmatched:
            raise UsageError(f'The reference "{chosen.unmatched[0]}" matches no benchmark or sight of any epoch.')
        named = chosen.by_name | chosen.by_rule
        return [name for name in every["point"].unique(maintain_order=True) if name in named]

    @cached_property
    def _candidates(self) -> list[str]:
        """The largest set of references that every epoch has, and joins."""
        if len({epoch.adjusted.sigma0_unit for epoch in self.surveys}) > 1:
            raise UsageError("The epochs cannot be weighed alike: some have lengths, and others do not.")
        common = pl.DataFrame({"point": self._wanted}, schema={"point": pl.String})
        for n, epoch in enumerate(self.surveys):
            common = common.join(
                epoch.points.select("point", pl.col("part").alias(str(n))), on="point", maintain_order="left"
            )
        if common.is_empty():
            raise InputError("No reference point is in every epoch. Name some with --reference; they may be sights.")
        names = max(common.partition_by(common.columns[1:]), key=len)["point"].to_list()
        if len(names) > _MOST_REFERENCES:
            raise UsageError(
                f"{len(names):,} points would be references. Name up to {_MOST_REFERENCES} with --reference."
            )
        return names

    def _nodes(self, epoch: Epoch, names: Sequence[str]) -> list[int]:
        nodes = dict(epoch.points.select("point", "node").iter_rows())
        return [nodes[name] for name in names]

    @cached_property
    def _stability(self) -> Stability:
        def at_references(epoch: Epoch) -> tuple[Floats, Floats]:
            nodes, solution = self._nodes(epoch, self._candidates), epoch.solution
            columns = [solution.respond(np.eye(1, len(solution.held), node)[0])[nodes] for node in nodes]
            return solution.values[nodes] * 1000, np.array(columns) * self.sigma0**2

        (first_mm, first_variance), *later = map(at_references, self.surveys)
        changes = [(heights_mm - first_mm, variance + first_variance) for heights_mm, variance in later]
        return congruent(changes, self._freedom, 1 - self.confidence)

    def _on_stable_datum(self, epoch: Epoch) -> pl.DataFrame:
        """The stable references keep the mean height that they have in the first epoch."""
        stable, first, solution = [self._candidates[n] for n in self._stability.stable], self.surveys[0], epoch.solution
        anchor = first.points.filter(part=first.solution.graph.parts[self._nodes(first, stable)[0]]).join(
            first.adjusted.heights, on="point", maintain_order="left"
        )
        level_m = anchor["height_m"][0] - first.solution.values[anchor["node"][0]]
        nodes, approximate = self._nodes(epoch, stable), np.full(len(solution.held), np.nan)
        approximate[nodes] = first.solution.values[self._nodes(first, stable)] + level_m
        heights_m, cofactors = on_datum(solution, solution.values, solution.graph.parts, approximate)
        joined = epoch.points.filter(part=solution.graph.parts[nodes[0]])
        own = joined["node"].to_numpy()
        return joined.select("point", "kind", height_m=heights_m[own], cofactor=cofactors[own].round(12))

    def _left_out(self) -> list[pl.DataFrame]:
        every = pl.concat(epoch.points for epoch in self.surveys)["point"].unique(maintain_order=True)
        cases: list[tuple[list[str], findings.Severity, str]] = [
            (
                [name for name in self._wanted if name not in self._candidates and self._reference],
                "warning",
                "Not used as references, since some epoch lacks them or does not join them to the others: {}.",
            ),
            (
                every.filter(~every.is_in(self.points["point"].implode())).to_list(),
                "note",
                "Not compared, since they are in one epoch only or are not joined to the references: {}.",
            ),
        ]
        listing = findings.some_names(pl.col("names"), most=12)
        return [
            findings.placed_each(pl.DataFrame({"names": [names]}), "not-compared", severity, pl.format(words, listing))
            for names, severity, words in cases
            if names
        ]
