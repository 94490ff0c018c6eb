"""The statistics of the search for blunders, on simulated networks. No σ0 is stated."""

import numpy as np
import pytest

from fieldbook.solver.graph import Graph
from fieldbook.solver.least_squares import Solution
from fieldbook.solver.snooping import snoop
from tests.networks import grid_pairs, levelled, with_a_detectable_blunder

ASSUMED_SIGMA0_M = 0.001


def suspected_sections(network):
    """Return for each blunder that is found the numbers of the sections that may hold it."""
    nodes = {name: node for node, name in enumerate(network.heights)}
    starts, ends, dh_m, lengths_km = zip(*network.sections, strict=True)
    graph = Graph(len(nodes), np.array([nodes[name] for name in starts]), np.array([nodes[name] for name in ends]))
    solution = Solution(graph, np.array(dh_m), np.array(lengths_km), graph.anchored())
    blunders = snoop(solution, ASSUMED_SIGMA0_M, prior_is_stated=False).blunders
    return [solution.chains.edge[np.isin(solution.chains.chain, blunder.chains)] for blunder in blunders]


@pytest.mark.slow
def test_a_blunder_of_twice_the_detectable_size_is_ranked_first():
    ranked_first = 0
    for seed in range(200):
        network, wrong = with_a_detectable_blunder(seed)
        suspects = suspected_sections(network)
        ranked_first += bool(suspects) and wrong in suspects[0]
    print(f"ranked first in {ranked_first} of 200")
    assert ranked_first >= 190


def test_sound_networks_are_seldom_suspected():
    networks = (levelled(grid_pairs(5), np.random.default_rng(seed), (1, 3), sigma_mm=0.7) for seed in range(100))
    alarms = sum(bool(suspected_sections(network)) for network in networks)
    print(f"suspected in {alarms} of 100")
    assert alarms <= 10
