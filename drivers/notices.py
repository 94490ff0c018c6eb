"""Notices: what a driver has to say about a file or a row.

A notice has no words. It has the key of an entry in the catalogue of findings, and the figures for that entry.
"""

import json
from collections.abc import Iterable
from typing import Any

import polars as pl

from drivers.schema import NOTICES

NONE = NOTICES.empty()


class Notice:
    """One notice. `key` is a code, or a code and its case, such as ``"unreadable-file.empty"``."""

    def __init__(self, key: str, **figures: Any) -> None:
        self.code, _, case = key.partition(".")
        self.case = case or None
        self.figures = json.dumps(figures)


def table_of(placed: Iterable[tuple[int | None, int | None, Notice]]) -> pl.DataFrame:
    """Return the table of notices that are each given with a source and a row."""
    rows = [(source, row, each.code, each.case, each.figures) for source, row, each in placed]
    return pl.DataFrame(rows, schema=NOTICES.schema, orient="row")


def each(key: str, frame: pl.DataFrame, **figures: Any) -> pl.DataFrame:
    """Return a notice for each row of the frame, at its `source` and `row`. A figure is an expression or a value."""
    return NONE if frame.is_empty() else NOTICES.select(frame.with_columns(**keyed_columns(key, figures)))


def keyed_columns(key: str, figures: dict[str, Any]) -> dict[str, pl.Expr]:
    """Return the expressions for the columns `code`, `case` and `figures`."""
    code, _, case = key.partition(".")
    fields = [(value if isinstance(value, pl.Expr) else pl.lit(value)).alias(name) for name, value in figures.items()]
    as_json = pl.struct(fields).struct.json_encode() if fields else pl.lit("{}")
    return {"code": pl.lit(code), "case": pl.lit(case or None, pl.String), "figures": as_json}
