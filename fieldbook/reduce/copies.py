"""One line in several files. Instruments export the whole job each time, so this is common.

- A *copy* has the same readings as another line. It counts once.
- A *stub* is a copy of only the first part of a line. The whole line replaces it.
- A *conflict* is a copy in which a few values differ. It is an error.

Lines are compared only if they share a *key*, which is a hash of some of their first values. There are four keys. So
one of them still matches if any one value was changed, or if the whole first station was.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fieldbook.model import findings
from fieldbook.model.keys import rows_with
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS

_READINGS = [f"{cell}_m" for cell in CELLS]
_SIGHTS = ["back_sight_m", "fore_sight_m"]
_TOLERANCES_M = np.array([6e-6] * len(_READINGS) + [6e-3] * len(_SIGHTS))
_KEYS = {
    "back_key": ("back1_m", *_SIGHTS),
    "fore_key": ("fore1_m", *_SIGHTS),
    "readings_key": ("back1_m", "fore1_m"),
    "next_key": ("next_back_m", "next_fore_m"),
}
_GSI8_WIDTH = 8
# So many whole stations never agree by chance, whatever follows them.
_PROOF_STATIONS = 3

# A row of `_candidates`. It also gets `values`: the readings and sight lengths, with one row for each station.
_Line = dict[str, Any]


def without_copies(measured: Measured) -> tuple[Measured, pl.Series]:
    """Return the work with only the best copy of each line, which gets the earliest date of all its copies.

    The series gives for each old line number the new number of that line, or of the copy that is kept.
    """
    copies = _copies(measured)
    if not copies:
        return measured, measured.lines["line"]
    numbers = dict.fromkeys(("copy", "line", "first_station", "last_station"), pl.UInt32)
    pairs = pl.DataFrame(copies, schema_overrides=numbers)
    lines = measured.lines.select("line", "source", "row", "from", "to", "date", "date_from", start="first_station")
    pairs = pairs.with_columns(rows_with(lines, line=pairs["copy"]).drop("line"))
    dates = pl.concat(table.select("line", "date", "date_from") for table in (lines, pairs))
    earliest = dates.sort("line", "date", nulls_last=True, maintain_order=True).filter(
        pl.col("line").is_first_distinct()
    )
    lines = measured.lines.with_columns(rows_with(earliest, line=lines["line"]))
    found = findings.gather([measured.findings, *_findings_on(pairs, measured.stations)])
    kept = lines["line"].filter(~lines["line"].is_in(pairs["copy"].implode()))
    new_numbers = kept.search_sorted(lines["line"].replace(pairs["copy"], pairs["line"]))
    return replace(measured, lines=lines, findings=found).with_lines(kept), new_numbers


def _copies(measured: Measured) -> list[dict[str, Any]]:
    """Return for each line that is a copy of a better line what `_compared` says about the two."""
    candidates = _candidates(measured)
    if candidates.is_empty():
        return []
    values = measured.stations.select(*_READINGS, *_SIGHTS).to_numpy()
    kept: dict[tuple[str, int], list[_Line]] = {}
    copies = []
    for line in candidates.iter_rows(named=True):
        line["values"] = values[line["first_station"] : line["first_station"] + line["stations"]]
        keys = [(name, line[name]) for name in _KEYS]
        for better in (other for key in keys for other in kept.get(key, ())):
            if (differing := _differences(line, better)) is not None:
                copies.append(_compared(line, better, differing))
                break
        else:
            for key in keys:
                kept.setdefault(key, []).append(line)
    return copies


def _candidates(measured: Measured) -> pl.DataFrame:
    """Return the lines that share a key, best first: long, without errors, ended, with long names, and early."""
    lines = measured.lines.filter(pl.col("stations") > 0)
    stations = measured.stations.select("station", "address", *_READINGS, *_SIGHTS)
    first = lines["first_station"]
    second = rows_with(stations, station=first + (lines["stations"] > 1).cast(pl.UInt32))
    lines = lines.with_columns(
        rows_with(stations, station=first), next_back_m=second["back1_m"], next_fore_m=second["fore1_m"]
    )
    lines = lines.with_columns(
        pl.struct(pl.col(name).round(3 if name in _SIGHTS else 5) for name in columns).hash().alias(key)
        for key, columns in _KEYS.items()
    ).filter(pl.any_horizontal(pl.col(key).is_duplicated() for key in _KEYS))
    with_errors = measured.findings.filter(findings.IS_ERROR)["line"].drop_nulls()
    lines = lines.with_columns(has_error=pl.col("line").is_in(with_errors.implode()))
    name_length = (pl.col("from") + pl.col("to")).str.len_chars().cast(pl.Int64)
    return lines.sort(-pl.col("stations").cast(pl.Int64), "has_error", "unfinished", -name_length, "line")


def _differences(line: _Line, better: _Line) -> NDArray[np.int64] | None:
    """Return the stations at which two copies differ, counted from 0. Return None if they are two different lines.

    Two lines of one file are copies only if they have the same record numbers. Round figures, as in typed data, can
    agree by chance, so copies must share several different values.
    """
    is_stub = line["stations"] < better["stations"]
    if line["source"] == better["source"] and (line["address"] is None or line["address"] != better["address"]):
        return None
    if not _is_same_name(line["from"], better["from"]) or not (is_stub or _is_same_name(line["to"], better["to"])):
        return None
    differs = np.abs(line["values"] - better["values"][: line["stations"]]) > _TOLERANCES_M
    shared = np.where(differs, np.nan, line["values"])
    if _count_distinct(shared) < (3 if _count_distinct(shared[:, len(_READINGS) :]) > 1 else 4):
        return None
    stations = np.flatnonzero(differs.any(axis=1))
    if not len(stations):
        return stations
    changed_readings = differs[:, : len(_READINGS)].sum()
    # The station at which a line was left overnight is often measured again.
    if is_stub and stations[0] == line["stations"] - 1 and stations[0] > 0 and changed_readings > 1:
        return stations[:0]
    few_differ = changed_readings <= max(1, np.isfinite(line["values"][:, : len(_READINGS)]).sum() // 4)
    begins_alike = stations[0] >= _PROOF_STATIONS and _count_distinct(shared) > 2 * _PROOF_STATIONS
    return stations if few_differ or begins_alike else None


def _count_distinct(values: NDArray[np.float64]) -> int:
    return len(set(values[np.isfinite(values)].tolist()))


def _is_same_name(one: str, other: str) -> bool:
    """Return whether two names are equal, or one is the other cut to the eight characters of GSI-8."""
    short, long = sorted((one, other), key=len)
    return short == long or (len(short) == _GSI8_WIDTH and (long.startswith(short) or long.endswith(short)))


def _compared(copy: _Line, better: _Line, differing: NDArray[np.int64]) -> dict[str, Any]:
    """Return a row for a copy, with the `line` that is kept, and the first and last of its stations that differ."""
    stations = (better["first_station"] + differing).tolist()
    return {
        "copy": copy["line"],
        "line": better["line"],
        "first_station": min(stations, default=None),
        "last_station": max(stations, default=None),
        "is_stub": copy["stations"] < better["stations"],
        "is_faulty": copy["has_error"] and not better["has_error"],
    }


def _findings_on(copies: pl.DataFrame, stations: pl.DataFrame) -> list[pl.DataFrame]:
    """Return a finding for each copy. A conflict fails the kept line too, unless only the copy has errors."""
    equal, conflicts = copies.filter(pl.col("first_station").is_null()), copies.drop_nulls("first_station")
    kept = rows_with(stations, station=conflicts["first_station"])
    conflicts = conflicts.with_columns(
        pl.when(~pl.col("is_faulty")).then(pl.col("first_station", "last_station")),
        row=rows_with(stations, station=conflicts["start"] + kept["number"] - 1)["row"],
        number=kept["number"],
        kept_row=kept["row"],
    )
    return [
        findings.each("duplicate-run.line", equal.filter(~pl.col("is_stub"))),
        findings.each("stub-replaced", equal.filter("is_stub")),
        findings.each("conflict", conflicts),
    ]
