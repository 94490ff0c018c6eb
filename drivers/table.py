"""The declaration of a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

DataType = pl.DataType | type[pl.DataType]
# The end of a column's name is its unit.
_UNITS = {
    **{unit: unit for unit in ("m", "km", "mm", "gpu")},
    **{"c": "°C", "deg": "°", "arcsec": "″", "ms2": "m/s²", "mgal": "mGal", "kgm3": "kg/m³", "mm2": "mm²"},
}


@dataclass(frozen=True)
class Table:
    """The columns of a table, each with its type and its meaning."""

    columns: Mapping[str, tuple[DataType, str]]

    @cached_property
    def schema(self) -> pl.Schema:
        """Return the names and types of the columns."""
        return pl.Schema({name: dtype for name, (dtype, _) in self.columns.items()})

    def empty(self) -> pl.DataFrame:
        """Return the table without rows."""
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return self.schema.to_frame()

    def select(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return just the declared columns, in their order and types. A column that the frame lacks is null."""
        # Many tables are empty on a usual day, and this is much faster for them.
        return self.empty() if frame.is_empty() else conform(frame, self.schema)

    def pick(self, *names: str) -> dict[str, tuple[DataType, str]]:
        """Return the declarations of some columns, so that another table can have them too."""
        return {name: self.columns[name] for name in names}


def unit_of(column: str) -> str:
    """Return the unit that a column's name ends in, or an empty text if it has none."""
    return _UNITS.get(column.rpartition("_")[2], "") if "_" in column else ""


def conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """Return the frame with exactly the columns of the schema. A column that it lacks is null."""
    present = frame.schema
    return frame.with_columns(
        pl.col(name).cast(dtype) if name in present else pl.lit(None, dtype).alias(name)
        for name, dtype in schema.items()
        if present.get(name) != dtype
    ).select(schema.names())
