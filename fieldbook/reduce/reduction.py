"""From visits and their marks to runs and loops."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from drivers.columns import following, previous
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.settings import Settings
from fieldbook.model.tables.marks import IS_SIGHTED, VISITS
from fieldbook.reduce.corrections import Correcting, correct
from fieldbook.reduce.loops import loops_of
from fieldbook.reduce.marking import Marked, at_foresights
from fieldbook.reduce.overlay import Applied
from fieldbook.reduce.runs import runs_of, split_into_runs
from fieldbook.reduce.sections import pair_runs

_MARK = pl.col("mark")


@dataclass(frozen=True)
class Reduction:
    """`line`, `station`, `visit` and `run` are row numbers in their own tables."""

    stations: pl.DataFrame
    lines: pl.DataFrame
    sights: pl.DataFrame
    nominals: pl.DataFrame
    visits: pl.DataFrame
    runs: pl.DataFrame
    loops: pl.DataFrame
    control: pl.DataFrame
    typed_heights: pl.DataFrame
    settings: Settings
    files: Sequence[str]  # the name of each source
    barred: frozenset[str]
    findings: pl.DataFrame
    applied: list[Applied]
    mends: list[tuple[int, int, Edit]]


def reduce_marked(marked: Marked, correcting: Correcting | None = None) -> Reduction:
    """Split the lines at the marks that tie them, correct the runs, and pair them."""
    measured = marked.measured
    lines, table_runs = measured.lines, measured.table_runs
    visits = _with_ties(marked)
    stations = split_into_runs(_with_splits(measured.stations, visits))
    corrected = correct(stations, measured.sights, lines, runs_of(stations, lines, table_runs), correcting)
    runs = pair_runs(corrected.runs)
    return Reduction(
        *(corrected.stations, lines, corrected.sights, measured.nominals, visits, runs),
        loops_of(runs, corrected.stations),
        *(marked.control, marked.typed_heights, marked.settings, marked.files, marked.barred),
        findings.gather([marked.findings, _repeated_observations(table_runs), corrected.findings]),
        marked.applied,
        marked.mends,
    )


def _with_ties(marked: Marked) -> pl.DataFrame:
    visits, table_runs = marked.visits, marked.measured.table_runs
    counts = _MARK.is_not_null() & ~pl.col("is_disputed")
    if (excluded := marked.measured.stations["excluded"]).any():
        visits = visits.with_columns(is_excluded=excluded.gather(visits["station"]).fill_null(False))
        counts &= pl.col("is_benchmark") | ~pl.col("is_excluded")
    counts &= pl.col("strand").is_not_null() | ~IS_SIGHTED
    claims = visits.select("mark", "is_benchmark", counts=counts).filter("counts")
    again = claims.filter(_MARK.is_duplicated() | pl.col("is_benchmark"))["mark"].unique()
    known = [again, marked.control["point"], *(table_runs[end] for end in ("from", "to") if claims.height)]
    is_tie = counts & _MARK.is_in(pl.concat(known).implode())
    return VISITS.select(visits.with_columns(pl.col("is_benchmark") & counts, is_tie=is_tie.fill_null(False)))


def _with_splits(stations: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """Add the marks at each station's two points, and say whether a run and a stretch end at its foresight."""
    splits = pl.col("is_benchmark") | (pl.col("is_tie") & pl.col("is_end"))
    if visits.select((pl.col("is_tie") & ~splits & ~IS_SIGHTED).any()).item():
        splits |= pl.col("is_tie") & _MARK.is_in(_junctions(visits).implode())
    points = visits.select("kind", "station", "is_benchmark", "mark", splits=splits)
    starts = points.filter(pl.col("station").is_not_null(), kind="start")
    at_starts = starts[stations.select((pl.col("number") == 1).cum_sum() - 1).to_series()]
    stations = stations.with_columns(
        to_benchmark=at_foresights(points, pl.col("splits"), stations.height),
        ends_stretch=at_foresights(points, pl.col("is_benchmark"), stations.height),
        to_mark=visits["mark"].filter(visits["kind"] == "foresight"),
    )
    if stations["excluded"].any():
        # What an edit excludes stays a run of its own, even where the benchmark at its end is disputed.
        is_edge = (pl.col("excluded") != following(pl.col("excluded"), "line")).fill_null(False)
        stations = stations.with_columns(ends_stretch=pl.col("ends_stretch") | is_edge)
    return stations.with_columns(
        from_benchmark=previous(pl.col("to_benchmark"), "line").fill_null(at_starts["splits"]),
        begins_stretch=previous(pl.col("ends_stretch"), "line").fill_null(at_starts["is_benchmark"]),
        from_mark=pl.when(number=1).then(at_starts["mark"]).otherwise(pl.col("to_mark").shift()),
    )


def _junctions(visits: pl.DataFrame) -> pl.Series:
    """Return the marks inside lines at which runs are split.

    A named mark splits its runs if a second line meets it. A running number does so only where
    it ties stretches that have no end in common. Turning points that two runs both use leave them whole.
    """
    begins = (pl.col("kind") == "start") | (pl.col("is_benchmark") & ~pl.col("is_end"))
    closes = (pl.col("kind") == "foresight") & (pl.col("is_benchmark") | pl.col("is_end"))
    first, last = pl.when(begins).then("point").forward_fill(), pl.when(closes).then("point").backward_fill()
    ties = visits.with_columns(first=first, last=last).filter("is_tie")
    head, tail = pl.col("first").first(), pl.col("last").first()
    meets_first = pl.any_horizontal(pl.col(end) == known for end in ("first", "last") for known in (head, tail))
    marks = ties.group_by("mark").agg(
        pl.col("is_running").all(),
        pl.col("is_benchmark").any(),
        lines=pl.col("line").n_unique(),
        is_apart=~meets_first.all(),
    )
    is_named = ~pl.col("is_running") & (pl.col("lines") > 1)
    return marks.filter(is_named | pl.col("is_benchmark") | pl.col("is_apart"))["mark"]


def _repeated_observations(table_runs: pl.DataFrame) -> pl.DataFrame:
    """Observations are never merged, so one table saved twice would count twice."""
    source = pl.col("source")
    if table_runs["source"].n_unique() < 2:
        return findings.gather([])
    again = table_runs.filter("finished", ~pl.col("excluded")).filter(
        source != source.min().over("from", "to", "dh_m", "length_km")
    )
    message = pl.format("{} is in another table too, with the same figures, and both count.", findings.ENDS)
    return findings.for_each(again, "repeated-observation", "warning", message)
