"""The level book as rows: each run's start, its stations with their sights, and its sums."""

import polars as pl

from fieldbook.reduce.stations import total
from fieldbook.views.report_content import ReportContent
from fieldbook.views.sheets import Field, Sheet, sheet_of

READINGS = ("back1_m", "fore1_m", "fore2_m", "back2_m")
SUMMED = (*READINGS, "back_sight_m", "fore_sight_m", "dh1_m", "dh2_m", "dh_m")
_OF_A_WHOLE_RUN = (
    *("rho1", "loop-misclosure", "tie-misclosure", "odd-stations", "section-imbalance", "no-return-run", "loose-end"),
    *("runs-disagree", "suspect", "run-fits", "name-clash", "ring-misclosure", "outlier-run", "run-superseded"),
    *("duplicate-run", "not-checked", "not-corrected", "similar-names", "nominal-height", "sight-mismatch"),
)


def level_book(report: ReportContent, runs: pl.Series | None = None) -> Sheet:
    """`part` is "start", "station", "sight" or "sum". A row that a finding points at has its severity as `status`."""
    checked = report.checked
    stations, sights = checked.stations.with_row_index("station"), checked.sights.drop_nulls("run")
    if runs is not None:
        stations, sights = (table.filter(pl.col("run").is_in(runs.implode())) for table in (stations, sights))
    marked = station_findings(report).unique("station", keep="first").select("station", status="severity")
    starts = stations.unique("run", keep="first").select("run", "file", point="from", height_m="back_height_m", place=0)
    sums = stations.group_by("run").agg(*map(total, SUMMED), place=pl.col("number").max() + 1)
    parts = {
        "start": starts,
        "station": stations.join(marked, on="station", how="left").with_columns(point="to", place="number"),
        "sight": sights.select(
            *("run", "file", "row", "point", "height_m"),
            sight_m="reading_m",
            place="station",
            status=pl.when(status="failed").then(pl.lit("error")),
        ),
        "sum": sums.with_columns(point=pl.lit("Sum")),
    }
    rows = pl.concat((frame.with_columns(part=pl.lit(part)) for part, frame in parts.items()), how="diagonal_relaxed")
    is_double = stations["back2_m"].count() > 0
    first = " 1" * is_double
    fields = (
        Field("number", "No.", 0),
        Field("point", "Point"),
        *[Field("order", "Order")] * is_double,
        Field("back1_m", f"Back{first}", 5),
        Field("fore1_m", f"Fore{first}", 5),
        Field("fore2_m", "Fore 2", 5),
        Field("back2_m", "Back 2", 5),
        Field("sight_m", "Interm.", 5),
        Field("back_sight_m", "To back", 2),
        Field("fore_sight_m", "To fore", 2),
        *[Field("dh1_m", "dh 1", 5, True), Field("dh2_m", "dh 2", 5, True)] * is_double,
        Field("difference_mm", "d", 2, True),
        Field("dh_m", "dh", 5, True),
        Field("height_m", "Height", 5),
        Field("row", "Row", 0),
    )
    return sheet_of("Stations", rows.sort("run", "place", maintain_order=True), fields, report.units)


def station_findings(report: ReportContent) -> pl.DataFrame:
    """The findings that have a row, gravest first, with their `run`, and any `station` that they are about."""
    checked = report.checked
    found = report.findings.with_row_index("finding").drop_nulls(["file", "row"])
    runs = checked.runs.with_row_index("run").with_columns(
        last_row=pl.coalesce(checked.reduction.lines["last_row"].gather(checked.reduction.runs["line"]), "row")
    )
    stations = checked.stations.with_row_index("station").select("run", "station", station_row="row")
    found = (
        found.sort("row")
        .join_asof(
            runs.select("file", "run", "last_row", run_row="row").sort("run_row"),
            left_on="row",
            right_on="run_row",
            by="file",
            check_sortedness=False,
        )
        .filter(pl.col("row") <= pl.col("last_row"))
        .join_asof(
            stations.sort("station_row"), left_on="row", right_on="station_row", by="run", check_sortedness=False
        )
    )
    return found.with_columns(pl.when(~pl.col("code").is_in(_OF_A_WHOLE_RUN)).then("station")).sort("finding")
