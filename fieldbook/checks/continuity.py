"""Whether the records of each line are complete and readable, and whether their names chain from point to point."""

import polars as pl

from drivers.columns import following, latest, previous
from drivers.schema import Kind, is_kind
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.reduce.measured import Levelling
from fieldbook.reduce.setups import IS_READING
from fieldbook.reduce.sights import IS_SIGHT

_LAST_ADDRESSES = (9_999, 99_999)  # after these, an instrument starts its numbering again
_DONE = pl.col("stations_done")


def check_continuity(
    all_records: pl.DataFrame, work: Levelling, contradicted: pl.Series, confirmed: pl.Series
) -> pl.DataFrame:
    """Return the findings on damaged, missing and misnamed records.

    `contradicted` and `confirmed` have a value for each station. They say whether the heights that the instrument
    stored disagree with its readings, and whether any stored height checks it.
    """
    stations = work.stations.with_columns(
        first_station="station", last_station="station", contradicted=contradicted, confirmed=confirmed
    )
    found = [_unreadable_rows(all_records, work), *_broken_stations(stations), *_broken_chains(work, stations)]
    found += [_address_gaps(all_records, work, stations), *_incomplete_lines(work), _unconfirmed(stations)]
    return findings.gather(found)


def _with_station(frame: pl.DataFrame, work: Levelling, first: pl.Expr, last: pl.Expr) -> pl.DataFrame:
    """Return the frame with `first_station` and `last_station`. `first` and `last` count from 1 within each line."""
    lines = work.lines.select("line", line_first="first_station", line_stations="stations")
    first, last = pl.max_horizontal(first, 1), pl.min_horizontal(last, "line_stations")
    return frame.join(lines, on="line", how="left", maintain_order="left").with_columns(
        first_station=pl.when(first <= last).then(pl.col("line_first") + first - 1),
        last_station=pl.when(first <= last).then(pl.col("line_first") + last - 1),
    )


def _unreadable_rows(all_records: pl.DataFrame, work: Levelling) -> pl.DataFrame:
    """Return an error for each damaged row. It spoils the station that it interrupts, or else the next one."""
    if not all_records.select(is_kind(Kind.UNREADABLE).any()).item():
        return findings.NONE
    bad = all_records.select("source", "row", "kind", "text", last=following(pl.col("row")).is_null()).filter(
        is_kind(Kind.UNREADABLE)
    )
    kind_in_station = pl.when(IS_READING | is_kind(Kind.STATION_RESULT, Kind.SUMMARY)).then("kind")
    places = work.records.select(
        "source", "row", "line", "stations_done", "kind", before=latest(kind_in_station, "line")
    ).filter(is_kind(Kind.UNREADABLE))
    interrupts = is_kind(Kind.BACK, Kind.FORE, column="before")
    number = pl.when(interrupts).then(_DONE).otherwise(_DONE + 1).fill_null(0)
    bad = _with_station(bad.join(places, on=["source", "row"], how="left"), work, number, number)
    cut_off, damaged = bad.filter("last"), bad.filter(~pl.col("last"))
    return findings.gather([findings.each("cut-off", cut_off), findings.each("bad-record", damaged)])


def _broken_stations(stations: pl.DataFrame) -> list[pl.DataFrame]:
    broken, has_all_readings = stations.filter("broken"), pl.col("readings").eq_missing(pl.col("readings_due"))
    return [
        findings.each("broken-station", broken.filter(~has_all_readings)),
        findings.each("broken-station.order", broken.filter(has_all_readings)),
    ]


def _broken_chains(work: Levelling, stations: pl.DataFrame) -> list[pl.DataFrame]:
    # Either name may be the wrong one, unless the heights show that a station between them is missing.
    blames_both = (pl.col("number") > 1) & ~pl.col("contradicted")
    jumps = stations.filter(pl.col("from") != pl.col("reached")).with_columns(
        first_station=pl.col("station") - blames_both.cast(pl.UInt32)
    )
    mixed = stations.filter(pl.col("names_differ") | (pl.col("result_point") != pl.col("to")), ~pl.col("broken"))
    summaries = work.records.select("source", "row", "line", "stations_done", "kind", "point").filter(
        is_kind(Kind.SUMMARY), _DONE > 0
    )
    reached = stations.select("line", "to", stations_done="number")
    renamed = summaries.join(reached, on=["line", "stations_done"]).filter(pl.col("point") != pl.col("to"))
    return [
        findings.each("names-do-not-chain.jump", jumps),
        findings.each("names-do-not-chain.two-names", mixed),
        findings.each("names-do-not-chain.ending", renamed.sort("row").unique("line", keep="first")),
    ]


def _address_gaps(all_records: pl.DataFrame, work: Levelling, stations: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each gap in the record numbers. It is harmless if the stored heights show no loss."""
    address, before = pl.col("address"), pl.col("before")
    numbered = (
        all_records.select("source", "row", "line_row", "address")
        .with_row_index("record")
        .drop_nulls("address")
        .with_columns(before=previous(address), rows=pl.col("record").diff(), same_line=pl.col("line_row").diff() == 0)
    )
    # A record without an address, such as a closure block, may or may not use one up.
    in_sequence = (address - before).is_between(1, pl.col("rows")) | (before.is_in(_LAST_ADDRESSES) & (address <= 1))
    gaps = numbered.filter(~in_sequence, "same_line")
    if gaps.is_empty():
        return findings.NONE
    measured = work.records.filter(IS_READING | IS_SIGHT | is_kind(Kind.STATION_RESULT, Kind.SUMMARY)).select(
        "source", "line_row", "line", "stations_done", next_row="row"
    )
    gaps = gaps.join_asof(
        measured,
        left_on="row",
        right_on="next_row",
        by=["source", "line_row"],
        strategy="forward",
        check_sortedness=False,
    ).drop_nulls("line")
    gaps = _with_station(gaps, work, _DONE, pl.max_horizontal(_DONE, 1))
    stations = stations.select("station", is_intact=pl.col("confirmed") & ~pl.col("contradicted") & ~pl.col("broken"))
    is_harmless = look_up(stations, "is_intact", station=gaps["last_station"].cast(pl.UInt32)).fill_null(True)
    gaps = gaps.with_columns(jump=pl.when(address > before).then(pl.lit("forward")).otherwise(pl.lit("back")))
    harmless = findings.each("missing-records.harmless", gaps.filter(is_harmless))
    return findings.gather([harmless, findings.each("missing-records", gaps.filter(~is_harmless))])


def _incomplete_lines(work: Levelling) -> list[pl.DataFrame]:
    lines = work.lines.drop("first_station")
    measured = lines.filter(pl.col("stations") > 0)
    declared_count = pl.col("declared_method").str.strip_prefix("a").str.len_chars()
    return [
        findings.each("empty-line", lines.filter(pl.col("stations") == 0)),
        findings.each("unfinished-station", work.setups.filter("unfinished")),
        findings.each("unfinished-line", measured.filter("unfinished")),
        findings.each("no-line-start", measured.filter(pl.col("start_point").is_null())),
        findings.each("method-mismatch", measured.filter(declared_count != pl.col("readings_due"))),
    ]


def _unconfirmed(stations: pl.DataFrame) -> pl.DataFrame:
    unconfirmed = stations.select("line", "source", "row", "confirmed").filter(~pl.col("confirmed"))
    by_line = unconfirmed.group_by("line", maintain_order=True).agg(pl.col("source", "row").first(), count=pl.len())
    return findings.each("not-checked.no-stored-heights", by_line)
