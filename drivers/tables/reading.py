"""The steps that level books and tables of height differences share."""

from collections.abc import Callable, Collection, Iterable, Sequence

import polars as pl

from drivers.limits import Refusal
from drivers.notices import Notice, table_of
from drivers.schema import Batch, join_batches
from drivers.tables.cells import Cells
from drivers.text import Text


def read_each(texts: Sequence[Text], read: Callable[[Text], Batch]) -> Batch:
    """Return what `read` finds in all the tables. A table that cannot be read at all gives a notice."""
    batches = []
    for text in texts:
        try:
            batches.append(read(text))
        except Refusal as error:
            notice = Notice("unreadable-file", reason=str(error))
            batches.append(Batch(notices=table_of([(text.source, error.row, notice)])))
    return join_batches(batches)


def table_notices(source: int, cells: Cells, in_metres: Collection[str], sum_rows: Iterable[int]) -> pl.DataFrame:
    """Return the notices about rows of totals, unused columns, and the columns of `in_metres` that have no unit."""
    header = cells.header
    found = [(source, row, Notice("skipped-row.totals")) for row in (*cells.totals["row"], *sum_rows)]
    for name, column in header.unclear.items():
        if name in cells.rows.columns:
            notice = Notice(f"column-unused.{column.problem}", titles=column.titles, name=name, others=column.names[1:])
            found.append((source, header.row, notice))
    if titles := [header.titles[header.places[name]] for name in in_metres if header.unit_of(name) is None]:
        found.append((source, header.row, Notice("unit-assumed.table", titles=titles)))
    return table_of(found)
