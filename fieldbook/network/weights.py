"""The cofactor of each section and each leg. A cofactor is a variance in units of σ0², or 1 over a weight."""

from dataclasses import dataclass

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model.keys import look_up
from fieldbook.model.wording import counted
from fieldbook.network.request import Weights
from fieldbook.reduce.routes import station_km

_COLUMNS = {"sigma": "sigma_mm", "weight": "weight", "length": "length_km", "stations": "stations"}
_UNITS = {"length": "mm/√km", "stations": "mm/√station", "sigma": "", "weight": "mm", "equal": "mm"}
_ASSUMED_SIGMA0 = {"stations": 0.25}  # the same as 1 mm/√km, at 16 stations a kilometre
_USUAL_STATION_Q = 2 / 16  # the cofactor of one station of a single run, if no run gives it


@dataclass(frozen=True)
class Weighting:
    """What the weights come from, and σ0 a priori."""

    kinds: tuple[str, ...]  # the kinds of `Weights` that were used
    unit: str  # of σ0; it is empty if σ0 only scales given standard deviations
    prior: float  # σ0 a priori
    is_stated: bool  # by the user or the table; otherwise it is assumed
    sigma_of_unit_weight_mm: float  # a given standard deviation σ has the cofactor (σ / this)²

    @property
    def shares_by_length(self) -> bool:
        """Return whether a run's variance is shared among its stations by their lengths, and not equally."""
        return "stations" not in self.kinds


def weigh(sections: pl.DataFrame, weights: Weights | None, sigma0: float | None) -> tuple[pl.DataFrame, Weighting]:
    """Return the sections with their cofactors, and the weighting that was used.

    A section is `weighed_by` the first that it has of sigma, weight, length and stations, or else by "equal".
    `section_q` is its own cofactor, and `run_q` is the cofactor of one of its runs.

    `sigma0_mm` is the σ0 that a section's file states for its length. The user's `sigma0` outranks it.
    """
    if sigma0 is None:
        sections, sigma0 = _with_stated_sigma0(sections, weights)
    choices = [pl.when(pl.col(_COLUMNS[kind]) > 0).then(pl.lit(kind)) for kind in _COLUMNS if weights in (None, kind)]
    sections = sections.with_columns(weighed_by=pl.coalesce(*choices, pl.lit("equal")))
    if weights not in (None, "equal") and (lacking := sections.filter(weighed_by="equal")).height:
        file, row, start, end = lacking.select("file", "row", "from", "to").row(0)
        raise UsageError(
            f"{file}:{row}: {start} → {end} has no {_COLUMNS[weights]} for its weight. It is missing in "
            f"{counted(lacking.height, 'section')}. Give it, or leave out --weights."
        )
    used = set(sections["weighed_by"].unique())
    kinds = tuple(kind for kind in _COLUMNS if kind in used) or ("equal",)
    unit_kind = next((kind for kind in ("length", "stations", "weight") if kind in used), kinds[0])
    prior = sigma0 or _ASSUMED_SIGMA0.get(unit_kind, 1.0)
    scale_mm = 1.0 if unit_kind == "sigma" else prior
    cofactor = (
        pl.when(weighed_by="sigma")
        .then((pl.col("sigma_mm") / scale_mm) ** 2 * pl.col("typed_factor"))
        .when(weighed_by="weight")
        .then(pl.col("typed_factor") / pl.col("weight"))
        .when(weighed_by="length")
        .then(pl.col("length_km") * pl.col("run_factor"))
        .when(weighed_by="stations")
        .then(pl.col("stations") * (station_km() if "length" in used else 1.0) * pl.col("run_factor"))
    )
    sections = sections.with_columns(section_q=cofactor.fill_null(cofactor.max().fill_null(pl.col("run_factor"))))
    weighting = Weighting(kinds, _UNITS[unit_kind], prior, sigma0 is not None or kinds == ("sigma",), scale_mm)
    return sections.with_columns(run_q=2 * pl.col("section_q") / pl.col("run_factor")), weighting


def _with_stated_sigma0(sections: pl.DataFrame, weights: Weights | None) -> tuple[pl.DataFrame, float | None]:
    """Return the sections, and the σ0 in mm/√km that the files state for all sections that need one.

    If there is no such σ0, each section whose file states one gets σ0·√length as its own standard deviation.
    """
    if weights not in (None, "length", "sigma") or not sections["sigma0_mm"].count():
        return sections, None
    needing = sections if weights == "length" else sections.filter(pl.col("sigma_mm").is_null())
    if weights != "sigma" and needing["sigma0_mm"].n_unique() == 1:
        return sections, needing["sigma0_mm"][0]
    return sections.with_columns(pl.col("sigma_mm").fill_null(pl.col("sigma0_mm") * pl.col("length_km").sqrt())), None


def leg_cofactors(legs: pl.DataFrame, sections: pl.DataFrame, weighting: Weighting, is_uncut: bool) -> pl.Series:
    """Return the cofactor of each leg: that of its section, or its share of its run, or else half a station."""
    if is_uncut:
        return look_up(sections, "section_q", section=legs["section"])
    station_q = (sections["run_q"] / sections["stations"]).median() or _USUAL_STATION_Q
    legs = legs.join(sections.select("section", "section_q", "run_q"), on="section", how="left", maintain_order="left")
    share = pl.coalesce(pl.when(weighting.shares_by_length).then("share_by_length"), "share_by_stations")
    cofactor = pl.coalesce(pl.when(kind="section").then("section_q"), share * pl.col("run_q"), pl.lit(station_q) / 2)
    return legs.select(cofactor).to_series()
