"""Which visits claim to be one mark. The heights test these claims afterwards."""

from dataclasses import dataclass

import polars as pl

from drivers.columns import fixed, previous
from fieldbook.inputs.point_lists import Chosen, plain_name
from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.line_ends import BARE_NUMBER
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.name_forms import TURNING_WORD, counted_visits, running_numbers

# Typed start heights this far apart are not one place, however roughly they were typed.
PLAINLY_APART_M = 0.5
_CARRIED_WITHIN_M = 0.05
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
    visits, clashes = _part_by_typed_heights(visits, measured.lines)
    benchmarks = pl.concat([elsewhere, names.control])
    visits = visits.with_columns(
        is_benchmark=pl.col("is_firm") | (~IS_SIGHTED & _MARK.is_in(benchmarks.implode())).fill_null(False)
    )
    visits = with_places(visits, places, benchmarks)
    named = visits.select(*typed.columns, "mark").drop_nulls("mark").drop("mark")
    return visits, findings.gather([clashes, _look_alikes(pl.concat([named, typed]))])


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


def _part_by_typed_heights(visits: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Report one name at two heights, and part such a visit unless the crew itself began or ended a line on that name.

    Only lines that start from a real height can tell. A whole number of metres is a local zero, as is a height
    typed for several points, and so may be one carried over from an earlier line.
    """
    height = pl.col("height_m")
    is_real = (lines["start_height_m"] - lines["start_height_m"].round()).abs() > 1e-6
    if is_real.sum() < 2:
        return visits, findings.gather([])
    columns = ("visit", "line", "source", "row", "kind", "point", "is_firm", "is_trusted_end")
    named = visits.select(*columns, "mark", "strand", "level_m").drop_nulls(["mark", "strand"])
    named = named.with_columns(height_m=lines["start_height_m"].gather(named["line"]) + pl.col("level_m"))
    # Past a faulty station, a line's heights are not to be trusted.
    named = named.filter(pl.col("strand") == pl.col("strand").first().over("line")).drop_nulls("height_m")
    starts = named.filter(_IS_START).filter((height - height.round()).abs() > 1e-6, _POINT.n_unique().over(height) == 1)
    if starts.height < 2:
        return visits, findings.gather([])
    by_height = named.select(*columns, height).sort("point", "height_m")
    same_place = (previous(height, "point") - height).abs() < _CARRIED_WITHIN_M
    met_first = by_height.filter(pl.col("line") == pl.col("line").min().over((~same_place.fill_null(False)).cum_sum()))
    real = starts.join(met_first.filter(_IS_START), on="line", how="semi")["line"]
    stated = by_height.filter(pl.col("line").is_in(real.implode())).sort(~pl.col("is_firm"), "visit")
    reference = stated.unique("point", keep="first")
    clashes = stated.join(reference.select("point", other_m="height_m", other_line="line"), on="point").filter(
        (height - pl.col("other_m")).abs() > PLAINLY_APART_M, pl.col("line") != pl.col("other_line")
    )
    clashes = clashes.with_columns(doubtful=~pl.col("is_trusted_end"))
    message = pl.format(
        "{} is at {} m here and at {} m in another line. {}",
        "point",
        fixed(height, 3),
        fixed(pl.col("other_m"), 3),
        pl.when("doubtful")
        .then(pl.lit("It is taken for another place, and ties nothing here."))
        .otherwise(pl.lit("Either a start height was mistyped, or the name stands for two places.")),
    )
    if clashes["doubtful"].any():
        is_parted = pl.col("visit").is_in(clashes.filter("doubtful")["visit"].implode())
        visits = visits.with_columns(
            pl.when(~is_parted).then("mark"), pl.col("is_firm") & ~is_parted, pl.col("is_barred") | is_parted
        )
    return visits, findings.for_each(clashes, "name-clash", "warning", message)


def _look_alikes(visits: pl.DataFrame) -> pl.DataFrame:
    """Report marks whose names differ only in case or blanks. They stay apart."""
    names = visits.select(_POINT.unique()).with_columns(plain=plain_name(_POINT))
    names = names.filter(pl.col("plain").is_duplicated())
    if names.is_empty():
        return findings.gather([])
    alike = (
        visits.join(names, on="point")
        .sort("source", "row", "point")
        .unique("point", keep="first", maintain_order=True)
        .group_by("plain", maintain_order=True)
        .agg(pl.col("source", "row").last(), "point")
    )
    message = pl.format(
        "{} differ only in case or blanks, and are taken as different points.", _POINT.list.join(" and ")
    )
    return findings.for_each(alike, "similar-names", "warning", message)
