"""Levelled height differences, converted to the differences of a height system."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldbook.geodesy.gravity import GPU, Floats
from fieldbook.geodesy.systems import OF_POTENTIAL, SCALED, Sites, SystemName

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class GravityField:
    """The gravity and the level of some sites. `start` and `end` are always numbers of those sites."""

    system: SystemName
    sites: Sites
    gravity_ms2: Floats
    levels: Floats  # geopotential numbers in m²/s²; for normal-orthometric heights, the heights in metres

    def differences(self, start: Indices, end: Indices, levelled_m: Floats) -> Floats:
        """Return levelled differences in the system's unit, which is the metre or the g.p.u.

        The difference is ΔC/G, with ΔC = (gA + gB)/2 · dh, plus what the system adds to C/G at the end, minus what it
        adds at the start. So a loop closes as it does in C. G is G0, or 10 m/s² for geopotential numbers.
        """
        if self.system == "normal-orthometric":
            latitudes, mean_m = self.sites.latitudes_deg(), (self.levels[start] + self.levels[end]) / 2
            return levelled_m + self.sites.constants.normal_orthometric_m(latitudes[start], latitudes[end], mean_m)
        added = self.sites.from_potential(self.system, self.levels, self.gravity_ms2) - self.levels / self._divisor_ms2
        return self._relative_gravity(start, end) * levelled_m + added[end] - added[start]

    def scales(self, start: Indices, end: Indices) -> Floats:
        """Return how many of the system's units one levelled metre is, between each two sites."""
        return self._relative_gravity(start, end) if self.system in SCALED else np.ones(len(start))

    def geopotential_gpu(self, heights: Floats) -> Floats | None:
        """Return the geopotential numbers of the sites at these heights, in g.p.u. None if the system has none."""
        has_potential = self.system in OF_POTENTIAL
        return self.sites.to_potential(self.system, heights, self.gravity_ms2) / GPU if has_potential else None

    def _relative_gravity(self, start: Indices, end: Indices) -> Floats:
        return (self.gravity_ms2[start] + self.gravity_ms2[end]) / 2 / self._divisor_ms2

    @property
    def _divisor_ms2(self) -> float:
        return GPU if self.system == "geopotential" else self.sites.constants.g0_ms2
