"""An export of ours beside the work that it came from, or beside another export. Each section counts once.

A row is recognised by its figures. A *way* is one levelling between the row's two points: a part of a line, or a row of
another table. The row is a copy if the mean of some ways gives its height difference, its length and its stations.

Our tables are known by their columns `double_runs` and `height_system`. Any other table may hold separate observations
that happen to agree. It is a copy only if several of its rows agree to a hundredth of a millimetre.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import short_file_names
from fieldbook.model.settings import Settings
from fieldbook.reduce.corrections import Correcting
from fieldbook.reduce.marking import mark_measured
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.reduction import reduce_marked
from fieldbook.reduce.ways import Way, Ways, way_of_row

_Row = dict[str, Any]
_Place = tuple[int, int]  # a source and a row
_IS_OURS = pl.col("double_runs").is_not_null() & pl.col("height_system").is_not_null()
# An export may have passed through a spreadsheet, which rounds it.
_SAME_DH_M, _SAME_LENGTH_KM = 5.1e-6, 5.1e-4
_SAME_TO_THE_CENTIMETRE_KM, _SAME_MEASURED_LENGTH_KM = 5.1e-6, 1e-8
# No correction and no height system changes a section by more than the sum of these.
_LARGEST_CORRECTION_M, _LARGEST_CORRECTION_SHARE = 0.005, 0.001
_FEWEST_ROWS_THAT_PROVE = 3
_MOST_WAYS_IN_ALL_MIXTURES = 8


class _Match(NamedTuple):
    """Why a row is taken for a copy, and of which ways."""

    cause: str  # "same", or a key of the words of `export-differs`
    ways: Sequence[Way]


def without_exported(
    measured: Measured, settings: Settings, files: Sequence[str], correcting: Correcting | None
) -> Measured:
    """Return the work without the rows of tables that were exported from other inputs, and with findings on them."""
    rows = _suspects(measured)
    if rows.is_empty():
        return measured

    def ways_with(chosen: Settings) -> Ways:
        return Ways(reduce_marked(mark_measured(measured, chosen, files), correcting), rows, _IS_OURS)

    edited = ways_with(settings)
    tables = [table.to_dicts() for table in edited.rows.partition_by("source", maintain_order=True)]
    matches = {place: match for table in tables for place, match in _matches(table, edited).items()}
    if settings.edits and len(matches) < edited.rows.height:
        unedited = ways_with(replace(settings, edits=[]))
        for of_file in unedited.rows.join(edited.rows, on=["source", "row"], how="semi").partition_by("source"):
            for place, match in _matches(of_file.to_dicts(), unedited).items():
                matches.setdefault(place, match._replace(cause="edited"))
    found, names = [measured.findings], short_file_names(files)
    left_out: list[_Row] = []
    earlier: dict[frozenset[str], list[Way]] = {}
    for table in tables:
        own = {row["row"]: matches[_place(row)] for row in table if _place(row) in matches}
        if not table[0]["is_ours"]:
            proving = [row for row in table if row["row"] in own and _is_fine(row["dh_m"], 0.001)]
            if len({abs(row["dh_m"]) for row in proving}) < _FEWEST_ROWS_THAT_PROVE:
                found += [_finding("repeated-observation.of-levelling", row, own[row["row"]], names) for row in proving]
                continue
        else:
            own |= _outdated(table, own, edited)
            own |= _in_earlier_exports([row for row in table if row["row"] not in own], earlier)
            found += _exported_again(table, own, earlier, names)
            for row in table:
                if row["row"] not in own:
                    earlier.setdefault(_ends(row), []).append(way_of_row(row))
        left_out += [row for row in table if row["row"] in own]
        found += _findings_on(table, own, names)
    places = pl.DataFrame(left_out, schema={"source": pl.UInt32, "row": pl.UInt32})
    table_runs = measured.table_runs.join(places, on=["source", "row"], how="anti", maintain_order="left")
    return replace(measured, table_runs=table_runs, findings=findings.gather(found))


def _suspects(measured: Measured) -> pl.DataFrame:
    """Return the observations that may be copies. It is quick to see that there are none."""
    table_runs = measured.table_runs
    if not table_runs["finished"].any() or (measured.lines.is_empty() and table_runs["source"].n_unique() < 2):
        return table_runs.clear()
    runs = table_runs.filter(~pl.col("finished"))
    levelled = pl.concat([measured.lines["from"], measured.stations["to"], runs["from"], runs["to"]])
    ends = pl.concat([table_runs["from"], table_runs["to"]])
    shared = levelled.filter(levelled.is_in(ends.implode())).unique()
    is_levelled = pl.all_horizontal(pl.col("from", "to").is_in(shared.implode()))
    return table_runs.filter("finished", pl.col("dh_m").is_not_null(), _IS_OURS | is_levelled)


def _place(row: _Row) -> _Place:
    return row["source"], row["row"]


def _ends(row: _Row) -> frozenset[str]:
    return frozenset((row["from"], row["to"]))


def _is_fine(value: float, step: float) -> bool:
    """Return whether a value is no whole number of these steps."""
    return abs(value / step - round(value / step)) > 1e-4


def _length_tolerance_km(length_km: float) -> float:
    """Return half the last digit of a length in kilometres, and at most half a metre."""
    decimals = len(f"{length_km:.8f}".rstrip("0").partition(".")[2])
    return min(0.51 / 10.0**decimals, _SAME_LENGTH_KM)


def _matches(table: list[_Row], ways: Ways) -> dict[_Place, _Match]:
    """Return the rows of one table that are copies of ways. A way accounts for one row at most."""
    matches, used = {}, set[Way]()
    for is_exact in (True, False):
        for row in table:
            if _place(row) in matches or not (is_exact or row["is_ours"]):
                continue
            free = [way for way in ways.between(row) if way not in used]
            for mixture in _mixtures(free):
                if cause := _cause(row, mixture, is_exact, ways.is_corrected):
                    matches[_place(row)] = _Match(cause, mixture)
                    used.update(mixture)
                    break
    return matches


def _mixtures(ways: list[Way]) -> Iterator[Sequence[Way]]:
    """Yield each choice of ways of which a section can be the mean, with the large choices first."""
    runs = [way for way in ways if way.double_runs is None]
    for count in range(len(runs), 0, -1):
        if count <= 2 or len(runs) <= _MOST_WAYS_IN_ALL_MIXTURES:
            yield from combinations(runs, count)
        else:
            yield from (runs[first : first + count] for first in range(len(runs) - count + 1))
    yield from ([way] for way in ways if way.double_runs is not None)


def _cause(row: _Row, ways: Sequence[Way], is_exact: bool, is_corrected: bool) -> str | None:
    """Return why a row is the mean of these ways, or None if it is not.

    If it need not be exact, the height difference may differ by a correction that the row has. It may also differ
    without a known cause, if the measured length is exactly the same and is no round figure.
    """
    directions = [[way for way in ways if (way.start == row["from"]) == onward] for onward in (True, False)]
    forward, backward = map(len, directions)
    double_runs = ways[0].double_runs or (2 / (1 / forward + 1 / backward) if forward and backward else len(ways) / 2)
    if row["is_ours"] and abs(double_runs - row["double_runs"]) > 0.01:
        return None
    lengths_km = [way.length_km for way in ways if way.length_km is not None]
    counts = [way.stations for way in ways if way.stations is not None]
    apart_km = abs(fmean(lengths_km) - row["length_km"]) if lengths_km and row["length_km"] is not None else None
    if (apart_km or 0) > _length_tolerance_km(row["length_km"] or 0):
        return None
    if counts and row["stations"] not in (None, int(fmean(counts) + 0.5)):
        return None

    def apart_m(name: str) -> float:
        means = [fmean(getattr(way, name) for way in each) for each in directions if each]
        signs = [sign for sign, each in zip((1, -1), directions, strict=True) if each]
        return float(abs(fmean(sign * mean for sign, mean in zip(signs, means, strict=True)) - row["dh_m"]))

    if is_exact:
        return "same" if min(apart_m("dh_m"), apart_m("corrected_m")) <= _SAME_DH_M else None
    if (apart_km or 0) > _SAME_TO_THE_CENTIMETRE_KM:
        return None
    has_corrections = row["corrections"] and not is_corrected and ways[0].corrections != row["corrections"]
    is_near = apart_m("dh_m") <= _LARGEST_CORRECTION_M + _LARGEST_CORRECTION_SHARE * abs(row["dh_m"])
    if is_near and (has_corrections or row["height_system"] != "levelled"):
        return "corrected"
    # The length in a table may come from a map, so only a measured length shows that the levelling is the same.
    is_measured = apart_km is not None and all(way.is_in_line for way in ways) and _is_fine(row["length_km"], 0.0001)
    return "unknown" if is_measured and (apart_km or 0) < _SAME_MEASURED_LENGTH_KM else None


def _outdated(table: list[_Row], matches: dict[int, _Match], ways: Ways) -> dict[int, _Match]:
    """Return the other rows of an export from this work, if the work has ways between their points that no row has."""
    used = {way for match in matches.values() for way in match.ways}
    sources = {way.source for way in used}
    explained = {frozenset((way.start, way.end)) for way in used}
    others = [row for row in table if row["row"] not in matches and _ends(row) not in explained] if used else []
    free = {row["row"]: [way for way in ways.between(row) if way.source in sources] for row in others}
    return {row: _Match("unknown", own) for row, own in free.items() if own}


def _in_earlier_exports(table: list[_Row], earlier: dict[frozenset[str], list[Way]]) -> dict[int, _Match]:
    """Return the rows of an export that an earlier export has too."""
    matches, used = {}, set[Way]()
    for row in table:
        for way in earlier.get(_ends(row), ()):
            if way not in used and way.is_of_day(row) and _cause(row, [way], is_exact=True, is_corrected=False):
                matches[row["row"]] = _Match("same", [way])
                used.add(way)
                break
    return matches


def _exported_again(
    table: list[_Row], matches: dict[int, _Match], earlier: dict[frozenset[str], list[Way]], files: Sequence[str]
) -> list[pl.DataFrame]:
    """Return a warning for each row that an overlapping export has with other figures. Nothing shows which is newer."""
    used = {way for match in matches.values() for way in match.ways}
    sources, found = {way.source for way in used}, []
    for row in table:
        others = [way for way in earlier.get(_ends(row), ()) if way.source in sources and way not in used]
        if row["row"] not in matches and others:
            found.append(_finding("repeated-observation.two-exports", row, _Match("unknown", others), files))
    return found


def _finding(key: str, row: _Row, match: _Match, files: Sequence[str], **figures: Any) -> pl.DataFrame:
    first = min(match.ways, key=lambda way: (way.source, way.row))
    figures |= {"from": row["from"], "to": row["to"], "other_file": files[first.source], "other_row": first.row}
    return findings.one(key, {"source": row["source"], "row": row["row"]}, **figures)


def _findings_on(table: list[_Row], matches: dict[int, _Match], files: Sequence[str]) -> list[pl.DataFrame]:
    """Return one finding for each cause for which rows of this table are left out."""
    rows_of: dict[str, list[_Row]] = {}
    for row in table:
        if row["row"] in matches:
            rows_of.setdefault(matches[row["row"]].cause, []).append(row)
    return [
        _finding(
            "duplicate-run.exported" if cause == "same" else "export-differs",
            rows[0],
            matches[rows[0]["row"]],
            files,
            rows=[row["row"] for row in rows],
            cause=cause,
        )
        for cause, rows in rows_of.items()
    ]
