"""Limits on a misclosure, as expressions over the columns `length_km`, `stations` and `at_revisit`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import polars as pl

from fieldbook.inputs.spec_file import presets
from fieldbook.model.spec import Formula, Spec

# A value on its limit passes. This is far below a level's last digit and far above rounding noise, in mm or in m.
SLACK = 1e-6
_LONGEST_STATION_KM = 0.3  # no preset allows more, so this gives an upper bound for an unknown length
# A second visit to a mark may close a loop of a few metres. The limit must still allow for setting the staff up twice.
_SHORTEST_REVISIT_KM, _LEAST_REVISIT_LIMIT_MM = 0.1, 1.0


@dataclass(frozen=True)
class MisclosureLimit:
    """The widest of some formulas. It is `gross` if they are those of all the presets, because the spec has none."""

    formulas: tuple[Formula, ...]
    gross: bool

    def mm(self) -> pl.Expr:
        """Return the limit in mm. It is null where it needs a length or a count of stations that is unknown."""
        return self._bounds_mm[0]

    def exceeded_by(self, misclosure_mm: pl.Expr) -> pl.Expr:
        """Return whether the misclosure is over the limit, or null where that is unknown.

        Where the length is unknown, a misclosure still passes if it would pass at zero length.
        """
        size_mm = misclosure_mm.abs() - SLACK
        limit_mm, least_mm = self._bounds_mm
        return pl.coalesce(size_mm > limit_mm, pl.when(size_mm <= least_mm).then(False))

    @cached_property
    def _bounds_mm(self) -> tuple[pl.Expr, pl.Expr]:
        """Return the limit, and the least that it can be where its input is unknown."""
        length_km, stations = pl.col("length_km"), pl.col("stations")
        longest_km = length_km.fill_null(stations * _LONGEST_STATION_KM) if self.gross else length_km
        shortest_mm = max(formula.mm(_SHORTEST_REVISIT_KM, 1) for formula in self.formulas)
        floor_mm = pl.col("at_revisit") * max(shortest_mm, _LEAST_REVISIT_LIMIT_MM)  # zero unless it is a revisit
        limit_mm, least_mm = self._at(longest_km, stations), self._at(length_km.fill_null(0), stations.fill_null(1))
        return limit_mm.clip(floor_mm), least_mm.clip(floor_mm)

    def _at(self, length_km: pl.Expr, stations: pl.Expr) -> pl.Expr:
        """Return the largest value of constant + a·√km + b·√stations among the formulas, in mm."""

        def limit(formula: Formula) -> pl.Expr:
            total = pl.lit(formula.constant)
            if formula.per_sqrt_km:
                total += formula.per_sqrt_km * length_km.clip(formula.min_km).sqrt()
            if formula.per_sqrt_station:
                total += formula.per_sqrt_station * stations.sqrt()
            return total

        return pl.max_horizontal(map(limit, self.formulas))


def section_limit(spec: Spec | None) -> MisclosureLimit:
    """Return the spec's limit on ρ1, or else the gross limit."""
    if spec and (formula := spec.formula("rho1_mm")):
        return MisclosureLimit((formula,), gross=False)
    return _widest(section_limit)


def loop_limit(spec: Spec | None) -> MisclosureLimit:
    """Return the spec's limit on a loop, or else the gross limit.

    If the spec has a limit on ρ1 only, a loop of length L counts as a double run of length L/2.
    """
    if spec and (formula := spec.formula("loop_mm")):
        return MisclosureLimit((formula,), gross=False)
    if spec and (formula := spec.formula("rho1_mm")):
        half = replace(
            formula,
            per_sqrt_km=formula.per_sqrt_km / 2**0.5,
            per_sqrt_station=formula.per_sqrt_station / 2**0.5,
            min_km=formula.min_km * 2,
        )
        return MisclosureLimit((half,), gross=False)
    return _widest(loop_limit)


@cache
def _widest(limit_of: Callable[[Spec], MisclosureLimit]) -> MisclosureLimit:
    formulas = {formula for preset in presets().values() for formula in limit_of(preset).formulas}
    # Of formulas with the same least length, only the largest matters. That keeps the expression small.
    best = {formula.min_km: formula for formula in sorted(formulas, key=lambda formula: formula.per_sqrt_km)}
    return MisclosureLimit(tuple(best.values()), gross=True)
