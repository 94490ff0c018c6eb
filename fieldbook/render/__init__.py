"""Views as terminal text, a page, a workbook or JSON; and the exports."""
