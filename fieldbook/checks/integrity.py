"""Integrity: the checks that need no spec, because the file contradicts itself."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook import findings
from fieldbook.checks.continuity import check_continuity
from fieldbook.checks.instrument import compare_with_instrument
from fieldbook.reduce.reduction import Reduction


@dataclass(frozen=True)
class Integrity:
    findings: pl.DataFrame
    faulty_sights: pl.DataFrame  # `source` and `row`
    instrument_dh_m: pl.Series  # for each station; ours wherever the two agree


def check_integrity(all_records: pl.DataFrame, work: Reduction) -> Integrity:
    comparison = compare_with_instrument(work)
    spans = work.stations.select("line", "number").join(
        comparison.confirmed, on="line", how="left", maintain_order="left"
    )
    confirmed = spans["number"].is_between(spans["first_confirmed"], spans["last_confirmed"]).fill_null(False)
    contradicted = _spoiled_stations(comparison.findings, work.stations.height)
    continuity = check_continuity(all_records, work, contradicted, confirmed)
    return Integrity(
        findings.gather([continuity, comparison.findings]), comparison.faulty_sights, comparison.instrument_dh_m
    )


def _spoiled_stations(found: pl.DataFrame, station_count: int) -> pl.Series:
    errors = found.filter(findings.IS_ERROR).drop_nulls("first_station")
    change = np.zeros(station_count + 1, dtype=np.int64)
    np.add.at(change, errors["first_station"].to_numpy(), 1)
    np.add.at(change, errors["last_station"].to_numpy() + 1, -1)
    return pl.Series(np.cumsum(change[:-1]) > 0)
