"""The tables of `export`."""

import polars as pl

from drivers.table import Table
from fieldbook.model.tables.levelling import CORRECTION_COLUMNS
from fieldbook.model.tables.results import SECTIONS

EXPORTED_SECTIONS = Table(
    {
        **SECTIONS.pick("from", "to", "dh_m", "length_km", "stations", "runs", "rho1_mm", "rho2_mm", "rho3_mm"),
        **SECTIONS.pick("sigma_mm", "weight", "sources"),
        "height_system": (pl.String, "The height system of `dh_m`."),
        "corrections": (pl.String, "The names of the corrections that `dh_m` already has."),
        "double_runs": (pl.Float64, "The number of double runs that has the same weight. A single run gives 0.5."),
    }
)

# An export has one of these columns only if that correction was applied.
EXPORTED_CORRECTIONS = Table(
    {
        **CORRECTION_COLUMNS.columns,
        "system_correction_mm": (pl.Float64, "The height difference in the height system less the levelled one."),
    }
)

HELD_BACK = Table(
    {
        **SECTIONS.pick("from", "to", "status"),
        "reasons": (pl.List(pl.String), "The codes of its findings, or `closed-loop` for a clean loop."),
        **SECTIONS.pick("sources"),
    }
)
