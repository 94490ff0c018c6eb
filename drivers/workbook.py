"""An XLSX workbook as text with tabs between the cells, so that it can be read like any other table."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from drivers import limits
from drivers.limits import Refusal

ZIP_MARK = b"PK\x03\x04"
REPORT_MARK = "Fieldbook report"
_MOST_PADDED_COLUMNS = 100
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f\b[^<>]{0,200}/>)(?:<v ?/>|<v></v>)?</c>")
_FORMAT_WITH_ZEROS = re.compile(r"(0+)(?:\.(0+))?")


def sheets_of(raw: bytes) -> list[tuple[str, str]]:
    """Return the name and the text of each visible sheet. A formula gives the value that was stored with it."""
    try:
        _check_archive(raw)
        from openpyxl import load_workbook

        with warnings.catch_warnings():
            # The warnings are about styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            workbook = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            # A Fieldbook report repeats the levelling, which must not be counted twice.
            if workbook.properties.creator == REPORT_MARK:
                return [("", REPORT_MARK)]
            sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
            return list(_texts(sheets, _formula_cells(raw)))
    except Refusal:
        raise
    # The libraries can raise almost any exception for a damaged file.
    except Exception as error:
        raise Refusal(f"The workbook is damaged ({str(error)[:80] or type(error).__name__}). Save it again.") from error


def _check_archive(raw: bytes) -> None:
    parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise Refusal("This is an archive or a document, not an XLSX workbook. Unpack it, or save it as XLSX or CSV.")
    if sum(part.file_size for part in parts) > limits.LARGEST_WORKBOOK_BYTES:
        size_mb = limits.LARGEST_WORKBOOK_BYTES // 10**6
        raise Refusal(f"The unpacked workbook is larger than the limit of {size_mb} MB. Save it as CSV.")


def _formula_cells(raw: bytes) -> dict[str, set[tuple[int, int]]]:
    """Return the row and column of each formula by sheet, if any has no stored value. It would look like a blank."""
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if not any(
        _FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name
    ):
        return {}
    found: dict[str, set[Any]] = {}
    for sheet in load_workbook(io.BytesIO(raw), read_only=True, keep_links=False).worksheets:
        sheet.reset_dimensions()
        cells = islice(chain.from_iterable(row or [None] for row in sheet.iter_rows()), limits.MOST_WORKBOOK_CELLS)
        found[sheet.title] = {(cell.row, cell.column) for cell in cells if cell and cell.data_type == "f"}
    return found


def _texts(sheets: list[Any], formulas: dict[str, set[tuple[int, int]]]) -> Iterator[tuple[str, str]]:
    cells_left = limits.MOST_WORKBOOK_CELLS
    for sheet in sheets:
        # The size that a sheet states is often wrong.
        sheet.reset_dimensions()
        rows = []
        for cells in sheet.iter_rows():
            if (cells_left := cells_left - max(len(cells), 4)) < 0:
                limit = limits.MOST_WORKBOOK_CELLS
                raise Refusal(f"The workbook is larger than the limit of {limit:,} cells. Save it as CSV.")
            rows.append([_as_text(cell, formulas.get(sheet.title)) for cell in cells])
        stream, width = io.StringIO(), min(max(map(len, rows), default=0), _MOST_PADDED_COLUMNS)
        # A workbook leaves out the empty cells at the end of a row.
        padded_rows = (row + [""] * (width - len(row)) if row else [] for row in rows)
        csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(padded_rows)
        yield sheet.title, stream.getvalue()


def _as_text(cell: Any, formulas: set[tuple[int, int]] | None) -> str:
    """Return a cell as text. A number looks as in the sheet if that loses no digit, so 0012 and 1.10 stay names."""
    value = cell.value
    # A formula whose result is an empty text has the type "str".
    if formulas and value is None and cell.data_type != "str":
        is_formula = (getattr(cell, "row", 0), getattr(cell, "column", 0)) in formulas
        return f"the formula in {cell.coordinate}, with no stored value" if is_formula else ""
    if value is None or isinstance(value, str):
        return re.sub(r"[\r\n]+", " ", value or "")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if zeros := _FORMAT_WITH_ZEROS.fullmatch(cell.number_format or ""):
        shown = f"{value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        if float(shown) == value:
            return shown
    return f"{value:.15g}"
