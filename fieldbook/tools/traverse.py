"""Filatov's adjustment of a traverse network at its junctions: first the bearings, then each coordinate alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.errors import InputError
from fieldbook.inputs.side_tables import SideTable, read_side_table
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath
from fieldbook.model.tables.tools import TRAVERSE_LINES, TRAVERSE_POINTS
from fieldbook.network.hand_check import hand_check
from fieldbook.reduce.routes import graph_of, with_point_numbers
from fieldbook.solver.graph import Floats, Graph
from fieldbook.solver.least_squares import Solution

# What is adjusted → the columns of its observed differences and of their weights.
_QUANTITIES = {"bearing_deg": ("turn_deg", "turn_weight"), "y_m": ("dy_m", "weight"), "x_m": ("dx_m", "weight")}
_GROSS_MIN_PER_ROOT_ANGLE = 3.0


@dataclass(frozen=True, eq=False)
class Solved(findings.WithFindings):
    """One adjusted quantity. `sigma0` is in minutes of arc for bearings, and in metres for coordinates."""

    quantity: str
    points: pl.DataFrame  # TRAVERSE_POINTS
    lines: pl.DataFrame  # TRAVERSE_LINES
    sigma0: float | None
    redundancy: int
    iterations: pl.DataFrame | None  # the table of the successive method
    found: pl.DataFrame


def adjust_traverse(
    paths: Sequence[AnyPath], control_paths: Sequence[AnyPath], successive: bool, encoding: str | None
) -> list[Solved]:
    """Return the adjustment of each quantity that the tables have: the bearings, y and x.

    `successive` chooses Filatov's successive approximations, for a check by hand.
    """
    tables = [_read_lines(path, encoding) for path in paths]
    control = [_read_control(path, encoding) for path in control_paths]
    solved = []
    for quantity, (difference, weight) in _QUANTITIES.items():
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
    """Read a table of traverses. With n angles, a traverse turns by Σ(left angles) − n·180°, and has the weight 1/n."""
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
    table.refuse(has_coordinates & (pl.col("weight").fill_null(0) <= 0), "Give a weight or tolerance_m above zero.")
    return table.with_columns(turn_deg=pl.col("left_angle_sum_deg") - 180 * count, turn_weight=1 / count)


def _read_control(path: AnyPath, encoding: str | None) -> SideTable:
    table = read_side_table(
        path, ("point",), texts=("point",), numbers=("y_m", "x_m"), angles=("bearing",), encoding=encoding
    )
    table.refuse(pl.coalesce("bearing_deg", "y_m", "x_m").is_null(), "The row has none of bearing_deg, y_m and x_m.")
    return table.one_row_a_point()


def _solve(quantity: str, lines: pl.DataFrame, given: pl.DataFrame, successive: bool) -> Solved:
    names, lines = with_point_numbers(lines)
    graph = graph_of(names, lines)
    points = names.to_frame().join(given, on="point", how="left", maintain_order="left")
    known = points["given"].fill_null(np.nan).to_numpy()
    held = graph.anchored(known)
    is_origin = np.isnan(known) & ~np.isnan(held)  # a part without control counts from zero at one point
    observed, is_angle = lines["observed"].to_numpy(), quantity == "bearing_deg"
    if is_angle:
        observed = _without_whole_turns(graph, observed, held)
    solution = Solution(graph, observed, 1 / lines["weight"].to_numpy(), held)
    by_hand = hand_check(solution, names) if successive else None
    values = by_hand.values if by_hand else solution.values
    unit, unit_size = ("min", 1 / 60) if is_angle else ("m", 1.0)
    sigma0 = math.sqrt(solution.squares / solution.freedom) / unit_size if solution.freedom else None
    lines = lines.with_columns(observed=observed, residual=solution.residuals / unit_size)
    limit = (_GROSS_MIN_PER_ROOT_ANGLE if is_angle else 1.0) / pl.col("weight").sqrt()  # 3′·√angles, or the tolerance
    suspects = lines.filter(pl.col("residual").abs() > limit)
    suspects = suspects.with_columns(pl.col("residual").alias(f"residual_{unit}"), limit.alias(f"limit_{unit}"))
    found = [
        findings.each("no-control.traverse", points.filter(is_origin), quantity=quantity),
        findings.each("control-unused.traverse", given.join(points, on="point", how="anti"), quantity=quantity),
        findings.each("suspect.traverse", suspects, quantity=quantity),
        by_hand.findings if by_hand else findings.NONE,
    ]
    sigmas = pl.Series(np.sqrt(solution.node_cofactors)) * pl.lit(sigma0, pl.Float64)
    points = TRAVERSE_POINTS.select(points.with_columns(value=values % 360 if is_angle else values, sigma=sigmas))
    lines, iterations = TRAVERSE_LINES.select(lines), by_hand.table if by_hand else None
    return Solved(quantity, points, lines, sigma0, solution.freedom, iterations, findings.gather(found))


def _without_whole_turns(graph: Graph, turns_deg: Floats, held: Floats) -> Floats:
    """Return the turn of each traverse in degrees, with the multiple of 360° that fits the given bearings."""
    bearings = graph.carried(turns_deg)
    known = np.flatnonzero(~np.isnan(held))
    offsets = np.zeros(len(graph.first_of_parts))
    offsets[graph.parts[known]] = held[known] - bearings[known]
    bearings = np.where(np.isnan(held), (bearings + offsets[graph.parts]) % 360, held)
    return turns_deg + 360 * np.round((bearings[graph.end] - bearings[graph.start] - turns_deg) / 360)
