"""From visits and their marks to runs and loops."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from drivers.columns import following, previous
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.settings import Settings
from fieldbook.model.tables.marks import IS_SIGHTED, VISITS
from fieldbook.reduce.book_versions import with_changed_books
from fieldbook.reduce.conflicts import with_edits_offered
from fieldbook.reduce.corrections import Correcting, correct
from fieldbook.reduce.loops import loops_of
from fieldbook.reduce.marking import Marked
from fieldbook.reduce.overlay import Applied
from fieldbook.reduce.runs import runs_of, split_into_runs
from fieldbook.reduce.sections import pair_runs

_MARK = pl.col("mark")


@dataclass(frozen=True, eq=False)
class Reduction:
    """The reduced work, before any tolerance is applied. The comments name the declarations of the tables."""

    stations: pl.DataFrame  # STATIONS
    lines: pl.DataFrame  # LINES
    sights: pl.DataFrame  # SIGHTS
    nominals: pl.DataFrame  # NOMINALS
    visits: pl.DataFrame  # VISITS
    runs: pl.DataFrame  # RUNS
    loops: pl.DataFrame  # LINE_LOOPS
    control: pl.DataFrame  # CONTROL
    typed_heights: pl.DataFrame  # TYPED_HEIGHTS
    settings: Settings
    files: Sequence[str]  # the name of each source
    barred: frozenset[str]  # the names that the user calls turning points
    findings: pl.DataFrame  # FINDINGS
    applied: list[Applied]
    mends: list[tuple[int, int, Edit]]  # the source and row of a finding, and an edit that would correct it


def reduce_marked(marked: Marked, correcting: Correcting | None = None) -> Reduction:
    """Return the work with its lines split into runs. The runs are corrected, and each has its section."""
    marked = with_changed_books(marked)
    found, mends = with_edits_offered(marked.findings, marked.files)
    measured = marked.measured
    lines, table_runs = measured.lines, measured.table_runs
    visits = _with_ties(marked)
    stations = split_into_runs(_with_run_ends(measured.stations, visits))
    corrected = correct(stations, measured.sights, lines, runs_of(stations, lines, table_runs), correcting)
    runs = pair_runs(corrected.runs)
    return Reduction(
        stations=corrected.stations,
        lines=lines,
        sights=corrected.sights,
        nominals=measured.nominals,
        visits=visits,
        runs=runs,
        loops=loops_of(runs, corrected.stations),
        control=marked.control,
        typed_heights=marked.typed_heights,
        settings=marked.settings,
        files=marked.files,
        barred=marked.barred,
        findings=findings.gather([found, _repeated_observations(table_runs), corrected.findings]),
        applied=marked.applied,
        mends=[*mends, *marked.mends],
    )


def _with_ties(marked: Marked) -> pl.DataFrame:
    """Return the visits with `is_tie`. A visit ties if its mark is a benchmark, control, in a table, or visited again.

    These never tie: a disputed visit, a faulty sight, and a point of an excluded run that is no benchmark.
    """
    visits, stations, table_runs = marked.visits, marked.measured.stations, marked.measured.table_runs
    can_tie = _MARK.is_not_null() & ~pl.col("is_disputed") & (pl.col("strand").is_not_null() | ~IS_SIGHTED)
    if stations["excluded"].any():
        can_tie &= pl.col("is_benchmark") | ~look_up(stations, "excluded", station=visits["station"]).fill_null(False)
    usable = visits.select("mark", "is_benchmark", can_tie=can_tie).filter("can_tie")
    marks = [usable.filter(_MARK.is_duplicated() | pl.col("is_benchmark"))["mark"].unique(), marked.control["point"]]
    if usable.height:
        marks += [table_runs["from"], table_runs["to"]]
    is_tie = can_tie & _MARK.is_in(pl.concat(marks).implode())
    return VISITS.select(visits.with_columns(pl.col("is_benchmark") & can_tie, is_tie=is_tie.fill_null(False)))


def _with_run_ends(stations: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """Return the stations with the marks of their two points, and with whether a run or a stretch ends at each."""
    ends_run = pl.col("is_benchmark") | (pl.col("is_tie") & pl.col("is_end"))
    if visits.select((pl.col("is_tie") & ~ends_run & ~IS_SIGHTED).any()).item():
        ends_run |= pl.col("is_tie") & _MARK.is_in(_junctions(visits).implode())
    points = visits.select("kind", "line", "station", "is_benchmark", "mark", ends_run=ends_run)
    start = rows_with(points.filter(kind="start"), line=stations["line"])
    fore = rows_with(points.filter(kind="foresight"), station=stations["station"])
    stations = stations.with_columns(
        to_benchmark=fore["ends_run"], ends_stretch=fore["is_benchmark"], to_mark=fore["mark"]
    )
    if stations["excluded"].any():
        # What an edit excludes stays a run of its own, even if the benchmark at its end is disputed.
        is_edge = (pl.col("excluded") != following(pl.col("excluded"), "line")).fill_null(False)
        stations = stations.with_columns(ends_stretch=pl.col("ends_stretch") | is_edge)
    return stations.with_columns(
        from_benchmark=previous(pl.col("to_benchmark"), "line").fill_null(start["ends_run"]),
        begins_stretch=previous(pl.col("ends_stretch"), "line").fill_null(start["is_benchmark"]),
        from_mark=pl.when(number=1).then(start["mark"]).otherwise(pl.col("to_mark").shift()),
    )


def _junctions(visits: pl.DataFrame) -> pl.Series:
    """Return the marks inside lines at which runs are split.

    A named mark splits its runs if a second line visits it. A running number splits them only if it ties stretches that
    have no end in common. So a forward and a backward run stay whole, even if they use the same turning points.
    """
    begins = (pl.col("kind") == "start") | (pl.col("is_benchmark") & ~pl.col("is_end"))
    closes = (pl.col("kind") == "foresight") & (pl.col("is_benchmark") | pl.col("is_end"))
    start, end = pl.when(begins).then("point").forward_fill(), pl.when(closes).then("point").backward_fill()
    ties = visits.with_columns(stretch_from=start, stretch_to=end).filter("is_tie")
    ends = (pl.col("stretch_from"), pl.col("stretch_to"))
    meets_first_stretch = pl.any_horizontal(own == other.first() for own in ends for other in ends)
    marks = ties.group_by("mark").agg(
        pl.col("is_running").all(),
        pl.col("is_benchmark").any(),
        lines=pl.col("line").n_unique(),
        joins_other_ends=~meets_first_stretch.all(),
    )
    is_named = ~pl.col("is_running") & (pl.col("lines") > 1)
    return marks.filter(is_named | pl.col("is_benchmark") | pl.col("joins_other_ends"))["mark"]


def _repeated_observations(table_runs: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each observation that an earlier table has too. Observations are never merged."""
    if table_runs["source"].n_unique() < 2:
        return findings.NONE
    is_repeat = pl.col("source") != pl.col("source").min().over("from", "to", "dh_m", "length_km")
    return findings.each("repeated-observation", table_runs.filter("finished", ~pl.col("excluded")).filter(is_repeat))
