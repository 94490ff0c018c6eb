"""Reading a known file again, because it was imported with the wrong foot, encoding or layout."""

from dataclasses import dataclass, replace

import polars as pl

from drivers.files import Found, open_file, read_texts
from drivers.notices import table_of
from drivers.options import ReadOptions
from drivers.schema import UNUSABLE_CODES, Batch
from fieldbook.model import findings
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.project import read_options
from fieldbook.project.cache import stored_text
from fieldbook.project.history import digest_of
from fieldbook.project.store import Store


@dataclass(frozen=True, eq=False)
class NewReading:
    """The sheets of a file as they are stored now, and what changed. There are no sheets if it cannot be read so."""

    sheets: list[StoredFile]
    found: pl.DataFrame


def read_again(store: Store, found: Found, sheets: list[StoredFile], given: ReadOptions) -> NewReading | None:
    """Store the given options for a known file, and any sheets that it lacks. Return None if nothing is to change."""
    first = sheets[0]
    options = read_options.over(given, first.options)
    old_texts = [stored_text(store, each, sheets) for each in sheets]
    lacks_sheets = any(
        notice.code == "unread-sheet" and not notice.case for text in old_texts for notice in text.notices
    )
    if options == first.options and not lacks_sheets:
        return None
    opened = open_file(found, options)
    if opened[0].refusal or digest_of(opened[0].raw) != first.sha256:
        refusal = opened[0].refusal
        return NewReading([], findings.of_notices(table_of([(None, None, refusal)]))) if refusal else None
    known = {text.sheet: each for text, each in zip(old_texts, sheets, strict=True)}
    next_id = max(each.id for each in store.sources()) + 1
    new_sheets, texts = [], []
    for number, each in enumerate(opened, next_id):
        stored = known.get(each.text.sheet) or replace(first, id=number, is_further_sheet=True)
        kind, rows = each.format.name if each.format else "", each.text.utf8.count(b"\n")
        new_sheets.append(replace(stored, sheet=each.text.sheet, format=kind, rows=rows, **vars(options)))
        texts.append(replace(each.text, source=stored.id))
    before, after = read_texts(old_texts, first.options), read_texts(texts, options)
    refused = after.notices.filter(pl.col("code").is_in(UNUSABLE_CODES))
    new_sheets = [each for each in new_sheets if each.id not in refused["source"]]
    if lost := {each.id for each in sheets} - {each.id for each in new_sheets}:
        causes = findings.of_notices(refused.filter(pl.col("source").is_in(list(lost))))
        return NewReading([], causes.tail(1) if causes.height else findings.one("unreadable-file.sheet-lost"))
    if options == first.options and len(new_sheets) == len(sheets):
        return None
    store.put_file(new_sheets, opened[0].raw)
    changed = [
        {"name": name, "old": getattr(first.options, name) or "none", "new": getattr(options, name)}
        for name in read_options.differing(options, first.options)
    ]
    remark = findings.one(
        "read-again",
        options=[each for each in changed if each["name"] != "layout"],
        has_new_layout=options.layout != first.layout,
        sheets=[each.sheet for each in new_sheets if each.id >= next_id],
        rows=len({row[:2] for row in _rows(before) ^ _rows(after)}),
        old_names=sorted(_names(before) - _names(after)),
        new_names=sorted(_names(after) - _names(before)),
    )
    return NewReading(new_sheets, remark)


def _rows(batch: Batch) -> set[tuple[object, ...]]:
    """Return all that was read. Each item begins with the file's number and the row."""
    return {*batch.records.iter_rows(), *batch.table_runs.iter_rows()}


def _names(batch: Batch) -> set[str]:
    return set(pl.concat([batch.records["point"], batch.table_runs["from"], batch.table_runs["to"]]).drop_nulls())
