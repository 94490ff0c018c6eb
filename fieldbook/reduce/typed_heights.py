"""Real heights that the observer typed into the instrument or the book."""

import polars as pl

from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.marks import TYPED_HEIGHTS
from fieldbook.reduce.measured import Measured

# A height that is copied from the line before is often rounded to the millimetre.
CARRIED_WITHIN_M = 0.00051
_SAME_M = 1e-6
_HEIGHT = pl.col("height_m")


def is_whole(height_m: pl.Expr) -> pl.Expr:
    """Return whether a height is a whole number of metres. Such a height is usually a local zero."""
    return (height_m - height_m.round()).abs() < _SAME_M


def typed_heights_of(measured: Measured, visits: pl.DataFrame, control: pl.DataFrame) -> pl.DataFrame:
    """Return the heights that were typed for the starts and ends of lines and can be real, as TYPED_HEIGHTS.

    These start heights are not real:

    - A whole number of metres is a local zero. It counts only if the end of the line has a typed height too, and if it
      is not 0 and the control does not contradict it.
    - A height that was typed for several points is a local zero too.
    - A height that an earlier line gave the point was only carried from that line.

    An end height is not real if it is 0, if it equals the start height, or if both are whole numbers of metres.
    """
    marked = visits.drop_nulls("mark").select("line", "position", "level_m", "kind", "is_benchmark", point="mark")
    start_m = look_up(measured.lines, "start_height_m", line=marked["line"])
    marked = marked.with_columns(start_m=start_m).drop_nulls("start_m")
    starts = marked.filter("is_benchmark", kind="start").select("line", "point", height_m="start_m")
    starts = starts.with_columns(rows_with(measured.lines.select("line", "source", "row"), line=starts["line"]))
    is_round = is_whole(_HEIGHT)
    is_carried = pl.col("line").is_in(_carried(starts.filter(~is_round), marked).implode())
    is_real = ~is_round & (pl.col("point").n_unique().over("height_m") == 1) & ~is_carried
    starts = starts.with_columns(is_real=is_real)
    if measured.nominals.is_empty():
        return TYPED_HEIGHTS.select(starts.filter("is_real"))
    ends = (
        measured.nominals.unique(["line", "number"], keep="last", maintain_order=True)
        .select("source", "row", "line", position=pl.col("number").cast(pl.Float64), height_m="nominal_height_m")
        .join(marked.filter("is_benchmark", kind="foresight"), on=["line", "position"], maintain_order="left")
        .filter((_HEIGHT - pl.col("start_m")).abs() > _SAME_M, ~is_round | (pl.col("start_m") % 1 != 0), _HEIGHT != 0)
    )
    given = control.select("point", given_m="height_m")
    is_local = is_round & ((_HEIGHT == 0) | ((pl.col("given_m") - _HEIGHT).abs() > _SAME_M).fill_null(False))
    local = starts.join(given, on="point", how="left").filter(is_local)["line"]
    ends = ends.filter(~pl.col("line").is_in(local.implode()))
    starts = starts.filter(pl.col("is_real") | (is_round & pl.col("line").is_in(ends["line"].implode())))
    return pl.concat(TYPED_HEIGHTS.select(each) for each in (starts, ends)).sort("source", "row")


def _carried(starts: pl.DataFrame, marked: pl.DataFrame) -> pl.Series:
    """Return the lines that start at the height that an earlier line gave their first point."""
    reached = marked.filter(pl.col("kind") != "start")
    reached = reached.select("point", earlier="line", reached_m=pl.col("start_m") + pl.col("level_m"))
    is_carried = (pl.col("earlier") < pl.col("line")) & ((pl.col("reached_m") - _HEIGHT).abs() <= CARRIED_WITHIN_M)
    return starts.join(reached, on="point").filter(is_carried)["line"]


def agreed_heights(typed: pl.DataFrame) -> pl.DataFrame:
    """Return the first typed height of each mark whose typed heights all agree within about a millimetre."""
    spread_m = (_HEIGHT.max() - _HEIGHT.min()).over("point")
    return typed.filter(spread_m <= 2 * CARRIED_WITHIN_M).unique("point", keep="first", maintain_order=True)
