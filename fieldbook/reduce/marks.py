"""Which visits claim to be one mark, by their names alone. The heights test these claims in a later step.

A *visit* is one occurrence of a name, and a *mark* is a place. Visits with the same value in `mark` claim to be one
place.

1. A name that the user calls a turning point is *barred*. It is never a mark.
2. A visit is *firm* if the user lists its name as a benchmark, or if the crew began or ended a line on it on purpose
   (see `line_ends`). A firm visit is a benchmark, and its name is its mark.
3. Any other proper name is a mark too. It is a benchmark if it is firm somewhere else, or is in a table or the control.
4. A running number (see `name_forms`) gets no mark here. `numbered_marks` gives it one if the heights agree.

Line ends such as TP3 are a special case, because many lines have a TP3. Such an end gets a place of its own, which it
shares only with a line that continues from there. If the name is in use, the mark is called "TP3 (2)".
"""

from dataclasses import dataclass

import polars as pl

from fieldbook.inputs.point_lists import Chosen
from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.name_forms import BARE_NUMBER, TURNING_WORD, counted_visits, running_numbers
from fieldbook.reduce.name_warnings import separate_by_start_heights, similar_names
from fieldbook.reduce.typed_heights import CARRIED_WITHIN_M
from fieldbook.reduce.visits import visits_of

_POINT, _MARK = pl.col("point"), pl.col("mark")


@dataclass(frozen=True, eq=False)
class Names:
    """The names in the data that the user gave as benchmarks, as turning points and as control."""

    listed: Chosen
    turning: Chosen
    control: pl.Series

    @property
    def barred(self) -> frozenset[str]:
        """Return the names that are never marks. A name wins over a pattern; otherwise the turning points win."""
        return self.turning.by_name | (self.turning.by_rule - self.listed.by_name) | {""}


def find_benchmarks(measured: Measured, names: Names) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the visits with `is_running`, `is_barred`, `is_firm`, `mark` and `is_benchmark`, and findings on names."""
    visits = visits_of(measured)
    table_ends = pl.concat(measured.table_runs.select("source", "row", point=end) for end in ("from", "to"))
    visits = visits.with_columns(
        is_running=running_numbers(visits),
        is_barred=_POINT.is_in(list(names.barred)),
        is_listed=_POINT.is_in(list((names.listed.by_name | names.listed.by_rule) - names.barred)),
    )
    is_barred, is_listed, is_trusted_end = pl.col("is_barred"), pl.col("is_listed"), pl.col("is_trusted_end")
    is_control_end = _POINT.is_in(names.control.implode()) & is_trusted_end
    places = _own_places(visits.filter("is_end", "is_running", ~is_barred, ~is_listed, ~is_control_end), measured.lines)
    visits = visits.with_columns(
        is_firm=(is_listed & ~IS_SIGHTED) | (is_trusted_end & ~is_barred),
        has_own_place=pl.col("visit").is_in([visit for place in places for visit in place]),
    )
    is_firm, has_own_place = pl.col("is_firm"), pl.col("has_own_place")
    firm_names = visits.select(_POINT.filter(is_firm & ~has_own_place)).to_series()
    if visits.height:
        firm_names = pl.concat([firm_names, table_ends["point"]]).unique()
    is_named = ~pl.col("is_running") | is_listed | _is_typed_control(visits, names.control)
    # A name such as V17 becomes a proper name when the crew begins or ends a line on it.
    adopted = firm_names.filter(~firm_names.str.contains(f"{BARE_NUMBER}|{TURNING_WORD}"))
    if table_ends.height or visits.filter(is_firm, "is_running")["point"].is_in(adopted.implode()).any():
        is_named |= _POINT.is_in(adopted.implode())
    visits = visits.with_columns(
        mark=pl.when(is_firm | (is_named & ~is_barred), ~has_own_place).then("point"), is_firm=is_firm | has_own_place
    )
    visits, clashes = separate_by_start_heights(visits, measured.lines)
    benchmarks = pl.concat([firm_names, names.control])
    is_benchmark = is_firm | (~IS_SIGHTED & _MARK.is_in(benchmarks.implode())).fill_null(False)
    visits = with_places(visits.with_columns(is_benchmark=is_benchmark), places, benchmarks)
    named = visits.select("source", "row", "point", "mark").drop_nulls("mark").drop("mark")
    return visits, findings.gather([clashes, similar_names(pl.concat([named, table_ends]))])


def _own_places(ends: pl.DataFrame, lines: pl.DataFrame) -> list[list[int]]:
    """Return the places of line ends that have names such as TP3 or V17. A place is a list of visits.

    The ends are taken in the order of the work. An end that the crew named on purpose gets a place in three cases:

    1. It is a start, and an earlier line stopped on its name. The two lines are tied to each other, and to no other.
    2. It is the last point of a line that began on the same name. It has the place of that start.
    3. It has a word for a turning point, and no line begins on that word and number. Two lines from one benchmark to
       CP1 are taken to reach one place. An end that is only CP is a place by itself.
    """
    ends = ends.filter(~_POINT.str.contains(BARE_NUMBER))
    ends = ends.with_columns(
        is_word=_POINT.str.contains(TURNING_WORD),
        has_number=_POINT.str.contains("[0-9]"),
        line_start=look_up(lines, "from", line=ends["line"]),
    )
    chosen_stops = _stops_among_several(ends, lines)
    start_names = set(ends.filter("has_number", kind="start")["point"])
    # The key of a place is the visit at which a line stopped, or a pair as in case 3.
    places: dict[object, list[int]] = {}
    stopped_on: dict[str, object] = {}
    key_of_start: object = None
    for end in ends.iter_rows(named=True):
        name, is_trusted, is_start = end["point"], end["is_trusted_end"], end["kind"] == "start"
        key: object = None
        if end["visit"] in chosen_stops:
            key = chosen_stops[end["visit"]]
            places.setdefault(key, [] if key == end["visit"] else [chosen_stops[end["visit"]]])
        elif is_trusted and is_start and name in stopped_on:
            key = stopped_on.pop(name)
            places.setdefault(key, [key] if isinstance(key, int) else [])
        elif is_trusted and not is_start and name == end["line_start"]:
            key = key_of_start
        elif is_trusted and end["is_word"] and name not in start_names:
            key = (name, end["line_start"] if end["has_number"] else end["visit"])
        if key is not None:
            places.setdefault(key, []).append(end["visit"])
        if is_start:
            key_of_start = key
        elif key is not None or not is_trusted:
            stopped_on[name] = end["visit"] if key is None else key
    return list(places.values())


def _stops_among_several(ends: pl.DataFrame, lines: pl.DataFrame) -> dict[int, int]:
    """Return the stop for each start whose name several lines stopped on, where their order does not show the pairs.

    It is the stop at the height that was typed for the start, or else that of the line before in the same file.
    If there is none, the start is given as its own stop, so that it joins nothing.
    """
    is_stop = (pl.col("kind") != "start") & ~pl.col("is_trusted_end")
    ends = ends.filter(is_stop | ((pl.col("kind") == "start") & pl.col("is_trusted_end"))).with_columns(is_stop=is_stop)
    if ends["is_stop"].sum() < 2:
        return {}
    alternates = (pl.col("is_stop") == (pl.int_range(pl.len()) % 2 == 0)).all().over("point")
    ends = ends.filter(pl.col("is_stop").sum().over("point") > 1, ~alternates)
    ends = ends.with_columns(height_m=look_up(lines, "start_height_m", line=ends["line"]) + pl.col("level_m"))
    chosen = {}
    for start in ends.filter(~pl.col("is_stop")).iter_rows(named=True):
        stops = ends.filter("is_stop", point=start["point"])
        before = stops.filter(source=start["source"], line=start["line"] - 1)
        if start["height_m"] is not None and start["height_m"] % 1:
            at_height = stops.filter((pl.col("height_m") - start["height_m"]).abs() <= CARRIED_WITHIN_M)
            before = at_height if at_height.height == 1 else before
        chosen[start["visit"]] = before["visit"][0] if before.height else start["visit"]
    return chosen


def _is_typed_control(visits: pl.DataFrame, control: pl.Series) -> pl.Expr:
    """Return whether a visit has a control point's number out of sequence, as 77 in "1 77 2". The crew typed that."""
    matches = pl.col("is_running") & ~pl.col("is_firm") & _POINT.is_in(control.implode())
    if control.is_empty() or not visits.select(matches.any()).item():
        return pl.lit(False)
    return matches & pl.col("visit").is_in(counted_visits(visits).filter(~pl.col("is_counted"))["visit"].implode())


def with_places(visits: pl.DataFrame, places: list[list[int]], taken: pl.Series) -> pl.DataFrame:
    """Return the visits with a mark for each place. A place is a list of visits. A visit that has a mark keeps it.

    If no visit of the place has a mark, its name becomes the mark. A name that is in use or `taken` gets a number.
    """
    if not places:
        return visits
    members = pl.DataFrame({"visit": places}).with_row_index("place").explode("visit")
    members = members.with_columns(rows_with(visits.select("visit", "point", "mark"), visit=members["visit"]))
    known = members.group_by("place", maintain_order=True).agg("visit", _POINT.first(), _MARK.drop_nulls().first())
    in_use, last_number, marks = set(taken) | set(visits["mark"].unique()), dict[str, int](), dict[int, str]()
    for place, name, mark in known.drop("place").iter_rows():
        if mark is None:
            mark = name
            while mark in in_use:
                last_number[name] = last_number.get(name, 1) + 1
                mark = f"{name} ({last_number[name]})"
            in_use.add(mark)
        marks |= dict.fromkeys(place, mark)
    return visits.with_columns(_MARK.fill_null(pl.col("visit").replace_strict(marks, default=None)))
