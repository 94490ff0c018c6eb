"""Normal gravity of GRS80, in m/s², after Bilajbegović and Mulić."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
MGAL = 1e-5
GPU = 10.0  # m²/s²
NEWTON = 6.67259e-11
CRUST_KGM3 = 2670.0
_SECOND_DERIVATIVE = 1.44e-12


def on_ellipsoid(latitude_deg: ArrayLike) -> Floats:
    s = _sine_squared(latitude_deg)
    return 9.7803267715 * (1 + 0.0052790414 * s + 0.0000232718 * s**2 + 0.0000001262 * s**3)


def free_air_gradient(latitude_deg: ArrayLike) -> Floats:
    """∂γ/∂h, which is negative."""
    return -0.30877e-5 * (1 - 0.00139 * _sine_squared(latitude_deg))


def crust_gradient(latitude_deg: ArrayLike, density_kgm3: float | Floats) -> Floats:
    """∂g/∂h inside the crust: ∂γ/∂h + 4πGρ."""
    return free_air_gradient(latitude_deg) + 4 * math.pi * NEWTON * density_kgm3


def at_height(latitude_deg: ArrayLike, height_m: Floats) -> Floats:
    return (
        on_ellipsoid(latitude_deg) + free_air_gradient(latitude_deg) * height_m + _SECOND_DERIVATIVE / 2 * height_m**2
    )


def _sine_squared(latitude_deg: ArrayLike) -> Floats:
    squared: Floats = np.sin(np.radians(np.asarray(latitude_deg, dtype=np.float64))) ** 2
    return squared
