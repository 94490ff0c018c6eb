"""A report, written in the form that its file's name asks for."""

from pathlib import PurePath

from fieldbook.errors import UsageError
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.safe_writing import write_whole
from fieldbook.views.report_content import ReportContent
from fieldbook.views.units import Units


def is_workbook(path: str) -> bool:
    ending = PurePath(path).suffix.lower()
    if ending not in (".html", ".htm", ".xlsx"):
        raise UsageError(f"A report's name must end in .html or .xlsx, and {path} does not.")
    return ending == ".xlsx"


def write_report(path: str, report: ReportContent, show_all: bool = False) -> None:
    """Each form loads its own libraries, which take a while."""
    if is_workbook(path):
        from fieldbook.render.workbook import report_workbook

        content = report_workbook(report)
    else:
        from fieldbook.render.page import report_page

        content = report_page(report, show_all)
    write_whole(path, content, [*report.checked.inputs.read_paths, *report.request.paths])


def write_comparison(path: str, result: CompareResult, units: Units, title: str | None) -> None:
    if is_workbook(path):
        from fieldbook.render.workbook import comparison_workbook

        content = comparison_workbook(result, units, title)
    else:
        from fieldbook.render.page import comparison_page

        content = comparison_page(result, units, title)
    write_whole(path, content, [name for epoch in result.surveys for name in epoch.adjusted.checked.inputs.read_paths])
