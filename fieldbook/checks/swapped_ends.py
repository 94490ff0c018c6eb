"""A return run that was booked under the names of the forward run."""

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
    """Return a finding and its edits for each section whose two runs disagree, but would agree if one were reversed.

    Each edit comes with the source and the row of its finding.
    """
    disagree = limit.exceeded_by(pl.col("scatter_mm"))
    opposite = sections.filter(disagree, ~limit.exceeded_by(2000 * pl.col("dh_m")), runs_used=2)
    if opposite.is_empty():
        return findings.NONE, []
    later = runs.filter(IS_USED).join(opposite.select("section", is_double=IS_DOUBLE_RUN), on="section")
    later = later.sort("rank").unique("section", keep="last").sort("run")
    # Only a typed run can have the wrong sign. In an instrument's double run, swapped names cannot cause this.
    later = later.filter(~pl.col("is_double") | pl.col("line").is_null())
    files, mends, texts = short_file_names(work.files), [], []
    for run in later.iter_rows(named=True):
        edits = _reversing_edits(run, files[run["source"]])
        mends += [(run["source"], run["row"], edit) for edit in edits]
        texts.append("; ".join(map(str, edits)))
    later = later.select("source", "row", "section", "from", "to", "is_double", edits=pl.Series(texts, dtype=pl.String))
    return findings.each("ends-swapped", later), mends


def _reversing_edits(run: dict[str, Any], file: str) -> list[Edit]:
    start, end, row = run["from"], run["to"], run["row"]
    if run["line"] is None:
        return [Edit("reverse", (), "booked the wrong way round", file, row)]
    rename_end = Edit("rename", (end, start), "the return run; its ends were swapped", file, row)
    return [rename_end, replace(rename_end, names=(start, end))]
