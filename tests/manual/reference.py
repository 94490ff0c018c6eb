"""Write the pages that come from declarations in the code: `python -m tests.manual.reference`."""

import inspect

import polars as pl

import fieldbook
from drivers.table import unit_of
from fieldbook.model import catalogue
from fieldbook.model.tables.findings import WORDED_FINDINGS
from tests.manual.pages import ROOT

# For each file of the catalogue: its heading, and what holds for all its findings.
TOPICS = {
    "files.toml": ("Files", ""),
    "integrity.toml": (
        "Integrity",
        "An error here fails its run. Export the job from the instrument again. If the fault stays, re-run.",
    ),
    "tolerances.toml": (
        "Tolerances",
        "Each is only a warning if [the spec](specs.md) lists its key as advisory, or if its run is no longer used.",
    ),
    "sections.toml": ("Sections and loops", ""),
    "networks.toml": ("Networks", ""),
    "corrections.toml": ("Corrections, heights and tests", ""),
    "movements.toml": ("Movements", ""),
}
FINDINGS_INTRODUCTION = """# Findings

A finding tells you what is wrong or worth knowing. It is printed as `file:row  severity code  message`. A message says
what was found, and what to do.

- An **error** makes the exit status 1. If a whole file cannot be used, the exit status is 3.
- A **warning** is something that you should look at.
- A **note** says what was done or left out.
"""
TABLES_INTRODUCTION = """# Tables

These are the tables of [the Python results and the JSON](python.md). In Python, each is a Polars frame. A value
that is not known is null. Later releases may add columns at the end, but they never rename or remove one.
"""
_TYPES = {pl.String: "text", pl.Boolean: "true or false", pl.Date: "date", pl.Time: "time", pl.Enum: "text"}


def findings_page():
    """Return the text of docs/findings.md."""
    assert set(catalogue.topics()) == set(TOPICS)
    parts = [FINDINGS_INTRODUCTION]
    for name, (heading, introduction) in TOPICS.items():
        rows = [_row_of_code(code) for code in catalogue.topics()[name]]
        parts += [f"## {heading}\n", *([f"{introduction}\n"] if introduction else [])]
        parts.append(_table(["code", "severity", "meaning"], rows))
    return "\n".join(parts)


def tables_page():
    """Return the text of docs/tables.md."""
    parts = [TABLES_INTRODUCTION, "## `findings`\n", "Every result has this table.\n", _columns(WORDED_FINDINGS)]
    for result in (fieldbook.CheckResult, fieldbook.LoopsResult, fieldbook.AdjustResult, fieldbook.CompareResult):
        parts.append(f"## {result.__name__}\n")
        for name, table in result.TABLES.items():
            about = inspect.getdoc(getattr(result, name)).removeprefix("Return ")
            parts += [f"### `{result.__name__}.{name}`\n", f"{about[0].upper()}{about[1:]}\n", _columns(table)]
    return "\n".join(parts)


PAGES = {"docs/findings.md": findings_page, "docs/tables.md": tables_page}


def _row_of_code(code):
    cases = [entry for key, entry in catalogue.entries().items() if key.partition(".")[0] == code]
    severities = [name for name in catalogue.SEVERITIES if any(case.severity == name for case in cases)]
    return f"`{code}`", " or ".join(severities), "<br>".join(dict.fromkeys(case.about for case in cases))


def _columns(table):
    rows = [
        (f"`{name}`", _type(table.schema[name]), unit_of(name), about) for name, (_, about) in table.columns.items()
    ]
    return _table(["column", "type", "unit", "meaning"], rows)


def _type(dtype):
    if dtype == pl.List:
        return f"list of {_type(dtype.inner)}"
    if dtype.is_numeric():
        return "whole number" if dtype.is_integer() else "number"
    return _TYPES[dtype.base_type()]


def _table(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


if __name__ == "__main__":
    for name, text_of in PAGES.items():
        (ROOT / name).write_text(text_of(), encoding="utf-8", newline="\n")
