"""The cofactor of each section: its variance in units of σ0²."""

from dataclasses import dataclass

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.network.request import Weights
from fieldbook.reduce.routes import station_km

_COLUMNS = {"sigma": "sigma_mm", "weight": "weight", "length": "length_km", "stations": "stations"}
# σ0 for want of the user's: ordinary precise levelling, at sixteen stations a kilometre.
_ASSUMED_SIGMA0 = {"stations": 0.25}
# The cofactor of a single station, where no run tells it.
_USUAL_STATION_Q = 2 / 16
_UNITS = {"length": "mm/√km", "stations": "mm/√station", "sigma": "", "weight": "mm", "equal": "mm"}


@dataclass(frozen=True)
class Weighting:
    kinds: tuple[str, ...]  # those that were used
    unit: str  # of σ0; empty where it only scales given standard deviations
    prior: float  # σ0 a priori
    is_stated: bool  # by the user or the table, and not merely assumed
    sigma_of_unit_weight_mm: float  # turns a given standard deviation into a cofactor

    @property
    def shares_by_length(self) -> bool:
        """Whether a run's variance is shared among its stations by their lengths, or else equally."""
        return "stations" not in self.kinds


def weigh(
    sections: pl.DataFrame, weights: Weights | None, sigma0: float | None
) -> tuple[pl.Series, Weighting, pl.DataFrame]:
    """Sections need `file` and `row`, and `run_factor`: 1 for a double run or an observation, 2 for a single run."""
    choices = {kind: column for kind, column in _COLUMNS.items() if weights in (None, kind)}
    kind = pl.coalesce(
        *(pl.when(pl.col(column) > 0).then(pl.lit(kind)) for kind, column in choices.items()), pl.lit("equal")
    )
    sections = sections.with_columns(kind=kind)
    lacking = sections.filter(kind="equal")
    if weights not in (None, "equal") and lacking.height:
        file, row, ends = lacking.select("file", "row", findings.ENDS).row(0)
        raise UsageError(
            f"{file}:{row}: {ends} has no {_COLUMNS[weights]} to weigh by; "
            f"{findings.counted(lacking.height, 'section')} lack it. Give it, or leave out --weights."
        )
    used = set(sections["kind"].unique())
    kinds = tuple(kind for kind in _COLUMNS if kind in used) or ("equal",)
    unit_kind = next((kind for kind in ("length", "stations", "weight") if kind in used), kinds[0])
    prior = sigma0 or _ASSUMED_SIGMA0.get(unit_kind, 1.0)
    scale_mm = 1.0 if unit_kind == "sigma" else prior
    cofactor = (
        pl.when(kind="sigma")
        .then((pl.col("sigma_mm") / scale_mm) ** 2 * pl.col("typed_factor"))
        .when(kind="weight")
        .then(pl.col("typed_factor") / pl.col("weight"))
        .when(kind="length")
        .then(pl.col("length_km") * pl.col("run_factor"))
        .when(kind="stations")
        .then(pl.col("stations") * (station_km() if "length" in used else 1.0) * pl.col("run_factor"))
    )
    cofactors = sections.select(cofactor.fill_null(cofactor.max().fill_null(pl.col("run_factor")))).to_series()
    weighting = Weighting(kinds, _UNITS[unit_kind], prior, sigma0 is not None or kinds == ("sigma",), scale_mm)
    message = pl.format("{} has nothing to weigh by, and gets the least weight of the others.", findings.ENDS)
    guessed = lacking.clear() if kinds == ("equal",) else lacking
    return cofactors, weighting, findings.placed_each(guessed, "no-weight", "warning", message)


def leg_cofactors(legs: pl.DataFrame, sections: pl.DataFrame, weighting: Weighting) -> pl.Series:
    """Return each leg's share of its run's cofactor. The sections have their own, `section_q`, and a run's, `run_q`."""
    station_q = (sections["run_q"] / sections["stations"]).median() or _USUAL_STATION_Q
    own = sections.select("section", "section_q", "run_q")
    share = pl.coalesce(pl.when(weighting.shares_by_length).then("share_by_length"), "share_by_stations")
    cofactor = pl.coalesce(pl.when(kind="section").then("section_q"), share * pl.col("run_q"), pl.lit(station_q) / 2)
    return legs.join(own, on="section", how="left", maintain_order="left").select(cofactor).to_series()
