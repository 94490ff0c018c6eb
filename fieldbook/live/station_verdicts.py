"""Keeps the verdicts up with the journal, and tells each piece of news once."""

from drivers.journal.replay import Replay
from drivers.schema import Kind
from fieldbook.live import messages
from fieldbook.live.messages import Message
from fieldbook.live.progress import Progress, Row, progress_of, station_rules
from fieldbook.live.review import Review, Reviewer


class StationVerdicts:
    def __init__(self, replay: Replay, reviewer: Reviewer) -> None:
        self._replay, self._reviewer = replay, reviewer
        self._rules = station_rules(reviewer.settings.spec)
        self._told_to_row = self._repeats_told = 0
        self._told: set[str] = set()
        self._reviewed = self._advanced = -1
        self.progress, self.review = Progress(), Review()
        spec = reviewer.settings.spec
        limit = spec.figures["station_imbalance_m"].value if spec and "station_imbalance_m" in spec.figures else None
        self._station_limit_m = limit if isinstance(limit, float) else None

    @property
    def needs_review(self) -> bool:
        return self._reviewed != self._replay.changes

    @property
    def advice(self) -> str:
        return messages.balance_advice(self.progress, self._station_limit_m)

    def catch_up(self) -> list[Message]:
        """On starting: take in the journal so far, and tell only where it stands."""
        self.review_all()
        self.advance()
        last = [messages.verdict_message(self.progress.last)] if self.progress.last else []
        in_hand = [] if self.progress.complete else map(messages.reading_message, self.progress.readings)
        return [*last, *in_hand]

    def advance(self) -> list[Message]:
        """The quick step: the new readings, and the verdict on each station that they complete."""
        if self._advanced == self._replay.changes:
            return []
        self._advanced = self._replay.changes
        records = self._replay.batch(self._reviewer.source, self._reviewer.settings.read_options, whole=False).records
        self.progress = progress_of(records, self._rules, self.review.benchmark_rows, self._told_to_row)
        verdicts = {verdict.station["setup"]: verdict for verdict in self.progress.new_verdicts}
        last_rows = {
            each["setup"]: each["row"] for each in self.progress.new_readings if each["kind"] in ("back", "fore")
        }
        news = []
        if self._replay.push_mode and self._replay.push_mode.repeats > self._repeats_told:
            self._repeats_told = self._replay.push_mode.repeats
            news.append(Message("The level has taken back a reading or a station. It stays on record.", "good"))
        for reading in self.progress.new_readings:
            self._told_to_row = reading["row"]
            news.append(messages.reading_message(reading))
            if reading["setup"] in verdicts and last_rows[reading["setup"]] == reading["row"]:
                news.append(messages.verdict_message(verdicts[reading["setup"]]))
        if records.height and records["kind"][-1] == Kind.SINGLE and records["row"][-1] > self._told_to_row:
            self._told_to_row = records["row"][-1]
            news.append(
                Message("A reading outside a line is kept, and not used. Start a line on the level.", "warning")
            )
        if verdicts:
            news.append(Message(f"{self.totals}. {self.advice}".strip()))
        return news

    def review_all(self) -> list[Message]:
        """The slow step: integrity, sections, loops and sinking."""
        self._reviewed = self._replay.changes
        earlier = self.review
        self.review = self._reviewer.review(
            self._replay.batch(self._reviewer.source, self._reviewer.settings.read_options, whole=False)
        )
        current = [
            *map(messages.sight_message, self.review.sights),
            *map(messages.finding_message, self.review.findings),
            *map(messages.section_message, self.review.sections),
        ]
        news = [each for each in current if each.text not in self._told]
        self._told = {each.text for each in current}
        if self.review.tripod.significant and not earlier.tripod.significant:
            news.append(Message(messages.sinking_trend(self.review.tripod), "warning"))
        return news

    @property
    def line_fault(self) -> Row | None:
        """The first record of the line in hand that contradicts the level. No height after it can be trusted."""
        last = self.progress.last
        start = self.progress.start or (last.station if last else None)
        faults = (
            each for each in self.review.findings if each["severity"] == "error" and each["last_station"] is not None
        )
        return next((each for each in faults if start and each["row"] >= start["row"]), None)

    @property
    def totals(self) -> str:
        return messages.totals(self.progress, trusted=self.line_fault is None)
