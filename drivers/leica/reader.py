"""Reading GSI files as records. This module adds what a block cannot say without its neighbours."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from drivers import notices
from drivers._fast.neighbours import Neighbours
from drivers._fast.rows import parse_rows
from drivers.columns import following, latest, previous, upcoming
from drivers.leica.blocks import PEG_TEST_METHOD, ROLES, blocks_of
from drivers.leica.peg_tests import mark_peg_tests
from drivers.leica.splitting import WORD_START
from drivers.options import Foot, ReadOptions
from drivers.row_numbers import flagged, forward_fill
from drivers.schema import Batch, Kind, choose_kind, is_kind, kind_literal
from drivers.screening import screen
from drivers.text import Text

SIGNATURE = re.compile(rf"^[ \t]*\*?{WORD_START}\S", re.MULTILINE)
# Only a Leica NA uses the fourth character of a reading word. Its foot is the US survey foot.
_NA_READING = re.compile(r" 33[0-6]1[0-9]{2}[+-]")
_SIGHTS = (Kind.INTERMEDIATE, Kind.SET_OUT)
_STATION_WORDS = [index for index, (_, sequence) in ROLES.items() if sequence]
_FIRST_BACKSIGHT_WORD = 331
_TYPED_IN = (1, 5)  # the digits in the head of a word that say so


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and the notices of these GSI files."""
    by_foot: dict[Foot, list[Text]] = {}
    for text in texts:
        default_foot: Foot = "us" if _NA_READING.search(text.head(2048)) else "international"
        by_foot.setdefault(options.foot or default_foot, []).append(text)
    blocks = pl.concat(parse_rows(group, partial(blocks_of, foot=foot)) for foot, group in by_foot.items())
    blocks, peg_tests = mark_peg_tests(_cancel_repeats(blocks))
    records = _assign_lines(_classify_heights(blocks))
    if peg_tests.height:
        records = records.with_columns(line_row=pl.when(~is_kind(Kind.PEG_TEST)).then("line_row"))
    unused = records.select("source", "row", "point", "is_unused_height").filter("is_unused_height")
    in_inches = records.select("source", "row", "in_inches").filter("in_inches").unique("source", keep="first")
    skipped = notices.each("skipped-row.height", unused, point=pl.col("point"))
    return screen(records, options, [skipped, peg_tests, notices.each("inch-assumed", in_inches)])


def _cancel_repeats(blocks: pl.DataFrame) -> pl.DataFrame:
    """Add `cancelled`. A "!" block of an NA names a reading to repeat. That cancels all that depends on the reading."""
    cancelled = np.zeros(blocks.height, dtype=bool)
    markers = blocks["repeated_word"].is_not_null().arg_true()
    if len(markers):
        word, source = blocks["word_index"].fill_null(0).to_numpy(), blocks["source"].to_numpy()
        starts_line = blocks["method_code"].is_not_null().to_numpy()
        is_result = blocks.select(is_kind(Kind.STATION_RESULT)).to_series().to_numpy()
        for marker in markers:
            repeated, target = blocks["repeated_word"][marker], marker - 1
            while target >= 0 and source[target] == source[marker] and not starts_line[target]:
                if word[target] == repeated and not cancelled[target]:
                    cancelled[target], since = True, slice(target, marker)
                    # Intermediate sights depend only on the first backsight, so other repeats leave them.
                    dependent_words = list(ROLES) if repeated == _FIRST_BACKSIGHT_WORD else _STATION_WORDS
                    if repeated in _STATION_WORDS:
                        cancelled[since] |= is_result[since] | np.isin(word[since], dependent_words)
                    break
                target -= 1
    return blocks.with_columns(cancelled=pl.Series(cancelled))


def _classify_heights(blocks: pl.DataFrame) -> pl.DataFrame:
    """Give a kind to each block with only a name and a height. It starts a line, follows a sight, or ends a station."""
    positions = blocks["kind"].is_null().arg_true()
    kinds, points = blocks["kind"].fill_null(Kind.START_HEIGHT.value), blocks["point"]
    point, near = pl.col("point"), Neighbours(blocks, positions)
    heights = blocks.select("source", "point", "height_origin")[positions]
    heights = heights.with_columns(
        before=kinds.gather(near.before(~is_kind(Kind.REMARK))),
        point_before=points.gather(near.before(~is_kind(Kind.REMARK) & point.is_not_null())),
        last_fore=points.gather(near.before(is_kind(Kind.FORE) & point.is_not_null())),
        next_back=points.gather(near.after(is_kind(Kind.BACK) & point.is_not_null())),
    )
    after_sight = is_kind(*_SIGHTS, column="before") & point.eq(pl.col("point_before")).fill_null(False)
    after_reading = is_kind(Kind.BACK, Kind.FORE, column="before")
    after_method = is_kind(Kind.LINE_START, column="before")
    is_typed = pl.col("height_origin").is_in(_TYPED_IN)
    may_be_result = (after_reading & (point == pl.col("last_fore"))).fill_null(False)
    # If the file's results look like this, a height on another point shows a lost or misnamed foresight.
    is_no_result = ~after_reading | is_typed
    if heights.select(after_reading.any()).item():
        is_no_result |= ~(may_be_result & ~is_typed).any().over("source")
    kind = choose_kind(
        (after_sight, Kind.REMARK),
        (after_method | (is_no_result & (point == pl.col("next_back"))), Kind.START_HEIGHT),
        (may_be_result, Kind.STATION_RESULT),
        otherwise=kind_literal(Kind.REMARK),
    )
    heights = heights.select(after_sight=after_sight, after_method=after_method, kind=kind)
    flags = heights.select(
        "after_sight", "after_method", is_unused_height=~pl.col("after_sight") & is_kind(Kind.REMARK)
    )
    flag_columns = {flag.name: flagged(positions.filter(flag), blocks.height) for flag in flags}
    blocks = blocks.with_columns(kinds.scatter(positions, heights["kind"]), **flag_columns)
    return _with_heights_of_sights(blocks) if heights["after_sight"].any() else blocks


def _with_heights_of_sights(blocks: pl.DataFrame) -> pl.DataFrame:
    """Copy the height that follows a sight into the sight's record. Other formats have both in one row."""
    is_other_remark = is_kind(Kind.REMARK) & ~pl.col("after_sight")
    next_block = following(upcoming(pl.when(~is_other_remark).then(pl.int_range(pl.len()))))
    has_height = is_kind(*_SIGHTS) & pl.col("after_sight").gather(next_block)
    coarser_m = pl.max_horizontal("resolution_m", pl.col("resolution_m").gather(next_block))
    return blocks.with_columns(
        height_m=pl.when(has_height).then(pl.col("height_m").gather(next_block)).otherwise("height_m"),
        resolution_m=pl.when(has_height).then(coarser_m).otherwise("resolution_m"),
    )


def _assign_lines(blocks: pl.DataFrame) -> pl.DataFrame:
    """Add `line_row`. GSI marks no end of a line, so a line goes on until the next one starts.

    Each rare case costs a pass over all rows, so it is handled only if it occurs.
    """
    starts = is_kind(Kind.LINE_START) | (is_kind(Kind.START_HEIGHT) & ~pl.col("after_method"))
    changes = blocks.select("row", starts=starts, is_first=previous(pl.col("row")).is_null()).with_row_index("record")
    changes = changes.filter(pl.col("starts") | pl.col("is_first")).with_columns(row=pl.when("starts").then("row"))
    blocks = blocks.with_columns(line_row=forward_fill(changes["row"], changes["record"], blocks.height))
    lacks_start = pl.col("line_row").is_null() & is_kind(Kind.BACK, Kind.FORE)
    if blocks.select(lacks_start.any()).item():
        is_first = lacks_start & previous(latest(pl.when(lacks_start).then("row"))).is_null()
        blocks = blocks.with_columns(line_row=pl.coalesce("line_row", latest(pl.when(is_first).then("row"))))
    is_readable = ~is_kind(Kind.UNREADABLE)
    if blocks["closure_start"].count():
        closes_other_line = pl.col("closure_start") != latest(pl.when(is_kind(Kind.START_HEIGHT)).then("point"))
        blocks = blocks.with_columns(kind=choose_kind((is_readable & closes_other_line, Kind.REMARK)))
    if not (blocks["method_code"] == PEG_TEST_METHOD).any():
        return blocks
    in_test = latest(pl.when(starts).then(pl.col("method_code").eq_missing(PEG_TEST_METHOD))).fill_null(False)
    is_test_row = is_readable & in_test
    kind = choose_kind((is_test_row & pl.col("reading_m").is_null(), Kind.REMARK), (is_test_row, Kind.PEG_TEST))
    return blocks.with_columns(line_row=pl.when(~in_test).then("line_row"), kind=kind)
