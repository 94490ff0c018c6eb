"""Readings, stations and sights that an edit leaves out of their lines."""

from dataclasses import replace

import polars as pl

from drivers.columns import following, previous
from drivers.row_numbers import running_sum
from fieldbook.model import findings
from fieldbook.reduce.measured import Measured

_STATION = pl.col("station")
# The level's own height may rest on both readings, so it is not met to the last place.
_AS_STORED_M = 0.0005
_TWINS_WITHIN_M = 0.05
_MISMATCHES = ("height-mismatch", "length-mismatch")


def without_pair(measured: Measured, station: int, pair: int) -> Measured:
    """Leave out the first or the second backsight and foresight of a station that has both."""
    kept, here = 3 - pair, _STATION == station
    stations = measured.stations

    def changed(name: str, value: str | None, where: pl.Expr = here) -> pl.Expr:
        return pl.when(where).then(value).otherwise(name).alias(name)

    cells = [(f"{role}{{}}_{unit}") for role in ("back", "fore") for unit in ("m", "row")]
    stations = stations.with_columns(
        *(changed(cell.format(1), cell.format(kept)) for cell in cells),
        *(changed(name, None) for name in (*(cell.format(2) for cell in cells), "dh2_m", "difference_mm")),
        *(changed(name, f"dh{kept}_m") for name in ("dh_m", "dh1_m")),
    )
    own = stations.row(station, named=True)
    at_setup = (pl.col("line") == own["line"]) & (pl.col("setup") == own["setup"])
    sights = measured.sights.with_columns(
        changed("back1_m", f"back{kept}_m", at_setup), changed("back2_m", None, at_setup)
    )
    found = measured.findings
    if abs(own["dh_m"] - (own["instrument_dh_m"] or 0)) <= _AS_STORED_M:
        is_own = pl.col("first_station").eq_missing(station) & pl.col("last_station").eq_missing(station)
        found = found.filter(~(is_own & (pl.col("code") == "height-mismatch")))
    return replace(measured, stations=stations, sights=sights, findings=found)


def is_spare(stations: pl.DataFrame, station: int) -> bool:
    """Whether the line holds together without this station: it is a repeat, or the last one."""
    line = stations.filter(~pl.col("is_removed"), line=stations["line"][station])
    reached = previous(pl.col("to"), "line").fill_null(pl.col("from"))
    dh_m = pl.col("dh_m")
    # Where turning points share one name, only a like height difference shows a repeat.
    has_twin = pl.any_horizontal((dh_m - other).abs() <= _TWINS_WITHIN_M for other in (dh_m.shift(), dh_m.shift(-1)))
    chains = (following(pl.col("from"), "line") == reached) & ((pl.col("from") != pl.col("to")) | has_twin)
    is_last = pl.int_range(pl.len()) == pl.len() - 1
    return station in line.filter(is_last | chains)["station"]


def without_value(measured: Measured, station: int) -> Measured:
    """Leave out a station that its line needs. Its run then fails, like one with a damaged record."""
    here = _STATION == station
    values = pl.col("dh_m", "dh1_m", "dh2_m", "difference_mm", "instrument_dh_m")
    place = measured.stations.filter(here).with_columns(first_station="station", last_station="station")
    message = pl.format(
        "Station {}: an edit leaves it out, but no other station repeats it, so its run has no value. Re-run it, "
        "and then exclude this run.",
        "number",
    )
    return replace(
        measured,
        stations=measured.stations.with_columns(pl.when(~here).then(values).name.keep()),
        findings=findings.gather([measured.findings, findings.for_each(place, "broken-station", "error", message)]),
    )


def without_removed(measured: Measured) -> Measured:
    """Take out the stations and sights that are marked `is_removed`, and carry the heights again."""
    stations, sights = measured.stations, measured.sights
    is_removed = stations["is_removed"]
    # For each station, its new number; for one that is removed, that of the station before.
    new_station = (~is_removed).cum_sum().cast(pl.Int64) - 1
    new_number = running_sum(~is_removed, stations["line"])
    gone = stations.filter(is_removed).select("line", "setup")
    sights = sights.filter(~pl.col("is_removed")).join(gone, on=["line", "setup"], how="anti", maintain_order="left")
    back_number = new_number.gather(sights["back_station"])
    sights = sights.with_columns(
        back_number=pl.coalesce(back_number, "back_number"),
        back_station=pl.when(back_number > 0).then(new_station.gather(sights["back_station"])).cast(pl.UInt32),
    )
    nominals = measured.nominals.join(
        stations.select("line", "number", new_number=new_number).filter(~is_removed), on=["line", "number"]
    )
    found = _without_findings_on_removed(measured)
    found = found.with_columns(
        first_station=(new_station + is_removed.cast(pl.Int64)).gather(found["first_station"]).cast(pl.UInt32),
        last_station=new_station.gather(found["last_station"]).cast(pl.UInt32),
    )
    stations = stations.with_columns(number=new_number).filter(~is_removed).drop("station").with_row_index("station")
    stations, lines = _carried(stations, measured.lines)
    start_m = lines["start_height_m"].gather(sights["line"])
    back_m = pl.when(back_number=0).then(start_m).otherwise(stations["height_m"].gather(sights["back_station"]))
    sights = sights.with_columns(height_m=back_m + pl.mean_horizontal("back1_m", "back2_m") - pl.col("reading_m"))
    nominals = nominals.with_columns(number="new_number").drop("new_number")
    return replace(measured, lines=lines, stations=stations, sights=sights, nominals=nominals, findings=found)


def _without_findings_on_removed(measured: Measured) -> pl.DataFrame:
    """A removed station takes its findings with it, and those that it caused at the station after it."""
    is_removed, stored_m = pl.col("is_removed"), pl.col("instrument_dh_m")
    is_next = previous(is_removed, "line").fill_null(False)
    stations = measured.stations.select(
        is_removed,
        is_next=is_next,
        is_explained=is_next & ((stored_m + stored_m.shift() - pl.col("dh_m")).abs() <= _AS_STORED_M),
    )
    found, code = measured.findings, pl.col("code")
    at = stations[found["last_station"]]
    is_moot = (
        (at["is_removed"] & ((pl.col("first_station") == pl.col("last_station")) | (code == "names-do-not-chain")))
        | (at["is_next"] & (code == "names-do-not-chain"))
        | (at["is_explained"] & code.is_in(_MISMATCHES))
    )
    sights = measured.sights.filter("is_removed").select("source", "row", code=pl.lit("sight-mismatch"))
    return found.filter(~is_moot.fill_null(False)).join(sights, on=["source", "row", "code"], how="anti")


def _carried(stations: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    line = stations["line"]
    start_m = lines["start_height_m"].gather(line)
    height_m = pl.when(running_sum(stations["dh_m"].is_null(), line) == 0).then(
        start_m + running_sum(stations["dh_m"], line)
    )
    stations = stations.with_columns(
        line.set_sorted(),
        height_m=height_m,
        back_height_m=pl.when(number=1).then(start_m).otherwise(height_m.shift()),
        line_length_m=running_sum(stations["length_m"], line),
    )
    sums = stations.group_by("line").agg(
        *(
            pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum()).alias(name)
            for name in ("dh_m", "length_m")
        ),
        stations=pl.len(),
        first_station=_STATION.first(),
    )
    lines = lines.drop(sums.columns[1:]).join(sums, on="line", how="left", maintain_order="left")
    return stations, lines.with_columns(pl.col("stations").fill_null(0))
