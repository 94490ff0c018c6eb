"""A return run that was booked under the names of the forward one."""

from dataclasses import replace
from typing import Any

import polars as pl

from fieldbook.checks.misclosure import MisclosureLimit
from fieldbook.model import findings
from fieldbook.model.edits import Edit, short_file_names
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_DOUBLE_RUN, IS_USED


def swapped_ends(
    work: Reduction, runs: pl.DataFrame, sections: pl.DataFrame, limit: MisclosureLimit
) -> tuple[pl.DataFrame, list[tuple[int, int, Edit]]]:
    """Return a finding and the edits for each section of two runs that disagree, but agree if one is turned round."""
    disagree = limit.exceeded_by(pl.col("scatter_mm"))
    opposite = sections.filter(disagree, ~limit.exceeded_by(2000 * pl.col("dh_m")), runs_used=2)
    if opposite.is_empty():
        return findings.gather([]), []
    later = runs.filter(IS_USED).join(opposite.select("section", is_double=IS_DOUBLE_RUN), on="section")
    later = later.sort("rank").unique("section", keep="last").sort("run")
    # An instrument's runs there and back cannot both have the same sign by a slip of the names.
    later = later.filter(~pl.col("is_double") | pl.col("line").is_null())
    files, mends, messages = short_file_names(work.files), [], []
    for run in later.iter_rows(named=True):
        edits = _turned(run, files[run["source"]])
        mends += [(run["source"], run["row"], edit) for edit in edits]
        cause = "the wrong sign" if run["is_double"] else "its ends swapped"
        messages.append(
            f"{run['from']} → {run['to']}: the two runs are equal and opposite, so one of them has {cause}. "
            f"If it is this one, the later, mend it: {'; '.join(map(str, edits))}"
        )
    places = later.select("source", "row", "section", words=pl.Series(messages, dtype=pl.String))
    return findings.for_each(places, "ends-swapped", "warning", pl.col("words")), mends


def _turned(run: dict[str, Any], file: str) -> list[Edit]:
    start, end, row = run["from"], run["to"], run["row"]
    if run["line"] is None:
        return [Edit("reverse", (), "booked the wrong way round", file, row)]
    ends_first = Edit("rename", (end, start), "the return run; its ends were swapped", file, row)
    return [ends_first, replace(ends_first, names=(start, end))]
