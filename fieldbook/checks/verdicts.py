"""From findings to verdicts: which runs count, and which sections are clean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from drivers.row_numbers import flagged
from fieldbook.checks import closures
from fieldbook.checks.acceptance import accept, sections_meant
from fieldbook.checks.circuits import IS_TIE, Circuits
from fieldbook.checks.loops import first_runs_of_failed_rings, in_loops, judge_loops
from fieldbook.checks.misclosure import SLACK, section_limit
from fieldbook.checks.network import Judged, Restated, judge_network
from fieldbook.checks.repeated_stations import repeated_stations
from fieldbook.checks.rules import Level, Rule
from fieldbook.checks.selection import outvoted_pairs, select_runs
from fieldbook.checks.several_surveys import several_surveys
from fieldbook.checks.single_ties import single_ties
from fieldbook.checks.swapped_ends import swapped_ends
from fieldbook.checks.tolerances import AWAITS_RETURN, breaches, not_checked, rules_to_apply
from fieldbook.checks.typed_heights import missed_height_findings, missed_heights
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.spec import Spec
from fieldbook.model.tables.marks import CONTROL
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.legs import legs_of
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED, sections_of
from fieldbook.reduce.stations import total

_INCOMPLETE_CODES = (AWAITS_RETURN, "loose-end", "no-length")
_UPSET_BY_A_LOST_STATION = ("odd-stations", "alternation")


@dataclass(frozen=True)
class Verdicts:
    runs: pl.DataFrame  # with `use`, `corrupt` (an integrity error), `faulty` (any error) and `reasons`
    sections: (
        pl.DataFrame
    )  # with `status`, `reasons`, `corrupt`, `closed`, and `is_sound` if it has no fault of its own
    legs: pl.DataFrame
    loops: pl.DataFrame  # those inside lines, with `limit_mm` and `status`
    circuits: Circuits  # the loops and ties of the sound sections
    misses: pl.DataFrame
    missed_heights: pl.DataFrame
    sights: pl.DataFrame  # with `status`
    findings: pl.DataFrame  # all of them, from the files on
    mends: list[tuple[int, int, Edit]]

    def sound_work(self, stations: pl.DataFrame) -> dict[Level, pl.DataFrame]:
        """What counts and does not contradict its instrument, at each level."""
        runs = self.runs.filter(IS_USED, ~self.sections["corrupt"].gather(self.runs["section"]))
        if runs.height < self.runs.height:
            stations = stations.filter(pl.col("run").is_in(runs["run"].implode()))
        sections = self.sections.filter(~pl.col("corrupt"))
        return {"station": stations, "run": runs, "section": sections, "loop": self.all_loops}

    @property
    def all_loops(self) -> pl.DataFrame:
        """The loops inside lines and the other circuits. `kind` is loop, tie, or revisit for the check of a mark."""
        figures = (pl.col("misclosure_mm", "length_km", "stations").cast(pl.Float64), "at_revisit", "status")
        own, steps = self.loops.select(*figures, kind=pl.lit("loop")), self.circuits.steps
        if steps.is_empty():
            return own
        revisits = steps.clear()
        if (self.legs["kind"] != "section").any():
            walked = steps.hstack(self.legs.select("kind", "run", "share_by_stations")[steps["leg"]])
            walks_part = pl.col("share_by_stations").sum() < pl.col("run").drop_nulls().n_unique() - SLACK
            revisits = walked.group_by("circuit").agg(own=walks_part | (pl.col("kind") == "sight").any()).filter("own")
        is_revisit = pl.col("circuit").is_in(revisits["circuit"].implode())
        kind = pl.when(IS_TIE).then(pl.lit("tie")).when(is_revisit).then(pl.lit("revisit")).otherwise(pl.lit("loop"))
        others = self.circuits.table.select(*figures, kind=kind)
        key = pl.struct(pl.col("misclosure_mm").abs().round(4), pl.col("stations").round(4))
        is_told = key.is_in(own.select(key).to_series().implode()) & (pl.col("kind") != "tie")
        return pl.concat([own, others.filter(~is_told)])


def judge(work: Reduction, spec: Spec | None, edits: Sequence[Edit] = (), restated: Restated | None = None) -> Verdicts:
    """Return the status of every run, section, loop and sight, with the findings."""
    rules, limit = rules_to_apply(spec), section_limit(spec)
    control = work.control if work.settings.control_is_levelled else work.control.clear()
    runs, run_breaches = _faults_of_runs(work, rules)
    loop_rule = _rule(rules, "loop_mm")
    suspect = in_loops(runs, work.loops.filter(loop_rule.breach & (not loop_rule.advisory)))
    suspect |= runs["run"].is_in(first_runs_of_failed_rings(runs, control, spec).implode())
    runs, selection = select_runs(runs.with_columns(in_failed_loop=suspect), limit)
    sections, found, holds = _judge_sections(work, runs, rules, spec, edits)
    legs, added_m = legs_of(work, runs, sections), None
    if restated:
        control, added_m = CONTROL.select(restated.control), _added(sections, restated.sections, "section")
        legs = legs.with_columns(pl.col("dh_m") + _added(legs, restated.legs, "leg").fill_null(0))
    given = Judged(work, spec, runs, sections, legs, control, judge_loops(work.loops, runs, sections, spec, added_m))
    network = judge_network(given)
    looped = pl.concat(
        [
            runs.filter(in_loops(runs, given.line_loops.drop_nulls("misclosure_mm")))["section"],
            legs["section"].gather(network.circuits.steps["leg"]),
        ]
    )
    sections = _with_status(sections, pl.concat([holds, network.holds])).with_columns(
        closed=pl.col("rho1_mm").is_not_null() | pl.col("section").is_in(looped.implode())
    )
    sound_lines = runs.group_by("line").agg(pl.col("corrupt").any()).filter(~pl.col("corrupt"))["line"]
    missed = missed_heights(given, sound_lines)
    swapped, mends = swapped_ends(work, runs, sections, limit)
    repeated, more_mends = repeated_stations(work)
    found = findings.gather(
        [
            _without_excluded(work, runs),
            _forgive_unused(run_breaches, runs),
            selection,
            found,
            swapped,
            repeated,
            several_surveys(work),
            single_ties(work),
            network.findings,
            closures.unclosed_note(sections),
            missed_height_findings(missed),
        ]
    )
    sections, found = accept(sections, runs, found, network.misses, edits)
    levelled_legs = legs_of(work, runs, sections) if restated else legs
    verdicts = Verdicts(
        *(runs, sections, levelled_legs, given.line_loops, network.circuits, network.misses, missed),
        *(_judge_sights(work, runs, sections), found, [*work.mends, *mends, *more_mends]),
    )
    if spec is None:
        return verdicts
    return replace(verdicts, findings=findings.gather([found, not_checked(spec, verdicts.sound_work(work.stations))]))


def _added(frame: pl.DataFrame, additions: pl.DataFrame, key: str) -> pl.Series:
    return frame.select(key).join(additions, on=key, how="left", maintain_order="left")["added_m"]


def _judge_sections(
    work: Reduction, runs: pl.DataFrame, rules: list[Rule], spec: Spec | None, edits: Sequence[Edit]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Judge each section by itself. Returns the sections, the findings, and the `code` that holds each `section`."""
    limit, rho1 = section_limit(spec), _rule(rules, "rho1_mm")
    sections = sections_of(runs).with_columns(
        corrupt=pl.col("section").is_in(runs.filter(IS_USED, "corrupt")["section"].implode()),
        rho1_limit_mm=pl.when(pl.col("rho1_mm").is_not_null()).then(limit.mm()),
        is_repeated=pl.coalesce(~rho1.breach, ~limit.exceeded_by(pl.col("scatter_mm")), False),
    )
    sound = sections.filter(~pl.col("corrupt"))
    found = findings.gather(
        [
            breaches(rules, "section", sound.filter("tied"), runs),
            closures.disagreeing_runs(sound, limit, rho1),
            outvoted_pairs(runs, limit),
            closures.unjudged_runs(sound, limit),
            closures.loose_ends(runs.filter(IS_USED), work.lines),
        ]
    )
    advisory = [rule.code for rule in rules if rule.advisory]
    is_holding = findings.IS_ERROR | pl.col("code").is_in(set(_INCOMPLETE_CODES) - set(advisory))
    holds = pl.concat(
        [
            runs.filter(IS_USED, "faulty").select("section", code="reasons").explode("code"),
            found.filter(is_holding).select("section", "code"),
        ]
    )
    accepted = [each for edit in edits if edit.action == "accept" for each in sections_meant(edit, sections, runs)]
    return sections.with_columns(is_sound=~_fails(holds) | pl.col("section").is_in(accepted)), found, holds


def _rule(rules: list[Rule], key: str) -> Rule:
    return next(rule for rule in rules if rule.key == key)


def _fails(holds: pl.DataFrame) -> pl.Expr:
    """Whether a section is held for more than being incomplete."""
    return pl.col("section").is_in(holds.filter(~pl.col("code").is_in(_INCOMPLETE_CODES))["section"].implode())


def _corrupt_runs(work: Reduction) -> pl.DataFrame:
    """`run` and `code` for each integrity error and each run that it touches."""
    spans = work.findings.filter(findings.IS_ERROR).drop_nulls("first_station")
    first, last = (work.stations["run"].gather(spans[end]) for end in ("first_station", "last_station"))
    bad_rows = work.runs.filter(pl.col("line").is_null(), pl.col("dh_m").is_null())
    return pl.concat(
        [
            spans.select(run=pl.int_ranges(first, last + 1, dtype=pl.UInt32), code="code").explode("run"),
            bad_rows.select("run", code=pl.lit("bad-record")),
        ]
    )


def _faults_of_runs(work: Reduction, rules: list[Rule]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The runs with the codes of the errors that touch them, and the findings on their tolerances."""
    corrupting = _corrupt_runs(work)
    corrupt = pl.col("run").is_in(corrupting["run"].implode())
    found = findings.gather(
        [breaches(rules, "station", work.stations, work.runs), breaches(rules, "run", work.runs, work.runs)]
    ).filter(~(corrupt & pl.col("code").is_in(_UPSET_BY_A_LOST_STATION)))
    faults = pl.concat([corrupting, found.filter(findings.IS_ERROR).select("run", "code")])
    by_instrument = work.stations.select("run", "instrument_dh_m").group_by("run").agg(total("instrument_dh_m"))
    runs = _with_reasons(work.runs.join(by_instrument, on="run", how="left", maintain_order="left"), faults, "run")
    return runs.with_columns(
        pl.col("instrument_dh_m") + TOTAL_M, corrupt=corrupt, faulty=pl.col("reasons").list.len() > 0
    ), found


def _with_reasons(frame: pl.DataFrame, codes: pl.DataFrame, key: str) -> pl.DataFrame:
    reasons = codes.unique(maintain_order=True).group_by(key).agg(reasons="code")
    return frame.join(reasons, on=key, how="left", maintain_order="left").with_columns(pl.col("reasons").fill_null([]))


def _with_status(sections: pl.DataFrame, holds: pl.DataFrame) -> pl.DataFrame:
    status = (
        pl.when(_fails(holds))
        .then(pl.lit("failed"))
        .when(pl.col("reasons").list.len() > 0)
        .then(pl.lit("incomplete"))
        .otherwise(pl.lit("clean"))
    )
    return _with_reasons(sections, holds, "section").with_columns(status=status)


def _without_excluded(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    """The findings so far, but for those that lie wholly in runs that the user has excluded."""
    excluded = runs["excluded"].gather(work.stations["run"])
    inside = excluded.gather(work.findings["first_station"]) & excluded.gather(work.findings["last_station"])
    typed = runs.filter("excluded", pl.col("line").is_null())
    return work.findings.filter(~inside.fill_null(False)).join(typed, on=["source", "row"], how="anti")


def _forgive_unused(found: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """A tolerance broken in a run that no longer counts is history."""
    unused = pl.col("run").is_in(runs.filter(~IS_USED)["run"].implode())
    found = found.filter(~pl.col("run").is_in(runs.filter("excluded")["run"].implode()))
    return found.with_columns(severity=pl.when(unused).then(pl.lit("warning")).otherwise("severity"))


def _judge_sights(work: Reduction, runs: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """A sight's height is carried from its line's start, so it fails with any run on the way."""
    failed = sections["status"].gather(runs["section"]) == "failed"
    spoiled = runs.filter(pl.col("use").is_in(["outlier", "superseded", "excluded"]) | failed).drop_nulls("line")
    first_bad = spoiled.select("line", bad_setup=work.stations["setup"].gather(spoiled["first_station"]))
    is_disputed = flagged(work.visits.filter("is_disputed")["sight"].drop_nulls(), work.sights.height)
    sights = work.sights.join(first_bad.group_by("line").min(), on="line", how="left", maintain_order="left")
    return sights.with_columns(
        status=pl.when(pl.col("contradicted") | is_disputed | (pl.col("setup") >= pl.col("bad_setup")))
        .then(pl.lit("failed"))
        .when(pl.col("height_m").is_null())
        .then(pl.lit("incomplete"))
        .otherwise(pl.lit("clean"))
    )
