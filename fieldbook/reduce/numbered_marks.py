"""Giving marks to the running numbers that `shared_numbers` finds to be real, and reporting those that stay apart."""

from collections.abc import Iterable

import polars as pl

from fieldbook.model import findings
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.tables.marks import IS_SIGHTED, VISITS
from fieldbook.reduce.marks import with_places
from fieldbook.reduce.name_forms import family_of, number_of
from fieldbook.reduce.shared_numbers import compare_shared_numbers

# A line that ends this near the height of its start may be a loop.
RETURNS_WITHIN_M = 0.02
_POINT, _MARK = pl.col("point"), pl.col("mark")


def join_shared_numbers(visits: pl.DataFrame, taken: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the visits as VISITS, with one mark for numbers that are one place, and the findings on the others.

    No new mark gets a name that is `taken`.
    """
    shared = compare_shared_numbers(visits)
    visits = with_places(visits, _connected(shared.same), taken)
    if shared.with_real_sights:
        visits = _with_real_ends(visits, look_up(visits, "line", visit=pl.Series(shared.with_real_sights)), taken)
    found = [
        _kept_apart("numbers-shifted", visits, shared.shifted),
        _kept_apart("numbers-differ", visits, shared.differing),
        _numbers_sighted_again(visits),
    ]
    visits = _with_ends_tied_by_sights(_with_first_numbers_apart(visits, taken), taken)
    return VISITS.select(visits.with_columns(is_disputed=False, is_doubted=False)), findings.gather(found)


def _kept_apart(code: str, visits: pl.DataFrame, pairs: list[tuple[int, int, float]]) -> pl.DataFrame:
    """Return a finding at the later visit of each pair, unless other pairs have made the two visits one mark."""
    if not pairs:
        return findings.NONE
    frame = pl.DataFrame(pairs, schema=["earlier", "later", "apart_m"], orient="row").unique("later", keep="first")
    earlier = rows_with(visits, visit=frame["earlier"])
    later = rows_with(visits, visit=frame["later"]).select("source", "row", "point", "mark")
    later = later.with_columns(other_row=earlier["row"], apart_mm=frame["apart_m"].abs() * 1000)
    return findings.each(code, later.filter((_MARK != earlier["mark"]).fill_null(True)))


def _numbers_sighted_again(visits: pl.DataFrame) -> pl.DataFrame:
    """Return a note for each line whose sights repeat a number and stay apart. A counter seldom repeats one."""
    sights = visits.filter(IS_SIGHTED, _MARK.is_null(), ~pl.col("is_barred"), _POINT != "0")
    if sights.is_empty():
        return findings.NONE
    repeats = sights.filter(~pl.struct("line", "point").is_first_distinct()).group_by("line", maintain_order=True)
    lines = repeats.agg(pl.col("source", "row").first(), points=_POINT.unique(maintain_order=True))
    return findings.each("numbers-repeated", lines.drop("line"))


def _with_first_numbers_apart(visits: pl.DataFrame, taken: pl.Series) -> pl.DataFrame:
    """Return the visits with a mark for each group of lines that only begin on the same first number of a counter.

    A level offers 1 as the start of every line, and goes on with 2. That name joins no lines by itself. It stays one
    mark if the user lists it, if another line arrives at it, or among lines that other marks join.
    """
    is_first_number = pl.col("is_running") & (number_of() <= 1) & ~pl.col("is_listed") & ~_MARK.is_in(taken.implode())
    starts = visits.select("line", "kind", "point", "mark", "is_running", "is_listed").filter(kind="start")
    starts = starts.filter(is_first_number).filter(_MARK.is_duplicated())
    if starts.is_empty():
        return visits
    next_name = pl.concat_str(family_of(), number_of() + 1)
    first_names = visits.filter(pl.col("kind") != "start", pl.col("position") <= 1).select("line", next_name="point")
    counted = starts.with_columns(next_name=next_name).join(first_names, on=["line", "next_name"], how="semi")
    ties = visits.drop_nulls("mark").select("visit", "line", "mark")
    is_counted = pl.struct("line", "mark").is_in(counted.select(pl.struct("line", "mark")).to_series().implode())
    is_doubtful = is_counted.all().over("mark")
    joined = ties.filter(~is_doubtful).select("line", first=pl.col("line").min().over("mark")).unique()
    group_of = {line: group[0] for group in _connected(joined.iter_rows()) for line in group}
    doubtful = ties.filter(is_doubtful)
    doubtful = doubtful.with_columns(group=pl.Series([group_of.get(line, line) for line in doubtful["line"]]))
    later = doubtful.filter(pl.col("group") != pl.col("group").first().over("mark"))
    places = later.group_by("mark", "group", maintain_order=True).agg("visit")["visit"].to_list()
    is_later = pl.col("visit").is_in(later["visit"].implode())
    return with_places(visits.with_columns(pl.when(~is_later).then(_MARK)), places, taken)


def _with_ends_tied_by_sights(visits: pl.DataFrame, taken: pl.Series) -> pl.DataFrame:
    """Return the visits with the last foresight of a line as a benchmark, if its set-up also sights a benchmark."""
    sights = visits.filter(IS_SIGHTED, _MARK.is_not_null(), pl.col("strand").is_not_null())
    if sights.is_empty():
        return visits
    known = pl.concat([visits.filter("is_benchmark")["mark"], taken])
    closing = sights.filter(_MARK.is_in(known.implode()))["station"]
    ends = visits.filter("is_end", _MARK.is_null(), pl.col("station").is_in(closing.implode()), kind="foresight")
    return _as_benchmarks(visits, ends.filter(~pl.col("is_barred"))["visit"], taken)


def _as_benchmarks(visits: pl.DataFrame, chosen: pl.Series, taken: pl.Series) -> pl.DataFrame:
    """Return the visits with each chosen one as a benchmark, at a place of its own."""
    visits = with_places(visits, [[visit] for visit in chosen], taken)
    return visits.with_columns(pl.col("is_benchmark") | pl.col("visit").is_in(chosen.implode()))


def _with_real_ends(visits: pl.DataFrame, lines: pl.Series, taken: pl.Series) -> pl.DataFrame:
    """Return the visits with the last foresight of these lines as a benchmark, if it has the number after a sight.

    The numbered sights of these lines are marks, so the next number is a mark too. A line that may be a loop is left.
    """
    own = visits.filter(pl.col("line").is_in(lines.implode())).with_columns(number=_POINT.cast(pl.Int64, strict=False))
    next_numbers = own.filter(IS_SIGHTED).select("line", pl.col("number") + 1)
    is_open_line = pl.col("level_m").abs() > RETURNS_WITHIN_M
    ends = own.filter("is_end", _MARK.is_null(), ~pl.col("is_barred"), is_open_line, kind="foresight")
    return _as_benchmarks(visits, ends.join(next_numbers, on=["line", "number"], how="semi")["visit"].sort(), taken)


def _connected(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return the groups of visits that the pairs connect, in the order of the visits."""
    groups: dict[int, list[int]] = {}
    for pair in pairs:
        small, large = sorted((groups.setdefault(visit, [visit]) for visit in pair), key=len)
        if small is not large:
            large += small
            groups.update(dict.fromkeys(small, large))
    return sorted(sorted(group) for visit, group in groups.items() if visit == group[0])
