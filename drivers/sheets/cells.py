"""What the readers of workbooks share: a sheet as its filled cells, and the text of one cell."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

REPORT_MARK = "Fieldbook report"
_FORMAT_WITH_ZEROS = re.compile(r"(0+)(?:\.(0+))?")
_LINE_BREAKS = re.compile(r"[\r\n]+")

# The number of a row, and the text of its filled cells by their columns. Rows and columns count from 1.
FilledRow = tuple[int, dict[int, str]]


class FilledSheet(NamedTuple):
    """A sheet whose rows are read when they are needed. They must be taken before the next sheet is."""

    name: str
    is_hidden: bool
    rows: Iterable[FilledRow]


# A Fieldbook report repeats the levelling, which must not be counted twice. This stands for all its sheets.
REPORT = FilledSheet("", False, [(1, {1: REPORT_MARK})])


def as_text(value: object, number_format: str = "") -> str:
    """Return a cell as text. A number looks as in the sheet if that loses no digit, so 0012 and 1.10 stay names."""
    if value is None or isinstance(value, str):
        return _LINE_BREAKS.sub(" ", value or "")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if zeros := _FORMAT_WITH_ZEROS.fullmatch(number_format):
        shown = f"{value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        if float(shown) == value:
            return shown
    return f"{value:.15g}"


def formula_without_value(row: int, column: int) -> str:
    """Return the text for a formula that was never computed. It must not look like an empty cell."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"the formula in {letters}{row}, with no stored value"
