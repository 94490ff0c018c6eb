"""The report as one page of HTML that needs nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldbook.checks.sinking import explain_plates, explain_ratio, explain_tripod
from fieldbook.model.findings import counted
from fieldbook.model.printable import printable
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.render.terminal.adjustment import fit_in_words
from fieldbook.render.terminal.console import number, short_names
from fieldbook.render.terminal.heights import uncertainty_in_words
from fieldbook.render.terminal.import_summary import arrivals_in_words
from fieldbook.render.terminal.loops import accuracy_in_words
from fieldbook.render.terminal.movements import comparison_in_words, verdict_in_words
from fieldbook.render.terminal.next_steps import other_steps
from fieldbook.render.terminal.summary import errors_in_words
from fieldbook.views import plots, sheets
from fieldbook.views.level_book import level_book, station_findings
from fieldbook.views.network_plot import network_plot
from fieldbook.views.report_content import ReportContent, Verdict, files_of, provenance
from fieldbook.views.series_plot import series_plots
from fieldbook.views.sheets import Sheet
from fieldbook.views.units import Units

# So that a national project's page still opens at once. The workbook has everything.
_MOST_ROWS, _HEIGHTS_OF_A_LONG_LIST = 600, 200
_MOST_FINDINGS, _MOST_OF_A_KIND = 300, 25
_MOST_STATIONS = 1500
_MOST_FILES_QUOTED = 100
_LONGEST_QUOTE = 300
_ONLY_IN_THE_WORKBOOK = ("dh1_m", "dh2_m")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    left_out: int = 0

    def lines(self) -> Iterator[tuple[dict[str, Any], list[str]]]:
        for row in self.sheet.rows.iter_rows(named=True):
            yield row, [_cell(row[field.key], field) for field in self.sheet.fields]


def report_page(report: ReportContent, show_all: bool) -> bytes:
    checked, sections = report.checked, sheets.sections(report)
    found = _findings_shown(report.findings, show_all).join(
        station_findings(report).select("finding", "run", "station"), on="finding", how="left", maintain_order="left"
    )
    runs = _runs_shown(report, found["run"], show_all)
    drawn = (plots.profile, plots.accumulated_rho, plots.station_differences, plots.sight_imbalance, network_plot)
    heights = sheets.heights(report)
    return _rendered(
        "report.html",
        heading=report.heading,
        verdict=report.verdict,
        night=report.night
        and f"{arrivals_in_words(report.night)} {counted(report.night.became_clean.height, 'section')} became clean.",
        rerun=_capped(sheets.rerun(report), show_all),
        sections=_capped(sections, show_all),
        accuracy=_on_accuracy(report),
        of_loops=accuracy_in_words(report.loops.accuracy)[: bool(report.loops.accuracy.loops)],
        loops=_capped(sheets.loops(report, 30), show_all),
        heights=heights and _capped(heights, show_all, _HEIGHTS_OF_A_LONG_LIST),
        fit=[*fit_in_words(report.adjusted), uncertainty_in_words(report.adjusted)] if report.adjusted else [],
        steps=other_steps(checked),
        is_spoiled=report.adjusted and report.adjusted.is_spoiled,
        plots=[plot for draw in drawn if (plot := draw(report))],
        findings=_with_raw_rows(report, found, runs),
        findings_left_out=report.findings.height - found.height,
        book=list(_book(report, runs)),
        runs_left_out=checked.reduction.runs["line"].count() - len(runs),
        used=report.used,
        files=_capped(sheets.files(report.files, report.units), show_all),
    )


def comparison_page(result: CompareResult, units: Units, title: str | None) -> bytes:
    inputs = [epoch.adjusted.checked.inputs for epoch in result.surveys]
    names = short_names(result.findings["file"].drop_nulls().to_list())
    found = _findings_shown(result.findings, False).with_columns(pl.col("file").replace(names), link=None, raw=None)
    status = "failed" if result.exit_status else "incomplete" if result.points["significant"].any() else "clean"
    return _rendered(
        "comparison.html",
        heading=title or "Movements between epochs",
        verdict=Verdict(status, verdict_in_words(result), " ".join(comparison_in_words(result))),
        epochs=Table(sheets.epochs(result, units)),
        movements=Table(sheets.movements(result, units)),
        plots=series_plots(result, units),
        findings=found.to_dicts(),
        findings_left_out=result.findings.height - found.height,
        used=provenance(inputs, units),
        files=_capped(sheets.files(files_of(inputs, []), units), False),
    )


def _on_accuracy(report: ReportContent) -> list[str]:
    """What is significant stands among the findings instead."""
    accuracy, sinking, lines = report.checked.accuracy, report.checked.sinking, report.loops.accuracy
    statements = [
        (errors_in_words(accuracy), accuracy.m1 is not None),
        ("".join(accuracy_in_words(lines)[-1:]), lines.systematic is not None),
        (explain_ratio(accuracy), accuracy.systematic is False),
        (explain_tripod(sinking.tripod), sinking.tripod.significant is False),
        (explain_plates(sinking.plates), sinking.plates.significant is False),
    ]
    return [text for text, is_told in statements if is_told]


def _rendered(template: str, **context: Any) -> bytes:
    environment = Environment(
        loader=PackageLoader("fieldbook.render", "page_templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    return environment.get_template(template).render(context).encode(errors="replace")


def _cell(value: Any, field: sheets.Field) -> str:
    if value is None:
        return ""
    return printable(value) if field.decimals is None else number(value, field.decimals, field.signed).replace("-", "−")


def _capped(sheet: Sheet, show_all: bool, kept: int = _MOST_ROWS) -> Table:
    """Of a long table, the rows that are not clean come first."""
    rows = sheet.rows
    if show_all or rows.height <= _MOST_ROWS:
        return Table(sheet)
    if "status" in rows.columns:
        rows = rows.sort(pl.col("status") != "failed", pl.col("status") == "clean", maintain_order=True)
    return Table(replace(sheet, rows=rows.head(kept)), rows.height - kept)


def _findings_shown(found: pl.DataFrame, show_all: bool) -> pl.DataFrame:
    found = found.with_row_index("finding")
    return (
        found
        if show_all
        else found.filter(pl.int_range(pl.len()).over("code", "severity") < _MOST_OF_A_KIND).head(_MOST_FINDINGS)
    )


def _runs_shown(report: ReportContent, with_findings: pl.Series, show_all: bool) -> pl.Series:
    """Those that a finding leads to, then tonight's, then the others, as far as there is room."""
    runs = report.checked.reduction.runs.drop_nulls("line")
    if show_all:
        return runs["run"]
    arrived = (
        {each.stored.id for each in report.night.arrivals if each.outcome == "imported" and each.stored}
        if report.night
        else set()
    )
    tonight = [n for n, file in enumerate(report.checked.inputs.files) if file.stored and file.stored.id in arrived]
    runs = runs.sort(~pl.col("run").is_in(with_findings.implode()), ~pl.col("source").is_in(tonight), "run")
    return runs.filter(pl.col("stations").cum_sum() - pl.col("stations") < _MOST_STATIONS)["run"].sort()


def _with_raw_rows(report: ReportContent, found: pl.DataFrame, runs: pl.Series) -> list[dict[str, Any]]:
    inputs = report.checked.inputs
    quoted = set(found["file"].drop_nulls().unique(maintain_order=True).head(_MOST_FILES_QUOTED))
    sources = {file.name: n for n, file in enumerate(inputs.files) if file.format and file.name in quoted}

    @cache
    def rows_of(file: str) -> list[str]:
        return inputs.rows(sources[file]) if file in sources else []

    link = pl.when(pl.col("run").is_in(runs.implode())).then(
        pl.coalesce(pl.format("station-{}", "station"), pl.format("run-{}", "run"))
    )
    told = found.with_columns(link=link).to_dicts()
    for each in told:
        texts = rows_of(each["file"])[each["row"] - 1 : each["row"]] if each["file"] and each["row"] else []
        each |= {
            "raw": texts[0].replace("\t", "  ")[:_LONGEST_QUOTE] if texts else None,
            "file": report.names.get(each["file"]),
        }
    return told


def _book(report: ReportContent, runs: pl.Series) -> Iterator[tuple[dict[str, Any], Table]]:
    checked = report.checked
    if runs.is_empty():
        return
    sheet = level_book(report, runs)
    for rows in sheet.rows.partition_by("run"):
        run = checked.runs.row(rows["run"][0], named=True)
        status = checked.sections["status"][run["section"]] if run["use"] == "used" else run["use"]
        corrected = report.units.shown(run["dh_m"], 5, True) if checked.corrections else None
        fields = tuple(
            field for field in sheet.fields if field.key not in _ONLY_IN_THE_WORKBOOK and rows[field.key].count()
        )
        about = {"run": rows["run"][0], "status": status, "file": report.names[run["file"]], "corrected": corrected}
        yield run | about, Table(Sheet(sheet.title, fields, rows))
