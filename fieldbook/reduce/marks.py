"""Which visits claim to be one mark. The heights test these claims afterwards."""

from dataclasses import dataclass

import polars as pl

from fieldbook.inputs.point_lists import Chosen
from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.line_ends import BARE_NUMBER
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.name_forms import TURNING_WORD, counted_visits, running_numbers
from fieldbook.reduce.name_warnings import separate_by_start_heights, similar_names

_POINT, _MARK = pl.col("point"), pl.col("mark")
_IS_START = pl.col("kind") == "start"


@dataclass(frozen=True)
class Names:
    """What the user says of the points, applied to the names in the data."""

    listed: Chosen
    turning: Chosen
    control: pl.Series

    @property
    def barred(self) -> frozenset[str]:
        """The names that are never marks. A name outranks a pattern, and among equals the turning points win."""
        return self.turning.by_name | (self.turning.by_rule - self.listed.by_name) | {""}


def find_benchmarks(visits: pl.DataFrame, measured: Measured, names: Names) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the visits with the marks that their names alone give, and findings on those names."""
    never = names.barred
    always = (names.listed.by_name | names.listed.by_rule) - never
    typed = pl.concat(measured.table_runs.select("source", "row", point=end) for end in ("from", "to"))
    visits = visits.with_columns(
        is_running=running_numbers(visits), is_barred=_POINT.is_in(list(never)), is_listed=_POINT.is_in(list(always))
    )
    running_ends = visits.filter("is_end", "is_running", ~pl.col("is_barred"), ~pl.col("is_listed"))
    is_given = _POINT.is_in(names.control.implode()) & pl.col("is_trusted_end")
    places = _own_places(running_ends.filter(~is_given), measured.lines)
    visits = visits.with_columns(
        is_firm=(pl.col("is_listed") & ~IS_SIGHTED) | (pl.col("is_trusted_end") & ~pl.col("is_barred")),
        has_own_place=pl.col("visit").is_in([visit for place in places for visit in place]),
    )
    by_name = pl.col("is_firm") & ~pl.col("has_own_place")
    elsewhere = pl.concat(
        [
            visits["point"].filter(visits.select(by_name).to_series()),
            typed["point"].head(typed.height * bool(visits.height)),
        ]
    )
    elsewhere = elsewhere.unique()
    # A name such as V17 is a counter's no longer, once the crew has begun or ended a line on it.
    adopted = elsewhere.filter(~elsewhere.str.contains(f"{BARE_NUMBER}|{TURNING_WORD}"))
    is_named = ~pl.col("is_running") | pl.col("is_listed") | _is_uncounted_control(visits, names.control)
    if typed.height or visits.filter("is_firm", "is_running")["point"].is_in(adopted.implode()).any():
        is_named |= _POINT.is_in(adopted.implode())
    visits = visits.with_columns(
        mark=pl.when(by_name | (is_named & ~pl.col("is_barred") & ~pl.col("has_own_place"))).then("point"),
        is_firm=pl.col("is_firm") | pl.col("has_own_place"),
    )
    visits, clashes = separate_by_start_heights(visits, measured.lines)
    benchmarks = pl.concat([elsewhere, names.control])
    visits = visits.with_columns(
        is_benchmark=pl.col("is_firm") | (~IS_SIGHTED & _MARK.is_in(benchmarks.implode())).fill_null(False)
    )
    visits = with_places(visits, places, benchmarks)
    named = visits.select(*typed.columns, "mark").drop_nulls("mark").drop("mark")
    return visits, findings.gather([clashes, similar_names(pl.concat([named, typed]))])


def _own_places(ends: pl.DataFrame, lines: pl.DataFrame) -> list[list[int]]:
    """Return the ends with a turning point's name that are one place, and no other of that name.

    A line that goes on from the turning point where an earlier line stopped is tied to that line alone.
    """
    ends = ends.filter(~_POINT.str.contains(BARE_NUMBER)).with_columns(
        is_start=_IS_START, is_word=_POINT.str.contains(TURNING_WORD), has_number=_POINT.str.contains("[0-9]")
    )
    begun = set(ends.filter("is_start", "has_number")["point"])
    places: dict[object, list[int]] = {}
    stopped: dict[str, object] = {}
    start_key: object = None
    for end in ends.hstack(lines.select(start="from")[ends["line"]]).iter_rows(named=True):
        name, is_trusted = end["point"], end["is_trusted_end"]
        key: object = None
        if end["is_start"] and is_trusted and name in stopped:
            key = stopped.pop(name)
            places.setdefault(key, [key] if isinstance(key, int) else [])
        elif is_trusted and not end["is_start"] and name == end["start"]:
            key = start_key
        elif is_trusted and end["is_word"] and name not in begun:
            # Two lines from one benchmark to CP1 are taken to reach one place.
            key = (name, end["start"]) if end["has_number"] else (name, end["visit"])
        if key is not None:
            places.setdefault(key, []).append(end["visit"])
        if end["is_start"]:
            start_key = key
        elif key is not None or not is_trusted:
            stopped[name] = end["visit"] if key is None else key
    return list(places.values())


def _is_uncounted_control(visits: pl.DataFrame, control: pl.Series) -> pl.Expr:
    """A control point's number that stands outside the sequence of its neighbours was typed by the crew."""
    meets = pl.col("is_running") & ~pl.col("is_firm") & _POINT.is_in(control.implode())
    if control.is_empty() or not visits.select(meets.any()).item():
        return pl.lit(False)
    return meets & pl.col("visit").is_in(counted_visits(visits).filter(~pl.col("is_counted"))["visit"].implode())


def with_places(visits: pl.DataFrame, places: list[list[int]], taken: pl.Series) -> pl.DataFrame:
    """Give the visits of each place one mark: the one that it has, or else its name, numbered if that is taken."""
    if not places:
        return visits
    members = pl.DataFrame({"visit": places}).with_row_index("place").explode("visit")
    members = members.hstack(visits.select("point", "mark")[members["visit"]])
    known = members.group_by("place", maintain_order=True).agg(_POINT.first(), _MARK.drop_nulls().first())
    in_use, counts, marks = set(taken) | set(visits["mark"].unique()), dict[str, int](), []
    for name, mark in known.select("point", "mark").iter_rows():
        if mark is None:
            mark = name
            while mark in in_use:
                counts[name] = counts.get(name, 1) + 1
                mark = f"{name} ({counts[name]})"
            in_use.add(mark)
        marks.append(mark)
    own = members.select(_MARK.fill_null(pl.Series(marks).gather(members["place"]))).to_series()
    return visits.with_columns(visits["mark"].clone().scatter(members["visit"], own))
