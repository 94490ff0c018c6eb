"""Runs to sections: the mean height difference and the discrepancies ρ1, ρ2, ρ3 (Bilajbegović)."""

import polars as pl

from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.reduce.runs import IS_TIED

IS_USED = pl.col("use") == "used"
IS_DOUBLE_RUN = (pl.col("forward_runs") > 0) & (pl.col("backward_runs") > 0)
# The run's height difference in its section's direction.
FORWARD_DH_M = pl.when("forward").then("dh_m").otherwise(-pl.col("dh_m"))
# A section's variance over the one that a table gives. In a table of runs, that is the variance of one run.
TYPED_FACTOR = (
    pl.when(pl.col("finished") | pl.col("dh1_forward_m").is_not_null()).then(1.0).otherwise(0.5 / pl.col("double_runs"))
)


def pair_runs(runs: pl.DataFrame, route: pl.Expr | None = None) -> pl.DataFrame:
    """The runs with their `section`, their `rank` in time there, and whether they go `forward`.

    The earliest run sets the direction: by date if all have one, else by the order of files and rows.
    A loop, a run with a loose end and a finished observation are each a section by themselves.
    An excluded run has none. Runs of different `route` are not paired.
    """
    pairs = IS_TIED & ~pl.col("finished") & (pl.col("from") != pl.col("to"))
    key: tuple[pl.Expr, ...]
    key = (pl.min_horizontal("from", "to"), pl.max_horizontal("from", "to"), pl.when(~pairs).then("fingerprint"))
    key = key if route is None else (*key, route)
    in_file_order = runs.sort("source", "row", "run").with_row_index("place")
    section = (
        pl.when(~pl.col("excluded")).then("place").min().over(*(part.alias(f"key{n}") for n, part in enumerate(key)))
    )
    day = pl.when(pl.col("date").null_count().over("section") == 0).then("date")
    return (
        in_file_order.with_columns(
            section=(pl.when(~pl.col("excluded")).then(section).rank("dense") - 1).cast(pl.UInt32)
        )
        .sort("section", day, "place")
        .with_columns(
            rank=pl.int_range(pl.len()).over("section"),
            forward=pl.col("from") == pl.col("from").first().over("section"),
        )
        .drop("place")
        .sort("run")
    )


def sections_of(runs: pl.DataFrame) -> pl.DataFrame:
    """One row a section, from the runs in use. Several runs the same way enter as their mean.

    With primes for the backward run, signed as measured:
    dH = (H1 + H2 − H1' − H2')/4, ρ1 = (H1 + H2 + H1' + H2')/2,
    ρ2 = (H1 − H2 + H1' − H2')/2, ρ3 = (H1 − H2 − H1' + H2')/2.
    """
    ordered = runs.filter(~pl.col("use").is_in(["duplicate", "excluded"])).sort("section", "rank")
    heads = ordered.group_by("section", maintain_order=True).agg(
        pl.when("forward").then("from").otherwise("to").first().alias("from"),
        pl.when("forward").then("to").otherwise("from").first().alias("to"),
        pl.col("finished", "sigma_mm", "weight", "double_runs", "corrections", "height_system").first(),
        pl.col("at_revisit").any(),
        in_looped_stretch=((pl.col("stretch_from") == pl.col("stretch_to")) & pl.col("at_revisit")).all(),
        tied=IS_TIED.all(),
        runs=pl.len(),
    )
    used = ordered.filter(IS_USED)
    both_ways = used.group_by("section").agg(
        pl.col("source", "row").first(),
        pl.col("length_km").mean(),
        stations=(pl.col("stations").mean() + 0.5).floor().cast(pl.Int64),
        runs_used=pl.len(),
        turning_points=(pl.col("stations") - 1).sum(),
        counted=pl.col("stations").null_count() == 0,
        days_apart=pl.when(pl.col("date").null_count() == 0).then(
            (pl.col("date").max() - pl.col("date").min()).dt.total_days()
        ),
        highest_m=FORWARD_DH_M.max(),
        lowest_m=FORWARD_DH_M.min(),
        mean_m=FORWARD_DH_M.mean(),
    )
    sections = heads
    for part in (both_ways, _corrections(used), _one_way(used, "forward"), _one_way(used, "backward")):
        sections = sections.join(part, on="section", how="left", maintain_order="left")
    forward, backward = pl.col("dh_forward_m"), pl.col("dh_backward_m")
    forward_d, backward_d = (pl.col(f"dh1_{way}_m") - pl.col(f"dh2_{way}_m") for way in ("forward", "backward"))
    count, mean = pl.col("runs_used"), pl.col("mean_m")
    furthest_m = pl.max_horizontal(pl.col("highest_m") - mean, mean - pl.col("lowest_m"))
    return (
        sections.with_columns(pl.col("forward_runs", "backward_runs").fill_null(0))
        .with_columns(
            dh_m=pl.when(IS_DOUBLE_RUN).then((forward - backward) / 2).otherwise(pl.coalesce(forward, -backward)),
            rho1_mm=(forward + backward) * 1000,
            rho2_mm=(forward_d + backward_d) * 500,
            rho3_mm=(forward_d - backward_d) * 500,
            # How far the furthest run lies from the mean of the others.
            scatter_mm=pl.when(count > 1).then(furthest_m * 1000 * count / (count - 1)),
            turning_points=pl.when("counted").then("turning_points"),
            is_loop=pl.col("tied") & (pl.col("from") == pl.col("to")),
            # How many double runs it weighs as. Each direction weighs half.
            double_runs=pl.when("finished")
            .then(pl.col("double_runs").fill_null(1))
            .when(IS_DOUBLE_RUN)
            .then(2 / (1 / pl.col("forward_runs") + 1 / pl.col("backward_runs")))
            .otherwise(count / 2),
        )
        .drop("counted", "highest_m", "lowest_m", "mean_m")
    )


def _corrections(used: pl.DataFrame) -> pl.DataFrame:
    """Each correction as it enters the section's height difference."""
    if not any(used[name].count() for name in CORRECTIONS):
        return used.select("section", *CORRECTIONS).clear()
    ways = pl.col("forward").n_unique().over("section")
    share = pl.when("forward").then(1).otherwise(-1) / pl.len().over("section", "forward") / ways
    return (
        used.with_columns(pl.col(*CORRECTIONS) * share)
        .group_by("section")
        .agg(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()).alias(name) for name in CORRECTIONS)
    )


def _one_way(used: pl.DataFrame, way: str) -> pl.DataFrame:
    def mean(name: str) -> pl.Expr:
        column = pl.col(f"{name}_m")
        return pl.when(column.null_count() == 0).then(column.mean()).alias(f"{name}_{way}_m")

    return (
        used.filter(pl.col("forward") == (way == "forward"))
        .group_by("section")
        .agg(
            *map(mean, ("dh", "dh1", "dh2")),
            pl.len().alias(f"{way}_runs"),
            pl.col("first_order").last().alias(f"{way}_order"),
            pl.col("source", "row").last().name.prefix(f"{way}_"),
        )
    )
