"""All that the user says about the work. Commands, the Python API and projects share these settings."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypedDict

import polars as pl

from drivers.options import Foot, ReadOptions
from fieldbook.model.edits import Edit
from fieldbook.model.equipment import Equipment
from fieldbook.model.spec import Spec
from fieldbook.model.tables.marks import CONTROL

AnyPath = str | os.PathLike[str]
Paths = AnyPath | Iterable[AnyPath]
Fixes = str | Iterable[str] | Mapping[str, float]


class Options(TypedDict, total=False):
    """The settings as a user writes them, with files named by their paths. `fieldbook.check` explains each one."""

    spec: AnyPath | None
    control: AnyPath | None
    fix: Fixes
    typed_heights: bool | None
    benchmarks: Paths
    turning_points: Paths
    close_loops: bool | None
    edits: AnyPath | None
    equipment: AnyPath | None
    foot: Foot | None
    encoding: str | None
    layout: AnyPath | None


@dataclass(frozen=True, eq=False)
class Settings:
    """The options after their files were read. A setting that was not given is None, or an empty tuple."""

    spec: Spec | None = None
    control: pl.DataFrame | None = None
    fix: pl.DataFrame | None = None
    typed_heights: bool | None = None
    benchmarks: tuple[str, ...] = ()
    turning_points: tuple[str, ...] = ()
    close_loops: bool | None = None
    edits: Sequence[Edit] = ()
    equipment: Equipment | None = None
    foot: Foot | None = None
    encoding: str | None = None
    height_system: str = "levelled"
    layout: str | None = None  # the TOML text of the layout file

    def given(self) -> dict[str, object]:
        """Return the options that were given, by their names."""
        values = {name: getattr(self, name) for name in Options.__annotations__}
        return {name: value for name, value in values.items() if value is not None and not _is_empty_list(value)}

    def over(self, kept: "Settings") -> "Settings":
        """Return these settings, with the kept ones where none is given. The edits of both apply, the kept first."""
        changes = self.given() | {"edits": [*kept.edits, *self.edits], "height_system": self.height_system}
        return replace(kept, **changes)  # type: ignore[arg-type]

    @property
    def read_options(self) -> ReadOptions:
        """Return what the drivers need to know."""
        return ReadOptions(self.foot, self.encoding, self.layout)

    @property
    def control_is_levelled(self) -> bool:
        """Return whether the known heights can be compared with levelled differences, without a height system."""
        return self.height_system == "levelled"

    @cached_property
    def known_heights(self) -> pl.DataFrame:
        """Return the control with the heights of `fix`. Where both give a point, `fix` counts."""
        both = pl.concat(each for each in (CONTROL.empty(), self.control, self.fix) if each is not None)
        return both.unique("point", keep="last", maintain_order=True) if both.height else both


def listed(paths: Paths) -> list[str]:
    """Return one path or name, or several, as a list of strings."""
    return [os.fspath(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def _is_empty_list(value: object) -> bool:
    return isinstance(value, tuple | list) and not value
