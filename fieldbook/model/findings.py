"""Findings: what is wrong or worth knowing, where, and which work it concerns."""

from collections.abc import Iterable
from typing import Literal

import polars as pl

from drivers.schema import NOTICES, UNUSABLE_CODES, conform, notices_of, schema_of

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")

# An error spoils the stations, the run or the section that it names.
FINDINGS = schema_of(
    {
        **NOTICES,
        "line": pl.UInt32,
        "first_station": pl.UInt32,
        "last_station": pl.UInt32,
        "run": pl.UInt32,
        "section": pl.UInt32,
    }
)
# As users see them: with the file's name for its number.
PLACED = schema_of(
    {"code": pl.String, "severity": pl.String, "file": pl.String, "row": pl.UInt32, "message": pl.String}
)

_NONE = FINDINGS.to_frame()
ENDS = pl.format("{} → {}", "from", "to")
IS_ERROR = pl.col("severity") == "error"


def for_each(frame: pl.DataFrame, code: str, severity: Severity | pl.Expr, message: str | pl.Expr) -> pl.DataFrame:
    """One finding for each row of the frame, placed by whichever of the findings' columns the frame has."""
    return _NONE if frame.is_empty() else _each(FINDINGS, frame, code, severity, message)


def placed_each(frame: pl.DataFrame, code: str, severity: Severity, message: str | pl.Expr) -> pl.DataFrame:
    """Likewise, for a frame that names its `file` itself, or none."""
    return PLACED.to_frame() if frame.is_empty() else _each(PLACED, frame, code, severity, message)


def placed(code: str, severity: Severity, message: str) -> pl.DataFrame:
    return conform(general(code, severity, message), PLACED)


def in_order(found: pl.DataFrame) -> pl.DataFrame:
    """Errors first, then warnings and notes."""
    return found.sort(pl.col("severity").cast(pl.Enum(SEVERITIES)), maintain_order=True)


def _each(
    schema: pl.Schema, frame: pl.DataFrame, code: str, severity: Severity | pl.Expr, message: str | pl.Expr
) -> pl.DataFrame:
    found = frame.with_columns(
        code=pl.lit(code),
        severity=pl.lit(severity) if isinstance(severity, str) else severity,
        message=pl.lit(message) if isinstance(message, str) else message,
    )
    return conform(found, schema)


def general(code: str, severity: Severity, message: str) -> pl.DataFrame:
    """A finding about the work as a whole."""
    return conform(notices_of([(None, None, code, severity, message)]), FINDINGS)


def gather(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([_NONE, *found]) if (found := [each for each in findings if each.height]) else _NONE


def exit_status_of(found: pl.DataFrame) -> int:
    errors = found.filter(IS_ERROR)["code"]
    if errors.is_in([*UNUSABLE_CODES, "nothing-to-check"]).any():
        return 3
    return 1 if len(errors) else 0


def counted(count: int, noun: str) -> str:
    """ "1 run", "2 runs"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def some_names(names: pl.Expr, between: str = ", ", most: int = 6) -> pl.Expr:
    """A list of names as text, cut short if it is long."""
    more = pl.when(names.list.len() > most).then(pl.format(" and {} more", names.list.len() - most))
    return names.list.head(most).list.join(between) + more.fill_null("")
