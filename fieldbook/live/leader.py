"""Trigger mode: the observer's keys, and the measurements that they ask for."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.journal.entries import Entry
from drivers.journal.led import LedLine
from drivers.journal.writer import Journal
from drivers.link.protocol import Failure, Measurement, Remote
from drivers.options import ReadOptions
from fieldbook.live import procedure
from fieldbook.live.procedure import Refusal, Step
from fieldbook.live.standing import Standing
from fieldbook.live.wording import News

# With no better value for so long, an NA's reading was a single one and not the start of a series.
SERIES_ENDS_AFTER_S = 6.0
_CANCELLED = {
    "reading": "The last reading is cancelled.",
    "station": "The station is cancelled.",
    "end": "The line is open again.",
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


class Leader:
    def __init__(
        self, journal: Journal, standing: Standing, level: Level | None, method: str, tell: Callable[[News], None]
    ) -> None:
        self._journal, self._standing, self._level, self._method, self._tell = journal, standing, level, method, tell
        self.prompt: Prompt | None = None
        self.aimed: Step | None = None  # the measurement under way
        self._send_at: float | None = None
        self._deadline = self._awake_at = 0.0
        self._asleep = True
        self._replies_read = 0
        self._interim: Measurement | None = None
        self._cautions: set[str] = set()

    @property
    def lines(self) -> list[LedLine]:
        return self._journal.replay.led.lines

    @property
    def line(self) -> LedLine | None:
        return self.lines[-1] if self.lines else None

    @property
    def open_line(self) -> LedLine | None:
        return self.line if self.line and self.line.end is None else None

    @property
    def instruction(self) -> str:
        if self.aimed:
            return f"Measuring the {self.aimed} ..."
        if self.open_line:
            return f"Next: {procedure.next_step(self.open_line)}"
        return "Next: b starts the return run, n a new line" if self.line else "Next: n starts a line"

    def resume(self) -> None:
        """A reply that reached the journal just before a stop is a reading like any other."""
        if self._journal.replay.request:
            self.read_replies()
        if self._journal.replay.request:
            self._settle(Failure("The measurement under way at the stop never arrived."))

    def start_line(self, point: str, height_m: float, returning: bool) -> None:
        self._journal.append([procedure.line_start(point, height_m, self._method, returning)])

    def press(self, key: str) -> None:
        actions: dict[str, Callable[[], None]] = {
            "m": self._measure_next,
            "t": lambda: self._ask_typed(procedure.next_step(self._needed_line())),
            "r": partial(self._cancel, procedure.repeat_reading),
            "s": partial(self._cancel, procedure.repeat_station),
            "i": self._ask_sight,
            "e": self._ask_end,
            "n": self._ask_start,
            "b": self._start_return,
        }
        if key in actions:
            self._attempt(actions[key])

    def answer(self, text: str) -> None:
        prompt, self.prompt = self.prompt, None
        if prompt:
            self._attempt(lambda: prompt.answer(text.strip() or prompt.default))

    def wake(self) -> None:
        if self._level and self._level.remote.wake and self._level.send(self._level.remote.wake):
            self._awake_at = time.monotonic() + self._level.remote.wake_wait_s
        self._asleep = False

    def give_up(self, cause: str) -> None:
        if self.aimed and self._level:
            if self._send_at is None and self._level.remote.cancel:
                self._level.send(self._level.remote.cancel)
            self._settle(Failure(cause))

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
                self._settle(self._interim)
                return
            self._asleep = True
            self.give_up(
                f"No answer in {self._level.timeout_s:g} s. The level may be asleep or in a menu; "
                "if it never answers, check the cable, its remote control setting and --baud."
            )

    def read_replies(self) -> None:
        replay = self._journal.replay
        while self._level and replay.request and self._replies_read < len(replay.replies):
            reply = self._level.remote.parse_reply(replay.replies[self._replies_read], self._level.options)
            self._replies_read += 1
            if isinstance(reply, Measurement) and not reply.final:
                self._interim, self._deadline = reply, time.monotonic() + SERIES_ENDS_AFTER_S
            elif reply:
                self._settle(reply)

    def _settle(self, reply: Measurement | Failure) -> None:
        request = self._journal.replay.request
        self.aimed, self._send_at, self._interim, self._replies_read = None, None, None, 0
        if isinstance(reply, Measurement) and request:
            try:
                self._journal.append([procedure.reading(request, reply, typed=False)])
            except Refusal as refusal:
                reply = Failure(str(refusal))
        if isinstance(reply, Failure):
            self._journal.append([{"event": "no-reading", "cause": reply.cause}])
            self._tell(News(f"No reading. {reply.cause} Measure again to retry.", "alarm"))
        elif reply.caution and reply.caution not in self._cautions:
            self._cautions.add(reply.caution)
            self._tell(News(reply.caution, "warning"))

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Refusal as refusal:
            self._tell(News(str(refusal), "warning"))

    def _needed_line(self) -> LedLine:
        if self.open_line is None:
            raise Refusal("No line is open. Start one with n.")
        return self.open_line

    def _measure_next(self) -> None:
        self._measure(procedure.next_step(self._needed_line()))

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

        self.prompt = Prompt(f"Reading and distance on {step.point}, in metres", take)

    def _cancel(self, decide: Callable[[LedLine], Entry]) -> None:
        if self.line is None:
            raise Refusal("There is nothing to repeat.")
        entry = decide(self.line)
        self._journal.append([entry])
        self._tell(News(f"{_CANCELLED[entry['what']]} It stays on record.", "good"))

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
