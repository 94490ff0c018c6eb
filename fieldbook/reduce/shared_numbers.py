"""Running numbers that two lines share, tested by their heights.

Two lines that visit the same marks rise alike from each shared number to the next. Lines that only count alike do so by
luck. The chance of that is taken from the ground itself: on a flat floor, agreement proves nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.name_forms import FAMILY, NUMBER
from fieldbook.reduce.number_pairs import AGREES_WITHIN_M, compared_rises, may_agree, pairs_of

_MOST_LUCK_OF_A_PAIR, _MOST_LUCK_OF_ALL_PAIRS = 5e-5, 1e-3
# Numbers this far apart come from different lists, such as marks from 1 and turning points from 1000.
_GAP_BETWEEN_LISTS = 50
# Among foresights, a number that disagrees may be a turning point, unless nearly all the others agree.
_NEARLY_ALL = 0.8
_FEWEST_AGREEING_FORESIGHTS = 4
# Lines that share no named mark would hang on the numbers alone, so these must agree more often.
_FEWEST_RISES_OF_A_NEW_TIE = 3
_MOST_NUMBERS_TO_CHOOSE_FROM = 500
# Numbers whose agreement is up to so many times more likely are not joined, but an odd one among them gets a warning.
_WORTH_A_WARNING = 40

Floats = NDArray[np.float64]
Places = NDArray[np.intp]


@dataclass(frozen=True)
class SharedNumbers:
    same: list[tuple[int, int]]  # pairs of visits that claim to be one mark
    shifted: list[tuple[int, int, float]]  # a pair from two lines whose numbers agree only after this shift in metres
    with_real_sights: list[int]  # a visit of each line whose numbered sights proved to be marks
    doubted: list[tuple[int, int, float]]  # a pair that is so many metres apart, though most of its neighbours agree


def compare_shared_numbers(visits: pl.DataFrame) -> SharedNumbers:
    """Return the visits whose running numbers the heights show to be real marks."""
    usable = visits.select(
        *("visit", "line", "point", "strand", "position", "level_m", "resolution_m"),
        is_sight=IS_SIGHTED,
        is_open=pl.col("mark").is_null(),
        is_barred="is_barred",
        is_firm="is_firm",
    ).filter(pl.col("strand").is_not_null(), ~pl.col("is_barred"))
    shared = SharedNumbers([], [], [], [])
    if not usable["is_open"].any():
        return shared
    first, second, group = pairs_of(usable)
    if not len(group):
        return shared
    most_luck = min(_MOST_LUCK_OF_A_PAIR, _MOST_LUCK_OF_ALL_PAIRS / (group[-1] + 1))
    shared.same.extend(_sights_taken_twice(usable, first, second))
    may_pass = may_agree(usable, first, second, group)
    if not may_pass.any():
        return shared
    steps = compared_rises(usable, first[may_pass], second[may_pass])
    candidates = _promising(steps)
    if candidates.is_empty():
        return shared
    named = usable.select("point", "is_sight", "is_firm", "strand")
    earlier, later = named[candidates["first_place"]], named[candidates["second_place"]]
    reliefs_m = _reliefs_m(usable.filter(pl.col("strand").is_in(pl.concat([earlier, later])["strand"].implode())))
    relief_m = np.minimum(*(side["strand"].replace_strict(reliefs_m).to_numpy() for side in (earlier, later)))
    candidates = candidates.with_columns(
        earlier["point"],
        is_named_end=earlier["is_firm"] | later["is_firm"],
        is_sight=earlier["is_sight"] | later["is_sight"],
        scale_m=pl.col("rise_m").clip(0, relief_m),
    ).with_columns(FAMILY, NUMBER, surprise=_surprise("scale_m"))
    for of_two_strands in _in_lists(candidates).partition_by("group"):
        _judge(of_two_strands, most_luck, shared)
    return shared


def _sights_taken_twice(usable: pl.DataFrame, first: Places, second: Places) -> list[tuple[int, int]]:
    """Return the pairs of one number that one set-up read alike. No counter gives a number twice there."""
    if not usable["is_sight"].any():
        return []
    pairs = usable[first].hstack(usable[second].select(pl.all().name.suffix("_2")))
    is_one_setup = (pl.col("strand") == pl.col("strand_2")) & (pl.col("position") == pl.col("position_2"))
    agree = (pl.col("level_m") - pl.col("level_m_2")).abs() <= 2 * (2 * pl.col("resolution_m")).clip(AGREES_WITHIN_M)
    return pairs.filter(is_one_setup, "is_open", agree).select("visit", "visit_2").rows()


def _surprise(scale: str) -> pl.Expr:
    """Minus the logarithm of the chance that two unrelated rises agree so well."""
    return pl.when("agrees", "is_open").then((pl.col(scale) / pl.col("gap_m")).clip(1).log()).otherwise(0.0)


def _promising(steps: pl.DataFrame) -> pl.DataFrame:
    """Keep the pairs of strands that could pass the test even on the most uneven ground."""
    surprise = _surprise("rise_m")
    is_enough = surprise.sum().over("group") > -math.log(_MOST_LUCK_OF_A_PAIR * _WORTH_A_WARNING)
    return steps.filter(is_enough, (pl.col("agrees") & pl.col("is_open")).sum().over("group") > 1)


def _reliefs_m(usable: pl.DataFrame) -> dict[int, float]:
    """Return for each strand how much the rises from visit to visit differ among themselves."""
    rise_m = pl.col("level_m").diff()
    reliefs = usable.group_by("strand").agg((rise_m - rise_m.median()).abs().median().fill_null(0))
    return dict(reliefs.iter_rows())


def _in_lists(pairs: pl.DataFrame) -> pl.DataFrame:
    """Give the running numbers their `list`, and say of each pair whether it `fits` one of its neighbours."""
    at_once, skips = pl.col("agrees") & ~pl.col("skips"), pl.col("skips")
    pairs = pairs.with_columns(fits=(pl.col("agrees") | at_once.shift(-1) | skips.shift(-2)).fill_null(False))
    # A name that stands twice in both lines is no second proof.
    pairs = pairs.with_columns(pl.col("surprise") * pl.struct("group", "point").is_first_distinct())
    keys = ("group", "is_open", "is_sight", "family")
    ordered = pairs.with_row_index("place").sort(*keys, "number")
    begins = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in keys)
    is_gap = (pl.col("number").diff() > _GAP_BETWEEN_LISTS).fill_null(False)
    return ordered.with_columns(list=(begins | is_gap).cum_sum()).sort("place")


def _judge(pairs: pl.DataFrame, most_luck: float, shared: SharedNumbers) -> None:
    """Add the pairs of two strands to `shared`, if luck cannot explain how well they agree."""
    is_open, fits, agrees, lists, surprise, offset_m = (
        pairs[name].to_numpy() for name in ("is_open", "fits", "agrees", "list", "surprise", "offset_m")
    )
    members = [is_open & (lists == number) for number in np.unique(lists[is_open])]
    lucks = [_luck(surprise[own]) for own in members]
    least_luck = min(*lucks, _luck(surprise[is_open]))
    if least_luck > most_luck * _WORTH_A_WARNING:
        return
    if is_open.all() and np.count_nonzero(surprise) < _FEWEST_RISES_OF_A_NEW_TIE:
        most_luck = 0.0
    visits = np.array(pairs.select("first", "second").rows())
    # Named marks that both lines visit fix their offset. The numbers must agree with one of them.
    if not is_open.all() and not (agrees[1:] & (is_open[1:] != is_open[:-1])).any():
        shifts_m = np.median(offset_m[is_open & fits]) - offset_m[~is_open]
        if np.abs(shifts_m).min() > AGREES_WITHIN_M * math.sqrt(len(fits)):
            first, second = visits[is_open & fits][0].tolist()
            if least_luck <= most_luck:
                shared.shifted.append((first, second, float(shifts_m[np.abs(shifts_m).argmin()])))
            return
    # Before the first point that they share and after the last, two lines go their own ways.
    is_shared = fits | ~is_open
    is_inside = (np.cumsum(is_shared) > 0) & (np.cumsum(is_shared[::-1])[::-1] > 0)
    has_real_sights = False
    same = np.zeros(len(fits), dtype=bool)
    doubted = np.zeros(len(fits), dtype=bool)
    for own, luck in zip(members, lucks, strict=True):
        fitting, count = int((own & fits).sum()), int(own.sum())
        if 2 * fitting > count:
            doubted |= own & ~fits & (is_inside | pairs["is_sight"].to_numpy())
        if luck > most_luck and (least_luck > most_luck or 2 * fitting <= count):
            continue
        if pairs["is_sight"][int(own.argmax())]:
            same |= own
            has_real_sights = True
        elif fitting >= max(_NEARLY_ALL * count, _FEWEST_AGREEING_FORESIGHTS):
            same |= own & is_inside
        else:
            same |= own & fits
    if has_real_sights:
        # Among numbered marks, the number on which a crew began or ended a line is a mark too.
        same |= is_open & pairs["is_named_end"].to_numpy()
        shared.with_real_sights.extend(visits[0].tolist())
    shared.same.extend(map(tuple, visits[same].tolist()))
    apart_m = offset_m - np.median(offset_m[fits])
    shared.doubted.extend((int(visits[n, 0]), int(visits[n, 1]), apart_m[n]) for n in np.flatnonzero(doubted & ~same))


def _luck(surprises: Floats) -> float:
    """Return the chance that so many of these numbers agree so well. Each of the two ways to tell doubles it."""
    agreeing = surprises[surprises > 0]
    choices = math.comb(len(surprises), len(agreeing)) if len(surprises) < _MOST_NUMBERS_TO_CHOOSE_FROM else math.inf
    if len(agreeing) == len(surprises):
        return _fisher(surprises)
    return 2 * min(_fisher(surprises), choices * _fisher(agreeing))


def _fisher(surprises: Floats) -> float:
    """Combine the chances by Fisher's method: e⁻ˣ·Σ xᵏ/k! for k below n, with x the sum of the n surprises."""
    total = float(surprises.sum())
    if total <= len(surprises):
        return 1.0
    return sum(math.exp(k * math.log(total) - total - math.lgamma(k + 1)) for k in range(len(surprises)))
