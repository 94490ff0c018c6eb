"""Findings: what is wrong or worth knowing, where it is, and which work it concerns.

A finding is data: a key of the catalogue, a place, and figures. `worded` gives it its words, at output.
"""

import json
from collections.abc import Iterable
from dataclasses import astuple
from functools import cache, cached_property
from typing import Any

import polars as pl

from drivers.notices import keyed_columns
from drivers.schema import UNUSABLE_CODES
from fieldbook.model.catalogue import SEVERITIES as SEVERITIES
from fieldbook.model.catalogue import Severity as Severity
from fieldbook.model.catalogue import entry_of
from fieldbook.model.tables.findings import FINDINGS, WORDED_FINDINGS
from fieldbook.model.wording import OptionNames, figure_names, fill

NONE = FINDINGS.empty()
IS_ERROR = pl.col("severity") == "error"
IS_UNUSABLE = pl.col("code").is_in(UNUSABLE_CODES)
_KEY = pl.concat_str("code", "case", separator=".", ignore_nulls=True)
_ACCEPTED = "An edit accepts it."


def each(key: str, frame: pl.DataFrame, severity: Severity | pl.Expr | None = None, **figures: Any) -> pl.DataFrame:
    """Return a finding for each row of the frame.

    The columns of FINDINGS that the frame has, such as `source`, `row` and `run`, give the place. A figure of the
    entry is the frame's column of that name, unless it is given here as an expression or a value.
    `severity` replaces that of the catalogue.
    """
    if frame.is_empty():
        return NONE
    own = {name: pl.col(name) for name in sorted(_figure_names(key)) if name in frame.columns}
    severity = entry_of(key).severity if severity is None else severity
    columns = keyed_columns(key, own | figures)
    columns["severity"] = pl.lit(severity) if isinstance(severity, str) else severity
    return FINDINGS.select(frame.with_columns(**columns))


def one(key: str, at: dict[str, Any] | None = None, severity: Severity | None = None, **figures: Any) -> pl.DataFrame:
    """Return one finding. `at` gives its place by columns of FINDINGS; by default it is about the whole job."""
    code, _, case = key.partition(".")
    finding = {"code": code, "case": case or None, "severity": severity or entry_of(key).severity}
    return pl.DataFrame([(at or {}) | finding | {"figures": json.dumps(figures, default=_plain)}], schema=NONE.schema)


def of_notices(notices: pl.DataFrame) -> pl.DataFrame:
    """Return the notices of a driver as findings, with their severities from the catalogue."""
    if notices.is_empty():
        return NONE
    severities = {key: entry_of(key).severity for key in notices.select(_KEY.unique()).to_series()}
    return FINDINGS.select(notices.with_columns(severity=_KEY.replace_strict(severities)))


def figure(name: str) -> pl.Expr:
    """Return the expression for one figure of each finding, as text."""
    return pl.col("figures").str.json_path_match(f"$.{name}")


def gather(found: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Return several tables of findings as one."""
    tables = [table for table in found if table.height]
    return pl.concat(tables) if tables else NONE


def distinct(found: pl.DataFrame) -> pl.DataFrame:
    """Return the findings without those that repeat an earlier one."""
    return found.unique(["file", "row", "code", "case", "severity", "figures"], maintain_order=True)


def in_order(found: pl.DataFrame) -> pl.DataFrame:
    """Return the errors first, then the warnings, and then the notes."""
    return found.sort(pl.col("severity").cast(pl.Enum(SEVERITIES)), maintain_order=True)


def exit_status_of(found: pl.DataFrame) -> int:
    """Return 3 if an input could not be used, 1 if there is another error, and 0 if there is none."""
    errors = found.filter(IS_ERROR)["code"]
    if errors.is_in([*UNUSABLE_CODES, "nothing-to-check"]).any():
        return 3
    return 1 if len(errors) else 0


def message_of(finding: dict[str, Any], option: OptionNames = str, in_field: bool = False) -> str:
    """Return the message and the hint for one row of FINDINGS. `option` names an option, as in `wording.fill`."""
    entry = entry_of(".".join(filter(None, (finding["code"], finding["case"]))))
    message, hint = entry.message, entry.hint
    for applies, other_message, other_hint in (
        (finding["in_book"], entry.book_message, entry.book_hint),
        (in_field, entry.field_message, entry.field_hint),
    ):
        if applies:
            message, hint = other_message or message, hint if other_hint is None else other_hint
    figures = json.loads(finding["figures"])
    hint = _ACCEPTED if finding["is_accepted"] else hint
    parts = (fill(part, figures, entry.words, option) for part in (message, hint))
    return " ".join(filter(None, map(str.strip, parts)))


def worded(found: pl.DataFrame, option: OptionNames = str) -> pl.DataFrame:
    """Return the findings as people read them. `option` names an option, as in `wording.fill`."""
    messages = pl.Series("message", [message_of(row, option) for row in found.iter_rows(named=True)], pl.String)
    place = pl.concat_str("code", pl.concat_str("file", "row", separator=":", ignore_nulls=True), separator="@")
    place, nth = place.str.strip_suffix("@"), pl.int_range(1, pl.len() + 1).over("code", "file", "row")
    identifier = pl.when(nth == 1).then(place).otherwise(pl.format("{}#{}", place, nth))
    return WORDED_FINDINGS.select(found.with_columns(messages, id=identifier))


class WithFindings:
    """A result that has findings. `found` holds them as data, in the columns of FINDINGS."""

    found: Any  # a frame; a subclass gives it as a field or as a cached property

    @cached_property
    def findings(self) -> pl.DataFrame:
        """Return the findings with their messages: errors first, then warnings, and then notes."""
        return worded(self.found)

    @property
    def exit_status(self) -> int:
        """Return 0 if all is good, 1 if a check failed or a record is bad, and 3 if an input could not be used."""
        return exit_status_of(self.found)


@cache
def _figure_names(key: str) -> set[str]:
    entry = entry_of(key)
    templates = [text for text in astuple(entry)[3:] if isinstance(text, str)]
    return figure_names(" ".join([*templates, *entry.words.values()]))


def _plain(value: Any) -> Any:
    """Return a NumPy number, a series or another object as something that JSON can hold."""
    for conversion in ("to_list", "tolist"):
        if hasattr(value, conversion):
            return getattr(value, conversion)()
    return str(value)
