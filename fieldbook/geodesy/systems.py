"""The height systems, and the conversion of their heights to geopotential numbers and back."""

import math
from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np
import polars as pl

from fieldbook.errors import InputError, UsageError
from fieldbook.geodesy import gravity
from fieldbook.geodesy.gravity import GPU, MGAL, Floats
from fieldbook.model.wording import names_in_words

SystemName = Literal["levelled", "geopotential", "dynamic", "normal", "orthometric", "normal-orthometric"]
OF_POTENTIAL = ("geopotential", "dynamic", "normal", "orthometric")  # the systems that need gravity
SCALED = ("geopotential", "dynamic")  # the systems that only divide the geopotential number by a constant
_NATIONAL_K = {"croatia": (2.5696731945532e-8, False), "bosnia": (2.558268e-8, True)}  # k, and whether sin 2φ is used
_LARGEST_ANOMALY_MGAL = 1000  # no place on earth has a larger one


def system_named(name: str) -> SystemName:
    """Return the name of a height system. Raise an error if there is no such system."""
    if name not in get_args(SystemName):
        raise UsageError(f'The height system "{name}" is unknown. Use one of {", ".join(get_args(SystemName))}.')
    return cast(SystemName, name)


@dataclass(frozen=True)
class Constants:
    """The density of the crust, G0 for dynamic heights, and k for normal-orthometric heights.

    k is a number for one second of latitude, or the name of a country that has one.
    """

    density_kgm3: float = gravity.CRUST_KGM3
    g0_ms2: float = float(gravity.on_ellipsoid(45))
    k: str | float | None = None

    def __post_init__(self) -> None:
        if not 900 <= self.density_kgm3 <= 4000:
            raise UsageError("The density must be from 900 to 4000 kg/m³.")
        if not 9.75 <= self.g0_ms2 <= 9.84:
            raise UsageError("G0 must be from 9.75 to 9.84 m/s².")
        self._k_and_sine()

    def describe(self, system: SystemName) -> str:
        """Return a description of a height system, with the constant that it uses."""
        k = f"k = {self._k_and_sine()[0]:.7g}" if self.k else "on GRS80"
        return {
            "levelled": "heights as levelled",
            "geopotential": "geopotential numbers: for m read g.p.u., and for mm 0.001 g.p.u",
            "dynamic": f"dynamic heights, G0 = {self.g0_ms2:.7f} m/s2",
            "normal": "normal heights (Molodensky) on GRS80",
            "orthometric": f"orthometric heights (Helmert), density {self.density_kgm3:g} kg/m3 where none is given",
            "normal-orthometric": f"normal-orthometric heights, {k}",
        }[system]

    def normal_orthometric_m(self, start_deg: Floats, end_deg: Floats, mean_height_m: Floats) -> Floats:
        """Return the correction −k·sin 2φ·Δφ″·H, in metres. Without a national k, it is −Δγ0/γ0·H on GRS80."""
        mean_deg = (start_deg + end_deg) / 2
        if not self.k:
            change = (gravity.on_ellipsoid(end_deg) - gravity.on_ellipsoid(start_deg)) / gravity.on_ellipsoid(mean_deg)
            return -change * mean_height_m
        k, with_sine = self._k_and_sine()
        sine: Floats = np.sin(np.radians(2 * mean_deg)) if with_sine else np.ones_like(mean_deg)
        return -k * sine * (end_deg - start_deg) * 3600 * mean_height_m

    def _k_and_sine(self) -> tuple[float, bool]:
        """Return k, and whether sin 2φ is used with it. Raise an error if k is not possible."""
        if not self.k or self.k in _NATIONAL_K:
            return _NATIONAL_K.get(str(self.k), (0.0, True))
        try:
            k = float(self.k)
        except ValueError:
            k = math.nan
        if not 2.4e-8 <= k <= 2.7e-8:
            raise UsageError(f"k must be {' or '.join(_NATIONAL_K)}, or a number near 2.56e-8.")
        return k, True


@dataclass(frozen=True, eq=False)
class Sites:
    """Points with their latitude, gravity and density. `file` only names their table in an error."""

    rows: pl.DataFrame
    constants: Constants
    file: str

    @property
    def has_anomalies(self) -> bool:
        """Return whether any site has a free-air anomaly."""
        return self.rows["free_air_anomaly_mgal"].count() > 0

    @property
    def mixes_gravity_and_anomalies(self) -> bool:
        """Return whether some sites have measured gravity, and others have only an anomaly."""
        anomalies_used = self.rows["free_air_anomaly_mgal"].filter(self.rows["gravity_ms2"].is_null())
        return anomalies_used.count() > 0 and self.rows["gravity_ms2"].count() > 0

    def column(self, name: str, default: float = math.nan) -> Floats:
        """Return a column as an array, with the default where a site has no value."""
        return self.rows[name].fill_null(default).to_numpy()

    def latitudes_deg(self) -> Floats:
        """Return the latitudes in degrees. Raise an error if a site has none."""
        self.require(np.isnan(self.column("latitude_deg")), "latitude")
        return self.column("latitude_deg")

    def gravity_at_marks(self, heights_m: Floats, are_true: bool = True) -> Floats:
        """Return the gravity at each mark in m/s², or NaN where none is given.

        Measured gravity is reduced from the ground to the mark. An anomaly is added to normal gravity, for which a
        height to about a metre is enough. If the heights `are_true`, gravity that is not possible there is an error.
        """
        latitudes, anomalies = self.column("latitude_deg"), self.column("free_air_anomaly_mgal") * MGAL
        lift = gravity.free_air_gradient(np.nan_to_num(latitudes, nan=45)) * self.column("mark_above_ground_m", 0)
        measured = self.column("gravity_ms2") + lift
        self.require(np.isnan(measured) & ~np.isnan(anomalies) & np.isnan(latitudes), "latitude")
        normal = gravity.at_height(latitudes, heights_m)
        for n in np.flatnonzero(are_true & (np.abs(measured - normal) > _LARGEST_ANOMALY_MGAL * MGAL)).tolist():
            raise InputError(
                f"{self.file}:{self.rows['row'][n]}: The gravity of {self.rows['point'][n]} is "
                f"{(measured[n] - normal[n]) / MGAL:+.0f} mGal from normal gravity at its latitude and height, which "
                "is not possible. Check all three, and their units."
            )
        return np.where(np.isnan(measured), normal + anomalies, measured)

    def bouguer_gravity(self, heights_m: Floats) -> Floats:
        """Return the gravity without any Bouguer anomaly, in m/s²: normal gravity plus the plate 2πGρH."""
        plate_ms2 = 2 * np.pi * gravity.NEWTON * self.constants.density_kgm3 * heights_m
        return gravity.at_height(self.column("latitude_deg", 45), heights_m) + plate_ms2

    def rough_normal_heights(self, dynamic_m: Floats) -> Floats:
        """Return C/γ(H/2) in metres, from dynamic heights. It is good enough to find the gravity of an anomaly."""
        return dynamic_m * self.constants.g0_ms2 / gravity.at_height(self.column("latitude_deg", 45), dynamic_m / 2)

    def to_potential(self, system: str, values: Floats, gravity_ms2: Floats) -> Floats:
        """Return the geopotential numbers C = H·(g + g′·H/2) of heights in this system, in m²/s²."""
        surface, gradient = self._mean_gravity(system, gravity_ms2)
        return values * (surface + gradient * values / 2)

    def from_potential(self, system: str, potentials: Floats, gravity_ms2: Floats) -> Floats:
        """Return the heights in this system, in metres or g.p.u., of geopotential numbers in m²/s².

        Each is the root H of C = H·(g + g′·H/2), to which the usual iteration converges.
        """
        surface, gradient = self._mean_gravity(system, gravity_ms2)
        heights: Floats = 2 * potentials / (surface + np.sqrt(surface**2 + 2 * gradient * potentials))
        return heights

    def require(self, lacking: np.ndarray, what: str) -> None:
        """Raise an error that names the sites which are `lacking` something."""
        if lacking.any():
            raise InputError(
                f"{self.file} gives no {what} for {names_in_words(self.rows['point'].filter(lacking).to_list())}. "
                "Add it. In a network, --interpolate can take it from the points on either side."
            )

    def _mean_gravity(self, system: str, gravity_ms2: Floats) -> tuple[float | Floats, float | Floats]:
        """Return g and g′, such that the mean gravity by which the system divides C is g + g′·H/2."""
        if system in SCALED:
            return (GPU if system == "geopotential" else self.constants.g0_ms2), 0.0
        latitudes = self.latitudes_deg()
        if system == "normal":
            return gravity.on_ellipsoid(latitudes), gravity.free_air_gradient(latitudes)
        self.require(np.isnan(gravity_ms2), "gravity")
        return gravity_ms2, -gravity.crust_gradient(latitudes, self.column("density_kgm3", self.constants.density_kgm3))
