"""Which points are benchmarks, and so tie a run to other runs."""

import polars as pl

from drivers.columns import fixed, following, latest, previous
from fieldbook import findings
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.names import Chosen, plain_name

# Typed start heights this far apart are not one place, however roughly they were typed.
PLAINLY_APART_M = 0.5
_CARRIED_WITHIN_M = 0.05
_SIGHTS_IN_A_ROW = 30
_BARE_NUMBER = r"^[0-9]+([.,][0-9]+)?$"
_POINT = pl.col("point")


def mark_benchmarks(measured: Measured, listed: Chosen, turning: Chosen) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stations with `from_benchmark` and `to_benchmark`, and findings on names that clash."""
    # A name outranks a pattern, and among equals the turning points win.
    never = turning.by_name | (turning.by_rule - listed.by_name) | {""}
    always = (listed.by_name | listed.by_rule) - never
    is_listed, is_barred = _POINT.is_in(list(always)), _POINT.is_in(list(never))
    stations, visits = measured.stations, _visits(measured.stations, measured.lines, measured.sights)
    typed = pl.concat(measured.table_runs.select("source", "row", point=end) for end in ("from", "to"))
    visits = visits.with_columns(firm=is_listed | (pl.col("trusted_end") & ~is_barred))
    elsewhere = pl.concat(
        [visits.filter("firm")["point"], typed["point"].head(typed.height if visits.height else 0)]
    ).unique()
    visits = visits.with_columns(
        inferred=~pl.col("firm") & ~pl.col("bare") & ~is_barred & _POINT.is_in(elsewhere.implode())
    )
    visits, clashes = _part_by_height(visits.filter(pl.col("firm") | pl.col("inferred")))

    def marked(at_start: bool) -> pl.Expr:
        return pl.col("station").is_in(visits.filter(pl.col("at_start") == at_start)["station"].implode())

    stations = stations.with_columns(to_benchmark=marked(at_start=False)).with_columns(
        from_benchmark=previous(pl.col("to_benchmark"), "line").fill_null(marked(at_start=True))
    )
    return stations, findings.gather([clashes, _look_alikes(pl.concat([visits.select(typed.columns), typed]))])


def _visits(stations: pl.DataFrame, lines: pl.DataFrame, sights: pl.DataFrame) -> pl.DataFrame:
    """Every point of every line, and whether it is an end that counts as a benchmark by itself."""
    place = ("station", "line", "source", "row")
    fore = stations.select(*place, "number", "height_m", point="to", back="from").with_columns(
        bare=_POINT.str.contains(_BARE_NUMBER),
        last=following(pl.col("line"), "line").is_null(),
        counter=_POINT.cast(pl.Int64, strict=False),
        start=latest(pl.when(pl.col("number") == 1).then("back"), "line"),
        unfinished=lines["unfinished"].gather(stations["line"]),
    )
    # The counter passes over named points, and may run on from the line before.
    fore = fore.with_columns(
        count_so_far=previous(latest(pl.when(~pl.col("last")).then("counter"))),
        step=pl.col("counter") - previous(pl.col("counter"), "line"),
    )
    fore = fore.with_columns(same_step=pl.col("step") == previous(pl.col("step"), "line"))
    # Some levels number their intermediate sights with the same counter.
    sighted = sights.select("line", counter=_POINT.cast(pl.Int64, strict=False) + 1, after_sight=True).unique()
    ends = fore.filter("last").join(sighted, on=["line", "counter"], how="left")
    closes = (pl.col("start") == _POINT) & (pl.col("back") != _POINT)
    trusted = ends.filter(closes | ~(pl.col("unfinished") | _continues_counter()))["station"]
    starts = stations.filter(pl.col("number") == 1).select(*place, point="from")
    starts = starts.with_columns(
        height_m=lines["start_height_m"].gather(starts["line"]),
        bare=_POINT.str.contains(_BARE_NUMBER),
        recorded=_POINT.eq_missing(lines["start_point"].gather(starts["line"])),
    )
    # A line that goes on from the running number where the last one stopped begins on a turning point too.
    stops = ends.filter("bare", ~pl.col("station").is_in(trusted.implode())).select(pl.col("station") + 1, "point")
    resumed = starts.join(stops, on=["station", "point"])["station"]
    columns = (*place, "point", "height_m", "bare")
    return pl.concat(
        [
            # Without a start record of that name, a line may begin anywhere.
            starts.select(
                *columns, at_start=True, trusted_end=pl.col("recorded") & ~pl.col("station").is_in(resumed.implode())
            ),
            fore.select(*columns, at_start=False, trusted_end=pl.col("station").is_in(trusted.implode())),
        ]
    )


def _continues_counter() -> pl.Expr:
    """A line's last point is named as its next turning point would have been."""

    def prefix(name: str) -> pl.Expr:
        return pl.col(name).str.strip_chars_end("0123456789")

    def count(name: str) -> pl.Expr:
        return pl.col(name).str.extract(r"([0-9]{1,15})$").cast(pl.Int64)

    counter, inside = pl.col("counter"), pl.col("number") > 1
    from_a_name = ~pl.col("start").str.contains(_BARE_NUMBER)
    next_number = (counter == pl.col("count_so_far") + 1) & (inside | from_a_name)
    first_number = (counter == 1) & ~inside & from_a_name
    # V16, V17 is a counter too, unless the line began at a V: then these are its benchmarks.
    next_name = (
        inside
        & (prefix("point") == prefix("back"))
        & (prefix("point") != prefix("start"))
        & (count("point") == count("back") + 1)
    )
    same_name = (inside & (pl.col("back") == _POINT)) | (_POINT == "0")
    return pl.any_horizontal(
        next_number,
        first_number,
        next_name,
        same_name,
        "same_step",
        pl.col("after_sight") & pl.col("count_so_far").is_between(counter - _SIGHTS_IN_A_ROW, counter - 2),
    ).fill_null(False)


def _part_by_height(visits: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Report one name at two heights, and drop such a visit unless the crew itself began or ended a line on that name.

    Only lines that start from a real height can tell. A whole number of metres is a local zero, as is a height
    typed for several points, and so may be one carried over from an earlier line.
    """
    height = pl.col("height_m")
    starts = visits.filter("at_start").filter(
        (height - height.round()).abs() > 1e-6, _POINT.n_unique().over(height) == 1
    )
    if starts.height < 2:
        return visits, findings.gather([])
    by_height = visits.drop_nulls("height_m").sort("point", "height_m")
    same_place = (previous(height, "point") - height).abs() < _CARRIED_WITHIN_M
    met_first = by_height.filter(pl.col("line") == pl.col("line").min().over((~same_place.fill_null(False)).cum_sum()))
    real = starts.join(met_first.filter("at_start"), on="line", how="semi")["line"]
    stated = by_height.filter(pl.col("line").is_in(real.implode())).sort("line", "station", ~pl.col("at_start"))
    reference = stated.filter("firm").unique("point", keep="first")
    clashes = stated.join(reference.select("point", other_m="height_m", other_line="line"), on="point").filter(
        (height - pl.col("other_m")).abs() > PLAINLY_APART_M, pl.col("line") != pl.col("other_line")
    )
    clashes = clashes.with_columns(doubtful=~pl.col("trusted_end"))
    message = pl.format(
        "{} is at {} m here and at {} m in another line. {}",
        "point",
        fixed(height, 3),
        fixed(pl.col("other_m"), 3),
        pl.when("doubtful")
        .then(pl.lit("It is taken for another place, and is no benchmark here."))
        .otherwise(pl.lit("Either a start height was mistyped, or the name stands for two places.")),
    )
    kept = visits.join(clashes.filter("doubtful"), on=["station", "at_start"], how="anti")
    return kept, findings.for_each(clashes, "name-clash", "warning", message)


def _look_alikes(visits: pl.DataFrame) -> pl.DataFrame:
    """Benchmarks whose names differ only in case or blanks. They stay apart."""
    names = visits.select(_POINT.unique()).with_columns(plain=plain_name(_POINT))
    alike = (
        visits.join(names.filter(pl.col("plain").is_duplicated()), on="point")
        .sort("source", "row", "point")
        .unique("point", keep="first", maintain_order=True)
        .group_by("plain", maintain_order=True)
        .agg(pl.col("source", "row").last(), "point")
    )
    message = pl.format(
        "{} differ only in case or blanks, and are taken as different points.", _POINT.list.join(" and ")
    )
    return findings.for_each(alike, "similar-names", "warning", message)
