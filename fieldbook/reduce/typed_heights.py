"""Real heights that the observer typed into the instrument or the book."""

import polars as pl

from fieldbook.model.tables.marks import TYPED_HEIGHTS
from fieldbook.reduce.measured import Measured

# A height that is copied from the line before is often rounded to the millimetre.
_CARRIED_WITHIN_M = 0.00051
_SAME_M = 1e-6
_HEIGHT = pl.col("height_m")
_IS_WHOLE = (_HEIGHT - _HEIGHT.round()).abs() < _SAME_M


def typed_heights_of(measured: Measured, visits: pl.DataFrame, control: pl.DataFrame) -> pl.DataFrame:
    """Return the heights typed for the starts and ends of lines, where they can be real ones.

    A whole number of metres is a local zero, unless the line's end has a typed height too. So is a height that was
    typed for several points. A height that an earlier line gave is no news.
    """
    marked = visits.drop_nulls("mark").select("line", "position", "level_m", "kind", "is_benchmark", point="mark")
    marked = marked.with_columns(start_m=measured.lines["start_height_m"].gather(marked["line"])).drop_nulls("start_m")
    starts = marked.filter("is_benchmark", kind="start").select("line", "point", height_m="start_m")
    starts = starts.hstack(measured.lines.select("source", "row")[starts["line"]])
    reached = marked.filter(pl.col("kind") != "start").select(
        "point", earlier="line", reached_m=pl.col("start_m") + pl.col("level_m")
    )
    carried = _carried(starts.filter(~_IS_WHOLE), reached)
    is_real = ~_IS_WHOLE & (pl.col("point").n_unique().over("height_m") == 1) & ~pl.col("line").is_in(carried.implode())
    starts = starts.with_columns(is_real=is_real)
    if measured.nominals.is_empty():
        return TYPED_HEIGHTS.select(starts.filter("is_real"))
    ends = (
        measured.nominals.unique(["line", "number"], keep="last", maintain_order=True)
        .select("source", "row", "line", position=pl.col("number").cast(pl.Float64), height_m="nominal_height_m")
        .join(marked.filter("is_benchmark", kind="foresight"), on=["line", "position"], maintain_order="left")
        .filter((_HEIGHT - pl.col("start_m")).abs() > _SAME_M, ~_IS_WHOLE | (pl.col("start_m") % 1 != 0), _HEIGHT != 0)
    )
    given = control.select("point", given_m="height_m")
    is_local = _IS_WHOLE & ((_HEIGHT == 0) | ((pl.col("given_m") - _HEIGHT).abs() > _SAME_M).fill_null(False))
    local = starts.join(given, on="point", how="left").filter(is_local)["line"]
    ends = ends.filter(~pl.col("line").is_in(local.implode()))
    starts = starts.filter(pl.col("is_real") | (_IS_WHOLE & pl.col("line").is_in(ends["line"].implode())))
    return pl.concat(TYPED_HEIGHTS.select(each) for each in (starts, ends)).sort("source", "row")


def _carried(starts: pl.DataFrame, reached: pl.DataFrame) -> pl.Series:
    """Return the lines that start at the height that an earlier line gave their first point."""
    both = starts.join(reached, on="point")
    is_carried = (pl.col("earlier") < pl.col("line")) & ((pl.col("reached_m") - _HEIGHT).abs() <= _CARRIED_WITHIN_M)
    return both.filter(is_carried)["line"]


def agreed_heights(typed: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each mark whose typed heights all agree."""
    spread_m = (_HEIGHT.max() - _HEIGHT.min()).over("point")
    return typed.filter(spread_m <= 2 * _CARRIED_WITHIN_M).unique("point", keep="first", maintain_order=True)
