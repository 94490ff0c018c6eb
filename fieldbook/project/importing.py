"""Importing files into a project."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import polars as pl

from drivers.files import Found, Opened, find_files, open_file
from drivers.notices import table_of
from drivers.options import ReadOptions
from fieldbook.checks.outline import unmet_control
from fieldbook.inputs.dates import date_of
from fieldbook.model import findings
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs
from fieldbook.project import cache, read_options, row_changes
from fieldbook.project.history import History, digest_of
from fieldbook.project.loading import project_inputs
from fieldbook.project.newly_clean import became_clean
from fieldbook.project.rereading import read_again
from fieldbook.project.settings import stored_settings
from fieldbook.project.store import Store, now
from fieldbook.reduce.measured import Measured

# Reading many files in one pass is fast. This limit keeps the memory small.
_BYTES_AT_ONCE = 64_000_000


@dataclass(frozen=True, eq=False)
class Arrival:
    """What happened to one file of an import, or to one sheet of a workbook."""

    file: str
    outcome: Literal["imported", "reread", "known", "unusable", "skipped"]
    stored: StoredFile | None = None
    refusal: pl.DataFrame | None = None  # the finding that says why it was not stored
    remark: pl.DataFrame | None = None  # the finding that says what a new reading changed


@dataclass(frozen=True, eq=False)
class _Incoming:
    """A file on its way in. A known file is not opened, so it has no sheets."""

    found: Found
    known: list[StoredFile]
    sheets: list[Opened] = field(default_factory=list)
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True, eq=False)
class ImportResult(findings.WithFindings):
    """What an import did. `findings` and `exit_status` are about the files of this import."""

    arrivals: list[Arrival]
    result: CheckResult  # of the whole project
    became_clean: pl.DataFrame  # the sections that were not clean at the last import
    found: pl.DataFrame  # on these files, and on the sections in which they have a run
    changes: pl.DataFrame  # the rows in which a table differs from its earlier version

    def with_findings(self, found: pl.DataFrame, *codes: str) -> "ImportResult":
        """Return the result with more findings: those in `found` that have one of the codes."""
        return replace(self, found=pl.concat([self.found, found.filter(pl.col("code").is_in(codes))]))


def import_files(
    store: Store,
    paths: Sequence[str],
    settings: Mapping[str, Any],
    date: datetime.date | None,
    skip: Sequence[str],
    on_progress: Callable[[str], None] | None,
) -> ImportResult:
    """Store the new files and the given settings. Return what came in, and the whole project as it is judged now."""
    show_progress = on_progress or (lambda _: None)
    given, files, history = read_options.given_in(settings), find_files(paths, skip), History(store)
    known = [history.known(found) for found in files]
    # An inbox holds old files too, and a wildcard names them. Only an import of nothing else is a correction.
    is_of_named_files = all(sheets and not found.in_folder for found, sheets in zip(files, known, strict=True))
    old_defaults = stored_settings(store).read_options
    defaults = read_options.over(given, old_defaults)
    store.change_settings(settings)
    arrivals: list[Arrival] = []
    is_alone = len(files) == 1 and not files[0].in_folder
    if is_of_named_files and (is_alone or defaults != old_defaults):
        for found, sheets in zip(files, known, strict=True):
            arrivals += _corrected(store, found, sheets, given)
    else:
        incoming = (_incoming(history, *each, given, defaults, is_alone) for each in zip(files, known, strict=True))
        for group in _groups(incoming):
            show_progress(f"Importing {group[0].found.name}, file {len(arrivals) + 1}")
            arrivals += _import_group(store, history, group, date)
    show_progress("Judging the project")
    result = check_inputs(project_inputs(store, Settings(), update_cache=True))
    changes, on_changes = row_changes.reported(history.changes, result.inputs.files)
    named = {found.name for found in files if not found.in_folder}
    left = [each.stored for each in arrivals if each.stored and (each.outcome == "imported" or each.file in named)]
    remarks = [each.remark.with_columns(file=pl.lit(each.file)) for each in arrivals if each.remark is not None]
    remarks += [on_changes, read_options.not_applied(left, given)]
    found_on_all = findings.in_order(findings.gather([_findings_on(arrivals, result), *remarks]))
    return ImportResult(arrivals, result, became_clean(store, result), found_on_all, changes)


def _corrected(store: Store, found: Found, sheets: list[StoredFile], given: ReadOptions) -> list[Arrival]:
    """Read a known file again with the given options, and also the sheets that the project has not read yet."""
    reading = read_again(store, found, sheets, given)
    if reading is None:
        return _known(store, found, sheets)
    if not reading.sheets:
        return [Arrival(found.name, "unusable", None, reading.found)]
    return [
        Arrival(each.with_sheet(found.name), "reread", each, remark=None if number else reading.found)
        for number, each in enumerate(reading.sheets)
    ]


def _incoming(
    history: History, found: Found, known: list[StoredFile], given: ReadOptions, defaults: ReadOptions, is_alone: bool
) -> _Incoming:
    if known:
        return _Incoming(found, known)
    options = history.options_for(found, given, defaults, is_alone)
    sheets = open_file(found, options)
    if sheets[0].refusal and options != defaults:
        # Another kind of file has taken this path.
        options, sheets = defaults, open_file(found, defaults)
    return _Incoming(found, [], sheets, options)


def _groups(files: Iterable[_Incoming]) -> Iterator[list[_Incoming]]:
    """Yield the files in groups that are small enough to be read in one pass."""
    group: list[_Incoming] = []
    size_bytes = 0
    for incoming in files:
        group.append(incoming)
        size_bytes += sum(len(opened.text.utf8) for opened in incoming.sheets)
        if size_bytes > _BYTES_AT_ONCE:
            yield group
            group, size_bytes = [], 0
    if group:
        yield group


def _import_group(store: Store, history: History, group: list[_Incoming], date: datetime.date | None) -> list[Arrival]:
    """Store each usable file that is new."""
    next_id = max((source.id for source in history.sources), default=0) + 1
    for incoming in group:
        for place, opened in enumerate(incoming.sheets):
            if opened.format:
                incoming.sheets[place] = replace(opened, text=replace(opened.text, source=next_id))
                next_id += 1
    texts = [(opened.text, each.options) for each in group for opened in each.sheets if opened.format]
    measured = cache.measure_texts(texts) if texts else None
    refused = measured.findings.filter(findings.IS_UNUSABLE) if measured else findings.NONE
    recorded = _recorded_dates(measured) if measured else {}
    arrivals: list[Arrival] = []
    whole: list[StoredFile] = []
    for incoming in group:
        digest = digest_of(incoming.sheets[0].raw) if incoming.sheets else ""
        if known := incoming.known or history.with_digest(digest, incoming.found):
            arrivals += _known(store, incoming.found, known)
            continue
        stored: list[StoredFile] = []
        for opened in incoming.sheets:
            number = opened.text.source
            if opened.refusal or opened.format is None:
                found = findings.of_notices(table_of([(None, None, opened.refusal)] if opened.refusal else []))
                is_skipped = "note" in found["severity"]
                arrivals.append(Arrival(opened.name, "skipped" if is_skipped else "unusable", None, found))
            elif (found := refused.filter(source=number)).height:
                arrivals.append(Arrival(opened.name, "unusable", None, found.tail(1)))
            else:
                day, origin = date_of(date, recorded.get(number), opened.text.head(), opened.path, opened.modified)
                size = (len(opened.raw), opened.text.utf8.count(b"\n"))
                source = StoredFile(
                    *(number, opened.path, opened.format.name, digest, *size, str(day), origin, now()),
                    holder=stored[0].id if stored else number,
                    location=history.location_of(incoming.found),
                    sheet=opened.text.sheet,
                    is_further_sheet=opened.is_further_sheet,
                    **vars(incoming.options),
                )
                stored.append(source)
                arrivals.append(Arrival(opened.name, "imported", source))
        if stored and measured:
            history.add(incoming.found, stored, incoming.sheets, measured)
            # A workbook with an unusable sheet is read once more, and then gets its finding about that sheet.
            whole += stored if len(stored) == len(incoming.sheets) else []
    if whole and measured:
        if len(whole) < len(texts):
            ids = {source.id for source in whole}
            measured = measured.with_sources([number if number in ids else None for number in range(next_id)])
        cache.keep_part(store, whole, measured)
    return arrivals


def _recorded_dates(measured: Measured) -> dict[int, datetime.date]:
    dated = pl.concat(table.select("source", "date") for table in (measured.lines, measured.table_runs))
    return dict(dated.drop_nulls().group_by("source").min().iter_rows())


def _known(store: Store, again: Found, sheets: list[StoredFile]) -> list[Arrival]:
    """Return the arrivals of a known file. It takes the earlier of its two dates, if it comes with another one.

    The option --date is not used here. It is meant for the new files, and the inbox has the old files too.
    """
    try:
        day, origin = date_of(None, None, "", again.name, again.path.stat().st_mtime)
    except OSError:
        day, origin = datetime.date.max, "time stamp"
    for place, source in enumerate(sheets):
        is_more_certain = source.date_from in ("option", "file") or origin == "time stamp" != source.date_from
        if str(day) < source.date and not is_more_certain:
            sheets[place] = replace(source, date=str(day), date_from=origin)
            store.redate(sheets[place])
    return [Arrival(source.with_sheet(again.name), "known", source) for source in sheets]


def _findings_on(arrivals: list[Arrival], result: CheckResult) -> pl.DataFrame:
    """Return the findings on the imported files, and on the sections and loops in which they have a run."""
    arrived = {arrival.stored.id for arrival in arrivals if arrival.stored}
    files = result.inputs.files
    is_new = pl.col("source").is_in(
        [
            n if file.within is None else file.within
            for n, file in enumerate(files)
            if file.stored and file.stored.id in arrived
        ]
    )
    runs = result.verdicts.runs
    touched = pl.col("section").is_in(runs.filter(is_new)["section"].implode())
    members = result.verdicts.misses.select("miss", section="members").explode("section")
    found = result.verdicts.findings.filter(
        is_new
        | pl.col("miss").is_in(members.filter(touched)["miss"].implode())
        | touched
        | pl.col("run").is_in(runs.filter(touched)["run"].implode())
        | pl.col("line").is_in(runs.filter(is_new)["line"].implode())
        | pl.col("code").is_in(["edit-unused", "name-clash", "typed-heights"])
    )
    idle = result.file_findings.filter(is_new).with_columns(severity=pl.lit("warning"))
    placed = result.listed(findings.gather([found, idle, unmet_control(result.reduction)]))
    refusals = [each.refusal.with_columns(file=pl.lit(each.file)) for each in arrivals if each.refusal is not None]
    return findings.gather([*refusals, placed])
