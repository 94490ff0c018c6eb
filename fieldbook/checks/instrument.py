"""Our sums against the instrument's own, within its rounding."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from drivers.columns import previous
from drivers.schema import Kind, is_kind
from fieldbook.model import findings
from fieldbook.reduce.measured import Levelling

# Resolutions are single-precision numbers, and a value exactly on its limit passes.
_MARGIN = 1.001
# Some levels sum distances that they have rounded to the centimetre, whatever they print.
_FINEST_DISTANCE_M = 0.01
_DONE = pl.col("stations_done")


@dataclass(frozen=True)
class Comparison:
    findings: pl.DataFrame
    confirmed: pl.DataFrame  # `line`, and the first and last station `number` that a stored height vouches for
    faulty_sights: pl.DataFrame  # `source` and `row`
    instrument_dh_m: pl.Series  # for each station; ours wherever the two agree


def compare_with_instrument(work: Levelling) -> Comparison:
    """Hold each step between two stored results against the readings between them.

    Comparing steps, not totals, finds the station at fault and spares the rest of its line.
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
    departing = _at_stations(heights.filter(pl.col("fails") | (pl.col("broken") > 0)))
    wrong_heights = departing.filter("fails")
    broken = work.stations["station"].filter(work.stations["broken"])
    explained = pl.concat([wrong_heights["last_station"].drop_nulls(), broken]).sort()
    apart_mm = 1000 * (pl.col("their_step_m") - pl.col("our_step_m")).abs()
    found = [findings.each("height-mismatch", _with_figures(wrong_heights), apart_mm=apart_mm)]
    for key, frame in _other_mismatches(stored):
        # A missing station upsets every sum. It is one fault, and the heights have placed it.
        inside = explained.search_sorted(frame["last_station"], "right") - explained.search_sorted(
            frame["first_station"], "left"
        )
        unexplained = frame.filter(inside == 0)
        explained = pl.concat([explained, unexplained["last_station"].drop_nulls()]).sort()
        found.append(findings.each(key, unexplained))
    sights = _wrong_sights(work, heights, explained)
    return Comparison(
        findings.gather([*found, findings.each("sight-mismatch", sights, apart_mm=1000 * pl.col("error_m").abs())]),
        heights.group_by("line").agg(first_confirmed=_DONE.min() + 1, last_confirmed=_DONE.max()),
        sights.select("source", "row"),
        _instrument_dh(work.stations, heights, departing),
    )


def _instrument_dh(stations: pl.DataFrame, heights: pl.DataFrame, departing: pl.DataFrame) -> pl.Series:
    if departing.is_empty() and not stations["dh_m"].has_nulls():
        return stations["dh_m"]
    departures = departing.group_by("last_station").agg(
        departure_m=(pl.col("their_step_m") - pl.col("our_step_m")).sum()
    )
    both = stations.select("station", "line", "number", "dh_m").join(
        departures, left_on="station", right_on="last_station", how="left", maintain_order="left"
    )
    # A broken station is known only from a height that was stored after it.
    reached = heights.group_by("line").agg(reached=_DONE.max())
    both = both.join(reached, on="line", how="left", maintain_order="left")
    own = pl.col("dh_m").fill_null(pl.when(pl.col("number") <= pl.col("reached")).then(0.0))
    return both.select(own + pl.col("departure_m").fill_null(0)).to_series()


def _stored_results(work: Levelling) -> pl.DataFrame:
    """The records that hold a result, each beside our sums up to there."""
    stored = work.records.select(
        *("line", "source", "row", "kind", "stations_done", "height_m", "dh_m", "length_m", "balance_m"),
        *("station_difference_m", "station_count", "resolution_m", "distance_resolution_m"),
    ).filter(is_kind(Kind.LINE_START, Kind.START_HEIGHT, Kind.STATION_RESULT, Kind.SUMMARY))
    lines = work.lines.select("start_height_m", line_first_station="first_station", line_stations="stations")
    stored = stored.hstack(lines[stored["line"]])
    station = stored.select(pl.when(_DONE > 0).then(pl.col("line_first_station") + _DONE - 1)).to_series()
    ours = work.stations.select(
        *("line_dh_m", "line_length_m", "line_balance_m", "broken_so_far", "difference_mm", "to"),
        reading_resolution_m="resolution_m",
        sight_resolution_m="distance_resolution_m",
    )
    return stored.with_columns(ours[station]).with_columns(
        pl.col("line_dh_m", "line_length_m", "line_balance_m", "broken_so_far").fill_null(0),
        pl.when(is_kind(Kind.LINE_START, Kind.START_HEIGHT)).then(0.0).otherwise("length_m").alias("length_m"),
        pl.when(is_kind(Kind.LINE_START, Kind.START_HEIGHT)).then(0.0).otherwise("balance_m").alias("balance_m"),
    )


def _steps(
    stored: pl.DataFrame, theirs: pl.Expr, ours: str, own_resolution_m: pl.Expr, term_resolution_m: pl.Expr
) -> pl.DataFrame:
    """For each stored value: its step from the one before, ours, and whether the two disagree."""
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
    """With no station between two results, the fault lies on either side of them."""
    span = pl.col("span")
    first = pl.when(span == 0).then(_DONE).otherwise(_DONE - span + 1)
    last = pl.when(span == 0).then(_DONE + 1).otherwise(_DONE)
    return steps.with_columns(first_station=_station(first), last_station=_station(last))


def _rounding(stations: pl.Expr) -> pl.Expr:
    """How many last places the rounding of so many stations' readings can add up to.

    At worst one a station. Over many they average out, and 2√n is five standard deviations.
    """
    return pl.min_horizontal(stations, 2 * stations.sqrt())


def _station(number: pl.Expr) -> pl.Expr:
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
            yield (
                "length-mismatch",
                _with_figures(_at_stations(steps.filter("fails"))).with_columns(quantity=pl.lit(name)),
            )
    # Which way an instrument signs it at a station that begins with the foresight is not known.
    theirs_mm, ours_mm = pl.col("station_difference_m") * 1000, pl.col("difference_mm")
    limit_mm = 2500 * pl.col("reading_resolution_m") * _MARGIN
    differences = stored.filter((theirs_mm.abs() - ours_mm.abs()).abs() > limit_mm)
    if differences.height:
        differences = differences.with_columns(first_station=_station(_DONE), last_station=_station(_DONE))
        yield (
            "height-mismatch.station-difference",
            differences.with_columns(last=_DONE, ours_mm=ours_mm, theirs_mm=theirs_mm),
        )


def _wrong_sights(work: Levelling, heights: pl.DataFrame, faulty_stations: pl.Series) -> pl.DataFrame:
    """Sights whose stored height is not the stored height of their backsight point, plus back, less the reading."""
    sights = work.sights.drop_nulls(["instrument_height_m", "height_m"])
    if sights.is_empty():
        return sights.with_columns(error_m=pl.lit(0.0))
    anchors = heights.select(
        "line",
        "own_m",
        "stations_done",
        offset_m=pl.col("theirs_m") - pl.col("ours_m") - work.lines["start_height_m"].gather(heights["line"]),
    )
    sights = sights.join_asof(
        anchors, left_on="back_number", right_on="stations_done", by="line", check_sortedness=False
    ).with_columns(error_m=pl.col("instrument_height_m") - pl.col("offset_m") - pl.col("height_m"))
    # An NA level, and any level before the station is complete, uses one backsight alone.
    half_spread_m = ((pl.col("back1_m") - pl.col("back2_m")) / 2).abs().fill_null(0)
    error_m = pl.min_horizontal(pl.col("error_m").abs(), (pl.col("error_m").abs() - half_spread_m).abs())
    limit_m = (_rounding(pl.col("back_number") - _DONE + 1) + 0.5) * pl.col("resolution_m") + pl.col("own_m") / 2
    faulty_setups = work.stations["setup"].gather(faulty_stations)
    return sights.filter(error_m > limit_m * _MARGIN, ~pl.col("setup").is_in(faulty_setups.implode()))
