"""Reading the tables of height differences: observations, runs, forward and back columns, and double-run sums."""

import math
import re
from collections.abc import Iterator, Sequence

import polars as pl

from drivers import notices
from drivers.limits import Refusal
from drivers.notices import Notice, table_of
from drivers.options import ReadOptions
from drivers.schema import TABLE_RUNS, Batch
from drivers.tables.cells import Cells, cells_of, problem
from drivers.tables.dates import dates
from drivers.tables.figures import BLANK
from drivers.tables.reading import Placed, read_each, table_notices, temperature_c, unused_values
from drivers.tables.section_columns import ABOVE_MARKS, BOTH_WAYS, COLUMNS, ENDS, POSITIVE, SUMS, used_columns
from drivers.tables.section_columns import header_of as header_of
from drivers.text import Text

_IS_NOT_LEVELLED = pl.col("height_system") != "levelled"
_LARGEST_DH_M = 10_000
_SMALLEST_POSITIVE, _LARGEST_POSITIVE = 1e-9, 1e12
_LONGEST_ZERO_KM = 0.05
# The sign of a smaller height difference does not show the direction of its run.
_CLEAR_SIGN_M = 0.01
_YES = r"^(?i:y|yes|x|\*|1|true|t|ja|j|da|oui|s[ií]|wahr|vrai|verdadero|✓|✔)$"
_NO = r"^(?i:n|no|0|false|f|nein|ne|non|falsch|faux|falso)$"
_LEAVE_OUT = r"^(?i:ignored?|excluded?|skip|omit|reject(ed)?)$"
_PLUS, _MINUS = r"^(?i:\+|rise|up)$", r"^(?i:[-−–]|fall|down)$"
_SIGN_TITLE = r"(?i)sign|\+|±|rise|vorzeichen|predznak"
# An export of Fieldbook has these columns too. They describe its sections, and dh_m already holds the corrections.
_EXPORTED = (
    *("runs", "rho1_mm", "rho2_mm", "rho3_mm", "sources", "system_correction_mm"),
    *("scale_mm", "thermal_mm", "zero_mm", "collimation_mm", "curvature_mm", "refraction_mm"),
)


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the runs and the notices of these tables."""
    return read_each(texts, _read_table)


def _read_table(text: Text) -> Batch:
    header = header_of(text.head())
    if header is None:
        raise Refusal("The table has no header with the columns from and to.")
    header, differences = used_columns(header, text.head())
    wanted = [name for name in COLUMNS if header.names(name) or name not in (*SUMS, *BOTH_WAYS)]
    cells = cells_of(text, header, wanted, (*ENDS, *differences, "run", "ignore", "use"))
    _refuse_signs(cells)
    header, is_good = cells.header, pl.col("damage").is_null()
    rows = cells.rows.with_columns(source=pl.lit(text.source, pl.UInt32), day=dates(cells.rows["date"]))
    if differences == BOTH_WAYS:
        rows = rows.with_columns(pl.when(~pl.col(name).str.contains(BLANK)).then(name) for name in differences)
    rows = rows.with_columns(damage=_damage(cells, differences), is_sum=_is_unlabelled_sum(cells, differences[0]))
    found = [*_totals(cells, differences, rows.filter("is_sum")["row"])]
    if titles := [header.title_of(name) for name in differences if header.unit_of(name) is None]:
        found.append((header.row, Notice("unit-assumed.table", titles=titles)))
    ignored = rows.filter(_is_ignored(cells)) if header.has("ignore") or header.has("use") else rows.clear()
    rows = rows.filter(~pl.col("is_sum"), ~pl.col("row").is_in(ignored["row"].implode()))
    bad = rows.filter(~is_good)
    good = rows.filter(is_good) if bad.height else rows
    of_rows = [
        notices.each("height-system.table", good.filter(_IS_NOT_LEVELLED).head(1), system=pl.col("height_system")),
        notices.each("bad-record.table", bad, text=pl.col("damage")),
        notices.each("skipped-row.ignored", ignored, start=pl.col("from"), end=pl.col("to")),
        *unused_values(cells, good),
    ]
    # A bad row with both ends stays as a run without a value, so that the other run does not look checked.
    table = rows.drop_nulls(ENDS).with_columns(
        *(pl.when(is_good).then(cells.number(name)).alias(name) for name in (*differences, *POSITIVE)),
        temperature_c=temperature_c(cells),
        corrections=pl.when(~pl.col("corrections").str.contains("^(?i:none|no|-+)$")).then("corrections"),
        label="run",
        date="day",
        finished=pl.lit(len(differences) == 1 and not header.has("run")),
    )
    table = _with_short_lengths(cells, table, found)
    if differences == ("dh_m",):
        table = _between_marks(cells, table, found)
    else:
        table = _with_backward_sign(cells, table, found) if differences == BOTH_WAYS else table
        of_rows.append(_wrong_means(cells, table, differences))
        table = _two_runs_a_row(table, differences)
    of_table = table_notices(text, cells, _EXPORTED if "sources" in header.titles else ())
    placed = table_of((text.source, row, notice) for row, notice in found)
    return Batch(table_runs=TABLE_RUNS.select(table), notices=pl.concat([of_table, placed, *of_rows]))


def _refuse_signs(cells: Cells) -> None:
    """Raise Refusal if a column that is not used says which height differences are negative."""
    for column in cells.others:
        filled, title = column.drop_nulls(), cells.header.titles[int(column.name)]
        is_plus, is_minus = filled.str.contains(_PLUS), filled.str.contains(_MINUS)
        if is_minus.any() and (is_plus | is_minus).all() and (is_plus.any() or re.search(_SIGN_TITLE, title)):
            message = f'The column "{title}" seems to hold the signs of the height differences.'
            raise Refusal(f"{message} Put each sign in front of its number, and remove that column.", cells.header.row)


def _is_unlabelled_sum(cells: Cells, name: str) -> pl.Expr:
    """Return whether a row is the last one, has no names, and has the sum of the values above it."""
    value, is_last = cells.number(name), pl.col("row") == pl.col("row").max()
    unnamed = pl.all_horizontal(pl.col(ENDS).is_null())
    return (is_last & unnamed & ((value.sum() - 2 * value).abs() < 0.001)).fill_null(False)


def _totals(cells: Cells, differences: Sequence[str], unlabelled: pl.Series) -> Iterator[Placed]:
    """Yield a notice for each row of totals. A total may be that of the whole table, or since the total before."""
    yield from ((row, Notice("skipped-row.totals")) for row in unlabelled)
    if cells.totals.is_empty():
        return
    numbers = [cells.number(name) for name in differences]
    above = cells.rows.select(*(number.fill_null(0).cum_sum() for number in numbers))
    before = dict.fromkeys(differences, 0.0)
    for total in cells.totals.select("row", *numbers).iter_rows(named=True):
        count, notice = int(cells.rows["row"].search_sorted(total["row"])), Notice("skipped-row.totals")
        for name in differences if count else ():
            typed_m, sum_m = total[name], above[name][count - 1]
            if typed_m is not None and min(abs(typed_m - sum_m), abs(typed_m - sum_m + before[name])) > 0.001:
                figures = {"typed_m": typed_m, "ours_m": sum_m - before[name] or sum_m}
                notice = Notice("table-mismatch.total", title=cells.header.title_of(name), **figures)
            before[name] = sum_m
        yield total["row"], notice


def _is_ignored(cells: Cells) -> pl.Expr:
    ignore, use = pl.col("ignore"), pl.col("use")
    return (ignore.str.contains(f"{_YES}|{_LEAVE_OUT}") | use.str.contains(f"{_NO}|{_LEAVE_OUT}")).fill_null(False)


def _damage(cells: Cells, differences: Sequence[str]) -> pl.Expr:
    """Return why a row cannot be used, or null."""
    header, number = cells.header, cells.number
    positive, above_marks = ([name for name in names if header.has(name)] for names in (POSITIVE, ABOVE_MARKS))
    has_runs = header.has("run") or len(differences) > 1
    empty = {name: pl.col(name).is_null() for name in (*ENDS, *differences)}
    if differences == BOTH_WAYS:
        # A section may have been run in one direction only.
        empty |= dict.fromkeys(BOTH_WAYS, pl.all_horizontal(pl.col(BOTH_WAYS).is_null()))
    if header.has(*ABOVE_MARKS) and all(cells.rows[name].count() for name in ABOVE_MARKS):
        # Both are empty in a row that was levelled from mark to mark. One alone was forgotten.
        has_one = pl.any_horizontal(pl.col(ABOVE_MARKS).is_not_null())
        empty |= {name: has_one & pl.col(name).is_null() for name in ABOVE_MARKS}
    too_small = {name: number(name) < _SMALLEST_POSITIVE for name in positive}
    if header.has("length_km"):
        # A zero is a length that was rounded away. A bare 0 beside several stations is a length that is not known.
        is_unknown = (pl.col("length_km") == "0") & (number("stations") > 1).fill_null(False)
        too_small["length_km"] &= (number("length_km") != 0) | is_unknown
    return pl.coalesce(
        cells.damage((*differences, *positive, *above_marks)),
        *(pl.when(is_empty).then(pl.lit(f"{name} is empty")) for name, is_empty in empty.items()),
        *(problem(number(name).abs() > _LARGEST_DH_M, name, "is too large") for name in (*differences, *above_marks)),
        *(problem(is_small, name, "must be above zero") for name, is_small in too_small.items()),
        problem(_IS_NOT_LEVELLED & has_runs, "height_system", "is not allowed in a table of runs"),
        *(problem(number(name) > _LARGEST_POSITIVE, name, "is too large") for name in positive),
        *(problem(number(name) % 1 != 0, name, "is not a whole number") for name in positive if name == "stations"),
        *_unclear_flags(cells),
    )


def _unclear_flags(cells: Cells) -> Iterator[pl.Expr]:
    for name in filter(cells.header.has, ("ignore", "use")):
        yield problem(~pl.col(name).str.contains(f"{_YES}|{_NO}|{_LEAVE_OUT}|{BLANK}"), name, "is not yes or no")
    if cells.header.has("use") and cells.rows["use"].str.contains(_YES).any():
        yield pl.when(pl.col("use").is_null()).then(pl.lit("use is empty, though other rows say yes"))


def _with_short_lengths(cells: Cells, table: pl.DataFrame, found: list[Placed]) -> pl.DataFrame:
    """Replace each length of zero by the longest that is rounded to zero: half of the column's last digit."""
    length, header = pl.col("length_km"), cells.header
    zeros = table.select(pl.col("row").filter(length == 0))["row"]
    if zeros.is_empty():
        return table
    if len(zeros) == table["length_km"].count():
        found.append((header.row, Notice("zero-length.all", title=header.title_of("length_km"))))
        return table.with_columns(length_km=None)
    decimals = cells.rows["length_km"].str.extract(r"[.,]([0-9]{1,6})").str.len_chars().fill_null(0).to_numpy().max()
    short_km = min(header.scales["length_km"] / 10.0**decimals / 2, _LONGEST_ZERO_KM)
    found += [(row, Notice("zero-length", length_m=1000 * short_km)) for row in zeros]
    return table.with_columns(length.replace(0, short_km))


def _between_marks(cells: Cells, table: pl.DataFrame, found: list[Placed]) -> pl.DataFrame:
    """Reduce the height differences to the marks: dh + instrument height − target height."""
    if not cells.header.has(*ABOVE_MARKS):
        return table
    instrument_m, target_m = (cells.number(name).fill_null(0) for name in ABOVE_MARKS)
    if count := table.select((instrument_m != target_m).sum()).item():
        instrument, target = map(cells.header.title_of, ABOVE_MARKS)
        key = "heights-above-marks.named" if all(map(cells.header.is_exact, ABOVE_MARKS)) else "heights-above-marks"
        found.append((cells.header.row, Notice(key, instrument=instrument, target=target, count=count)))
    return table.with_columns((pl.col("dh_m") + (instrument_m - target_m)).round(10))


def _with_backward_sign(cells: Cells, table: pl.DataFrame, found: list[Placed]) -> pl.DataFrame:
    """Give the backward runs the sign with which they were measured, if the table has them in the forward direction."""
    forward, backward = map(pl.col, BOTH_WAYS)
    titles = [cells.header.title_of(name) for name in BOTH_WAYS]
    same_signs = table.filter(forward.abs() > _CLEAR_SIGN_M).select((forward * backward > 0).drop_nulls()).to_series()
    if 2 * same_signs.sum() > len(same_signs):
        found.append((cells.header.row, Notice("signs-assumed.runs", titles=titles)))
        return table.with_columns(-backward)
    return table


def _wrong_means(cells: Cells, table: pl.DataFrame, differences: Sequence[str]) -> pl.DataFrame:
    """Return a notice for each typed mean that is not that of the row's runs, within its last digit."""
    if not cells.header.has("mean_m"):
        return notices.NONE
    ours_m = pl.mean_horizontal(-pl.col(name) if "backward" in name else pl.col(name) for name in differences)
    decimals = pl.col("mean_m").str.extract(r"[.,]([0-9]{1,9})").str.len_chars().max().fill_null(0)
    digit_m = (cells.header.scales["mean_m"] / pl.lit(10.0).pow(decimals)).clip(1e-5, 0.001)
    typed_m = cells.number("mean_m")
    wrong = table.filter((typed_m - ours_m).abs() > digit_m * 1.001)
    title = cells.header.title_of("mean_m")
    return notices.each("table-mismatch.mean", wrong, title=title, typed_m=typed_m, ours_m=ours_m)


def _two_runs_a_row(table: pl.DataFrame, differences: Sequence[str]) -> pl.DataFrame:
    if differences == BOTH_WAYS:
        # The row gives the accuracy of its section, and a table of runs must give that of one run.
        has_both = pl.all_horizontal(pl.col(BOTH_WAYS).is_not_null())
        sigma, weight = pl.col("sigma_mm"), pl.col("weight")
        table = table.with_columns(
            pl.when(has_both).then(sigma * math.sqrt(2)).otherwise(sigma),
            pl.when(has_both).then(weight / 2).otherwise(weight),
        )
    runs = []
    for way in ("forward", "backward"):
        own = [pl.col(name) for name in differences if way in name]
        run = table.with_columns(label=pl.lit(way), dh_m=pl.sum_horizontal(own, ignore_nulls=False) / len(own))
        run = run.with_columns(dh1_m=own[0], dh2_m=own[1]) if differences == SUMS else run
        run = run.with_columns(pl.col("to").alias("from"), to="from") if way == "backward" else run
        runs.append(run.filter(pl.col("dh_m").is_not_null() | pl.col("damage").is_not_null()))
    return pl.concat(runs).sort("row", maintain_order=True)
