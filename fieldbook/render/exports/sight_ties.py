"""Rows for an exported table, where only a sight joins its lines to each other or to the control."""

import polars as pl

from fieldbook.model.keys import look_up
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.legs import placed_visits
from fieldbook.reduce.sections import IS_USED

# All control points are joined through this point, which has no name.
_GROUND = ""


def sight_ties(result: CheckResult, exported: pl.DataFrame) -> pl.DataFrame:
    """Return the fewest rows that keep the table joined. Each leads from a run's start to a sighted mark."""
    work, verdicts = result.reduction, result.verdicts
    runs = verdicts.runs.filter(
        IS_USED, look_up(verdicts.sections, "status", section=verdicts.runs["section"]) == "clean"
    )
    sights = work.visits.filter("is_tie", IS_SIGHTED, ~pl.col("is_lone"))
    if sights.is_empty() or runs.is_empty():
        return pl.DataFrame()
    sights = placed_visits(work, runs["run"]).join(sights, on="visit", how="semi", maintain_order="left")
    rows = sights.select(
        look_up(work.runs, "from", run=sights["run"]),
        to="mark",
        dh_m=pl.col("rise_m") + pl.col("drop_m"),
        length_km=pl.col("run_km") + pl.col("own_by_length") * pl.col("whole_km") / 2,
        stations=pl.col("in_run").ceil().cast(pl.Int64),
        runs=pl.lit(1, pl.UInt32),
        sources=pl.concat_list(pl.format("{}:{}", result.with_file_names(sights)["file"], "row")),
        height_system=pl.lit("levelled"),
        double_runs=0.5,
    )
    control = [(_GROUND, point) for point in work.control["point"]]
    rows = rows.filter(_joining([*exported.select("from", "to").iter_rows(), *control], rows))
    # A mark that only one of these rows reaches joins nothing.
    known = pl.concat([exported["from"], exported["to"], work.control["point"], rows["from"]])
    return rows.filter(pl.col("to").is_duplicated() | pl.col("to").is_in(known.implode()))


def _joining(joined: list[tuple[str, str]], rows: pl.DataFrame) -> list[bool]:
    """Return for each row whether it joins two groups of points that nothing before it has joined."""
    groups: dict[str, set[str]] = {}
    joins = []
    for pair in [*joined, *rows.select("from", "to").iter_rows()]:
        small, large = sorted((groups.setdefault(point, {point}) for point in pair), key=len)
        joins.append(small is not large)
        if small is not large:
            large |= small
            groups.update(dict.fromkeys(small, large))
    return joins[len(joined) :]
