"""Tables that people type: height differences and level books, as CSV or XLSX."""
