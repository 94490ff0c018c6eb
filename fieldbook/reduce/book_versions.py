"""A typed book that was corrected, and imported again under the same path.

`copies` finds a line in which a few values changed. But a correction may also add or remove a station, or change one of
only two readings. In two versions of one book, less is enough to show that two lines are one.
"""

import re
from collections import Counter
from dataclasses import replace

import polars as pl

from fieldbook.model import findings
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.conflicts import Side, conflict
from fieldbook.reduce.marking import Marked
from fieldbook.reduce.measured import Measured

# A project adds this to the name of a file, if it has several versions of it.
_VERSION = re.compile(r"@[0-9a-f]{6}$")
_FEWEST_UNDER_OTHER_NAMES = 3


def with_changed_books(marked: Marked) -> Marked:
    """Return the work with a conflict for each line that two versions of a book give differently. Neither is used."""
    paths = [_VERSION.sub("", file) for file in marked.files]
    versions = Counter(paths)
    path_of = {source: path for source, path in enumerate(paths) if versions[path] > 1}
    if not path_of or (pairs := _changed_lines(marked.measured, path_of)).is_empty():
        return marked
    measured, found = marked.measured, [marked.findings]
    for numbers in pairs.iter_rows():
        lines = [measured.lines.row(number, named=True) for number in numbers]
        for own, other in (lines, lines[::-1]):
            first = own["first_station"]
            stations = (first, first + own["stations"] - 1) if own["stations"] else None
            sides = [Side(each["source"], each["row"], "copy") for each in (own, other)]
            found.append(conflict("conflict.version", own, sides, stations, point=own["from"] or own["start_point"]))
    is_changed = pl.col("line").is_in(pl.concat(pairs.get_columns()).implode())
    sights = measured.sights.with_columns(contradicted=pl.when(is_changed).then(True).otherwise("contradicted"))
    visits = marked.visits.with_columns(strand=pl.when(~(is_changed & IS_SIGHTED)).then("strand"))
    return replace(marked, measured=replace(measured, sights=sights), visits=visits, findings=findings.gather(found))


def _changed_lines(measured: Measured, path_of: dict[int, str]) -> pl.DataFrame:
    """Return the pairs of lines that are in two versions of one book, and share too many readings for chance.

    Half the readings of the shorter line are enough if both ends have the same names. Otherwise it must be more than
    half, and at least three if no end has the same name.
    """
    in_versions = pl.col("source").is_in(list(path_of))
    stations = measured.stations.filter(in_versions)
    # An instrument numbers its records, and its job is not corrected by hand.
    left_out = stations.filter(pl.col("address").is_not_null() | pl.col("excluded"))["line"]
    lines = measured.lines.filter(in_versions, ~pl.col("line").is_in(left_out.implode())).select(
        *("line", "source"),
        path=pl.col("source").replace_strict(path_of, return_dtype=pl.String),
        start=pl.coalesce("from", "start_point"),
        end=pl.coalesce("to", "start_point"),
        day=pl.when(date_from="file").then("date"),
    )
    parts = [(stations, "back1_m"), (stations, "fore1_m"), (measured.sights, "back1_m"), (measured.sights, "reading_m")]
    readings = pl.concat(
        table.select("line", role=pl.lit(name), value_m=pl.col(name).round(5)) for table, name in parts
    )
    readings = readings.drop_nulls().unique().join(lines.select("line", "source", "path"), on="line")
    lines = lines.join(readings.group_by("line").agg(count=pl.len()), on="line")
    shared = readings.join(readings, on=["path", "role", "value_m"]).filter(pl.col("source") < pl.col("source_right"))
    pairs = shared.group_by("line", other="line_right").agg(shared=pl.len())
    pairs = pairs.join(lines, on="line").join(lines, left_on="other", right_on="line")
    same_ends = pl.sum_horizontal(pl.col(end) == pl.col(f"{end}_right") for end in ("start", "end"))
    surplus = 2 * pl.col("shared").cast(pl.Int64) - pl.min_horizontal("count", "count_right")
    is_one_line = (
        pl.when(same_ends == 2)
        .then(surplus >= 0)
        .otherwise((surplus > 0) & (pl.col("shared") >= _FEWEST_UNDER_OTHER_NAMES - same_ends))
    )
    is_other_day = (pl.col("day") != pl.col("day_right")).fill_null(False)
    return pairs.filter(is_one_line, ~is_other_day).select("line", "other").sort("line", "other")
