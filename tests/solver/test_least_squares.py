import numpy as np
import pytest
from pytest import approx

from fieldbook.solver.graph import Graph
from fieldbook.solver.least_squares import Solution
from tests.networks import dense_adjustment, grid_pairs, tangled_pairs

STAR = [(0, n) for n in range(1, 200)] * 2 + [(0, 200), (0, 200), (0, 200)]


@pytest.mark.parametrize(
    "pairs",
    [grid_pairs(22), tangled_pairs(np.random.default_rng(1), 400, 300), STAR, [(0, 1), (1, 1), (1, 2), (2, 2)]],
    ids=["grid", "tangle", "star", "loops on one point"],
)
def test_networks_of_many_blocks_agree_with_a_dense_solution(pairs):
    chance = np.random.default_rng(0)
    start, end = np.array(pairs).T
    observed, cofactors = chance.normal(size=len(pairs)), 10 ** chance.uniform(-2, 2, len(pairs))
    held = np.full(end.max() + 1, np.nan)
    held[2] = 7.0
    solution = Solution(Graph(len(held), start, end), observed, cofactors, held)
    dense = dense_adjustment(list(zip(start, end, observed, cofactors, strict=True)), fixed={2: 7.0})
    assert solution.values == approx([dense.heights[node] for node in range(len(held))], abs=1e-8)
    assert solution.node_cofactors == approx([dense.cofactors[node] for node in range(len(held))], abs=1e-8)
    assert solution.redundancy == approx(dense.redundancy, abs=1e-8)
    assert solution.difference_cofactor(2, 0) == approx(dense.cofactors[0])


def test_a_factor_whose_entries_underflow_still_gives_its_inverse():
    """In a ladder whose every node is tied firmly to a held one, far nodes know nothing of each other."""
    count = 3000
    nodes = np.arange(1, count + 1)
    start = np.concatenate([nodes[:-1], nodes[:-2], np.zeros(count, dtype=np.int64)])
    end = np.concatenate([nodes[1:], nodes[2:], nodes])
    cofactors = np.where(start == 0, 1e-9, 1.0)
    solution = Solution(Graph(count + 1, start, end), np.zeros(len(end)), cofactors, np.append(0, nodes * np.nan))
    assert solution.node_cofactors[1:] == approx(1e-9, rel=1e-6)
    assert solution.redundancy.sum() == approx(solution.freedom)
