"""Filatov's adjustment of a traverse network at its junctions: the bearings, then each coordinate by itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.checks.rules import against
from fieldbook.errors import InputError
from fieldbook.inputs.side_tables import SideTable, read_side_table
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath
from fieldbook.network.hand_check import hand_check
from fieldbook.reduce.routes import graph_of, numbered
from fieldbook.solver.graph import Floats, Graph
from fieldbook.solver.least_squares import Solution

# What is solved → the column of its differences, and its unit of error in its own unit.
QUANTITIES = {"bearing_deg": ("turn_deg", 1 / 60), "y_m": ("dy_m", 1.0), "x_m": ("dx_m", 1.0)}
_GROSS_MIN_PER_ROOT_ANGLE = 3.0


@dataclass(frozen=True)
class Solved(findings.WithFindings):
    """`sigma0`, `sigma` and `residual` are in minutes of arc for bearings, and in metres for coordinates."""

    quantity: str
    points: pl.DataFrame  # `point`, `value`, `sigma`, `given`
    lines: pl.DataFrame  # `from`, `to`, `observed`, `weight`, `residual`
    sigma0: float | None
    redundancy: int
    iterations: pl.DataFrame | None
    found: pl.DataFrame


def adjust_traverse(
    paths: Sequence[AnyPath], control_paths: Sequence[AnyPath], successive: bool, encoding: str | None
) -> list[Solved]:
    tables = [_read_lines(path, encoding) for path in paths]
    control = [_read_control(path, encoding) for path in control_paths]
    solved = []
    for quantity, (difference, _) in QUANTITIES.items():
        weight = "turn_weight" if quantity == "bearing_deg" else "weight"
        lines = pl.concat(
            table.rows.select("from", "to", observed=difference, weight=weight, file=pl.lit(table.file), row="row")
            for table in tables
        )
        given = pl.concat(
            [pl.DataFrame(schema={"point": pl.String, "given": pl.Float64})]
            + [table.rows.select("point", given=quantity).drop_nulls() for table in control]
        ).unique(maintain_order=True)
        if twice := given.filter(pl.col("point").is_duplicated())["point"].to_list():
            raise InputError(f"The control tables give {twice[0]} two values of {quantity}.")
        if lines["observed"].count():
            solved.append(_solve(quantity, lines.drop_nulls("observed"), given, successive))
    return solved


def _read_lines(path: AnyPath, encoding: str | None) -> SideTable:
    numbers = ("angles", "dy_m", "dx_m", "weight", "tolerance_m")
    table = read_side_table(
        path, ("from", "to"), texts=("from", "to"), numbers=numbers, angles=("left_angle_sum",), encoding=encoding
    )
    has_angles, has_coordinates = pl.col("left_angle_sum_deg").is_not_null(), pl.coalesce("dy_m", "dx_m").is_not_null()
    table.refuse(~has_angles & ~has_coordinates, "The row has none of left_angle_sum_deg, dy_m and dx_m.")
    for name in ("dy_m", "dx_m"):
        table.refuse(has_coordinates & pl.col(name).is_null() & table.has(name), f"{name} is empty.")
    count = pl.col("angles").fill_null(0)
    table.refuse(has_angles & ((count < 1) | (count % 1 != 0)), "angles must be the number of angles in the sum.")
    table.refuse(pl.col("tolerance_m") <= 0, "tolerance_m must be above zero.")
    table = table.with_columns(pl.coalesce("weight", pl.col("tolerance_m") ** -2))
    table.refuse(has_coordinates & (pl.col("weight").fill_null(0) <= 0), "It needs a weight or tolerance_m above zero.")
    return table.with_columns(turn_deg=pl.col("left_angle_sum_deg") - 180 * count, turn_weight=1 / count)


def _read_control(path: AnyPath, encoding: str | None) -> SideTable:
    table = read_side_table(
        path, ("point",), texts=("point",), numbers=("y_m", "x_m"), angles=("bearing",), encoding=encoding
    )
    table.refuse(pl.coalesce("bearing_deg", "y_m", "x_m").is_null(), "The row has none of bearing_deg, y_m and x_m.")
    return table.one_row_a_point()


def _solve(quantity: str, lines: pl.DataFrame, given: pl.DataFrame, successive: bool) -> Solved:
    names, lines = numbered(lines)
    graph = graph_of(names, lines)
    points = names.to_frame().join(given, on="point", how="left", maintain_order="left")
    known = points["given"].fill_null(np.nan).to_numpy()
    held = graph.anchored(known)
    free = np.flatnonzero(np.isnan(known) & ~np.isnan(held))
    observed, is_angle = lines["observed"].to_numpy(), quantity == "bearing_deg"
    if is_angle:
        observed = _without_whole_turns(graph, observed, held)
    solution = Solution(graph, observed, 1 / lines["weight"].to_numpy(), held)
    by_hand = hand_check(solution, names) if successive else None
    values, unit = by_hand.values if by_hand else solution.values, QUANTITIES[quantity][1]
    sigma0 = math.sqrt(solution.squares / solution.freedom) / unit if solution.freedom else None
    lines = lines.with_columns(observed=observed, residual=solution.residuals / unit)
    local = pl.format(f"No control gives {quantity} to the part with {{}}, so it counts from zero there.", "point")
    # The weights are 1/angles, or 1/tolerance².
    limit = (_GROSS_MIN_PER_ROOT_ANGLE if is_angle else 1.0) / pl.col("weight").sqrt()
    wrong = pl.format(
        f"{{}} is corrected in {quantity} by {{}}. Check its sums, its neighbours' and the control.",
        findings.ENDS,
        against(pl.col("residual"), limit, "min" if is_angle else "m"),
    )
    unused = pl.format(
        f"The control point {{}} is in no traverse that gives {quantity}. Names must agree to the letter.", "point"
    )
    found = [
        findings.placed_each(points[free], "no-control", "warning", local),
        findings.placed_each(given.join(points, on="point", how="anti"), "control-unused", "warning", unused),
        findings.placed_each(lines.filter(pl.col("residual").abs() > limit), "suspect", "error", wrong),
        *([by_hand.findings] if by_hand else []),
    ]
    sigmas = pl.Series(np.sqrt(solution.node_cofactors)) * pl.lit(sigma0, pl.Float64)
    return Solved(
        quantity,
        points.select("point", value=values % 360 if is_angle else values, sigma=sigmas, given="given"),
        lines.select("from", "to", "observed", "weight", "residual"),
        sigma0,
        solution.freedom,
        by_hand.table if by_hand else None,
        pl.concat(found),
    )


def _without_whole_turns(graph: Graph, turns_deg: Floats, held: Floats) -> Floats:
    """Each line's turn, give or take 360°, as it fits the given bearings."""
    bearings = graph.carried(turns_deg)
    known = np.flatnonzero(~np.isnan(held))
    offsets = np.zeros(len(graph.first_of_parts))
    offsets[graph.parts[known]] = held[known] - bearings[known]
    bearings = np.where(np.isnan(held), (bearings + offsets[graph.parts]) % 360, held)
    return turns_deg + 360 * np.round((bearings[graph.end] - bearings[graph.start] - turns_deg) / 360)
