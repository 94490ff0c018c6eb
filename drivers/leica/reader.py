"""GSI files to records: blocks, and what only their neighbours tell."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from drivers._fast.rows import map_rows
from drivers.columns import following, latest, previous, upcoming
from drivers.leica.blocks import PEG_TEST_METHOD, ROLES, blocks_of
from drivers.leica.splitting import WORD_START
from drivers.options import Foot, ReadOptions
from drivers.row_numbers import Neighbours, flagged, lasting
from drivers.schema import Batch, Kind, is_kind, kind_literal, notice_each
from drivers.screening import screen
from drivers.text import Text

_BLOCK = re.compile(rf"^[ \t]*\*?{WORD_START}\S", re.MULTILINE)
# Only the NA sets the fourth place of a reading word, and its foot is the US survey foot.
_NA_READING = re.compile(r" 33[0-6]1[0-9]{2}[+-]")
_SIGHTS = (Kind.INTERMEDIATE, Kind.SET_OUT)


def recognise(head: str) -> bool:
    return _BLOCK.search(head) is not None


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    by_foot: dict[Foot, list[Text]] = {}
    for text in texts:
        usual: Foot = "us" if _NA_READING.search(text.head(2048)) else "international"
        by_foot.setdefault(options.foot or usual, []).append(text)
    blocks = pl.concat(map_rows(group, partial(blocks_of, foot=foot)) for foot, group in by_foot.items())
    records = _assign_lines(_place_bare_heights(_cancel_repeats(blocks)))
    orphans = records.select("source", "row", "point", "orphan").filter("orphan")
    inches = records.select("source", "row", "in_inches").filter("in_inches").unique("source", keep="first")
    notices = [
        notice_each(
            orphans, "skipped-row", "warning", pl.format("Skipped a height for {}: no reading goes with it.", "point")
        ),
        notice_each(
            inches,
            "inch-assumed",
            "warning",
            "The file is in inches. Its last digit was taken as 0.0001 in, which no real file has confirmed. "
            "Compare one reading with the instrument's display.",
        ),
    ]
    return screen(records, options, notices)


def _cancel_repeats(blocks: pl.DataFrame) -> pl.DataFrame:
    """Apply the NA's "!" blocks. Each names a reading to redo, which undoes all that depended on it."""
    cancelled = np.zeros(blocks.height, dtype=bool)
    markers = blocks["repeated_word"].is_not_null().arg_true()
    if len(markers):
        word = blocks["word_index"].fill_null(0).to_numpy()
        source = blocks["source"].to_numpy()
        opens = blocks["method_code"].is_not_null().to_numpy()
        result = blocks.select(is_kind(Kind.STATION_RESULT)).to_series().to_numpy()
        for marker in markers:
            wanted = blocks["repeated_word"][marker]
            target = marker - 1
            while target >= 0 and source[target] == source[marker] and not opens[target]:
                if word[target] == wanted and not cancelled[target]:
                    since = slice(target, marker)
                    cancelled[since] |= _undone(wanted, word[since], result[since])
                    cancelled[target] = True
                    break
                target -= 1
    return blocks.with_columns(cancelled=pl.Series(cancelled))


def _undone(wanted: int, word: np.ndarray, result: np.ndarray) -> np.ndarray:
    line_words = [index for index, (_, sequence) in ROLES.items() if sequence]
    if wanted not in line_words:
        return np.zeros(len(word), dtype=bool)
    # Intermediate sights hang on the first backsight and outlive any other repeat.
    undone: np.ndarray = result | (word > 0 if wanted == 331 else np.isin(word, line_words))
    return undone


def _place_bare_heights(blocks: pl.DataFrame) -> pl.DataFrame:
    """A block with a name and a height alone starts a line, follows a sight, or closes a station."""
    bare = blocks["kind"].is_null().arg_true()
    kind, point = blocks["kind"].fill_null(Kind.START_HEIGHT.value), blocks["point"]
    telling, named = ~is_kind(Kind.REMARK), pl.col("point").is_not_null()
    near = Neighbours(blocks, bare)
    heights = pl.DataFrame(
        {
            "point": point.gather(bare),
            "before": kind.gather(near.before(telling)),
            "point_before": point.gather(near.before(telling & named)),
            "last_fore": point.gather(near.before(is_kind(Kind.FORE) & named)),
            "next_back": point.gather(near.after(is_kind(Kind.BACK) & named)),
        }
    )
    of_sight = is_kind(*_SIGHTS, column="before") & pl.col("point").eq(pl.col("point_before")).fill_null(False)
    after_reading = is_kind(Kind.BACK, Kind.FORE, column="before")
    announced = is_kind(Kind.LINE_START, column="before")
    heights = heights.select(
        of_sight=of_sight,
        announced=announced,
        kind=pl.when(of_sight)
        .then(kind_literal(Kind.REMARK))
        .when(announced | (~after_reading & (pl.col("point") == pl.col("next_back"))))
        .then(kind_literal(Kind.START_HEIGHT))
        .when(after_reading & (pl.col("point") == pl.col("last_fore")))
        .then(kind_literal(Kind.STATION_RESULT))
        .otherwise(kind_literal(Kind.REMARK)),
    )
    flags = heights.select("of_sight", "announced", orphan=~pl.col("of_sight") & is_kind(Kind.REMARK))
    blocks = blocks.with_columns(
        kind.scatter(bare, heights["kind"]),
        *(flagged(bare.filter(each), blocks.height).alias(each.name) for each in flags),
    )
    return _with_heights_of_sights(blocks) if heights["of_sight"].any() else blocks


def _with_heights_of_sights(blocks: pl.DataFrame) -> pl.DataFrame:
    """The sight's record takes the height, as in formats that have both on one row."""
    passed_over = is_kind(Kind.REMARK) & ~pl.col("of_sight")
    holder = following(upcoming(pl.when(~passed_over).then(pl.int_range(pl.len()))))
    takes = is_kind(*_SIGHTS) & pl.col("of_sight").gather(holder)
    return blocks.with_columns(
        height_m=pl.when(takes).then(pl.col("height_m").gather(holder)).otherwise("height_m"),
        resolution_m=pl.when(takes)
        .then(pl.max_horizontal("resolution_m", pl.col("resolution_m").gather(holder)))
        .otherwise("resolution_m"),
    )


def _assign_lines(blocks: pl.DataFrame) -> pl.DataFrame:
    """A line lasts until the next begins: GSI has no end marker. Each rare case costs a pass only where it occurs."""
    opens = is_kind(Kind.LINE_START) | (is_kind(Kind.START_HEIGHT) & ~pl.col("announced"))
    turns = blocks.select("row", opens=opens, is_first=previous(pl.col("row")).is_null()).with_row_index("record")
    turns = turns.filter(pl.col("opens") | pl.col("is_first")).with_columns(row=pl.when("opens").then("row"))
    blocks = blocks.with_columns(line_row=lasting(turns["row"], turns["record"], blocks.height))
    headless = pl.col("line_row").is_null() & is_kind(Kind.BACK, Kind.FORE)
    if blocks.select(headless.any()).item():
        first_headless = headless & previous(latest(pl.when(headless).then("row"))).is_null()
        blocks = blocks.with_columns(line_row=pl.coalesce("line_row", latest(pl.when(first_headless).then("row"))))
    readable = ~is_kind(Kind.UNREADABLE)
    if blocks["closure_start"].count():
        other_line = pl.col("closure_start") != latest(pl.when(is_kind(Kind.START_HEIGHT)).then("point"))
        blocks = blocks.with_columns(
            kind=pl.when(readable, other_line).then(kind_literal(Kind.REMARK)).otherwise("kind")
        )
    if not (blocks["method_code"] == PEG_TEST_METHOD).any():
        return blocks
    in_test = latest(pl.when(opens).then(pl.col("method_code").eq_missing(PEG_TEST_METHOD))).fill_null(False)
    tested = (
        pl.when(pl.col("reading_m").is_null()).then(kind_literal(Kind.REMARK)).otherwise(kind_literal(Kind.PEG_TEST))
    )
    return blocks.with_columns(
        line_row=pl.when(~in_test).then("line_row"), kind=pl.when(readable, in_test).then(tested).otherwise("kind")
    )
