"""What flawed staffs, a tilted level, the earth's curve and warm ground do to each reading.

These are worked from the geometry of one sight, and share no formula with the corrections.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldbook.errors import UsageError

Floats = NDArray[np.float64]
_EARTH_RADIUS_M = 6_371_000
_RAY_STEPS = 100


def flawed(readings_m: Floats, distances_m: Floats, is_fore: NDArray[np.bool_], flaws: Mapping[str, Any]) -> Floats:
    """`flaws` has the keys of an equipment file. Arrays are by run, station and reading."""
    if isinstance(flaws.get("staff_temperature_c"), str):
        raise UsageError("The simulator needs staff_temperature_c as a number.")
    seen_m = readings_m.copy()
    tilt_arcsec = flaws.get("collimation_arcsec", 0) - flaws.get("collimation_in_level_arcsec", 0)
    seen_m += distances_m * np.tan(np.radians(tilt_arcsec / 3600))
    if flaws.get("curvature"):
        seen_m += np.hypot(_EARTH_RADIUS_M, distances_m) - _EARTH_RADIUS_M
    if "air_difference_c" in flaws:
        seen_m += _bent_m(readings_m, distances_m, is_fore, flaws)
    warming_c = flaws.get("staff_temperature_c", 0) - flaws.get("calibrated_at_c", 0)
    seen_m /= 1 + 1e-6 * (flaws.get("scale_ppm", 0) + flaws.get("expansion_ppm_per_c", 0) * warming_c)
    # The staffs leap-frog, so the first one stands on every other point.
    on_first_staff = (np.arange(readings_m.shape[1])[:, None] + is_fore) % 2 == 0
    seen_m += (on_first_staff == (flaws.get("first_staff") == "A")) * flaws.get("zero_difference_mm", 0) / 1000
    return seen_m


def _bent_m(readings_m: Floats, distances_m: Floats, is_fore: NDArray[np.bool_], flaws: Mapping[str, Any]) -> Floats:
    """Each ray is traced step by step over ground that slopes evenly from staff to staff."""

    def mean(values: Floats, chosen: NDArray[np.bool_]) -> Floats:
        means: Floats = values.mean(axis=2, keepdims=True, where=chosen)
        return means

    def air_c(height_m: Any) -> Any:
        span = flaws["upper_sensor_m"] ** (-1 / 3) - flaws["lower_sensor_m"] ** (-1 / 3)
        return flaws["air_difference_c"] / span * height_m ** (-1 / 3)

    back_m, fore_m = mean(readings_m, ~is_fore), mean(readings_m, is_fore)
    behind = mean(distances_m, ~is_fore) / (mean(distances_m, ~is_fore) + mean(distances_m, is_fore))
    level_m = back_m + behind * (fore_m - back_m)
    step_m, slope, bent_m = distances_m / _RAY_STEPS, np.zeros_like(readings_m), np.zeros_like(readings_m)
    for step in range(_RAY_STEPS):
        height_m = level_m + (readings_m - level_m) * (step + 0.5) / _RAY_STEPS
        # Light turns towards the colder, denser air.
        turn = -0.93e-6 * (air_c(height_m + 0.001) - air_c(height_m - 0.001)) / 0.002 * step_m
        bent_m += (slope + turn / 2) * step_m
        slope += turn
    return bent_m
