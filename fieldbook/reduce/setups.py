"""Which readings belong to one set-up of the level.

Some records close a station, such as its result. They cut the readings of a line into *blocks*. Each line has either
two or four readings at a station, and each block is cut into set-ups of that size. A reading then gets its *cell* in
the set-up: the first or the second backsight or foresight. This works on NumPy arrays, because there can be a million
readings.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.row_numbers import first_rows
from drivers.schema import Kind, is_kind

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

IS_READING = is_kind(Kind.BACK, Kind.FORE)
_CLOSES_STATION = is_kind(Kind.LINE_START, Kind.START_HEIGHT, Kind.STATION_RESULT, Kind.SUMMARY)


@dataclass(frozen=True)
class Grouping:
    """Arrays with one value for each set-up, in the order of the records."""

    first_record: Indices
    cells: NDArray[np.int32]  # four rows: the records of back 1, fore 1, back 2 and fore 2; -1 where there is none
    readings: Indices
    readings_due: Indices
    unfinished: Flags  # it has too few readings, and no result follows
    whole: Flags  # its readings are one whole set
    fore_bits: NDArray[np.uint8]  # bit n is set if its reading n is a foresight


@dataclass(frozen=True)
class _Blocks:
    """Arrays with one value for each block of readings."""

    line: Indices
    first_reading: Indices
    size: Indices
    has_result: Flags  # the result of a station follows it


def line_count(records: pl.DataFrame) -> int:
    """Return the number of lines. The records must be in the order of `line`."""
    return int(records["line"][-1]) + 1 if records.height else 0


def group_readings(records: pl.DataFrame) -> Grouping:
    """Return the set-ups that the backsight and foresight readings form."""
    roles = records.select(pl.col("sequence").fill_null(0), is_reading=IS_READING, is_fore=is_kind(Kind.FORE))
    record = np.flatnonzero(roles["is_reading"].to_numpy())
    is_fore, sequence = (roles[name].to_numpy().take(record) for name in ("is_fore", "sequence"))
    blocks = _blocks(records, record)
    due = _readings_per_station(records, record, sequence, blocks).take(blocks.line)
    # Before a result, one reading too many makes one broken station, and not a good one and an unfinished one.
    setup_size = np.where(blocks.has_result & (blocks.size < 2 * due), blocks.size, due)
    setup_count = (blocks.size + setup_size - 1) // setup_size
    block = np.repeat(np.arange(len(setup_count)), setup_count)
    place_in_block = np.arange(len(block)) - (np.cumsum(setup_count) - setup_count).take(block)
    first = blocks.first_reading.take(block) + place_in_block * setup_size.take(block)
    count, due = np.diff(first, append=len(record)), due.take(block)
    cells, fore_bits = _cells(first, count, is_fore, sequence, record)
    filled = cells >= 0
    return Grouping(
        first_record=record.take(first),
        cells=cells,
        readings=count,
        readings_due=due,
        unfinished=(count < due) & ~blocks.has_result.take(block),
        whole=(count == due) & filled[0] & filled[1] & (filled.sum(axis=0, dtype=np.uint8) == count),
        fore_bits=fore_bits,
    )


def _blocks(records: pl.DataFrame, record: Indices) -> _Blocks:
    """Return the blocks that have readings. `record` gives the record of each reading."""
    begins = _CLOSES_STATION | pl.col("line").ne_missing(pl.col("line").shift())
    heads = records.select("line", "kind").with_row_index("record").filter(begins)
    first = np.searchsorted(record, heads["record"].to_numpy().astype(np.int64))
    size = np.diff(first, append=len(record))
    has_result = heads.select(is_kind(Kind.STATION_RESULT).shift(-1, fill_value=False)).to_series().to_numpy()
    kept = np.flatnonzero(size)
    line = heads["line"].to_numpy().astype(np.int64)
    return _Blocks(line.take(kept), first.take(kept), size.take(kept), has_result.take(kept))


def _readings_per_station(
    records: pl.DataFrame, record: Indices, sequence: NDArray[np.int8], blocks: _Blocks
) -> Indices:
    """Return 2 or 4 for each line. The first of these signs that the line has decides:

    1. A reading is marked as the second one of its staff.
    2. The usual number of readings before a result.
    3. The method in the start record.
    4. Whether the first four readings name two points twice.
    """
    lines = line_count(records)

    def count_in_lines(chosen: Flags) -> Indices:
        return np.bincount(blocks.line[chosen], minlength=lines)

    marked = count_in_lines(np.maximum.reduceat(sequence, blocks.first_reading) == 2)
    fours, twos = (count_in_lines(blocks.has_result & (blocks.size == size)) for size in (4, 2))
    starts = records.select("line", "kind", "text").filter(is_kind(Kind.LINE_START))
    method = starts["text"].gather(first_rows(starts["line"], lines))
    declared = method.str.strip_prefix("a").str.len_chars().fill_null(0).to_numpy()
    size = np.select([marked > 0, fours > twos, fours < twos, declared == 4, declared == 2], [4, 4, 2, 4, 2])
    if not size.all():
        undecided = size.take(blocks.line) == 0
        heads = pl.DataFrame({"first": blocks.first_reading[undecided], "count": blocks.size[undecided].clip(max=4)})
        early = heads.select(pl.int_ranges("first", pl.col("first") + pl.col("count")).explode()).to_series()
        size[size == 0] = 2
        size[_naming_twice(records.select("line", "kind", "point", "sequence")[record.take(early.to_numpy())])] = 4
    return size


def _naming_twice(readings: pl.DataFrame) -> NDArray[np.uint32]:
    """Return the lines whose first four unmarked readings name two points twice."""
    sighted = pl.struct("kind", "point").head(4)
    twice = (pl.len() >= 4) & (sighted.n_unique() == 2) & (pl.col("point").n_unique() > 1)
    lines = readings.filter(pl.col("sequence").is_null()).group_by("line").agg(twice=twice)
    return lines.filter("twice")["line"].to_numpy()


def _cells(
    first: Indices, count: Indices, is_fore: Flags, sequence: NDArray[np.int8], record: Indices
) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Return `cells` and `fore_bits` of `Grouping`, for set-ups with this `first` reading and this `count`.

    Each pass places one reading of every set-up. An unmarked reading is a second one if its staff was read before.
    """
    # The fifth row takes what is written for set-ups that have no more readings.
    cells = np.full((5, len(first)), -1, dtype=np.int32)
    fore_bits = np.zeros(len(first), dtype=np.uint8)
    setup = np.arange(len(first))
    for place in range(count.max(initial=0)):
        reading = first + place
        fore, marked = is_fore.take(reading, mode="clip"), sequence.take(reading, mode="clip")
        read_before = (fore & (fore_bits != 0)) | (~fore & (fore_bits != 2**place - 1))
        is_second = (marked == 2) | ((marked == 0) & read_before)
        exists = place < count
        cell = np.where(exists, is_second * np.uint8(2) + fore, np.uint8(4))
        cells.put(cell * np.int64(len(first)) + setup, record.take(reading, mode="clip"))
        fore_bits |= (fore & exists).view(np.uint8) << place
    return cells[:4], fore_bits
