"""The report's tables, declared once for the page and the workbook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from fieldbook.model.findings import some_names
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.render.terminal.heights import IS_TURNING, WHY_NO_HEIGHT
from fieldbook.render.terminal.movements import rate_span
from fieldbook.views.report_content import IS_ACCEPTED, ReportContent
from fieldbook.views.units import Units


@dataclass(frozen=True)
class Field:
    key: str
    title: str
    decimals: int | None = None  # None for text
    signed: bool = False
    unit: str = ""
    is_long: bool = False  # text that wraps

    @property
    def header(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


@dataclass(frozen=True)
class Sheet:
    title: str
    fields: tuple[Field, ...]
    rows: pl.DataFrame  # in the fields' units. A `status` colours its row.


def sheet_of(title: str, frame: pl.DataFrame, fields: Sequence[Field], units: Units, keep_empty: bool = False) -> Sheet:
    """A field's unit comes from its key. Fields that no row fills are left out."""
    shown = []
    for field in (each for each in fields if keep_empty or frame[each.key].count()):
        ending = field.key.rpartition("_")[2]
        if ending == "m" and not field.unit:
            frame = frame.with_columns(pl.col(field.key) / units.metres)
        shown.append(replace(field, unit=field.unit or {"m": units.symbol, "mm": "mm", "km": "km"}.get(ending, "")))
    return Sheet(title, tuple(shown), frame)


def place(report: ReportContent) -> pl.Expr:
    return pl.concat_str(pl.col("file").replace(report.names), "row", separator=":", ignore_nulls=True).replace(
        "", None
    )


ENDS = (Field("from", "From"), Field("to", "To"))
STATUS = Field("status", "Status")
CORRECTION_FIELDS = tuple(Field(key, name.capitalize(), 3, True) for key, (_, name, _) in CORRECTIONS.items())


def _limit(report: ReportContent) -> str:
    return "Limit" if report.checked.spec else "Gross limit"


def rerun(report: ReportContent) -> Sheet:
    rows = report.checked.rerun.with_columns(pl.col("reasons").list.join(", "), place=place(report))
    fields = (Field("action", "To do", is_long=True), Field("reasons", "Why", is_long=True), Field("place", "Where"))
    return sheet_of("To re-run or finish", rows, fields, report.units)


def sections(report: ReportContent, before_mean: Sequence[Field] = ()) -> Sheet:
    checked = report.checked
    rows = checked.sections.hstack(checked.verdicts.sections.select("section", "dh_forward_m", "dh_backward_m"))
    rows = rows.with_columns(status=pl.when(IS_ACCEPTED).then(pl.lit("accepted")).otherwise(pl.col("status").cast(str)))
    fields = (
        *ENDS,
        *[Field("runs_used", "Runs", 0)] * (not checked.verdicts.sections["finished"].all()),
        Field("length_km", "Length", 3),
        *before_mean,
        Field("dh_m", "dH", 5, True),
        Field("rho1_mm", "ρ1", 2, True),
        Field("rho1_limit_mm", _limit(report), 2),
        Field("rho2_mm", "ρ2", 2, True),
        Field("rho3_mm", "ρ3", 2, True),
        *CORRECTION_FIELDS,
        STATUS,
    )
    return sheet_of("Sections", rows, fields, report.units)


def loops(report: ReportContent, most_points: int) -> Sheet:
    both = (
        each.with_columns(kind=pl.lit(kind))
        for kind, each in (("loop", report.loops.loop_routes), ("tie", report.loops.tie_routes))
    )
    rows = pl.concat(both, how="diagonal").with_columns(route=some_names(pl.col("points"), " – ", most_points))
    fields = (
        Field("kind", "Kind"),
        Field("route", "Points", is_long=True),
        Field("length_km", "Length", 3),
        Field("misclosure_mm", "Misclosure", 2, True),
        Field("limit_mm", _limit(report), 2),
        STATUS,
    )
    return sheet_of("Loops", rows, fields, report.units)


def heights(report: ReportContent) -> Sheet | None:
    """Every named point, the turning points last."""
    if (result := report.adjusted) is None or not result.points["height_m"].count():
        return None
    rows = result.points.sort(IS_TURNING, maintain_order=True).with_columns(
        kind=pl.format("{} control", "role").fill_null(pl.col("kind").str.replace("_", " ")),
        place=pl.when(pl.col("kind") != "benchmark").then(place(report)),
        difference_mm=pl.when(pl.col("role").ne_missing("fixed")).then("difference_mm"),
        remark=pl.col("status").replace_strict(WHY_NO_HEIGHT, default=None),
        status=pl.when(pl.col("height_m").is_null()).then(pl.lit("failed")).otherwise(pl.lit("")),
    )
    fields = (
        Field("point", "Point"),
        Field("kind", "Kind"),
        Field("height_m", "Height", 5, unit="g.p.u." * (result.height_system == "geopotential")),
        Field("u95_mm", "U95", 2),
        Field("sigma_mm", "σ", 2),
        Field("visits", "Visits", 0),
        Field("difference_mm", "Less given", 2, True),
        *[Field("part", "Part", 0)] * (rows["part"].drop_nulls().n_unique() > 1),
        Field("place", "Read at"),
        Field("remark", "No height"),
    )
    return sheet_of("Heights", rows, fields, report.units)


def findings(found: pl.DataFrame, units: Units) -> Sheet:
    fields = (
        Field("severity", "Severity"),
        Field("code", "Code"),
        Field("file", "File"),
        Field("row", "Row", 0),
        Field("message", "Message", is_long=True),
    )
    return sheet_of("Findings", found.with_columns(status="severity"), fields, units, keep_empty=True)


def files(used: pl.DataFrame, units: Units) -> Sheet:
    fields = (Field("file", "File"), Field("format", "Format"), Field("sha256", "SHA-256", is_long=True))
    return sheet_of("Files", used, fields, units)


def epochs(result: CompareResult, units: Units) -> Sheet:
    fields = (
        Field("epoch", "Epoch", 0),
        Field("name", "Name"),
        Field("date", "Date"),
        Field("points", "Points", 0),
        Field("redundancy", "Redundancy", 0),
    )
    return sheet_of("Epochs", result.epochs.with_columns(pl.col("date").cast(pl.String)), fields, units)


def movements(result: CompareResult, units: Units) -> Sheet:
    """One row a point, with its movement in each later epoch."""
    small, decimals, per_mm = units.small
    later = result.epochs["epoch"][1:]
    rows = result.points
    for epoch in later:
        own = (
            result.movements.filter(epoch=epoch)
            .drop_nulls("sigma_mm")
            .select("point", pl.col("movement_mm").alias(f"in{epoch}"))
        )
        rows = rows.join(own, on="point", how="left", maintain_order="left")
    span, per_year = rate_span(result)
    moved = pl.col("significant") | (pl.col("reference") == "moved").fill_null(False)
    rows = rows.with_columns(
        pl.col("sigma_mm", "limit_mm", *(f"in{epoch}" for epoch in later)) * per_mm,
        rate=pl.col("rate_mm_per_year") * per_mm / per_year,
        status=pl.when(moved).then(pl.lit("moved")),
        outcome=pl.concat_str(
            pl.when(moved, pl.col("reference").is_null()).then(pl.lit("moved")),
            pl.format("reference, {}", "reference"),
            ignore_nulls=True,
        ),
    )
    fields = (
        Field("point", "Point"),
        Field("height_m", "Last local height", 5),
        *(Field(f"in{epoch}", f"Epoch {epoch}", decimals, True, small) for epoch in later),
        Field("sigma_mm", "σ", decimals, unit=small),
        Field("limit_mm", "Limit", decimals, unit=small),
        Field("rate", "Rate", decimals, True, f"{small}/{span}"),
        Field("outcome", "Verdict"),
    )
    return sheet_of("Movements", rows, fields, units)
