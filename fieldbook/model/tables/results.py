"""The public tables of `CheckResult`. Programs use them: add columns at the end, and never rename or remove one."""

import polars as pl

from drivers.table import Table
from fieldbook.model.tables import levelling, marks, runs

_FILE = (pl.String, "The name of its file.")
_CODES = pl.List(pl.String)
_CORRECTIONS = levelling.CORRECTION_COLUMNS.columns
_STATUS = (pl.String, "`clean`, `incomplete` or `failed`.")
_REASONS = (_CODES, "The codes of the findings that give it this status. `accepted` means that an edit accepts it.")

FILES = Table({"file": (pl.String, "Its name."), "format": (pl.String, "Its format. Null if that is unknown.")})

LINES = Table(
    {
        "file": _FILE,
        **levelling.LINES.pick("row", "from", "to", "method", "stations", "dh_m", "length_m"),
        **levelling.LINES.pick("start_height_m", "curvature_corrected"),
    }
)

STATIONS = Table(
    {
        "file": _FILE,
        **levelling.STATIONS.pick("row"),
        "run": (pl.UInt32, "Its run, as a row number of `runs`, from 0."),
        "number": levelling.STATIONS.columns["number_in_run"],
        **levelling.STATIONS.pick("from", "to"),
        "order": (pl.String, levelling.STATIONS.columns["order"][1]),
        **levelling.STATIONS.pick("back1_m", "fore1_m", "fore2_m", "back2_m", "back_sight_m", "fore_sight_m"),
        **levelling.STATIONS.pick("dh1_m", "dh2_m", "dh_m", "difference_mm", "back_height_m", "height_m", "time"),
        "temperature_c": (pl.Float32, "The temperature of the instrument itself. It is not that of the staff."),
        **_CORRECTIONS,
    }
)

SIGHTS = Table(
    {
        "file": _FILE,
        **levelling.SIGHTS.pick("row"),
        **STATIONS.pick("run"),
        "station": (pl.UInt32, "The `number` of its station in that run."),
        **levelling.SIGHTS.pick("point", "code"),
        "kind": (pl.String, levelling.SIGHTS.columns["kind"][1]),
        **levelling.SIGHTS.pick("reading_m", "distance_m", "height_m"),
        "status": (pl.String, "`clean`, `incomplete` or `failed`. It also fails with any run before it in its line."),
    }
)

RUNS = Table(
    {
        "file": _FILE,
        **runs.RUNS.pick("row", "from", "to", "dh_m", "dh1_m", "dh2_m", "length_km", "stations", "date", "label"),
        "section": (pl.UInt32, "Its section, as a row number of `sections`, from 0. Null if it is excluded."),
        **runs.RUNS.pick("forward"),
        "use": (pl.String, "`used`, `superseded`, `outlier`, `duplicate` or `excluded`."),
        "reasons": (_CODES, "The codes of the errors that were found in it."),
        **_CORRECTIONS,
        "id": (pl.String, "`file:row`, with `#2` for a second run in that row. An edit does not change it."),
    }
)

SECTIONS = Table(
    {
        **runs.SECTIONS.pick("from", "to", "runs", "dh_m", "length_km", "stations", "rho1_mm", "rho2_mm", "rho3_mm"),
        "status": _STATUS,
        "reasons": _REASONS,
        "rho1_limit_mm": (pl.Float64, "The limit for ρ1."),
        **runs.SECTIONS.pick("runs_used", "dh1_forward_m", "dh2_forward_m", "dh1_backward_m", "dh2_backward_m"),
        **runs.SECTIONS.pick("sigma_mm", "weight"),
        "sources": (pl.List(pl.String), "The `file:row` of each run in use."),
        **_CORRECTIONS,
        "id": (pl.String, "The `id` of its first run, even if that is excluded. A rename does not change it."),
    }
)

LOOPS = Table(
    {
        "file": _FILE,
        **runs.LINE_LOOPS.pick("row", "point", "stations", "length_km", "misclosure_mm"),
        "limit_mm": (pl.Float64, "The limit for the misclosure."),
        "status": _STATUS,
    }
)

MISSED_HEIGHTS = Table({"file": _FILE, **marks.MISSED_HEIGHTS.pick("row", "point", "typed_m", "measured_m", "origin")})

RERUN = Table(
    {
        "file": _FILE,
        "row": (pl.UInt32, "The text row of the faulty run, or else of the section's first run."),
        **SECTIONS.pick("from", "to", "status", "reasons"),
        "action": (pl.String, "What to do."),
    }
)
