"""Findings for the terminal. They are grouped, so that many of one kind do not hide the one that matters."""

from functools import cache

import polars as pl
from rich.console import Console

from fieldbook.model.findings import IS_UNUSABLE, SEVERITIES, worded
from fieldbook.pipeline.result import CheckResult
from fieldbook.render.terminal.console import STYLES, heading, paragraph
from fieldbook.views.places import place, short_names

_SHOWN_OF_A_KIND = 4
_QUOTES_ITS_ROW = ("bad-record", "cut-off", "height-mismatch", "length-mismatch", "sight-mismatch")
_LONGEST_QUOTE = 220


def print_usable_findings(console: Console, result: CheckResult | None, found: pl.DataFrame, show_all: bool) -> None:
    """Print the findings under a heading, without those on inputs that could not be used."""
    if (found := found.filter(~IS_UNUSABLE)).height:
        heading(console, "Findings")
        print_findings(console, result, found, show_all)


def print_findings(console: Console, result: CheckResult | None, found: pl.DataFrame, show_all: bool = False) -> None:
    """Print the errors first, and of each severity the rarest code first. Only those printed are worded."""
    names = short_names([*(result.files["file"] if result else ()), *found["file"].unique()])

    @cache
    def rows_of(file: str) -> list[str]:
        source = result.files["file"].index_of(file) if result else None
        return [] if result is None or source is None else result.inputs.rows(source)

    groups = found.partition_by("severity", "code", maintain_order=True)
    for group in sorted(groups, key=lambda group: (SEVERITIES.index(group["severity"][0]), group.height)):
        code, severity = group["code"][0], group["severity"][0]
        # Findings on the whole job each say something different, so all of them are shown.
        is_cut = not show_all and group.height > _SHOWN_OF_A_KIND + 1 and group["file"].count() > 0
        shown, label = group.head(_SHOWN_OF_A_KIND) if is_cut else group, f"{severity} {code}"
        for file, row, where, message in worded(shown).select("file", "row", place(names), "message").iter_rows():
            paragraph(
                console, f"{where or ''}  {label}  {message}".lstrip(), hang=4, style=STYLES[severity], mark=label
            )
            if code in _QUOTES_ITS_ROW and row is not None and row <= len(rows_of(file)):
                quote = " ".join(rows_of(file)[row - 1].split())[:_LONGEST_QUOTE]
                paragraph(console, f"| {quote}", indent=4, hang=2, style="dim")
        if is_cut:
            rest = group.height - shown.height
            paragraph(console, f"... and {rest:,} more of {code}; --all lists them.", indent=4, style="dim")
