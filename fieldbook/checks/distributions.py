"""Student's and Fisher's distributions. To import SciPy for them would take longer than to check a day's file."""

import math
from statistics import NormalDist

_MOST_TERMS = 10_000


def f_exceedance(ratio: float, freedom_above: float, freedom_below: float) -> float:
    """Return the chance that a ratio of two variances, with these degrees of freedom, is this large or larger."""
    above = freedom_above * ratio
    return _beta(freedom_below / 2, freedom_above / 2, freedom_below / (freedom_below + above))


def t_critical(freedom: float, significance: float) -> float:
    """Return the two-sided critical value of Student's t: the chance of a larger |t| is `significance`."""
    log_peak = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - math.log(freedom * math.pi) / 2
    # The tail is convex, so Newton's method converges from below if it starts at the normal distribution's value.
    critical = NormalDist().inv_cdf(1 - significance / 2)
    for _ in range(50):
        density = math.exp(log_peak - (freedom + 1) / 2 * math.log1p(critical**2 / freedom))
        step = (f_exceedance(critical**2, 1, freedom) - significance) / (2 * density)
        critical += step
        if step < 1e-12 * critical:
            break
    return critical


def _beta(a: float, b: float, x: float) -> float:
    """Return the incomplete beta function I_x(a, b), by formula 26.5.8 of Abramowitz and Stegun, in their symbols."""
    if not 0 < x < 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - _beta(b, a, 1 - x)
    # The last two convergents of the continued fraction, scaled so that the newer one has the denominator 1.
    older, older_denominator, fraction = 0.0, 1.0, 1.0
    for term in range(1, _MOST_TERMS):
        m = term // 2
        share = -(a + m) * (a + b + m) if term % 2 else m * (b - m)
        partial = share * x / ((a + term - 1) * (a + term))
        denominator = 1 + partial * older_denominator
        before, fraction = fraction, (fraction + partial * older) / denominator
        older, older_denominator = before / denominator, 1 / denominator
        if term % 2 and abs(fraction - before) < 1e-15 * fraction:
            break
    log_front = a * math.log(x) + b * math.log1p(-x) + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(log_front) * fraction / a
