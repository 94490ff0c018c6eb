"""The one way through: files, records, the reduction, the verdicts."""

import os
from collections.abc import Iterable

import polars as pl

from drivers.files import read_files
from drivers.options import FOOT_M, Foot, ReadOptions
from drivers.schema import UNUSABLE_CODES, Batch, conform
from fieldbook import findings
from fieldbook.checks.accuracy import accuracy_of, plain_double_runs
from fieldbook.checks.grading import grade
from fieldbook.checks.integrity import check_integrity
from fieldbook.checks.sinking import Sinking, plate_sinking, sinking_findings, tripod_sinking
from fieldbook.checks.spec import Spec, load_spec
from fieldbook.checks.verdicts import judge
from fieldbook.errors import UsageError
from fieldbook.reduce.reduction import Reduction, reduce_batch
from fieldbook.result import CheckResult

AnyPath = str | os.PathLike[str]


def check(
    paths: AnyPath | Iterable[AnyPath],
    *,
    spec: AnyPath | None = None,
    benchmarks: AnyPath | Iterable[AnyPath] = (),
    turning_points: AnyPath | Iterable[AnyPath] = (),
    foot: Foot | None = None,
    encoding: str | None = None,
) -> CheckResult:
    """Reduce instrument files, tables and folders of them, and judge the work.

    Args:
        paths: What to read. Without dates, the run in the earlier file is a section's forward one.
        spec: A preset's name or a TOML file. Without one, only integrity and gross errors are judged.
        benchmarks: Names, patterns (``BM*``), ranges (``100..199``) or files of them.
        turning_points: Likewise, the points that are no benchmarks even at a line's end.
        foot: ``"international"`` or ``"us"``, for files in feet.
        encoding: The code page of files that are not UTF-8.

    Raises:
        UsageError: An argument is wrong. A bad or missing file raises nothing: it is among the findings.
    """
    options = read_options(foot, encoding)
    limits = None if spec is None else load_spec(spec)
    files, batch = read_files(_listed(paths), options)
    work = reduce_batch(batch, _listed(benchmarks), _listed(turning_points), encoding)
    return check_reduction(files, batch, work, limits)


def check_reduction(files: pl.DataFrame, batch: Batch, work: Reduction, spec: Spec | None) -> CheckResult:
    """Judge reduced records, wherever they came from."""
    integrity = check_integrity(batch.records, work)
    verdicts = judge(work, integrity, spec)
    sound = verdicts.sound_work(work.stations)
    double_runs = plain_double_runs(verdicts.sections)
    accuracy = accuracy_of(double_runs)
    sinking = Sinking(tripod_sinking(sound["station"]), plate_sinking(double_runs))
    found = findings.gather(
        [
            conform(batch.notices, findings.FINDINGS),
            _idle_files(files, batch, work),
            work.findings,
            integrity.findings,
            verdicts.findings,
            sinking_findings(sinking, accuracy),
        ]
    )
    name, grades = (spec.name, ()) if spec else (None, grade(sound))
    return CheckResult(name, accuracy, sinking, grades, files, work, verdicts, found)


def _listed(items: AnyPath | Iterable[AnyPath]) -> list[str]:
    return [os.fspath(item) for item in ([items] if isinstance(items, str | os.PathLike) else items)]


def read_options(foot: Foot | None, encoding: str | None) -> ReadOptions:
    if foot is not None and foot not in FOOT_M:
        raise UsageError(f'The foot "{foot}" is unknown. Use "international" or "us".')
    try:
        b"a".decode(encoding or "ascii", errors="replace")
    except (LookupError, ValueError) as error:
        raise UsageError(f'The encoding "{encoding}" is unknown. Use a name such as cp1250 or cp1251.') from error
    return ReadOptions(foot, encoding)


def _idle_files(files: pl.DataFrame, batch: Batch, work: Reduction) -> pl.DataFrame:
    """Files that were read but gave nothing to judge. If all are so, "all good" would mislead."""
    refused = batch.notices.filter(pl.col("code").is_in(UNUSABLE_CODES))["source"]
    fruitful = pl.concat([work.runs["source"], work.sights["source"]]).unique()
    idle = files.drop_nulls("format").filter(~pl.col("source").is_in(pl.concat([refused, fruitful]).implode()))
    severity: findings.Severity = "warning" if len(fruitful) else "error"
    if idle.is_empty() and not len(fruitful) and not len(refused):
        return findings.general("nothing-to-check", severity, "No levelling file was found.")
    message = "The file holds no whole station of a levelling line, and no sound row of a table."
    return findings.for_each(idle, "nothing-to-check", severity, message)
