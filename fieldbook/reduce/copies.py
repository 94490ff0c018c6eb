"""One line in several files: copies count once, a stub gives way to the whole, and a difference is a conflict."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fieldbook.model import findings
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS

_READINGS = [f"{cell}_m" for cell in CELLS]
_SIGHTS = ["back_sight_m", "fore_sight_m"]
_TOLERANCES_M = np.array([6e-6] * len(_READINGS) + [6e-3] * len(_SIGHTS))
# Whichever one value is changed, or the whole first station, one of these still finds the line.
_ANCHORS = (("back1_m", *_SIGHTS), ("fore1_m", *_SIGHTS), ("back1_m", "fore1_m"), ("next_back_m", "next_fore_m"))
_GSI8_WIDTH = 8
# So many whole stations never agree by chance, whatever follows them.
_PROOF_STATIONS = 3


@dataclass(frozen=True)
class _Line:
    number: int
    source: int
    address: int | None
    first_station: int
    start: str
    end: str
    corrupt: bool
    values: NDArray[np.float64]


def without_copies(measured: Measured) -> tuple[Measured, pl.Series]:
    """Keep the best copy of each line, dated as the earliest. Also gives each line's new number, or its copy's."""
    candidates = _candidates(measured)
    if candidates.is_empty():
        return measured, measured.lines["line"]
    values = measured.stations.select(*_READINGS, *_SIGHTS).to_numpy()
    kept: dict[tuple[int, int], list[_Line]] = {}
    pairs: list[tuple[int, int, bool, int | None, int | None, bool]] = []
    for number, source, address, first, count, start, end, corrupt, *anchors in candidates.iter_rows():
        own = slice(first, first + count)
        line = _Line(number, source, address, first, start, end, corrupt, values[own])
        for better in (each for anchor in enumerate(anchors) for each in kept.get(anchor, ())):
            if (differing := _differences(line, better)) is not None:
                span = [better.first_station + int(differing[n]) if len(differing) else None for n in (0, -1)]
                pairs.append(
                    (
                        number,
                        better.number,
                        count < len(better.values),
                        span[0],
                        span[1],
                        corrupt and not better.corrupt,
                    )
                )
                break
        else:
            for anchor in enumerate(anchors):
                kept.setdefault(anchor, []).append(line)
    names = ("copy", "line", "stub", "first_station", "last_station", "refuted")
    types = (pl.UInt32, pl.UInt32, pl.Boolean, pl.UInt32, pl.UInt32, pl.Boolean)
    return _drop(measured, pl.DataFrame(pairs, schema=dict(zip(names, types, strict=True)), orient="row"))


def _candidates(measured: Measured) -> pl.DataFrame:
    """The lines that begin as another does, best first: long, sound, ended, with whole names, early."""
    lines = measured.lines.filter(pl.col("stations") > 0)
    heads = measured.stations.select("address", *_READINGS, *_SIGHTS)[lines["first_station"]]
    seconds = measured.stations.select(next_back_m="back1_m", next_fore_m="fore1_m")
    heads = heads.hstack(seconds[lines["first_station"] + (lines["stations"] > 1).cast(pl.UInt32)])
    anchors = {
        f"anchor{n}": pl.struct(pl.col(name).round(3 if name in _SIGHTS else 5) for name in anchor).hash()
        for n, anchor in enumerate(_ANCHORS)
    }
    lines = lines.hstack(heads).with_columns(**anchors)
    lines = lines.filter(pl.any_horizontal(pl.col(name).is_duplicated() for name in anchors))
    corrupt = measured.findings.filter(findings.IS_ERROR)["line"].drop_nulls()
    line = pl.col("line")
    return (
        lines.with_columns(corrupt=line.is_in(corrupt.implode()))
        .sort(
            -pl.col("stations").cast(pl.Int64),
            "corrupt",
            "unfinished",
            -(pl.col("from") + pl.col("to")).str.len_chars().cast(pl.Int64),
            "line",
        )
        .select("line", "source", "address", "first_station", "stations", "from", "to", "corrupt", *anchors)
    )


def _differences(line: _Line, better: _Line) -> NDArray[np.int64] | None:
    """The stations at which two copies of one line differ; None if they are two lines."""
    is_stub = len(line.values) < len(better.values)
    if line.source == better.source and (line.address is None or line.address != better.address):
        return None
    if not _same_name(line.start, better.start) or not (is_stub or _same_name(line.end, better.end)):
        return None
    differs = np.abs(line.values - better.values[: len(line.values)]) > _TOLERANCES_M
    # Round figures, as in typed or made-up data, can agree by chance. A level's never do.
    shared = np.where(differs, np.nan, line.values)
    if _distinct(shared) < (3 if _distinct(shared[:, len(_READINGS) :]) > 1 else 4):
        return None
    stations = np.flatnonzero(differs.any(axis=1))
    changed = differs[:, : len(_READINGS)].sum()
    if not len(stations):
        return stations
    # The station at which a line was left overnight is often measured again.
    if is_stub and stations[0] == len(line.values) - 1 and stations[0] > 0 and changed > 1:
        return stations[:0]
    few = changed <= max(1, np.isfinite(line.values[:, : len(_READINGS)]).sum() // 4)
    return stations if few or (stations[0] >= _PROOF_STATIONS and _distinct(shared) > 2 * _PROOF_STATIONS) else None


def _distinct(values: NDArray[np.float64]) -> int:
    return len(set(values[np.isfinite(values)].tolist()))


def _same_name(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    return short == long or (len(short) == _GSI8_WIDTH and (long.startswith(short) or long.endswith(short)))


def _drop(measured: Measured, pairs: pl.DataFrame) -> tuple[Measured, pl.Series]:
    copies = pairs.hstack(
        measured.lines.select("source", "row", "from", "to", "date", "date_from", start="first_station")[pairs["copy"]]
    )
    is_conflict = pl.col("first_station").is_not_null()
    conflicts = copies.filter(is_conflict)
    kept_at = measured.stations.select("number", kept_row="row")[conflicts["first_station"]]
    conflicts = conflicts.hstack(kept_at)
    conflicts = conflicts.with_columns(
        row=measured.stations["row"].gather(conflicts["start"] + conflicts["number"] - 1)
    )
    verdict = (
        pl.when("refuted")
        .then(
            pl.lit("This copy contradicts its instrument, so the other counts. Leave this one out with exclude --copy.")
        )
        .otherwise(pl.lit("Find out which is right, and leave the other out with exclude --copy at its row."))
    )
    conflict = pl.format(
        "{} is in the inputs twice, but station {} differs from row {} of the other copy. {}",
        findings.ENDS,
        "number",
        "kept_row",
        verdict,
    )
    told = [
        (copies.filter(~is_conflict, ~pl.col("stub")), "duplicate-run", "{} is in the inputs twice, and counts once."),
        (copies.filter(~is_conflict, "stub"), "stub-replaced", "{} is the start of a longer line in another file."),
    ]
    found = [
        measured.findings,
        *(findings.for_each(frame, code, "note", pl.format(text, findings.ENDS)) for frame, code, text in told),
        findings.for_each(
            conflicts.with_columns(pl.when(~pl.col("refuted")).then(pl.col("first_station", "last_station"))),
            "conflict",
            "error",
            conflict,
        ),
    ]
    dated = pl.concat(table.select("line", "date", "date_from") for table in (measured.lines, copies))
    earliest = dated.sort("line", "date", nulls_last=True, maintain_order=True).unique(
        "line", keep="first", maintain_order=True
    )
    lines = measured.lines.with_columns(earliest["date"], earliest["date_from"])
    measured = replace(measured, lines=lines, findings=findings.gather(found))
    kept = lines["line"].filter(~lines["line"].is_in(pairs["copy"].implode()))
    return measured.with_lines(kept), kept.search_sorted(lines["line"].replace(pairs["copy"], pairs["line"]))
