"""Findings as data, and as people read them."""

import polars as pl

from drivers.table import Table

_FILE = (pl.String, "The name of its file, if it has one.")
_ROW = (pl.UInt32, "Its text row in that file, from 1.")
_CODE = (pl.String, "Its code in the catalogue.")
_SEVERITY = (pl.String, "`error`, `warning` or `note`.")
_FIGURES = (pl.String, "The numbers and names in its message, as a JSON object.")

# An error spoils the stations, the run or the section that it names.
FINDINGS = Table(
    {
        "source": (pl.UInt32, "The number of its file. The pipeline knows files by number, and a result by name."),
        "file": _FILE,
        "row": _ROW,
        "code": _CODE,
        "case": (pl.String, "The case of that code, if the code has several."),
        "severity": _SEVERITY,
        "figures": _FIGURES,
        "line": (pl.UInt32, "The line that it is about."),
        "first_station": (pl.UInt32, "The first station that it is about."),
        "last_station": (pl.UInt32, "The last station that it is about."),
        "run": (pl.UInt32, "The run that it is about."),
        "section": (pl.UInt32, "The section that it is about."),
        "miss": (pl.UInt32, "The loop or tie that it is about, as `miss` in the table of misses."),
        "in_book": (pl.Boolean, "Its file is a typed level book."),
        "is_accepted": (pl.Boolean, "It was an error until an edit accepted its section."),
    }
)

WORDED_FINDINGS = Table(
    {
        "code": _CODE,
        "severity": _SEVERITY,
        "file": _FILE,
        "row": _ROW,
        "message": (pl.String, "What was found, and what to do."),
        "id": (pl.String, "`code@file:row`, with `#2` and so on for more at one place. An edit does not change it."),
        "figures": _FIGURES,
    }
)
