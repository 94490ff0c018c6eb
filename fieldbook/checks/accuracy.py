"""The accuracy of the double runs: m1, m2, m3, and whether m1 is larger than noise explains."""

from dataclasses import dataclass

import polars as pl

from fieldbook.checks.distributions import f_exceedance
from fieldbook.checks.misclosure import SLACK, section_limit

SIGNIFICANCE = 0.05
_FEWEST_SECTIONS = 3


@dataclass(frozen=True)
class Accuracy:
    """m_k = √(Σ(ρ_k²/4R)/n) in mm/√km, over n sections of R km. None where no section has that ρ."""

    m1: float | None
    m2: float | None
    m3: float | None
    sections: int
    m1_over_m3: float | None  # over the sections that have both
    p_value: float | None  # of so large a ratio from noise alone: a one-sided F test
    systematic: bool | None


def plain_double_runs(sections: pl.DataFrame) -> pl.DataFrame:
    """Sections run just once each way, with no corrupt record and no gross error.

    A mean of more runs, or a pair picked from more, would flatter the result.
    """
    gross = section_limit(None).exceeded_by(pl.col("rho1_mm")).fill_null(True)
    return sections.filter(pl.col("runs") == 2, pl.col("rho1_mm").is_not_null(), ~pl.col("corrupt"), ~gross)


def accuracy_of(double_runs: pl.DataFrame) -> Accuracy:
    def mean_error(number: int) -> pl.Expr:
        return (pl.col(f"rho{number}_mm") ** 2 / (4 * pl.col("length_km"))).mean().sqrt()

    measured = double_runs.drop_nulls("length_km")
    m1, m2, m3 = measured.select(map(mean_error, (1, 2, 3))).row(0)
    with_both = measured.drop_nulls("rho3_mm")
    if with_both.height < _FEWEST_SECTIONS or m3 < SLACK:
        return Accuracy(m1, m2, m3, measured.height, None, None, None)
    ratio = with_both.select(mean_error(1)).item() / m3
    p_value = f_exceedance(ratio**2, with_both.height, with_both.height)
    return Accuracy(m1, m2, m3, measured.height, ratio, p_value, p_value < SIGNIFICANCE)
