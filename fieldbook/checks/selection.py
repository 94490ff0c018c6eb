"""Which of a section's runs count. The others are copies, superseded by a re-run, or outliers."""

import polars as pl

from drivers.columns import fixed
from fieldbook import findings
from fieldbook.checks.misclosure import SLACK, MisclosureLimit
from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED

USE = pl.Enum(["used", "duplicate", "superseded", "outlier"])
# Without a spec a run is an outlier if it stands this far out, and clear of the others' own spread.
_FINE_LIMIT_MM_PER_SQRT_KM = 2.0
_TIMES_THE_SPREAD = 3.0


def select_runs(runs: pl.DataFrame, limit: MisclosureLimit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The runs, which say whether they are `faulty`, with their `use`; and a finding for each one left out."""
    copies = _copies(runs)
    runs = runs.with_columns(use=pl.lit("used", USE)).with_columns(_mark(copies, "duplicate"))
    replaced = (IS_USED & ~pl.col("faulty")).any().over("section", "forward")
    superseded = runs.filter(IS_USED & pl.col("faulty") & replaced)
    runs = runs.with_columns(_mark(superseded, "superseded"))
    found = [
        findings.for_each(
            copies, "duplicate-run", "note", pl.format("{} is in another file too, and counts once.", findings.ENDS)
        ),
        findings.for_each(
            superseded,
            "run-superseded",
            "note",
            pl.format("{} has a fault. A sound run the same way takes its place.", findings.ENDS),
        ),
    ]
    message = pl.format(
        "{} is {} mm from the mean of the section's other runs, and is rejected.",
        findings.ENDS,
        fixed(pl.col("offset_mm"), 2),
    )
    while (outliers := _worst_outliers(runs, limit)).height:
        runs = runs.with_columns(_mark(outliers, "outlier"))
        found.append(findings.for_each(outliers, "outlier-run", "warning", message))
    return runs, findings.gather(found)


def _mark(chosen: pl.DataFrame, use: str) -> pl.Expr:
    return pl.when(pl.col("run").is_in(chosen["run"].implode())).then(pl.lit(use, USE)).otherwise("use").alias("use")


def _copies(runs: pl.DataFrame) -> pl.DataFrame:
    """Runs that an earlier file holds too. Counted twice, a run would seem to confirm itself."""
    return (
        runs.filter(~pl.col("finished"))
        .sort("faulty", "source", "row")
        .filter(pl.col("source") != pl.col("source").first().over("fingerprint"))
    )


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
