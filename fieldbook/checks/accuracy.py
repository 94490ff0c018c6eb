"""The accuracy of the double runs: m1, m2 and m3, and a test of whether noise alone explains m1."""

from dataclasses import dataclass

import polars as pl

from fieldbook.checks.distributions import f_exceedance
from fieldbook.checks.misclosure import SLACK, section_limit

SIGNIFICANCE = 0.05
FEWEST_SECTIONS = 3


@dataclass(frozen=True)
class Accuracy:
    """The mean errors m_k = √(Σ(ρ_k²/4R)/n) in mm/√km, over n sections of R km. None if no section has that ρ."""

    m1: float | None
    m2: float | None
    m3: float | None
    sections: int
    m1_over_m3: float | None  # over the sections that have both
    p_value: float | None  # the chance that noise alone gives so large a ratio, by a one-sided F test
    systematic: bool | None  # that chance is under 5 %


def plain_double_runs(sections: pl.DataFrame) -> pl.DataFrame:
    """Return the sections that have one run in each direction, no corrupt record and no gross error.

    A mean of more runs, or a pair that was chosen from more runs, would make the accuracy look too good.
    """
    gross = section_limit(None).exceeded_by(pl.col("rho1_mm")).fill_null(True)
    return sections.filter(pl.col("runs") == 2, pl.col("rho1_mm").is_not_null(), ~pl.col("corrupt"), ~gross)


def accuracy_of(double_runs: pl.DataFrame) -> Accuracy:
    """Return the mean errors of these double runs in mm/√km, with the comparison of m1 and m3."""

    def mean_error(number: int) -> pl.Expr:
        return (pl.col(f"rho{number}_mm") ** 2 / (4 * pl.col("length_km"))).mean().sqrt()

    measured = double_runs.drop_nulls("length_km")
    m1, m2, m3 = measured.select(map(mean_error, (1, 2, 3))).row(0)
    with_both = measured.drop_nulls("rho3_mm")
    if with_both.height < FEWEST_SECTIONS or m3 < SLACK:
        return Accuracy(m1, m2, m3, measured.height, None, None, None)
    ratio = with_both.select(mean_error(1)).item() / m3
    p_value = f_exceedance(ratio**2, with_both.height, with_both.height)
    return Accuracy(m1, m2, m3, measured.height, ratio, p_value, p_value < SIGNIFICANCE)
