"""Which names a counter made. The form of a name is only a hint; the heights have the last word."""

import polars as pl

from drivers.columns import following, previous
from fieldbook.model.tables.marks import IS_SIGHTED
from fieldbook.reduce.line_ends import BARE_NUMBER

TURNING_WORD = r"^(?i:T\.?P|C\.?P|W\.?P)[ ._#-]*([0-9]+[A-Za-z]?)?$"
# V1, V2 is so usual a counter that one such name is enough.
_PLAINLY_RUNNING = f"{BARE_NUMBER}|{TURNING_WORD}|^V[0-9]+$|^$"
_BENCHMARK_WORDS = r"^(?i:[A-Z]?B\.?M|R|RP|FP|HP)[ ._#-]*$"
_POINT = pl.col("point")
# A counter may skip a number where a reading was repeated.
_LARGEST_STEP = 2
_FEWEST_STEPS_TO_TELL = 4
# A counter goes one way. A family that goes up and down in this share of its lines is a list of marks.
_MOST_LINES_THAT_TURN = 1 / 3

# The letters before a name's last number, and that number.
FAMILY = _POINT.str.strip_chars_end("0123456789").alias("family")
NUMBER = _POINT.str.extract(r"([0-9]{1,15})$").cast(pl.Int64).alias("number")


def running_numbers(visits: pl.DataFrame) -> pl.Series:
    """Return for each visit whether its name is a running number."""
    is_bare = visits["point"].cast(pl.UInt64, strict=False).is_not_null()
    others = visits.select("visit", "line", "kind", "position", "point", "is_end", "is_trusted_end").filter(~is_bare)
    names = others.select(_POINT.unique())
    plainly = names.filter(_POINT.str.contains(_PLAINLY_RUNNING))["point"]
    lettered = others.filter(~_POINT.is_in(plainly.implode()), ~IS_SIGHTED)
    running = pl.concat([plainly, _counted_names(lettered, visits, names), _constant_names(lettered)])
    return is_bare | visits["point"].is_in(running.implode()) if len(running) else is_bare


def _counted_names(lettered: pl.DataFrame, visits: pl.DataFrame, names: pl.DataFrame) -> pl.Series:
    """Return names such as V1, V2 and V3, whose family counts the turning points of some line."""
    if lettered["is_end"].all():
        return names["point"].clear()
    own = visits.filter(pl.col("line").is_in(lettered.filter(~pl.col("is_end"))["line"].implode()), ~IS_SIGHTED)
    own = own.with_columns(FAMILY, NUMBER).with_columns(
        # In a line that began at R1, the names R2 and R3 are benchmarks. That is not so where it only goes on.
        start_family=pl.when(~pl.col("point").is_in(_stops(visits).implode())).then("family").first().over("line")
    )
    families = _families_of_lines(own.filter(pl.col("family").ne_missing(pl.col("start_family")), kind="foresight"))
    is_plain = (pl.col("family") == "") | pl.col("family").str.contains(TURNING_WORD)
    rank = 2 * pl.col("steps") + is_plain.cast(pl.UInt32)
    counters = (
        families.with_columns(counts_line=(rank == rank.max().over("line")) & (pl.col("adjacent_steps") > 0))
        .group_by("family")
        .agg(pl.col("counts_line").any(), pl.col("steps", "pairs").sum(), pl.col("turns").mean())
        .filter(pl.col("turns") < _MOST_LINES_THAT_TURN)
        .filter("counts_line", 2 * pl.col("steps") >= pl.col("pairs"), ~pl.col("family").str.contains(_BENCHMARK_WORDS))
    )
    return names.filter(FAMILY.is_in(counters["family"].implode()), NUMBER.is_not_null())["point"]


def _stops(visits: pl.DataFrame) -> pl.Series:
    return visits.filter("is_end", ~pl.col("is_trusted_end"), kind="foresight")["point"]


def _families_of_lines(foresights: pl.DataFrame) -> pl.DataFrame:
    """Count, for each family in each line, the `pairs` of successive names and the `steps` of one among them.

    A family `turns` if its numbers go both up and down.
    """
    ordered = _by_family(foresights)
    step = pl.col("number") - previous(pl.col("number"), "group")
    is_adjacent = pl.col("position") - previous(pl.col("position"), "group") == 1
    counts = (
        ordered.with_columns(step=step, is_step=step.abs() == 1, is_adjacent_step=(step.abs() == 1) & is_adjacent)
        .group_by("line", "family")
        .agg(
            pairs=pl.len() - 1,
            steps=pl.col("is_step").sum(),
            adjacent_steps=pl.col("is_adjacent_step").sum(),
            lowest=pl.col("step").min(),
            highest=pl.col("step").max(),
        )
    )
    return counts.with_columns(turns=((pl.col("lowest") < 0) & (pl.col("highest") > 0)).fill_null(False))


def _by_family(foresights: pl.DataFrame) -> pl.DataFrame:
    """Sort the numbered names so that those of one family in one line lie together, as one `group`."""
    ordered = foresights.drop_nulls("number").sort("family", maintain_order=True)
    begins = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in ("family", "line"))
    return ordered.with_columns(group=begins.cum_sum())


def _constant_names(lettered: pl.DataFrame) -> pl.Series:
    """Return the names that a crew gave to three turning points in a row."""
    foresights = lettered.filter(kind="foresight")
    if foresights["is_end"].all():
        return foresights["point"].clear()
    again = (_POINT == previous(_POINT, "line")) & (pl.col("position") - previous(pl.col("position"), "line") == 1)
    return foresights.filter(again & again.shift())["point"].unique()


def counted_visits(visits: pl.DataFrame) -> pl.DataFrame:
    """Return the foresights with a running number: `visit`, `is_counted` and `is_turning`.

    A number is counted if it lies in the sequence of its neighbours; in "1 77 2", 77 is not. A turning point is
    counted, and its family does not look like a list of numbered marks.
    """
    foresights = visits.filter("is_running", kind="foresight").select("visit", "line", "position", "point")
    forms = foresights.select(_POINT.unique()).with_columns(FAMILY, NUMBER, is_word=_POINT.str.contains(TURNING_WORD))
    foresights = foresights.join(forms, on="point", maintain_order="left")
    number = pl.col("number")
    before, after = number - previous(number, "family"), following(number, "family") - number
    is_counted = pl.any_horizontal(
        *(step.abs() <= _LARGEST_STEP for step in (before, after)),
        (before == after) | (before == before.shift()) | (after == after.shift(-1)),
        number <= pl.col("position"),
    ).fill_null(False)
    families = _families_of_lines(foresights).with_columns(
        counts_line=(pl.col("steps") == pl.col("steps").max().over("line"))
        & ((pl.col("pairs") < _FEWEST_STEPS_TO_TELL) | (2 * pl.col("steps") >= pl.col("pairs")))
    )
    judged = (
        foresights.sort("family", maintain_order=True)
        .with_columns(is_counted=is_counted | pl.col("is_word"))
        .join(families.select("line", "family", "counts_line"), on=["line", "family"], how="left")
    )
    is_bare = pl.col("family").str.contains(r"^([0-9]+[.,])?$")
    is_turning = (_POINT == "0") | ~is_bare | (pl.col("is_counted") & pl.col("counts_line"))
    return judged.select("visit", "is_counted", is_turning=is_turning.fill_null(False))
