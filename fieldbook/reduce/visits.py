"""Every occurrence of a point's name: a line's start, a foresight or a sight."""

import polars as pl

from drivers.columns import previous
from drivers.row_numbers import flagged, running_sum
from fieldbook.model import findings
from fieldbook.model.tables.marks import VISIT_KIND, VISITS
from fieldbook.reduce.line_ends import trusted_ends
from fieldbook.reduce.measured import Measured


def visits_of(measured: Measured) -> pl.DataFrame:
    """Return the visits in the order of the work, with the columns up to `is_trusted_end`."""
    stations = measured.stations.select(
        *("station", "line", "source", "row", "number", "from", "to", "resolution_m", "length_m", "dh_m"),
        fore_row=pl.coalesce("fore1_row", "fore2_row", "row"),
        is_sound=~(pl.col("excluded") | pl.col("dh_m").is_null() | _corrupt_stations(measured)),
    )
    line, length_m = stations["line"], stations["length_m"]
    along_km = running_sum(length_m, line) / 1000
    stations = stations.with_columns(
        level_m=running_sum(stations["dh_m"], line),
        along_km=pl.when(running_sum(length_m.is_null(), line) == 0).then(along_km)
        if length_m.has_nulls()
        else along_km,
        # Each line and each faulty station begins a new strand.
        strand=pl.col("line") + (~pl.col("is_sound")).cum_sum(),
    )
    trusted_starts, trusted_lasts = trusted_ends(stations, measured.lines, measured.sights)
    starts = _starts(measured, stations).with_columns(
        is_trusted_end=pl.col("station").is_null() | pl.col("station").is_in(trusted_starts.implode())
    )
    foresights = stations.select(
        *("source", "line", "station", "along_km", "level_m", "resolution_m", "strand"),
        row="fore_row",
        kind=pl.lit("foresight", VISIT_KIND),
        point="to",
        position="number",
        is_end=pl.col("line").ne_missing(pl.col("line").shift(-1)),
        is_trusted_end=flagged(trusted_lasts, stations.height),
    )
    parts = [starts, foresights, *([_sights(measured, stations, starts)] if measured.sights.height else [])]
    declared = [{name: dtype for name, dtype in VISITS.schema.items() if name in part.columns} for part in parts]
    visits = pl.concat(
        (part.select(*own).cast(pl.Schema(own)) for part, own in zip(parts, declared, strict=True)), how="diagonal"
    )
    order = visits.select(pl.col("line") * 2.0**24 + pl.col("position")).to_series().to_numpy().argsort(kind="stable")
    visits = VISITS.select(visits[order].with_row_index("visit"))
    return visits.with_columns(pl.col("is_lone").fill_null(False))


def _corrupt_stations(measured: Measured) -> pl.Series:
    spans = measured.findings.filter(findings.IS_ERROR).drop_nulls(["first_station", "last_station"])
    touched = spans.select(pl.int_ranges("first_station", pl.col("last_station") + 1).explode()).to_series()
    return flagged(touched.drop_nulls(), measured.stations.height)


def _starts(measured: Measured, stations: pl.DataFrame) -> pl.DataFrame:
    """A line without a whole station has a start too, if sights were taken from its one set-up."""
    firsts = stations.filter(number=1).select(
        *("source", "row", "line", "station", "resolution_m"),
        point="from",
        strand=pl.col("strand") - (~pl.col("is_sound")).cast(pl.UInt32),
    )
    lines = measured.lines.filter(pl.col("line").is_in(measured.sights["line"].implode()), stations=0)
    unused_strand = measured.lines.height + stations.height + pl.col("line")
    bare = lines.drop_nulls("start_point").select("source", "row", "line", point="start_point", strand=unused_strand)
    return pl.concat([firsts, bare], how="diagonal_relaxed").with_columns(
        kind=pl.lit("start", VISIT_KIND), position=0.0, along_km=0.0, level_m=0.0, is_end=True
    )


def _sights(measured: Measured, stations: pl.DataFrame, starts: pl.DataFrame) -> pl.DataFrame:
    sights = measured.sights
    first_station = measured.lines["first_station"].gather(sights["line"])
    sights = sights.with_columns(
        station=pl.when("is_lone").then("back_station").otherwise(first_station + pl.col("back_number"))
    ).join(starts.select("line", start_strand="strand"), on="line", how="left", maintain_order="left")
    own = stations.select(
        "is_sound",
        "strand",
        "level_m",
        "along_km",
        back_level_m=previous(pl.col("level_m"), "line").fill_null(0),
        middle_km=pl.col("along_km") - pl.col("length_m") / 2000,
    )
    sights = sights.hstack(own[sights["station"]])
    is_lone, rise_m = pl.col("is_lone"), pl.mean_horizontal("back1_m", "back2_m") - pl.col("reading_m")
    is_usable = (is_lone | pl.col("is_sound")) & pl.col("contradicted").is_null() & ~pl.col("is_adrift")
    return sights.with_columns(
        pl.col("kind").cast(pl.String).cast(VISIT_KIND),
        pl.col("point").fill_null(""),
        position=pl.col("back_number").fill_null(0) + 0.5,
        along_km=pl.when(is_lone).then(pl.col("along_km").fill_null(0)).otherwise("middle_km"),
        level_m=pl.when(is_lone).then(pl.col("level_m").fill_null(0)).otherwise("back_level_m") + rise_m,
        strand=pl.when(is_usable, rise_m.is_not_null()).then(pl.coalesce("strand", "start_strand")),
        is_end=False,
        is_trusted_end=False,
    )
