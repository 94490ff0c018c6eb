"""Comparing the sums of the readings with the results that the instrument stored.

In the names here, "ours" comes from the readings and "theirs" is the stored result. They may differ by rounding.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from drivers.columns import previous
from drivers.schema import Kind, is_kind
from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.reduce.measured import Levelling

_MARGIN = 1.001  # resolutions are single-precision numbers, and a value exactly on its limit must pass
_FINEST_DISTANCE_M = 0.01  # some levels round each distance to this before they add it, even if they print more
_DONE = pl.col("stations_done")


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of comparing the readings with the stored results."""

    findings: pl.DataFrame
    confirmed: pl.DataFrame  # CONFIRMED_STATIONS
    faulty_sights: pl.DataFrame  # FAULTY_SIGHTS
    instrument_dh_m: pl.Series  # each station's height difference by the stored heights; ours if the two agree


def compare_with_instrument(work: Levelling) -> Comparison:
    """Return the comparison of each step from one stored result to the next with the readings between them.

    A comparison of steps finds the station that is at fault. A comparison of totals would fail the rest of its line.
    """
    stored = _stored_results(work)
    sum_only = pl.col("height_m").is_null()
    heights = _steps(
        stored.with_columns(resolution_m=pl.col("resolution_m") * pl.when(sum_only).then(2).otherwise(1)),
        pl.coalesce("height_m", pl.col("start_height_m") + pl.col("dh_m")),
        "line_dh_m",
        own_resolution_m=pl.col("resolution_m"),
        term_resolution_m=pl.col("reading_resolution_m"),
    )
    differing = _at_stations(heights.filter(pl.col("fails") | (pl.col("broken") > 0)))
    wrong_heights = differing.filter("fails")
    broken = work.stations["station"].filter(work.stations["broken"])
    explained = pl.concat([wrong_heights["last_station"].drop_nulls(), broken]).sort()
    apart_mm = 1000 * (pl.col("their_step_m") - pl.col("our_step_m")).abs()
    found = [findings.each("height-mismatch", _with_figures(wrong_heights), apart_mm=apart_mm)]
    for key, frame in _other_mismatches(stored):
        # A missing station changes every sum. It is one fault, so it is reported only once.
        up_to_last = explained.search_sorted(frame["last_station"], "right")
        unexplained = frame.filter(up_to_last == explained.search_sorted(frame["first_station"], "left"))
        explained = pl.concat([explained, unexplained["last_station"].drop_nulls()]).sort()
        found.append(findings.each(key, unexplained))
    sights = _wrong_sights(work, heights, explained)
    return Comparison(
        findings.gather([*found, findings.each("sight-mismatch", sights, apart_mm=1000 * pl.col("error_m").abs())]),
        heights.group_by("line").agg(first_confirmed=_DONE.min() + 1, last_confirmed=_DONE.max()),
        sights.select("source", "row"),
        _instrument_dh(work.stations, heights, differing),
    )


def _instrument_dh(stations: pl.DataFrame, heights: pl.DataFrame, differing: pl.DataFrame) -> pl.Series:
    """Return the height difference of each station in m, as the stored heights give it."""
    if differing.is_empty() and not stations["dh_m"].has_nulls():
        return stations["dh_m"]
    difference_m = pl.col("their_step_m") - pl.col("our_step_m")
    differences = differing.group_by(station="last_station").agg(difference_m=difference_m.sum())
    both = stations.select("station", "line", "number", "dh_m")
    both = both.join(differences, on="station", how="left", maintain_order="left")
    # A broken station is known only from a height that was stored after it.
    reached = heights.group_by("line").agg(reached=_DONE.max())
    both = both.join(reached, on="line", how="left", maintain_order="left")
    own = pl.col("dh_m").fill_null(pl.when(pl.col("number") <= pl.col("reached")).then(0.0))
    return both.select(own + pl.col("difference_m").fill_null(0)).to_series()


def _stored_results(work: Levelling) -> pl.DataFrame:
    """Return the records that have a stored result, each with our sums up to that record."""
    stored = work.records.select(
        *("line", "source", "row", "kind", "stations_done", "height_m", "dh_m", "length_m", "balance_m"),
        *("station_difference_m", "station_count", "resolution_m", "distance_resolution_m"),
    ).filter(is_kind(Kind.LINE_START, Kind.START_HEIGHT, Kind.STATION_RESULT, Kind.SUMMARY))
    lines = work.lines.select("line", "start_height_m", line_first_station="first_station", line_stations="stations")
    stored = stored.with_columns(rows_with(lines, line=stored["line"]))
    station = stored.select(pl.when(_DONE > 0).then(pl.col("line_first_station") + _DONE - 1)).to_series()
    sums = ["line_dh_m", "line_length_m", "line_balance_m", "broken_so_far"]
    resolutions = {"reading_resolution_m": "resolution_m", "sight_resolution_m": "distance_resolution_m"}
    ours = work.stations.select("station", "difference_mm", "to", *sums, **resolutions)
    stored = stored.with_columns(rows_with(ours, station=station).drop("station"))
    is_start = is_kind(Kind.LINE_START, Kind.START_HEIGHT)
    distances = [pl.when(is_start).then(0.0).otherwise(name).alias(name) for name in ("length_m", "balance_m")]
    return stored.with_columns(pl.col(sums).fill_null(0), *distances)


def _steps(
    stored: pl.DataFrame, theirs: pl.Expr, ours: str, own_resolution_m: pl.Expr, term_resolution_m: pl.Expr
) -> pl.DataFrame:
    """Return for each stored value its step from the one before, our step, and whether the comparison `fails`.

    `own_resolution_m` is the last place of the stored value. `term_resolution_m` is that of each term of our sum.
    """
    series = stored.select(
        *("line", "source", "row", "stations_done", "broken_so_far", "line_first_station", "line_stations", "to"),
        theirs_m=theirs,
        ours_m=ours,
        own_m=own_resolution_m.fill_null(0),
        term_m=term_resolution_m.fill_null(0),
    ).drop_nulls("theirs_m")

    def step(name: str) -> pl.Expr:
        return pl.col(name) - previous(pl.col(name), "line")

    series = series.with_columns(
        their_step_m=step("theirs_m"),
        our_step_m=step("ours_m"),
        span=step("stations_done"),
        broken=step("broken_so_far"),
    )
    span = pl.col("span")
    limit_m = _rounding(span) * pl.col("term_m") + (pl.col("own_m") + previous(pl.col("own_m"), "line")) / 2
    error_m = (pl.col("their_step_m") - pl.col("our_step_m")).abs()
    only_broken = (span > 0) & (span == pl.col("broken"))
    return series.with_columns(fails=((error_m > limit_m * _MARGIN) & ~only_broken).fill_null(False))


def _at_stations(steps: pl.DataFrame) -> pl.DataFrame:
    """Return the steps with their first and last station. A step without a station gets those on both its sides."""
    span = pl.col("span")
    first = pl.when(span == 0).then(_DONE).otherwise(_DONE - span + 1)
    last = pl.when(span == 0).then(_DONE + 1).otherwise(_DONE)
    return steps.with_columns(first_station=_station(first), last_station=_station(last))


def _rounding(stations: pl.Expr) -> pl.Expr:
    """Return the largest sum of the rounding errors of n stations, in units of the last place: min(n, 2√n).

    It is at most one unit a station. Over many stations the errors average out, and 2√n is five standard deviations.
    """
    return pl.min_horizontal(stations, 2 * stations.sqrt())


def _station(number: pl.Expr) -> pl.Expr:
    """Return the key of the station that has this number in its line, or of the nearest station of that line."""
    within = pl.min_horizontal(pl.max_horizontal(number, 1), "line_stations")
    return (pl.col("line_first_station") + within.cast(pl.Int64) - 1).cast(pl.UInt32)


def _with_figures(steps: pl.DataFrame) -> pl.DataFrame:
    """Return the steps with the figures that their findings show."""
    span = pl.col("span")
    where = pl.when(span == 1).then(pl.lit("one")).when(span > 1).then(pl.lit("several")).otherwise(pl.lit("between"))
    return steps.with_columns(
        where=where, first=_DONE - span + 1, last=_DONE, ours_m="our_step_m", theirs_m="their_step_m"
    )


def _other_mismatches(stored: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield the stored counts, lengths, balances and station differences that the readings do not give, by key."""
    counts = stored.filter(pl.col("station_count") != _DONE, pl.col("start_height_m").is_not_null())
    if counts.height:
        whole_line = {"first_station": _station(pl.lit(1)), "last_station": _station(_DONE)}
        yield "missing-records.count", counts.with_columns(**whole_line)
    for name in ("length_m", "balance_m"):
        steps = _steps(
            stored,
            pl.col(name),
            f"line_{name}",
            # A DiNi's length is two rounded sums.
            own_resolution_m=2 * pl.col("distance_resolution_m").clip(_FINEST_DISTANCE_M),
            term_resolution_m=pl.col("sight_resolution_m").clip(_FINEST_DISTANCE_M),
        )
        if steps["fails"].any():
            failing = _with_figures(_at_stations(steps.filter("fails")))
            yield "length-mismatch", failing.with_columns(quantity=pl.lit(name))
    # Only the sizes are compared: an instrument's sign is unknown at a station that begins with the foresight.
    theirs_mm, ours_mm = pl.col("station_difference_m") * 1000, pl.col("difference_mm")
    limit_mm = 2500 * pl.col("reading_resolution_m") * _MARGIN
    differences = stored.filter((theirs_mm.abs() - ours_mm.abs()).abs() > limit_mm)
    if differences.height:
        differences = differences.with_columns(first_station=_station(_DONE), last_station=_station(_DONE))
        differences = differences.with_columns(last=_DONE, ours_mm=ours_mm, theirs_mm=theirs_mm)
        yield "height-mismatch.station-difference", differences


def _wrong_sights(work: Levelling, heights: pl.DataFrame, faulty_stations: pl.Series) -> pl.DataFrame:
    """Return the sights whose stored height is not: stored height of the backsight point + backsight − reading."""
    sights = work.sights.drop_nulls(["instrument_height_m", "height_m"])
    if sights.is_empty():
        return sights.with_columns(error_m=pl.lit(0.0))
    offset_m = pl.col("theirs_m") - pl.col("ours_m") - look_up(work.lines, "start_height_m", line=heights["line"])
    anchors = heights.select("line", "own_m", "stations_done", offset_m=offset_m)
    sights = sights.join_asof(
        anchors, left_on="back_number", right_on="stations_done", by="line", check_sortedness=False
    ).with_columns(error_m=pl.col("instrument_height_m") - pl.col("offset_m") - pl.col("height_m"))
    # An NA level, and any level before the station is complete, uses one backsight alone.
    half_spread_m = ((pl.col("back1_m") - pl.col("back2_m")) / 2).abs().fill_null(0)
    error_m = pl.min_horizontal(pl.col("error_m").abs(), (pl.col("error_m").abs() - half_spread_m).abs())
    limit_m = (_rounding(pl.col("back_number") - _DONE + 1) + 0.5) * pl.col("resolution_m") + pl.col("own_m") / 2
    faulty_setups = look_up(work.stations, "setup", station=faulty_stations)
    return sights.filter(error_m > limit_m * _MARGIN, ~pl.col("setup").is_in(faulty_setups.implode()))
