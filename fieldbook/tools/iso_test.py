"""The simplified and the full field test of ISO 17123-2:2001. The formulas are from memory, not from its text."""

import math
from dataclasses import dataclass, field
from typing import Literal

import polars as pl
from scipy.special import chdtri, fdtri, stdtrit

from fieldbook.checks.misclosure import SLACK
from fieldbook.errors import InputError
from fieldbook.inputs.side_tables import read_side_table
from fieldbook.model import findings
from fieldbook.tools.peg_test import READINGS, refuse_long_readings

Procedure = Literal["simplified", "full"]
_PAIRS_IN_A_SET = {"simplified": 10, "full": 20}
_SIGNIFICANCE = 0.05
_SIMPLIFIED_SIGMAS = 2.5


@dataclass(frozen=True)
class Question:
    """One statistical test: `value` must be between `low` and `high`. `passed` is None if an input was not given."""

    name: str
    value: float | None
    low: float
    high: float | None
    passed: bool | None


@dataclass(frozen=True)
class IsoTest:
    """The result of a field test. `freedom` is the number of degrees of freedom."""

    procedure: Procedure
    mean1_m: float  # of A − B in the first set
    mean2_m: float
    s_mm: float  # of one height difference
    freedom: int
    s_km_mm: float | None = None  # of a kilometre levelled there and back
    zero_difference_mm: float | None = None  # how much higher the staff that was first on A reads
    questions: list[Question] = field(default_factory=list)


def iso_test(
    path: str,
    procedure: Procedure,
    *,
    permitted_mm: float | None,
    sigma_km_mm: float | None,
    earlier_km_mm: float | None,
    distance_m: float,
    encoding: str | None,
) -> tuple[IsoTest, pl.DataFrame]:
    """Return the result of the test in the table, and its worded findings.

    Each pair of readings gives a difference A − B. r is its residual from the mean of its set, and δ is the
    difference of the two means.

    - Simplified: s = √(Σr² / freedom) from the first set. |δ| may be `permitted_mm`, or else 2.5·s.
    - Full: s comes from both sets, and s_km = s / √2 · √(1000 m / `distance_m`). At 95 %, s_km is compared with the
      maker's `sigma_km_mm` by χ², s_km² with that of an earlier test by F, and δ with zero by Student's t.
    """
    first, second = _sets(path, encoding)
    mean1_mm, mean2_mm = (float(each.sum()) / len(each) for each in (first, second))
    squares = [float(((each - mean) ** 2).sum()) for each, mean in ((first, mean1_mm), (second, mean2_mm))]
    means_m, delta_mm = (mean1_mm / 1000, mean2_mm / 1000), mean1_mm - mean2_mm
    if procedure == "simplified":
        s_mm = math.sqrt(squares[0] / (len(first) - 1))
        limit_mm = permitted_mm or _SIMPLIFIED_SIGMAS * s_mm
        questions = [_question("difference of the two sets", delta_mm, -limit_mm, limit_mm)]
        test = IsoTest(procedure, *means_m, s_mm, len(first) - 1, questions=questions)
    else:
        freedom = len(first) + len(second) - 2
        s_mm = math.sqrt(sum(squares) / freedom)
        s_km_mm = s_mm / math.sqrt(2) * math.sqrt(1000 / distance_m)
        variance_ratio = (s_km_mm / earlier_km_mm) ** 2 if earlier_km_mm else None
        ratio_limit = float(fdtri(freedom, freedom, 1 - _SIGNIFICANCE / 2))
        km_limit_mm = sigma_km_mm * math.sqrt(chdtri(freedom, _SIGNIFICANCE) / freedom) if sigma_km_mm else None
        limit_mm = float(stdtrit(freedom, 1 - _SIGNIFICANCE / 2)) * s_mm * math.sqrt(1 / len(first) + 1 / len(second))
        questions = [
            _question("deviation per km", s_km_mm, 0, km_limit_mm),
            _question("variance over the earlier one", variance_ratio, 1 / ratio_limit, ratio_limit),
            _question("difference of the two sets", delta_mm, -limit_mm, limit_mm),
        ]
        test = IsoTest(procedure, *means_m, s_mm, freedom, s_km_mm, delta_mm / 2, questions)
    found = [
        findings.one("iso-test", question=each.name, value=each.value, low=each.low, high=each.high)
        for each in questions
        if each.passed is False
    ]
    if {len(first), len(second)} != {due := _PAIRS_IN_A_SET[procedure]}:
        found.append(findings.one("unfinished-test", cause="pairs", first=len(first), second=len(second), due=due))
    return test, findings.gather(found).with_columns(file=pl.lit(path))


def _question(name: str, value: float | None, low: float, high: float | None) -> Question:
    passed = None if value is None or high is None else low - SLACK <= value <= high + SLACK
    return Question(name, value, low, high, passed)


def _sets(path: str, encoding: str | None) -> tuple[pl.Series, pl.Series]:
    """Return the differences A − B of each set, in mm. Without a column `set`, each half of the rows is a set."""
    table = read_side_table(path, READINGS, texts=(), numbers=(*READINGS, "set"), encoding=encoding)
    refuse_long_readings(table)
    table = table.with_columns(pl.col("set").forward_fill())
    if not table.has("set") and table.rows.height % 2 == 0:
        table = table.with_columns(set=pl.when(pl.int_range(pl.len()) < pl.len() / 2).then(1).otherwise(2))
    table.refuse(~pl.col("set").fill_null(0).cast(pl.Float64).is_in([1.0, 2.0]), "set must be 1 or 2.")
    rows = table.rows.with_columns(difference_mm=1000 * (pl.col("a_m") - pl.col("b_m")))
    first, second = rows.filter(set=1)["difference_mm"], rows.filter(set=2)["difference_mm"]
    if min(len(first), len(second)) < 3:
        raise InputError(f"{path}: Each of the two sets needs three pairs of readings or more.")
    return first, second
