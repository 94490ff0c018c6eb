"""Files and their rows, as people read them."""

from collections.abc import Iterable
from itertools import takewhile
from pathlib import PurePath

import polars as pl


def short_names(files: Iterable[str | None]) -> dict[str, str]:
    """Return each file's name without the folder that all of them share, by its full name."""
    parts = {file: PurePath(file).parts for file in dict.fromkeys(files) if file is not None}
    levels = zip(*(names[:-1] for names in parts.values()), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    return {file: str(PurePath(*names[shared:])) for file, names in parts.items()}


def place(names: dict[str, str]) -> pl.Expr:
    """Return the expression for a text such as "day.gsi:12". `names` comes from `short_names`."""
    text = pl.concat_str(pl.col("file").replace(names), "row", separator=":", ignore_nulls=True)
    return text.replace("", None).alias("place")
