"""Which readings belong to one set-up of the level."""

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
    """For each set-up, in the order of the records."""

    first_record: Indices
    cells: NDArray[np.int32]  # four rows: the records of back 1, fore 1, back 2 and fore 2; -1 where there is none
    readings: Indices
    readings_due: Indices
    unfinished: Flags  # it stops short, and no result follows
    whole: Flags
    fore_bits: NDArray[np.uint8]  # bit n is set if its reading n is a foresight


@dataclass(frozen=True)
class _Stretches:
    """Readings with nothing between them that closes a station."""

    line: Indices
    first: Indices  # among the readings
    size: Indices
    closed: Flags  # by a station's result


def line_count(records: pl.DataFrame) -> int:
    return int(records["line"][-1]) + 1 if records.height else 0


def group_readings(records: pl.DataFrame) -> Grouping:
    marks = records.select(
        is_reading=IS_READING,
        is_fore=is_kind(Kind.FORE),
        sequence=pl.col("sequence").fill_null(0),
    )
    record = np.flatnonzero(marks["is_reading"].to_numpy())
    is_fore, sequence = (marks[name].to_numpy().take(record) for name in ("is_fore", "sequence"))
    stretches = _stretches(records, record)
    due = _readings_per_station(records, record, sequence, stretches).take(stretches.line)
    # Before a result, a reading too many is one broken station, not a sound one and a stub.
    step = np.where(stretches.closed & (stretches.size < 2 * due), stretches.size, due)
    setups = -(-stretches.size // step)
    stretch = np.repeat(np.arange(len(setups)), setups)
    before = np.arange(len(stretch)) - (np.cumsum(setups) - setups).take(stretch)
    first = stretches.first.take(stretch) + before * step.take(stretch)
    count, due = np.diff(first, append=len(record)), due.take(stretch)
    cells, fore_bits = _cells(first, count, is_fore, sequence, record)
    filled = cells >= 0
    return Grouping(
        first_record=record.take(first),
        cells=cells,
        readings=count,
        readings_due=due,
        unfinished=(count < due) & ~stretches.closed.take(stretch),
        whole=(count == due) & filled[0] & filled[1] & (filled.sum(axis=0, dtype=np.uint8) == count),
        fore_bits=fore_bits,
    )


def _stretches(records: pl.DataFrame, record: Indices) -> _Stretches:
    begins = _CLOSES_STATION | pl.col("line").ne_missing(pl.col("line").shift())
    heads = records.select("line", "kind").with_row_index("record").filter(begins)
    first = np.searchsorted(record, heads["record"].to_numpy().astype(np.int64))
    size = np.diff(first, append=len(record))
    closed = heads.select(is_kind(Kind.STATION_RESULT).shift(-1, fill_value=False)).to_series().to_numpy()
    kept = np.flatnonzero(size)
    line = heads["line"].to_numpy().astype(np.int64)
    return _Stretches(line.take(kept), first.take(kept), size.take(kept), closed.take(kept))


def _readings_per_station(
    records: pl.DataFrame, record: Indices, sequence: NDArray[np.int8], stretches: _Stretches
) -> Indices:
    """Two or four for each line, by the best evidence in it.

    That is: a reading marked as the second, the usual count before a result, the method record, and last
    whether the first four readings name two points twice.
    """
    lines = line_count(records)

    def in_each_line(chosen: Flags) -> Indices:
        return np.bincount(stretches.line[chosen], minlength=lines)

    marked = in_each_line(np.maximum.reduceat(sequence, stretches.first) == 2)
    fours, twos = (in_each_line(stretches.closed & (stretches.size == size)) for size in (4, 2))
    starts = records.select("line", "kind", "text").filter(is_kind(Kind.LINE_START))
    method = starts["text"].gather(first_rows(starts["line"], lines))
    declared = method.str.strip_prefix("a").str.len_chars().fill_null(0).to_numpy()
    size = np.select([marked > 0, fours > twos, fours < twos, declared == 4, declared == 2], [4, 4, 2, 4, 2])
    if not size.all():
        undecided = size.take(stretches.line) == 0
        heads = pl.DataFrame({"first": stretches.first[undecided], "count": stretches.size[undecided].clip(max=4)})
        early = heads.select(pl.int_ranges("first", pl.col("first") + pl.col("count")).explode()).to_series()
        size[size == 0] = 2
        size[_naming_twice(records.select("line", "kind", "point", "sequence")[record.take(early.to_numpy())])] = 4
    return size


def _naming_twice(readings: pl.DataFrame) -> NDArray[np.uint32]:
    """The lines whose first four unmarked readings name two points twice."""
    sighted = pl.struct("kind", "point").head(4)
    twice = (pl.len() >= 4) & (sighted.n_unique() == 2) & (pl.col("point").n_unique() > 1)
    lines = readings.filter(pl.col("sequence").is_null()).group_by("line").agg(twice=twice)
    return lines.filter("twice")["line"].to_numpy()


def _cells(
    first: Indices, count: Indices, is_fore: Flags, sequence: NDArray[np.int8], record: Indices
) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """An unmarked reading is the second if its staff has been read before."""
    # The fifth row takes the writes for set-ups that have no reading in a slot.
    cells = np.full((5, len(first)), -1, dtype=np.int32)
    fore_bits = np.zeros(len(first), dtype=np.uint8)
    setup = np.arange(len(first))
    for slot in range(count.max(initial=0)):
        reading = first + slot
        fore, marked = is_fore.take(reading, mode="clip"), sequence.take(reading, mode="clip")
        read_before = (fore & (fore_bits != 0)) | (~fore & (fore_bits != 2**slot - 1))
        is_second = (marked == 2) | ((marked == 0) & read_before)
        is_there = slot < count
        cell = np.where(is_there, is_second * np.uint8(2) + fore, np.uint8(4))
        cells.put(cell * np.int64(len(first)) + setup, record.take(reading, mode="clip"))
        fore_bits |= (fore & is_there).view(np.uint8) << slot
    return cells[:4], fore_bits
