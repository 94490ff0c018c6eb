"""Which names are running numbers: names that a counter made.

The form of a name is only a hint, because crews also number real marks. `shared_numbers` tests it by the heights. A
*family* is the names with the same letters before their number, such as PR1, PR2 and PR3.
"""

import polars as pl

from drivers.columns import following, previous
from fieldbook.model.tables.marks import IS_SIGHTED

BARE_NUMBER = r"^[0-9]+([.,][0-9]+)?$"
TURNING_WORD = r"^(?i:T\.?P|C\.?P|W\.?P)[ ._#-]*([0-9]+[A-Za-z]?)?$"
# Counters such as V1, V2 are so common that one such name is enough.
_ALWAYS_RUNNING = f"{BARE_NUMBER}|{TURNING_WORD}|^V[0-9]+$|^$"
_BENCHMARK_WORDS = r"^(?i:[A-Z]?B\.?M|R|RP|FP|HP)[ ._#-]*$"
_POINT = pl.col("point")
# A counter may skip a number where a reading was repeated.
_LARGEST_STEP = 2
_FEWEST_STEPS_TO_JUDGE = 4
_MOST_LINES_THAT_TURN = 1 / 3


def family_of(column: str = "point") -> pl.Expr:
    """Return the family of each name: all that comes before its last digits."""
    return pl.col(column).str.strip_chars_end("0123456789").alias("family")


def number_of(column: str = "point") -> pl.Expr:
    """Return the number at the end of each name, or null if it has none."""
    return pl.col(column).str.extract(r"([0-9]{1,15})$").cast(pl.Int64).alias("number")


def begins_group(*columns: str) -> pl.Expr:
    """Return whether a row differs from the row before in one of these columns."""
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)


def running_numbers(visits: pl.DataFrame) -> pl.Series:
    """Return for each visit whether its name is a running number.

    That is a bare number, a word for a turning point, a family that counts turning points, or a name that three
    turning points in a row have.
    """
    is_bare = visits["point"].cast(pl.UInt64, strict=False).is_not_null()
    others = visits.select("visit", "line", "kind", "position", "point", "is_end", "is_trusted_end").filter(~is_bare)
    names = others.select(_POINT.unique())
    always = names.filter(_POINT.str.contains(_ALWAYS_RUNNING))["point"]
    lettered = others.filter(~_POINT.is_in(always.implode()), ~IS_SIGHTED)
    running = pl.concat([always, _counted_names(lettered, visits, names), _constant_names(lettered)])
    return is_bare | visits["point"].is_in(running.implode()) if len(running) else is_bare


def _counted_names(lettered: pl.DataFrame, visits: pl.DataFrame, names: pl.DataFrame) -> pl.Series:
    """Return names such as PR1, PR2 and PR3, whose family counts the turning points of some line.

    The counter of a line is its family with the most steps of one. In a tie, bare numbers and words for turning points
    win. These families are not counters:

    - One on which the line began. After a start at R1, the names R2 and R3 are benchmarks. This does not apply if the
      line only continues from where another line stopped.
    - One whose numbers go both up and down in a third of its lines or more.
    - One in which fewer than half of the steps are steps of one.
    - A word for a benchmark, such as BM.
    """
    if lettered["is_end"].all():
        return names["point"].clear()
    own = visits.filter(pl.col("line").is_in(lettered.filter(~pl.col("is_end"))["line"].implode()), ~IS_SIGHTED)
    stops = visits.filter("is_end", ~pl.col("is_trusted_end"), kind="foresight")["point"]
    start_family = pl.when(~_POINT.is_in(stops.implode())).then("family").first().over("line")
    own = own.with_columns(family_of(), number_of()).with_columns(start_family=start_family)
    families = _families_of_lines(own.filter(pl.col("family").ne_missing(pl.col("start_family")), kind="foresight"))
    is_plain = (pl.col("family") == "") | pl.col("family").str.contains(TURNING_WORD)
    rank = 2 * pl.col("steps") + is_plain.cast(pl.UInt32)
    counters = (
        families.with_columns(is_line_counter=(rank == rank.max().over("line")) & (pl.col("adjacent_steps") > 0))
        .group_by("family")
        .agg(pl.col("is_line_counter").any(), pl.col("steps", "pairs").sum(), pl.col("turns").mean())
        .filter(pl.col("turns") < _MOST_LINES_THAT_TURN)
        .filter(
            "is_line_counter", 2 * pl.col("steps") >= pl.col("pairs"), ~pl.col("family").str.contains(_BENCHMARK_WORDS)
        )
    )
    return names.filter(family_of().is_in(counters["family"].implode()), number_of().is_not_null())["point"]


def _families_of_lines(foresights: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each family in each line.

    `pairs` counts its successive names, `steps` those that differ by one, and `adjacent_steps` those that are also at
    successive stations. A family `turns` if its numbers go both up and down.
    """
    ordered = foresights.drop_nulls("number").sort("family", maintain_order=True)
    ordered = ordered.with_columns(group=begins_group("family", "line").cum_sum())
    step = pl.col("number") - previous(pl.col("number"), "group")
    is_adjacent = pl.col("position") - previous(pl.col("position"), "group") == 1
    ordered = ordered.with_columns(step=step, is_step=step.abs() == 1, is_adjacent_step=(step.abs() == 1) & is_adjacent)
    counts = ordered.group_by("line", "family").agg(
        pairs=pl.len() - 1,
        steps=pl.col("is_step").sum(),
        adjacent_steps=pl.col("is_adjacent_step").sum(),
        lowest=pl.col("step").min(),
        highest=pl.col("step").max(),
    )
    return counts.with_columns(turns=((pl.col("lowest") < 0) & (pl.col("highest") > 0)).fill_null(False))


def _constant_names(lettered: pl.DataFrame) -> pl.Series:
    """Return the names that a crew gave to three turning points in a row."""
    foresights = lettered.filter(kind="foresight")
    if foresights["is_end"].all():
        return foresights["point"].clear()
    repeats = (_POINT == previous(_POINT, "line")) & (pl.col("position") - previous(pl.col("position"), "line") == 1)
    return foresights.filter(repeats & repeats.shift())["point"].unique()


def counted_visits(visits: pl.DataFrame) -> pl.DataFrame:
    """Return the foresights that have a running number, with the columns `visit`, `is_counted` and `is_turning`.

    A number `is_counted` if it is in the sequence of its neighbours. In "1 77 2", 77 is not. A name with letters, and
    0, is always a turning point. A bare number is one if it is counted, and its family does not look like numbered
    marks.
    """
    foresights = visits.filter("is_running", kind="foresight").select("visit", "line", "position", "point")
    forms = foresights.select(_POINT.unique()).with_columns(
        family_of(), number_of(), is_word=_POINT.str.contains(TURNING_WORD)
    )
    foresights = foresights.join(forms, on="point", maintain_order="left")
    number = pl.col("number")
    before, after = number - previous(number, "family"), following(number, "family") - number
    is_counted = pl.any_horizontal(
        *(step.abs() <= _LARGEST_STEP for step in (before, after)),
        (before == after) | (before == before.shift()) | (after == after.shift(-1)),
        number <= pl.col("position"),
    ).fill_null(False)
    families = _families_of_lines(foresights).with_columns(
        is_line_counter=(pl.col("steps") == pl.col("steps").max().over("line"))
        & ((pl.col("pairs") < _FEWEST_STEPS_TO_JUDGE) | (2 * pl.col("steps") >= pl.col("pairs")))
    )
    judged = (
        foresights.sort("family", maintain_order=True)
        .with_columns(is_counted=is_counted | pl.col("is_word"))
        .join(families.select("line", "family", "is_line_counter"), on=["line", "family"], how="left")
    )
    is_bare = pl.col("family").str.contains(r"^([0-9]+[.,])?$")
    is_turning = (_POINT == "0") | ~is_bare | (pl.col("is_counted") & pl.col("is_line_counter"))
    return judged.select("visit", "is_counted", is_turning=is_turning.fill_null(False))
