"""The report as a workbook. Differences and sums are formulas on the readings, and their values are stored too."""

import io
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from drivers.workbook import REPORT_MARK
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.render.worksheet import FIRST_ROW, Formulas, add_sheet, letters_of, set_up_printing
from fieldbook.views import sentences, sheets
from fieldbook.views.fields import Field, Sheet
from fieldbook.views.level_book import SUMMED, level_book
from fieldbook.views.report_content import ComparisonContent, ReportContent

Row = dict[str, Any]


def report_workbook(report: ReportContent) -> bytes:
    """Return the workbook on one survey."""
    checked, units = report.checked, report.units
    stations, runs = _stations(report), sheets.runs(checked, units, report.names)
    sections = sheets.sections(checked, units, mark_accepted=True)
    to_mm = f"{1000 * units.metres:.15g}"
    summary = [("To re-run", action) for action in checked.rerun["action"]]
    summary += [("To check", step) for step in sentences.other_steps(checked)]
    if report.adjusted:
        summary.append(("Heights", report.fit))
        if report.adjusted.is_spoiled:
            summary.append(("", sentences.SPOILED))
    tables = [
        (stations, _station_formulas(stations, to_mm)),
        (runs, _run_formulas(runs, stations, to_mm)),
        (sections, _section_formulas(sections, runs, to_mm)),
        (report.loops_sheet(most_points=500), _loop_formulas(report, sections, runs, to_mm)),
        (report.heights, None),
        (sheets.findings(report.findings, report.names), None),
    ]
    return _written(report, summary, tables)


def comparison_workbook(report: ComparisonContent) -> bytes:
    """Return the workbook on the movements between epochs."""
    result = report.result
    tables = (
        sheets.movements(result, report.units),
        sheets.epochs(result),
        sheets.findings(result.findings, report.names),
    )
    return _written(report, [], [(sheet, None) for sheet in tables])


def _written(
    report: ReportContent | ComparisonContent,
    summary: list[tuple[str, str]],
    tables: Sequence[tuple[Sheet, Formulas | None]],
) -> bytes:
    summary = [("Verdict", report.verdict.headline), ("", report.verdict.tally), *summary, *report.used]
    stream = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as scratch,
        Workbook(stream, {"constant_memory": True, "tmpdir": scratch}) as book,
    ):
        book.set_properties({"author": REPORT_MARK})
        front = book.add_worksheet("Summary")
        bold, plain = (
            book.add_format({"bold": is_bold, "text_wrap": True, "valign": "top"}) for is_bold in (True, False)
        )
        front.set_column(0, 0, 20)
        front.set_column(1, 1, 100)
        front.write_string(0, 0, report.heading, book.add_format({"bold": True, "font_size": 14}))
        for number, (label, text) in enumerate(summary, 2):
            front.write_string(number, 0, label, bold)
            front.write_string(number, 1, text, plain)
        set_up_printing(front, is_wide=False)
        for sheet, formulas in [*tables, (report.files, None)]:
            add_sheet(book, sheet, formulas)
    return stream.getvalue()


def _stations(report: ReportContent) -> Sheet:
    """Return the level book. Each row also has the worksheet's rows of its start, its station and its backsight."""
    book = level_book(report.checked, report.units, report.found)
    here, part = pl.int_range(pl.len()) + FIRST_ROW, pl.col("part")
    row_before = pl.when(part != "sight").then(here).forward_fill().shift()
    rows = book.rows.drop_nulls("run").with_columns(
        file=pl.when(part == "start").then(pl.col("file").replace(report.names)),
        start_row=pl.when(part == "start").then(here).forward_fill(),
        station_row=pl.when(part == "station").then(here).forward_fill(),
        back_row=pl.when(part == "station").then(row_before).forward_fill(),
        sum_of_run=pl.when(part == "sum").then("run"),
    )
    return replace(book, rows=rows, fields=[*book.fields, Field("file", "File")])


def _cells(sheet: Sheet, key: str) -> Callable[[str, int], str]:
    """Return a function that names a cell for another sheet. It takes a field, and the row's value of `key`."""
    letters = letters_of(sheet)
    numbers = {value: number for number, value in enumerate(sheet.rows[key], FIRST_ROW)}
    return lambda field, value: f"{sheet.title}!{letters[field]}{numbers[value]}"


def _final_dh(runs: Sheet) -> str:
    """Return the field that has the runs' height differences, after the corrections if there are any."""
    return "dh_m" if "dh_m" in letters_of(runs) else "measured_m"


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
    at, sum_cell, in_book = letters_of(runs), _cells(stations, "sum_of_run"), letters_of(stations)
    runs_in_book = set(stations.rows["sum_of_run"])

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        own = {}
        if row["run"] in runs_in_book:
            sums = {"dh1_m": "dh1_m", "dh2_m": "dh2_m", "measured_m": "dh_m"}
            own = {key: sum_cell(summed, row["run"]) for key, summed in sums.items() if summed in in_book}
        elif row["dh2_m"] is not None:
            own["measured_m"] = f"({at['dh1_m']}{number}+{at['dh2_m']}{number})/2"
        if corrections := [f"{at[key]}{number}" for key in CORRECTIONS if key in at]:
            own["dh_m"] = f"{at['measured_m']}{number}+SUM({corrections[0]}:{corrections[-1]})/{to_mm}"
        return own

    return formulas


def _section_formulas(sections: Sheet, runs: Sheet, to_mm: str) -> Formulas:
    at, run_cell, final_dh = letters_of(sections), _cells(runs, "run"), _final_dh(runs)
    used = runs.rows.filter(use="used").group_by("section", "forward").agg("run")
    runs_of = {(section, is_forward): own for section, is_forward, own in used.iter_rows()}

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        if row["dh_m"] is None:
            return {}

        def mean(key: str, is_forward: bool) -> str:
            cells = [run_cell(key, run) for run in runs_of[row["section"], is_forward]]
            return cells[0] if len(cells) == 1 else f"AVERAGE({','.join(cells)})"

        ways = {key: way for key, way in (("dh_forward_m", True), ("dh_backward_m", False)) if row[key] is not None}
        own = {key: mean(final_dh, way) for key, way in ways.items()}
        forward, backward = (f"{at.get(key)}{number}" for key in ("dh_forward_m", "dh_backward_m"))
        if len(ways) < 2:
            return own | {"dh_m": forward if "dh_forward_m" in ways else f"-{backward}"}
        own |= {"dh_m": f"({forward}-{backward})/2", "rho1_mm": f"({forward}+{backward})*{to_mm}"}
        if row["rho2_mm"] is not None:
            there, back = (f"({mean('dh1_m', way)}-{mean('dh2_m', way)})" for way in (True, False))
            own |= {"rho2_mm": f"({there}+{back})/2*{to_mm}", "rho3_mm": f"({there}-{back})/2*{to_mm}"}
        return own

    return formulas


def _loop_formulas(report: ReportContent, sections: Sheet, runs: Sheet, to_mm: str) -> Formulas:
    section_cell, run_cell, final_dh = _cells(sections, "section"), _cells(runs, "run"), _final_dh(runs)
    given = dict(report.loops.network.control.select("point", pl.col("height_m") / report.units.metres).iter_rows())

    def formulas(row: Row, number: int) -> Mapping[str, str]:
        # A loop is a plain sum only for levelled heights, and only if it has whole runs and no sights.
        has_part_of_a_run = abs(sum(filter(None, row["shares"])) - len(set(row["runs"]) - {None})) > 1e-9
        if report.request.system != "levelled" or row["has_sights"] or has_part_of_a_run:
            return {}
        signs = {
            section_cell("dh_m", section) if run is None else run_cell(final_dh, run): "-" if sign < 0 else "+"
            for section, run, sign in zip(row["members"], row["runs"], row["signs"], strict=True)
        }
        terms = "".join(sign + cell for cell, sign in signs.items())
        if row["kind"] == "tie":
            terms += f"{given[row['points'][0]]:+.15g}{-given[row['points'][-1]]:+.15g}"
        return {"misclosure_mm": f"({terms.removeprefix('+')})*{to_mm}"}

    return formulas
