"""Filatov's successive approximation: each junction in turn becomes the weighted mean over its lines."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import Solution

MOST_JUNCTIONS = 300
_MOST_ROUNDS = 200_000
_ROUNDS_KEPT = 30
_SETTLED = 1e-10


@dataclass(frozen=True)
class Approximations:
    """The values of the solution's junctions, including the held ones."""

    early: list[Floats]  # the first approximations
    final: Floats
    count: int


def approximate(solution: Solution) -> Approximations:
    """Return the approximations of the junctions. They use the solution's chains and held values, but not its result.

    In each round, the junctions are taken in turn, each with the newest values of the others. That is one solve with
    the lower triangle of the normal matrix.
    """
    graph, unknown = solution.chains.graph, solution.unknown
    weights = np.where(graph.start == graph.end, 0.0, 1 / solution.chain_cofactors)
    values = _first_approximation(solution)
    normal = np.zeros((graph.node_count, graph.node_count))
    for one, other in ((graph.start, graph.end), (graph.end, graph.start)):
        np.add.at(normal, (one, one), weights)
        np.add.at(normal, (one, other), -weights)
    size = int(unknown.sum())
    in_turn = solve_triangular(normal[unknown][:, unknown], np.eye(size), lower=True) if size else np.eye(0)
    early = [values.copy()]
    for count in range(2, _MOST_ROUNDS + 1):
        weighted = weights * (solution.chain_observed - values[graph.end] + values[graph.start])
        changes = in_turn @ graph.inflow(weighted)[unknown]
        values[unknown] += changes
        if count <= _ROUNDS_KEPT:
            early.append(values.copy())
        if np.abs(changes).max(initial=0) < _SETTLED:
            return Approximations(early, values, count)
    return Approximations(early, values, _MOST_ROUNDS)


def _first_approximation(solution: Solution) -> Floats:
    """Return a value for each junction by one line: from a held point, or else from a junction that has a value."""
    graph, values = solution.chains.graph, solution.held[solution.chains.junctions]
    near, far = np.append(graph.start, graph.end), np.append(graph.end, graph.start)
    rises = np.append(solution.chain_observed, -solution.chain_observed)
    while len(ways := np.flatnonzero(~np.isnan(values[near]) & np.isnan(values[far]))):
        ways = ways[np.unique(far[ways], return_index=True)[1]]
        values[far[ways]] = values[near[ways]] + rises[ways]
    return values
