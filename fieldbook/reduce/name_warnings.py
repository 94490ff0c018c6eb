"""Warnings on names: one name that may be two places, and two names that may be one place."""

import polars as pl

from drivers.columns import previous
from fieldbook.inputs.point_lists import plain_name
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.reduce.typed_heights import is_whole

# Heights this far apart are not one place, even if the start heights were typed roughly.
SURELY_APART_M = 0.5
_CARRIED_WITHIN_M = 0.05
_POINT, _HEIGHT, _LINE = pl.col("point"), pl.col("height_m"), pl.col("line")


def separate_by_start_heights(visits: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the visits, and a warning for each one whose name has a very different height in another line.

    Such a visit loses its mark, unless the crew began or ended a line on it on purpose. The height that it is compared
    with is that of the first firm visit of the name, or else of the first visit.
    """
    heights = _real_heights(visits, lines)
    if heights is None:
        return visits, findings.NONE
    heights = heights.sort(~pl.col("is_firm"), "visit")
    reference = heights.unique("point", keep="first").select("point", other_m="height_m", other_line="line")
    is_apart = (_HEIGHT - pl.col("other_m")).abs() > SURELY_APART_M
    clashes = heights.join(reference, on="point").filter(is_apart, _LINE != pl.col("other_line"))
    if len(separated := clashes.filter(~pl.col("is_trusted_end"))["visit"]):
        stays = ~pl.col("visit").is_in(separated.implode())
        visits = visits.with_columns(
            pl.when(stays).then("mark"), pl.col("is_firm") & stays, pl.col("is_barred") | ~stays
        )
    return visits, findings.each("name-clash.start-heights", clashes)


def _real_heights(visits: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame | None:
    """Return the visits to marks with `height_m`, for the lines that start from a real height, or None if too few do.

    A whole number of metres is a local zero, and so is a height that was typed for several points. A height that an
    earlier line gave the point may come from a local zero too. After a faulty station, a line's heights are not used.
    """
    if lines.filter(~is_whole(pl.col("start_height_m"))).height < 2:
        return None
    columns = ("visit", "line", "source", "row", "kind", "point", "is_firm", "is_trusted_end")
    named = visits.select(*columns, "mark", "strand", "level_m").drop_nulls(["mark", "strand"])
    named = named.with_columns(height_m=look_up(lines, "start_height_m", line=named["line"]) + pl.col("level_m"))
    named = named.filter(pl.col("strand") == pl.col("strand").first().over("line")).drop_nulls("height_m")
    starts = named.filter(kind="start").filter(~is_whole(_HEIGHT), _POINT.n_unique().over(_HEIGHT) == 1)
    if starts.height < 2:
        return None
    named = named.select(*columns, _HEIGHT).sort("point", "height_m")
    is_new_place = ((previous(_HEIGHT, "point") - _HEIGHT).abs() >= _CARRIED_WITHIN_M).fill_null(True)
    not_carried = named.filter(_LINE == _LINE.min().over(is_new_place.cum_sum()), kind="start")
    return named.filter(_LINE.is_in(starts.join(not_carried, on="line", how="semi")["line"].implode()))


def similar_names(visits: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each group of names that differ only in case or blanks. They stay different marks."""
    names = visits.select(_POINT.unique()).with_columns(plain=plain_name(_POINT))
    names = names.filter(pl.col("plain").is_duplicated())
    if names.is_empty():
        return findings.NONE
    firsts = visits.join(names, on="point").sort("source", "row", "point").filter(_POINT.is_first_distinct())
    groups = firsts.group_by("plain", maintain_order=True).agg(pl.col("source", "row").last(), points="point")
    return findings.each("similar-names", groups)
