"""Reading a file by its layout."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from drivers.layout.description import layout_of
from drivers.layout.fitting import Misfit, fitted
from drivers.layout.leftovers import leftovers, title_row
from drivers.layout.listing import read_listing
from drivers.layout.rows import Sorted
from drivers.layout.tables import read_table
from drivers.layout.values import date_of
from drivers.limits import Refusal
from drivers.notices import Notice, table_of
from drivers.options import ReadOptions
from drivers.registry import formats
from drivers.schema import Batch, join_batches
from drivers.tables import books
from drivers.text import Text

_HEAD_BYTES = 60_000
_TYPED_FORMATS = ("level book", "CSV table")
_OUR_TITLES = frozenset(("dh_m", "back_m", "back_middle_m", "z1_m"))


def fits(text: Text) -> bool:
    """Return whether the text is for its layout to read.

    Titles show that a layout is meant for a file. Numbers of columns do not, so then a format of an instrument or
    a program comes first, and so does a table with our own titles. A file that nearly fits, and has no other format,
    is taken so that it gets the cause.
    """
    found, head = _fitted_head(text), text.head()
    if isinstance(found, Misfit):
        # A listing can look like a level book. Read as one, it would lose its line starts and its peg tests.
        is_marked = any(layout_of(text.layout or "").finds(mark, head) for mark in ("line_start", "peg_test"))
        others = (each for each in formats() if not (is_marked and each.name in _TYPED_FORMATS))
        other = next((each.name for each in others if each.recognise(head)), None)
        return found.is_near and (other is None or (other == "level book" and not books.is_complete(head)))
    if found.header:
        return True
    titles = title_row(found)
    has_our_titles = titles is not None and not _OUR_TITLES.isdisjoint(titles.cells)
    return not any(each.recognise(head) for each in formats() if has_our_titles or each.name not in _TYPED_FORMATS)


def misfit_of(text: Text) -> Misfit | None:
    """Return why the text's layout does not fit it, or None if it does."""
    return found if isinstance(found := _fitted_head(text), Misfit) else None


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return all that these files contain. Each is read by its own layout."""
    batches = []
    for text in texts:
        try:
            batches.append(_read_file(text, options))
        except Refusal as error:
            notice = Notice("unreadable-file.layout", reason=str(error))
            batches.append(Batch(notices=table_of([(text.source, error.row, notice)])))
    return join_batches(batches)


def _fitted_head(text: Text) -> Sorted | Misfit:
    return fitted(text.head(_HEAD_BYTES).rpartition("\n")[0], layout_of(text.layout or ""))


def _read_file(text: Text, options: ReadOptions) -> Batch:
    layout = layout_of(text.layout or "")
    found = fitted(text.utf8.decode(errors="replace"), layout)
    if isinstance(found, Misfit):
        raise Refusal(found.reason, found.row)
    dates, notices = _dates(found)
    batch = (read_listing if layout.kind == "listing" else read_table)(text.source, found, dates, options)
    notices += leftovers(found)
    if options.foot is None and "ft" in map(layout.unit_of, layout.columns):
        notices.append((found.measurements[0].number, Notice("foot-assumed", foot="international")))
    return replace(batch, notices=pl.concat([table_of((text.source, *each) for each in notices), batch.notices]))


def _dates(found: Sorted) -> tuple[dict[int, str], list[tuple[int, Notice]]]:
    """Return the date of each row as YYYY-MM-DD, and a notice for each date that cannot be read.

    The date of a heading counts for the rows below it, until another heading has one.
    """
    dates: dict[int, str] = {}
    unclear: dict[str, int] = {}
    of_heading = None
    for row in found.rows:
        written = row.texts.get("date") or row.date
        day = date_of(written, found.layout.date_order) if written else of_heading
        of_heading = day if row.date else of_heading
        if day:
            dates[row.number] = day.isoformat()
        elif written and not row.damage:
            unclear.setdefault(written[:30], row.number)
    order = found.layout.date_order
    return dates, [(row, Notice("unclear-date.layout", date=text, order=order)) for text, row in unclear.items()]
