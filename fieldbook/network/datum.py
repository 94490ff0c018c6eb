"""The datum of a network: which points are held, which are weighted, and which parts are free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from polars import selectors

from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.network.network import Network
from fieldbook.solver.graph import Flags, Floats, Graph
from fieldbook.solver.least_squares import Solution, on_datum

_NEARLY_FIXED = 1e-3  # a fixed point that is tested gets this share of the cofactor of its best leg


@dataclass(frozen=True, eq=False)
class Model:
    """A network with its datum, and its least-squares solution.

    The solution has one more node than the network, which is held at zero. Its edges are the legs, and then an edge
    from that node to each `tied` control point. So the height of such a point is one more observation.
    """

    network: Network
    solution: Solution
    tied: pl.DataFrame  # rows of the network's `control`
    origins: pl.DataFrame  # for each `part`: its `datum`, and the first `point` with its `node` and `height_m`

    @property
    def datums(self) -> pl.Series:
        """Return the datum of each part, as in the table ADJUSTED_PARTS."""
        return self.origins["datum"]

    @cached_property
    def control(self) -> pl.DataFrame:
        """Return the network's control points, each with the `datum` of its part."""
        return self.network.control.with_columns(look_up(self.origins, "datum", part=self.network.control["part"]))

    def has_datum(self, *datums: str) -> Flags:
        """Return for each node whether its part has one of these datums."""
        return self.datums.is_in(datums).to_numpy()[self.network.graph.parts]

    def heights(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the solution's values as heights on the datum, in metres, and their cofactors."""
        approximate_m = np.append(np.where(self.has_datum("free"), values[:-1], np.nan), np.nan)
        datum_points = self.control.filter(datum="datum")
        approximate_m[datum_points["node"].to_numpy()] = datum_points["height_m"].to_numpy()
        parts = np.append(self.network.graph.parts, len(self.datums))
        heights_m, cofactors = on_datum(self.solution, values, parts, approximate_m)
        return heights_m[:-1], cofactors[:-1]


def model_of(network: Network, testing_control: bool = False) -> Model:
    """Return the solved network. With `testing_control`, fixed points get a high weight, so that they can be tested."""
    graph, cofactors, origins = network.graph, network.cofactors.to_numpy(), _origins(network)
    fixed, tied = network.control.filter(role="fixed"), network.control.filter(role="weighted")
    tied_cofactors = (tied["sigma_mm"].to_numpy() / network.weighting.sigma_of_unit_weight_mm) ** 2
    if testing_control:
        least = np.full(graph.node_count, np.inf)
        np.minimum.at(least, np.append(graph.start, graph.end), np.tile(cofactors, 2))
        tied_cofactors = np.append(tied_cofactors, _NEARLY_FIXED * least[fixed["node"].to_numpy()])
        fixed, tied = fixed.clear(), pl.concat([tied, fixed])
    held_m = np.append(np.full(graph.node_count, np.nan), 0.0)
    for points in (origins.filter(~pl.col("datum").is_in(["fixed", "weighted"])), fixed):
        held_m[points["node"].to_numpy()] = points["height_m"].to_numpy()
    start = np.append(graph.start, np.full(tied.height, graph.node_count))
    with_control = Graph(graph.node_count + 1, start, np.append(graph.end, tied["node"].to_numpy()))
    observed_m = np.append(network.legs["dh_m"].to_numpy(), tied["height_m"].to_numpy())
    solution = Solution(with_control, observed_m, np.append(cofactors, tied_cofactors), held_m)
    return Model(network, solution, tied, origins)


def datum_findings(model: Model) -> pl.DataFrame:
    """Return the findings on a free network, on parts without control, and on datum points that are not used."""
    network, is_whole = model.network, model.origins.height == 1
    loose = model.origins.filter(pl.col("datum").is_in(["free", "none"]))
    if loose.height and not is_whole:
        loose = _with_possible_ties(loose, network)
    if "free" in model.datums:
        summary = loose.select(
            selectors.by_name("disputed", "numbers", "first_number", require_all=False).drop_nulls().first(),
            points=pl.col("point").implode(),
            heights_m=pl.col("height_m").implode(),
            count=None if is_whole else pl.len(),
        )
        return findings.each("free-network", summary, "note" if is_whole else "warning")
    loose = loose.with_columns(look_up(network.parts, "points", part=loose["part"] + 1), is_whole=is_whole)
    without_control = findings.each("no-control.part", loose, "warning" if network.control.height else "error")
    unused = model.control.filter(pl.col("datum") != "datum", role="datum")
    return findings.gather([without_control, findings.each("control-unused.datum", unused)])


def _with_possible_ties(parts: pl.DataFrame, network: Network) -> pl.DataFrame:
    """Add what may join each part to the others: a `disputed` name, or the running `numbers` that it shares.

    A number that is a line's end somewhere comes first, because it is the likeliest to be a real mark.
    """
    work, sections = network.checked.reduction, network.sections
    sections = sections.select("section", look_up(network.nodes, "part", node=sections["start"]))
    runs = look_up(work.stations, "run", station=work.visits["station"])
    visits = work.visits.select("point", "is_benchmark", "is_running", "is_disputed")
    visits = visits.with_columns(look_up(network.checked.verdicts.runs, "section", run=runs))
    visits = visits.join(sections, on="section", maintain_order="left")
    shared = visits.filter("is_running", pl.col("point") != "").filter(pl.col("part").n_unique().over("point") > 1)
    shared = shared.sort(~pl.col("is_benchmark").any().over("point"), maintain_order=True)
    numbers = shared.group_by("part").agg(numbers=pl.col("point").unique(maintain_order=True))
    numbers = numbers.with_columns(first_number=pl.col("numbers").list.first())
    disputed = visits.filter("is_disputed").group_by("part").agg(disputed=pl.col("point").first())
    return parts.join(numbers, on="part", how="left").join(disputed, on="part", how="left").sort("part")


def _origins(network: Network) -> pl.DataFrame:
    """Return each part's datum and first point. A free part starts there, at the height typed for it or at zero."""
    datums = np.full(len(network.graph.first_of_parts), "none" if network.request.control.height else "free", object)
    for role in ("datum", "weighted", "fixed"):
        datums[network.control.filter(role=role)["part"].to_numpy()] = role
    typed = network.checked.reduction.lines.select(point="start_point", height_m="start_height_m").drop_nulls()
    if network.request.points:
        typed = pl.concat([network.request.points.rows.select("point", "height_m").drop_nulls(), typed])
    first = rows_with(network.nodes, node=pl.Series(network.graph.first_of_parts))
    first = first.join(typed.unique("point", keep="first"), on="point", how="left", maintain_order="left")
    return first.with_columns(pl.col("height_m").fill_null(0.0), pl.Series("datum", datums.tolist(), pl.String))
