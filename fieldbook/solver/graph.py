"""A graph as two arrays of node numbers. Parallel edges and loops on one node are allowed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Graph:
    node_count: int
    start: Indices
    end: Indices

    @cached_property
    def parts(self) -> Indices:
        """For each node the number of its connected part. Parts are numbered by their first node."""
        return connected_components(self.adjacency, directed=False)[1].astype(np.int64)

    @cached_property
    def first_of_parts(self) -> Indices:
        return np.unique(self.parts, return_index=True)[1]

    @cached_property
    def degrees(self) -> Indices:
        return np.bincount(np.concatenate([self.start, self.end]), minlength=self.node_count)

    @cached_property
    def adjacency(self) -> "csr_array[np.float64, tuple[int, int]]":
        ends = (np.concatenate([self.start, self.end]), np.concatenate([self.end, self.start]))
        return csr_array((np.ones(len(ends[0])), ends), shape=(self.node_count, self.node_count))

    def reached_from(self, known: Floats) -> Flags:
        """The nodes in whose part some value is not NaN."""
        return np.isin(self.parts, self.parts[~np.isnan(known)])

    def anchored(self, held: Floats | None = None) -> Floats:
        """The values held, and a zero at the first node of each part that holds none. NaN is free."""
        values = np.full(self.node_count, np.nan) if held is None else held.copy()
        values[self.first_of_parts[~self.reached_from(values)[self.first_of_parts]]] = 0.0
        return values

    def inflow(self, flows: Floats) -> Floats:
        """At each node, what its edges bring less what they take away."""
        return sums(self.end, flows, self.node_count) - sums(self.start, flows, self.node_count)

    def forest(self) -> tuple[Indices, Indices]:
        """The nodes from the root of each part outwards, and for each node the edge that reached it, or -1."""
        top, roots = self.node_count, self.first_of_parts
        rooted = Graph(top + 1, np.append(self.start, roots), np.append(self.end, np.full(len(roots), top)))
        order, parents = breadth_first_order(rooted.adjacency, top)
        reached_by = np.full(top, -1)
        for near, far in ((self.start, self.end), (self.end, self.start)):
            edges = np.flatnonzero(parents[far] == near)
            reached_by[far[edges]] = edges
        return order[1:].astype(np.int64), reached_by

    def carried(self, differences: Floats) -> Floats:
        """Values carried along the forest from zero at each root."""
        reached_by = self.forest()[1]
        above, values = np.arange(self.node_count), np.zeros(self.node_count)
        nodes = np.flatnonzero(reached_by >= 0)
        edges = reached_by[nodes]
        above[nodes] = self.start[edges] + self.end[edges] - nodes
        values[nodes] = np.where(self.end[edges] == nodes, 1, -1) * differences[edges]
        while (above != above[above]).any():
            values, above = values + values[above], above[above]
        return values

    def bridges(self) -> Flags:
        """The edges that lie in no loop.

        Each edge outside the forest gets a random mark. A forest edge is a bridge if the marks below it cancel.
        """
        order, reached_by = self.forest()
        marks = random_marks(len(self.start))
        marks[reached_by[reached_by >= 0]] = 0
        at_nodes = np.zeros(self.node_count, dtype=np.int64)
        np.bitwise_xor.at(at_nodes, np.concatenate([self.start, self.end]), np.tile(marks, 2))
        nodes = order[reached_by[order] >= 0][::-1]
        edges = reached_by[nodes]
        below = at_nodes.tolist()
        for node, parent in zip(nodes.tolist(), (self.start[edges] + self.end[edges] - nodes).tolist(), strict=True):
            below[parent] ^= below[node]
        marks[edges] = np.array(below)[nodes]
        return np.equal(marks, 0)


def sums(groups: Indices, terms: Floats, count: int) -> Floats:
    return np.bincount(groups, terms, count).astype(np.float64, copy=False)


def random_marks(count: int) -> Indices:
    """Seeded, so that results repeat. Any set of them cancels by chance once in 2^63."""
    return np.random.default_rng(1).integers(1, 2**63 - 1, count)
