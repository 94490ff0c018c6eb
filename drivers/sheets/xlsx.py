"""The filled cells of an XLSX workbook."""

# ruff: noqa: SLF001

import io
from collections.abc import Iterator
from functools import cache
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell

# The public `iter_rows` fills every gap with empty cells. This parser, which it uses, gives only the stored ones.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from drivers.sheets.cells import REPORT, REPORT_MARK, FilledRow, FilledSheet, as_text, formula_without_value


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        # A formula whose result is an empty text has the type "str".
        if cell["value"] is None and cell["data_type"] != "str" and element.find(FORMULA_TAG) is not None:
            cell["value"] = formula_without_value(cell["row"], cell["column"])
        return cell


def sheets(raw: bytes) -> Iterator[FilledSheet]:
    """Yield the sheets. A formula gives the value that was stored with it."""
    workbook = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    if workbook.properties.creator == REPORT_MARK:
        yield REPORT
        return
    for sheet in workbook.worksheets:
        yield FilledSheet(sheet.title, sheet.sheet_state != "visible", _rows(sheet))


def _rows(sheet: Any) -> Iterator[FilledRow]:
    @cache
    def number_format(style: int) -> str:
        return ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or ""

    book = sheet.parent
    dates = {"epoch": book.epoch, "date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    with sheet._get_source() as source:
        parser = _Parser(source, sheet._shared_strings, data_only=True, **dates)
        for row, cells in parser.parse():
            # The parser would keep the height and the style of every row.
            parser.row_dimensions.clear()
            filled = (cell for cell in cells if cell["value"] not in (None, ""))
            yield row, {cell["column"]: as_text(cell["value"], number_format(cell["style_id"] or 0)) for cell in filled}
