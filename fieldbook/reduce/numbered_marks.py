"""Running numbers that turn out to be marks, and findings on those that stay apart."""

from collections.abc import Iterable

import polars as pl

from drivers.columns import fixed
from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED, VISITS
from fieldbook.reduce.marks import with_places
from fieldbook.reduce.shared_numbers import compare_shared_numbers

# A line that ends this near the height of its start may be a loop.
RETURNS_WITHIN_M = 0.02
_POINT, _MARK = pl.col("point"), pl.col("mark")


def join_shared_numbers(visits: pl.DataFrame, taken: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give one mark to the running numbers that prove to be one place. No new mark gets a `taken` name."""
    shared = compare_shared_numbers(visits)
    visits = with_places(visits, _connected(shared.same), taken)
    if shared.with_real_sights:
        visits = _with_real_ends(visits, visits["line"].gather(shared.with_real_sights), taken)
    shifted = (
        "The numbered points from {} on and those of an earlier line (row {}) lie alike, but all are {} mm apart. They "
        "are taken as different places. If they are the same marks, name them with --benchmarks."
    )
    doubted = (
        "{} here and in row {} of an earlier line are {} mm apart, though most numbers of the two lines agree. They "
        "are taken as different places. If they are one mark, a name or a reading is wrong, or the mark has moved."
    )
    found = [
        findings.for_each(_told(visits, shared.shifted, shifted), "numbers-shifted", "warning", pl.col("words")),
        findings.for_each(_told(visits, shared.doubted, doubted), "numbers-differ", "warning", pl.col("words")),
        _numbers_sighted_again(visits),
    ]
    visits = _with_ends_that_sights_close(visits, taken)
    return VISITS.select(visits.with_columns(is_disputed=False, is_doubted=False)), findings.gather(found)


def _told(visits: pl.DataFrame, pairs: list[tuple[int, int, float]], words: str) -> pl.DataFrame:
    """Return the later visit of each pair that stays apart, with its name, the other's row and their distance."""
    if not pairs:
        return pl.DataFrame()
    frame = pl.DataFrame(pairs, schema=["first", "second", "apart_m"], orient="row").unique("second", keep="first")
    other = visits.select(other_row="row", other_mark="mark")[frame["first"]]
    frame = frame.hstack(visits.select("source", "row", "point", "mark")[frame["second"]]).hstack(other)
    return frame.filter((_MARK != pl.col("other_mark")).fill_null(True)).select(
        "source", "row", words=pl.format(words, "point", "other_row", fixed(pl.col("apart_m").abs() * 1000, 1))
    )


def _numbers_sighted_again(visits: pl.DataFrame) -> pl.DataFrame:
    """A counter seldom gives one number to two sights of a line, so the user hears that they stay apart."""
    sights = visits.filter(IS_SIGHTED, _MARK.is_null(), ~pl.col("is_barred"), _POINT != "0")
    if sights.is_empty():
        return findings.gather([])
    again = sights.filter(~pl.struct("line", "point").is_first_distinct()).group_by("line", maintain_order=True)
    message = pl.format(
        "This line sights {} more than once. They are running numbers, so each sight is a place of its own. If they "
        "are marks, name them with --benchmarks, and their sights are compared.",
        findings.some_names(_POINT),
    )
    told = again.agg(pl.col("source", "row").first(), _POINT.unique(maintain_order=True)).drop("line")
    return findings.for_each(told, "numbers-repeated", "note", message)


def _with_ends_that_sights_close(visits: pl.DataFrame, taken: pl.Series) -> pl.DataFrame:
    """A line whose last set-up sights a benchmark is tied there, whatever its last foresight is called."""
    sights = visits.filter(IS_SIGHTED, _MARK.is_not_null(), pl.col("strand").is_not_null())
    if sights.is_empty():
        return visits
    known = pl.concat([visits.filter("is_benchmark")["mark"], taken])
    closing = sights.filter(_MARK.is_in(known.implode()))["station"]
    ends = visits.filter("is_end", _MARK.is_null(), pl.col("station").is_in(closing.implode()), kind="foresight")
    return _as_benchmarks(visits, ends.filter(~pl.col("is_barred"))["visit"], taken)


def _as_benchmarks(visits: pl.DataFrame, chosen: pl.Series, taken: pl.Series) -> pl.DataFrame:
    """Make each of these visits a benchmark at a place of its own."""
    visits = with_places(visits, [[visit] for visit in chosen], taken)
    return visits.with_columns(pl.col("is_benchmark") | pl.col("visit").is_in(chosen.implode()))


def _with_real_ends(visits: pl.DataFrame, lines: pl.Series, taken: pl.Series) -> pl.DataFrame:
    """Where a line's numbered sights are marks, so is the last foresight that goes on with their numbers."""
    own = visits.filter(pl.col("line").is_in(lines.implode())).with_columns(number=_POINT.cast(pl.Int64, strict=False))
    following = own.filter(IS_SIGHTED).select("line", pl.col("number") + 1)
    is_open_line = pl.col("level_m").abs() > RETURNS_WITHIN_M
    ends = own.filter("is_end", _MARK.is_null(), ~pl.col("is_barred"), is_open_line, kind="foresight")
    return _as_benchmarks(visits, ends.join(following, on=["line", "number"], how="semi")["visit"].sort(), taken)


def _connected(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    groups: dict[int, list[int]] = {}
    for pair in pairs:
        small, large = sorted((groups.setdefault(visit, [visit]) for visit in pair), key=len)
        if small is not large:
            large += small
            groups.update(dict.fromkeys(small, large))
    return sorted(sorted(group) for visit, group in groups.items() if visit == group[0])
