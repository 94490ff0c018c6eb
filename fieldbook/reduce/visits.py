"""The visits. A visit is one occurrence of a point's name: the start of a line, a foresight or a sight.

Each visit has a height above the start of its line, `level_m`. Two such heights can be compared only within one
*strand*: a part of a line that has no faulty or excluded station.
"""

import polars as pl

from drivers.columns import previous
from drivers.row_numbers import running_sum
from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.marks import VISIT_KIND, VISITS
from fieldbook.reduce.line_ends import trusted_ends
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.sights import BACKSIGHT_M
from fieldbook.reduce.stations import IS_LAST_OF_LINE, total_so_far

_STATION = pl.col("station")


def visits_of(measured: Measured) -> pl.DataFrame:
    """Return the visits as VISITS, in the order of the work. The columns after `is_trusted_end` are still null."""
    errors = measured.findings.filter(findings.IS_ERROR).drop_nulls(["first_station", "last_station"])
    faulty = errors.select(pl.int_ranges("first_station", pl.col("last_station") + 1, dtype=pl.UInt32).explode())
    stations = measured.stations.select(
        *("station", "line", "source", "row", "number", "from", "to", "resolution_m", "length_m", "dh_m"),
        fore_row=pl.coalesce("fore1_row", "fore2_row", "row"),
        is_faulty=pl.col("excluded") | pl.col("dh_m").is_null() | _STATION.is_in(faulty.to_series().implode()),
    )
    stations = stations.with_columns(
        level_m=running_sum(stations["dh_m"], stations["line"]),
        along_km=total_so_far(stations["length_m"], stations["line"]) / 1000,
        strand=pl.col("line") + pl.col("is_faulty").cum_sum(),
    )
    trusted_starts, trusted_lasts = trusted_ends(stations, measured.lines, measured.sights)
    starts = _starts(measured, stations)
    starts = starts.with_columns(is_trusted_end=_STATION.is_null() | _STATION.is_in(trusted_starts.implode()))
    foresights = stations.select(
        *("source", "line", "station", "along_km", "level_m", "resolution_m", "strand"),
        row="fore_row",
        kind=pl.lit("foresight", VISIT_KIND),
        point="to",
        position="number",
        is_end=IS_LAST_OF_LINE,
        is_trusted_end=_STATION.is_in(trusted_lasts.implode()),
    )
    parts = [starts, foresights]
    if measured.sights.height:
        parts.append(_sights(measured, stations, starts))
    visits = pl.concat(map(_declared_columns, parts), how="diagonal")
    # Sorting by one number is much faster than sorting by two columns.
    order = visits.select(pl.col("line") * 2.0**24 + pl.col("position")).to_series().to_numpy().argsort(kind="stable")
    return VISITS.select(visits[order].with_row_index("visit")).with_columns(pl.col("is_lone").fill_null(False))


def _declared_columns(part: pl.DataFrame) -> pl.DataFrame:
    """Return those columns of VISITS that the part has. The others are added after the sorting, to save time."""
    return part.select(pl.col(name).cast(dtype) for name, dtype in VISITS.schema.items() if name in part.columns)


def _starts(measured: Measured, stations: pl.DataFrame) -> pl.DataFrame:
    """Return the starts of the lines. A line without a station has one too, if sights were taken from its set-up."""
    firsts = stations.filter(number=1).with_columns(point="from", strand=pl.col("strand") - pl.col("is_faulty"))
    firsts = firsts.select("source", "row", "line", "station", "resolution_m", "point", "strand")
    lines = measured.lines.filter(pl.col("line").is_in(measured.sights["line"].implode()), stations=0)
    unused_strand = measured.lines.height + stations.height + pl.col("line")
    others = lines.drop_nulls("start_point").select("source", "row", "line", point="start_point", strand=unused_strand)
    return pl.concat([firsts, others], how="diagonal_relaxed").with_columns(
        kind=pl.lit("start", VISIT_KIND), position=0.0, along_km=0.0, level_m=0.0, is_end=True
    )


def _sights(measured: Measured, stations: pl.DataFrame, starts: pl.DataFrame) -> pl.DataFrame:
    """Return the sights as visits. One from a set-up without a foresight belongs to the station before that set-up."""
    first_station = look_up(measured.lines, "first_station", line=measured.sights["line"])
    sights = measured.sights.with_columns(
        station=pl.when("is_lone").then("back_station").otherwise(first_station + pl.col("back_number"))
    ).join(starts.select("line", start_strand="strand"), on="line", how="left", maintain_order="left")
    stations = stations.select(
        pl.col("station", "is_faulty", "strand", "level_m", "along_km"),
        back_level_m=previous(pl.col("level_m"), "line").fill_null(0),
        middle_km=pl.col("along_km") - pl.col("length_m") / 2000,
    )
    is_lone, rise_m = pl.col("is_lone"), BACKSIGHT_M - pl.col("reading_m")
    is_usable = (is_lone | ~pl.col("is_faulty")) & pl.col("contradicted").is_null() & ~pl.col("is_off_line")
    return sights.with_columns(rows_with(stations, station=sights["station"])).with_columns(
        pl.col("kind").cast(pl.String).cast(VISIT_KIND),
        pl.col("point").fill_null(""),
        position=pl.col("back_number").fill_null(0) + 0.5,
        along_km=pl.when(is_lone).then(pl.col("along_km").fill_null(0)).otherwise("middle_km"),
        level_m=pl.when(is_lone).then(pl.col("level_m").fill_null(0)).otherwise("back_level_m") + rise_m,
        strand=pl.when(is_usable, rise_m.is_not_null()).then(pl.coalesce("strand", "start_strand")),
        is_end=False,
        is_trusted_end=False,
    )
