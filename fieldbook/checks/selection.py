"""Which runs of a section are used. The others are excluded, duplicates, superseded by a re-run, or outliers."""

import polars as pl

from fieldbook.checks.misclosure import SLACK, MisclosureLimit, section_limit
from fieldbook.model import findings
from fieldbook.model.tables.verdicts import USE
from fieldbook.reduce.double_runs import split_by_route
from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED

# Without a spec, a run is an outlier if it is over this limit, and also over a multiple of the other runs' spread.
_FINE_LIMIT_MM_PER_SQRT_KM = 2.0
_TIMES_THE_SPREAD = 3.0
_SHOW_A_WRONG_READING = ("station-difference", "same-staff-difference")


def select_runs(runs: pl.DataFrame, limit: MisclosureLimit, sights: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the runs with their `use`, and the findings. The runs must have `faulty` and `in_failed_loop`.

    Of the copies of a run, the one with the most `sights` is used.
    """
    duplicates = _duplicates(runs.filter(~pl.col("excluded")).with_columns(sights=sights.cast(pl.Int64)))
    runs = runs.with_columns(use=pl.lit("used", USE)).with_columns(_set_use(runs.filter("excluded"), "excluded"))
    runs = runs.with_columns(_set_use(duplicates, "duplicate"))
    superseded = _superseded(runs.filter(IS_USED))
    runs = runs.with_columns(_set_use(superseded, "superseded"))
    runs = split_by_route(runs, disagree=section_limit(None).exceeded_by(pl.col("spread_mm")))
    found = [findings.each("duplicate-run.same-readings", duplicates), findings.each("run-superseded", superseded)]
    while (outliers := _worst_outliers(runs, limit)).height:
        runs = runs.with_columns(_set_use(outliers, "outlier"))
    if "outlier" in runs["use"]:
        found.append(findings.each("outlier-run", _rejected(runs), offset_mm=pl.col("offset_mm").abs()))
    return runs, findings.gather(found)


def outvoted_pairs(runs: pl.DataFrame, limit: MisclosureLimit) -> pl.DataFrame:
    """Return an error for each section in which a rejected forward run and a rejected backward run agree.

    Two such runs are not a mistake in reading. They may have reached another mark, and a majority cannot decide that.
    """
    if "outlier" not in runs["use"]:
        return findings.NONE
    far = _rejected(runs).filter(section_limit(None).exceeded_by(pl.col("offset_mm")))
    backward = far.filter(~pl.col("forward")).select("section", other_mm="offset_mm")
    pairs = far.filter("forward").join(backward, on="section", maintain_order="left")
    pairs = pairs.filter(~limit.exceeded_by(pl.col("offset_mm") - pl.col("other_mm")))
    return findings.each("outvoted-pair", pairs.unique("section", keep="first"), offset_mm=pl.col("offset_mm").abs())


def _rejected(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the outliers, each with its `offset_mm` from the mean of the runs that were kept."""
    kept_m = pl.when(IS_USED, ~pl.col("faulty")).then(FORWARD_DH_M).mean().over("section")
    return runs.with_columns(offset_mm=(FORWARD_DH_M - kept_m) * 1000).filter(use="outlier")


def _set_use(chosen: pl.DataFrame, use: str) -> pl.Expr:
    return pl.when(pl.col("run").is_in(chosen["run"].implode())).then(pl.lit(use, USE)).otherwise("use").alias("use")


def _duplicates(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs that are also in another file, or in the same file under the same record numbers.

    They are left out, because a run must not confirm itself.
    """
    source, address = pl.col("source"), pl.col("address")
    is_repeat = ~pl.struct("fingerprint", source, address).is_first_distinct()
    pasted = is_repeat & (address.is_not_null() | pl.col("line").is_null())
    best_first = runs.sort("faulty", -pl.col("sights"), "source", "row")
    return best_first.filter((source != source.first().over("fingerprint")) | pasted)


def _superseded(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the doubtful runs for which there is a good run in the same direction.

    A run that only broke a rule of procedure still has a height difference. If that is grossly different from the only
    good run, nothing shows which is right, so both are kept.
    """
    if not (runs["faulty"].any() or runs["in_failed_loop"].any()):
        return runs.clear()
    sound = ~pl.col("faulty") & ~pl.col("in_failed_loop")
    sound_dh_m = pl.when(sound).then(FORWARD_DH_M).mean().over("section")
    contradicts = section_limit(None).exceeded_by((FORWARD_DH_M - sound_dh_m) * 1000).fill_null(False)
    has_wrong_reading = pl.any_horizontal(pl.col("reasons").list.contains(code) for code in _SHOW_A_WRONG_READING)
    explained = pl.col("corrupt") | pl.col("in_failed_loop") | has_wrong_reading
    outvoted = sound.sum().over("section") > 1
    return runs.filter(~sound & sound.any().over("section", "forward") & (~contradicts | explained | outvoted))


def _worst_outliers(runs: pl.DataFrame, limit: MisclosureLimit) -> pl.DataFrame:
    """Return for each section of three or more runs the one that is furthest from the others, if it is too far.

    The last run in a direction is never rejected, and a majority of all the runs is always kept. Among n runs, the
    distance of one from the mean of the others is |dh − mean|·n/(n − 1).
    """
    candidates = runs.filter(pl.col("use").is_in(["used", "outlier"]), ~pl.col("faulty")).with_columns(
        may_reject=2 * ((~IS_USED).sum().over("section") + 1) < pl.len().over("section")
    )
    candidates = candidates.filter(IS_USED, "may_reject").with_columns(dh_mm=FORWARD_DH_M * 1000)
    if candidates.is_empty():
        return candidates
    dh_mm, count = pl.col("dh_mm"), pl.len()
    candidates = candidates.with_columns(
        pl.col("length_km", "stations").mean().over("section"),
        offset_mm=((dh_mm - dh_mm.mean()).abs() * count / (count - 1)).round(6).over("section"),
        alone=pl.len().over("section", "forward") == 1,
    ).sort("section", "offset_mm", "alone", "rank", descending=[False, True, False, False])
    others = dh_mm.slice(1)
    candidates = candidates.with_columns(spread_mm=(others.max() - others.min()).over("section"))
    worst = candidates.unique("section", keep="first", maintain_order=True)
    too_far = limit.exceeded_by(pl.col("offset_mm"))
    if limit.gross:
        fine_mm = _FINE_LIMIT_MM_PER_SQRT_KM * pl.col("length_km").clip(0.1).sqrt()
        too_far |= pl.col("offset_mm") > fine_mm.clip(_TIMES_THE_SPREAD * pl.col("spread_mm")) + SLACK
    return worst.filter(too_far, ~pl.col("alone"))
