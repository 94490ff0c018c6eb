"""Names that may stand for two places, and two names that may stand for one."""

import polars as pl

from drivers.columns import fixed, previous
from fieldbook.inputs.point_lists import plain_name
from fieldbook.model import findings

# Typed start heights this far apart are not one place, however roughly they were typed.
PLAINLY_APART_M = 0.5
_CARRIED_WITHIN_M = 0.05
_POINT, _MARK = pl.col("point"), pl.col("mark")
_IS_START = pl.col("kind") == "start"


def separate_by_start_heights(visits: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Report one name at two heights, and part such a visit unless the crew itself began or ended a line on that name.

    Only lines that start from a real height can tell. A whole number of metres is a local zero, as is a height
    typed for several points, and so may be one carried over from an earlier line.
    """
    height = pl.col("height_m")
    is_real = (lines["start_height_m"] - lines["start_height_m"].round()).abs() > 1e-6
    if is_real.sum() < 2:
        return visits, findings.gather([])
    columns = ("visit", "line", "source", "row", "kind", "point", "is_firm", "is_trusted_end")
    named = visits.select(*columns, "mark", "strand", "level_m").drop_nulls(["mark", "strand"])
    named = named.with_columns(height_m=lines["start_height_m"].gather(named["line"]) + pl.col("level_m"))
    # Past a faulty station, a line's heights are not to be trusted.
    named = named.filter(pl.col("strand") == pl.col("strand").first().over("line")).drop_nulls("height_m")
    starts = named.filter(_IS_START).filter((height - height.round()).abs() > 1e-6, _POINT.n_unique().over(height) == 1)
    if starts.height < 2:
        return visits, findings.gather([])
    by_height = named.select(*columns, height).sort("point", "height_m")
    same_place = (previous(height, "point") - height).abs() < _CARRIED_WITHIN_M
    met_first = by_height.filter(pl.col("line") == pl.col("line").min().over((~same_place.fill_null(False)).cum_sum()))
    real = starts.join(met_first.filter(_IS_START), on="line", how="semi")["line"]
    stated = by_height.filter(pl.col("line").is_in(real.implode())).sort(~pl.col("is_firm"), "visit")
    reference = stated.unique("point", keep="first")
    clashes = stated.join(reference.select("point", other_m="height_m", other_line="line"), on="point").filter(
        (height - pl.col("other_m")).abs() > PLAINLY_APART_M, pl.col("line") != pl.col("other_line")
    )
    clashes = clashes.with_columns(doubtful=~pl.col("is_trusted_end"))
    message = pl.format(
        "{} is at {} m here and at {} m in another line. {}",
        "point",
        fixed(height, 3),
        fixed(pl.col("other_m"), 3),
        pl.when("doubtful")
        .then(pl.lit("It is taken for another place, and ties nothing here."))
        .otherwise(pl.lit("Either a start height was mistyped, or the name stands for two places.")),
    )
    if clashes["doubtful"].any():
        is_parted = pl.col("visit").is_in(clashes.filter("doubtful")["visit"].implode())
        visits = visits.with_columns(
            pl.when(~is_parted).then("mark"), pl.col("is_firm") & ~is_parted, pl.col("is_barred") | is_parted
        )
    return visits, findings.for_each(clashes, "name-clash", "warning", message)


def similar_names(visits: pl.DataFrame) -> pl.DataFrame:
    """Report marks whose names differ only in case or blanks. They stay apart."""
    names = visits.select(_POINT.unique()).with_columns(plain=plain_name(_POINT))
    names = names.filter(pl.col("plain").is_duplicated())
    if names.is_empty():
        return findings.gather([])
    alike = (
        visits.join(names, on="point")
        .sort("source", "row", "point")
        .unique("point", keep="first", maintain_order=True)
        .group_by("plain", maintain_order=True)
        .agg(pl.col("source", "row").last(), "point")
    )
    message = pl.format(
        "{} differ only in case or blanks, and are taken as different points.", _POINT.list.join(" and ")
    )
    return findings.for_each(alike, "similar-names", "warning", message)
