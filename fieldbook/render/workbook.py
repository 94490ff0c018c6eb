"""The report as a workbook. Differences and sums are formulas on the readings, with their values stored."""

import io
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from drivers.workbook import REPORT_MARK
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.reduce.corrections import CORRECTIONS, TOTAL_M
from fieldbook.render.terminal.adjustment import fit_in_words
from fieldbook.render.terminal.console import short_names
from fieldbook.render.terminal.heights import uncertainty_in_words
from fieldbook.render.terminal.movements import comparison_in_words, verdict_in_words
from fieldbook.render.terminal.next_steps import other_steps
from fieldbook.render.worksheet import FIRST_ROW, Formulas, add_sheet, letters_of, set_up_printing
from fieldbook.views import sheets
from fieldbook.views.level_book import SUMMED, level_book
from fieldbook.views.report_content import ReportContent, files_of, provenance
from fieldbook.views.sheets import CORRECTION_FIELDS, ENDS, Field, Sheet, sheet_of
from fieldbook.views.units import Units

Row = dict[str, Any]


def report_workbook(report: ReportContent) -> bytes:
    stations, runs = _stations(report), _runs(report)
    sections = sheets.sections(
        report, (Field("dh_forward_m", "Forward", 5, True), Field("dh_backward_m", "Backward", 5, True))
    )
    to_mm = f"{1000 * report.units.metres:.15g}"
    summary = [("Verdict", report.verdict.headline), ("", report.verdict.tally)]
    summary += [("To re-run", action) for action in report.checked.rerun["action"]]
    summary += [("To check", step) for step in other_steps(report.checked)]
    if report.adjusted:
        summary += [("Heights", " ".join([*fit_in_words(report.adjusted), uncertainty_in_words(report.adjusted)]))]
        summary += [("", "Do not use them until the errors are mended.")] * report.adjusted.is_spoiled
    heights = sheets.heights(report)
    tables: list[tuple[Sheet, Formulas | None]] = [
        (stations, _station_formulas(stations, to_mm)),
        (runs, _run_formulas(runs, stations, to_mm)),
        (sections, _section_formulas(sections, runs, to_mm)),
        (sheets.loops(report, 500), _loop_formulas(report, sections, runs, to_mm)),
        (heights or Sheet("Heights", (), pl.DataFrame()), None),
        (sheets.findings(report.findings.with_columns(pl.col("file").replace(report.names)), report.units), None),
        (sheets.files(report.files, report.units), None),
    ]
    return _written(report.heading, [*summary, *report.used], tables)


def comparison_workbook(result: CompareResult, units: Units, title: str | None) -> bytes:
    inputs = [epoch.adjusted.checked.inputs for epoch in result.surveys]
    found = result.findings.with_columns(
        pl.col("file").replace(short_names(result.findings["file"].drop_nulls().to_list()))
    )
    tables = (
        sheets.movements(result, units),
        sheets.epochs(result, units),
        sheets.findings(found, units),
        sheets.files(files_of(inputs, []), units),
    )
    summary = [
        ("Verdict", verdict_in_words(result)),
        ("", " ".join(comparison_in_words(result))),
        *provenance(inputs, units),
    ]
    return _written(title or "Movements between epochs", summary, [(sheet, None) for sheet in tables])


def _written(
    heading: str, summary: Sequence[tuple[str, str]], tables: Sequence[tuple[Sheet, Formulas | None]]
) -> bytes:
    stream = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as scratch,
        Workbook(stream, {"constant_memory": True, "tmpdir": scratch}) as workbook,
    ):
        workbook.set_properties({"author": REPORT_MARK})
        front = workbook.add_worksheet("Summary")
        name, text = (workbook.add_format({"bold": bold, "text_wrap": True, "valign": "top"}) for bold in (True, False))
        front.set_column(0, 0, 20)
        front.set_column(1, 1, 100)
        front.write_string(0, 0, heading, workbook.add_format({"bold": True, "font_size": 14}))
        for n, (label, words) in enumerate(summary, 2):
            front.write_string(n, 0, label, name)
            front.write_string(n, 1, words, text)
        set_up_printing(front, is_wide=False)
        for sheet, formulas in tables:
            add_sheet(workbook, sheet, formulas)
    return stream.getvalue()


def _stations(report: ReportContent) -> Sheet:
    """With the numbers of the worksheet's rows on which each run starts, and on which each height rests."""
    book = level_book(report)
    here, part = pl.int_range(pl.len()) + FIRST_ROW, pl.col("part")
    rows = book.rows.with_columns(
        pl.when(part == "start").then(pl.col("file").replace(report.names)).alias("file"),
        start_row=pl.when(part == "start").then(here).forward_fill(),
        station_row=pl.when(part == "station").then(here).forward_fill(),
        back_row=pl.when(part == "station")
        .then(pl.when(part != "sight").then(here).forward_fill().shift())
        .forward_fill(),
        here=here,
    )
    return replace(book, rows=rows, fields=(*book.fields, Field("file", "File")))


def _runs(report: ReportContent) -> Sheet:
    checked = report.checked
    runs = checked.runs.with_row_index("run").with_columns(
        pl.col("dh1_m", "dh2_m") - TOTAL_M,
        measured_m=pl.col("dh_m") - TOTAL_M,
        place=sheets.place(report),
        status=pl.when(pl.col("reasons").list.len() > 0).then(pl.lit("failed")),
    )
    is_double = runs["dh2_m"].count() > 0
    fields = (
        *ENDS,
        Field("length_km", "Length", 3),
        Field("stations", "Stations", 0),
        *[Field("dh1_m", "dh 1", 5, True), Field("dh2_m", "dh 2", 5, True)] * is_double,
        Field("measured_m", "Measured", 5, True),
        *CORRECTION_FIELDS,
        *[Field("dh_m", "Corrected", 5, True)] * bool(checked.corrections),
        Field("use", "Use"),
        Field("place", "Where"),
    )
    return sheet_of("Runs", runs, fields, report.units)


def _cells(sheet: Sheet) -> Callable[[str, int], str]:
    """For a field and a row's number, the cell as another sheet names it."""
    letters = letters_of(sheet)
    return lambda key, number: f"{sheet.title}!{letters[key]}{number}"


def _station_formulas(stations: Sheet, to_mm: str) -> Formulas:
    at = letters_of(stations)

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        cell = {key: f"{letter}{number}" for key, letter in at.items()}
        if row["part"] == "sum":
            return {key: f"SUM({at[key]}{row['start_row'] + 1}:{at[key]}{number - 1})" for key in SUMMED if key in at}
        if row["part"] == "start" or "dh_m" not in at:
            return {}
        back_height = f"{at.get('height_m')}{row['back_row']}"
        if row["part"] == "sight":
            backs = ",".join(f"{at[key]}{row['station_row']}" for key in ("back1_m", "back2_m") if key in at)
            return {"height_m": f"{back_height}+AVERAGE({backs})-{cell['sight_m']}"}
        first = f"{cell['back1_m']}-{cell['fore1_m']}"
        own = {"dh1_m": first, "dh_m": first, "height_m": f"{back_height}+{cell['dh_m']}"}
        if row["dh2_m"] is not None:
            own["dh2_m"] = f"{cell['back2_m']}-{cell['fore2_m']}"
            own["dh_m"] = f"({cell['dh1_m']}+{cell['dh2_m']})/2"
            own["difference_mm"] = f"({cell['dh1_m']}-{cell['dh2_m']})*{to_mm}"
        return own

    return formulas


def _run_formulas(runs: Sheet, stations: Sheet, to_mm: str) -> Formulas:
    at, of_stations, in_book = letters_of(runs), _cells(stations), letters_of(stations)
    sum_rows = dict(stations.rows.filter(part="sum").select("run", "here").iter_rows())

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        own = {}
        if row["run"] in sum_rows:
            sums = {"dh1_m": "dh1_m", "dh2_m": "dh2_m", "measured_m": "dh_m"}
            own = {key: of_stations(summed, sum_rows[row["run"]]) for key, summed in sums.items() if summed in in_book}
        elif row["dh2_m"] is not None:
            own["measured_m"] = f"({at['dh1_m']}{number}+{at['dh2_m']}{number})/2"
        if corrections := [f"{at[key]}{number}" for key in CORRECTIONS if key in at]:
            own["dh_m"] = f"{at['measured_m']}{number}+SUM({corrections[0]}:{corrections[-1]})/{to_mm}"
        return own

    return formulas


def _section_formulas(sections: Sheet, runs: Sheet, to_mm: str) -> Formulas:
    at, of_runs = letters_of(sections), _cells(runs)
    value = "dh_m" if "dh_m" in letters_of(runs) else "measured_m"
    used = runs.rows.filter(use="used").group_by("section", "forward").agg(pl.col("run") + FIRST_ROW)
    numbers = {(section, forward): own for section, forward, own in used.iter_rows()}

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        if row["dh_m"] is None:
            return {}

        def mean(key: str, forward: bool) -> str:
            cells = [of_runs(key, each) for each in numbers[row["section"], forward]]
            return cells[0] if len(cells) == 1 else f"AVERAGE({','.join(cells)})"

        ways = {key: way for key, way in (("dh_forward_m", True), ("dh_backward_m", False)) if row[key] is not None}
        own = {key: mean(value, way) for key, way in ways.items()}
        forward, backward = (f"{at.get(key)}{number}" for key in ("dh_forward_m", "dh_backward_m"))
        if len(ways) < 2:
            return own | {"dh_m": forward if "dh_forward_m" in ways else f"-{backward}"}
        own |= {"dh_m": f"({forward}-{backward})/2", "rho1_mm": f"({forward}+{backward})*{to_mm}"}
        if row["rho2_mm"] is not None:
            there, back = (f"({mean('dh1_m', way)}-{mean('dh2_m', way)})" for way in (True, False))
            own |= {"rho2_mm": f"({there}+{back})/2*{to_mm}", "rho3_mm": f"({there}-{back})/2*{to_mm}"}
        return own

    return formulas


def _loop_formulas(report: ReportContent, sections: Sheet, runs: Sheet, to_mm: str) -> Formulas | None:
    """In another height system a loop is no plain sum of the sections."""
    if report.request.system != "levelled":
        return None
    of_sections, of_runs = _cells(sections), _cells(runs)
    value = "dh_m" if "dh_m" in letters_of(runs) else "measured_m"
    given = dict(report.loops.network.control.select("point", pl.col("height_m") / report.units.metres).iter_rows())

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        # Nor is one that passes through a sight, or through only a part of a run.
        if row["has_sights"] or abs(sum(filter(None, row["shares"])) - len(set(row["runs"]) - {None})) > 1e-9:
            return {}
        cells = {
            of_sections("dh_m", section + FIRST_ROW) if run is None else of_runs(value, run + FIRST_ROW): sign
            for section, run, sign in zip(row["members"], row["runs"], row["signs"], strict=True)
        }
        terms = "".join("+-"[sign < 0] + cell for cell, sign in cells.items())
        if row["kind"] == "tie":
            terms += f"{given[row['points'][0]]:+.15g}{-given[row['points'][-1]]:+.15g}"
        return {"misclosure_mm": f"({terms.removeprefix('+')})*{to_mm}"}

    return formulas
