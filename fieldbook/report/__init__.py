"""Reports to hand in: one page of HTML, or a workbook."""
