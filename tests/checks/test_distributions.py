import pytest
from pytest import approx
from scipy import stats

from fieldbook.checks.distributions import f_exceedance, t_critical


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 7, 30, 500, 7000, 250_000])
def test_the_distributions_are_those_of_scipy(freedom):
    for significance in (0.001, 0.05, 0.3):
        assert t_critical(freedom, significance) == approx(stats.t.isf(significance / 2, freedom), rel=1e-7)
    for ratio in (0, 0.01, 0.7, 0.999, 1, 1.001, 1.05, 2, 40, 1e6):
        for above in (1, 5, freedom):
            assert f_exceedance(ratio, above, freedom) == approx(stats.f.sf(ratio, above, freedom), rel=1e-6)
