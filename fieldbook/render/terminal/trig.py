"""What `trig` prints and writes."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.wording import counted
from fieldbook.render.documents import csv_of, tables_of
from fieldbook.render.terminal.console import heading, print_sheet
from fieldbook.render.terminal.finding_list import print_usable_findings
from fieldbook.tools.trig.traverses import TrigResult
from fieldbook.views import sentences, sheets
from fieldbook.views.fields import ENDS, POINT, STATUS, Field, Sheet


def trig_document(result: TrigResult) -> dict[str, Any]:
    """Return what `trig --json` prints."""
    tables = tables_of(result, "sights", "sections", "traverses", "heights", "findings")
    return {"spread": result.spread, "height_system": "levelled", **tables}


def sections_csv(result: TrigResult) -> bytes:
    """Return the clean sections as measured, for `adjust`. The last column keeps staff corrections off them."""
    clean = result.sections.filter(status="clean")
    added = {"sources": pl.format("{}:{}", "file", "row"), "corrections": pl.lit("trigonometric")}
    return csv_of(clean.select("from", "to", "dh_m", "length_km", "sigma_mm", **added))


def print_trig(console: Console, result: TrigResult) -> None:
    """Print the sections, the traverses, the heights and the findings."""
    rows = result.sections.with_columns(pl.when(directions=2).then("limit_mm"), length_m=pl.col("length_km") * 1000)
    fields = [
        *ENDS,
        Field("directions", "Ways", 0),
        Field("length_m", "Length", 1),
        Field("dh_m", "dh", 3, signed=True),
        Field("sigma_mm", "Error", 0),
        Field("difference_mm", "Differ", 0, signed=True),
        Field("limit_mm", "Limit", 0),
        Field("correction_mm", "Corr.", 0, signed=True),
        STATUS,
    ]
    print_sheet(console, Sheet(f"Sections (misclosures are spread by {result.spread})", fields, rows))
    print_sheet(console, sheets.routes("Traverses", result.traverses, has_spec=True, most_points=None))
    heights = result.heights.with_columns(remark=pl.when(pl.col("given_m").is_not_null()).then(pl.lit("given")))
    fields = [POINT, Field("height_m", "Height", 3), Field("remark", "Remark")]
    print_sheet(console, Sheet("Heights, as levelled", fields, heights))
    print_usable_findings(console, None, result.found, show_all=True)
    failed = rows.filter(status="failed").height or "none"
    heading(console, f"{counted(rows.height, 'section')}, {failed} failed. {sentences.tally(result.found)}.")
