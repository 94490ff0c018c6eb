"""A repeated name is a claim that two visits are one mark. Here the heights test it.

The lines become a network in which each claim is a leg of its own, from the visit to its mark. If a loop fails, and
other loops clear all of its levelling, then only its claims can be at fault. Such a visit is *disputed*: it no longer
ties anything.
"""

from collections.abc import Mapping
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
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import LEGS
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.marking import Marked

_IS_CLAIM = pl.col("mark").is_not_null() & ~pl.col("is_firm") & pl.col("strand").is_not_null()
_MOST_ROUNDS = 4
_Fault = tuple[Blame, list[int]]  # a failed circuit, and its visits that are at fault


@dataclass(frozen=True)
class _Dispute:
    """The visits of one mark that do not fit it."""

    visits: list[int]
    worst: int  # the visit that is furthest from the mark
    other: int | None  # the visit that it is compared with; None for a given height or a table
    size_mm: float
    limit_mm: float


def settle_claims(marked: Marked, spec: Spec | None) -> Marked:
    """Return the work in which each visit that cannot be at its mark is disputed, with a finding and an edit."""
    if not marked.visits.select(_IS_CLAIM.any()).item():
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
        left_out = [claims, doubtful] if doubtful and doubtful != claims else [claims]
        for without in left_out:
            circuits = circuits.joined(circuits_of(legs.filter(~pl.col("leg").is_in(list(without))), control, spec))
        blames = blame_of(circuits, failed)
        faults = [(blame, at_fault) for blame in blames if (at_fault := _at_fault(blame, legs, marked.visits))]
        disputes = _disputes(marked.visits, faults, legs, circuits, control) if faults else []
        if not disputes:
            doubted = _legs_in(legs, [leg for blame in blames for leg in blame.legs])["visit"].drop_nulls()
            is_doubted = pl.col("visit").is_in(doubted.implode())
            return replace(marked, visits=marked.visits.with_columns(is_doubted=is_doubted))
        marked = _disputed(marked, disputes)
    return marked


def legs_of_lines(marked: Marked, also: pl.Expr) -> pl.DataFrame:
    """Return legs for the levelling between the visits that tie, and one leg for each claim.

    The visits for which `also` is true get a node too. The leg of a claim has its `visit`. A node is a mark, or a spot
    in a line with a name from `spot_of`.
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
    claims = ties.filter(_IS_CLAIM).with_columns(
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
        LEGS.select(claims.with_columns(kind=pl.when(IS_SIGHTED).then(pl.lit("sight")))).with_columns(claims["visit"]),
    ]
    legs = pl.concat(parts, how="diagonal").drop("leg").with_row_index("leg")
    return legs.with_columns(finished=False, allowance_mm=0.0)


def spot_of() -> pl.Expr:
    """Return the node of a visit in `legs_of_lines`. The node of a sight is the line of sight of its set-up."""
    in_line = pl.format("\0{} {} {}", "line", "position", pl.col("setup").fill_null(0))
    return pl.when("is_firm").then("mark").otherwise(in_line)


def _legs_in(legs: pl.DataFrame, chosen: list[int]) -> pl.DataFrame:
    return rows_with(legs, leg=pl.Series(chosen, dtype=pl.UInt32))


def _at_fault(blame: Blame, legs: pl.DataFrame, visits: pl.DataFrame) -> list[int]:
    """Return the visits that are at fault, if nothing else can be.

    If a tie reaches its control point by a sight, that sight is at fault. If it does so by a foresight, the tie is
    left to fail, because the control point may be wrong.
    """
    if not blame.legs and not blame.control:
        # Names that are all wrong by the same amount clear each other. So every claim of these lines is compared.
        strands = look_up(visits, "strand", visit=_legs_in(legs, blame.members)["visit"].drop_nulls())
        claims = legs["visit"].drop_nulls()
        return claims.filter(look_up(visits, "strand", visit=claims).is_in(strands.implode())).to_list()
    suspects = _legs_in(legs, blame.legs)
    if suspects["visit"].has_nulls():
        return []
    if blame.control:
        suspects = suspects.filter(pl.col("to").is_in(blame.control), kind="sight")
        return suspects["visit"].to_list() if suspects.height == 1 else []
    return suspects["visit"].to_list()


def _disputes(
    visits: pl.DataFrame, faults: list[_Fault], legs: pl.DataFrame, circuits: Circuits, control: pl.DataFrame
) -> list[_Dispute]:
    """Return the disputes. Each blamed visit is compared with its mark, in the network without the blamed claims.

    One loop may contain two wrong visits, so its misclosure need not be the error of either.
    """
    blamed = [visit for _, at_fault in faults for visit in at_fault]
    level_of = _levels(legs, blamed, control)
    disputes: dict[str, _Dispute] = {}
    for blame, at_fault in faults:
        circuit, on_circuit = circuits.row(blame.circuit), set(_legs_in(legs, blame.members)["visit"])
        for mark in look_up(visits, "mark", visit=pl.Series(at_fault)).unique(maintain_order=True):
            if mark in disputes:
                continue
            of_mark = visits.filter(pl.col("strand").is_not_null(), ~pl.col("is_disputed"), mark=mark)["visit"]
            suspects = [visit for visit in of_mark if visit in blamed]
            trusted = [visit for visit in of_mark if visit not in blamed]
            # The mark's other visits or its given height say where it is. Without those, its first visit does.
            other = min(trusted, key=lambda visit: visit not in on_circuit, default=None)
            if not trusted and mark not in control["point"] and len(suspects) > 1:
                other = suspects[0]
            part, level_m = level_of.get(other if other in suspects else mark, (None, 0.0))
            sizes_mm = {}
            for visit in suspects:
                visit_part, visit_level_m = level_of[visit]
                if visit_part == part:
                    sizes_mm[visit] = 1000 * abs(visit_level_m - level_m)
                elif visit in on_circuit:  # nothing else joins the two visits, so the misclosure is their difference
                    sizes_mm[visit] = abs(circuit["misclosure_mm"])
            least_mm = circuit["judged_by_mm"] / (2 if blame.legs else 1)
            if wrong := [visit for visit, size_mm in sizes_mm.items() if visit != other and size_mm > least_mm]:
                worst = max(wrong, key=sizes_mm.__getitem__)
                disputed = suspects if other in suspects else wrong
                disputes[mark] = _Dispute(disputed, worst, other, sizes_mm[worst], circuit["judged_by_mm"])
    return list(disputes.values())


def _levels(legs: pl.DataFrame, blamed: list[int], control: pl.DataFrame) -> Mapping[Any, tuple[int | None, float]]:
    """Return the part of the network and the adjusted height in m, for each mark and for each blamed visit."""
    from fieldbook.reduce.routes import graph_of, search_lengths_km, with_point_numbers
    from fieldbook.solver.least_squares import Solution

    names, edges = with_point_numbers(legs)
    is_blamed = pl.col("visit").is_in(blamed).fill_null(False)
    rest = edges.filter(~is_blamed)
    graph, given = graph_of(names, rest), control.filter(pl.col("role") != "datum")
    held_m = names.replace_strict(given["point"], given["height_m"], default=np.nan, return_dtype=pl.Float64).to_numpy()
    heights_m = Solution(graph, rest["dh_m"].to_numpy(), search_lengths_km(rest), graph.anchored(held_m)).values
    parts = np.where(graph.reached_from(held_m), -1, graph.parts)  # all parts with control count as one
    levels = {name: (int(part), height_m) for name, part, height_m in zip(names, parts, heights_m, strict=True)}
    for visit, start, dh_m in edges.filter(is_blamed).select("visit", "start", "dh_m").iter_rows():
        levels[visit] = (int(parts[start]), heights_m[start] + dh_m)
    return levels


def _disputed(marked: Marked, disputes: list[_Dispute]) -> Marked:
    """Return the work with these visits disputed, and with a finding and a renaming edit for each dispute."""
    visits, files = marked.visits, short_file_names(marked.files)
    names_in_use = set(visits["point"].unique())
    found, mends = [marked.findings], list(marked.mends)
    for dispute in disputes:
        worst = visits.row(by_predicate=pl.col("visit") == dispute.worst, named=True)
        name, source, row = worst["point"], worst["source"], worst["row"]
        new_name = next(f"{name}-{number}" for number in count(2) if f"{name}-{number}" not in names_in_use)
        # From a foresight's row on, the first visit is that foresight, unless its station began on the same name.
        is_foresight = worst["kind"] == "foresight"
        is_first = is_foresight and marked.measured.stations.filter(station=worst["station"])["from"].item() != name
        part = "run" if is_first or worst["kind"] == "start" else "reading"
        edit = Edit("rename", (name, new_name), f"another mark than {name}", files[source], row, part=part)
        mends.append((source, row, edit))
        figures = {"point": name, "row": row, "size_mm": dispute.size_mm, "limit_mm": dispute.limit_mm, "edit": edit}
        if dispute.other is None:
            is_control = worst["mark"] in marked.control["point"]
            figures |= {"compared_with": "control" if is_control else "table", "is_control": is_control}
        else:
            other_source, other_row = visits.filter(visit=dispute.other).select("source", "row").row(0)
            other_file = None if other_source == source else files[other_source]
            figures |= {"compared_with": "visit", "other_row": other_row, "other_file": other_file}
        place = {"source": source, "row": row}
        found.append(findings.one("name-clash.of-visits", place, is_foresight=is_foresight, **figures))
    is_disputed = pl.col("visit").is_in([visit for dispute in disputes for visit in dispute.visits])
    visits = visits.with_columns(pl.col("is_disputed") | is_disputed)
    return replace(marked, visits=visits, findings=findings.gather(found), mends=mends)
