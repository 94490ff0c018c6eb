import itertools

import numpy as np
import pytest

import fieldbook
from fieldbook.views.network_layout import laid_out
from tests.conftest import SAMPLES
from tests.networks import table


def side(start, end, point):
    along, across = end - start, point - start
    return np.sign(along[0] * across[1] - along[1] * across[0])


def test_the_national_network_is_drawn_without_crossings_and_always_alike():
    network = fieldbook.loops(SAMPLES / "nvt2-sections.csv").network
    places = laid_out(network)
    lines = zip(places[network.graph.start], places[network.graph.end], strict=True)
    for (a, b), (c, d) in itertools.combinations(lines, 2):
        assert side(a, b, c) * side(a, b, d) >= 0 or side(c, d, a) * side(c, d, b) >= 0
    assert np.array_equal(places, laid_out(network))


@pytest.mark.parametrize(
    "pairs",
    [["AB", "CD"], ["OA", "OB", "OC", "OD", "OE"], ["AB", "BC", "CA", "CD", "CE", "XY"]],
    ids=["two parts", "a star", "a loop with two spurs"],
)
def test_no_two_points_share_a_place(write, pairs):
    sections = write(table("from to dh_m length_km", [(*pair, 0, 1) for pair in pairs]))
    places = laid_out(fieldbook.loops(sections).network)
    assert min(np.hypot(*(one - other)) for one, other in itertools.combinations(places, 2)) > 0.4
