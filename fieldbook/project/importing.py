"""Importing files into a project."""

import datetime
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import polars as pl

from drivers.files import Opened, open_files, read_texts
from drivers.notices import table_of
from drivers.options import ReadOptions
from fieldbook.checks.outline import unmet_control
from fieldbook.inputs.dates import date_of
from fieldbook.model import findings
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.measuring import measure
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs
from fieldbook.project import cache
from fieldbook.project.loading import project_inputs
from fieldbook.project.newly_clean import became_clean
from fieldbook.project.settings import stored_settings
from fieldbook.project.store import Store, now

# Reading many files in one pass is fast. This limit keeps the memory small.
_BYTES_AT_ONCE = 64_000_000


@dataclass(frozen=True, eq=False)
class Arrival:
    """What happened to one file of an import."""

    file: str
    outcome: Literal["imported", "known", "unusable", "skipped"]
    stored: StoredFile | None = None
    refusal: pl.DataFrame | None = None  # the finding that says why it was not stored


@dataclass(frozen=True, eq=False)
class ImportResult(findings.WithFindings):
    """What an import did. `findings` and `exit_status` are about the files of this import."""

    arrivals: list[Arrival]
    result: CheckResult  # of the whole project
    became_clean: pl.DataFrame  # the sections that were not clean at the last import
    found: pl.DataFrame  # on these files, and on the sections in which they have a run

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
    store.change_settings(settings)
    options = stored_settings(store).read_options
    sources = store.sources()
    arrivals: list[Arrival] = []
    for group in _groups(open_files(paths, options, skip)):
        show_progress(f"Importing {group[0].name}, file {len(arrivals) + 1}")
        arrivals += _import_group(store, sources, group, options, date)
    show_progress("Judging the project")
    result = check_inputs(project_inputs(store, Settings(), update_cache=True))
    return ImportResult(arrivals, result, became_clean(store, result), _findings_on(arrivals, result))


def _groups(files: Iterator[Opened]) -> Iterator[list[Opened]]:
    """Yield the files in groups that are small enough to be read in one pass."""
    group: list[Opened] = []
    size_bytes = 0
    for opened in files:
        group.append(opened)
        size_bytes += len(opened.raw)
        if size_bytes > _BYTES_AT_ONCE:
            yield group
            group, size_bytes = [], 0
    if group:
        yield group


def _import_group(
    store: Store, sources: list[StoredFile], group: list[Opened], options: ReadOptions, date: datetime.date | None
) -> list[Arrival]:
    """Store each usable file that is new, and add it to `sources`."""
    known = {source.sha256: source for source in sources}
    digests = [hashlib.sha256(opened.raw).hexdigest() for opened in group]
    first_id = max((source.id for source in sources), default=0) + 1
    new = {digest: n for n, digest in reversed(list(enumerate(digests))) if group[n].format and digest not in known}
    refused = findings.NONE
    recorded: dict[int, datetime.date] = {}
    if new:
        measured = measure(
            read_texts((replace(group[n].text, source=first_id + n) for n in sorted(new.values())), options)
        )
        refused = measured.findings.filter(findings.IS_UNUSABLE)
        dated = pl.concat(table.select("source", "date") for table in (measured.lines, measured.table_runs))
        recorded = dict(dated.drop_nulls().group_by("source").min().iter_rows())
    arrivals = []
    for opened, digest in zip(group, digests, strict=True):
        if opened.refusal or opened.format is None:
            found = findings.of_notices(table_of([(None, None, opened.refusal)] if opened.refusal else []))
            arrivals.append(Arrival(opened.name, "skipped" if "note" in found["severity"] else "unusable", None, found))
        elif digest in known:
            known[digest] = _dated_earliest(store, known[digest], opened)
            arrivals.append(Arrival(opened.name, "known", known[digest]))
        elif (found := refused.filter(source=first_id + new[digest])).height:
            arrivals.append(Arrival(opened.name, "unusable", None, found.tail(1)))
        else:
            number, text = first_id + new[digest], opened.text
            day, origin = date_of(date, recorded.get(number), text.head(), opened.name, opened.modified)
            size = (len(opened.raw), text.utf8.count(b"\n"))
            known[digest] = StoredFile(number, opened.name, opened.format.name, digest, *size, str(day), origin, now())
            store.add_source(known[digest], opened.raw, sources)
            sources.append(known[digest])
            arrivals.append(Arrival(opened.name, "imported", known[digest]))
    if added := [arrival.stored.id for arrival in arrivals if arrival.outcome == "imported" and arrival.stored]:
        usable = replace(measured, findings=measured.findings.filter(pl.col("source").is_in(added)))
        cache.keep_part(store, added, usable, options)
    return arrivals


def _dated_earliest(store: Store, source: StoredFile, again: Opened) -> StoredFile:
    """Return the file with the earlier of its two dates, if the same bytes come again with another date.

    The option --date is not used here. It is meant for the new files, and the inbox has the old files too.
    """
    day, origin = date_of(None, None, "", again.name, again.modified)
    is_more_certain = source.date_from in ("option", "file") or (origin == "time stamp" and source.date_from != origin)
    if str(day) < source.date and not is_more_certain:
        source = replace(source, date=str(day), date_from=origin)
        store.redate(source)
    return source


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
