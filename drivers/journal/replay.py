"""Turning a journal's entries into records. `live` and `check` both use this, so they cannot disagree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import polars as pl

from drivers import notices
from drivers.instruments import INSTRUMENTS
from drivers.journal.entries import Damage, Entry, JournalError, entries_of
from drivers.journal.push_mode import PushRecords
from drivers.journal.trigger_mode import TriggerRecords
from drivers.link.framing import Framer, Handshake
from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.schema import Batch, join_batches
from drivers.text import Text


class Replay:
    """The state that a journal's entries give when they are applied in order."""

    def __init__(self) -> None:
        self.session: Entry | None = None  # the entry of the latest start of the program
        self.last_number = 0
        self.trigger_mode = TriggerRecords()
        self.push_mode: PushRecords | None = None
        self.request: Entry | None = None  # a measurement that was asked for and has no result yet
        self.replies: list[str] = []  # the rows received since then
        self.unasked: list[str] = []  # rows received in trigger mode with no open request
        self.answers_due: list[bytes] = []  # handshake answers that are not sent yet
        self.changes = 0  # grows whenever the records may have changed
        self._framer = Framer()
        self._handshake: Handshake | None = None
        self._last_received_row = 0
        self._times: dict[int, str] = {}
        self._notices: list[tuple[int | None, Notice]] = []

    @classmethod
    def of(cls, utf8: bytes) -> Self:
        """Return the state after all the entries of a journal file. Raise JournalError if it cannot be used."""
        replay = cls()
        for row, entry in entries_of(utf8):
            if isinstance(entry, Damage):
                replay._note_damage(row, entry)
                continue
            try:
                replay.apply(row, entry)
            except (KeyError, TypeError) as error:
                raise JournalError("unknown-entry", at_row=row) from error
        return replay

    def apply(self, row: int, entry: Entry) -> None:
        """Update the state with the entry in this text row."""
        self.last_number = entry["n"]
        self._times[row] = entry["at"]
        event = entry["event"]
        if event == "session":
            self._begin_session(entry)
        elif event == "link":
            self._interrupt()
        elif event == "received":
            self._receive(row, entry["data"])
        elif event == "sent":
            del self.answers_due[:1]
        else:
            self.request, self.replies = entry if event == "measure" else None, []
            self.trigger_mode.apply(row, entry)
            self.changes += event not in ("measure", "no-reading")

    def batch(self, source: int, options: ReadOptions, is_finished: bool = True) -> Batch:
        """Return the records so far, with the journal's notices.

        While records still arrive, `is_finished` is false. An incomplete row is then left out, and so are the
        journal's own notices and times.
        """
        session = self.session or {}
        options = replace(
            options, foot=options.foot or session.get("foot"), encoding=options.encoding or session.get("encoding")
        )
        unended = (self._last_received_row, self._framer.pending) if is_finished else None
        batches = self.push_mode.batches(source, options, unended) if self.push_mode else []
        if self.trigger_mode.lines:
            batches.append(Batch(records=self.trigger_mode.records(source)))
        if not is_finished:
            return join_batches(batches)
        placed = [(source, row, notice) for row, notice in self._notices]
        if session.get("simulated"):
            placed.append((source, None, Notice("simulated-data")))
        batch = join_batches([*batches, Batch(notices=notices.table_of(placed))])
        return replace(batch, records=self._with_times(batch.records))

    def _begin_session(self, entry: Entry) -> None:
        self._interrupt()
        instrument = INSTRUMENTS[entry["instrument"]]
        if entry["mode"] == "push" and instrument.push:
            self.push_mode = self.push_mode or PushRecords(instrument)
            if self._handshake is None or entry["handshake"] != (self.session or {}).get("handshake"):
                self._handshake = Handshake(instrument.push, entry["handshake"])
        self.session = entry

    def _interrupt(self) -> None:
        if self.push_mode:
            self.push_mode.interrupt(self._last_received_row, self._framer.pending)
        self._framer = Framer()

    def _receive(self, row: int, piece: str) -> None:
        self._last_received_row = row
        complete_row = self._framer.feed(piece)
        if complete_row is None:
            return
        if self.push_mode and self._handshake:
            self.push_mode.add(row, complete_row)
            self.changes += 1
            if answer := self._handshake.answer_to(complete_row):
                self.answers_due.append(answer)
        else:
            (self.replies if self.request else self.unasked).append(complete_row)

    def _note_damage(self, row: int, damage: Damage) -> None:
        if damage.is_torn:
            self._notices.append((row, Notice("torn-entry")))
        elif self.trigger_mode.lines:
            self.trigger_mode.lines[-1].damaged_rows[row] = damage.cause
        else:
            self._notices.append((row, Notice("bad-record.journal", text=damage.cause)))
            self._framer = Framer()  # the bytes before the damage must not be joined to those after it

    def _with_times(self, records: pl.DataFrame) -> pl.DataFrame:
        """Return the records with the computer's date and time wherever the level gave none."""
        written_at = pl.col("row").replace_strict(self._times, default=None, return_dtype=pl.String)
        return records.with_columns(
            date=pl.col("date").fill_null(written_at.str.head(10).str.to_date("%Y-%m-%d", strict=False)),
            time=pl.col("time").fill_null(written_at.str.slice(11, 8).str.to_time("%H:%M:%S", strict=False)),
        )


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the records and notices of these journals."""
    batches = []
    for text in texts:
        try:
            batches.append(Replay.of(text.utf8).batch(text.source, options))
        except JournalError as error:
            batches.append(Batch(notices=notices.table_of([(text.source, None, error.notice)])))
    return join_batches(batches)
