"""The report as one page of HTML that needs no other file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldbook.model.findings import worded
from fieldbook.model.printable import printable
from fieldbook.model.wording import counted
from fieldbook.views import plots, sentences, sheets
from fieldbook.views.fields import Output, Sheet
from fieldbook.views.level_book import findings_in_book, level_book, run_headings
from fieldbook.views.network_plot import network_plot
from fieldbook.views.report_content import ComparisonContent, ReportContent
from fieldbook.views.series_plot import series_plots

# With these limits, the page of a national project still opens at once. The workbook has everything.
_MOST_ROWS, _HEIGHTS_OF_A_LONG_LIST = 600, 200
_MOST_FINDINGS, _MOST_OF_A_KIND = 300, 25
_MOST_STATIONS = 1500
_MOST_FILES_QUOTED, _LONGEST_QUOTE = 100, 300


class PageTable:
    """A sheet as the page shows it. Of a long one it keeps `kept` rows, and takes the failed ones first."""

    def __init__(self, sheet: Sheet, show_all: bool = True, kept: int = _MOST_ROWS) -> None:
        sheet = sheet.for_output(Output.PAGE)
        self.fields, self.rows, self.note = sheet.fields, sheet.rows, sheet.note
        if not show_all and self.rows.height > _MOST_ROWS:
            if "status" in self.rows.columns:
                self.rows = self.rows.sort(
                    pl.col("status") != "failed", pl.col("status") == "clean", maintain_order=True
                )
            self.rows = self.rows.head(kept)
        self.left_out = sheet.rows.height - self.rows.height


def report_page(report: ReportContent, show_all: bool) -> bytes:
    """Return the page on one survey. With `show_all`, no row and no finding is left out."""
    checked = report.checked
    found = _findings_shown(report.found, show_all)
    in_book = findings_in_book(checked, found).select("finding", "run", "station")
    found = worded(found).with_row_index("finding").join(in_book, on="finding", how="left", maintain_order="left")
    runs = _runs_shown(report, found["run"], show_all)
    drawn = (plots.profile, plots.accumulated_rho, plots.station_differences, plots.sight_imbalance, network_plot)
    return _rendered(
        "report.html",
        report,
        rerun=PageTable(sheets.rerun(checked, report.names), show_all),
        sections=PageTable(sheets.sections(checked, report.units, mark_accepted=True), show_all),
        network_accuracy=sentences.network_accuracy(report.loops.accuracy),
        loops=PageTable(report.loops_sheet(most_points=30), show_all),
        heights=PageTable(report.heights, show_all, _HEIGHTS_OF_A_LONG_LIST),
        plots=[plot for draw in drawn if (plot := draw(report))],
        findings=_with_links_and_raw_rows(report, found, runs),
        findings_left_out=report.found.height - found.height,
        book=list(_book(report, runs)),
        runs_left_out=checked.reduction.runs["line"].count() - len(runs),
        files=PageTable(report.files, show_all),
    )


def comparison_page(report: ComparisonContent) -> bytes:
    """Return the page on the movements between epochs."""
    result = report.result
    found = worded(_findings_shown(result.found, show_all=False))
    return _rendered(
        "comparison.html",
        report,
        epochs=PageTable(sheets.epochs(result)),
        movements=PageTable(sheets.movements(result, report.units)),
        plots=series_plots(result, report.units),
        findings=found.with_columns(link=None, raw=None).to_dicts(),
        findings_left_out=result.found.height - found.height,
        files=PageTable(report.files, show_all=False),
    )


def _rendered(template: str, report: ReportContent | ComparisonContent, **context: Any) -> bytes:
    loader = PackageLoader("fieldbook.render", "page_templates")
    jinja = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    jinja.filters["printable"] = printable
    jinja.globals.update(report=report, sentences=sentences, counted=counted)
    return jinja.get_template(template).render(context).encode(errors="replace")


def _findings_shown(found: pl.DataFrame, show_all: bool) -> pl.DataFrame:
    is_early_of_its_kind = pl.int_range(pl.len()).over("code", "severity") < _MOST_OF_A_KIND
    return found if show_all else found.filter(is_early_of_its_kind).head(_MOST_FINDINGS)


def _runs_shown(report: ReportContent, with_findings: pl.Series, show_all: bool) -> pl.Series:
    """Return the runs that have a finding, then tonight's runs, and then the others, as far as there is room."""
    runs = report.checked.reduction.runs.drop_nulls("line")
    if show_all:
        return runs["run"]
    arrivals = report.night.arrivals if report.night else []
    arrived = {each.stored.id for each in arrivals if each.outcome == "imported" and each.stored}
    tonight = [n for n, file in enumerate(report.checked.inputs.files) if file.stored and file.stored.id in arrived]
    runs = runs.sort(~pl.col("run").is_in(with_findings.implode()), ~pl.col("source").is_in(tonight), "run")
    return runs.filter(pl.col("stations").cum_sum() - pl.col("stations") < _MOST_STATIONS)["run"].sort()


def _with_links_and_raw_rows(report: ReportContent, found: pl.DataFrame, runs: pl.Series) -> list[dict[str, Any]]:
    """Return the findings, each with a `link` into the level book and the `raw` text of its row."""
    inputs = report.checked.inputs
    quoted = set(found["file"].drop_nulls().unique(maintain_order=True).head(_MOST_FILES_QUOTED))
    sources = {file.name: n for n, file in enumerate(inputs.files) if file.format and file.name in quoted}
    rows_of = cache(inputs.rows)
    target = pl.coalesce(pl.format("station-{}", "station"), pl.format("run-{}", "run"))
    listed = found.with_columns(link=pl.when(pl.col("run").is_in(runs.implode())).then(target)).to_dicts()
    for finding in listed:
        file, row = finding["file"], finding["row"]
        texts = rows_of(sources[file])[row - 1 : row] if file in sources and row else []
        finding["raw"] = texts[0].replace("\t", "  ")[:_LONGEST_QUOTE] if texts else None
    return listed


def _book(report: ReportContent, runs: pl.Series) -> Iterator[tuple[dict[str, Any], PageTable]]:
    """Yield the heading and the table of each of these runs."""
    book = level_book(report.checked, report.units, report.found, runs)
    headings = run_headings(report.checked, report.names)
    for rows in book.rows.partition_by("run"):
        yield headings[rows["run"][0]], PageTable(replace(book, rows=rows))
