"""Least squares on value[end] − value[start] = observed, solved at the junctions and spread along the chains."""

from functools import cached_property

import numpy as np

from fieldbook.solver.chains import contract
from fieldbook.solver.factor import Factor
from fieldbook.solver.graph import Flags, Floats, Graph, Indices, sums


class Solution:
    """The least-squares solution of a graph, with an observed difference and a cofactor for each edge.

    `held` has the value of each held node, and NaN at each unknown node. Each part needs a held node. Values have the
    unit of the observations. A cofactor is a variance in units of σ0², or 1 over a weight. A residual is the adjusted
    value minus the observed one. `freedom` is the redundancy of the whole graph.
    """

    def __init__(self, graph: Graph, observed: Floats, cofactors: Floats, held: Floats) -> None:
        self.graph, self.observed, self.edge_cofactors, self.held = graph, observed, cofactors, held
        self.chains = chains = contract(graph, ~np.isnan(held))
        self.unknown: Flags = np.isnan(held[chains.junctions])
        self.chain_cofactors = chains.total(cofactors[chains.edge])
        self.chain_observed = chains.total(observed[chains.edge] * chains.sign)
        self.freedom = len(self.chain_cofactors) - int(self.unknown.sum())
        self._share = cofactors[chains.edge] / self.chain_cofactors[chains.chain]
        self._along = np.clip(chains.running(self._share), 0, 1)
        self._inner: Flags = np.ones(len(chains.edge), dtype=bool)
        self._inner[chains.bounds[1:] - 1] = False
        self._place: Indices = np.where(self.unknown, np.cumsum(self.unknown) - 1, -1)  # in the normal matrix
        self._start, self._end = self._place[chains.graph.start], self._place[chains.graph.end]
        self._factor = self._factored()
        self.junction_values = np.nan_to_num(held[chains.junctions])
        for _ in range(2):  # The second pass works on small numbers, and removes the rounding error of the first.
            weighted = -self._chain_residuals_of(self.junction_values) / self.chain_cofactors
            self.junction_values = self.junction_values + self.respond_at_junctions(chains.graph.inflow(weighted))

    @cached_property
    def values(self) -> Floats:
        """Return the adjusted value of each node."""
        return self.spread(self.junction_values)

    @cached_property
    def chain_residuals(self) -> Floats:
        """Return the residual of each chain."""
        return np.where(self._unchecked, 0.0, self._chain_residuals_of(self.junction_values))

    @cached_property
    def residuals(self) -> Floats:
        """Return the residual of each edge: its share, by cofactor, of the residual of its chain."""
        return self.chains.by_edge(self.chain_residuals[self.chains.chain] * self._share * self.chains.sign)

    @cached_property
    def squares(self) -> float:
        """Return Σpv², the weighted sum of the squared residuals."""
        return float((self.chain_residuals**2 / self.chain_cofactors).sum())

    @cached_property
    def chain_redundancy(self) -> Floats:
        """Return the redundancy of each chain: 1 − (Zaa − 2·Zab + Zbb)/Q, with the cofactors Z of its ends a and b."""
        at_start, between, at_end = self._chain_ends
        redundancy = np.clip(1 - (at_start - 2 * between + at_end) / self.chain_cofactors, 0, 1)
        return np.where(self._unchecked, 0.0, redundancy)

    @property
    def checked_chains(self) -> int:
        """Return the number of chains that have redundancy, and so can be tested."""
        return int((self.chain_redundancy > 0).sum())

    @cached_property
    def redundancy(self) -> Floats:
        """Return for each edge the share of an error in it that shows in its residual."""
        return self.chains.by_edge(self.chain_redundancy[self.chains.chain] * self._share)

    @cached_property
    def node_cofactors(self) -> Floats:
        """Return the cofactor of each node.

        At the share t of a chain with the cofactor Q, it is (1−t)²·Zaa + 2t(1−t)·Zab + t²·Zbb + t(1−t)·Q.
        """
        chain, t = self.chains.chain, self._along
        at_start, between, at_end = (each[chain] for each in self._chain_ends)
        inner = (1 - t) ** 2 * at_start + t * (1 - t) * (2 * between + self.chain_cofactors[chain]) + t**2 * at_end
        return self._at_nodes(self._inverse[0], inner)

    def spread(self, at_junctions: Floats) -> Floats:
        """Return the values of all nodes from those of the junctions. A chain's misclosure is shared by cofactor."""
        chains = self.chains
        misclosures = self._chain_residuals_of(at_junctions)[chains.chain]
        rises = chains.running(self.observed[chains.edge] * chains.sign + misclosures * self._share)
        return self._at_nodes(at_junctions, at_junctions[chains.graph.start][chains.chain] + rises)

    def respond(self, loads: Floats) -> Floats:
        """Return the cofactor matrix of all nodes times this vector. It takes one solve.

        A load inside a chain is shared between the chain's ends, and it also bends the chain between them.
        """
        chains, t = self.chains, self._along
        start, end, count = chains.graph.start, chains.graph.end, chains.graph.node_count
        inner = np.where(self._inner, loads[chains.reached], 0.0)
        to_start, to_end = chains.total(inner * (1 - t)), chains.total(inner * t)
        junction_loads = loads[chains.junctions] + sums(start, to_start, count) + sums(end, to_end, count)
        moved = self.respond_at_junctions(junction_loads)
        sag = (1 - t) * chains.running(inner * t) + t * (to_start[chains.chain] - chains.running(inner * (1 - t)))
        between = (1 - t) * moved[start][chains.chain] + t * moved[end][chains.chain]
        return self._at_nodes(moved, between + self.chain_cofactors[chains.chain] * sag)

    def respond_at_junctions(self, loads: Floats) -> Floats:
        """Return the cofactor matrix of the junctions times this vector."""
        moved = np.zeros(len(loads))
        moved[self.unknown] = self._factor.solve(loads[self.unknown])
        return moved

    def cofactors_with(self, node: int) -> Floats:
        """Return the cofactor between each node and this one."""
        return self.respond(np.eye(1, self.graph.node_count, node)[0])

    def difference_cofactor(self, start: int, end: int) -> float:
        """Return the cofactor of value[end] − value[start], whether or not an edge joins the two nodes."""
        moved = self.respond(sums(np.array([start, end]), np.array([-1.0, 1.0]), self.graph.node_count))
        return max(float(moved[end] - moved[start]), 0.0)

    def _at_nodes(self, at_junctions: Floats, at_steps: Floats) -> Floats:
        values = np.empty(self.graph.node_count)
        values[self.chains.reached] = at_steps
        values[self.chains.junctions] = at_junctions
        return values

    def _chain_residuals_of(self, at_junctions: Floats) -> Floats:
        return at_junctions[self.chains.graph.end] - at_junctions[self.chains.graph.start] - self.chain_observed

    def _factored(self) -> Factor:
        """Return the factored normal matrix of the unknown junctions."""
        start, end, weights = self._start, self._end, 1 / self.chain_cofactors
        rows, columns = np.concatenate([start, end, start, end]), np.concatenate([start, end, end, start])
        entries = np.concatenate([weights, weights, -weights, -weights])
        kept = (rows >= 0) & (columns >= 0) & np.tile(start != end, 4)
        return Factor(int(self.unknown.sum()), rows[kept], columns[kept], entries[kept])

    @cached_property
    def _unchecked(self) -> Flags:
        """Return the chains that are in no loop and on no way between held nodes. Their redundancy is exactly 0."""
        return Graph(int(self.unknown.sum()) + 1, self._start + 1, self._end + 1).bridges()

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        """Return the cofactor of each junction, and the cofactor between the two ends of each chain."""
        start, end = self._start, self._end
        both, diagonal = (start >= 0) & (end >= 0), self._place[self.unknown]
        found = self._factor.inverse_at(np.append(diagonal, start[both]), np.append(diagonal, end[both]))
        own, between = np.zeros(len(self._place)), np.zeros(len(start))
        own[self.unknown], between[both] = found[: len(diagonal)], found[len(diagonal) :]
        return own, between

    @property
    def _chain_ends(self) -> tuple[Floats, Floats, Floats]:
        """Return Zaa, Zab and Zbb for each chain from a to b."""
        own, between = self._inverse
        return own[self.chains.graph.start], between, own[self.chains.graph.end]


def on_datum(solution: Solution, values: Floats, parts: Indices, approximate: Floats) -> tuple[Floats, Floats]:
    """Return the values and their cofactors on a new datum, by an S-transformation.

    Each part is shifted so that the corrections to its `approximate` values sum to zero. `approximate` is NaN at the
    nodes outside the datum. A part without datum nodes stays as it is held.
    """
    in_datum = ~np.isnan(approximate)
    if not in_datum.any():
        return values, solution.node_cofactors
    count = int(parts.max()) + 1
    shares = in_datum / np.maximum(np.bincount(parts[in_datum], minlength=count), 1)[parts]
    shifts = sums(parts, shares * np.nan_to_num(approximate - values), count)
    moved = solution.respond(shares)
    cofactors = solution.node_cofactors - 2 * moved + sums(parts, shares * moved, count)[parts]
    return values + shifts[parts], np.maximum(cofactors, 0)
