"""How staff errors, collimation, the earth's curvature and refraction change each reading.

They are computed from the geometry of one sight. They share no formula with the corrections, so they can test those.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fieldbook.errors import UsageError
from fieldbook.solver.graph import Flags, Floats

_EARTH_RADIUS_M = 6_371_000
_RAY_STEPS = 100


def flawed(readings_m: Floats, distances_m: Floats, is_fore: Flags, flaws: Mapping[str, Any]) -> Floats:
    """Return the readings in metres with these errors in them.

    `flaws` has the keys of an equipment file. The arrays are indexed by run, station and reading.
    """
    if isinstance(flaws.get("staff_temperature_c"), str):
        raise UsageError("The simulator needs staff_temperature_c as a number.")
    seen_m = readings_m.copy()
    tilt_arcsec = flaws.get("collimation_arcsec", 0) - flaws.get("collimation_in_level_arcsec", 0)
    seen_m += distances_m * np.tan(np.radians(tilt_arcsec / 3600))
    if flaws.get("curvature"):
        seen_m += np.hypot(_EARTH_RADIUS_M, distances_m) - _EARTH_RADIUS_M
    if "air_difference_c" in flaws:
        seen_m += _refraction_m(readings_m, distances_m, is_fore, flaws)
    warming_c = flaws.get("staff_temperature_c", 0) - flaws.get("calibrated_at_c", 0)
    seen_m /= 1 + 1e-6 * (flaws.get("scale_ppm", 0) + flaws.get("expansion_ppm_per_c", 0) * warming_c)
    # The staffs take turns, so the first staff is on every second point.
    on_first_staff = (np.arange(readings_m.shape[1])[:, None] + is_fore) % 2 == 0
    on_staff_a = on_first_staff if flaws.get("first_staff") == "A" else ~on_first_staff
    seen_m += np.where(on_staff_a, flaws.get("zero_difference_mm", 0) / 1000, 0)
    return seen_m


def _refraction_m(readings_m: Floats, distances_m: Floats, is_fore: Flags, flaws: Mapping[str, Any]) -> Floats:
    """Return the change of each reading by refraction. Each ray is traced in steps over evenly sloping ground.

    The air's temperature at the height z is a + b·z^(−1/3). The two sensors give b.
    """

    def mean(values: Floats, chosen: Flags) -> Floats:
        means: Floats = values.mean(axis=2, keepdims=True, where=chosen)
        return means

    def air_c(height_m: Any) -> Any:
        span = flaws["upper_sensor_m"] ** (-1 / 3) - flaws["lower_sensor_m"] ** (-1 / 3)
        return flaws["air_difference_c"] / span * height_m ** (-1 / 3)

    back_m, fore_m = mean(readings_m, ~is_fore), mean(readings_m, is_fore)
    back_share = mean(distances_m, ~is_fore) / (mean(distances_m, ~is_fore) + mean(distances_m, is_fore))
    level_m = back_m + back_share * (fore_m - back_m)
    step_m, slope, bent_m = distances_m / _RAY_STEPS, np.zeros_like(readings_m), np.zeros_like(readings_m)
    for step in range(_RAY_STEPS):
        height_m = level_m + (readings_m - level_m) * (step + 0.5) / _RAY_STEPS
        # Light bends towards colder air. The refractive index falls by 0.93e-6 for each °C.
        turn = -0.93e-6 * (air_c(height_m + 0.001) - air_c(height_m - 0.001)) / 0.002 * step_m
        bent_m += (slope + turn / 2) * step_m
        slope += turn
    return bent_m
