"""Reading loose files, and joining them to the files of a project."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from drivers.files import open_files, read_opened
from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import File, Inputs
from fieldbook.pipeline.measuring import measure
from fieldbook.pipeline.versions import Succession, Versions
from fieldbook.reduce.measured import Measured, join_measured
from fieldbook.reduce.overlay import edit_findings

# Two files by their numbers. The first is, byte for byte, the beginning of the second.
Beginning = tuple[int, int]


def read_inputs(paths: Sequence[str], settings: Settings, skip: Sequence[str] = (), first_source: int = 0) -> Inputs:
    """Return what these files and folders hold, without the files in `skip`. No edit is applied yet."""
    options = settings.read_options
    opened, batch = read_opened(open_files(paths, options, skip), options, first_source)
    files = [
        File(
            each.name,
            each.format.name if each.format else None,
            workbook=each.path if each.is_further_sheet else None,
            sheet=each.text.sheet,
        )
        for each in opened
    ]
    return Inputs(files, measure(batch), settings)


def with_loose_files(inputs: Inputs, paths: Sequence[str], skip: Sequence[str]) -> Inputs:
    """Return the inputs with these files after their own."""
    loose = read_inputs(paths, inputs.settings, skip, first_source=len(inputs.files))
    return replace(inputs, files=inputs.files + loose.files, measured=join_measured([inputs.measured, loose.measured]))


def with_files_chosen(
    inputs: Inputs, beginnings: Sequence[Beginning] = (), successions: Sequence[Succession] = ()
) -> Inputs:
    """Return the inputs with only the lines of the files that count, and with each edit tied to its file."""
    edits = [
        replace(edit, source=_source_named(edit, inputs.files)) if edit.file and edit.source is None else edit
        for edit in inputs.settings.edits
    ]
    exclusions = [edit for edit in edits if edit.action == "exclude" and edit.row is None]
    files = _with_uses(inputs.files, exclusions, beginnings)
    versions = Versions(successions, files)
    measured = versions.without_replaced_rows(inputs.measured)
    files = versions.with_replaced_files(files, measured)
    measured = _dated(measured, files, versions.first_sources())
    if any(file.use != "used" for file in files):
        measured = measured.with_sources([n if file.use == "used" else None for n, file in enumerate(files)])
    on_edits = edit_findings(exclusions, [edit.source is not None for edit in exclusions])
    found = findings.gather([measured.findings, on_edits, _still_counted(files, beginnings)])
    settings = replace(inputs.settings, edits=[versions.moved(edit) for edit in edits])
    return replace(inputs, files=files, measured=replace(measured, findings=found), settings=settings)


def _source_named(edit: Edit, files: list[File]) -> int | None:
    """Return the number of the file whose path ends in the edit's file name, or None if there is none.

    If a project has several versions of one name, the user adds the "@…" that findings show.
    """

    def parts(name: str) -> tuple[str, ...]:
        return PurePath(name.replace("\\", "/")).parts

    wanted = parts(edit.file or "")
    found = [
        number
        for number, file in enumerate(files)
        if any(
            parts(name)[-len(wanted) :] == wanted
            for name in (file.name, file.stored.with_sheet(file.stored.name) if file.stored else file.name)
        )
    ]
    if len(found) > 1:
        names = ", ".join(files[number].name for number in found)
        raise UsageError(f'"{edit.file}" could be any of these files: {names}. Write the name as it is given here.')
    return found[0] if found else None


def _with_uses(files: list[File], exclusions: Sequence[Edit], beginnings: Sequence[Beginning]) -> list[File]:
    excluded = {edit.source for edit in exclusions}
    files = [replace(file, use="excluded") if number in excluded else file for number, file in enumerate(files)]

    def size(pair: tuple[int, int]) -> tuple[int, int]:
        stored = files[pair[1]].stored
        return stored.size_bytes if stored else 0, pair[1]

    # The largest file comes last, so it is the one that counts.
    for part, whole in sorted(beginnings, key=size):
        if not {part, whole} & excluded:
            files[part] = replace(files[part], use="continued", within=whole)
    # A sheet is known only to be continued by the next version of its workbook.
    for part in sorted({part for part, _ in beginnings}):
        last = files[part].within
        while last is not None and files[last].within is not None:
            last = files[last].within
        files[part] = replace(files[part], within=last)
    return files


def _still_counted(files: list[File], beginnings: Sequence[Beginning]) -> pl.DataFrame:
    """Return a warning for each file that has the same lines as an excluded file.

    This happens when a job was exported on several evenings, and the user excludes only one export.
    """
    pairs = [pair for each in beginnings for pair in (each, each[::-1])]
    rows = [
        (other, files[one].name) for one, other in pairs if (files[one].use, files[other].use) == ("excluded", "used")
    ]
    return findings.each("still-counted", pl.DataFrame(rows, schema=["source", "name"], orient="row"))


def _dated(measured: Measured, files: list[File], first_sources: pl.DataFrame) -> Measured:
    """Return the lines with dates. A line without a date of its own takes the date of its file.

    In a job that grew over several days, that is the date of the first export that has the line.
    `first_sources` gives for a row of a table the `first_source` that had it.
    """
    days = [
        (
            file.within if file.within is not None else number,
            file.stored.rows,
            datetime.date.fromisoformat(file.stored.date),
            file.stored.date_from,
        )
        for number, file in enumerate(files)
        if file.stored
    ]
    if not days:
        return measured
    numbers = [number for number, file in enumerate(files) if file.stored]
    schema = {"source": pl.UInt32, "rows": pl.Int64, "day": pl.Date, "origin": pl.String}
    frame = pl.DataFrame(days, schema=schema, orient="row")

    own_days = frame.select("day", "origin", first_source=pl.Series(numbers, dtype=pl.UInt32))
    inherited = first_sources.join(own_days, on="first_source").drop("first_source")

    def dated(table: pl.DataFrame) -> pl.DataFrame:
        holders = (
            table.select("source", "row").unique().join(frame, on="source").filter(pl.col("row") <= pl.col("rows"))
        )
        first = holders.sort("day", "rows").unique(["source", "row"], keep="first").drop("rows")
        if inherited.height:
            first = first.update(inherited, on=["source", "row"])
        table = table.join(first, on=["source", "row"], how="left", maintain_order="left")
        takes = pl.col("day").is_not_null() & (pl.col("date").is_null() | (pl.col("origin") == "option"))
        return table.with_columns(
            date=pl.when(takes).then("day").otherwise("date"),
            date_from=pl.when(takes).then("origin").otherwise("date_from"),
        ).drop("day", "origin")

    return replace(measured, lines=dated(measured.lines), table_runs=dated(measured.table_runs))
