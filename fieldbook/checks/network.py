"""The verdict on the loops and ties of a network: which of them fail, and which sections fail with them.

A *miss* is a loop or a tie whose misclosure is over its limit.
"""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fieldbook.checks.blame import Blame, blame_of
from fieldbook.checks.circuits import Circuits, circuits_of
from fieldbook.checks.misclosure import loop_limit
from fieldbook.model import findings
from fieldbook.model.edits import short_file_names
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import CIRCUITS, MISSES, STEPS
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.legs import IS_WHOLE, is_unnamed
from fieldbook.reduce.loops import runs_in
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED

_NAME_CLASH_MM = 100.0  # a loop that is so far over the gross limit probably has a wrong name
_MOST_ROUNDS = 3
_MOST_MARKS_NAMED = 3
_Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class InHeightSystem:
    """What a height system adds to the levelled height differences, and the control points in that system."""

    legs: pl.DataFrame  # `leg` and `added_m`
    sections: pl.DataFrame  # `section` and `added_m`
    control: pl.DataFrame


@dataclass(frozen=True, eq=False)
class NetworkInputs:
    """The work and its tables, after each run and each section was judged by itself."""

    work: Reduction
    spec: Spec | None
    runs: pl.DataFrame
    sections: pl.DataFrame  # with `is_sound` and `is_repeated`
    legs: pl.DataFrame
    control: pl.DataFrame
    line_loops: pl.DataFrame  # the loops inside lines, with their verdicts

    @property
    def sound_legs(self) -> pl.DataFrame:
        """Return the legs without those of sections that have an error of their own."""
        if self.sections["is_sound"].all():
            return self.legs
        return self.legs.filter(look_up(self.sections, "is_sound", section=self.legs["section"]).fill_null(True))


@dataclass(frozen=True, eq=False)
class NetworkVerdict:
    """The circuits of the sound sections, the MISSES among all loops and ties, and the findings on them."""

    circuits: Circuits
    misses: pl.DataFrame
    findings: pl.DataFrame

    @property
    def reasons(self) -> pl.DataFrame:
        """Return the `section` and the `code` for each section that fails with a loop or a tie."""
        return self.misses.filter("fails").select(section="blamed", code="code").explode("section").drop_nulls()


def judge_network(given: NetworkInputs) -> NetworkVerdict:
    """Return the verdict on the shortest loops and ties, and on every loop that a line closes by itself."""
    legs = given.sound_legs
    shortest = circuits_of(legs, given.control, given.spec)
    found = [findings.one("rough-table")] if shortest.is_rough else []
    if not shortest.table["misses"].any() and not given.line_loops["misses"].any():
        return NetworkVerdict(shortest, MISSES.empty(), findings.gather(found))
    circuits = _line_circuits(given).joined(shortest)
    is_repeated = look_up(given.sections, "is_repeated", section=given.legs["section"])
    cleared = set(given.legs.filter(is_repeated, IS_WHOLE)["leg"])
    blames = blame_of(circuits, circuits.table.filter("misses")["circuit"], cleared)
    misses = _misses(given, circuits, blames, cleared)
    # Two loops can hide each other's errors. Without the failed sections they become one loop, which shows them.
    for _ in range(0 if shortest.is_rough else _MOST_ROUNDS):
        failed = [section for miss in misses if miss["fails"] for section in miss["blamed"]]
        rest = legs.filter(~pl.col("section").is_in(failed).fill_null(False))
        if rest.height == legs.height:
            break
        legs, is_new = rest, pl.col("circuit") >= circuits.table.height
        circuits = circuits.joined(circuits_of(legs, given.control, given.spec))
        blames += blame_of(circuits, circuits.table.filter(is_new, "misses")["circuit"], cleared)
        misses = _misses(given, circuits, blames, cleared)
    for miss in misses:
        key, place, figures = _line_loop_finding(given, miss) if miss["in_line"] else _finding(given, circuits, miss)
        miss |= {"code": key.partition(".")[0], "source": place["source"], "row": place["row"]}
        at = {name: miss[name] for name in ("source", "row", "miss")} | {"section": max(miss["blamed"], default=None)}
        figures |= {name: miss[name] for name in ("misclosure_mm", "judged_by_mm")}
        found.append(findings.one(key, at, "error" if miss["fails"] else "warning", **figures))
    return NetworkVerdict(shortest, pl.DataFrame(misses, schema=MISSES.schema), findings.gather(found))


def _line_circuits(given: NetworkInputs) -> Circuits:
    """Return the loops inside lines as circuits, in the order of their table.

    In the place of a run that is not used, the loop walks the first used run of the same section.
    """
    loops = given.line_loops.with_row_index("circuit")
    first_used = pl.when(IS_USED).then("run").min().over("section")
    runs = given.runs.select("run", "section", "forward", walked=pl.when(IS_USED).then("run").otherwise(first_used))
    members = runs_in(loops.select("circuit", "first_run", "last_run")).join(runs, on="run", maintain_order="left")
    whole = members.join(given.legs.filter(IS_WHOLE).select("leg", "section"), on="section", maintain_order="left")
    part_legs = given.legs.filter(kind="part").select("leg", walked="run")
    parts = members.join(part_legs, on="walked", maintain_order="left_right")
    is_same_way = pl.col("forward") == look_up(runs, "forward", run=parts["walked"])
    steps = pl.concat([whole.with_columns(onward="forward"), parts.with_columns(onward=is_same_way)])
    steps = steps.with_columns(sign=pl.when("onward").then(1.0).otherwise(-1.0))
    return Circuits(CIRCUITS.select(loops), STEPS.select(steps.sort("circuit", "run", maintain_order=True)))


def _misses(given: NetworkInputs, circuits: Circuits, blames: list[Blame], cleared: set[int]) -> list[_Row]:
    """Return a row for each miss, with the columns of its circuit, its suspect legs and its sections.

    A circuit is left out if an earlier one has the same legs, or if a loop inside a line blames the same sections.
    """
    section_of = dict(given.legs.select("leg", "section").iter_rows())
    sights = set(given.legs.filter(kind="sight")["leg"])
    misses: list[_Row] = []
    seen, blamed_by_lines = set(), []
    for blame in blames:
        circuit = circuits.row(blame.circuit)
        is_tie, in_line = circuit["start"] is not None, blame.circuit < given.line_loops.height
        route = (is_tie, tuple(sorted(blame.members)))
        if route in seen and not in_line:
            continue
        seen.add(route)
        suspects = blame.legs
        if not suspects and not blame.control:
            suspects = [leg for leg in blame.members if leg not in cleared] or blame.members
        blamed = list(dict.fromkeys(section_of[leg] for leg in suspects if leg not in sights))
        if in_line:
            blamed_by_lines.append(blamed)
        elif blamed and blamed in blamed_by_lines:
            continue
        members = list({section_of[leg] for leg in blame.members} - {None})
        miss = {"miss": len(misses), "fails": circuit["status"] == "failed", "in_line": in_line, "suspects": suspects}
        misses.append(circuit | miss | {"members": members, "blamed": blamed, "control": blame.control})
    return misses


def _line_loop_finding(given: NetworkInputs, miss: _Row) -> tuple[str, _Row, _Row]:
    """Return the key, the place and the figures of the finding on a loop inside a line."""
    loop = given.line_loops.with_row_index("circuit").filter(circuit=miss["circuit"]).row(0, named=True)
    return "loop-misclosure.in-line", loop, {name: loop[name] for name in ("point", "first_row", "last_row")}


def _finding(given: NetworkInputs, circuits: Circuits, miss: _Row) -> tuple[str, _Row, _Row]:
    """Return the key, the place and the figures of the finding on a loop or a tie of the network."""
    steps = circuits.steps.filter(circuit=miss["circuit"])
    walk = rows_with(given.legs, leg=steps["leg"]).with_columns(onward=steps["sign"] > 0)
    left = walk.select(pl.when("onward").then("from").otherwise("to")).to_series()
    nodes = pl.concat([left, walk.tail(1).select(pl.when("onward").then("to").otherwise("from")).to_series()])
    place = walk.sort(~pl.col("leg").is_in(miss["suspects"]), "section", "leg", nulls_last=True).row(0, named=True)
    figures = {"marks": _revisited_marks(given, walk, nodes), "in_one_file": len(given.work.files) == 1}
    if miss["start"] is not None:
        figures |= {"start": miss["start"], "end": miss["end"], "blames_levelling": bool(miss["blamed"])}
        return "tie-misclosure.of-sections", place, figures
    figures["points"] = named_points(nodes.alias("points").implode().to_frame(), is_loop=True).item()
    is_far = pl.col("misclosure_mm").abs() > _NAME_CLASH_MM + loop_limit(None).mm()
    is_clash = circuits.table.filter(circuit=miss["circuit"]).select(is_far & pl.col("length_km").is_not_null()).item()
    if is_clash and not walk["finished"].any() and (walk["kind"] == "section").all():
        return "name-clash.in-loop", place, figures | {"size_m": abs(miss["misclosure_mm"]) / 1000}
    return "loop-misclosure.of-sections", place, figures


def named_points(walks: pl.DataFrame, is_loop: bool) -> pl.DataFrame:
    """Return the walks without the set-ups and turning points among their `points`. A loop still ends on its start."""
    points = pl.col("points").list.filter(~is_unnamed(pl.element()))
    is_open = (points.list.first() != points.list.last()) | (points.list.len() == 1)
    closed_again = pl.concat_list(points, points.list.head(1))
    return walks.with_columns(pl.when(is_open & is_loop).then(closed_again).otherwise(points))


def _revisited_marks(given: NetworkInputs, walk: pl.DataFrame, nodes: pl.Series) -> list[_Row]:
    """Return the first marks inside lines that the walk passes, each with the `places` where it is read.

    A place is a row, or "file:row" if there are several files.
    """
    if not walk["at_revisit"].any():
        return []
    files = short_file_names(given.work.files)
    visits = given.work.visits.filter("is_tie", pl.col("mark").is_in(nodes.implode()))
    sections = look_up(given.runs, "section", run=look_up(given.work.stations, "run", station=visits["station"]))
    sighted = walk.filter(kind="sight").select(pl.struct("source", "row")).to_series()
    is_walked = pl.when(IS_SIGHTED).then(pl.struct("source", "row").is_in(sighted.implode()))
    visits = visits.filter(is_walked.otherwise(sections.is_in(walk["section"].implode())))
    visits = visits.filter((~pl.col("is_benchmark")).any().over("mark"))
    place = pl.format("{}:{}", pl.lit(pl.Series(files)).gather("source"), "row") if len(files) > 1 else pl.col("row")
    marks = visits.with_columns(places=place).group_by("mark", maintain_order=True).agg("places")
    return marks.head(_MOST_MARKS_NAMED).to_dicts()
