"""The verdict on a network's loops and ties: which fail, which sections they take down, and how to say so."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fieldbook.checks.blame import Blame, blame_of
from fieldbook.checks.circuits import Circuits, circuits_of
from fieldbook.checks.misclosure import loop_limit
from fieldbook.checks.rules import against
from fieldbook.model import findings
from fieldbook.model.edits import short_file_names
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import CIRCUITS, MISSES, STEPS
from fieldbook.model.tables.findings import FINDINGS
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.legs import IS_WHOLE, is_unnamed
from fieldbook.reduce.loops import runs_in
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED

# Past the gross limit by this much, a ring of sections is no matter of accuracy.
_PLAIN_MM = 100.0
_MOST_ROUNDS = 3
_POINTS_SHOWN, _MARKS_TOLD = 12, 3


@dataclass(frozen=True)
class Restated:
    """What a height system adds to the levelled differences, and the control in that system."""

    legs: pl.DataFrame  # `leg` and `added_m`
    sections: pl.DataFrame  # `section` and `added_m`
    control: pl.DataFrame


@dataclass(frozen=True)
class Judged:
    """What the network's verdict rests on."""

    work: Reduction
    spec: Spec | None
    runs: pl.DataFrame
    sections: pl.DataFrame  # with `is_sound`, and `is_repeated` where its own runs confirm each other
    legs: pl.DataFrame
    control: pl.DataFrame
    line_loops: pl.DataFrame

    @property
    def sound_legs(self) -> pl.DataFrame:
        if self.sections["is_sound"].all():
            return self.legs
        return self.legs.filter(self.sections["is_sound"].gather(self.legs["section"]).fill_null(True))


@dataclass(frozen=True)
class NetworkVerdict:
    circuits: Circuits  # of the sections that are sound in themselves
    misses: pl.DataFrame
    findings: pl.DataFrame

    @property
    def holds(self) -> pl.DataFrame:
        """The `section` and `code` of each section that fails with a loop or tie."""
        return self.misses.filter("fails").select(section="blamed", code="code").explode("section").drop_nulls()


def judge_network(given: Judged) -> NetworkVerdict:
    """Judge the shortest loops and ties, and every loop that a line closes by itself."""
    legs = given.sound_legs
    basis = circuits_of(legs, given.control, given.spec)
    found = [_rough_note(basis)]
    if not basis.table["misses"].any() and not given.line_loops["misses"].any():
        return NetworkVerdict(basis, MISSES.empty(), findings.gather(found))
    circuits = _line_circuits(given).joined(basis)
    is_repeated = given.sections["is_repeated"].gather(given.legs["section"])
    cleared = set(given.legs.filter(is_repeated, IS_WHOLE)["leg"])
    blames = blame_of(circuits, circuits.table.filter("misses")["circuit"], cleared)
    misses = _misses(given, circuits, blames, cleared)
    # Without the sections that are held back, two loops that hid each other's errors become one.
    for _ in range(0 if basis.is_rough else _MOST_ROUNDS):
        held = pl.col("section").is_in(misses.filter("fails")["blamed"].explode().drop_nulls().implode())
        rest = legs.filter(~held.fill_null(False))
        if rest.height == legs.height:
            break
        legs, known = rest, circuits.table.height
        circuits = circuits.joined(circuits_of(legs, given.control, given.spec))
        blames += blame_of(circuits, circuits.table[known:].filter("misses")["circuit"], cleared)
        misses = _misses(given, circuits, blames, cleared)
    severity = pl.when("fails").then(pl.lit("error")).otherwise(pl.lit("warning"))
    told = misses.with_columns(severity=severity, section=pl.col("blamed").list.max())
    return NetworkVerdict(basis, misses, findings.gather([*found, FINDINGS.select(told)]))


def _rough_note(circuits: Circuits) -> pl.DataFrame:
    if not circuits.is_rough:
        return findings.gather([])
    message = (
        "Most loops of the table miss by more than levelling ever should, so no single row stands out. They are "
        "judged by ten times the gross limit. Check the table's units, or give your limits with --spec."
    )
    return findings.general("rough-table", "warning", message)


def _line_circuits(given: Judged) -> Circuits:
    """Return the loops inside lines as circuits, in the order of their table. A run that gave way walks its section."""
    loops = given.line_loops.with_row_index("circuit")
    runs = given.runs.select("run", "section", "forward", is_used=IS_USED)
    members = runs_in(loops.select("circuit", "first_run", "last_run")).join(runs, on="run", maintain_order="left")
    members = members.with_columns(
        walked=pl.when("is_used")
        .then("run")
        .otherwise(members["section"].replace_strict(_first_used_runs(runs), default=None, return_dtype=pl.UInt32))
    )
    whole = members.join(given.legs.filter(IS_WHOLE).select("leg", "section"), on="section", maintain_order="left")
    parts = members.join(
        given.legs.filter(kind="part").select("leg", walked="run"), on="walked", maintain_order="left_right"
    )
    steps = [
        whole.with_columns(sign=pl.when("forward").then(1.0).otherwise(-1.0)),
        parts.with_columns(sign=pl.when(forward=runs["forward"].gather(parts["walked"])).then(1.0).otherwise(-1.0)),
    ]
    ordered = pl.concat(steps).sort("circuit", "run", maintain_order=True)
    return Circuits(CIRCUITS.select(loops), STEPS.select(ordered))


def _first_used_runs(runs: pl.DataFrame) -> dict[int, int]:
    return dict(runs.filter("is_used").group_by("section").agg(pl.col("run").min()).iter_rows())


def _misses(given: Judged, circuits: Circuits, blames: list[Blame], cleared: set[int]) -> pl.DataFrame:
    """Return a row for each circuit that misses. One that is told already as a line's loop is left out."""
    sections = given.legs["section"].to_list()
    is_levelling = (given.legs["kind"] != "sight").to_list()
    table = circuits.table.with_columns(
        sizes=against(pl.col("misclosure_mm"), pl.col("judged_by_mm")),
        is_plain=(pl.col("misclosure_mm").abs() > _PLAIN_MM + loop_limit(None).mm())
        & pl.col("length_km").is_not_null(),
    )
    rows: list[dict[str, Any]] = []
    told, line_loops_told = set[tuple[Any, ...]](), 0
    for blame in blames:
        circuit = table.row(blame.circuit, named=True)
        is_tie, is_of_line = circuit["start"] is not None, blame.circuit < given.line_loops.height
        if (key := (is_tie, *sorted(blame.members))) in told and not is_of_line:
            continue
        told.add(key)
        suspects = blame.legs
        if not suspects and not blame.control:
            suspects = [leg for leg in blame.members if leg not in cleared] or blame.members
        blamed = list(dict.fromkeys(sections[leg] for leg in suspects if is_levelling[leg]))
        if blamed and not is_of_line and any(blamed == row["blamed"] for row in rows[:line_loops_told]):
            continue
        line_loops_told += is_of_line
        row = {
            "members": list({sections[leg] for leg in blame.members} - {None}),
            "blamed": blamed,
            "control": blame.control,
            "misclosure_mm": circuit["misclosure_mm"],
            "fails": circuit["status"] == "failed",
        }
        if is_of_line:
            rows.append(row | _line_loop_words(given.line_loops.row(blame.circuit, named=True), circuit))
        else:
            steps = circuits.steps.filter(circuit=blame.circuit)
            walk = given.legs[steps["leg"]].with_columns(steps["sign"], is_suspect=steps["leg"].is_in(suspects))
            rows.append(row | _circuit_words(given, circuit, walk, bool(blamed)))
    return pl.DataFrame(rows, schema=MISSES.schema).with_columns(miss=pl.int_range(pl.len(), dtype=pl.UInt32))


def _line_loop_words(loop: dict[str, Any], circuit: dict[str, Any]) -> dict[str, Any]:
    message = (
        f"The loop from {loop['point']}: it misses its start by {circuit['sizes']} (rows {loop['first_row']} and "
        f"{loop['last_row']}). Check that it ended on the same mark, or re-run."
    )
    return {"source": loop["source"], "row": loop["row"], "code": "loop-misclosure", "message": message}


def _circuit_words(
    given: Judged, circuit: dict[str, Any], walk: pl.DataFrame, blames_levelling: bool
) -> dict[str, Any]:
    onward = pl.col("sign") > 0
    left = walk.select(pl.when(onward).then("from").otherwise("to")).to_series()
    nodes = pl.concat([left, walk.tail(1).select(pl.when(onward).then("to").otherwise("from")).to_series()])
    points = named_points(nodes.alias("points").implode().to_frame(), circuit["start"] is None)
    route = points.select(findings.some_names(pl.col("points"), " → ", _POINTS_SHOWN)).item()
    visited = _revisits_in_words(given, walk, nodes)
    place = walk.sort(~pl.col("is_suspect"), "section", "leg", nulls_last=True).row(0, named=True)
    if circuit["start"] is not None:
        code = "tie-misclosure"
        cause = (
            "The levelling or a given height is wrong."
            if blames_levelling
            else "The levelling is confirmed, so check the given heights."
        )
        message = f"The tie from {circuit['start']} to {circuit['end']} misses the control by {circuit['sizes']}."
    elif circuit["is_plain"] and not walk["finished"].any() and (walk["kind"] == "section").all():
        code = "name-clash"
        message = f"Going {route}, the heights disagree by {abs(circuit['misclosure_mm']) / 1000:.3f} m."
        cause = (
            "One of these names stands for two places, or a run holds a blunder. If one is only a turning point, "
            "say so with --turning-points."
        )
    else:
        code = "loop-misclosure"
        message = f"The loop {route} misses by {circuit['sizes']}."
        cause = "A name, a sight or the levelling is wrong." if visited else "One of its sections is wrong."
    words = f"{message}{visited} {cause}"
    return {"source": place["source"], "row": place["row"], "code": code, "message": words}


def named_points(walks: pl.DataFrame, is_loop: bool) -> pl.DataFrame:
    """Return the walks without the set-ups and turning points among their `points`. A loop still ends on its start."""
    points = pl.col("points").list.filter(~is_unnamed(pl.element()))
    is_open = (points.list.first() != points.list.last()) | (points.list.len() == 1)
    return walks.with_columns(
        pl.when(is_open & is_loop).then(pl.concat_list(points, points.list.head(1))).otherwise(points)
    )


def _revisits_in_words(given: Judged, walk: pl.DataFrame, nodes: pl.Series) -> str:
    """Give the rows of the visits by which the walk passes a mark inside a line."""
    if not walk["at_revisit"].any():
        return ""
    files = short_file_names(given.work.files)
    visits = given.work.visits.filter("is_tie", pl.col("mark").is_in(nodes.implode()))
    sections = given.runs["section"].gather(given.work.stations["run"].gather(visits["station"]))
    sighted = walk.filter(kind="sight").select(pl.struct("source", "row")).to_series()
    is_walked = pl.when(IS_SIGHTED).then(pl.struct("source", "row").is_in(sighted.implode()))
    visits = visits.filter(is_walked.otherwise(sections.is_in(walk["section"].implode())))
    visits = visits.filter((~pl.col("is_benchmark")).any().over("mark"))
    sentences = []
    for (mark,), own in list(visits.partition_by("mark", as_dict=True).items())[:_MARKS_TOLD]:
        places = own.head(6).select("source", "row").rows()
        rows = [f"{files[source]}:{row}" if len(files) > 1 else f"row {row}" for source, row in places]
        sentences.append(f" {mark} is read at {' and '.join(rows)}.")
    return "".join(sentences)
