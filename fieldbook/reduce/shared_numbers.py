"""Whether the running numbers that two lines share are real marks.

Two lines may both have the points 1, 2 and 3 only because both levels count from 1. But crews also number real marks.
The heights show which is true: lines that visit the same marks rise by the same amount from each number to the next.

1. `number_pairs` pairs the visits that have the same name, and compares the two rises from each pair to the next.
2. Two unrelated rises differ by only d with a chance of about d/s. The scale s is the rise itself, or the *relief* of
   the ground if that is smaller. So agreement proves nothing on a flat floor or an even slope. The *surprise* is
   −ln(d/s).
3. The numbers are divided into *lists*, such as the marks from 1 and the turning points from 1000.
4. Fisher's method combines the surprises of a list into its *luck*: the chance that it agrees so well by accident.
5. If the luck is small enough, the numbers of the list are marks. `_decide` has the rules.

A visit is *open* if it has no mark yet. A pair is open if one of its visits is. The other pairs are named marks. They
are no evidence for the numbers, but they fix the height of one line against the other.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.name_forms import begins_group, family_of, number_of
from fieldbook.reduce.number_pairs import AGREES_WITHIN_M, compared_rises, may_agree, pairs_of, side_by_side

_MOST_LUCK_OF_TWO_LINES, _MOST_LUCK_OF_ALL_LINES = 5e-5, 1e-3
# With up to so many times more luck, numbers are not joined, but one that differs from the rest gets a warning.
_WARNING_FACTOR = 40
_GAP_BETWEEN_LISTS = 50
_NEARLY_ALL, _FEWEST_AGREEING_FORESIGHTS = 0.8, 4
_FEWEST_RISES_OF_A_NEW_TIE = 3
_MOST_NUMBERS_TO_CHOOSE_FROM = 500

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class SharedNumbers:
    """What the heights show. A pair is an earlier and a later visit."""

    same: list[tuple[int, int]]  # pairs that claim to be one mark
    shifted: list[tuple[int, int, float]]  # a pair of two lines whose numbers agree only after this shift in metres
    differing: list[tuple[int, int, float]]  # a pair that is so many metres apart, though most of its list agrees
    with_real_sights: list[int]  # one visit of each line whose numbered sights are marks


def compare_shared_numbers(visits: pl.DataFrame) -> SharedNumbers:
    """Return the pairs of visits that the heights show to be one mark, and those that need a warning."""
    usable = visits.select(
        pl.col("visit", "point", "strand", "position", "level_m", "resolution_m", "is_barred", "is_firm"),
        is_sight=IS_SIGHTED,
        is_open=pl.col("mark").is_null(),
    ).filter(pl.col("strand").is_not_null(), ~pl.col("is_barred"))
    shared = SharedNumbers([], [], [], [])
    if not usable["is_open"].any():
        return shared
    earlier, later, group = pairs_of(usable)
    if usable["is_sight"].any():
        shared.same.extend(_read_twice_from_one_setup(side_by_side(usable, earlier, later)))
    kept = may_agree(usable, earlier, later, group)
    if not kept.any():
        return shared
    pairs = side_by_side(usable, earlier[kept], later[kept]).with_columns(
        *(pl.col(flag) | pl.col(f"{flag}_2") for flag in ("is_open", "is_sight", "is_firm")), group=group[kept]
    )
    pairs = _promising(compared_rises(pairs))
    if pairs.is_empty():
        return shared
    most_luck = min(_MOST_LUCK_OF_TWO_LINES, _MOST_LUCK_OF_ALL_LINES / (group[-1] + 1))
    for of_one_group in _with_lists(_with_surprises(pairs, usable)).partition_by("group"):
        _decide(of_one_group, most_luck, shared)
    return shared


def _read_twice_from_one_setup(pairs: pl.DataFrame) -> list[tuple[int, int]]:
    """Return the pairs that one set-up read at the same height. A counter never gives a number twice there."""
    is_one_setup = (pl.col("strand") == pl.col("strand_2")) & (pl.col("position") == pl.col("position_2"))
    agree = (pl.col("level_m") - pl.col("level_m_2")).abs() <= 2 * (2 * pl.col("resolution_m")).clip(AGREES_WITHIN_M)
    return pairs.filter(is_one_setup, "is_open", agree).select("visit", "visit_2").rows()


def _surprise(scale_m: pl.Expr) -> pl.Expr:
    """Return ln(scale / gap) for an open pair whose rises agree, and 0 for any other. It is never negative."""
    return pl.when("agrees", "is_open").then((scale_m / pl.col("gap_m")).clip(1).log()).otherwise(0.0)


def _promising(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return the groups that could get at least a warning if the ground were very uneven."""
    is_enough = _surprise(pl.col("rise_m")).sum().over("group") > -math.log(_MOST_LUCK_OF_TWO_LINES * _WARNING_FACTOR)
    return pairs.filter(is_enough, (pl.col("agrees") & pl.col("is_open")).sum().over("group") > 1)


def _with_surprises(pairs: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """Return the pairs with their `surprise`. A name that is in a group twice counts only the first time.

    The relief of a strand is the median absolute deviation of its rises. A pair takes the smaller of its two reliefs.
    """
    rise_m = pl.col("level_m").diff()
    visits = visits.filter(pl.col("strand").is_in(pl.concat([pairs["strand"], pairs["strand_2"]]).implode()))
    reliefs_m = dict(visits.group_by("strand").agg((rise_m - rise_m.median()).abs().median().fill_null(0)).iter_rows())
    relief_m = pl.min_horizontal(pl.col(strand).replace_strict(reliefs_m) for strand in ("strand", "strand_2"))
    surprise = _surprise(pl.col("rise_m").clip(0, relief_m))
    return pairs.with_columns(
        surprise=pl.when(pl.struct("group", "point").is_first_distinct()).then(surprise).otherwise(0)
    )


def _with_lists(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return the pairs with their `list`: numbers of one family and one kind of visit, without a wide gap."""
    keys = ("group", "is_open", "is_sight", "family")
    ordered = pairs.with_columns(family_of(), number_of()).with_row_index("place").sort(*keys, "number")
    is_gap = (pl.col("number").diff() > _GAP_BETWEEN_LISTS).fill_null(False)
    return ordered.with_columns(list=(begins_group(*keys) | is_gap).cum_sum()).sort("place")


def _decide(pairs: pl.DataFrame, most_luck: float, shared: SharedNumbers) -> None:
    """Add the pairs of one group to `shared`, as far as luck cannot explain how well they agree.

    A list passes if its own luck is at most `most_luck`. It also passes if more than half of it fits, and another list
    or all the numbers together pass. Lines that share no named mark need three rises that agree. In a list that passes:

    - All sights are marks, and the later test of claims reports one that does not fit. The numbers on which the crew
      began or ended these lines are then marks too.
    - A foresight that does not fit may be a turning point, so only those that fit are marks. If nearly all fit, so are
      those between them. Before their first shared point and after the last, the two lines may take different routes.
    """
    is_open, is_sight, fits, list_number, surprise, offset_m = (
        pairs[name].to_numpy() for name in ("is_open", "is_sight", "fits", "list", "surprise", "offset_m")
    )
    lists = [is_open & (list_number == number) for number in np.unique(list_number[is_open])]
    lucks = [_luck(surprise[in_list]) for in_list in lists]
    least_luck = min(*lucks, _luck(surprise[is_open]))
    if least_luck > most_luck * _WARNING_FACTOR:
        return
    if is_open.all() and np.count_nonzero(surprise) < _FEWEST_RISES_OF_A_NEW_TIE:
        most_luck = 0.0
    visits = pairs.select("visit", "visit_2").to_numpy()
    if (shift_m := _shift_m(pairs)) is not None:
        if least_luck <= most_luck:
            earlier, later = visits[is_open & fits][0].tolist()
            shared.shifted.append((earlier, later, shift_m))
        return
    is_shared = fits | ~is_open
    is_between = (np.cumsum(is_shared) > 0) & (np.cumsum(is_shared[::-1])[::-1] > 0)
    same, differs = np.zeros((2, pairs.height), dtype=bool)
    for in_list, luck in zip(lists, lucks, strict=True):
        fitting, count = int((in_list & fits).sum()), int(in_list.sum())
        if most_fit := 2 * fitting > count:
            differs |= in_list & ~fits & (is_between | is_sight)
        if luck <= most_luck or (least_luck <= most_luck and most_fit):
            nearly_all_fit = fitting >= max(_NEARLY_ALL * count, _FEWEST_AGREEING_FORESIGHTS)
            same |= in_list & (is_sight | (is_between if nearly_all_fit else fits))
    if (same & is_sight).any():
        same |= is_open & pairs["is_firm"].to_numpy()
        shared.with_real_sights.extend(visits[0].tolist())
    shared.same.extend(map(tuple, visits[same].tolist()))
    apart_m = offset_m - np.median(offset_m[fits])
    for pair in np.flatnonzero(differs & ~same):
        shared.differing.append((int(visits[pair, 0]), int(visits[pair, 1]), apart_m[pair]))


def _shift_m(pairs: pl.DataFrame) -> float | None:
    """Return by how many metres the numbers of a group miss the nearest of its named marks.

    Return None if the group has no named mark, or if the numbers agree with one.
    """
    is_open, fits, agrees, offset_m = (pairs[name].to_numpy() for name in ("is_open", "fits", "agrees", "offset_m"))
    if is_open.all() or (agrees[1:] & (is_open[1:] != is_open[:-1])).any():
        return None
    shift_m = float(min(np.median(offset_m[is_open & fits]) - offset_m[~is_open], key=abs))
    return shift_m if abs(shift_m) > AGREES_WITHIN_M * math.sqrt(pairs.height) else None


def _luck(surprises: Floats) -> float:
    """Return the chance that so many of these numbers agree so well by accident.

    If only k of n agree, there are two tests: that of all n, and that of the k times the C(n, k) ways to choose them.
    The smaller chance counts, and it is doubled because there were two tries.
    """
    agreeing = surprises[surprises > 0]
    if len(agreeing) == len(surprises):
        return _fisher(surprises)
    choices = math.comb(len(surprises), len(agreeing)) if len(surprises) < _MOST_NUMBERS_TO_CHOOSE_FROM else math.inf
    return 2 * min(_fisher(surprises), choices * _fisher(agreeing))


def _fisher(surprises: Floats) -> float:
    """Return the combined chance by Fisher's method: e⁻ˣ·Σ xᵏ/k! for k < n, where x is the sum of the n surprises."""
    total = float(surprises.sum())
    if total <= len(surprises):
        return 1.0
    return sum(math.exp(k * math.log(total) - total - math.lgamma(k + 1)) for k in range(len(surprises)))
