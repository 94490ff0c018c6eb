"""Failed sections that the surveyor has accepted."""

from collections.abc import Sequence

import polars as pl

from fieldbook import findings
from fieldbook.edits import Edit
from fieldbook.reduce.overlay import edit_findings

_SAME_DH_M = 1e-6
# These findings hold several sections, and name none.
_SHARED_CODES = ("loop-misclosure", "name-clash")


def accept(
    sections: pl.DataFrame, runs: pl.DataFrame, found: pl.DataFrame, edits: Sequence[Edit]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Accepted sections become clean, and their errors warnings. One that contradicts its instrument never does."""
    edits = [edit for edit in edits if edit.action == "accept"]
    if not edits:
        return sections, found
    matches = [
        sections.filter(_meant_by(edit), ~pl.col("corrupt"), "tied", status="failed")["section"] for edit in edits
    ]
    accepted = pl.col("section").is_in(pl.concat(matches).implode())
    sections = sections.with_columns(
        status=pl.when(accepted).then(pl.lit("clean")).otherwise("status"),
        reasons=pl.when(accepted).then(pl.concat_list("reasons", pl.lit("accepted"))).otherwise("reasons"),
    )
    still_held, answered = (set(sections.filter(which)["reasons"].explode()) for which in (~accepted, accepted))
    forgiven = (
        accepted
        | pl.col("run").is_in(runs.filter(accepted)["run"].implode())
        | pl.col("code").is_in([code for code in _SHARED_CODES if code in answered - still_held])
    )
    found = found.with_columns(
        severity=pl.when(findings.IS_ERROR & forgiven).then(pl.lit("warning")).otherwise("severity"),
        message=pl.when(findings.IS_ERROR & forgiven)
        .then(pl.col("message").str.replace(r" Re-run[^.]*\.$", "") + " An edit accepts it.")
        .otherwise("message"),
    )
    return sections, findings.gather([found, edit_findings(edits, [len(match) > 0 for match in matches])])


def _meant_by(edit: Edit) -> pl.Expr:
    def one_way(start: str, end: str, sign: int) -> pl.Expr:
        unchanged = True if edit.dh_m is None else (pl.col("dh_m") - sign * edit.dh_m).abs() <= _SAME_DH_M
        return (pl.col("from") == start) & (pl.col("to") == end) & unchanged

    return one_way(edit.names[0], edit.names[1], 1) | one_way(edit.names[1], edit.names[0], -1)
