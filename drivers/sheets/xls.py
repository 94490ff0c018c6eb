"""The filled cells of an XLS workbook, as Excel wrote it until 2003."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import xlrd  # type: ignore[import-untyped]
from xlrd.compdoc import CompDoc  # type: ignore[import-untyped]

from drivers.limits import Refusal
from drivers.sheets.cells import REPORT, REPORT_MARK, FilledRow, FilledSheet, as_text

_EMPTY = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
_LOCKED = "The workbook is locked. Save it without a password."


def sheets(raw: bytes) -> Iterator[FilledSheet]:
    """Yield the sheets. A formula gives the value that was stored with it."""
    # The library would print its remarks on the standard output.
    remarks = io.StringIO()
    document = CompDoc(raw, logfile=remarks)
    _refuse_circles(document)
    if REPORT_MARK.encode() in (document.get_named_stream("\x05SummaryInformation") or b""):
        yield REPORT
        return
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    if not stream:
        is_locked = any(entry.name == "EncryptedPackage" for entry in document.dirlist)
        raise Refusal(_LOCKED if is_locked else "This Office file is not a workbook. Save its table as XLSX or CSV.")
    try:
        book = xlrd.open_workbook(
            file_contents=stream, logfile=remarks, formatting_info=True, on_demand=True, ragged_rows=True
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise Refusal(_LOCKED) from error
        raise
    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        yield FilledSheet(sheet.name, bool(sheet.visibility), _rows(sheet))
        book.unload_sheet(number)


def _refuse_circles(document: Any) -> None:
    """Raise ValueError if the sectors of a small stream lead in a circle. The library would follow it for ever."""
    for entry in document.dirlist:
        if entry.etype == 2 and entry.tot_size < document.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while 0 <= sector < len(document.SSAT):
                if sector in seen:
                    raise ValueError("its parts are mixed up")
                seen.add(sector)
                sector = document.SSAT[sector]


def _rows(sheet: Any) -> Iterator[FilledRow]:
    for row in range(sheet.nrows):
        kinds = sheet.row_types(row)
        if sum(map(kinds.count, _EMPTY)) < len(kinds):
            filled = (column for column, kind in enumerate(kinds) if kind not in _EMPTY)
            yield row + 1, {column + 1: _text(sheet.book, sheet.cell(row, column)) for column in filled}


def _text(book: Any, cell: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError, ValueError):
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return as_text(moment.time() if 0 <= cell.value < 1 else moment)
    shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key) if book.xf_list else None
    return as_text(cell.value, getattr(shown_as, "format_str", None) or "")
