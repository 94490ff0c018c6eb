"""A graph contracted to its junctions. Each chain of edges between two of them becomes one edge."""

from dataclasses import dataclass

import numpy as np

from fieldbook.solver.graph import Flags, Floats, Graph, Indices, sums


@dataclass(frozen=True)
class Chains:
    """The steps are all the edges, chain by chain and in the order of walking."""

    junctions: Indices  # their nodes in the whole graph
    graph: Graph  # of the junctions, with an edge for each chain
    bounds: Indices  # the first step of each chain, and the count of steps
    chain: Indices  # this and the rest: for each step
    edge: Indices
    sign: Floats  # -1 where the edge points against the walk
    reached: Indices

    def total(self, of_steps: Floats) -> Floats:
        return sums(self.chain, of_steps, len(self.bounds) - 1)

    def running(self, of_steps: Floats) -> Floats:
        """The sum along its chain, up to and with each step."""
        so_far: Floats = np.concatenate([[0.0], np.cumsum(of_steps)])
        along: Floats = so_far[1:] - so_far[self.bounds[self.chain]]
        return along

    def by_edge(self, of_steps: Floats) -> Floats:
        values = np.empty(len(self.edge))
        values[self.edge] = of_steps
        return values


def contract(graph: Graph, keep: Flags | None = None) -> Chains:
    """Junctions are the nodes without just two edges, those to keep, and one node of a bare ring."""
    is_junction = (graph.degrees != 2) | (False if keep is None else keep)
    has_junction = np.isin(np.arange(len(graph.first_of_parts)), graph.parts[is_junction])
    is_junction[graph.first_of_parts[~has_junction]] = True
    count = len(graph.start)
    tail, head = np.concatenate([graph.start, graph.end]), np.concatenate([graph.end, graph.start])
    last, to_go = _ends_of_walks(tail, head, is_junction)
    # Each chain can be walked both ways. The way that ends on the lower step is taken.
    steps = np.arange(count) + count * (last[:count] > last[count:])
    steps = steps[np.argsort(last[steps] * (count + 1) - to_go[steps])]
    bounds = np.concatenate([[0], np.flatnonzero(to_go[steps] == 0) + 1])
    place = np.cumsum(is_junction) - 1
    junctions = np.flatnonzero(is_junction)
    return Chains(
        junctions,
        Graph(len(junctions), place[tail[steps[bounds[:-1]]]], place[head[steps[bounds[1:] - 1]]]),
        bounds,
        chain=np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)),
        edge=steps - count * (steps >= count),
        sign=np.where(steps < count, 1.0, -1.0),
        reached=head[steps],
    )


def _ends_of_walks(tail: Indices, head: Indices, is_junction: Flags) -> tuple[Indices, Indices]:
    """For each directed step, the step that reaches a junction and how many follow. Each pass doubles the stride."""
    steps = np.arange(len(tail))
    both_exits = np.bincount(tail, steps, len(is_junction)).astype(np.int64)
    ahead = np.where(is_junction[head], steps, both_exits[head] - np.roll(steps, len(steps) // 2))
    to_go = (ahead != steps).astype(np.int64)
    while ((further := ahead[ahead]) != ahead).any():
        to_go, ahead = to_go + to_go[ahead], further
    return ahead, to_go
