"""The sheets of a workbook as text with tabs between the cells, so that they can be read like any other table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from drivers import limits
from drivers.limits import Refusal
from drivers.sheets.cells import REPORT_MARK as REPORT_MARK
from drivers.sheets.cells import FilledSheet

_ZIP_MARK = b"PK\x03\x04"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_MOST_PADDED_COLUMNS = 100


class Sheet(NamedTuple):
    """One sheet. Its text has one row for each row of the sheet, up to the last one that is filled."""

    name: str
    text: str
    is_hidden: bool


def is_workbook(raw: bytes) -> bool:
    """Return whether the bytes begin as an XLSX, ODS or XLS file does. Other archives and documents begin so too."""
    return raw.startswith((_ZIP_MARK, _OLD_OFFICE_MARK))


# The sheets of one workbook are often asked for one after the other.
@lru_cache(maxsize=1)
def sheets_of(raw: bytes) -> tuple[Sheet, ...]:
    """Return all sheets of an XLSX, ODS or XLS workbook. Raises Refusal if it is damaged, locked or too large."""
    try:
        with warnings.catch_warnings():
            # The warnings are about styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            return tuple(_as_texts(_filled_sheets(raw)))
    except (Refusal, ImportError):
        raise
    # The libraries can raise almost any exception for a damaged file.
    except Exception as error:
        raise Refusal(f"The workbook is damaged ({str(error)[:80] or type(error).__name__}). Save it again.") from error


def _filled_sheets(raw: bytes) -> Iterator[FilledSheet]:
    if raw.startswith(_OLD_OFFICE_MARK):
        from drivers.sheets import xls

        _refuse_size(len(raw))
        return xls.sheets(raw)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    names = archive.namelist()
    is_xlsx = any(name.startswith("xl/") for name in names)
    if not is_xlsx and not ("mimetype" in names and b"opendocument.spreadsheet" in archive.open("mimetype").read(99)):
        raise Refusal("This is an archive or a document, not a workbook. Unpack it, or save it as XLSX or CSV.")
    _refuse_size(sum(part.file_size for part in archive.infolist()))
    if is_xlsx:
        from drivers.sheets import xlsx

        return xlsx.sheets(raw)
    from drivers.sheets import ods

    return ods.sheets(archive)


def _refuse_size(size_bytes: int) -> None:
    if size_bytes > limits.LARGEST_WORKBOOK_BYTES:
        size_mb = limits.LARGEST_WORKBOOK_BYTES // 10**6
        raise Refusal(f"The unpacked workbook is larger than the limit of {size_mb} MB. Save it as CSV.")


def _as_texts(sheets: Iterable[FilledSheet]) -> Iterator[Sheet]:
    """Yield the sheets as text. A row counts up to its last filled cell, and an empty row counts as one cell."""
    cell_count = letter_count = 0
    for sheet in sheets:
        rows: dict[int, list[str]] = {}
        last_row = 0
        for row, cells in sheet.rows:
            if not (width := max((column for column, text in cells.items() if text), default=0)):
                continue
            if row < 1 or row in rows:
                raise ValueError(f"row {row} is out of place")
            cell_count += max(row - last_row - 1, 0) + max(width, 4)
            if cell_count > limits.MOST_WORKBOOK_CELLS:
                limit = limits.MOST_WORKBOOK_CELLS
                raise Refusal(f"The workbook is larger than the limit of {limit:,} cells. Save it as CSV.")
            # A workbook stores a text once, however many cells show it.
            _refuse_size(letter_count := letter_count + sum(map(len, cells.values())))
            rows[row], last_row = [cells.get(column, "") for column in range(1, width + 1)], max(row, last_row)
        yield Sheet(sheet.name, _joined(rows), sheet.is_hidden)


def _joined(rows: dict[int, list[str]]) -> str:
    # A workbook leaves out the empty cells at the end of a row. A stray value far to the right widens no other row.
    width = max((len(cells) for cells in rows.values() if len(cells) <= _MOST_PADDED_COLUMNS), default=0)
    stream, last_row = io.StringIO(), 0
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    for row in sorted(rows):
        stream.write("\n" * (row - last_row - 1))
        writer.writerow(rows[row] + [""] * (width - len(rows[row])))
        last_row = row
    return stream.getvalue()
