"""The filled cells of an ODS workbook, as LibreOffice writes it."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from drivers import limits
from drivers.limits import Refusal
from drivers.sheets.cells import REPORT, REPORT_MARK, FilledRow, FilledSheet, as_text, formula_without_value

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_TIME = re.compile(r"PT(\d+)H(\d+)M(\d+)[.\d]*S")
_Events = Iterator[tuple[str, Element]]


def sheets(archive: zipfile.ZipFile) -> Iterator[FilledSheet]:
    """Yield the sheets. A formula gives the value that was stored with it."""

    def part(name: str) -> bytes:
        return archive.read(name) if name in archive.namelist() else b""

    if b"encryption-data" in part("META-INF/manifest.xml"):
        raise Refusal("The workbook is locked. Save it without a password.")
    if f"creator>{REPORT_MARK}<".encode() in part("meta.xml"):
        yield REPORT
        return
    hidden_styles = set()
    with archive.open("content.xml") as stream:
        events = iterparse(stream, ("start", "end"))
        for event, element in events:
            if event == "end" and element.tag == f"{_STYLE}style":
                if any(each.get(f"{_TABLE}display") == "false" for each in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
            elif event == "start" and element.tag == f"{_TABLE}table":
                is_hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                yield FilledSheet(element.get(f"{_TABLE}name", ""), is_hidden, _rows(events, element))


def _rows(events: _Events, table: Element) -> Iterator[FilledRow]:
    """Yield the rows up to the end of the table. One element can stand for a million equal rows or cells."""
    row = column = 1
    cells: dict[int, str] = {}
    for event, element in events:
        if event == "start":
            continue
        if element is table:
            return
        if element.tag in _CELLS:
            count = max(int(element.get(f"{_TABLE}number-columns-repeated", 1)), 1)
            if text := _text(element, row, column):
                if column + count > limits.LONGEST_ROW_BYTES:
                    raise ValueError(f"row {row} has too many cells")
                cells.update(dict.fromkeys(range(column, column + count), text))
            column += count
            element.clear()
        elif element.tag == f"{_TABLE}table-row":
            count = max(int(element.get(f"{_TABLE}number-rows-repeated", 1)), 1)
            if cells:
                yield from ((number, cells) for number in range(row, row + count))
            row, column, cells = row + count, 1, {}
            element.clear()


def _text(cell: Element, row: int, column: int) -> str:
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = " ".join(map(_words, paragraphs))
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage", "currency") and not shown.startswith(("#", "Err:")):
        value, digits = float(cell.get(f"{_OFFICE}value", "")), shown.replace(",", ".")
        # A number looks as in the sheet if that loses no digit, so 0012 and 1.10 stay names.
        return digits if _PLAIN_NUMBER.fullmatch(shown) and float(digits) == value else as_text(value)
    if kind == "date":
        return cell.get(f"{_OFFICE}date-value", shown)[:10]
    if kind == "time" and (time := _TIME.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        return ":".join(part.zfill(2) for part in time.groups())
    if kind == "boolean":
        return str(cell.get(f"{_OFFICE}boolean-value") == "true")
    if kind is None and not paragraphs and cell.get(f"{_TABLE}formula"):
        return formula_without_value(row, column)
    return as_text(shown or cell.get(f"{_OFFICE}string-value"))


def _words(element: Element) -> str:
    inner = ((" " if each.tag in _SPACES else _words(each)) + (each.tail or "") for each in element)
    return (element.text or "") + "".join(inner)
