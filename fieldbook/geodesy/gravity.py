"""Normal gravity of GRS80, in m/s², after Bilajbegović and Mulić."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
MGAL = 1e-5  # one milligal, in m/s²
GPU = 10.0  # one geopotential unit, in m²/s²
NEWTON = 6.67259e-11  # the gravitational constant G, in m³/(kg·s²)
CRUST_KGM3 = 2670.0
_SECOND_DERIVATIVE = 1.44e-12  # ∂²γ/∂h², in 1/(m·s²)


def on_ellipsoid(latitude_deg: ArrayLike) -> Floats:
    """Return normal gravity γ0 on the ellipsoid, in m/s²."""
    sin2 = _sine_squared(latitude_deg)
    return 9.7803267715 * (1 + 0.0052790414 * sin2 + 0.0000232718 * sin2**2 + 0.0000001262 * sin2**3)


def free_air_gradient(latitude_deg: ArrayLike) -> Floats:
    """Return ∂γ/∂h in 1/s². It is negative."""
    return -0.30877e-5 * (1 - 0.00139 * _sine_squared(latitude_deg))


def crust_gradient(latitude_deg: ArrayLike, density_kgm3: float | Floats) -> Floats:
    """Return ∂g/∂h inside the crust, which is ∂γ/∂h + 4πGρ, in 1/s²."""
    return free_air_gradient(latitude_deg) + 4 * math.pi * NEWTON * density_kgm3


def at_height(latitude_deg: ArrayLike, height_m: Floats) -> Floats:
    """Return normal gravity at a height, γ0 + ∂γ/∂h · h + ∂²γ/∂h² · h²/2, in m/s²."""
    linear = on_ellipsoid(latitude_deg) + free_air_gradient(latitude_deg) * height_m
    return linear + _SECOND_DERIVATIVE / 2 * height_m**2


def _sine_squared(latitude_deg: ArrayLike) -> Floats:
    squared: Floats = np.sin(np.radians(np.asarray(latitude_deg, dtype=np.float64))) ** 2
    return squared
