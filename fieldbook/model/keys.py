"""Finding the rows of a table by its key, such as `station`, `line`, `run` or `section`.

The result never depends on the order of the table's rows. Most tables have the keys 0, 1, 2 … in order, and are then
read directly, which is much faster than a join.
"""

import polars as pl


def rows_with(table: pl.DataFrame, **key: pl.Series) -> pl.DataFrame:
    """Return the table's row for each of the keys, in their order, as in ``rows_with(lines, line=runs["line"])``.

    Each key must be in the table, or be null. A null key gives a row of nulls.
    """
    ((name, wanted),) = key.items()
    if _counts_from_zero(table[name]):
        return table[wanted]
    return wanted.cast(table.schema[name]).to_frame(name).join(table, on=name, how="left", maintain_order="left")


def look_up(table: pl.DataFrame, column: str, **key: pl.Series) -> pl.Series:
    """Return one column's value for each of the keys, as in ``look_up(runs, "section", run=stations["run"])``."""
    ((name, wanted),) = key.items()
    if _counts_from_zero(table[name]):
        return table[column].gather(wanted)
    return rows_with(table.select(*{name, column}), **key)[column]


def _counts_from_zero(keys: pl.Series) -> bool:
    """Return whether each key is its own row number. No key stands twice, so the two ends and the order tell."""
    return (
        keys.dtype.is_integer() and keys.len() > 0 and keys[0] == 0 and keys[-1] == keys.len() - 1 and keys.is_sorted()
    )
