"""Failed sections that the surveyor has accepted."""

from collections.abc import Sequence

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.reduce.overlay import edit_findings
from fieldbook.reduce.sections import IS_USED

_SAME_DH_M = 1e-6


def sections_meant(edit: Edit, sections: pl.DataFrame, runs: pl.DataFrame) -> pl.Series:
    """Return the sections that an `accept` edit names.

    Its two names are the ends of a section, or else two benchmarks with all the sections between them. A corrupt
    section is never accepted. If the edit gives a height difference, the work must still have that value.
    """
    acceptable = sections.filter(~pl.col("corrupt"), "tied")
    if (direct := acceptable.filter(_meant_by(edit))).height:
        return direct["section"]
    start, end = edit.names
    between = runs.filter(IS_USED, pl.col("stretch_from").is_in(edit.names), pl.col("stretch_to").is_in(edit.names))
    between = between.filter((pl.col("stretch_from") == pl.col("stretch_to")) == (start == end))
    stretch = pl.coalesce("stretch", -1 - pl.col("run").cast(pl.Int64))  # a run without a stretch is its own group
    sums = between.group_by(stretch).agg(pl.col("dh_m").sum(), onward=pl.col("stretch_from").first() == start)
    # The value that was accepted is the mean of the two directions.
    means = sums.group_by("onward").agg(dh_m=pl.when("onward").then("dh_m").otherwise(-pl.col("dh_m")).mean())
    values_m = sums["dh_m"] if start == end else means.select(pl.col("dh_m").mean()).to_series()
    if edit.dh_m is not None and not ((values_m - edit.dh_m).abs() <= _SAME_DH_M).any():
        return direct["section"]
    return acceptable.filter(pl.col("section").is_in(between["section"].implode()))["section"]


def accept(
    sections: pl.DataFrame, runs: pl.DataFrame, found: pl.DataFrame, misses: pl.DataFrame, edits: Sequence[Edit]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the sections and the findings after the `accept` edits.

    An accepted section becomes clean, and its errors become warnings. The error of a loop or a tie becomes a warning
    only when all the sections that it blames are accepted.
    """
    edits = [edit for edit in edits if edit.action == "accept"]
    if not edits:
        return sections, found
    failed = sections.filter(status="failed")["section"]
    matches = [failed.filter(failed.is_in(sections_meant(edit, sections, runs).implode())) for edit in edits]
    chosen = pl.concat(matches)
    accepted = pl.col("section").is_in(chosen.implode())
    sections = sections.with_columns(
        status=pl.when(accepted).then(pl.lit("clean")).otherwise("status"),
        reasons=pl.when(accepted).then(pl.concat_list("reasons", pl.lit("accepted"))).otherwise("reasons"),
    )
    open_misses = misses.filter(pl.col("blamed").list.set_difference(chosen.to_list()).list.len() > 0)["miss"]
    is_open = pl.col("miss").is_in(open_misses.implode()).fill_null(False)
    in_accepted_run = pl.col("run").is_in(runs.filter(accepted)["run"].implode())
    found = found.with_columns(is_accepted=findings.IS_ERROR & ~is_open & (accepted | in_accepted_run))
    found = found.with_columns(severity=pl.when("is_accepted").then(pl.lit("warning")).otherwise("severity"))
    return sections, findings.gather([found, edit_findings(edits, [len(match) > 0 for match in matches])])


def _meant_by(edit: Edit) -> pl.Expr:
    """Return whether a section has the two ends and the height difference of the edit, in either direction."""

    def one_way(start: str, end: str, sign: int) -> pl.Expr:
        unchanged = True if edit.dh_m is None else (pl.col("dh_m") - sign * edit.dh_m).abs() <= _SAME_DH_M
        return (pl.col("from") == start) & (pl.col("to") == end) & unchanged

    return one_way(edit.names[0], edit.names[1], 1) | one_way(edit.names[1], edit.names[0], -1)
