"""The level book: for each run its start, its stations with their sights, and its sums."""

from typing import Any

import polars as pl

from fieldbook.model.keys import look_up
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.stations import total
from fieldbook.views.fields import POINT, Field, Output, Sheet
from fieldbook.views.places import place
from fieldbook.views.units import Units

SUMMED = ("back1_m", "fore1_m", "fore2_m", "back2_m", "back_sight_m", "fore_sight_m", "dh1_m", "dh2_m", "dh_m")
_CODES_OF_A_WHOLE_RUN = (
    *("rho1", "loop-misclosure", "tie-misclosure", "odd-stations", "section-imbalance", "no-return-run", "loose-end"),
    *("runs-disagree", "suspect", "run-fits", "name-clash", "ring-misclosure", "outlier-run", "run-superseded"),
    *("duplicate-run", "not-checked", "not-corrected", "similar-names", "nominal-height", "sight-mismatch"),
)


def level_book(checked: CheckResult, units: Units, found: pl.DataFrame, runs: pl.Series | None = None) -> Sheet:
    """Return the level book of these runs, or of all. Sights that belong to no run come last, with a null `run`.

    The column `part` is "start", "station", "sight" or "sum". A station that one of the findings `found` is about has
    the severity of that finding as its `status`.
    """
    stations, sights = checked.stations.with_row_index("station"), checked.sights
    if runs is not None:
        stations, sights = (table.filter(pl.col("run").is_in(runs.implode())) for table in (stations, sights))
    marked = findings_in_book(checked, found).unique("station", keep="first").select("station", status="severity")
    starts, has_failed = stations.unique("run", keep="first"), pl.col("status") == "failed"
    parts = {
        "start": starts.select("run", "file", point="from", height_m="back_height_m", step=0),
        "station": stations.join(marked, on="station", how="left").with_columns(point="to", step="number"),
        "sight": sights.select("run", "file", "row", "point", "height_m").with_columns(
            sights.select(sight_m="reading_m", step="station", status=pl.when(has_failed).then(pl.lit("error")))
        ),
        "sum": stations.group_by("run").agg(*map(total, SUMMED), step=pl.col("number").max() + 1, point=pl.lit("Sum")),
    }
    rows = pl.concat((frame.with_columns(part=pl.lit(part)) for part, frame in parts.items()), how="diagonal_relaxed")
    rows = rows.with_columns(doubt=pl.when(part="sight", status="error").then(pl.lit("?{}")))
    is_double = stations["back2_m"].count() > 0
    fields = [
        Field("number", "No.", 0),
        POINT,
        Field("order", "Order", shown_in=Output.REPORT, shown_if=is_double),
        Field("back1_m", "Back 1" if is_double else "Back", 5),
        Field("fore1_m", "Fore 1" if is_double else "Fore", 5),
        Field("fore2_m", "Fore 2", 5, under="fore1_m"),
        Field("back2_m", "Back 2", 5, under="back1_m"),
        Field("sight_m", "Interm.", 5),
        Field("back_sight_m", "To back", 2),
        Field("fore_sight_m", "To fore", 2),
        Field("dh1_m", "dh 1", 5, signed=True, shown_in=Output.WORKBOOK, shown_if=is_double),
        Field("dh2_m", "dh 2", 5, signed=True, shown_in=Output.WORKBOOK, shown_if=is_double),
        Field("difference_mm", "d", 2, signed=True),
        Field("dh_m", "dh", 5, signed=True),
        Field("height_m", "Height", 5, mark="doubt"),
        Field("row", "Row", 0, shown_in=Output.REPORT),
    ]
    return Sheet("Stations", fields, rows.sort("run", "step", nulls_last=True, maintain_order=True), units)


def run_headings(checked: CheckResult, names: dict[str, str]) -> dict[int, dict[str, Any]]:
    """Return each run's row of `checked.runs` by its number, with its `place` and a `status`.

    The status is that of its section. For a run that is not used, it says why.
    """
    of_section = look_up(checked.verdicts.sections, "status", section=checked.runs["section"]).cast(pl.String)
    runs = checked.runs.with_columns(place(names), status=pl.when(use="used").then(of_section).otherwise("use"))
    return {run["run"]: run for run in runs.with_row_index("run").iter_rows(named=True)}


def findings_in_book(checked: CheckResult, found: pl.DataFrame) -> pl.DataFrame:
    """Return the findings that lie in a line, with their `run`, and their `station` if they are about just one.

    `finding` is the row number in `found`. The result keeps that order.
    """
    found = found.select("file", "row", "code", "severity").with_row_index("finding").drop_nulls(["file", "row"])
    runs, lines = checked.reduction.runs, checked.reduction.lines
    runs = runs.with_columns(last_row=pl.coalesce(look_up(lines, "last_row", line=runs["line"]), "row"))
    runs = checked.with_file_names(runs, "run", "last_row").sort("row")
    stations = checked.stations.select("run", "row").with_row_index("station").sort("row")
    found = found.sort("row").join_asof(runs, on="row", by="file", check_sortedness=False)
    found = found.filter(pl.col("row") <= pl.col("last_row"))
    found = found.join_asof(stations, on="row", by="run", check_sortedness=False)
    return found.with_columns(pl.when(~pl.col("code").is_in(_CODES_OF_A_WHOLE_RUN)).then("station")).sort("finding")
