"""Leaving one reading, station or sight out of its line, as an edit asks."""

from dataclasses import replace

import polars as pl

from drivers.columns import following, previous
from drivers.row_numbers import running_sum
from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.reduce.lines import with_heights
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.sights import with_sight_heights
from fieldbook.reduce.stations import IS_LAST_OF_LINE, total, total_so_far

_STATION, _IS_REMOVED = pl.col("station"), pl.col("is_removed")
# The stored height may use both pairs of readings, so one pair cannot give it to the last decimal place.
_AS_STORED_M = 0.0005
_REPEAT_WITHIN_M = 0.05


def without_reading_or_station(measured: Measured, station: int, cell: str | None) -> Measured:
    """Return the work without one reading of a station, such as the `cell` "fore2", or without the whole station.

    - If the station has two pairs of readings, only the pair of that reading is left out.
    - Otherwise, if the line does not need the station, it gets the flag `is_removed`.
    - Otherwise the station loses its height difference. Its run then fails, like one with a damaged record.
    """
    stations, is_here = measured.stations, _STATION == station
    own = stations.filter(is_here)
    if cell and own["dh2_m"].item() is not None:
        return _with_one_pair(measured, station, kept=2 if cell.endswith("1") else 1)
    if station in _spare_stations(stations.filter(~_IS_REMOVED, line=own["line"].item())):
        return replace(measured, stations=stations.with_columns(_IS_REMOVED | is_here))
    values = pl.col("dh_m", "dh1_m", "dh2_m", "difference_mm", "instrument_dh_m")
    error = findings.each("broken-station.excluded", own.with_columns(first_station="station", last_station="station"))
    stations = stations.with_columns(pl.when(~is_here).then(values).name.keep())
    return replace(measured, stations=stations, findings=findings.gather([measured.findings, error]))


def _with_one_pair(measured: Measured, station: int, kept: int) -> Measured:
    """Return the work with only the first or the second pair of readings at a station. It becomes the first pair."""

    def changed(where: pl.Expr, **sources: str | None) -> list[pl.Expr]:
        return [pl.when(where).then(source).otherwise(name).alias(name) for name, source in sources.items()]

    sources = {"dh_m": f"dh{kept}_m", "difference_mm": None}
    for column in ("back{}_m", "fore{}_m", "back{}_row", "fore{}_row", "dh{}_m"):
        sources |= {column.format(1): column.format(kept), column.format(2): None}
    stations = measured.stations.with_columns(changed(_STATION == station, **sources))
    own = stations.row(by_predicate=_STATION == station, named=True)
    at_setup = (pl.col("line") == own["line"]) & (pl.col("setup") == own["setup"])
    sights = measured.sights.with_columns(changed(at_setup, back1_m=f"back{kept}_m", back2_m=None))
    found = measured.findings
    if abs(own["dh_m"] - (own["instrument_dh_m"] or 0)) <= _AS_STORED_M:
        is_own = pl.col("first_station").eq_missing(station) & pl.col("last_station").eq_missing(station)
        found = found.filter(~(is_own & (pl.col("code") == "height-mismatch")))
    return replace(measured, stations=stations, sights=sights, findings=found)


def _spare_stations(line: pl.DataFrame) -> pl.Series:
    """Return the stations of one line that it does not need: the last one, and those that were measured again.

    Without such a station, the names still chain. If all turning points have the same name, that proves nothing. A
    neighbour must then have about the same height difference.
    """
    reached, dh_m = previous(pl.col("to"), "line").fill_null(pl.col("from")), pl.col("dh_m")
    has_repeat = pl.any_horizontal((dh_m - dh_m.shift(step)).abs() <= _REPEAT_WITHIN_M for step in (1, -1))
    chains = (following(pl.col("from"), "line") == reached) & ((pl.col("from") != pl.col("to")) | has_repeat)
    return line.filter(IS_LAST_OF_LINE | chains)["station"]


def without_removed(measured: Measured) -> Measured:
    """Return the work without the stations and sights that have `is_removed`, with new numbers and heights."""
    stations = measured.stations.with_columns(
        # A removed station gets the numbers of the station before it.
        new_station=(~_IS_REMOVED).cum_sum().cast(pl.Int64) - 1,
        new_number=running_sum(~measured.stations["is_removed"], measured.stations["line"]),
    )
    kept, removed = stations.filter(~_IS_REMOVED), stations.filter(_IS_REMOVED)
    sights = measured.sights.filter(~_IS_REMOVED).join(removed, on=["line", "setup"], how="anti", maintain_order="left")
    back = rows_with(stations.select("station", "new_station", "new_number"), station=sights["back_station"])
    sights = sights.with_columns(
        back_number=pl.coalesce(back["new_number"], "back_number"),
        back_station=pl.when(back["new_number"] > 0).then(back["new_station"]).cast(pl.UInt32),
    )
    nominals = measured.nominals.join(kept.select("line", "number", "new_number"), on=["line", "number"])
    nominals = nominals.with_columns(number="new_number").drop("new_number")
    found = _findings_that_remain(measured)
    first = rows_with(stations, station=found["first_station"])
    found = found.with_columns(
        first_station=(first["new_station"] + first["is_removed"].cast(pl.Int64)).cast(pl.UInt32),
        last_station=look_up(stations, "new_station", station=found["last_station"]).cast(pl.UInt32),
    )
    kept = kept.with_columns(station=pl.col("new_station").cast(pl.UInt32), number="new_number")
    stations, lines = _with_new_sums(kept.drop("new_station", "new_number"), measured.lines)
    sights = with_sight_heights(sights, stations, lines)
    return replace(measured, lines=lines, stations=stations, sights=sights, nominals=nominals, findings=found)


def _findings_that_remain(measured: Measured) -> pl.DataFrame:
    """Return the findings without those on what is removed, and those that a removed station caused at the next one."""
    found, code, stored_m = measured.findings, pl.col("code"), pl.col("instrument_dh_m")
    is_next = previous(_IS_REMOVED, "line").fill_null(False)
    is_explained = is_next & ((stored_m + stored_m.shift() - pl.col("dh_m")).abs() <= _AS_STORED_M)
    stations = measured.stations.select("station", "is_removed", is_next=is_next, is_explained=is_explained)
    last = rows_with(stations, station=found["last_station"])
    is_gone = (
        (last["is_removed"] & (pl.col("first_station") == pl.col("last_station")))
        | ((last["is_removed"] | last["is_next"]) & (code == "names-do-not-chain"))
        | (last["is_explained"] & code.is_in(["height-mismatch", "length-mismatch"]))
    )
    sights = measured.sights.filter(_IS_REMOVED).select("source", "row", code=pl.lit("sight-mismatch"))
    return found.filter(~is_gone.fill_null(False)).join(sights, on=["source", "row", "code"], how="anti")


def _with_new_sums(stations: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the stations and the lines, with their heights, lengths and counts computed again."""
    line = stations["line"]
    stations = with_heights(stations, lines, total_so_far(stations["dh_m"], line))
    stations = stations.with_columns(line.set_sorted(), line_length_m=running_sum(stations["length_m"], line))
    sums = stations.group_by("line").agg(
        total("dh_m"), total("length_m"), stations=pl.len(), first_station=_STATION.first()
    )
    lines = lines.drop(sums.drop("line").columns).join(sums, on="line", how="left", maintain_order="left")
    return stations, lines.with_columns(pl.col("stations").fill_null(0))
