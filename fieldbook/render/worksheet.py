"""One table as a worksheet, ready to read and to print."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from fieldbook.errors import UsageError
from fieldbook.views.fields import Field, Output, Sheet

# Takes a row and its number in the worksheet. Returns the formulas of some of its fields, without the equals sign.
Formulas = Callable[[dict[str, Any], int], Mapping[str, str]]
FIRST_ROW = 2
_MOST_ROWS, _LONGEST_FORMULA, _WIDEST_COLUMN = 1_048_575, 8000, 90
_RED, _YELLOW = "#FBD5DA", "#FDF0CC"
_FILLS = {"failed": _RED, "error": _RED, "moved": _RED, "incomplete": _YELLOW, "accepted": _YELLOW, "warning": _YELLOW}
_A4 = 9
# Text is indented, so that it does not touch the figure on its left.
_TEXT = {"align": "left", "indent": 1, "num_format": "@"}
_HEADER = {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "align": "right"}


def letters_of(sheet: Sheet) -> dict[str, str]:
    """Return the letter of each column that the worksheet has, by the key of its field."""
    return {field.key: xl_col_to_name(n) for n, field in enumerate(sheet.for_output(Output.WORKBOOK).fields)}


def add_sheet(workbook: Any, sheet: Sheet, formulas: Formulas | None = None) -> None:
    """Add the sheet to the workbook. Text is always written as text, so that no name becomes a formula or a link."""
    if sheet.rows.height > _MOST_ROWS:
        raise UsageError(f"The sheet {sheet.title} has too many rows for a workbook. Report a part of the work.")
    sheet, worksheet = sheet.for_output(Output.WORKBOOK), workbook.add_worksheet(sheet.title)
    if sheet.rows.is_empty():
        worksheet.write_string(0, 0, "None.")
        return

    @cache
    def style(column: int, fill: str | None, is_sum: bool) -> Any:
        look = _look_of(sheet.fields[column]) | {"valign": "top", "bold": is_sum, "top": is_sum}
        return workbook.add_format(look | {"bg_color": fill} if fill else look)

    for column, field in enumerate(sheet.fields):
        header = f"{field.title} ({field.unit})" if field.unit else field.title
        if field.decimals is None:
            longest, look = sheet.rows[field.key].str.len_chars().fill_null(0).to_numpy().max(), _HEADER | _TEXT
        else:
            longest, look = field.decimals + 5, _HEADER
        worksheet.set_column(column, column, min(max(longest * 1.1, *map(len, header.split())) + 3.5, _WIDEST_COLUMN))
        worksheet.write_string(0, column, header, workbook.add_format(look))
    worksheet.set_row(0, 32)
    for number, row in enumerate(sheet.rows.iter_rows(named=True), FIRST_ROW):
        own = formulas(row, number) if formulas else {}
        fill, is_sum = _FILLS.get(row.get("status") or ""), row.get("part") == "sum"
        for column, field in enumerate(sheet.fields):
            value, look = row[field.key], style(column, fill, is_sum)
            if value is None:
                if fill or is_sum:
                    worksheet.write_blank(number - 1, column, None, look)
            elif field.decimals is None:
                worksheet.write_string(number - 1, column, value, look)
            elif 0 < len(own.get(field.key, "")) < _LONGEST_FORMULA:
                worksheet.write_formula(number - 1, column, f"={own[field.key]}", look, round(value, 10))
            else:
                worksheet.write_number(number - 1, column, round(value, 10), look)
    worksheet.freeze_panes(1, 0)
    worksheet.repeat_rows(0)
    set_up_printing(worksheet, is_wide=len(sheet.fields) > 7 or any(field.is_long for field in sheet.fields))


def _look_of(field: Field) -> dict[str, Any]:
    if field.decimals is None:
        return _TEXT | {"text_wrap": field.is_long}
    digits = f"{0:.{field.decimals}f}"
    return {"num_format": f"+{digits};-{digits};{digits}" if field.signed else digits}


def set_up_printing(worksheet: Any, is_wide: bool) -> None:
    """Fit the worksheet to the width of A4 paper, and give it a footer."""
    worksheet.set_paper(_A4)
    worksheet.fit_to_pages(1, 0)
    worksheet.set_margins(0.5, 0.5, 0.6, 0.7)
    worksheet.set_footer("&L&F, &A&R&P / &N")
    if is_wide:
        worksheet.set_landscape()
