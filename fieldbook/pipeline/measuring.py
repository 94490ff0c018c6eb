"""From records to lines, with the checks that need no spec: whether a file contradicts itself."""

import numpy as np
import polars as pl

from drivers.schema import Batch, Kind, is_kind
from fieldbook.checks.continuity import check_continuity
from fieldbook.checks.instrument import compare_with_instrument
from fieldbook.model import findings
from fieldbook.reduce.measured import Measured, levelling_of

_DATE_FROM = pl.when(pl.col("date").is_not_null()).then(pl.lit("file")).alias("date_from")
_ONLY_FOR_INTEGRITY = (
    *("readings", "readings_due", "broken", "names_differ", "result_point", "reached", "broken_so_far"),
    *("distance_resolution_m", "line_dh_m", "line_balance_m"),
)


def measure(batch: Batch) -> Measured:
    """Return the lines, stations and sights of each file, compared with the results that the file itself stores."""
    work = levelling_of(batch.records)
    comparison = compare_with_instrument(work)
    spans = work.stations.select("line", "number").join(
        comparison.confirmed, on="line", how="left", maintain_order="left"
    )
    confirmed = spans["number"].is_between(spans["first_confirmed"], spans["last_confirmed"]).fill_null(False)
    contradicted = _spoiled_stations(comparison.findings, work.stations.height)
    continuity = check_continuity(batch.records, work, contradicted, confirmed)
    faulty_sights = comparison.faulty_sights.with_columns(contradicted=True)
    nominals = work.records.select("source", "row", "line", "kind", "nominal_height_m", number="stations_done")
    found = findings.gather([findings.of_notices(batch.notices), continuity, comparison.findings])
    return Measured(
        lines=work.lines.with_columns(_DATE_FROM),
        stations=work.stations.drop(_ONLY_FOR_INTEGRITY).with_columns(instrument_dh_m=comparison.instrument_dh_m),
        sights=work.sights.join(faulty_sights, on=["source", "row"], how="left", maintain_order="left"),
        nominals=nominals.filter(is_kind(Kind.SUMMARY)).drop_nulls("nominal_height_m").drop("kind"),
        table_runs=batch.table_runs.with_columns(_DATE_FROM),
        findings=_marked_in_books(found, batch.typed),
        control=batch.control,
    )


def _marked_in_books(found: pl.DataFrame, typed: tuple[int, ...]) -> pl.DataFrame:
    """Return the findings, marked if they are in a typed book. A bad row there gets only one finding."""
    if not typed:
        return found
    in_book, code = pl.col("source").is_in(typed), pl.col("code")
    found = found.with_columns(code=pl.when(in_book, code == "cut-off").then(pl.lit("bad-record")).otherwise(code))
    is_echo = in_book & (code != "bad-record") & (code == "bad-record").any().over("source", "row")
    return found.filter(~is_echo).with_columns(in_book=in_book)


def _spoiled_stations(found: pl.DataFrame, station_count: int) -> pl.Series:
    """Return for each station whether an error is about it."""
    errors = found.filter(findings.IS_ERROR).drop_nulls("first_station")
    change = np.zeros(station_count + 1, dtype=np.int64)
    np.add.at(change, errors["first_station"].to_numpy(), 1)
    np.add.at(change, errors["last_station"].to_numpy() + 1, -1)
    return pl.Series(np.cumsum(change[:-1]) > 0)
