"""The user's options for a network: which sections enter, their weights, and the height system."""

from dataclasses import dataclass, field
from typing import Literal, TypedDict, get_args

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy.systems import Constants, SystemName, system_named
from fieldbook.inputs.points import read_points
from fieldbook.inputs.side_tables import SideTable
from fieldbook.model.settings import AnyPath
from fieldbook.model.tables.marks import CONTROL

Include = Literal["clean", "incomplete", "failed"]
Weights = Literal["length", "stations", "sigma", "weight", "equal"]


class NetworkOptions(TypedDict, total=False):
    """The arguments that `loops`, `adjust` and `export` share. docs/python.md describes them."""

    weights: Weights | None
    sigma0: float | None
    height_system: SystemName
    points: AnyPath | None
    interpolate: bool
    control_system: SystemName | None
    density_kgm3: float
    g0_ms2: float
    k: str | float | None


@dataclass(frozen=True, eq=False)
class Request:
    """The options after they were checked and their files were read."""

    include: Include = "clean"  # the worst status that enters
    weights: Weights | None = None
    sigma0: float | None = None
    system: SystemName = "levelled"
    points: SideTable | None = None
    interpolate: bool = False
    control_system: SystemName | None = None
    constants: Constants = field(default_factory=Constants)
    control: pl.DataFrame = field(default_factory=CONTROL.empty)  # the network fills this in from the check
    takes_observations: bool = False  # the rows of a table of observations enter even if their loop fails

    @property
    def enters(self) -> pl.Expr:
        """Return the expression for whether a section enters the adjustment."""
        return self.is_included | (pl.col("finished") & pl.col("is_sound") & self.takes_observations)

    @property
    def is_included(self) -> pl.Expr:
        """Return the expression for whether a section's status is `include` or better."""
        statuses = get_args(Include)
        return pl.col("status").is_in(statuses[: statuses.index(self.include) + 1])

    @property
    def system_in_words(self) -> str:
        """Return a description of the height system, with its constants."""
        return self.constants.describe(self.system)

    @property
    def paths(self) -> list[str]:
        """Return the paths of the files that these options name."""
        return [self.points.file] if self.points else []


def request_of(given: NetworkOptions, include: Include, encoding: str | None) -> Request:
    """Check the options, read the points table, and return both as a request."""
    weights, sigma0 = given.get("weights"), given.get("sigma0")
    if include not in get_args(Include):
        raise UsageError(f'The status "{include}" is unknown. Include one of {", ".join(get_args(Include))}.')
    if weights is not None and weights not in get_args(Weights):
        raise UsageError(f'The weights "{weights}" are unknown. Use one of {", ".join(get_args(Weights))}.')
    if sigma0 is not None and not 1e-6 <= sigma0 <= 1e6:
        raise UsageError("--sigma0 must be a number above zero, in mm.")
    points, control_system, usual = given.get("points"), given.get("control_system"), Constants()
    return Request(
        include,
        weights,
        sigma0,
        system_named(given.get("height_system", "levelled")),
        None if points is None else read_points(points, encoding),
        given.get("interpolate", False),
        control_system and system_named(control_system),
        Constants(given.get("density_kgm3", usual.density_kgm3), given.get("g0_ms2", usual.g0_ms2), given.get("k")),
    )
