"""Adding an edit to a project's log, and undoing one."""

from dataclasses import replace

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.settings import Settings
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs
from fieldbook.project.loading import project_inputs
from fieldbook.project.newly_clean import forget_unclean
from fieldbook.project.store import Store

_NEW_EDIT = "new"  # the origin of an edit that is tried before it is stored
_WHY_NOT = {
    "rename": "the project has no such point there",
    "benchmark": "no line passes through that point",
    "turning-point": "no line passes through that point",
    "exclude": "the project has no such file, or no run, station or reading at that row",
    "reverse": "no table has a row there. To reverse an instrument's run, rename its two ends",
    "close": "no line is at that row, or it is closed already",
    "accept": "that section has not failed, or it contradicts its instrument and must be re-run",
}


def add_edit(store: Store, edit: Edit) -> tuple[CheckResult, CheckResult]:
    """Store the edit, and return the judged project before and after it. Raise UsageError if it has no effect."""
    before = _judged(store)
    if edit.action == "accept" and edit.dh_m is None:
        edit = _pinned(edit, before.sections)
    after = check_inputs(project_inputs(store, Settings(edits=[replace(edit, origin=_NEW_EDIT)])))
    if after.found.filter(findings.figure("origin") == _NEW_EDIT, code="edit-unused").height:
        raise UsageError(f"The edit would have no effect, and was not stored: {_WHY_NOT[edit.action]}.")
    # An edit of a row that a later version has taken over is stored for that version.
    placed = after.inputs.settings.edits[-1]
    edit, source = replace(edit, file=placed.file, row=placed.row), placed.source
    stored = None if source is None else after.inputs.files[source].stored
    store.add_edit(str(edit), stored.id if stored else None)
    forget_unclean(store, after)
    return before, after


def undo_edit(store: Store, number: int) -> tuple[CheckResult, CheckResult]:
    """Undo an edit, and return the judged project before and after. The edit stays in the log, marked as undone."""
    if number not in [each.number for each in store.edits() if each.undone_at is None]:
        raise UsageError(f"No edit {number} is active. 'fieldbook edit {store.path} list' shows them.")
    before = _judged(store)
    store.undo_edit(number)
    after = _judged(store)
    forget_unclean(store, after)
    return before, after


def changed_sections(before: CheckResult, after: CheckResult) -> pl.DataFrame:
    """Return the sections whose status differs, with `from`, `to`, `before` and `after`. Null means "not there"."""

    def keyed(result: CheckResult, name: str) -> pl.DataFrame:
        ends = {"low": pl.min_horizontal("from", "to"), "high": pl.max_horizontal("from", "to")}
        sections = result.sections.select("from", "to", pl.col("status").alias(name), **ends)
        return sections.with_columns(nth=pl.int_range(pl.len()).over("low", "high"))

    both = keyed(after, "after").join(
        keyed(before, "before"), on=["low", "high", "nth"], how="full", maintain_order="left_right"
    )
    return both.filter(pl.col("before").ne_missing(pl.col("after"))).select(
        pl.coalesce("from", "from_right"), pl.coalesce("to", "to_right"), "before", "after"
    )


def _judged(store: Store) -> CheckResult:
    return check_inputs(project_inputs(store, Settings(), update_cache=True))


def _pinned(edit: Edit, sections: pl.DataFrame) -> Edit:
    """Return an acceptance that holds only for today's height difference, and not for what later runs make of it."""
    start, end = edit.names
    for dh_m, first, second in sections.filter(status="failed").select("dh_m", "from", "to").drop_nulls().iter_rows():
        if {first, second} == {start, end}:
            return replace(edit, dh_m=dh_m if first == start else -dh_m)
    return edit
