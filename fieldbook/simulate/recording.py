"""A simulated survey as a level would record it, and its true values."""

from typing import Any

import numpy as np
import polars as pl

from drivers.dini import writer as m5
from drivers.leica import writer as gsi
from drivers.schema import RECORDS, Kind, kind_literal
from fieldbook.simulate.survey import Survey
from fieldbook.solver.graph import Floats

_DECIMALS = 5


def records_of(survey: Survey) -> pl.DataFrame:
    """Return the survey as a table of RECORDS, with one line for each run.

    The stored results come from the unrounded readings, as in a real level.
    """
    runs, stations, readings = survey.readings_m.shape
    rows_per_station = readings + 1
    # Row 0 is the label. A line has two rows before its stations and three after.
    line_rows = 1 + np.arange(runs) * (stations * rows_per_station + 5)
    station_rows = line_rows[:, None] + 2 + np.arange(stations) * rows_per_station
    end_rows = station_rows[:, -1] + rows_per_station
    back_points, fore_points = _points(survey)
    start_m = survey.true_heights_m[survey.run_ends[:, 0]].round(_DECIMALS)
    share = np.where(survey.is_fore, -2.0, 2.0) / readings  # dh = mean backsight − mean foresight

    def running_sum(values: Floats) -> Floats:
        return np.cumsum(values.sum(axis=2), axis=1)

    dh_m = running_sum(share * survey.readings_m)
    totals = {
        "height_m": (start_m[:, None] + dh_m).round(_DECIMALS),
        "length_m": running_sum(np.abs(share) * survey.distances_m).round(3),
        "balance_m": running_sum(share * survey.distances_m).round(3),
    }
    difference_m = (np.sign(share) * np.where(survey.is_second, -1, 1) * survey.readings_m).sum(axis=2)
    differences = {"station_difference_m": difference_m.round(_DECIMALS)} if readings == 4 else {}
    line_totals = {name: values[:, -1] for name, values in totals.items()}
    recorded_m = survey.readings_m.round(_DECIMALS)
    is_lost = np.zeros(end_rows[-1] + 3, dtype=bool)
    for blunder, run, station in survey.planted:
        if blunder.kind == "edited-reading":
            recorded_m[run, station, 0] += round(blunder.size_mm / 1000, _DECIMALS)
        elif blunder.kind == "missing-station":
            is_lost[station_rows[run, station] + np.arange(rows_per_station)] = True
    of_station = np.repeat(np.arange(runs * stations), readings)
    is_fore = pl.Series(survey.is_fore.ravel())
    starts, ends = back_points.gather_every(stations), fore_points.gather_every(stations, stations - 1)
    parts = [
        _rows(np.array([0]), Kind.REMARK, code=["SIMULATE"], text=["SIMULATED SURVEY"]),
        _rows(line_rows, Kind.LINE_START, text=[survey.plan.method] * runs),
        _rows(line_rows + 1, Kind.START_HEIGHT, point=starts, height_m=start_m),
        _rows(
            station_rows[..., None] + np.arange(readings),
            Kind.BACK,
            point=fore_points.gather(of_station).zip_with(is_fore, back_points.gather(of_station)),
            sequence=survey.is_second.astype(np.int8) + 1,
            reading_m=recorded_m,
            distance_m=survey.distances_m,
        ).with_columns(kind=pl.when(is_fore).then(kind_literal(Kind.FORE)).otherwise("kind")),
        _rows(station_rows + readings, Kind.STATION_RESULT, point=fore_points, **totals, **differences),
        _rows(end_rows, Kind.SUMMARY, point=ends, dh_m=dh_m[:, -1].round(_DECIMALS)),
        _rows(end_rows + 1, Kind.SUMMARY, point=ends, station_count=np.full(runs, stations), **line_totals),
        _rows(end_rows + 2, Kind.LINE_END),
    ]
    return pl.concat(parts).sort("address").filter(~is_lost)


def file_of(survey: Survey, file_format: str) -> bytes:
    """Return the bytes of the survey's file, in the format "gsi16", "gsi8" or "m5"."""
    records = records_of(survey)
    return m5.write(records) if file_format == "m5" else gsi.write(records, 8 if file_format == "gsi8" else 16)


def truth_of(survey: Survey) -> dict[str, Any]:
    """Return the true heights, the true height differences and the planted blunders, ready for JSON."""
    names, heights_m = survey.benchmarks, survey.true_heights_m.tolist()
    return {
        "simulated": True,
        "seed": survey.plan.seed,
        "noise_mm": survey.plan.noise_mm,
        "tripod_sinking_mm": survey.plan.tripod_sinking_mm,
        "plate_sinking_mm": survey.plan.plate_sinking_mm,
        "heights": [{"point": name, "height_m": round(m, 9)} for name, m in zip(names, heights_m, strict=True)],
        "sections": [
            {"from": names[n], "to": names[n + 1], "dh_m": round(heights_m[n + 1] - heights_m[n], 9)}
            for n in range(survey.plan.sections)
        ],
        "blunders": [
            {
                "kind": blunder.kind,
                "from": names[survey.run_ends[run, 0]],
                "to": names[survey.run_ends[run, 1]],
                "station": station + 1,
                "size_mm": None if blunder.kind == "missing-station" else blunder.size_mm,
            }
            for blunder, run, station in survey.planted
        ],
    }


def _points(survey: Survey) -> tuple[pl.Series, pl.Series]:
    """Return the back point and the fore point of every station. Turning points count from 1 in each line."""
    stations = survey.plan.stations
    names = pl.Series([*map(str, range(stations)), *survey.benchmarks])
    points = np.tile(np.arange(stations + 1), (len(survey.run_ends), 1))
    points[:, [0, -1]] = stations + survey.run_ends
    return names.gather(points[:, :-1].ravel()), names.gather(points[:, 1:].ravel())


def _rows(addresses: np.ndarray, kind: Kind, **columns: Any) -> pl.DataFrame:
    flat = {name: values.ravel() if isinstance(values, np.ndarray) else values for name, values in columns.items()}
    frame = pl.DataFrame({"address": addresses.ravel(), **flat})
    return RECORDS.select(frame.with_columns(kind=kind_literal(kind), cancelled=False))
