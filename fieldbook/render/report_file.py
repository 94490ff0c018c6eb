"""Writing a report as a page or as a workbook. Each form has its own slow libraries, and only those are loaded."""

from pathlib import PurePath

from fieldbook.errors import UsageError
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.safe_writing import write_whole
from fieldbook.views.report_content import ComparisonContent, ReportContent
from fieldbook.views.units import Units


def is_workbook(path: str) -> bool:
    """Return whether the name asks for a workbook. Raise UsageError if it asks for no page either."""
    ending = PurePath(path).suffix.lower()
    if ending not in (".html", ".htm", ".xlsx"):
        raise UsageError(f"A report's name must end in .html or .xlsx, and {path} does not.")
    return ending == ".xlsx"


def write_report(path: str, report: ReportContent, show_all: bool = False) -> None:
    """Write the report on one survey. With `show_all`, a page leaves out no row."""
    if is_workbook(path):
        from fieldbook.render.workbook import report_workbook

        content = report_workbook(report)
    else:
        from fieldbook.render.page import report_page

        content = report_page(report, show_all)
    write_whole(path, content, [*report.checked.inputs.read_paths, *report.request.paths])


def write_comparison(path: str, result: CompareResult, units: Units, title: str | None) -> None:
    """Write the report on the movements between epochs."""
    if is_workbook(path):
        from fieldbook.render.workbook import comparison_workbook as render
    else:
        from fieldbook.render.page import comparison_page as render
    report = ComparisonContent(result, units, title)
    write_whole(path, render(report), [name for inputs in report.inputs for name in inputs.read_paths])
