"""The simplified and the full field test of ISO 17123-2:2001. The arithmetic is only recalled."""

import math
from dataclasses import dataclass, field
from typing import Literal

import polars as pl
from scipy.special import chdtri, fdtri, stdtrit

from fieldbook.checks.misclosure import SLACK
from fieldbook.errors import InputError
from fieldbook.inputs.side_tables import read_side_table
from fieldbook.model import findings
from fieldbook.tools.peg_test import READINGS, refuse_odd_readings

Procedure = Literal["simplified", "full"]
_PAIRS_IN_A_SET = {"simplified": 10, "full": 20}
_LEVEL = 0.05
_SIMPLIFIED_SIGMAS = 2.5


@dataclass(frozen=True)
class Question:
    """`passed` is None where its input was not given."""

    name: str
    value: float | None
    low: float | None = None
    high: float | None = None
    passed: bool | None = None


@dataclass(frozen=True)
class IsoTest:
    procedure: Procedure
    mean1_m: float
    mean2_m: float
    s_mm: float  # of one height difference
    freedom: int
    s_km_mm: float | None = None  # of a kilometre levelled there and back
    zero_difference_mm: float | None = None  # by which the staff first on A reads higher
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
    first, second = _sets(path, encoding)
    mean1_mm, mean2_mm = (float(each.sum()) / len(each) for each in (first, second))
    squares = [float(((each - mean) ** 2).sum()) for each, mean in ((first, mean1_mm), (second, mean2_mm))]
    means_m, delta_mm = (mean1_mm / 1000, mean2_mm / 1000), mean1_mm - mean2_mm
    if procedure == "simplified":
        s_mm = math.sqrt(squares[0] / (len(first) - 1))
        limit_mm = permitted_mm or _SIMPLIFIED_SIGMAS * s_mm
        asked = [_asked("difference of the two sets", delta_mm, -limit_mm, limit_mm)]
        test = IsoTest(procedure, *means_m, s_mm, len(first) - 1, questions=asked)
    else:
        freedom = len(first) + len(second) - 2
        s_mm = math.sqrt(sum(squares) / freedom)
        s_km_mm = s_mm / math.sqrt(2) * math.sqrt(1000 / distance_m)
        spread = float(fdtri(freedom, freedom, 1 - _LEVEL / 2))
        reach_mm = float(stdtrit(freedom, 1 - _LEVEL / 2)) * s_mm * math.sqrt(1 / len(first) + 1 / len(second))
        asked = [
            _asked(
                "deviation per km",
                s_km_mm,
                0,
                sigma_km_mm and sigma_km_mm * math.sqrt(chdtri(freedom, _LEVEL) / freedom),
            ),
            _asked(
                "variance over the earlier one", earlier_km_mm and (s_km_mm / earlier_km_mm) ** 2, 1 / spread, spread
            ),
            _asked("difference of the two sets", delta_mm, -reach_mm, reach_mm),
        ]
        test = IsoTest(procedure, *means_m, s_mm, freedom, s_km_mm, delta_mm / 2, asked)
    found = [findings.NONE]
    if {len(first), len(second)} != {_PAIRS_IN_A_SET[procedure]}:
        told = f"The sets have {len(first)} and {len(second)} pairs, not {_PAIRS_IN_A_SET[procedure]} each."
        found.append(findings.placed("unfinished-test", "warning", told))
    for each in (each for each in asked if each.passed is False):
        told = f"The {each.name} is {each.value:.2f}, outside {each.low:.2f} to {each.high:.2f}."
        found.append(findings.placed("iso-test", "error", told))
    return test, findings.worded(findings.in_order(pl.concat(found)).with_columns(file=pl.lit(path)))


def _asked(name: str, value: float | None, low: float, high: float | None) -> Question:
    passed = None if value is None or high is None else low - SLACK <= value <= high + SLACK
    return Question(name, value, low, high, passed)


def _sets(path: str, encoding: str | None) -> tuple[pl.Series, pl.Series]:
    """The differences A − B of each set, in mm. Without a `set` column, the rows' two halves are the sets."""
    table = read_side_table(path, READINGS, texts=(), numbers=(*READINGS, "set"), encoding=encoding)
    refuse_odd_readings(table)
    table = table.with_columns(pl.col("set").forward_fill())
    if not table.has("set") and table.rows.height % 2 == 0:
        table = table.with_columns(set=1 + (pl.int_range(pl.len()) >= pl.len() / 2))
    table.refuse(~pl.col("set").fill_null(0).cast(pl.Float64).is_in([1.0, 2.0]), "set must be 1 or 2.")
    first, second = (
        table.rows.filter(set=n).select(1000 * (pl.col("a_m") - pl.col("b_m"))).to_series() for n in (1, 2)
    )
    if min(len(first), len(second)) < 3:
        raise InputError(f"{path}: Each of the two sets needs three pairs of readings or more.")
    return first, second
