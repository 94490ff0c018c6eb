"""An XLSX workbook as tab-parted text, row for row, so that it is read like any other table."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from drivers import limits
from drivers.limits import Refusal

ZIP_MARK = b"PK\x03\x04"
REPORT_MARK = "Fieldbook report"
_PADDED_COLUMNS = 100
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
            return list(_texts(sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"))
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


def _texts(sheets: Iterator[Any]) -> Iterator[tuple[str, str]]:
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
            rows.append([_as_text(cell) for cell in cells])
        stream, width = io.StringIO(), min(max(map(len, rows), default=0), _PADDED_COLUMNS)
        # A workbook leaves off the empty cells at a row's end.
        csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(
            row and row + [""] * (width - len(row)) for row in rows
        )
        yield sheet.title, stream.getvalue()


def _as_text(cell: Any) -> str:
    """A number is written as its cell shows it where that loses nothing, so that the names 0012 and 1.10 survive."""
    value = cell.value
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
