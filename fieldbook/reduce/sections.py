"""From runs to sections: the mean height difference, and Bilajbegović's discrepancies ρ1, ρ2 and ρ3."""

import polars as pl

from fieldbook.reduce.corrections import CORRECTION_SUMS, CORRECTIONS
from fieldbook.reduce.runs import IS_TIED
from fieldbook.reduce.stations import total

IS_USED = pl.col("use") == "used"
IS_DOUBLE_RUN = (pl.col("forward_runs") > 0) & (pl.col("backward_runs") > 0)
# The height difference of a run, in the direction of its section.
FORWARD_DH_M = pl.when("forward").then("dh_m").otherwise(-pl.col("dh_m"))
# The variance of a section, divided by the variance that its table gives. A table of runs gives that of one run.
TYPED_FACTOR = (
    pl.when(pl.col("finished") | pl.col("dh1_forward_m").is_not_null()).then(1.0).otherwise(0.5 / pl.col("double_runs"))
)


def pair_runs(runs: pl.DataFrame, *also_by: str) -> pl.DataFrame:
    """Return the runs with `section`, `rank` and `forward`.

    Runs between the same two marks are one section, unless they differ in the columns `also_by`. A loop, a run with a
    loose end and a finished observation are each a section by themselves. An excluded run has no section.

    The earliest run gives the direction: by date if all runs have one, and otherwise by the order of files and rows.
    """
    can_pair = IS_TIED & ~pl.col("finished") & (pl.col("from") != pl.col("to"))
    ends = [pl.min_horizontal("from", "to").alias("one_end"), pl.max_horizontal("from", "to").alias("other_end")]
    counts = ~pl.col("excluded")
    first_place = pl.when(counts).then("place").min().over(*ends, pl.when(~can_pair).then("fingerprint"), *also_by)
    runs = runs.sort("source", "row", "run").with_row_index("place")
    runs = runs.with_columns(section=(pl.when(counts).then(first_place).rank("dense") - 1).cast(pl.UInt32))
    undated = pl.col("section").filter(pl.col("date").is_null())
    date = pl.when(~pl.col("section").is_in(undated.implode(), nulls_equal=True)).then("date")
    # The runs of a section now lie together, which is much faster than grouping them.
    is_first, position = pl.col("section").is_first_distinct(), pl.int_range(pl.len())
    ranked = runs.select("run", "section", "from", "date", "place").sort("section", date, "place")
    ranked = ranked.select(
        "run",
        rank=position - pl.when(is_first).then(position).forward_fill(),
        forward=pl.col("from") == pl.when(is_first).then("from").forward_fill(),
    )
    return runs.drop("place").sort("run").with_columns(ranked.sort("run").drop("run"))


def sections_of(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the sections as SECTIONS, from the runs in use. `runs` must have the column `use`.

    H1 and H2 are the forward height differences from the first and the second readings. H1′ and H2′ are the backward
    ones, with their signs as measured. Several runs in one direction enter as their mean.

        dH = (H1 + H2 − H1′ − H2′) / 4
        ρ1 = (H1 + H2 + H1′ + H2′) / 2
        ρ2 = (H1 − H2 + H1′ − H2′) / 2
        ρ3 = (H1 − H2 − H1′ + H2′) / 2

    With f forward and b backward runs, the section has the weight of 2 / (1/f + 1/b) double runs. Among n runs, the
    difference between one run and the mean of the others is n / (n − 1) times its difference from the mean of all.
    """
    ordered = runs.filter(~pl.col("use").is_in(["duplicate", "excluded"])).sort("section", "rank")
    sections = ordered.group_by("section", maintain_order=True).agg(
        pl.when("forward").then("from").otherwise("to").first().alias("from"),
        pl.when("forward").then("to").otherwise("from").first().alias("to"),
        pl.col("finished", "sigma_mm", "weight", "double_runs", "corrections", "height_system").first(),
        pl.col("at_revisit").any(),
        in_looped_stretch=((pl.col("stretch_from") == pl.col("stretch_to")) & pl.col("at_revisit")).all(),
        tied=IS_TIED.all(),
        runs=pl.len(),
    )
    used = ordered.filter(IS_USED)
    date = pl.col("date")
    both_ways = used.group_by("section").agg(
        pl.col("source", "row").first(),
        pl.col("length_km").mean(),
        stations=(pl.col("stations").mean() + 0.5).floor().cast(pl.Int64),
        runs_used=pl.len(),
        turning_points=total("stations") - pl.len(),
        days_apart=pl.when(date.null_count() == 0).then((date.max() - date.min()).dt.total_days()),
        highest_m=FORWARD_DH_M.max(),
        lowest_m=FORWARD_DH_M.min(),
        mean_m=FORWARD_DH_M.mean(),
    )
    for part in (both_ways, _corrections(used), _one_way(used, "forward"), _one_way(used, "backward")):
        sections = sections.join(part, on="section", how="left", maintain_order="left")
    forward_m, backward_m = pl.col("dh_forward_m"), pl.col("dh_backward_m")
    forward_apart_m = pl.col("dh1_forward_m") - pl.col("dh2_forward_m")
    backward_apart_m = pl.col("dh1_backward_m") - pl.col("dh2_backward_m")
    count, mean_m = pl.col("runs_used"), pl.col("mean_m")
    furthest_m = pl.max_horizontal(pl.col("highest_m") - mean_m, mean_m - pl.col("lowest_m"))
    return (
        sections.with_columns(pl.col("forward_runs", "backward_runs").fill_null(0))
        .with_columns(
            dh_m=pl.when(IS_DOUBLE_RUN)
            .then((forward_m - backward_m) / 2)
            .otherwise(pl.coalesce(forward_m, -backward_m)),
            rho1_mm=(forward_m + backward_m) * 1000,
            rho2_mm=(forward_apart_m + backward_apart_m) * 500,
            rho3_mm=(forward_apart_m - backward_apart_m) * 500,
            scatter_mm=pl.when(count > 1).then(furthest_m * 1000 * count / (count - 1)),
            is_loop=pl.col("tied") & (pl.col("from") == pl.col("to")),
            double_runs=pl.when("finished")
            .then(pl.col("double_runs").fill_null(1))
            .when(IS_DOUBLE_RUN)
            .then(2 / (1 / pl.col("forward_runs") + 1 / pl.col("backward_runs")))
            .otherwise(count / 2),
        )
        .drop("highest_m", "lowest_m", "mean_m")
    )


def _corrections(used: pl.DataFrame) -> pl.DataFrame:
    """Return the corrections of each section. They are averaged in the same way as the height differences."""
    if not any(used[name].count() for name in CORRECTIONS):
        return used.select("section", *CORRECTIONS).clear()
    ways = pl.col("forward").n_unique().over("section")
    share = pl.when("forward").then(1).otherwise(-1) / pl.len().over("section", "forward") / ways
    return used.with_columns(pl.col(*CORRECTIONS) * share).group_by("section").agg(CORRECTION_SUMS)


def _one_way(used: pl.DataFrame, way: str) -> pl.DataFrame:
    """Return the columns of SECTIONS for one direction. `way` is "forward" or "backward"."""

    def mean(name: str) -> pl.Expr:
        column = pl.col(f"{name}_m")
        return pl.when(column.null_count() == 0).then(column.mean()).alias(f"{name}_{way}_m")

    runs = used.filter(forward=way == "forward")
    return runs.group_by("section").agg(
        *map(mean, ("dh", "dh1", "dh2")),
        pl.len().alias(f"{way}_runs"),
        pl.col("first_order").last().alias(f"{way}_order"),
        pl.col("source", "row").last().name.prefix(f"{way}_"),
    )
