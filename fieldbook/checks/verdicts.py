"""From findings to verdicts: which runs are used, and which sections are clean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from fieldbook.checks import closures
from fieldbook.checks.acceptance import accept, sections_meant
from fieldbook.checks.circuits import IS_TIE, Circuits
from fieldbook.checks.duplicate_sights import sight_counts, unused_sights
from fieldbook.checks.loops import first_runs_of_failed_circuits, in_loops, judge_loops
from fieldbook.checks.misclosure import SLACK, section_limit
from fieldbook.checks.network import InHeightSystem, NetworkInputs, judge_network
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
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.spec import Spec
from fieldbook.model.tables.marks import CONTROL
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.legs import legs_of
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED, sections_of
from fieldbook.reduce.stations import total

_INCOMPLETE_CODES = (AWAITS_RETURN, "loose-end", "no-length")
_CAUSED_BY_A_LOST_STATION = ("odd-stations", "alternation")


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The judged work. The capitals name the declarations in `fieldbook.model.tables`."""

    runs: pl.DataFrame  # JUDGED_RUNS
    sections: pl.DataFrame  # JUDGED_SECTIONS
    legs: pl.DataFrame  # LEGS, as they were levelled
    loops: pl.DataFrame  # JUDGED_LOOPS: the loops inside lines
    circuits: Circuits  # the loops and ties of the sound sections
    misses: pl.DataFrame  # MISSES
    missed_heights: pl.DataFrame  # MISSED_HEIGHTS
    sights: pl.DataFrame  # JUDGED_SIGHTS
    findings: pl.DataFrame  # FINDINGS of all the steps so far
    mends: list[tuple[int, int, Edit]]  # the source and row of a finding, and an edit that it offers

    def sound_work(self, stations: pl.DataFrame) -> dict[Level, pl.DataFrame]:
        """Return the table of each level, with only the work that is used and is not in a corrupt section."""
        runs = self.runs.filter(IS_USED, ~look_up(self.sections, "corrupt", section=self.runs["section"]))
        if runs.height < self.runs.height:
            stations = stations.filter(pl.col("run").is_in(runs["run"].implode()))
        sections = self.sections.filter(~pl.col("corrupt"))
        return {"station": stations, "run": runs, "section": sections, "loop": self.all_loops}

    @property
    def all_loops(self) -> pl.DataFrame:
        """Return ALL_LOOPS: the loops inside lines, and the circuits that do not repeat one of them."""
        figures = (pl.col("misclosure_mm", "length_km", "stations").cast(pl.Float64), "at_revisit", "status")
        in_lines, steps = self.loops.select(*figures, kind=pl.lit("loop")), self.circuits.steps
        if steps.is_empty():
            return in_lines
        revisits = steps.clear()
        if (self.legs["kind"] != "section").any():
            walked = rows_with(self.legs, leg=steps["leg"]).with_columns(steps["circuit"])
            has_part_of_run = pl.col("share_by_stations").sum() < pl.col("run").drop_nulls().n_unique() - SLACK
            has_sight = (pl.col("kind") == "sight").any()
            revisits = walked.group_by("circuit").agg(is_revisit=has_part_of_run | has_sight).filter("is_revisit")
        is_revisit = pl.col("circuit").is_in(revisits["circuit"].implode())
        kind = pl.when(IS_TIE).then(pl.lit("tie")).when(is_revisit).then(pl.lit("revisit")).otherwise(pl.lit("loop"))
        others = self.circuits.table.select(*figures, kind=kind)
        key = pl.struct(pl.col("misclosure_mm").abs().round(4), pl.col("stations").round(4))
        is_duplicate = key.is_in(in_lines.select(key).to_series().implode()) & (pl.col("kind") != "tie")
        return pl.concat([in_lines, others.filter(~is_duplicate)])


def judge(
    work: Reduction, spec: Spec | None, edits: Sequence[Edit] = (), restated: InHeightSystem | None = None
) -> Verdicts:
    """Return the status of every run, section, loop and sight, with the findings.

    The steps are: find the faults of each run, choose the runs to use, judge each section by itself, judge the loops
    and ties, and apply the `accept` edits. With `restated`, loops and ties are judged in that height system.
    """
    rules, limit = rules_to_apply(spec), section_limit(spec)
    control = work.control if work.settings.control_is_levelled else work.control.clear()
    runs, run_breaches = _faults_of_runs(work, rules)
    loop_rule = _rule(rules, "loop_mm")
    in_failed_loop = in_loops(runs, work.loops.filter(loop_rule.breach & (not loop_rule.advisory)))
    in_failed_loop |= runs["run"].is_in(first_runs_of_failed_circuits(runs, control, spec).implode())
    runs, selection_findings = select_runs(runs.with_columns(in_failed_loop=in_failed_loop), limit, sight_counts(work))
    sections, section_findings, reasons = _judge_sections(work, runs, rules, spec, edits)

    legs = legs_of(work, runs, sections)
    if restated:
        control = CONTROL.select(restated.control)
        legs = legs.join(restated.legs.select("leg", "added_m"), on="leg", how="left", maintain_order="left")
        legs = legs.with_columns(pl.col("dh_m") + pl.col("added_m").fill_null(0)).drop("added_m")
    loops = judge_loops(work.loops, runs, sections, spec, restated.sections if restated else None)
    given = NetworkInputs(work, spec, runs, sections, legs, control, loops)
    network = judge_network(given)
    in_line_loops = runs.filter(in_loops(runs, loops.drop_nulls("misclosure_mm")))["section"]
    in_circuits = look_up(legs, "section", leg=network.circuits.steps["leg"])
    in_any_loop = pl.concat([in_line_loops, in_circuits])
    is_closed = pl.col("rho1_mm").is_not_null() | pl.col("section").is_in(in_any_loop.implode())
    sections = _with_status(sections, pl.concat([reasons, network.reasons])).with_columns(closed=is_closed)

    sound_lines = runs.group_by("line").agg(pl.col("corrupt").any()).filter(~pl.col("corrupt"))["line"]
    missed = missed_heights(given, sound_lines)
    swapped, mends = swapped_ends(work, runs, sections, limit)
    repeated, more_mends = repeated_stations(work)
    found = [_without_excluded(work, runs), _soften_unused(run_breaches, runs), selection_findings, section_findings]
    found += [swapped, repeated, several_surveys(work), single_ties(work), network.findings]
    found += [closures.single_run_note(sections), missed_height_findings(missed), unused_sights(work, runs)]
    sections, all_findings = accept(sections, runs, findings.gather(found), network.misses, edits)
    verdicts = Verdicts(
        runs=runs,
        sections=sections,
        legs=legs_of(work, runs, sections) if restated else legs,
        loops=loops,
        circuits=network.circuits,
        misses=network.misses,
        missed_heights=missed,
        sights=_judge_sights(work, runs, sections),
        findings=all_findings,
        mends=[*work.mends, *mends, *more_mends],
    )
    if spec is None:
        return verdicts
    notes = not_checked(spec, verdicts.sound_work(work.stations))
    return replace(verdicts, findings=findings.gather([all_findings, notes]))


def _judge_sections(
    work: Reduction, runs: pl.DataFrame, rules: list[Rule], spec: Spec | None, edits: Sequence[Edit]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Return the sections, each judged by itself, the findings, and the reasons.

    A reason is a `section` with the `code` of a finding that keeps it from being clean.
    """
    limit, rho1 = section_limit(spec), _rule(rules, "rho1_mm")
    sections = sections_of(runs).with_columns(
        corrupt=pl.col("section").is_in(runs.filter(IS_USED, "corrupt")["section"].implode()),
        rho1_limit_mm=pl.when(pl.col("rho1_mm").is_not_null()).then(limit.mm()),
        is_repeated=pl.coalesce(~rho1.breach, ~limit.exceeded_by(pl.col("scatter_mm")), False),
    )
    intact = sections.filter(~pl.col("corrupt"))
    found = findings.gather(
        [
            breaches(rules, "section", intact.filter("tied"), runs),
            closures.disagreeing_runs(intact, limit, rho1),
            outvoted_pairs(runs, limit),
            closures.unjudged_runs(intact, limit),
            closures.loose_ends(runs.filter(IS_USED), work.lines),
        ]
    )
    advisory = [rule.code for rule in rules if rule.advisory]
    is_reason = findings.IS_ERROR | pl.col("code").is_in(set(_INCOMPLETE_CODES) - set(advisory))
    of_runs = runs.filter(IS_USED, "faulty").select("section", code="reasons").explode("code")
    reasons = pl.concat([of_runs, found.filter(is_reason).select("section", "code")])
    accepted = [each for edit in edits if edit.action == "accept" for each in sections_meant(edit, sections, runs)]
    return sections.with_columns(is_sound=~_fails(reasons) | pl.col("section").is_in(accepted)), found, reasons


def _rule(rules: list[Rule], key: str) -> Rule:
    return next(rule for rule in rules if rule.key == key)


def _fails(reasons: pl.DataFrame) -> pl.Expr:
    """Return whether a section has a reason that is worse than being incomplete."""
    return pl.col("section").is_in(reasons.filter(~pl.col("code").is_in(_INCOMPLETE_CODES))["section"].implode())


def _corrupt_runs(work: Reduction) -> pl.DataFrame:
    """Return the `run` and the `code` for each integrity error and each run that it touches."""
    errors = work.findings.filter(findings.IS_ERROR).drop_nulls("first_station")
    first, last = (look_up(work.stations, "run", station=errors[end]) for end in ("first_station", "last_station"))
    measured = errors.select(run=pl.int_ranges(first, last + 1, dtype=pl.UInt32), code="code").explode("run")
    typed = work.runs.filter(pl.col("line").is_null(), pl.col("dh_m").is_null())
    return pl.concat([measured, typed.select("run", code=pl.lit("bad-record"))])


def _faults_of_runs(work: Reduction, rules: list[Rule]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the runs with the codes of their errors as `reasons`, and the findings on their tolerances."""
    corrupting = _corrupt_runs(work)
    corrupt = pl.col("run").is_in(corrupting["run"].implode())
    found = findings.gather(
        [breaches(rules, "station", work.stations, work.runs), breaches(rules, "run", work.runs, work.runs)]
    ).filter(~(corrupt & pl.col("code").is_in(_CAUSED_BY_A_LOST_STATION)))
    faults = pl.concat([corrupting, found.filter(findings.IS_ERROR).select("run", "code")])
    by_instrument = work.stations.select("run", "instrument_dh_m").group_by("run").agg(total("instrument_dh_m"))
    runs = _with_reasons(work.runs.join(by_instrument, on="run", how="left", maintain_order="left"), faults, "run")
    faulty = pl.col("reasons").list.len() > 0
    return runs.with_columns(pl.col("instrument_dh_m") + TOTAL_M, corrupt=corrupt, faulty=faulty), found


def _with_reasons(frame: pl.DataFrame, codes: pl.DataFrame, key: str) -> pl.DataFrame:
    reasons = codes.unique(maintain_order=True).group_by(key).agg(reasons="code")
    return frame.join(reasons, on=key, how="left", maintain_order="left").with_columns(pl.col("reasons").fill_null([]))


def _with_status(sections: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
    status = (
        pl.when(_fails(reasons))
        .then(pl.lit("failed"))
        .when(pl.col("reasons").list.len() > 0)
        .then(pl.lit("incomplete"))
        .otherwise(pl.lit("clean"))
    )
    return _with_reasons(sections, reasons, "section").with_columns(status=status)


def _without_excluded(work: Reduction, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the findings of the earlier steps, without those that lie wholly in runs that the user has excluded."""
    excluded = work.stations["station"].filter(look_up(runs, "excluded", run=work.stations["run"]))
    inside = pl.all_horizontal(pl.col("first_station", "last_station").is_in(excluded.implode()))
    typed = runs.filter("excluded", pl.col("line").is_null())
    return work.findings.filter(~inside.fill_null(False)).join(typed, on=["source", "row"], how="anti")


def _soften_unused(found: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the breaches without those of excluded runs. In any other run that is not used, they are warnings."""
    unused = pl.col("run").is_in(runs.filter(~IS_USED)["run"].implode())
    found = found.filter(~pl.col("run").is_in(runs.filter("excluded")["run"].implode()))
    return found.with_columns(severity=pl.when(unused).then(pl.lit("warning")).otherwise("severity"))


def _judge_sights(work: Reduction, runs: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """Return the sights with their status.

    The height of a sight is carried from the start of its line, so it fails if any run on the way fails.
    """
    failed = look_up(sections, "status", section=runs["section"]) == "failed"
    spoiled = runs.filter(pl.col("use").is_in(["outlier", "superseded", "excluded"]) | failed).drop_nulls("line")
    first_bad = spoiled.select("line", bad_setup=look_up(work.stations, "setup", station=spoiled["first_station"]))
    is_disputed = pl.col("sight").is_in(work.visits.filter("is_disputed")["sight"].drop_nulls().implode())
    sights = work.sights.join(first_bad.group_by("line").min(), on="line", how="left", maintain_order="left")
    status = (
        pl.when(pl.col("contradicted") | is_disputed | (pl.col("setup") >= pl.col("bad_setup")))
        .then(pl.lit("failed"))
        .when(pl.col("height_m").is_null())
        .then(pl.lit("incomplete"))
        .otherwise(pl.lit("clean"))
    )
    return sights.with_columns(status=status).drop("bad_setup")
