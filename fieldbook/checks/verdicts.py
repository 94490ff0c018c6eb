"""From findings to verdicts: which runs count, and which sections are clean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from fieldbook import findings
from fieldbook.checks import closures
from fieldbook.checks.acceptance import accept
from fieldbook.checks.clashes import find_clashes
from fieldbook.checks.loops import blamed_for_loops, in_loops, judge_loops
from fieldbook.checks.misclosure import loop_limit, section_limit
from fieldbook.checks.rules import Level, Rule
from fieldbook.checks.selection import outvoted_pairs, select_runs
from fieldbook.checks.spec import Spec
from fieldbook.checks.tolerances import AWAITS_RETURN, breaches, not_checked, rules_to_apply
from fieldbook.edits import Edit
from fieldbook.reduce.corrections import TOTAL_M
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED, sections_of
from fieldbook.reduce.stations import total

_INCOMPLETE_CODES = (AWAITS_RETURN, "loose-end", "no-length")
_UPSET_BY_A_LOST_STATION = ("odd-stations", "alternation")


@dataclass(frozen=True)
class Verdicts:
    runs: pl.DataFrame  # with `use`, `corrupt` (an integrity error), `faulty` (any error) and `reasons`
    sections: pl.DataFrame  # with `status`, `reasons`, `corrupt` and `closed`
    loops: pl.DataFrame  # with `limit_mm` and `status`
    sights: pl.DataFrame  # with `status`
    findings: pl.DataFrame  # all of them, from the files on

    def sound_work(self, stations: pl.DataFrame) -> dict[Level, pl.DataFrame]:
        """What counts and does not contradict its instrument, at each level."""
        runs = self.runs.filter(IS_USED, ~self.sections["corrupt"].gather(self.runs["section"]))
        if runs.height < self.runs.height:
            stations = stations.filter(pl.col("run").is_in(runs["run"].implode()))
        sections = self.sections.filter(~pl.col("corrupt"))
        return {"station": stations, "run": runs, "section": sections, "loop": self.loops}


def judge(work: Reduction, spec: Spec | None, edits: Sequence[Edit] = ()) -> Verdicts:
    rules = rules_to_apply(spec)
    runs, run_breaches = _faults_of_runs(work, rules)
    loop_rule = _rule(rules, "loop_mm")
    suspect = in_loops(runs, work.loops.filter(loop_rule.breach & (not loop_rule.advisory)))
    runs, selection = select_runs(runs.with_columns(in_failed_loop=suspect), section_limit(spec))
    sections = sections_of(runs)
    sections = sections.with_columns(
        corrupt=pl.col("section").is_in(runs.filter(IS_USED, "corrupt")["section"].implode()),
        rho1_limit_mm=pl.when(pl.col("rho1_mm").is_not_null()).then(section_limit(spec).mm()),
    )
    loops = judge_loops(work.loops, runs, sections, loop_rule).with_columns(limit_mm=loop_limit(spec).mm())
    looped = runs.filter(in_loops(runs, loops.drop_nulls("misclosure_mm")))["section"]
    sections = sections.with_columns(closed=pl.col("rho1_mm").is_not_null() | pl.col("section").is_in(looped.implode()))
    rho1 = _rule(rules, "rho1_mm")
    sound = sections.filter(~pl.col("corrupt"))
    found = findings.gather(
        [
            breaches(rules, "section", sound.filter("tied"), runs),
            closures.disagreeing_runs(sound, section_limit(spec), rho1),
            outvoted_pairs(runs, section_limit(spec)),
            closures.unjudged_runs(sound, section_limit(spec)),
            closures.loose_ends(runs.filter(IS_USED), work.lines),
        ]
    )
    advisory = [rule.code for rule in rules if rule.advisory]
    holds = pl.concat(
        [
            runs.filter(IS_USED, "faulty").select("section", code="reasons").explode("code"),
            found.filter(findings.IS_ERROR | pl.col("code").is_in(set(_INCOMPLETE_CODES) - set(advisory))).select(
                "section", "code"
            ),
            _holds(blamed_for_loops(loops.filter(status="failed"), runs, sections, rho1), "loop-misclosure"),
        ]
    )
    clashes, suspects = find_clashes(sections.filter(~pl.col("finished"), "tied", ~pl.col("is_loop"), ~_fails(holds)))
    sections = _with_status(sections, pl.concat([holds, _holds(suspects, "name-clash")]))
    sound_lines = runs.group_by("line").agg(pl.col("corrupt").any()).filter(~pl.col("corrupt"))["line"]
    found = findings.gather(
        [
            _without_excluded(work, runs),
            _forgive_unused(run_breaches, runs),
            selection,
            found,
            breaches(rules, "loop", loops, runs),
            clashes,
            closures.unclosed_note(sections),
            closures.nominal_heights(work, sound_lines, loop_limit(spec)),
        ]
    )
    sections, found = accept(sections, runs, found, edits)
    verdicts = Verdicts(runs, sections, loops, _judge_sights(work, runs, sections), found)
    if spec is None:
        return verdicts
    return replace(verdicts, findings=findings.gather([found, not_checked(spec, verdicts.sound_work(work.stations))]))


def _rule(rules: list[Rule], key: str) -> Rule:
    return next(rule for rule in rules if rule.key == key)


def _holds(sections: pl.Series, code: str) -> pl.DataFrame:
    return sections.to_frame("section").with_columns(code=pl.lit(code))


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
    sights = work.sights.join(first_bad.group_by("line").min(), on="line", how="left", maintain_order="left")
    return sights.with_columns(
        status=pl.when(pl.col("contradicted") | (pl.col("setup") >= pl.col("bad_setup")))
        .then(pl.lit("failed"))
        .when(pl.col("height_m").is_null())
        .then(pl.lit("incomplete"))
        .otherwise(pl.lit("clean"))
    )
