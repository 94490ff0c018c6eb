"""The sentences that both the terminal and the report use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fieldbook.checks.sinking import explain_plates, explain_ratio, explain_tripod
from fieldbook.model.wording import counted
from fieldbook.pipeline.result import CheckResult
from fieldbook.views.units import number

if TYPE_CHECKING:  # `check` starts faster without these
    from fieldbook.network.accuracy import NetworkAccuracy
    from fieldbook.network.adjustment import AdjustResult
    from fieldbook.network.movements.comparison import CompareResult
    from fieldbook.project.importing import ImportResult

STATUSES = ("clean", "incomplete", "failed")
SPOILED = "Do not use these heights until the errors under Findings are mended."
_MOST_DISPUTED_NAMED, _MOST_REFERENCES_NAMED = 80, 6
# With a larger coverage factor, U95 says more about the lack of checks than about the work.
_LARGE_COVERAGE_FACTOR = 4


def tally(found: pl.DataFrame) -> str:
    """Return words such as "2 errors, 1 warning"."""
    counts = {severity: int((found["severity"] == severity).sum()) for severity in ("error", "warning")}
    return ", ".join(counted(count, name) for name, count in counts.items() if count) or "No errors or warnings"


def statuses(judged: pl.DataFrame) -> str:
    """Return words such as "3 clean, 2 failed"."""
    return ", ".join(f"{count:,} {status}" for status in STATUSES if (count := (judged["status"] == status).sum()))


def outline(result: CheckResult) -> str:
    """Return a line such as "3 loops, 54 marks, worst misclosure 0.5 mm."."""
    job = result.outline
    counts = [
        (job.loops, counted(job.loops, "loop")),
        (job.double_runs, counted(job.double_runs, "double run")),
        (job.ties, f"{counted(job.ties, 'tie')} to control"),
        (job.revisits, counted(job.revisits, "repeated visit")),
    ]
    parts = [text for count, text in counts if count] or [
        counted(result.lines.height or result.runs.height, "open line")
    ]
    worst = (("misclosure", job.worst_misclosure_mm), ("ρ1", job.worst_rho1_mm))
    sizes = [f"worst {name} {number(mm, 1 if mm >= 0.095 else 2)} mm" for name, mm in worst if mm is not None]
    return ", ".join([*parts, counted(job.marks, "mark"), *sizes]) + "."


def judged_by(result: CheckResult) -> str:
    """Return the sentence that names the spec."""
    return f"Judged by {result.spec}." if result.spec else "No --spec: judged for integrity and gross errors only."


def corrections(result: CheckResult) -> str:
    """Return a sentence that names the corrections, after a space. It is empty if none was applied."""
    return f" Corrected for {', '.join(result.corrections)}." if result.corrections else ""


def missed_heights(result: CheckResult) -> str:
    """Return words such as "the typed height of BM2 is missed by 100.0 mm". They are empty if none is missed."""
    if (missed := result.missed_heights).is_empty():
        return ""
    sizes = missed.select("point", size_mm=1000 * (pl.col("typed_m") - pl.col("measured_m")).abs())
    point, size_mm = sizes.sort("size_mm").row(-1)
    others = f", and {counted(missed.height - 1, 'other')} too" if missed.height > 1 else ""
    return f"the typed height of {point} is missed by {size_mm:,.1f} mm{others}"


def other_steps(result: CheckResult) -> list[str]:
    """Return what there is to do besides levelling again."""
    misses = result.verdicts.misses.filter("fails", pl.col("blamed").list.len() == 0)
    points = misses["control"].explode().drop_nulls().unique(maintain_order=True)
    steps = [f"Check the given heights of {', '.join(points)}."] if len(points) else []
    disputed = result.reduction.visits.filter("is_disputed")["point"].unique(maintain_order=True)
    if len(disputed):
        steps.append(f"Check the visits of {', '.join(disputed.head(_MOST_DISPUTED_NAMED))} against your field notes.")
    if words := missed_heights(result):
        steps.append(f"Check what was typed: {words}.")
    return steps


def accuracy_and_sinking(result: CheckResult) -> list[str]:
    """Return the errors of a kilometre, and the tests that found nothing. A test that found something is a finding."""
    accuracy, sinking, statements = result.accuracy, result.sinking, []
    if accuracy.m1 is not None:
        errors = {"m1": accuracy.m1, "m2": accuracy.m2, "m3": accuracy.m3}
        listed = ", ".join(f"{name} = {error:.2f}" for name, error in errors.items() if error is not None)
        statements.append(f"{listed} mm/√km, from {counted(accuracy.sections, 'double-run section')}.")
    if accuracy.systematic is False:
        statements.append(explain_ratio(accuracy))
    if sinking.tripod.significant is False:
        statements.append(explain_tripod(sinking.tripod))
    if sinking.plates.significant is False:
        statements.append(explain_plates(sinking.plates))
    return statements


def network_accuracy(accuracy: NetworkAccuracy) -> dict[str, str]:
    """Return a sentence for each estimate that the network has: "loops", "sections" and "lallemand"."""
    statements = {}
    if accuracy.loops:
        statements["loops"] = (
            f"From {counted(accuracy.loops, 'loop')}: m′ = {accuracy.m_prime:.3f}, m″ = {accuracy.m_double_prime:.3f}, "
            f"probable error {accuracy.probable_error:.3f} mm/√km."
        )
    if accuracy.sections:
        statements["sections"] = (
            f"From {counted(accuracy.sections, 'sound double-run section')}: {accuracy.from_sections:.3f} mm/√km; "
            f"from their {counted(accuracy.lines, 'line')}: {accuracy.from_lines:.3f} mm/√km."
        )
    if accuracy.systematic is not None:
        random = "too small to measure" if accuracy.random is None else f"{accuracy.random:.3f} mm/√km"
        statements["lallemand"] = f"By Lallemand: random error {random}, systematic {accuracy.systematic:.3f} mm/km."
    return statements


def fit(result: AdjustResult, show_all: bool = True) -> str:
    """Return what was adjusted, and how well it fits. Only `show_all` gives the global test of an assumed σ0."""
    datums = {"fixed": "fixed control", "weighted": "weighted control", "datum": "datum points", "free": "a free datum"}
    used = " and ".join(words for datum, words in datums.items() if datum in result.parts["datum"]) or "no control"
    held_back = f"; {result.held_back.height:,} held back as not clean" if result.held_back.height else ""
    weights = "Equal weights" if result.weights == ("equal",) else f"Weights by {' and '.join(result.weights)}"
    text = f"Adjusted {counted(result.sections.height, 'section')} on {used}{held_back}."
    text += f" {weights}; {result.network.request.system_in_words}.{corrections(result.checked)}"
    if result.sigma0 is None:
        return text
    text += f" Redundancy {result.redundancy:,}, σ0 = {result.sigma0:.3f} {result.sigma0_unit}".rstrip() + "."
    if (test := result.global_test).prior_is_stated or show_all:
        prior = f"{'the stated' if test.prior_is_stated else 'an assumed'} {test.sigma0_prior:g}"
        outcome = "passed" if test.passed else f"the work is {'better' if (test.ratio or 0) < 1 else 'worse'} than that"
        ratio = f"ratio {test.ratio:.2f}; 95 %: {test.low:.2f} to {test.high:.2f}"
        text += f" Global test against {prior}: {outcome} ({ratio})."
    return text


def uncertainty(result: AdjustResult) -> str:
    """Return the sentences that say where the 95 % uncertainty comes from."""
    basis, control = result.uncertainty, result.network.control
    sigma0 = f"{basis.sigma0:.2f} {result.sigma0_unit}".rstrip()
    if basis.basis == "measured":
        text = f"U95 is the 95 % uncertainty, from the work's {counted(basis.freedom, 'check')}."
        if basis.factor > _LARGE_COVERAGE_FACTOR:
            text += " So few checks make it larger. If you know your usual accuracy, give it with --sigma0."
    elif basis.basis == "stated":
        text = f"U95 is the 95 % uncertainty, from the stated σ0 of {sigma0}."
    else:
        text = f"U95 is the 95 % uncertainty. It rests on an assumed σ0 of {sigma0}. Give yours with --sigma0."
    if (control["sigma_mm"] > 0).any():
        return f"{text} It includes the uncertainty of the control."
    return f"{text} The control is taken as exact." if control.height else text


def comparison_basis(result: CompareResult) -> str:
    """Return the sentences on the datum, the σ0 and the confidence of a comparison."""
    datum = result.references.filter(pl.col("status") != "moved")["point"]
    named = ", ".join(datum) if len(datum) <= _MOST_REFERENCES_NAMED else f"{len(datum)} reference points"
    origin = f"from the epochs' redundancy of {result.own_redundancy:,}" if result.own_redundancy else "a priori"
    return (
        f"Movements count from {'the mean of ' if len(datum) > 1 else ''}{named}. "
        f"σ0 = {result.sigma0:.3f} {result.sigma0_unit}, {origin}. Each test is at {result.confidence * 100:g} %: "
        f"one stable point in {1 / (1 - result.confidence):.0f} will seem to have moved."
    )


def comparison_verdict(result: CompareResult) -> str:
    """Return words such as "3 of 16 points moved; R2 most, by +1.42 mm"."""
    moved, every = result.points.filter("significant"), counted(result.points.height, "point")
    doubt = "Mend the errors under Findings before you rely on this. " if result.exit_status else ""
    when = " by the last epoch" if result.epochs.height > 2 else ""
    if moved.is_empty():
        return f"{doubt}None of {every} moved significantly{when}"
    point, size_mm = moved.top_k(1, by=pl.col("movement_mm").abs()).select("point", "movement_mm").row(0)
    return f"{doubt}{moved.height:,} of {every} moved{when}; {point} most, by {size_mm:+.2f} mm"


def arrivals(night: ImportResult) -> str:
    """Return a sentence such as "3 files found: 1 new, 2 already in the project."."""
    outcomes = [each.outcome for each in night.arrivals]
    wording = {"imported": "new", "reread": "read again", "known": "already in the project"}
    wording |= {"unusable": "unusable", "skipped": "skipped"}
    counts = ", ".join(f"{outcomes.count(key):,} {text}" for key, text in wording.items() if key in outcomes)
    return f"{counted(len(outcomes), 'file')} found{': ' + counts if counts else ''}."
