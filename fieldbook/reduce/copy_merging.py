"""Putting all that the copies of a line say into the copy that is kept.

A sight, a name or a typed height that only one copy has is taken over. Where the copies differ, every version is kept
as a *rival*. An edit may still settle that, so `conflicts` judges the rivals after the edits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from fieldbook.model import findings
from fieldbook.reduce.copy_contents import (
    Contents,
    Entry,
    Row,
    contents_of,
    is_same_reading,
    names_agree,
    paired_sights,
    sight_difference,
    signatures_of,
)
from fieldbook.reduce.lines import with_heights
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.sights import with_sight_heights
from fieldbook.reduce.stations import total_so_far


@dataclass(frozen=True)
class Copy:
    """A line that is a copy of a better line. Stations are counted from 0."""

    line: int
    kept: int
    differing: Sequence[int] = ()  # the stations whose readings differ
    measured_again: int | None = None  # the last station of a stub, if the whole line has another in its place


@dataclass(frozen=True)
class Rivals:
    """The different names or typed heights that the copies of a line give to one point. The kept copy's is first."""

    line: int
    position: int
    entries: list[Entry]


@dataclass(eq=False)
class Merging:
    """What the copies change. Lines have the numbers that they had before the copies were removed."""

    rival_names: list[Rivals] = field(default_factory=list)
    rival_heights: list[Rivals] = field(default_factory=list)
    # For a line and the number of a sight in it: the number of that sight in the kept line, if it may be another.
    sight_numbers: dict[tuple[int, int], int] = field(default_factory=dict)
    sights: dict[int, list[Row]] = field(default_factory=dict)
    longer_names: list[tuple[int, int, str, str]] = field(default_factory=list)  # line, position, old name, new name
    heights: dict[tuple[int, int], Entry | None] = field(default_factory=dict)  # by line and position
    added: list[Row] = field(default_factory=list)  # the sights that the kept copies lack


def merge_copies(measured: Measured, copies: Sequence[Copy]) -> tuple[Measured, Merging]:
    """Return the work with the contents of the copies in the kept lines, and what that changed.

    The sights gain the column `rival`. The versions of one sight have the same number there, and others have null.
    """
    merging = Merging()
    lines = pl.Series([line for copy in copies for line in (copy.line, copy.kept)], dtype=pl.UInt32).unique()
    signatures = signatures_of(measured, lines)
    unequal = {copy.kept for copy in copies if signatures[copy.line] != signatures[copy.kept]}
    groups: dict[int, list[Copy]] = {}
    for copy in copies:
        if copy.kept in unequal:
            groups.setdefault(copy.kept, [Copy(copy.kept, copy.kept)]).append(copy)
    if not groups:
        return measured, merging
    contents = contents_of(measured, {copy.line for group in groups.values() for copy in group})
    for group in groups.values():
        members = [(copy, contents[copy.line]) for copy in group]
        _merge_names(members, merging)
        _merge_heights(members, merging)
        _merge_sights(members, merging)
    return _with_sights(_with_typed_heights(_with_names(measured, merging), merging), merging), merging


def _merge_names(members: list[tuple[Copy, Contents]], merging: Merging) -> None:
    """Give each point the longest form of its name, and note the names that differ."""
    line, kept = members[0][0].line, members[0][1]
    others: dict[int, list[Entry]] = {}
    for copy, contents in members[1:]:
        for position, (name, own) in enumerate(zip(contents.names, kept.names, strict=False)):
            if name.value != own.value and position - 1 not in (*copy.differing, copy.measured_again):
                others.setdefault(position, []).append(name)
    for position, names in others.items():
        own = kept.names[position]
        versions: list[Entry] = []
        for name in sorted([own, *names], key=lambda name: (-len(name.value), name.value)):
            if not any(names_agree(name.value, version.value) for version in versions):
                versions.append(name)
        versions.sort(key=lambda version: not names_agree(version.value, own.value))
        if versions[0].value != own.value:
            merging.longer_names.append((line, position, own.value, versions[0].value))
        if len(versions) > 1:
            merging.rival_names.append(Rivals(line, position, versions))


def _merge_heights(members: list[tuple[Copy, Contents]], merging: Merging) -> None:
    """Take over the typed heights that the kept copy lacks. A height on which the copies differ is not used."""
    line, kept = members[0][0].line, members[0][1]
    for position in sorted({position for _, contents in members for position in contents.heights}):
        givers = sorted((each for _, each in members if position in each.heights), key=lambda each: each.resolution_m)
        versions: list[Contents] = []
        for giver in givers:
            if not any(giver.same_height(version, position) for version in versions):
                versions.append(giver)
        if len(versions) > 1:
            merging.heights[line, position] = None
            merging.rival_heights.append(Rivals(line, position, [each.heights[position] for each in versions]))
        elif position not in kept.heights:
            merging.heights[line, position] = versions[0].heights[position]


def _merge_sights(members: list[tuple[Copy, Contents]], merging: Merging) -> None:
    """List the sights of all the copies, with each version of a sight once."""
    line, kept = members[0][0].line, members[0][1]
    setups = [each["setup"] for each in (*kept.stations, *kept.sights) if each["setup"] is not None]
    lone_setups = {_lone_key(sight): sight["setup"] for sight in kept.sights if sight["is_lone"]}
    own_setups = set(lone_setups)
    known: list[list[Row]] = []
    version_of: dict[tuple[int, int], Row] = {}
    for copy, contents in members:
        sights = [dict(each) if contents is kept else _moved(each, copy, kept, own_setups) for each in contents.sights]
        pairs = paired_sights(known, sights)
        for number, sight in enumerate(sights):
            if number not in pairs:
                known.append([])
            versions = known[pairs.get(number, -1)]
            version = next((each for each in versions if not sight_difference(each, sight)), sight)
            version_of[copy.line, number] = version
            version["point"] = max(version["point"], sight["point"], key=lambda name: len(name or ""))
            if version is sight:
                versions.append(sight)
            if version is sight and contents is not kept:
                if sight["is_lone"]:
                    unused = max(setups, default=0) + len(lone_setups) + 1
                    sight["setup"] = lone_setups.setdefault(_lone_key(sight), unused)
                if number not in pairs:
                    merging.added.append(sight)
    for rival, versions in enumerate(known):
        for each in versions if len(versions) > 1 else ():
            each["rival"] = rival
    rows = sorted((each for versions in known for each in versions), key=lambda each: each["back_number"] or 0)
    numbers = {id(each): number for number, each in enumerate(rows)}
    merging.sight_numbers |= {place: numbers[id(version)] for place, version in version_of.items()}
    if rows:
        merging.sights[line] = rows


def _lone_key(sight: Row) -> tuple[Any, ...]:
    return sight["back_number"], round(sight["back1_m"] or 0, 5)


def _moved(sight: Row, copy: Copy, kept: Contents, lone_setups: set[tuple[Any, ...]]) -> Row:
    """Return a sight of a copy as a sight of the kept line. Its set-up is a station there, or else it is lone."""
    before = sight["back_number"]
    moved = sight | {"line": kept.line["line"]}
    if before is None:
        return moved
    moved["back_station"] = kept.line["first_station"] + before - 1 if before else None
    if before in copy.differing:
        moved["is_doubted"] = True
    station = kept.stations[before] if before < len(kept.stations) else None
    is_other_setup = sight["is_lone"] or before == copy.measured_again
    if station is None or (is_other_setup and not is_same_reading(sight["back1_m"], station["back1_m"])):
        return moved | {"is_lone": True}
    if sight["is_off_line"] or (sight["is_lone"] and _lone_key(sight) in lone_setups):
        return moved | {"is_lone": True}
    return moved | {"is_lone": False} | {name: station[name] for name in ("setup", "back1_m", "back2_m")}


def _with_names(measured: Measured, merging: Merging) -> Measured:
    if not merging.longer_names:
        return measured
    schema = {"line": pl.UInt32, "number": pl.UInt32, "old": pl.String, "new": pl.String}
    names = pl.DataFrame(merging.longer_names, schema=schema, orient="row")

    def renamed(table: pl.DataFrame, column: str, position: pl.Expr) -> pl.Series:
        places = table.select("line", column, number=position.cast(pl.UInt32))
        places = places.join(names, on=["line", "number"], how="left", maintain_order="left")
        return places.select(pl.when(pl.col(column) == pl.col("old")).then("new").otherwise(column).alias(column))[:, 0]

    stations, lines, number = measured.stations, measured.lines, pl.col("number")
    stations = stations.with_columns(renamed(stations, "from", number - 1), renamed(stations, "to", number))
    ends = (("from", pl.lit(0)), ("start_point", pl.lit(0)), ("to", pl.col("stations")))
    return replace(measured, stations=stations, lines=lines.with_columns(renamed(lines, *end) for end in ends))


def _with_typed_heights(measured: Measured, merging: Merging) -> Measured:
    if not merging.heights:
        return measured
    rows = [(line, number, *(entry or [None] * 3)) for (line, number), entry in merging.heights.items()]
    schema = measured.nominals.select("line", "number", "nominal_height_m", "source", "row").schema
    typed = pl.DataFrame(rows, schema=schema, orient="row")
    starts, ends = typed.filter(number=0), typed.filter(pl.col("number") > 0)
    nominals = measured.nominals.join(ends, on=["line", "number"], how="anti", maintain_order="left")
    nominals = pl.concat([nominals, ends.drop_nulls().select(nominals.columns)])
    start_m = pl.col("line").replace_strict(
        starts["line"], starts["nominal_height_m"], default=pl.col("start_height_m")
    )
    lines = measured.lines.with_columns(start_height_m=start_m) if starts.height else measured.lines
    stations = measured.stations
    again = with_heights(stations, lines, total_so_far(stations["dh_m"], stations["line"]))
    is_changed = pl.col("line").is_in(starts["line"].implode())
    heights = (pl.when(is_changed).then(again[name]).otherwise(name) for name in ("height_m", "back_height_m"))
    return replace(measured, lines=lines, stations=stations.with_columns(heights), nominals=nominals)


def _with_sights(measured: Measured, merging: Merging) -> Measured:
    """Return the work with the merged sights, the findings on those that moved, and a note on those that are new."""
    if not merging.sights:
        return measured
    schema = dict(measured.sights.schema) | {"rival": pl.UInt32(), "is_doubted": pl.Boolean()}
    merged = pl.DataFrame([row for rows in merging.sights.values() for row in rows], schema=schema)
    # Such a sight was read from a station on which the copies differ.
    merged = merged.with_columns(contradicted=pl.when("is_doubted").then(True).otherwise("contradicted"))
    merged = with_sight_heights(merged.drop("is_doubted"), measured.stations, measured.lines)
    others = measured.sights.filter(~pl.col("line").is_in(list(merging.sights)))
    sights = pl.concat([others, merged], how="diagonal").sort("line", maintain_order=True)
    on_sights = measured.findings.filter(pl.col("first_station").is_null(), pl.col("line").is_not_null())
    moved = on_sights.join(merged.select("source", "row", kept="line").unique(), on=["source", "row"])
    moved = moved.filter(pl.col("line") != pl.col("kept")).with_columns(line="kept").drop("kept")
    added = pl.DataFrame(merging.added, schema=schema).group_by("line", "source", maintain_order=True)
    added_sights = added.agg(pl.col("row").first(), points=pl.col("point").fill_null("").replace("", "(no name)"))
    found = findings.gather([measured.findings, moved, findings.each("sights-merged", added_sights)])
    return replace(measured, sights=sights, findings=found)
