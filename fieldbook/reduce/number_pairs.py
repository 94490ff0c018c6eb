"""Pairs of visits with one name, and how well their heights agree."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Two rises agree within this for each root of a station, or within two last places of the readings.
AGREES_WITHIN_M = 0.0015
_FINEST_AGREEMENT_M = 0.0001
# In a large project each number is compared with its last few visits only.
_MOST_COMPARISONS = 200_000
_LEAST_SHARE_THAT_AGREES = 0.2
Places = NDArray[np.intp]


def pairs_of(usable: pl.DataFrame) -> tuple[Places, Places, Places]:
    """Return the places in `usable` of an earlier and a later visit of one name, and the `group` of their strands."""
    names = usable["point"].cast(pl.Categorical(pl.Categories.random())).to_physical()
    codes, strands = names.to_numpy(), usable["strand"].to_numpy().astype(np.int64)
    # NumPy sorts short whole numbers many times faster.
    order = np.argsort(codes.astype(np.uint16) if codes.max() < 2**16 else codes, kind="stable")
    in_order = codes[order]
    earlier, later = [order[:0]], [order[:0]]
    for back in range(1, max(1, _MOST_COMPARISONS // len(order)) + 1):
        same = np.flatnonzero(in_order[back:] == in_order[:-back])
        if not len(same):
            break
        earlier.append(order[same])
        later.append(order[same + back])
    first, second = np.concatenate(earlier), np.concatenate(later)
    if len(earlier) > 2 and usable["is_sight"].any():
        # Where a line has both a turning point 3 and a sight 3, like is compared with like.
        is_sight = usable["is_sight"].to_numpy()
        is_mixed = pl.Series(is_sight[first] != is_sight[second])
        both = pl.DataFrame({"a": strands[first], "b": strands[second], "name": names.gather(first), "mixed": is_mixed})
        kept = both.select(~pl.col("mixed") | pl.col("mixed").all().over("a", "b", "name")).to_series().to_numpy()
        first, second = first[kept], second[kept]
    if len(earlier) > 2:
        order = np.lexsort((first, second))
        first, second = first[order], second[order]
    else:
        before = np.full(len(codes), -1)
        before[second] = first
        second = np.flatnonzero(before >= 0)
        first = before[second]
    keys = strands[second] << 32 | strands[first]
    order = np.argsort(keys, kind="stable")
    return first[order], second[order], np.cumsum(np.diff(keys[order], prepend=-1) != 0) - 1


def may_agree(usable: pl.DataFrame, first: Places, second: Places, group: Places) -> NDArray[np.bool_]:
    """Return which pairs belong to two strands with enough rises that are nearly alike. Few are, and this is quick."""
    level_m, position = usable["level_m"].to_numpy(), usable["position"].to_numpy()
    within_m = max(AGREES_WITHIN_M, 2 * usable.select(pl.col("resolution_m").max().fill_null(0)).item())
    offset_m, first_at, second_at = level_m[second] - level_m[first], position[first], position[second]
    is_near = np.zeros(len(group), dtype=bool)
    for back in (1, 2):
        stations = np.abs(first_at[back:] - first_at[:-back]) + np.abs(second_at[back:] - second_at[:-back]) + 1
        is_near[back:] |= (offset_m[back:] - offset_m[:-back]) ** 2 <= 1.01 * within_m**2 * stations / back
    needed = np.clip(_LEAST_SHARE_THAT_AGREES * np.bincount(group), 2, 5)
    enough: NDArray[np.bool_] = np.bincount(group[is_near], minlength=len(needed)) >= needed
    return enough[group]


def compared_rises(usable: pl.DataFrame, first: Places, second: Places) -> pl.DataFrame:
    """Return for each pair how well its two lines agree on the rise from the pair before."""
    columns = usable.select("visit", "strand", "position", "level_m", "resolution_m", "is_sight", "is_open")
    pairs = columns[first].hstack(columns[second].select(pl.all().name.suffix("_2")))
    begins = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in ("strand", "strand_2"))
    last_place_m = pl.max_horizontal("resolution_m", "resolution_m_2", _FINEST_AGREEMENT_M).cast(pl.Float64)
    pairs = pairs.with_columns(
        group=begins.cum_sum() - 1,
        offset_m=pl.col("level_m_2") - pl.col("level_m"),
        last_place_m=last_place_m,
        within_m=(2 * last_place_m).clip(AGREES_WITHIN_M),
    )

    def agrees(back: int) -> pl.Expr:
        stations = pl.col("position").diff(back).abs() + pl.col("position_2").diff(back).abs() + 1
        is_near = pl.col("offset_m").diff(back).abs() <= pl.col("within_m") * (stations / back).sqrt()
        return (is_near & (pl.col("group").diff(back) == 0)).fill_null(False)

    # One wrong mark spoils the rise to it and the rise from it, so the next mark may look back past it.
    pairs = pairs.with_columns(at_once=agrees(1), skips=agrees(2)).with_columns(
        pl.col("skips") & ~pl.col("at_once") & ~pl.col("at_once").shift(fill_value=False)
    )

    def step(name: str) -> pl.Expr:
        return pl.when("skips").then(pl.col(name).diff(2)).otherwise(pl.col(name).diff()).abs()

    return pairs.select(
        *("group", "offset_m", "skips"),
        first="visit",
        second="visit_2",
        first_place=pl.Series(first),
        second_place=pl.Series(second),
        is_open=pl.col("is_open") | pl.col("is_open_2"),
        # A second try doubles the chance of luck.
        gap_m=pl.max_horizontal(step("offset_m"), "last_place_m") * (1 + pl.col("skips")),
        rise_m=pl.min_horizontal(step("level_m"), step("level_m_2")),
        agrees=pl.col("at_once") | pl.col("skips"),
    )
