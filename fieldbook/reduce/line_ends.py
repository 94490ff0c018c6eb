"""Which ends of lines the crew named on purpose. Such an end is *trusted*, and becomes a benchmark.

A level numbers its foresights by itself. If the crew types no name, the last point only continues that count.
"""

import polars as pl

from drivers.columns import latest, previous
from fieldbook.model.keys import look_up
from fieldbook.reduce.name_forms import BARE_NUMBER, family_of, number_of
from fieldbook.reduce.stations import IS_LAST_OF_LINE

_MOST_SIGHTS_IN_A_ROW = 30
_POINT, _COUNTER = pl.col("point"), pl.col("counter")


def trusted_ends(stations: pl.DataFrame, lines: pl.DataFrame, sights: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Return the stations whose backsight is a trusted start, and those whose foresight is a trusted end.

    An end is trusted if it closes a loop, or if the line is finished and the name does not continue the counter.

    A start is trusted if a start record has its name. But it is not if the line before stopped on that bare number
    without meaning it, because the level offers that number as the next start.
    """
    foresights = stations.select(
        "station", "source", "line", "number", point="to", back="from", is_last=IS_LAST_OF_LINE
    )
    as_number = _POINT.cast(pl.Int64, strict=False)
    # The numbers inside the lines matter only if some line ends on a number.
    if not (ends := foresights.filter("is_last")).select(as_number.count()).item():
        foresights = ends
    foresights = foresights.with_columns(counter=as_number).with_columns(
        # The counter passes over named points, and may continue from the line before.
        count_so_far=previous(latest(pl.when(~pl.col("is_last")).then("counter"))),
        step=_COUNTER - previous(_COUNTER, "line"),
    )
    ends = foresights.with_columns(same_step=pl.col("step") == previous(pl.col("step"), "line")).filter("is_last")
    after_sights = sights.select("line", counter=as_number + 1, follows_sight=True).unique()
    ends = ends.join(after_sights, on=["line", "counter"], how="left", maintain_order="left")
    starts = stations.select("station", "line", "number", point="from").filter(number=1)
    ends = ends.with_columns(start=look_up(starts, "point", line=ends["line"]))
    closes = (pl.col("start") == _POINT) & (pl.col("back") != _POINT)
    ends = ends.with_columns(trusted=closes | ~(look_up(lines, "unfinished", line=ends["line"]) | _continues_counter()))
    offered = ends.filter(_POINT.str.contains(BARE_NUMBER), ~pl.col("trusted")).select(pl.col("station") + 1, "point")
    recorded = starts.filter(_POINT.eq_missing(look_up(lines, "start_point", line=starts["line"])))
    return recorded.join(offered, on=["station", "point"], how="anti")["station"], ends.filter("trusted")["station"]


def _continues_counter() -> pl.Expr:
    """Return whether the last point of a line has the name that its next turning point would have had.

    | sign | example |
    |---|---|
    | the next number | A 1 2 **3** |
    | the first number | A **1** |
    | the next name, unless the line began on such a name | A V16 **V17** |
    | the same name, or 0 | A X **X** |
    | the same step | A 10 20 **30** |
    | the number after a sight, since some levels count their sights too | A 1, sights 2 and 3, **4** |
    """
    is_after_first, count_so_far = pl.col("number") > 1, pl.col("count_so_far")
    began_on_a_name = ~pl.col("start").str.contains(BARE_NUMBER)
    next_number = (_COUNTER == count_so_far + 1) & (is_after_first | began_on_a_name)
    first_number = (_COUNTER == 1) & ~is_after_first & began_on_a_name
    is_own_family = (family_of("point") == family_of("back")) & (family_of("point") != family_of("start"))
    next_name = is_after_first & is_own_family & (number_of("point") == number_of("back") + 1)
    same_name = (is_after_first & (pl.col("back") == _POINT)) | (_POINT == "0")
    after_sight = pl.col("follows_sight") & count_so_far.is_between(_COUNTER - _MOST_SIGHTS_IN_A_ROW, _COUNTER - 2)
    return pl.any_horizontal(next_number, first_number, next_name, same_name, "same_step", after_sight).fill_null(False)
