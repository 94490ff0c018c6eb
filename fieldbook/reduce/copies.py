"""One line in several files. Instruments export the whole job each time, so this is common.

- A *copy* has the same readings as another line. It counts once, and `copy_merging` keeps what only it has.
- A *stub* is a copy of only the first part of a line. The whole line replaces it.
- A *conflict* is a copy in which a few values differ. It is an error.

Lines are compared only if they share a *key*, which is a hash of some of their first values. There are four keys. So
one of them still matches if any one value was changed, or if the whole first station was.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fieldbook.model import findings
from fieldbook.model.keys import rows_with
from fieldbook.reduce.conflicts import Side, conflict
from fieldbook.reduce.copy_contents import SAME_READING_M, is_same_name
from fieldbook.reduce.copy_merging import Copy, Merging, merge_copies
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS

_READINGS = [f"{cell}_m" for cell in CELLS]
_SIGHTS = ["back_sight_m", "fore_sight_m"]
_TOLERANCES_M = np.array([SAME_READING_M] * len(_READINGS) + [6e-3] * len(_SIGHTS))
_KEYS = {
    "back_key": ("back1_m", *_SIGHTS),
    "fore_key": ("fore1_m", *_SIGHTS),
    "readings_key": ("back1_m", "fore1_m"),
    "next_key": ("next_back_m", "next_fore_m"),
}
# So many whole stations never agree by chance, whatever follows them.
_PROOF_STATIONS = 3
# So many different readings show that two lines are one, although the name of one end differs.
_PROOF_READINGS = 4
# So many digits below the decimetre show that, although the names of both ends differ.
_PROOF_DIGITS = 12
# The same readings under more names than this are made up, as in an exercise. They are not one corrected line.
_MOST_NAMINGS = 3

# A row of `_candidates`. It also gets `values`: the readings and sight lengths, with one row for each station.
_Line = dict[str, Any]


@dataclass(frozen=True, eq=False)
class WithoutCopies:
    """The work with each line once."""

    measured: Measured
    kept_line: pl.Series  # for each old line number, the new number of that line, or of the copy that is kept
    merging: Merging = field(default_factory=Merging)


def without_copies(measured: Measured) -> WithoutCopies:
    """Return the work with only the best copy of each line, which gets the earliest date of all its copies."""
    search = _Search(measured)
    copies = search.copies()
    copies += search.copies_without_stations({copy.line for copy in copies})
    if not copies:
        return WithoutCopies(measured, measured.lines["line"])
    measured, merging = merge_copies(measured, copies)
    rows = [(copy.line, copy.kept, bool(copy.differing)) for copy in copies]
    pairs = pl.DataFrame(rows, schema={"copy": pl.UInt32, "line": pl.UInt32, "differs": pl.Boolean}, orient="row")
    lines = measured.lines.select("line", "source", "row", "date", "date_from", "stations").with_columns(
        measured.lines.select(pl.coalesce(end, "start_point") for end in ("from", "to"))
    )
    pairs = pairs.with_columns(rows_with(lines, line=pairs["copy"]).drop("line"))
    dates = pl.concat(table.select("line", "date", "date_from") for table in (lines, pairs))
    earliest = dates.sort("line", "date", nulls_last=True, maintain_order=True).filter(
        pl.col("line").is_first_distinct()
    )
    is_stub = pl.col("stations") < rows_with(lines, line=pairs["line"])["stations"]
    found = [
        measured.findings,
        findings.each("duplicate-run.line", pairs.filter(~pl.col("differs"), ~is_stub)),
        findings.each("stub-replaced", pairs.filter(~pl.col("differs"), is_stub)),
        *(_conflict_in_readings(measured, copy, search.is_faulty(copy)) for copy in copies if copy.differing),
    ]
    lines = measured.lines.with_columns(rows_with(earliest, line=lines["line"]))
    kept = lines["line"].filter(~lines["line"].is_in(pairs["copy"].implode()))
    new_numbers = kept.search_sorted(lines["line"].replace(pairs["copy"], pairs["line"]))
    measured = replace(measured, lines=lines, findings=findings.gather(found))
    return WithoutCopies(measured.with_lines(kept), new_numbers, merging)


@dataclass(frozen=True, eq=False)
class _Search:
    """The search for copies. What it needs only for some lines is computed when it is first needed."""

    measured: Measured

    def copies(self) -> list[Copy]:
        """Return the lines with stations that are copies of a better line."""
        candidates = self._candidates()
        if candidates.is_empty():
            return []
        values = self.measured.stations.select(*_READINGS, *_SIGHTS).to_numpy()
        kept: dict[object, list[_Line]] = {}
        copies = []
        for line in candidates.iter_rows(named=True):
            line["values"] = values[line["first_station"] : line["first_station"] + line["stations"]]
            keys: list[object] = [(name, line[name]) for name in _KEYS]
            # A line with the same names is the better match, so it is tried first.
            keys = [*((key, line["from"], line["to"]) for key in keys), *keys]
            for better in (other for key in keys for other in kept.get(key, ())):
                if copy := self._as_copy(line, better):
                    copies.append(copy)
                    break
            else:
                for key in keys:
                    kept.setdefault(key, []).append(line)
        return copies

    def copies_without_stations(self, dropped: set[int]) -> list[Copy]:
        """Return the lines of only one set-up that are copies: the backsight and most of the sights are the same."""
        lines, sights = self.measured.lines, self.measured.sights
        if sights.is_empty() or 0 not in lines["stations"]:
            return []
        firsts = sights.filter(back_number=0).group_by("line")
        starts = firsts.agg(pl.col("back1_m").first().round(5), count=pl.len(), sum_m=pl.col("reading_m").sum())
        starts = starts.join(lines, on="line").filter(~pl.col("line").is_in(list(dropped)))
        starts = starts.sort("stations", "count", pl.col("sum_m").round(5), -pl.col("line").cast(int), descending=True)
        kept: dict[float, list[_Line]] = {}
        copies = []
        for line in starts.iter_rows(named=True):
            others = kept.setdefault(line["back1_m"], [])
            if not line["stations"] and (better := next((each for each in others if self._begins(line, each)), None)):
                copies.append(Copy(line["line"], better["line"]))
            else:
                others.append(line)
        return copies

    def is_faulty(self, copy: Copy) -> bool:
        """Return whether only the copy has errors, and not the line that is kept."""
        return copy.line in self._with_errors and copy.kept not in self._with_errors

    @cached_property
    def _with_errors(self) -> set[int]:
        return set(self.measured.findings.filter(findings.IS_ERROR)["line"].drop_nulls())

    @cached_property
    def _sights(self) -> dict[int, set[tuple[str, float]]]:
        sights: dict[int, set[tuple[str, float]]] = {}
        for line, point, reading_m in self.measured.sights.select("line", "point", "reading_m").iter_rows():
            sights.setdefault(line, set()).add(((point or "")[-8:].lstrip("0"), round(reading_m or 0, 5)))
        return sights

    def _shared_sights(self, line: _Line, other: _Line) -> int:
        return len(self._sights.get(line["line"], set()) & self._sights.get(other["line"], set()))

    def _begins(self, line: _Line, better: _Line) -> bool:
        """Return whether a line without stations is the first set-up of a line that has the same backsight."""
        dates = {each["date"] for each in (line, better) if each["date_from"] == "file"}
        if line["source"] == better["source"] or len(dates) > 1:
            return False
        shared = self._shared_sights(line, better)
        has_same_start = is_same_name(line["start_point"] or "", better["start_point"] or "")
        return 2 * shared >= line["count"] and (has_same_start or shared >= _PROOF_READINGS - 1)

    def _candidates(self) -> pl.DataFrame:
        """Return the lines that share a key, best first: long, without errors, ended, complete, and early."""
        lines = self.measured.lines.filter(pl.col("stations") > 0)
        stations = self.measured.stations.select("station", "address", *_READINGS, *_SIGHTS)
        first = lines["first_station"]
        second = rows_with(stations, station=first + (lines["stations"] > 1).cast(pl.UInt32))
        lines = lines.with_columns(
            rows_with(stations, station=first), next_back_m=second["back1_m"], next_fore_m=second["fore1_m"]
        )
        lines = lines.with_columns(
            pl.struct(pl.col(name).round(3 if name in _SIGHTS else 5) for name in columns).hash().alias(key)
            for key, columns in _KEYS.items()
        ).filter(pl.any_horizontal(pl.col(key).is_duplicated() for key in _KEYS))
        if lines.is_empty():
            return lines
        name_length = (pl.col("from") + pl.col("to")).str.len_chars().cast(pl.Int64)
        namings = pl.struct("from", "to").n_unique().over("readings_key", "next_key")
        lines = lines.with_columns(may_be_renamed=namings <= _MOST_NAMINGS)
        return lines.sort(
            *(-pl.col("stations").cast(pl.Int64), pl.col("line").is_in(list(self._with_errors)), "unfinished"),
            *(pl.col("start_point").is_null(), pl.col("length_m").is_null(), -name_length, "line"),
        )

    def _as_copy(self, line: _Line, better: _Line) -> Copy | None:
        """Return the line as a copy of the better one, or None if they are two different lines.

        Two lines of one file are copies only if they have the same record numbers.
        """
        if line["source"] == better["source"] and (line["address"] is None or line["address"] != better["address"]):
            return None
        count = line["stations"]
        has_same_ends = is_same_name(line["from"], better["from"]) and (
            count < better["stations"] or is_same_name(line["to"], better["to"])
        )
        # Many lines share one key by chance, so this quick test comes first.
        if not has_same_ends and not (line["may_be_renamed"] and sum(line[key] == better[key] for key in _KEYS) > 1):
            return None
        differs = np.abs(line["values"] - better["values"][:count]) > _TOLERANCES_M
        shared = np.where(differs, np.nan, line["values"])
        stations = np.flatnonzero(differs.any(axis=1))
        if not self._is_proved(line, better, shared, is_equal=not len(stations)):
            return None
        if not len(stations):
            return Copy(line["line"], better["line"])
        changed_readings = differs[:, : len(_READINGS)].sum()
        # The station at which a line was left overnight is often measured again.
        if count < better["stations"] and stations[0] == count - 1 and stations[0] > 0 and changed_readings > 1:
            return Copy(line["line"], better["line"], measured_again=count - 1)
        few_differ = changed_readings <= max(1, np.isfinite(line["values"][:, : len(_READINGS)]).sum() // 4)
        begins_alike = stations[0] >= _PROOF_STATIONS and len(_distinct(shared)) > 2 * _PROOF_STATIONS
        return Copy(line["line"], better["line"], stations.tolist()) if few_differ or begins_alike else None

    def _is_proved(self, line: _Line, better: _Line, shared: NDArray[np.float64], is_equal: bool) -> bool:
        """Return whether two lines share too much for chance. Round figures, as in typed data, prove little.

        The more their names differ, the more they must share.
        """
        is_stub = line["stations"] < better["stations"]
        reached = self.measured.stations["to"][better["first_station"] + line["stations"] - 1]
        same_start, same_end = is_same_name(line["from"], better["from"]), is_same_name(line["to"], reached)
        readings, lengths = _distinct(shared[:, : len(_READINGS)]), _distinct(shared[:, len(_READINGS) :])
        if same_start and same_end and is_equal and readings and line["source"] != better["source"]:
            return True
        if same_start and (same_end or is_stub) and len(readings | lengths) >= (3 if len(lengths) > 1 else 4):
            return True
        if len(readings) < 2:
            return False
        if sum(map(_fine_digits, readings | lengths)) >= _PROOF_DIGITS:
            return True
        count = len(readings) + (self._shared_sights(line, better) if is_equal else 0)
        return is_equal and not is_stub and count >= _PROOF_READINGS + (not same_start and not same_end)


def _distinct(values: NDArray[np.float64]) -> set[float]:
    return set(values[np.isfinite(values)].tolist())


def _fine_digits(value_m: float) -> int:
    """Return the number of digits below the decimetre. A value that ends on a whole centimetre counts as round."""
    decimals = len(f"{value_m:.5f}".rstrip("0").partition(".")[2])
    return decimals - 1 if decimals > 2 else 0


def _conflict_in_readings(measured: Measured, copy: Copy, is_faulty: bool) -> pl.DataFrame:
    """Return the error on a copy whose readings differ. It fails the kept line too, unless only the copy has errors."""
    own, kept = (measured.lines.row(line, named=True) for line in (copy.line, copy.kept))
    first, last = copy.differing[0], copy.differing[-1]
    sides = [
        Side(line["source"], measured.stations["row"][line["first_station"] + first], "copy") for line in (own, kept)
    ]
    stations = None if is_faulty else (kept["first_station"] + first, kept["first_station"] + last)
    figures = {"from": own["from"], "to": own["to"], "number": first + 1, "kept_row": sides[1].row}
    return conflict("conflict", kept, sides, stations, is_faulty=is_faulty, **figures)
