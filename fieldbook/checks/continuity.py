"""Whether the records of each line are all there, readable, and chain from point to point."""

import polars as pl

from drivers.columns import following, latest, previous
from drivers.schema import Kind, is_kind
from fieldbook.checks import advice
from fieldbook.model import findings
from fieldbook.reduce.measured import Levelling
from fieldbook.reduce.overlay import NAME_JUMP
from fieldbook.reduce.setups import IS_READING
from fieldbook.reduce.sights import IS_SIGHT

_LAST_ADDRESSES = (9_999, 99_999)
_DONE = pl.col("stations_done")


def check_continuity(
    all_records: pl.DataFrame, work: Levelling, contradicted: pl.Series, confirmed: pl.Series
) -> pl.DataFrame:
    """`contradicted` and `confirmed` say for each station what the instrument's own heights made of it."""
    stations = work.stations.with_columns(first_station="station", last_station="station")
    return findings.gather(
        [
            _unreadable_rows(all_records, work),
            _broken_stations(stations),
            *_names_that_do_not_chain(work, stations.with_columns(contradicted=contradicted)),
            _address_gaps(all_records, work, vouched=confirmed & ~contradicted & ~stations["broken"]),
            *_incomplete_lines(work),
            _unconfirmed(stations.filter(~confirmed)),
        ]
    )


def _with_station(frame: pl.DataFrame, work: Levelling, first: pl.Expr, last: pl.Expr) -> pl.DataFrame:
    """Place rows of lines at the stations with these numbers, as far as their line has them."""
    lines = work.lines.select("line", line_first="first_station", line_stations="stations")
    first, last = pl.max_horizontal(first, 1), pl.min_horizontal(last, "line_stations")
    return frame.join(lines, on="line", how="left", maintain_order="left").with_columns(
        first_station=pl.when(first <= last).then(pl.col("line_first") + first - 1),
        last_station=pl.when(first <= last).then(pl.col("line_first") + last - 1),
    )


def _unreadable_rows(all_records: pl.DataFrame, work: Levelling) -> pl.DataFrame:
    """A bad row spoils the station that it interrupts, or else the next one."""
    if not all_records.select(is_kind(Kind.UNREADABLE).any()).item():
        return findings.gather([])
    bad = all_records.select("source", "row", "kind", "text", last=following(pl.col("row")).is_null()).filter(
        is_kind(Kind.UNREADABLE)
    )
    telling = pl.when(IS_READING | is_kind(Kind.STATION_RESULT, Kind.SUMMARY)).then("kind")
    places = work.records.select(
        "source", "row", "line", "stations_done", "kind", before=latest(telling, "line")
    ).filter(is_kind(Kind.UNREADABLE))
    interrupts = is_kind(Kind.BACK, Kind.FORE, column="before")
    number = pl.when(interrupts).then(_DONE).otherwise(_DONE + 1).fill_null(0)
    bad = _with_station(bad.join(places, on=["source", "row"], how="left"), work, number, number)
    cut = pl.format(f"{advice.LAST_ROW_CUT}: {{}}. {advice.COPY_AGAIN}.", "text")
    damaged = pl.format(f"{advice.ROW_UNUSABLE}: {{}}. {advice.EXPORT_AGAIN}.", "text")
    return findings.gather(
        [
            findings.for_each(bad.filter("last"), "cut-off", "error", cut),
            findings.for_each(bad.filter(~pl.col("last")), "bad-record", "error", damaged),
        ]
    )


def _broken_stations(stations: pl.DataFrame) -> pl.DataFrame:
    trouble = (
        pl.when(pl.col("readings") == pl.col("readings_due"))
        .then(pl.lit("its readings are not one set of backsights and foresights"))
        .otherwise(pl.format("{} readings are due and the file has {}", "readings_due", "readings"))
    )
    message = pl.format(f"Station {{}}: {{}}. {advice.EXPORT_OR_RE_RUN}", "number", trouble)
    return findings.for_each(stations.filter("broken"), "broken-station", "error", message)


def _names_that_do_not_chain(work: Levelling, stations: pl.DataFrame) -> list[pl.DataFrame]:
    # Either name may be the wrong one, unless the heights show that a station has gone from between them.
    blames_both = (pl.col("number") > 1) & ~pl.col("contradicted")
    jumps = stations.filter(pl.col("from") != pl.col("reached")).with_columns(
        first_station=pl.col("station") - blames_both.cast(pl.UInt32)
    )
    jump = pl.format(
        f'Station {{}} looks back at "{{}}", {NAME_JUMP} "{{}}". If they are one point, rename it.',
        "number",
        "from",
        "reached",
    )
    mixed = stations.filter(pl.col("names_differ") | (pl.col("result_point") != pl.col("to")), ~pl.col("broken"))
    two_names = pl.format("Station {} calls one of its points by two names.", "number")
    summaries = work.records.select("source", "row", "line", "stations_done", "kind", "point").filter(
        is_kind(Kind.SUMMARY), _DONE > 0
    )
    reached = stations.select("line", "to", stations_done="number")
    renamed = summaries.join(reached, on=["line", "stations_done"]).filter(pl.col("point") != pl.col("to"))
    ending = pl.format('The line is closed on "{}", but its last foresight, which counts, is "{}".', "point", "to")
    return [
        findings.for_each(jumps, "names-do-not-chain", "error", jump),
        findings.for_each(mixed, "names-do-not-chain", "error", two_names),
        findings.for_each(renamed.sort("row").unique("line", keep="first"), "names-do-not-chain", "warning", ending),
    ]


def _address_gaps(all_records: pl.DataFrame, work: Levelling, vouched: pl.Series) -> pl.DataFrame:
    """A gap in the instrument's own numbering is only a warning where its heights show that no station is lost."""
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
        return findings.gather([])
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
    gaps = gaps.with_columns(survived=vouched.gather(gaps["last_station"].cast(pl.UInt32)).fill_null(True))
    jump = (
        pl.when(address > before)
        .then(pl.format("Records are missing before this row: the numbering jumps from {} to {}.", before, address))
        .otherwise(pl.format("The numbering goes from {} to {} here: records were doubled or moved.", before, address))
    )
    verdict = (
        pl.when("survived")
        .then(pl.lit("The instrument's heights still agree with the readings."))
        .otherwise(pl.lit(f"A station may be lost. {advice.EXPORT_OR_RE_RUN}"))
    )
    severity = pl.when("survived").then(pl.lit("warning")).otherwise(pl.lit("error"))
    return findings.for_each(gaps, "missing-records", severity, pl.format("{} {}", jump, verdict))


def _incomplete_lines(work: Levelling) -> list[pl.DataFrame]:
    lines = work.lines.drop("first_station")
    measured = lines.filter(pl.col("stations") > 0)
    declared_count = pl.col("declared_method").str.strip_prefix("a").str.len_chars()
    stub = pl.format("A station has only {} of its {} readings and is left out.", "readings", "readings_due")
    cases: list[tuple[pl.DataFrame, str, findings.Severity, str | pl.Expr]] = [
        (lines.filter(pl.col("stations") == 0), "empty-line", "note", "A line without a whole station is left out."),
        (work.setups.filter("unfinished"), "unfinished-station", "warning", stub),
        (
            measured.filter("unfinished"),
            "unfinished-line",
            "warning",
            pl.format("The line {} stops without being ended. The file may be cut off.", findings.ENDS),
        ),
        (
            measured.filter(pl.col("start_point").is_null()),
            "no-line-start",
            "warning",
            pl.format("The line {} has no start record, so its points get no heights.", findings.ENDS),
        ),
        (
            measured.filter(declared_count != pl.col("readings_due")),
            "method-mismatch",
            "warning",
            pl.format("The line is declared as {}, but its readings are {}.", "declared_method", "method"),
        ),
    ]
    return [findings.for_each(*case) for case in cases]


def _unconfirmed(stations: pl.DataFrame) -> pl.DataFrame:
    by_line = stations.group_by("line", maintain_order=True).agg(pl.col("source", "row").first(), count=pl.len())
    message = pl.format("The instrument stored no height to compare with, at {} of this line's stations.", "count")
    return findings.for_each(by_line, "not-checked", "note", message)
