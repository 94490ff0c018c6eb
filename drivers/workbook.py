"""An XLSX workbook as tab-parted text, row for row, so that it is read like any other table."""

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
_PADDED_COLUMNS = 100
_NO_VALUE = re.compile(rb"(?:</f>|<f\b[^<>]{0,200}/>)(?:<v ?/>|<v></v>)?</c>")
_PADDED = re.compile(r"(0+)(?:\.(0+))?")


def sheets_of(raw: bytes) -> list[tuple[str, str]]:
    """The name and text of each visible sheet. A formula gives the value that was stored with it."""
    try:
        _vet(raw)
        from openpyxl import load_workbook

        with warnings.catch_warnings():
            # They are about styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            workbook = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            # Our own report repeats the work, and must not count beside it.
            if workbook.properties.creator == REPORT_MARK:
                return [("", REPORT_MARK)]
            sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
            return list(_texts(sheets, _uncalculated(raw)))
    except Refusal:
        raise
    # A damaged archive or part can raise nearly anything in the libraries.
    except Exception as error:
        raise Refusal(f"The workbook is damaged ({str(error)[:80] or type(error).__name__}). Save it again.") from error


def _vet(raw: bytes) -> None:
    parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise Refusal("This is an archive or a document, and no XLSX workbook. Unpack it, or save it as XLSX or CSV.")
    if sum(part.file_size for part in parts) > limits.LARGEST_WORKBOOK_BYTES:
        size_mb = limits.LARGEST_WORKBOOK_BYTES // 10**6
        raise Refusal(f"Unpacked, the workbook is larger than the limit of {size_mb} MB. Save it as CSV.")


def _uncalculated(raw: bytes) -> dict[str, set[tuple[int, int]]]:
    """The row and column of each formula, by sheet, if some have no stored value. They would pass for empty cells."""
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if not any(_NO_VALUE.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name):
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
                raise Refusal(
                    f"The workbook is larger than the limit of {limits.MOST_WORKBOOK_CELLS:,} cells. Save it as CSV."
                )
            rows.append([_as_text(cell, formulas.get(sheet.title)) for cell in cells])
        stream, width = io.StringIO(), min(max(map(len, rows), default=0), _PADDED_COLUMNS)
        # A workbook leaves off the empty cells at a row's end.
        csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(
            row and row + [""] * (width - len(row)) for row in rows
        )
        yield sheet.title, stream.getvalue()


def _as_text(cell: Any, formulas: set[tuple[int, int]] | None) -> str:
    """A number is written as its cell shows it where that loses nothing, so that the names 0012 and 1.10 survive."""
    value = cell.value
    # A formula that came to an empty text has the type "str".
    if formulas and value is None and cell.data_type != "str":
        is_formula = (getattr(cell, "row", 0), getattr(cell, "column", 0)) in formulas
        return f"the formula in {cell.coordinate}, with no stored value" if is_formula else ""
    if value is None or isinstance(value, str):
        return re.sub(r"[\r\n]+", " ", value or "")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if padded := _PADDED.fullmatch(cell.number_format or ""):
        shown = f"{value:0{len(padded[0])}.{len(padded[2] or '')}f}"
        if float(shown) == value:
            return shown
    return f"{value:.15g}"
