import networkx as nx
import numpy as np
import pytest
from pytest import approx

from fieldbook.solver import cycles
from fieldbook.solver.graph import Graph
from tests.networks import grid_pairs, seeds, tangled_pairs


def graph_of(pairs):
    start, end = np.array(pairs).T
    return Graph(int(max(start.max(), end.max())) + 1, start, end)


def assert_is_a_basis(graph, routes):
    loops = np.zeros((routes.count, len(graph.start)))
    np.add.at(loops, (routes.route, routes.edge), routes.sign)
    assert np.linalg.matrix_rank(loops) == routes.count == len(graph.start) - graph.node_count + len(set(graph.parts))
    for route in range(routes.count):
        edges, onward = routes.edge[routes.route == route], routes.sign[routes.route == route] > 0
        left, reached = np.where(onward, [graph.start[edges], graph.end[edges]], [graph.end[edges], graph.start[edges]])
        assert left.tolist() == np.roll(reached, 1).tolist()
        assert len(set(left)) == len(left)


def networkx_total(pairs, lengths):
    """Each edge is cut in three, since NetworkX takes no parallel edges or loops."""
    cut = nx.Graph()
    for n, ((start, end), length) in enumerate(zip(pairs, lengths, strict=True)):
        nx.add_path(cut, [start, f"{n}a", f"{n}b", end], weight=length / 3)
    return sum(cut.subgraph(loop).size("weight") for loop in nx.minimum_cycle_basis(cut, "weight"))


@pytest.mark.parametrize("seed", seeds(24, quick=9))
def test_the_loops_are_as_short_as_networkx_finds(seed):
    chance = np.random.default_rng(seed)
    pairs = [*tangled_pairs(chance, 9, seed % 8), (3, 3), (9, 10), (10, 11), (11, 9)]
    # Equal lengths make ties, and very unequal ones need many rounds.
    lengths = [np.ones(len(pairs)), chance.uniform(1, 3, len(pairs)), 10 ** chance.uniform(-2, 2, len(pairs))][seed % 3]
    routes, shortest = cycles.shortest_loops(graph_of(pairs), lengths)
    assert_is_a_basis(graph_of(pairs), routes)
    assert shortest
    assert lengths[routes.edge].sum() == approx(networkx_total(pairs, lengths))


def with_a_lake(side, shore):
    def is_dry(node):
        return not all(shore <= place < side - shore for place in divmod(node, side))

    pairs = np.array([pair for pair in grid_pairs(side) if all(map(is_dry, pair))])
    return graph_of(np.unique(pairs, return_inverse=True)[1].reshape(-1, 2))


def test_a_grid_gives_its_squares_and_the_shore_of_its_lake():
    graph = with_a_lake(16, 4)
    routes, shortest = cycles.shortest_loops(graph, np.ones(len(graph.start)))
    assert shortest
    assert sorted(np.bincount(routes.route)) == [4] * (15 * 15 - 9 * 9) + [36]


def test_a_search_that_is_cut_short_still_gives_a_basis_and_says_so(monkeypatch):
    for name, value in (("ALWAYS_SHORTEST_JUNCTIONS", 10), ("_VISITS_ANYWAY", 0), ("_VISITS_PER_JUNCTION", 1)):
        monkeypatch.setattr(cycles, name, value)
    graph = with_a_lake(12, 3)
    routes, shortest = cycles.shortest_loops(graph, np.ones(len(graph.start)))
    assert_is_a_basis(graph, routes)
    assert not shortest


@pytest.mark.parametrize("seed", range(8))
def test_ties_are_a_shortest_spanning_tree_of_the_chosen(seed):
    chance = np.random.default_rng(seed)
    pairs, chosen = tangled_pairs(chance, 25, 8), np.sort(chance.choice(25, 5, replace=False))
    lengths = chance.uniform(1, 3, len(pairs))
    whole = nx.MultiGraph((*pair, {"weight": length}) for pair, length in zip(pairs, lengths, strict=True))
    apart = nx.Graph((a, b, {"weight": nx.dijkstra_path_length(whole, a, b)}) for a in chosen for b in chosen if a < b)
    routes = cycles.shortest_ties(graph_of(pairs), lengths, chosen)
    assert routes.count == 4
    assert lengths[routes.edge].sum() == approx(nx.minimum_spanning_tree(apart).size("weight"))
