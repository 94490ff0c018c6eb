"""Trigger mode: the observer's keys, and the measurements that they ask for."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.journal.entries import Entry
from drivers.journal.trigger_mode import TriggerLine
from drivers.journal.writer import Journal
from drivers.link.protocol import Failure, Measurement, Remote
from drivers.options import ReadOptions
from fieldbook.live import procedure
from fieldbook.live.messages import Message
from fieldbook.live.procedure import Refusal, Step
from fieldbook.live.station_verdicts import StationVerdicts
from fieldbook.model import findings

# With no later reply for so long, the one in hand was neither the start of a series nor owed to an earlier request.
LAST_REPLY_AFTER_S = 6.0
_CANCELLED = {
    "reading": "The last reading is cancelled.",
    "station": "The station is cancelled.",
    "end": "The line is open again.",
    "start": "The line's start is taken back.",
}


@dataclass
class Prompt:
    question: str
    answer: Callable[[str], None]
    default: str = ""
    typed: str = ""


@dataclass(frozen=True)
class Level:
    """The level as far as the leader needs it."""

    remote: Remote
    send: Callable[[bytes], bool]
    timeout_s: float
    options: ReadOptions


class TriggerMode:
    def __init__(
        self,
        journal: Journal,
        standing: StationVerdicts,
        level: Level | None,
        method: str,
        tell: Callable[[Message], None],
    ) -> None:
        self._journal, self._standing, self._level, self._method, self._tell = journal, standing, level, method, tell
        self.prompt: Prompt | None = None
        self.aimed: Step | None = None  # the measurement under way
        self._send_at: float | None = None
        self._deadline = self._awake_at = 0.0
        self._asleep = True
        self._replies_read = 0
        self._interim: Measurement | Failure | None = None
        self._replies_owed = 0  # to requests that we gave up on, and that the level may yet answer
        self._retry: Step | None = None  # an intermediate sight that came to nothing
        self._notices_shown: set[tuple[object, ...]] = set()

    @property
    def lines(self) -> list[TriggerLine]:
        return self._journal.replay.trigger_mode.lines

    @property
    def line(self) -> TriggerLine | None:
        return self.lines[-1] if self.lines else None

    @property
    def open_line(self) -> TriggerLine | None:
        return self.line if self.line and self.line.end is None else None

    @property
    def instruction(self) -> str:
        if self.aimed:
            return f"Measuring the {self.aimed} ..."
        if self.open_line:
            return f"Next: {self._next_step()}" + "; Esc drops it" * bool(self._retry)
        return "Next: b starts the return run, n a new line" if self.line else "Next: n starts a line"

    def resume(self) -> None:
        """A reply that reached the journal just before a stop is a reading like any other."""
        self._journal.replay.unasked.clear()
        self.read_replies()
        if self._journal.replay.request:
            self._settle(Failure("The measurement under way at the stop never arrived."))

    def start_line(self, point: str, height_m: float, returning: bool) -> None:
        self._journal.append([procedure.line_start(point, height_m, self._method, returning)])

    def press(self, key: str) -> None:
        actions: dict[str, Callable[[], None]] = {
            "m": lambda: self._measure(self._next_step()),
            "t": lambda: self._ask_typed(self._next_step()),
            "r": partial(self._cancel, procedure.repeat_reading),
            "s": partial(self._cancel, procedure.repeat_station),
            "i": self._ask_sight,
            "e": self._ask_end,
            "n": self._ask_start,
            "b": self._start_return,
        }
        if key in actions:
            self._retry = self._retry if key in "mt" else None
            self._attempt(actions[key])

    def answer(self, text: str) -> None:
        prompt, self.prompt = self.prompt, None
        if prompt:
            self._attempt(lambda: prompt.answer(text.strip() or prompt.default))

    def wake(self) -> None:
        if self._level and self._level.remote.wake and self._level.send(self._level.remote.wake):
            self._awake_at = time.monotonic() + self._level.remote.wake_wait_s
        self._asleep = False

    def escape(self) -> None:
        self.give_up("It was cancelled.")
        self._retry = None

    def give_up(self, cause: str, may_answer_yet: bool = True) -> None:
        if self.aimed and self._level:
            if self._send_at is None:
                self._replies_owed += may_answer_yet
                self._stop_measuring()
            self._settle(Failure(cause))

    def _stop_measuring(self) -> None:
        if self._level and self._level.remote.cancel:
            self._level.send(self._level.remote.cancel)

    def tick(self) -> None:
        now = time.monotonic()
        if self.aimed is None or self._level is None:
            return
        if self._send_at is not None and now >= self._send_at:
            self._journal.append([{"event": "measure", **self.aimed.request()}])
            self._send_at, self._deadline = None, now + self._level.timeout_s
            if not self._level.send(self._level.remote.measure):
                self._settle(Failure("The level is not connected."))
        elif self._send_at is None and now > self._deadline:
            if self._interim:
                self._replies_owed = 0
                self._settle(self._interim)
                return
            self._asleep = True
            self.give_up(
                f"No answer in {self._level.timeout_s:g} s. The level may be asleep or in a menu; "
                "if it never answers, check the cable, its remote control setting and --baud."
            )

    def read_replies(self) -> None:
        replay = self._journal.replay
        if self._level is None:
            return
        remote, options = self._level.remote, self._level.options

        def parse(row: str) -> Measurement | Failure | None:
            return remote.parse_reply(row, options)

        unasked, replay.unasked = replay.unasked, []
        for reply in filter(None, map(parse, unasked)):
            self._replies_owed = max(self._replies_owed - 1, 0)
            if isinstance(reply, Measurement):
                self._tell(Message("A reading came that was not asked for, and is not used.", "warning"))
                self._stop_measuring()
        while replay.request and self._replies_read < len(replay.replies):
            self._replies_read += 1
            if answer := parse(replay.replies[self._replies_read - 1]):
                self._take(answer)

    def _take(self, reply: Measurement | Failure) -> None:
        """A reply that may not be the last is held back: else the last would be read as the next staff."""
        is_final = isinstance(reply, Failure) or reply.final
        if is_final and not self._replies_owed:
            self._settle(reply)
            return
        self._replies_owed -= is_final
        self._interim, self._deadline = reply, time.monotonic() + LAST_REPLY_AFTER_S

    def _settle(self, reply: Measurement | Failure) -> None:
        request, step = self._journal.replay.request, self.aimed
        self.aimed, self._send_at, self._interim, self._replies_read = None, None, None, 0
        if isinstance(reply, Measurement) and request:
            try:
                self._journal.append([procedure.reading(request, reply, typed=False)])
            except Refusal as refusal:
                reply = Failure(str(refusal))
        self._retry = step if isinstance(reply, Failure) and step and step.role == "intermediate" else None
        if isinstance(reply, Failure):
            self._journal.append([{"event": "no-reading", "cause": reply.cause}])
            self._tell(Message(f"No reading. {reply.cause} Measure again to retry.", "alarm"))
            return
        for finding in findings.of_notices(reply.notices).to_dicts():
            if (identity := tuple(finding.values())) not in self._notices_shown:
                self._notices_shown.add(identity)
                self._tell(Message(findings.message_of(finding, in_field=True), "warning"))

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Refusal as refusal:
            self._tell(Message(str(refusal), "alarm"))

    def _needed_line(self) -> TriggerLine:
        if self.open_line is None:
            raise Refusal("No line is open. Start one with n.")
        return self.open_line

    def _next_step(self) -> Step:
        return self._retry or procedure.next_step(self._needed_line())

    def _measure(self, step: Step) -> None:
        if self._level is None:
            self._ask_typed(step)
            return
        if self._asleep:
            self.wake()
        self.aimed, self._send_at = step, self._awake_at
        self.tick()

    def _ask_typed(self, step: Step) -> None:
        def take(text: str) -> None:
            self._journal.append([procedure.reading(step.request(), procedure.typed_measurement(text), typed=True)])
            self._retry = None

        self.prompt = Prompt(f"Reading and distance on {step.point}, in metres", take)

    def _cancel(self, decide: Callable[[TriggerLine], Entry]) -> None:
        if self.line is None:
            raise Refusal("There is nothing to repeat.")
        entry = decide(self.line)
        self._journal.append([entry])
        self._tell(Message(f"{_CANCELLED[entry['what']]} It stays on record.", "good"))

    def _ask_sight(self) -> None:
        line = self._needed_line()
        procedure.sight_step(line, "any")
        self.prompt = Prompt(
            "Aim at the point, then give its name", lambda name: self._measure(procedure.sight_step(line, name))
        )

    def _ask_end(self) -> None:
        line = self._needed_line()
        procedure.line_end(line, "any")
        outward = (
            each
            for each in reversed(self.lines)
            if each.end and each.end["point"] == line.start["point"] and not each.start["returning"]
        )
        came_from = next((each.start["point"] for each in outward), "") if line.start["returning"] else ""

        def end(name: str) -> None:
            self._journal.append([procedure.line_end(line, name)])

        if line.readings:
            self.prompt = Prompt("The last foresight stood on benchmark", end, came_from)
        else:
            end(line.start["point"])

    def _ask_start(self) -> None:
        if self.open_line:
            raise Refusal("End this line first, with e.")
        reached = self.line.end["point"] if self.line and self.line.end else ""

        def start(text: str) -> None:
            name, equals, height = text.partition("=")
            goes_on = bool(reached) and name.strip() == reached
            carried_m = (self._standing.progress.height_m or 0.0) if goes_on else 0.0
            returning = goes_on and self.lines[-1].start["returning"]
            self.start_line(name, procedure.number_of(height) if equals else carried_m, returning)

        self.prompt = Prompt("Start on benchmark (NAME, or NAME = HEIGHT)", start, reached)

    def _start_return(self) -> None:
        if self.line is None or self.line.end is None:
            raise Refusal("A return run begins where a line was ended with e.")
        self.start_line(
            self.line.end["point"], self._standing.progress.height_m or 0.0, not self.line.start["returning"]
        )
