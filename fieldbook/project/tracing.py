"""Following a section or a benchmark back to its runs, stations and raw rows."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model.edits import Edit
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.corrections import CORRECTIONS

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Trace:
    """Some sections, and for each of their runs a dictionary with its level book, raw rows, edits and findings."""

    sections: pl.DataFrame
    runs: list[Row]


def trace(result: CheckResult, point: str, other: str | None = None) -> Trace:
    """Return the sections that have this end, or these two ends, with all their runs. Excluded runs are among them."""
    points = [point] if other is None else [point, other]
    wanted = pl.all_horizontal((pl.col("from") == point) | (pl.col("to") == point) for point in points)
    if len(points) == 2 and points[0] == points[1]:
        wanted &= pl.col("from") == pl.col("to")
    runs = result.verdicts.runs.filter(wanted).sort("section", "rank", nulls_last=True)
    if runs.is_empty():
        hint = "Give the benchmark at an end of a section, with the same capital letters."
        raise UsageError(f"No run ends at {' and '.join(points)}. {hint}")

    @cache
    def raw(source: int) -> tuple[list[str], pl.DataFrame]:
        return result.inputs.rows(source), result.inputs.records(source).select("row", "line_row", "cancelled")

    sections = result.sections.with_row_index("section").filter(wanted)
    return Trace(sections, [_run(result, run, *raw(run["source"])) for run in runs.iter_rows(named=True)])


def _run(result: CheckResult, run: Row, texts: list[str], records: pl.DataFrame) -> Row:
    file = result.inputs.files[run["source"]]
    stations, rows, curvature = result.stations.filter(run=run["run"]), [(run["row"], False)], None
    if run["line"] is not None:
        line = result.reduction.lines.row(by_predicate=pl.col("line") == run["line"], named=True)
        later = result.verdicts.runs.filter(pl.col("run") > run["run"], line=run["line"])["row"]
        last_row = later[0] - 1 if len(later) else line["last_row"]
        own = records.filter(pl.col("row").is_between(run["row"], last_row), pl.col("line_row") == line["row"])
        rows, curvature = own.select("row", "cancelled").unique("row").sort("row").rows(), line["curvature_corrected"]
    points = {run["from"], run["to"], *stations["to"], *result.sights.filter(run=run["run"])["point"]}
    edits = _edits_of(result, run, points)
    return {
        **result.runs.row(run["run"], named=True),
        "date_from": run["date_from"],
        "sha256": file.stored.sha256 if file.stored else None,
        "edits": [f"{edit.origin}: {edit}" for edit in edits],
        "corrections": _corrections_of(run, bool(curvature)),
        "findings": result.findings.filter(pl.col("row").is_in([row for row, _ in rows]), file=file.name),
        "level_book": stations,
        "raw_rows": [
            {"row": row, "text": texts[row - 1], "cancelled": is_cancelled}
            for row, is_cancelled in rows
            if row <= len(texts)
        ],
    }


def _corrections_of(run: Row, instrument_corrected_curvature: bool) -> list[str]:
    """Return a short text for each correction that a run has had."""
    texts = ["earth curvature, by the instrument"] if instrument_corrected_curvature else []
    earlier = [run[name] for name in ("corrections", "height_system") if run[name] not in (None, "levelled")]
    ours = [f"{name} {run[column]:+z.3f} mm" for column, (_, name, _) in CORRECTIONS.items() if run[column] is not None]
    return [*texts, *(f"{name}, before it was typed" for name in earlier), *ours]


def _edits_of(result: CheckResult, run: Row, points: set[str]) -> list[Edit]:
    """Return the edits that concern a run. The search goes from the last edit back, to follow each rename."""
    stations = {each.edit: each.station for each in result.reduction.applied if each.station is not None}
    found = []
    for edit in reversed(result.inputs.settings.edits):
        if edit in stations:
            in_line = result.reduction.stations["line"][stations[edit]] == run["line"]
            in_run = in_line and run["first_station"] <= stations[edit] <= run["last_station"]
            concerns = (
                in_line and edit.names[1] in points if edit.names else in_run or (in_line and edit.action == "close")
            )
        elif edit.file:
            concerns = (edit.source, edit.row) == (run["source"], run["row"])
        else:
            concerns = set(edit.names) <= points if edit.action == "accept" else edit.names[-1] in points
        if concerns:
            found.append(edit)
            points = points | set(edit.names)
    return found[::-1]
