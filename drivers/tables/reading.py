"""What all tables of levelling share."""

from collections.abc import Callable, Collection, Sequence

import polars as pl

from drivers.limits import Refusal
from drivers.schema import Batch, join_batches, notices_of
from drivers.tables.cells import Cells
from drivers.text import Text


def each_table(texts: Sequence[Text], read: Callable[[Text], Batch]) -> Batch:
    """One that cannot be read at all becomes a notice."""
    batches = []
    for text in texts:
        try:
            batches.append(read(text))
        except Refusal as error:
            batches.append(
                Batch(notices=notices_of([(text.source, error.row, "unreadable-file", "error", str(error))]))
            )
    return join_batches(batches)


def table_notices(source: int, cells: Cells, in_metres: Collection[str], *sums: pl.DataFrame) -> list[pl.DataFrame]:
    """On the rows of totals, the columns that were not used, and those of `in_metres` that named no unit."""
    header = cells.header
    rows = [
        (row, "skipped-row", "note", "Skipped a row of totals.")
        for each in (cells.totals, *sums)
        for row in each["row"]
    ]
    rows += [
        (header.row, "column-unused", "warning", f"Not used: the column {why}.")
        for name, why in header.unclear.items()
        if name in cells.rows.columns
    ]
    if bare := [header.titles[header.places[name]] for name in in_metres if header.unit_of(name) is None]:
        rows.append(
            (header.row, "unit-assumed", "warning", f"No unit is given for {', '.join(bare)}, so metres were taken.")
        )
    return [notices_of((source, *row) for row in rows)]
