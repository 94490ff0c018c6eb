"""A journal's entries to records. `live` and `check` both go through here, so they cannot disagree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import polars as pl

from drivers.instruments import INSTRUMENTS
from drivers.journal.entries import Damage, Entry, JournalError, entries_of
from drivers.journal.push_mode import PushRecords
from drivers.journal.trigger_mode import TriggerRecords
from drivers.link.framing import Framer, Handshake
from drivers.options import ReadOptions
from drivers.schema import Batch, join_batches, notices_of
from drivers.text import Text


class Replay:
    def __init__(self) -> None:
        self.session: Entry | None = None  # the latest
        self.last_number = 0
        self.trigger_mode = TriggerRecords()
        self.push_mode: PushRecords | None = None
        self.request: Entry | None = None  # a measurement that was asked for and not yet settled
        self.replies: list[str] = []  # the rows received since then
        self.unasked: list[str] = []  # rows received in trigger mode with no request open
        self.answers_due: list[bytes] = []  # to the level's handshake
        self.changes = 0  # grows whenever the records may have changed
        self._framer = Framer()
        self._handshake: Handshake | None = None
        self._last_received_row = 0
        self._stamps: dict[int, str] = {}
        self._notices: list[tuple[int | None, str, str, str]] = []

    @classmethod
    def of(cls, utf8: bytes) -> Self:
        replay = cls()
        for row, entry in entries_of(utf8):
            if isinstance(entry, Damage):
                replay._note_damage(row, entry)
                continue
            try:
                replay.apply(row, entry)
            except (KeyError, TypeError) as error:
                raise JournalError(f"The entry in row {row} was not written by this Fieldbook.") from error
        return replay

    def apply(self, row: int, entry: Entry) -> None:
        self.last_number = entry["n"]
        self._stamps[row] = entry["at"]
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

    def batch(self, source: int, options: ReadOptions, whole: bool = True) -> Batch:
        """The records so far. While they still arrive (not `whole`), a half row waits, and stamps are spared."""
        session = self.session or {}
        options = replace(
            options, foot=options.foot or session.get("foot"), encoding=options.encoding or session.get("encoding")
        )
        unended = (self._last_received_row, self._framer.pending) if whole else None
        batches = self.push_mode.batches(source, options, unended) if self.push_mode else []
        if self.trigger_mode.lines:
            batches.append(Batch(records=self.trigger_mode.records(source)))
        if not whole:
            return join_batches(batches)
        notices = [(source, *notice) for notice in self._notices]
        if session.get("simulated"):
            notices.append((source, None, "simulated-data", "warning", "This journal comes from the demonstration."))
        batch = join_batches([*batches, Batch(notices=notices_of(notices))])
        return replace(batch, records=self._stamped(batch.records))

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
        complete = self._framer.feed(piece)
        if complete is None:
            return
        if self.push_mode and self._handshake:
            self.push_mode.add(row, complete)
            self.changes += 1
            if answer := self._handshake.answer_to(complete):
                self.answers_due.append(answer)
        else:
            (self.replies if self.request else self.unasked).append(complete)

    def _note_damage(self, row: int, damage: Damage) -> None:
        if damage.torn:
            self._notices.append((row, "torn-entry", "note", "The program stopped while it wrote this row."))
        elif self.trigger_mode.lines:
            self.trigger_mode.lines[-1].damage.append((row, damage.cause))
        else:
            self._notices.append((row, "bad-record", "error", f"The row cannot be used: {damage.cause}."))
            # What came before the hole must not be joined to what comes after it.
            self._framer = Framer()

    def _stamped(self, records: pl.DataFrame) -> pl.DataFrame:
        """Records without a date or time of their own take the laptop's."""
        stamp = pl.col("row").replace_strict(self._stamps, default=None, return_dtype=pl.String)
        return records.with_columns(
            date=pl.col("date").fill_null(stamp.str.head(10).str.to_date("%Y-%m-%d", strict=False)),
            time=pl.col("time").fill_null(stamp.str.slice(11, 8).str.to_time("%H:%M:%S", strict=False)),
        )


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    batches = []
    for text in texts:
        try:
            batches.append(Replay.of(text.utf8).batch(text.source, options))
        except JournalError as error:
            batches.append(Batch(notices=notices_of([(text.source, None, "unreadable-file", "error", str(error))])))
    return join_batches(batches)
