"""The reducer's steps in order, as far as they need no spec."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from drivers.schema import Batch
from fieldbook import findings
from fieldbook.reduce.benchmarks import mark_benchmarks
from fieldbook.reduce.lines import lines_of, with_heights
from fieldbook.reduce.loops import loops_of
from fieldbook.reduce.names import choose
from fieldbook.reduce.runs import runs_of, split_into_runs
from fieldbook.reduce.sections import pair_runs
from fieldbook.reduce.sights import sights_of
from fieldbook.reduce.stations import form_setups, records_in_lines, stations_of


@dataclass(frozen=True)
class Reduction:
    """`line`, `setup`, `station` and `run` are row numbers in their own tables."""

    records: pl.DataFrame
    setups: pl.DataFrame
    stations: pl.DataFrame
    lines: pl.DataFrame
    sights: pl.DataFrame
    runs: pl.DataFrame
    loops: pl.DataFrame
    findings: pl.DataFrame


def reduce_batch(
    batch: Batch, benchmarks: Sequence[str] = (), turning_points: Sequence[str] = (), encoding: str | None = None
) -> Reduction:
    records, setups = form_setups(records_in_lines(batch.records))
    stations = stations_of(records, setups)
    lines = lines_of(records, stations)
    stations = with_heights(stations, lines)
    table_points = pl.concat([batch.table_runs["from"], batch.table_runs["to"]])
    points = pl.concat([lines["from"], stations["to"], table_points])
    listed, turning = choose(benchmarks, points, encoding), choose(turning_points, points, encoding)
    stations, clashes = mark_benchmarks(stations, lines, table_points, listed, turning)
    stations = split_into_runs(stations)
    runs = pair_runs(runs_of(stations, lines, batch.table_runs))
    unmatched = (
        findings.general("unknown-point", "warning", f'"{entry}", given for {role}s, matches no point of a line.')
        for role, chosen in (("benchmark", listed), ("turning point", turning))
        for entry in chosen.unmatched
    )
    return Reduction(
        records=records,
        setups=setups,
        stations=stations,
        lines=lines,
        sights=sights_of(records, setups, stations, lines),
        runs=runs,
        loops=loops_of(runs),
        findings=findings.gather([clashes, *unmatched]),
    )
