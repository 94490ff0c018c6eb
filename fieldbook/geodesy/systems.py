"""The height systems, and the way from each to geopotential numbers and back."""

import math
from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np
import polars as pl

from fieldbook.errors import InputError, UsageError
from fieldbook.geodesy import gravity
from fieldbook.geodesy.gravity import GPU, MGAL, Floats

SystemName = Literal["levelled", "geopotential", "dynamic", "normal", "orthometric", "normal-orthometric"]
OF_POTENTIAL = ("geopotential", "dynamic", "normal", "orthometric")
# k for a second of latitude, and whether sin 2φ goes with it.
_NATIONAL_K = {"croatia": (2.5696731945532e-8, False), "bosnia": (2.558268e-8, True)}
# Larger anomalies are found nowhere.
_LARGEST_ANOMALY_MGAL = 1000
_NAMES_SHOWN = 8


def system_named(name: str) -> SystemName:
    if name not in get_args(SystemName):
        raise UsageError(f'The height system "{name}" is unknown. Use one of {", ".join(get_args(SystemName))}.')
    return cast(SystemName, name)


@dataclass(frozen=True)
class Constants:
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
        k = f"k = {self._k_and_sine()[0]:.7g}" if self.k else "on GRS80"
        return {
            "levelled": "heights as levelled",
            "geopotential": "geopotential numbers: for m read g.p.u., and for mm 0.001 g.p.u.",
            "dynamic": f"dynamic heights, G0 = {self.g0_ms2:.7f} m/s2",
            "normal": "normal heights (Molodensky) on GRS80",
            "orthometric": f"orthometric heights (Helmert), density {self.density_kgm3:g} kg/m3 where none is given",
            "normal-orthometric": f"normal-orthometric heights, {k}",
        }[system].removesuffix(".")

    def normal_orthometric_m(self, start_deg: Floats, end_deg: Floats, mean_height_m: Floats) -> Floats:
        """The correction −k·sin 2φ·Δφ″·H. Without a national k, k·sin 2φ·Δφ″ is Δγ0/γ0 itself."""
        mean_deg = (start_deg + end_deg) / 2
        if not self.k:
            change = (gravity.on_ellipsoid(end_deg) - gravity.on_ellipsoid(start_deg)) / gravity.on_ellipsoid(mean_deg)
            return -change * mean_height_m
        k, with_sine = self._k_and_sine()
        sine: Floats = np.sin(np.radians(2 * mean_deg)) if with_sine else np.ones_like(mean_deg)
        return -k * sine * (end_deg - start_deg) * 3600 * mean_height_m

    def _k_and_sine(self) -> tuple[float, bool]:
        if not self.k or self.k in _NATIONAL_K:
            return _NATIONAL_K.get(str(self.k), (0.0, True))
        try:
            k = float(self.k)
        except ValueError:
            k = math.nan
        if not 2.4e-8 <= k <= 2.7e-8:
            raise UsageError(f"k must be {' or '.join(_NATIONAL_K)}, or a number near 2.56e-8.")
        return k, True


@dataclass(frozen=True)
class Sites:
    """Points with the columns of the points table. `file` is that table, for messages."""

    rows: pl.DataFrame
    constants: Constants
    file: str

    def column(self, name: str, default: float = math.nan) -> Floats:
        return self.rows[name].fill_null(default).to_numpy()

    def latitudes_deg(self) -> Floats:
        self.require(np.isnan(self.column("latitude_deg")), "latitude")
        return self.column("latitude_deg")

    def gravity_at_marks(self, heights_m: Floats, are_true: bool = True) -> Floats:
        """NaN where none is given. Heights to a metre or so will do; they matter only for anomalies."""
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

    def to_potential(self, system: str, values: Floats, gravity_ms2: Floats) -> Floats:
        """In m²/s²."""
        surface, gradient = self._mean_gravity(system, gravity_ms2)
        return values * (surface + gradient * values / 2)

    def from_potential(self, system: str, potentials: Floats, gravity_ms2: Floats) -> Floats:
        """The root of C = H·(g + g′·H/2), which the usual iteration converges to."""
        surface, gradient = self._mean_gravity(system, gravity_ms2)
        heights: Floats = 2 * potentials / (surface + np.sqrt(surface**2 + 2 * gradient * potentials))
        return heights

    def require(self, lacking: np.ndarray, what: str) -> None:
        if lacking.any():
            names = self.rows["point"].filter(lacking)
            more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
            raise InputError(
                f"{self.file} gives no {what} for {', '.join(names.head(_NAMES_SHOWN))}{more}. "
                "Add it; in a network, --interpolate takes it from the points on either side."
            )

    def _mean_gravity(self, system: str, gravity_ms2: Floats) -> tuple[float | Floats, float | Floats]:
        """g and g′ such that the mean gravity that divides C is g + g′·H/2."""
        if system in ("geopotential", "dynamic"):
            return (GPU if system == "geopotential" else self.constants.g0_ms2), 0.0
        latitudes = self.latitudes_deg()
        if system == "normal":
            return gravity.on_ellipsoid(latitudes), gravity.free_air_gradient(latitudes)
        self.require(np.isnan(gravity_ms2), "gravity")
        return gravity_ms2, -gravity.crust_gradient(latitudes, self.column("density_kgm3", self.constants.density_kgm3))
