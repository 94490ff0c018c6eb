"""What the findings of a typed book mean for its stations. The driver knows rows, and not stations."""

from dataclasses import replace

import polars as pl

from fieldbook.model import findings
from fieldbook.reduce.measured import Measured

_CODE = pl.col("code")
_OF_SIGHTS = ("back_sight_m", "fore_sight_m", "balance_m", "shortest_sight_m", "longest_sight_m")


def apply_book_findings(measured: Measured) -> Measured:
    """Return the work in which a wrong rise, level or sum of a book fails the stations or the sight that it checks.

    Where a book gives only the length of each station, the lengths of the sights are null, so that no check uses them.
    """
    found, stations, sights = measured.findings, measured.stations, measured.sights
    if not found["code"].is_in(["book-mismatch", "station-lengths"]).any():
        return measured
    has_sights = ~pl.col("source").is_in(found.filter(_CODE == "station-lengths")["source"].implode())
    stations = stations.with_columns(pl.when(has_sights).then(name) for name in _OF_SIGHTS)
    of_sights = found.filter(_CODE == "book-mismatch", case="sight").select(_place(pl.col("row"))).to_series()
    is_faulty = _place(pl.col("row")).is_in(of_sights.implode())
    sights = sights.with_columns(contradicted=pl.when(is_faulty).then(True).otherwise("contradicted"))
    is_of_stations = (_CODE == "book-mismatch") & (pl.col("case") != "sight")
    placed = _at_stations(found.filter(is_of_stations), stations).select(found.columns)
    return replace(
        measured, stations=stations, sights=sights, findings=pl.concat([found.filter(~is_of_stations), placed])
    )


def _place(row: pl.Expr) -> pl.Expr:
    return pl.col("source").cast(pl.Int64) * 2**32 + row


def _at_stations(found: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Return each finding with its first and last station, once for each line that it concerns."""
    backsights = stations.select("line", "station", place=_place(pl.col("back1_row"))).drop_nulls().sort("place")
    first, last = (
        found.select(_place(pl.col("row") + findings.figure(name).cast(pl.Int64))).to_series()
        for name in ("rows_to_first", "rows_to_last")
    )
    places = pl.int_ranges(backsights["place"].search_sorted(first), backsights["place"].search_sorted(last, "right"))
    spans = found.select(at=places).with_row_index("finding").explode("at").drop_nulls()
    spans = spans.with_columns(backsights.select("line", "station")[spans["at"]])
    station = pl.col("station")
    ends = spans.group_by("finding", "line").agg(first_station=station.min(), last_station=station.max())
    unplaced = found.drop("line", "first_station", "last_station").with_row_index("finding")
    return unplaced.join(ends.sort("first_station"), on="finding", how="left", maintain_order="left_right")
