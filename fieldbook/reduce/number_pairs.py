"""Pairs of visits with the same name, and how well their heights agree. `shared_numbers` explains the method.

The visits are those that `shared_numbers` can use. A pair is given by two row numbers, in the arrays `earlier` and
`later`. The pairs between the same two strands are one *group*.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Two rises agree within this · √stations. With coarse readings, two last decimal places take its place.
AGREES_WITHIN_M = 0.0015
_FINEST_AGREEMENT_M = 0.0001
# In a large project, each visit is compared only with the last few visits of its name.
_MOST_COMPARISONS = 200_000
_LEAST_SHARE_THAT_AGREES = 0.2

Indices = NDArray[np.intp]


def pairs_of(visits: pl.DataFrame) -> tuple[Indices, Indices, Indices]:
    """Return `earlier`, `later` and `group` for all pairs. They are sorted by group, and then by the later visit."""
    names = visits["point"].cast(pl.Categorical(pl.Categories.random())).to_physical().to_numpy()
    strands = visits["strand"].to_numpy().astype(np.int64)
    # NumPy sorts short whole numbers many times faster.
    by_name = np.argsort(names.astype(np.uint16) if names.max() < 2**16 else names, kind="stable")
    sorted_names = names[by_name]
    earlier = later = by_name[:0]
    passes = []
    for apart in range(1, max(1, _MOST_COMPARISONS // len(names)) + 1):
        same = np.flatnonzero(sorted_names[apart:] == sorted_names[:-apart])
        if not len(same):
            break
        passes.append((by_name[same], by_name[same + apart]))
    if passes:
        earlier, later = np.concatenate(passes, axis=1)
    if len(passes) > 1 and visits["is_sight"].any():
        # If a line has both a turning point 3 and a sight 3, each is compared only with its own kind.
        is_sight, is_mixed = visits["is_sight"].to_numpy(), pl.col("is_mixed")
        pairs = pl.DataFrame({"one": strands[earlier], "other": strands[later], "name": names[earlier]})
        pairs = pairs.with_columns(is_mixed=is_sight[earlier] != is_sight[later])
        kept = pairs.select(~is_mixed | is_mixed.all().over("one", "other", "name")).to_series().to_numpy()
        earlier, later = earlier[kept], later[kept]
    if len(passes) > 1:
        order = np.lexsort((earlier, later))
        earlier, later = earlier[order], later[order]
    else:
        # Each visit has at most one earlier partner, so the pairs can be put in order without sorting.
        partner = np.full(len(names), -1)
        partner[later] = earlier
        later = np.flatnonzero(partner >= 0)
        earlier = partner[later]
    both_strands = strands[later] << 32 | strands[earlier]
    order = np.argsort(both_strands, kind="stable")
    return earlier[order], later[order], np.cumsum(np.diff(both_strands[order], prepend=-1) != 0) - 1


def side_by_side(visits: pl.DataFrame, earlier: Indices, later: Indices) -> pl.DataFrame:
    """Return one row for each pair. The columns of the later visit have names that end in `_2`."""
    return visits[earlier].hstack(visits[later].select(pl.all().name.suffix("_2")))


def may_agree(visits: pl.DataFrame, earlier: Indices, later: Indices, group: Indices) -> NDArray[np.bool_]:
    """Return for each pair whether enough rises of its group agree: a fifth of them, but at least 2 and at most 5.

    This is a quick and slightly wider form of the test in `compared_rises`. Few groups pass it.
    """
    level_m, position = visits["level_m"].to_numpy(), visits["position"].to_numpy()
    within_m = max(AGREES_WITHIN_M, 2 * visits.select(pl.col("resolution_m").max().fill_null(0)).item())
    offset_m, earlier_at, later_at = level_m[later] - level_m[earlier], position[earlier], position[later]
    is_near = np.zeros(len(group), dtype=bool)
    for back in (1, 2):
        stations = np.abs(earlier_at[back:] - earlier_at[:-back]) + np.abs(later_at[back:] - later_at[:-back]) + 1
        is_near[back:] |= (offset_m[back:] - offset_m[:-back]) ** 2 <= 1.01 * within_m**2 * stations / back
    needed = np.clip(_LEAST_SHARE_THAT_AGREES * np.bincount(group), 2, 5)
    has_enough: NDArray[np.bool_] = np.bincount(group[is_near], minlength=len(needed)) >= needed
    return has_enough[group]


def compared_rises(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return the pairs, with how well their two lines agree on the rise from the pair before. The new columns are:

    - `offset_m`: the later visit's height above its line's start, minus that of the earlier visit.
    - `agrees`: the two rises agree.
    - `skips`: they agree only from the pair before that one. One wrong mark spoils the rise to it and the rise from
      it, so the next mark may be compared past it.
    - `gap_m`: the difference of the two rises, but at least one last decimal place. It counts double if the pair
      skips, because a second try doubles the chance of luck.
    - `rise_m`: the size of the smaller rise.
    - `fits`: a rise to this pair or from it agrees.
    """
    last_place_m = pl.max_horizontal("resolution_m", "resolution_m_2", _FINEST_AGREEMENT_M).cast(pl.Float64)
    within_m = (2 * last_place_m).clip(AGREES_WITHIN_M)
    direct, skips = pl.col("direct"), pl.col("skips")

    def agrees(back: int) -> pl.Expr:
        stations = pl.col("position").diff(back).abs() + pl.col("position_2").diff(back).abs() + 1
        is_near = pl.col("offset_m").diff(back).abs() <= within_m * (stations / back).sqrt()
        return (is_near & (pl.col("group").diff(back) == 0)).fill_null(False)

    def change(name: str) -> pl.Expr:
        return pl.when(skips).then(pl.col(name).diff(2)).otherwise(pl.col(name).diff()).abs()

    pairs = pairs.with_columns(offset_m=pl.col("level_m_2") - pl.col("level_m")).with_columns(direct=agrees(1))
    return pairs.with_columns(skips=agrees(2) & ~direct & ~direct.shift(fill_value=False)).with_columns(
        agrees=direct | skips,
        gap_m=pl.max_horizontal(change("offset_m"), last_place_m) * pl.when(skips).then(2).otherwise(1),
        rise_m=pl.min_horizontal(change("level_m"), change("level_m_2")),
        fits=(direct | skips | direct.shift(-1) | skips.shift(-2)).fill_null(False),
    )
