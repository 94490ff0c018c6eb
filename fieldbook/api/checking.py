"""The one way through: files, lines, runs, verdicts."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TypedDict, Unpack

import polars as pl

from drivers.options import FOOT_M, Foot, ReadOptions
from drivers.schema import UNUSABLE_CODES
from fieldbook.checks.verdicts import judge, reduce_and_test
from fieldbook.errors import UsageError
from fieldbook.inputs.control import Fixes, fixed_heights, read_control
from fieldbook.inputs.edit_file import read_edits
from fieldbook.inputs.equipment_file import load_equipment
from fieldbook.inputs.side_tables import AnyPath
from fieldbook.inputs.spec_file import load_spec
from fieldbook.model import findings
from fieldbook.pipeline.inputs import Inputs, Rules, load_inputs
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.marking import mark_measured
from fieldbook.reduce.measured import Period


class CheckOptions(TypedDict, total=False):
    """The arguments of `check`, as the functions that build on it take them."""

    spec: AnyPath | None
    benchmarks: AnyPath | Iterable[AnyPath]
    turning_points: AnyPath | Iterable[AnyPath]
    close_loops: bool | None
    edits: AnyPath | None
    equipment: AnyPath | None
    foot: Foot | None
    encoding: str | None
    control: AnyPath | None
    fix: Fixes
    typed_heights: bool | None


def check(
    paths: AnyPath | Iterable[AnyPath],
    *,
    spec: AnyPath | None = None,
    benchmarks: AnyPath | Iterable[AnyPath] = (),
    turning_points: AnyPath | Iterable[AnyPath] = (),
    close_loops: bool | None = None,
    edits: AnyPath | None = None,
    equipment: AnyPath | None = None,
    foot: Foot | None = None,
    encoding: str | None = None,
    control: AnyPath | None = None,
    fix: Fixes = (),
    typed_heights: bool | None = None,
) -> CheckResult:
    """Reduce instrument files, journals, tables, folders of them and a project, and judge the work.

    Args:
        paths: What to read. Without dates, the run in the earlier file is a section's forward one.
            A project brings its own spec, lists and edits; an argument here replaces its spec or list.
        spec: A preset's name or a TOML file. Without one, only integrity and gross errors are judged.
        benchmarks: Names, patterns (``BM*``), ranges (``100..199``) or files of them.
        turning_points: Likewise, the points that are no benchmarks even at a line's end.
        close_loops: Take a line that ends on a running number, near its start's height, to have ended on its start.
        edits: A file of renames, exclusions and acceptances.
        equipment: A TOML file that asks for corrections. Without one, none is applied.
        foot: ``"international"`` or ``"us"``, for files in feet.
        encoding: The code page of files that are not UTF-8.
        control: A table of given heights. The levelling between two of its points must agree with them.
        fix: More given heights in metres, as a mapping from names or as entries such as ``"BM1=102.345"``.
        typed_heights: Hold the real heights that were typed into the instrument. By default they are only checks.

    Raises:
        UsageError: An argument is wrong. A bad or missing file raises nothing: it is among the findings.
        InputError: A project is damaged, foreign or of a newer format, or the control table cannot be used.
    """
    options = CheckOptions(
        spec=spec,
        benchmarks=benchmarks,
        turning_points=turning_points,
        close_loops=close_loops,
        edits=edits,
        equipment=equipment,
        foot=foot,
        encoding=encoding,
        control=control,
        fix=fix,
        typed_heights=typed_heights,
    )
    return check_inputs(inputs_of(paths, **options))


def inputs_of(paths: AnyPath | Iterable[AnyPath], system: str = "levelled", /, **given: Unpack[CheckOptions]) -> Inputs:
    """Read the files, and all that the user says of them. `system` is the height system that is asked for."""
    if unknown := set(given) - set(CheckOptions.__annotations__):
        raise UsageError(f"There is no argument {min(unknown)}.")
    spec, edits, encoding = given.get("spec"), given.get("edits"), given.get("encoding")
    options = read_options(given.get("foot"), encoding)
    rules = Rules(
        None if spec is None else load_spec(spec),
        listed(given.get("benchmarks", ())),
        listed(given.get("turning_points", ())),
        options,
        () if edits is None else read_edits(edits, encoding),
        None if (equipment := given.get("equipment")) is None else load_equipment(equipment),
        given.get("close_loops"),
    )
    return load_inputs(listed(paths), with_known_heights(rules, given, system))


def with_known_heights(rules: Rules, given: CheckOptions, system: str) -> Rules:
    """Return the rules with the control, the fixed heights and the word on typed heights that are given."""
    path, fixed, typed = given.get("control"), fixed_heights(given.get("fix", ())), given.get("typed_heights")
    return replace(
        rules,
        control=rules.control if path is None else read_control(path, given.get("encoding"), system),
        fixed=fixed if fixed.height else rules.fixed,
        typed_heights=rules.typed_heights if typed is None else typed,
        is_levelled=system == "levelled",
    )


def check_inputs(inputs: Inputs, period: Period | None = None) -> CheckResult:
    rules = inputs.rules
    marked = mark_measured(inputs.measured, inputs.naming, rules.edits, period)
    work = reduce_and_test(marked, rules.spec, inputs.correcting)
    return CheckResult(inputs, work, judge(work, rules.spec, rules.edits), _idle_files(inputs))


def read_options(foot: Foot | None, encoding: str | None) -> ReadOptions:
    if foot is not None and foot not in FOOT_M:
        raise UsageError(f'The foot "{foot}" is unknown. Use "international" or "us".')
    try:
        b"a".decode(encoding or "ascii", errors="replace")
    except (LookupError, ValueError) as error:
        raise UsageError(f'The encoding "{encoding}" is unknown. Use a name such as cp1250 or cp1251.') from error
    return ReadOptions(foot, encoding)


def listed(items: AnyPath | Iterable[AnyPath]) -> list[str]:
    return [os.fspath(item) for item in ([items] if isinstance(items, str | os.PathLike) else items)]


def _idle_files(inputs: Inputs) -> pl.DataFrame:
    """Files that were read but gave nothing to judge. If all are so, "all good" would mislead."""
    measured = inputs.measured
    refused = set(measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES))["source"])
    tables = (measured.lines.filter(pl.col("stations") > 0), measured.table_runs, measured.sights)
    fruitful = {source for table in tables for source in table["source"].unique()}
    fruitful |= {source for source, file in enumerate(inputs.files) if file.use != "used"}
    spoken_for = refused | fruitful
    idle = [source for source, file in enumerate(inputs.files) if file.format and source not in spoken_for]
    if not (idle or fruitful or refused):
        return findings.general("nothing-to-check", "error", "No levelling file was found.")
    message = "The file holds no whole station of a levelling line, and no sound row of a table."
    return findings.for_each(
        pl.DataFrame({"source": idle}), "nothing-to-check", "warning" if fruitful else "error", message
    )
