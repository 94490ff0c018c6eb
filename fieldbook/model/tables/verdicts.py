"""The tables that the checks return: runs, sections, sights and loops, each with its verdict."""

import polars as pl

from drivers.table import Table
from fieldbook.model.tables.circuits import CIRCUITS
from fieldbook.model.tables.levelling import SIGHTS, SOURCE
from fieldbook.model.tables.runs import LINE_LOOPS, RUNS, SECTIONS

USE = pl.Enum(["used", "duplicate", "superseded", "outlier", "excluded"])

JUDGED_RUNS = Table(
    {
        **RUNS.columns,
        "instrument_dh_m": (pl.Float64, "The height difference by the stored heights, with its corrections."),
        "reasons": (pl.List(pl.String), "The codes of the errors that were found in it."),
        "corrupt": (pl.Boolean, "Its records are damaged, or they contradict the results that the instrument stored."),
        "faulty": (pl.Boolean, "It has an error: it is corrupt, or it breaks a tolerance."),
        "in_failed_loop": (pl.Boolean, "A loop or a tie fails with it, so a re-run can replace it."),
        "use": (USE, "It is `used`, `duplicate`, `superseded`, `outlier` or `excluded`."),
    }
)

JUDGED_SECTIONS = Table(
    {
        **SECTIONS.columns,
        "corrupt": (pl.Boolean, "One of its runs in use is corrupt."),
        "rho1_limit_mm": (pl.Float64, "The limit for ρ1. It is null if there is no ρ1, or if its input is missing."),
        "is_repeated": (pl.Boolean, "It has several runs, and they agree within the limit."),
        "is_sound": (pl.Boolean, "It has no error of its own, or an edit accepts it. A loop or tie can still fail it."),
        "reasons": (pl.List(pl.String), "The codes of the findings that give it its status, and `accepted` if it is."),
        **CIRCUITS.pick("status"),
        "closed": (pl.Boolean, "A return run, a loop or a tie checks it."),
    }
)

JUDGED_SIGHTS = Table({**SIGHTS.columns, **CIRCUITS.pick("status")})

JUDGED_LOOPS = Table(
    {
        **LINE_LOOPS.columns,
        "misclosure_mm": (pl.Float64, "The misclosure with the height differences in use. It is null if one has none."),
        **CIRCUITS.pick("limit_mm", "judged_by_mm", "misses", "status"),
    }
)

ALL_LOOPS = Table(
    {
        **CIRCUITS.pick("misclosure_mm", "length_km", "stations", "at_revisit", "status"),
        "kind": (pl.String, "It is `loop`, `tie`, or `revisit` for the check that a second visit to a mark gives."),
    }
)

CONFIRMED_STATIONS = Table(
    {
        "line": (pl.UInt32, "The number of a line that has stored heights."),
        "first_confirmed": (pl.UInt32, "The `number` of its first station that a stored height checks."),
        "last_confirmed": (pl.UInt32, "The `number` of its last station that a stored height checks."),
    }
)

FAULTY_SIGHTS = Table(
    {
        "source": SOURCE,
        "row": (pl.UInt32, "The text row of a sight whose reading does not give its stored height."),
    }
)
