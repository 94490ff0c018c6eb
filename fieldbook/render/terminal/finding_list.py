"""Findings for the terminal, grouped so that many alike do not drown the one that matters."""

from functools import cache

import polars as pl
from rich.console import Console

from fieldbook.model.findings import SEVERITIES, counted
from fieldbook.pipeline.result import CheckResult
from fieldbook.render.terminal.console import STATUSES, STYLES, paragraph, short_names

_SHOWN_OF_A_KIND = 4
_QUOTES_ITS_ROW = ("bad-record", "cut-off", "height-mismatch", "length-mismatch", "sight-mismatch")
_LONGEST_QUOTE = 220


def print_findings(console: Console, result: CheckResult | None, found: pl.DataFrame, show_all: bool = False) -> None:
    """The gravest first, and among those the rarest."""
    names = short_names([*(result.files["file"] if result else ()), *found["file"].drop_nulls().unique()])

    @cache
    def rows_of(file: str) -> list[str]:
        source = result.files["file"].index_of(file) if result else None
        return [] if result is None or source is None else result.inputs.rows(source)

    groups = found.partition_by("severity", "code", maintain_order=True)
    for group in sorted(groups, key=lambda group: (SEVERITIES.index(group["severity"][0]), group.height)):
        # Notes on what was not checked each say something else, so none is folded away.
        fold = not show_all and group.height > _SHOWN_OF_A_KIND + 1 and group["file"].count() > 0
        shown = group.head(_SHOWN_OF_A_KIND) if fold else group
        for code, severity, file, row, message in shown.select("code", "severity", "file", "row", "message").rows():
            place = ":".join(str(part) for part in (names.get(file), row) if part is not None)
            label = f"{severity} {code}"
            paragraph(console, f"{place}  {label}  {message}".lstrip(), hang=4, style=STYLES[severity], mark=label)
            if code in _QUOTES_ITS_ROW and row is not None and row <= len(rows_of(file)):
                paragraph(console, "| " + " ".join(rows_of(file)[row - 1].split())[:_LONGEST_QUOTE], 4, 2, "dim")
        if fold:
            rest = group.height - shown.height
            paragraph(console, f"... and {rest:,} more of {group['code'][0]}; --all lists them.", indent=4, style="dim")


def tally_of(found: pl.DataFrame) -> str:
    counts = [
        counted(count, name) for name in ("error", "warning") if (count := int((found["severity"] == name).sum()))
    ]
    return ", ".join(counts) or "No errors or warnings"


def statuses_in_words(judged: pl.DataFrame) -> str:
    """Such as "3 clean, 2 failed"."""
    return ", ".join(f"{count:,} {status}" for status in STATUSES if (count := (judged["status"] == status).sum()))
