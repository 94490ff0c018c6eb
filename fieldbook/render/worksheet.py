"""One table as a worksheet, ready to read and to print."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from fieldbook.errors import UsageError
from fieldbook.views.sheets import Field, Sheet

# For a row and its number in the worksheet: the formulas of some of its fields, without the equals sign.
Formulas = Callable[[dict[str, Any], int], Mapping[str, str]]
FIRST_ROW = 2
_MOST_ROWS = 1_048_575
_LONGEST_FORMULA = 8000
_FILLS = dict.fromkeys(("failed", "error", "moved"), "#FBD5DA") | dict.fromkeys(
    ("incomplete", "accepted", "warning"), "#FDF0CC"
)
_A4 = 9
# Indented, so that it does not run into the figure on its left.
_TEXT: dict[str, Any] = {"align": "left", "indent": 1}
_WIDEST = 90


def letters_of(sheet: Sheet) -> dict[str, str]:
    return {field.key: xl_col_to_name(n) for n, field in enumerate(sheet.fields)}


def add_sheet(workbook: Any, sheet: Sheet, formulas: Formulas | None = None) -> None:
    """Text is always written as text, so that no name can become a formula or a link."""
    if sheet.rows.height > _MOST_ROWS:
        raise UsageError(
            f"The sheet {sheet.title} would have more rows than a workbook can hold. Report a part of the work."
        )
    worksheet = workbook.add_worksheet(sheet.title)

    if sheet.rows.is_empty():
        worksheet.write_string(0, 0, "None.")
        return

    @cache
    def style(field: Field, fill: str | None, is_sum: bool) -> Any:
        digits = "0" + f".{'0' * field.decimals}" if field.decimals else "0"
        shown = "@" if field.decimals is None else f"+{digits};-{digits};{digits}" if field.signed else digits
        marked = ({"bg_color": fill} if fill else {}) | (_TEXT if field.decimals is None else {})
        return workbook.add_format(
            {"num_format": shown, "text_wrap": field.is_long, "valign": "top", "bold": is_sum, "top": is_sum, **marked}
        )

    for n, field in enumerate(sheet.fields):
        is_text = field.decimals is None
        longest = (
            sheet.rows[field.key].str.len_chars().fill_null(0).to_numpy().max(initial=0)
            if is_text
            else (field.decimals or 0) + 5
        )
        worksheet.set_column(n, n, min(max(longest * 1.1, *map(len, field.header.split())) + 3.5, _WIDEST))
        look = {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "align": "right"}
        worksheet.write_string(0, n, field.header, workbook.add_format(look | (_TEXT if is_text else {})))
    worksheet.set_row(0, 32)
    for number, row in enumerate(sheet.rows.iter_rows(named=True), FIRST_ROW):
        own, fill = formulas(row, number) if formulas else {}, _FILLS.get(row.get("status") or "")
        for n, field in enumerate(sheet.fields):
            value, look = row[field.key], style(field, fill, row.get("part") == "sum")
            if value is None:
                if fill or row.get("part") == "sum":
                    worksheet.write_blank(number - 1, n, None, look)
            elif field.decimals is None:
                worksheet.write_string(number - 1, n, value, look)
            elif 0 < len(own.get(field.key, "")) < _LONGEST_FORMULA:
                worksheet.write_formula(number - 1, n, f"={own[field.key]}", look, round(value, 10))
            else:
                worksheet.write_number(number - 1, n, round(value, 10), look)
    worksheet.freeze_panes(1, 0)
    worksheet.repeat_rows(0)
    set_up_printing(worksheet, is_wide=len(sheet.fields) > 7 or any(field.is_long for field in sheet.fields))


def set_up_printing(worksheet: Any, is_wide: bool) -> None:
    worksheet.set_paper(_A4)
    worksheet.fit_to_pages(1, 0)
    worksheet.set_margins(0.5, 0.5, 0.6, 0.7)
    worksheet.set_footer("&L&F, &A&R&P / &N")
    if is_wide:
        worksheet.set_landscape()
