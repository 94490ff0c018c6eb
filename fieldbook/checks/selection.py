"""Which of a section's runs count. The others are copies, superseded by a re-run, or outliers."""

import polars as pl

from drivers.columns import fixed
from fieldbook.checks.misclosure import SLACK, MisclosureLimit, section_limit
from fieldbook.model import findings
from fieldbook.reduce.double_runs import part_routes
from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED

USE = pl.Enum(["used", "duplicate", "superseded", "outlier", "excluded"])
# Without a spec a run is an outlier if it stands this far out, and clear of the others' own spread.
_FINE_LIMIT_MM_PER_SQRT_KM = 2.0
_TIMES_THE_SPREAD = 3.0
_SHOW_A_WRONG_READING = ("station-difference", "same-staff-difference")


def select_runs(runs: pl.DataFrame, limit: MisclosureLimit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The runs, which say whether they are `faulty` or `in_failed_loop`, with their `use`; and findings."""
    copies = _copies(runs.filter(~pl.col("excluded")))
    runs = runs.with_columns(use=pl.lit("used", USE)).with_columns(_mark(runs.filter("excluded"), "excluded"))
    runs = runs.with_columns(_mark(copies, "duplicate"))
    superseded = _superseded(runs.filter(IS_USED))
    runs = runs.with_columns(_mark(superseded, "superseded"))
    runs = part_routes(runs, disagree=section_limit(None).exceeded_by(pl.col("spread_mm")))
    found = [
        findings.for_each(
            copies, "duplicate-run", "note", pl.format("{} is in the inputs twice, and counts once.", findings.ENDS)
        ),
        findings.for_each(
            superseded,
            "run-superseded",
            "note",
            pl.format(
                "{} has a fault, or lies in a loop that failed. A sound run the same way takes its place.",
                findings.ENDS,
            ),
        ),
    ]
    message = pl.format(
        "{} is {} mm from the mean of the section's other runs, and is rejected.",
        findings.ENDS,
        fixed(pl.col("offset_mm").abs(), 2),
    )
    while (outliers := _worst_outliers(runs, limit)).height:
        runs = runs.with_columns(_mark(outliers, "outlier"))
    if "outlier" in runs["use"]:
        found.append(findings.for_each(_rejected(runs), "outlier-run", "warning", message))
    return runs, findings.gather(found)


def outvoted_pairs(runs: pl.DataFrame, limit: MisclosureLimit) -> pl.DataFrame:
    """Rejected runs that confirm each other both ways are no slip, and a majority cannot say which mark is meant."""
    if "outlier" not in runs["use"]:
        return findings.gather([])
    far = _rejected(runs).filter(section_limit(None).exceeded_by(pl.col("offset_mm")))
    backward = far.filter(~pl.col("forward")).select("section", other_mm="offset_mm")
    pairs = far.filter("forward").join(backward, on="section", maintain_order="left")
    pairs = pairs.filter(~limit.exceeded_by(pl.col("offset_mm") - pl.col("other_mm")))
    message = pl.format(
        "{} and its return run agree, yet are {} mm from the section's other runs. A mark is misnamed or has moved. "
        "Rename it, or exclude the wrong runs.",
        findings.ENDS,
        fixed(pl.col("offset_mm").abs(), 2),
    )
    return findings.for_each(pairs.unique("section", keep="first"), "outvoted-pair", "error", message)


def _rejected(runs: pl.DataFrame) -> pl.DataFrame:
    """The outliers, each with its offset from the runs that were kept."""
    kept_m = pl.when(IS_USED, ~pl.col("faulty")).then(FORWARD_DH_M).mean().over("section")
    return runs.with_columns(offset_mm=(FORWARD_DH_M - kept_m) * 1000).filter(use="outlier")


def _mark(chosen: pl.DataFrame, use: str) -> pl.Expr:
    return pl.when(pl.col("run").is_in(chosen["run"].implode())).then(pl.lit(use, USE)).otherwise("use").alias("use")


def _copies(runs: pl.DataFrame) -> pl.DataFrame:
    """Runs that another file holds too, or the same file under the same addresses. A run must not confirm itself."""
    source, address = pl.col("source"), pl.col("address")
    pasted = ~pl.struct("fingerprint", source, address).is_first_distinct() & (
        address.is_not_null() | pl.col("line").is_null()
    )
    return runs.sort("faulty", "source", "row").filter((source != source.first().over("fingerprint")) | pasted)


def _superseded(runs: pl.DataFrame) -> pl.DataFrame:
    """Doubtful runs for which there is a sound one the same way.

    A run that only broke a rule of procedure still has a height. If that is grossly unlike the one sound run's,
    nothing says which is right, and it stays.
    """
    if not (runs["faulty"].any() or runs["in_failed_loop"].any()):
        return runs.clear()
    sound = ~pl.col("faulty") & ~pl.col("in_failed_loop")
    sound_dh_m = pl.when(sound).then(FORWARD_DH_M).mean().over("section")
    contradicts = section_limit(None).exceeded_by((FORWARD_DH_M - sound_dh_m) * 1000).fill_null(False)
    explained = (
        pl.col("corrupt")
        | pl.col("in_failed_loop")
        | pl.any_horizontal(pl.col("reasons").list.contains(code) for code in _SHOW_A_WRONG_READING)
    )
    outvoted = sound.sum().over("section") > 1
    return runs.filter(~sound & sound.any().over("section", "forward") & (~contradicts | explained | outvoted))


def _worst_outliers(runs: pl.DataFrame, limit: MisclosureLimit) -> pl.DataFrame:
    """In each section of three or more runs, the one furthest from the mean of the others, if it must go.

    The last run in a direction stays, and so does a majority of all the runs.
    """
    candidates = runs.filter(pl.col("use").is_in(["used", "outlier"]), ~pl.col("faulty")).with_columns(
        may_reject=2 * ((~IS_USED).sum().over("section") + 1) < pl.len().over("section")
    )
    candidates = candidates.filter(IS_USED, "may_reject").with_columns(dh_mm=FORWARD_DH_M * 1000)
    if candidates.is_empty():
        return candidates
    dh, count = pl.col("dh_mm"), pl.len()
    candidates = candidates.with_columns(
        pl.col("length_km", "stations").mean().over("section"),
        offset_mm=((dh - dh.mean()).abs() * count / (count - 1)).round(6).over("section"),
        alone=pl.len().over("section", "forward") == 1,
    ).sort("section", "offset_mm", "alone", "rank", descending=[False, True, False, False])
    others = dh.slice(1)
    worst = candidates.with_columns(spread_mm=(others.max() - others.min()).over("section")).unique(
        "section", keep="first", maintain_order=True
    )
    too_far = limit.exceeded_by(pl.col("offset_mm"))
    if limit.gross:
        fine_mm = _FINE_LIMIT_MM_PER_SQRT_KM * pl.col("length_km").clip(0.1).sqrt()
        too_far |= pl.col("offset_mm") > fine_mm.clip(_TIMES_THE_SPREAD * pl.col("spread_mm")) + SLACK
    return worst.filter(too_far, ~pl.col("alone"))
