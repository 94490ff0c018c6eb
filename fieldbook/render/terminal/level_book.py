"""The classic level book, run by run."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.render.terminal.console import Column, heading, number, paragraph, short_names, table
from fieldbook.views.units import METRES, Units

_COLUMNS = {
    "number": Column("no"),
    "point": Column("point", is_number=False, folds=True),
    "back": Column("back"),
    "sight": Column("interm."),
    "fore": Column("fore"),
    "back_sight": Column("back {}"),
    "fore_sight": Column("fore {}"),
    "dh": Column("dh"),
    "difference": Column("d mm"),
    "height": Column("height"),
}
_DOUBT = "?"


def print_level_book(console: Console, result: CheckResult, units: Units) -> None:
    names = short_names(result.files["file"].to_list())
    for (run_number,), stations in result.stations.partition_by("run", as_dict=True, maintain_order=True).items():
        run = result.runs.row(run_number, named=True)
        status = result.sections["status"][run["section"]] if run["use"] == "used" else run["use"]
        heading(console, f"{run['from']} → {run['to']}  {names[run['file']]}:{run['row']}  {status}")
        print_run_page(console, result, stations, units)
    if (loose := result.sights.filter(pl.col("run").is_null())).height:
        heading(console, "Sights from set-ups without a foresight")
        _print_page(console, [_sight(sight) for sight in _in_units(loose, units).iter_rows(named=True)], units)
    if (result.sights["status"] == "failed").any():
        paragraph(console, f"{_DOUBT} marks a sight's height that rests on failed work.")
    console.print()


def print_run_page(console: Console, result: CheckResult, stations: pl.DataFrame, units: Units = METRES) -> None:
    stations, sights = (_in_units(each, units) for each in (stations, result.sights.filter(run=stations["run"][0])))
    run = result.runs.row(stations["run"][0], named=True)
    start = {"point": run["from"], "height": number(stations["back_height_m"][0], 5)}
    entries = [start, *_entries(stations, sights), _sums(run, stations)]
    if any(run[name] is not None for name in CORRECTIONS):
        entries.append({"point": "corrected", "dh": units.shown(run["dh_m"], 5, True)})
    _print_page(console, entries, units)


def _in_units(frame: pl.DataFrame, units: Units) -> pl.DataFrame:
    return frame.with_columns(pl.col("^.*_m$") / units.metres)


def _print_page(console: Console, entries: list[dict[str, str]], units: Units) -> None:
    keys = [key for key in _COLUMNS if any(key in entry for entry in entries)]
    table(
        console,
        [replace(_COLUMNS[key], header=_COLUMNS[key].header.format(units.symbol)) for key in keys],
        ([entry.get(key, "") for key in keys] for entry in entries),
    )


def _entries(stations: pl.DataFrame, sights: pl.DataFrame) -> Iterator[dict[str, str]]:
    by_station = sights.partition_by("station", as_dict=True)
    for station in stations.iter_rows(named=True):
        first = {
            "number": str(station["number"]),
            "back": number(station["back1_m"], 5),
            "fore": number(station["fore1_m"], 5),
            "back_sight": number(station["back_sight_m"], 2),
            "fore_sight": number(station["fore_sight_m"], 2),
        }
        outcome = {
            "point": station["to"],
            "dh": number(station["dh_m"], 5, True),
            "height": number(station["height_m"], 5),
        }
        if station["back2_m"] is None and station["fore2_m"] is None:
            yield first | outcome
        else:
            yield first
            second = {"back": number(station["back2_m"], 5), "fore": number(station["fore2_m"], 5)}
            yield second | outcome | {"difference": number(station["difference_mm"], 2, True)}
        if (station["number"],) in by_station:
            yield from map(_sight, by_station[(station["number"],)].iter_rows(named=True))


def _sight(sight: dict[str, Any]) -> dict[str, str]:
    height = _DOUBT * (sight["status"] == "failed") + number(sight["height_m"], 5)
    return {"point": sight["point"] or "", "sight": number(sight["reading_m"], 5), "height": height}


def _sums(run: dict[str, Any], stations: pl.DataFrame) -> dict[str, str]:
    """Of two readings the mean is summed, so that back less fore gives dh, as a checker expects."""
    back, fore, back_sight, fore_sight = stations.select(
        *(pl.mean_horizontal(f"{role}1_m", f"{role}2_m").sum() for role in ("back", "fore")),
        pl.col("back_sight_m", "fore_sight_m").sum(),
    ).row(0)
    return {
        "point": "sum",
        "back": number(back, 5),
        "fore": number(fore, 5),
        "back_sight": number(back_sight, 2),
        "fore_sight": number(fore_sight, 2),
        "dh": number(None if run["dh_m"] is None else float(stations["dh_m"].sum()), 5, True),
    }
