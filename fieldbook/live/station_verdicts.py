"""Keeping the verdicts up to date with the journal, and reporting each new result once."""

import json

import polars as pl

from drivers.journal.replay import Replay
from drivers.schema import Batch, Kind, is_kind
from fieldbook.live import messages
from fieldbook.live.messages import Message
from fieldbook.live.progress import Progress, Row, progress_of, station_rules
from fieldbook.live.review import Review, Reviewer
from fieldbook.tools.peg_test import tests_in_records

# A result is new unless the last review had one with the same values in these columns.
_OF_A_SIGHT = ("point", "height_m")
_OF_A_FINDING = ("code", "case", "severity", "source", "row", "figures")
_OF_A_SECTION = ("from", "to", "status", "reasons", "dh_m", "rho1_mm", "rho2_mm", "rho3_mm", "rho1_limit_mm")


class StationVerdicts:
    """The latest results. `progress` comes from the quick checks of a station, and `review` from all the checks."""

    def __init__(self, replay: Replay, reviewer: Reviewer) -> None:
        self._replay, self._reviewer, spec = replay, reviewer, reviewer.settings.spec
        self._rules = station_rules(spec)
        self._last_row_shown = self._repeats_shown = self._last_peg_row_shown = 0
        self._results_shown: set[str] = set()
        self._changes_reviewed = self._changes_advanced = -1
        self.progress, self.review = Progress(), Review()
        limit = spec.figures["station_imbalance_m"].value if spec and "station_imbalance_m" in spec.figures else None
        self._imbalance_limit_m = limit if isinstance(limit, float) else None

    @property
    def needs_review(self) -> bool:
        """Return whether the records may have changed since the last review."""
        return self._changes_reviewed != self._replay.changes

    @property
    def advice(self) -> str:
        """Return the advice on how to balance the next sights."""
        return messages.balance_advice(self.progress, self._imbalance_limit_m)

    @property
    def totals(self) -> str:
        """Return the text with the height, the length and the imbalance so far."""
        return messages.totals(self.progress, is_trusted=self.line_fault is None)

    @property
    def line_fault(self) -> Row | None:
        """Return the first error that breaks the current line, if any. No height after it can be trusted."""
        start = self.progress.start or (self.progress.last.station if self.progress.last else None)
        errors = (each for each in self.review.findings if each["severity"] == "error")
        at_stations = (each for each in errors if each["last_station"] is not None)
        return next((each for each in at_stations if start and each["row"] >= start["row"]), None)

    def catch_up(self) -> list[Message]:
        """Check the journal so far, at the start. Return messages only for its last verdict and its open station."""
        self.review_all()
        self.advance()
        last = [messages.verdict_message(self.progress.last)] if self.progress.last else []
        return last if self.progress.complete else [*last, *map(messages.reading_message, self.progress.readings)]

    def advance(self) -> list[Message]:
        """Run the quick checks. Return messages for the new readings, and for each station that they complete."""
        if self._changes_advanced == self._replay.changes:
            return []
        self._changes_advanced, records = self._replay.changes, self._batch().records
        self.progress = progress_of(records, self._rules, self.review.benchmark_rows, self._last_row_shown)
        readings = self.progress.new_readings
        verdicts = {verdict.station["setup"]: verdict for verdict in self.progress.new_verdicts}
        last_rows = {each["setup"]: each["row"] for each in readings if each["kind"] in ("back", "fore")}
        new = []
        if self._replay.push_mode and self._replay.push_mode.repeats > self._repeats_shown:
            self._repeats_shown = self._replay.push_mode.repeats
            new.append(Message("The level cancelled a reading or a station. The journal keeps a record of it.", "good"))
        new += self._peg_test_messages(records)
        for reading in readings:
            self._last_row_shown = reading["row"]
            new.append(messages.reading_message(reading))
            if reading["setup"] in verdicts and last_rows[reading["setup"]] == reading["row"]:
                new.append(messages.verdict_message(verdicts[reading["setup"]]))
        if records.height and records["kind"][-1] == Kind.SINGLE and records["row"][-1] > self._last_row_shown:
            self._last_row_shown = records["row"][-1]
            new.append(Message("A reading outside a line is kept but not used. Start a line on the level.", "warning"))
        if verdicts:
            new.append(Message(f"{self.totals}. {self.advice}".strip()))
        return new

    def review_all(self) -> list[Message]:
        """Run the slow checks: integrity, sections, loops and sinking. Return messages for the new results."""
        self._changes_reviewed, was_sinking = self._replay.changes, self.review.tripod.significant
        self.review = self._reviewer.review(self._batch())
        results = [
            *((_identity(row, _OF_A_SIGHT), row, messages.sight_message) for row in self.review.sights),
            *((_identity(row, _OF_A_FINDING), row, messages.finding_message) for row in self.review.findings),
            *((_identity(row, _OF_A_SECTION), row, messages.section_message) for row in self.review.sections),
        ]
        new = [message_for(row) for identity, row, message_for in results if identity not in self._results_shown]
        self._results_shown = {identity for identity, _, _ in results}
        if self.review.tripod.significant and not was_sinking:
            new.append(Message(messages.sinking_trend(self.review.tripod), "warning"))
        return new

    def _peg_test_messages(self, records: pl.DataFrame) -> list[Message]:
        """Return messages for the new readings of two-peg tests, and for the tilt of each test that they complete."""
        if not (records["kind"] == Kind.PEG_TEST).any():
            return []
        readings = records.filter(is_kind(Kind.PEG_TEST), pl.col("row") > self._last_peg_row_shown)
        if readings.is_empty():
            return []
        self._last_peg_row_shown = readings["row"][-1]
        tests = tests_in_records(records, self._reviewer.settings.spec)
        # A test has a new reading unless the next test began before those readings.
        tests = tests.filter((pl.col("row").shift(-1) > readings["row"][0]).fill_null(True))
        return [
            *map(messages.peg_reading_message, readings.to_dicts()),
            *map(messages.peg_test_message, tests.drop_nulls("collimation_arcsec").to_dicts()),
        ]

    def _batch(self) -> Batch:
        return self._replay.batch(self._reviewer.source, self._reviewer.settings.read_options, is_finished=False)


def _identity(row: Row, columns: tuple[str, ...]) -> str:
    """Return a key for the row's values in these columns. Floating-point noise does not change it."""
    values = [json.loads(row[name] or "{}") if name == "figures" else row[name] for name in columns]
    return repr(json.loads(json.dumps(values), parse_float=lambda text: round(float(text) * 1e8)))
