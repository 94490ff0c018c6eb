"""A network put on its control: what is held, what is weighted, and what is left free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.model import findings
from fieldbook.network.network import Network
from fieldbook.solver.graph import Flags, Floats, Graph
from fieldbook.solver.least_squares import Solution, on_datum

# To be tested like an observation, a fixed point is weighted so much above its best section.
_NEARLY_FIXED = 1e-3


@dataclass(frozen=True)
class Model:
    """The solution's edges are the legs, then one to each `tied` control point from a last node at height zero."""

    network: Network
    solution: Solution
    tied: pl.DataFrame
    datums: pl.Series  # for each part: "fixed", "weighted", "datum", "free", or "none" beside parts that have control

    @cached_property
    def has_height(self) -> Flags:
        return (self.datums != "none").to_numpy()[self.network.graph.parts]

    def heights(self, values: Floats) -> tuple[Floats, Floats]:
        """The solution's values on the datum, and their cofactors."""
        network, parts = self.network, self.network.graph.parts
        approximate = np.where((self.datums == "free").to_numpy()[parts], values[:-1], np.nan)
        datum = network.control.filter(self.datums.gather(network.control["part"]) == "datum")
        approximate[datum["node"].to_numpy()] = datum["height_m"].to_numpy()
        heights, cofactors = on_datum(
            self.solution, values, np.append(parts, len(self.datums)), np.append(approximate, np.nan)
        )
        return heights[:-1], cofactors[:-1]


def model_of(network: Network, testing_control: bool = False) -> Model:
    graph, control = network.graph, network.control
    cofactors = network.cofactors.to_numpy()
    datums = np.full(len(graph.first_of_parts), "none" if network.request.control.height else "free", dtype=object)
    for role in ("datum", "weighted", "fixed"):
        datums[control.filter(role=role)["part"].to_numpy()] = role
    held = np.append(np.full(graph.node_count, np.nan), 0.0)
    roots = _origins(network).filter(pl.Series(~np.isin(datums, ["fixed", "weighted"])))
    fixed, tied = control.filter(role="fixed"), control.filter(role="weighted")
    tied_cofactors = (tied["sigma_mm"].to_numpy() / network.weighting.sigma_of_unit_weight_mm) ** 2
    if testing_control:
        least = np.full(graph.node_count, np.inf)
        np.minimum.at(least, np.append(graph.start, graph.end), np.tile(cofactors, 2))
        tied_cofactors = np.append(tied_cofactors, _NEARLY_FIXED * least[fixed["node"].to_numpy()])
        fixed, tied = fixed.clear(), pl.concat([tied, fixed])
    for points in (roots, fixed):
        held[points["node"].to_numpy()] = points["height_m"].to_numpy()
    solution = Solution(
        Graph(
            graph.node_count + 1,
            np.append(graph.start, np.full(tied.height, graph.node_count)),
            np.append(graph.end, tied["node"].to_numpy()),
        ),
        np.append(network.legs["dh_m"].to_numpy(), tied["height_m"].to_numpy()),
        np.append(cofactors, tied_cofactors),
        held,
    )
    return Model(network, solution, tied, pl.Series("datum", datums.tolist(), pl.String))


def datum_findings(model: Model) -> pl.DataFrame:
    network = model.network
    parts = network.parts.with_columns(model.datums).hstack(_origins(network).select("point", "height_m"))
    parts = parts.with_columns(hint=_shared_number_hints(model))
    points = findings.some_names(pl.col("points"))
    where = pl.format("The part with {} is", points) if parts.height > 1 else pl.lit("The network is")
    origins = parts.filter(datum="free").select(
        pl.col("hint").max(), origins=pl.format("{} at {} m", "point", "height_m").implode()
    )
    subject = f"each of the {parts.height:,} unconnected parts" if parts.height > 1 else "the network"
    free = pl.format(
        f"No known height was given, so {subject} is adjusted free. The heights are local: they count from {{}}, and "
        f"their standard deviations from their common mean.{' Two parts cannot be compared.' * (parts.height > 1)}{{}}",
        findings.some_names(pl.col("origins")),
        "hint",
    )
    without = pl.format("{} tied to no control point, so it gets no heights.{}", where, "hint")
    idle = network.control.filter(model.datums.gather(network.control["part"]) != "datum", role="datum")
    outranked = pl.format("{} is a datum point beside fixed or weighted ones, so its height is not used.", "point")
    return pl.concat(
        [
            findings.placed_each(
                origins.head(int("free" in model.datums)),
                "free-network",
                "warning" if parts.height > 1 else "note",
                free,
            ),
            findings.placed_each(
                parts.filter(datum="none"), "no-control", "warning" if network.control.height else "error", without
            ),
            findings.placed_each(idle, "control-unused", "warning", outranked),
        ]
    )


def _shared_number_hints(model: Model) -> pl.Series:
    """Return for each loose part a sentence on what may join it: a disputed name, or numbers that it shares."""
    network, hints = model.network, pl.Series([""] * len(model.datums), dtype=pl.String)
    work = network.checked.reduction
    if len(hints) < 2 or not model.datums.is_in(["none", "free"]).any() or work.visits.is_empty():
        return hints
    sections = network.sections.select("section", part=pl.Series(network.graph.parts).gather(network.sections["start"]))
    section = network.checked.verdicts.runs["section"].gather(work.stations["run"].gather(work.visits["station"]))
    every = work.visits.select("point", "is_benchmark", "is_running", "is_disputed", section=section)
    visits = every.filter("is_running", pl.col("point") != "")
    shared = visits.join(sections, on="section", maintain_order="left").filter(
        pl.col("part").n_unique().over("point") > 1
    )
    # A number that is a line's end somewhere is the likeliest to be a real mark.
    shared = shared.sort(~pl.col("is_benchmark").any().over("point"), maintain_order=True)
    names = shared.group_by("part").agg(pl.col("point").unique(maintain_order=True))
    hint = pl.format(
        " It shares the running numbers {} with other lines. If one of them is a real mark, join the lines there, as "
        "with --benchmarks {}.",
        findings.some_names(pl.col("point")),
        pl.col("point").list.first(),
    )
    disputed = every.filter("is_disputed").join(sections, on="section").unique("part", keep="first")
    first_step = pl.format(" The disputed name {} may be its tie, so settle that first.", "point")
    for parts, words in ((names, hint), (disputed, first_step)):
        if parts.height:
            hints.scatter(parts["part"], parts.select(words).to_series())
    return hints


def _origins(network: Network) -> pl.DataFrame:
    """For each part, the point from which a free network counts: its first, at the height typed for it or at zero."""
    typed = network.checked.reduction.lines.select(point="start_point", height_m="start_height_m").drop_nulls()
    if network.request.points:
        typed = pl.concat([network.request.points.rows.select("point", "height_m").drop_nulls(), typed])
    first = network.nodes[network.graph.first_of_parts]
    return first.join(typed.unique("point", keep="first"), on="point", how="left", maintain_order="left").with_columns(
        pl.col("height_m").fill_null(0.0)
    )
