"""Limits on a misclosure, as expressions over `length_km`, `stations` and `at_revisit`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import polars as pl

from fieldbook.inputs.spec_file import presets
from fieldbook.model.spec import Formula, Spec

# Far below any level's last digit and far above rounding noise, in mm or m: a value on its limit passes.
SLACK = 1e-6
# No preset allows a longer station, so this bounds a length that is not known.
_LONGEST_STATION_KM = 0.3
# A mark that is met again may close a loop of a few metres. Setting the staff on it twice is worth more than that.
_SHORTEST_REVISIT_KM, _LEAST_REVISIT_LIMIT_MM = 0.1, 1.0


@dataclass(frozen=True)
class MisclosureLimit:
    """The widest of some formulas. It is `gross` where they are all the presets', for want of a spec's own."""

    formulas: tuple[Formula, ...]
    gross: bool

    def mm(self) -> pl.Expr:
        """Null where the length or count that it needs is not known."""
        return self._bounds_mm[0]

    def exceeded_by(self, misclosure_mm: pl.Expr) -> pl.Expr:
        """Null where that cannot be told. A misclosure that passes at no length at all passes at any."""
        size_mm = misclosure_mm.abs() - SLACK
        limit_mm, least_mm = self._bounds_mm
        return pl.coalesce(size_mm > limit_mm, pl.when(size_mm <= least_mm).then(False))

    @cached_property
    def _bounds_mm(self) -> tuple[pl.Expr, pl.Expr]:
        """The limit, and the least that it can be."""
        length_km, stations = pl.col("length_km"), pl.col("stations")
        longest_km = length_km.fill_null(stations * _LONGEST_STATION_KM) if self.gross else length_km
        shortest_mm = self._at(pl.lit(_SHORTEST_REVISIT_KM), pl.lit(1.0)).clip(_LEAST_REVISIT_LIMIT_MM)
        floor_mm = pl.col("at_revisit") * pl.select(shortest_mm).item()
        limits_mm = self._at(longest_km, stations), self._at(length_km.fill_null(0), stations.fill_null(1))
        return limits_mm[0].clip(floor_mm), limits_mm[1].clip(floor_mm)

    def _at(self, length_km: pl.Expr, stations: pl.Expr) -> pl.Expr:
        def limit(formula: Formula) -> pl.Expr:
            total = pl.lit(formula.constant)
            if formula.per_sqrt_km:
                total += formula.per_sqrt_km * length_km.clip(formula.min_km).sqrt()
            if formula.per_sqrt_station:
                total += formula.per_sqrt_station * stations.sqrt()
            return total

        return pl.max_horizontal(map(limit, self.formulas))


def section_limit(spec: Spec | None) -> MisclosureLimit:
    """The limit on ρ1."""
    if spec and (formula := spec.formula("rho1_mm")):
        return MisclosureLimit((formula,), gross=False)
    return _widest(section_limit)


def loop_limit(spec: Spec | None) -> MisclosureLimit:
    """The limit on a loop. A spec that has none takes the loop as a section levelled there and back."""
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
    # Of those with one floor only the largest can win, which keeps the expression small.
    best = {formula.min_km: formula for formula in sorted(formulas, key=lambda formula: formula.per_sqrt_km)}
    return MisclosureLimit(tuple(best.values()), gross=True)
