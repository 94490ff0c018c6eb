"""What `trig` prints and writes."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.findings import counted
from fieldbook.render.documents import csv_of, objects
from fieldbook.render.terminal.console import Column, heading, number, table
from fieldbook.render.terminal.finding_list import tally_of
from fieldbook.render.terminal.loops import print_routes
from fieldbook.render.terminal.summary import print_usable_findings
from fieldbook.tools.trig.traverses import TrigResult


def trig_document(result: TrigResult) -> dict[str, Any]:
    tables = ("sights", "sections", "traverses", "heights", "findings")
    return {
        "spread": result.spread,
        "height_system": "levelled",
        **{name: objects(getattr(result, name)) for name in tables},
    }


def sections_csv(result: TrigResult) -> bytes:
    """The clean sections as measured, for `adjust`. The last column keeps staff corrections off them."""
    clean = result.sections.filter(status="clean")
    sources = pl.format("{}:{}", "file", "row")
    return csv_of(
        clean.select(
            "from", "to", "dh_m", "length_km", "sigma_mm", sources=sources, corrections=pl.lit("trigonometric")
        )
    )


def print_trig(console: Console, result: TrigResult) -> None:
    heading(console, f"Sections (mm but for dh; misclosures spread by {result.spread})")
    columns = [Column("from", False, True), Column("to", False, True)]
    columns += [Column(header) for header in ("ways", "m", "dh m", "error", "differ", "limit", "corr.")]
    rows = (
        (
            *(row["from"], row["to"], str(row["directions"])),
            number(row["length_km"] * 1000, 1),
            number(row["dh_m"], 3, True),
            number(row["sigma_mm"], 0),
            number(row["difference_mm"], 0, True),
            number(row["limit_mm"] if row["directions"] == 2 else None, 0),
            number(row["correction_mm"], 0, True),
            row["status"],
        )
        for row in result.sections.iter_rows(named=True)
    )
    table(console, [*columns, Column("status", False)], rows)
    print_routes(console, "Traverses", result.traverses, show_all=True)
    if result.heights.height:
        heading(console, "Heights, as levelled")
        heights = (
            (point, number(m, 3), "" if given is None else "given") for point, m, given in result.heights.iter_rows()
        )
        table(console, [Column("point", False, True), Column("height m"), Column("", False)], heights)
    print_usable_findings(console, None, result.findings, show_all=True)
    failed = result.sections.filter(status="failed").height
    heading(
        console,
        f"{counted(result.sections.height, 'section')}, {failed or 'none'} failed. {tally_of(result.findings)}.",
    )
