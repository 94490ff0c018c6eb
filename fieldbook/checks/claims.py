"""A repeated name is a claim that two visits are one mark. Here the heights test it.

The lines become a network in which each claim is a leg of its own, from the visit to its mark. Where a loop fails and
other loops clear all of its levelling, only the claims are left to be at fault.
"""

from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import polars as pl

from drivers.columns import following
from fieldbook.checks.blame import Blame, blame_of
from fieldbook.checks.circuits import Circuits, circuits_of
from fieldbook.model import findings
from fieldbook.model.edits import Edit, short_file_names
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import LEGS
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.marking import Marked

IS_CLAIM = pl.col("mark").is_not_null() & ~pl.col("is_firm") & pl.col("strand").is_not_null()
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class _Dispute:
    visits: list[int]  # those of one mark that tie nothing any more
    worst: int
    other: int | None  # the visit that the worst one is compared with
    size_mm: float
    limit_mm: float


def settle_claims(marked: Marked, spec: Spec | None) -> Marked:
    """Return the work with the visits disputed that cannot be at their marks, each with a finding and an edit."""
    if not marked.visits.select(IS_CLAIM.any()).item():
        return marked
    control = marked.control if marked.settings.control_is_levelled else marked.control.clear()
    for _ in range(_MOST_ROUNDS):
        legs = legs_of_lines(marked, pl.lit(False))
        if not legs["visit"].count():
            break
        circuits = circuits_of(legs, control, spec)
        failed = circuits.table.filter(status="failed")["circuit"]
        claims = set(legs.drop_nulls("visit")["leg"])
        blames = blame_of(circuits, failed)
        if not any(leg in claims for blame in blames for leg in blame.members):
            break
        # The loops that the levelling closes without the claims may be too long to be among the shortest.
        doubtful = {leg for blame in blames for leg in blame.legs if leg in claims}
        for left_out in [claims, doubtful] if set() < doubtful < claims else [claims]:
            circuits = circuits.joined(circuits_of(legs.filter(~pl.col("leg").is_in(list(left_out))), control, spec))
        blames = blame_of(circuits, failed)
        faults = [(blame, at_fault) for blame in blames if (at_fault := _at_fault(blame, legs, marked.visits))]
        disputes = _disputes(marked.visits, faults, legs, circuits, control) if faults else []
        if not disputes:
            doubted = legs["visit"].gather([leg for blame in blames for leg in blame.legs]).drop_nulls()
            return replace(
                marked, visits=marked.visits.with_columns(is_doubted=pl.col("visit").is_in(doubted.implode()))
            )
        marked = _disputed(marked, disputes)
    return marked


def legs_of_lines(marked: Marked, also: pl.Expr) -> pl.DataFrame:
    """Return the levelling between the visits that tie, or of which `also` holds, and a leg for each claim.

    A claim's leg has its `visit`. A node is a mark, or a spot in a line; `spot_of` names that.
    """
    table_runs = marked.measured.table_runs.filter(~pl.col("excluded")).drop_nulls("dh_m")
    visits = marked.visits.filter(pl.col("strand").is_not_null(), ~pl.col("is_disputed"))
    known = pl.concat([marked.control["point"], table_runs["from"], table_runs["to"]])
    mark = pl.col("mark")
    ties = visits.filter(also | (mark.is_not_null() & (mark.is_duplicated() | mark.is_in(known.implode()))))
    ties = ties.with_columns(node=spot_of(), spot_m=pl.col("level_m") + pl.col("reading_m").fill_null(0))
    spots = ties.filter(pl.col("is_firm") | pl.col("node").is_first_distinct()).sort("strand", "visit")

    def step(name: str) -> pl.Expr:
        return following(pl.col(name), "strand") - pl.col(name)

    levelling = spots.with_columns(
        pl.col("node").alias("from"),
        to=following(pl.col("node"), "strand"),
        dh_m=step("spot_m"),
        length_km=step("along_km"),
        stations=step("position"),
        at_revisit=False,
    ).drop_nulls("to")
    has_lengths = pl.col("along_km").is_not_null()
    claims = ties.filter(IS_CLAIM).with_columns(
        pl.col("node").alias("from"),
        to="mark",
        dh_m=-pl.col("reading_m").fill_null(0),
        length_km=pl.when(has_lengths).then(pl.col("distance_m").fill_null(0) / 1000),
        stations=IS_SIGHTED * 0.5,
        at_revisit=True,
    )
    parts = [
        LEGS.select(levelling.with_columns(kind=pl.lit("part"))),
        LEGS.select(table_runs.with_columns(kind=pl.lit("section"), at_revisit=False)),
        LEGS.select(claims.with_columns(kind=pl.when(IS_SIGHTED).then(pl.lit("sight")))).hstack([claims["visit"]]),
    ]
    legs = pl.concat(parts, how="diagonal").drop("leg").with_row_index("leg")
    return legs.with_columns(finished=False, allowance_mm=0.0)


def spot_of() -> pl.Expr:
    """The node of a visit in `legs_of_lines`. For a sight it is the line of sight."""
    in_line = pl.format("\0{} {} {}", "line", "position", pl.col("setup").fill_null(0))
    return pl.when("is_firm").then("mark").otherwise(in_line)


def _at_fault(blame: Blame, legs: pl.DataFrame, visits: pl.DataFrame) -> list[int]:
    """Return the visits that are to blame, if nothing else can be.

    A tie that rests on a foresight is left to fail, since its control point may be the wrong one. A sight gives way.
    """
    if not blame.legs and not blame.control:
        # Names that are all off by one amount clear each other. So every claim of these lines is compared.
        strands = visits["strand"].gather(legs[blame.members]["visit"].drop_nulls())
        claims = legs["visit"].drop_nulls()
        return claims.filter(visits["strand"].gather(claims).is_in(strands.implode())).to_list()
    suspects = legs[blame.legs]
    if suspects["visit"].has_nulls():
        return []
    if blame.control:
        suspects = suspects.filter(pl.col("to").is_in(blame.control), kind="sight")
        return suspects["visit"].to_list() if suspects.height == 1 else []
    return suspects["visit"].to_list()


def _disputes(
    visits: pl.DataFrame,
    faults: list[tuple[Blame, list[int]]],
    legs: pl.DataFrame,
    circuits: Circuits,
    control: pl.DataFrame,
) -> list[_Dispute]:
    """Compare each blamed visit with another of its mark, in the network without any blamed claim.

    One loop may pass two wrong visits, so its misclosure need not be the difference of either.
    """
    blamed = [visit for _, own in faults for visit in own]
    level_of = _levels(legs, blamed, control)
    disputes: dict[str, _Dispute] = {}
    for blame, own in faults:
        circuit, on_circuit = circuits.table.row(blame.circuit, named=True), set(legs[blame.members]["visit"])
        for mark in visits[own]["mark"].unique(maintain_order=True):
            if mark in disputes:
                continue
            alike = visits.filter(pl.col("strand").is_not_null(), ~pl.col("is_disputed"), mark=mark)["visit"].to_list()
            odd, kept = ([each for each in alike if (each in blamed) == which] for which in (True, False))
            # The mark's other visits or its given height say where it is. Failing those, its first visit does.
            other = next(iter(sorted(kept, key=lambda each: each not in on_circuit)), None)
            if not kept and mark not in control["point"] and len(odd) > 1:
                other = odd[0]
            part, level_m = level_of.get(other if other in odd else mark, (None, 0.0))
            # Where nothing else joins the two visits, the loop that they close has the last word.
            sizes_mm = {
                each: 1000 * abs(level_of[each][1] - level_m)
                if level_of[each][0] == part
                else abs(circuit["misclosure_mm"]) * (each in on_circuit)
                for each in odd
                if each != other
            }
            least_mm = circuit["judged_by_mm"] / (2 if blame.legs else 1)
            off = {each: size_mm for each, size_mm in sizes_mm.items() if size_mm > least_mm}
            if off:
                worst = max(off, key=off.__getitem__)
                disputed = odd if other in odd else list(off)
                disputes[mark] = _Dispute(disputed, worst, other, off[worst], circuit["judged_by_mm"])
    return list(disputes.values())


def _levels(legs: pl.DataFrame, blamed: list[int], control: pl.DataFrame) -> dict[Any, tuple[int | None, float]]:
    """Return the part of the network and the adjusted height of each mark and each blamed visit."""
    from fieldbook.reduce.routes import graph_of, numbered, search_lengths_km
    from fieldbook.solver.least_squares import Solution

    names, edges = numbered(legs)
    is_blamed = pl.col("visit").is_in(blamed).fill_null(False)
    rest = edges.filter(~is_blamed)
    graph, given = graph_of(names, rest), control.filter(pl.col("role") != "datum")
    held_m = names.replace_strict(given["point"], given["height_m"], default=np.nan, return_dtype=pl.Float64).to_numpy()
    heights_m = Solution(graph, rest["dh_m"].to_numpy(), search_lengths_km(rest), graph.anchored(held_m)).values
    # Parts with control can be compared with each other.
    parts = np.where(graph.reached_from(held_m), -1, graph.parts)
    levels: dict[Any, tuple[int | None, float]] = dict(
        zip(names, zip(parts.tolist(), heights_m.tolist(), strict=True), strict=True)
    )
    for visit, start, dh_m in edges.filter(is_blamed).select("visit", "start", "dh_m").iter_rows():
        levels[visit] = (int(parts[start]), heights_m[start] + dh_m)
    return levels


def _disputed(marked: Marked, disputes: list[_Dispute]) -> Marked:
    visits, files = marked.visits, short_file_names(marked.files)
    in_use = set(visits["point"].unique())
    rows, mends = [], list(marked.mends)
    for dispute in disputes:
        here = visits.row(dispute.worst, named=True)
        name, file = here["point"], files[here["source"]]
        if dispute.other is None:
            against = "its given height" if here["mark"] in marked.control["point"] else "in a table"
        else:
            source, row = visits.select("source", "row").row(dispute.other)
            against = f"at row {row}" + ("" if source == here["source"] else f" of {files[source]}")
        new_name = next(each for n in count(2) if (each := f"{name}-{n}") not in in_use)
        # From a foresight's row on, the first visit is that foresight, unless its station began on the same name.
        is_plain = here["kind"] == "foresight" and marked.measured.stations["from"][here["station"]] != name
        part = "run" if is_plain or here["kind"] == "start" else "reading"
        edit = Edit("rename", (name, new_name), f"another mark than {name}", file, here["row"], part=part)
        causes = "a name or a reading is wrong"
        if here["mark"] in marked.control["point"] and dispute.other is None:
            causes = "a name, a reading or the given height is wrong"
        turning = " If these names are turning points, say so with --turning-points." * (here["kind"] == "foresight")
        message = (
            f"{name} at row {here['row']} and {against} differ by {dispute.size_mm:.1f} mm, limit "
            f"{dispute.limit_mm:.1f} mm. The levelling around them closes, so {causes}, or the mark has moved."
            f"{turning} If this is another mark, give it its name: {edit}"
        )
        rows.append((here["source"], here["row"], message))
        mends.append((here["source"], here["row"], edit))
    places = pl.DataFrame(rows, schema=["source", "row", "words"], orient="row")
    found = findings.for_each(places, "name-clash", "error", pl.col("words"))
    is_disputed = pl.col("visit").is_in([visit for dispute in disputes for visit in dispute.visits])
    visits = visits.with_columns(pl.col("is_disputed") | is_disputed)
    return replace(marked, visits=visits, findings=findings.gather([marked.findings, found]), mends=mends)
