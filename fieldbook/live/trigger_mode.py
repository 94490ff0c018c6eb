"""What the observer's keys do in trigger mode, where the program says which staff to read next."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.journal.entries import Entry
from drivers.journal.trigger_mode import TriggerLine
from drivers.journal.writer import Journal
from fieldbook.live import procedure
from fieldbook.live.messages import Notify
from fieldbook.live.procedure import Refusal, Step
from fieldbook.live.remote_level import RemoteLevel
from fieldbook.live.station_verdicts import StationVerdicts

_CANCELLED = {
    "reading": "The last reading is cancelled.",
    "station": "The station is cancelled.",
    "end": "The line is open again.",
    "start": "The start of the line is cancelled.",
}


@dataclass
class Prompt:
    """A question on the screen. `on_answer` is called with the typed text, or with `default` if that is empty."""

    question: str
    on_answer: Callable[[str], None]
    default: str = ""
    typed: str = ""


class TriggerMode:
    """Turns keys into journal entries and measurements. `level` is None if the readings are typed."""

    def __init__(
        self, journal: Journal, verdicts: StationVerdicts, level: RemoteLevel | None, method: str, notify: Notify
    ) -> None:
        self._journal, self._verdicts, self._level = journal, verdicts, level
        self._method, self._notify = method, notify
        self.prompt: Prompt | None = None

    @property
    def lines(self) -> list[TriggerLine]:
        """Return the lines of the journal, oldest first."""
        return self._journal.replay.trigger_mode.lines

    @property
    def open_line(self) -> TriggerLine | None:
        """Return the last line if it is not ended yet, or else None."""
        return self.lines[-1] if self.lines and self.lines[-1].end is None else None

    @property
    def measuring(self) -> Step | None:
        """Return the step that the level is measuring now, if any."""
        return self._level.step if self._level else None

    @property
    def next_action(self) -> str:
        """Return a text that says what the observer can do next."""
        if self._level and self._level.failed_sight and self.open_line:
            return f"{self._level.failed_sight}; Esc cancels it"
        if self.open_line:
            return str(self._next_step())
        return "b starts the return run, n starts a new line" if self.lines else "n starts a line"

    def press(self, key: str) -> None:
        """Do what the key means. A key without a meaning is ignored."""
        actions: dict[str, Callable[[], None]] = {
            "m": lambda: self._measure(self._next_step()),
            "t": lambda: self._ask_reading(self._next_step()),
            "r": partial(self._cancel, procedure.repeat_reading),
            "s": partial(self._cancel, procedure.repeat_station),
            "i": self._ask_sight,
            "e": self._ask_end,
            "n": self._ask_start,
            "b": self._start_return,
        }
        if key in actions:
            if key not in "mt":
                self._forget_failed_sight()
            self._attempt(actions[key])

    def answer(self, text: str) -> None:
        """Answer the open question with this text."""
        prompt, self.prompt = self.prompt, None
        if prompt:
            self._attempt(lambda: prompt.on_answer(text.strip() or prompt.default))

    def escape(self) -> None:
        """Cancel the measurement in progress, and an intermediate sight that waits to be measured again."""
        if self._level:
            self._level.cancel("It was cancelled.")
        self._forget_failed_sight()

    def _forget_failed_sight(self) -> None:
        if self._level:
            self._level.failed_sight = None

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Refusal as refusal:
            self._notify(str(refusal), "alarm")

    def _require_open_line(self) -> TriggerLine:
        if self.open_line is None:
            raise Refusal("No line is open. Press n to start one.")
        return self.open_line

    def _next_step(self) -> Step:
        return (self._level and self._level.failed_sight) or procedure.next_step(self._require_open_line())

    def _measure(self, step: Step) -> None:
        if self._level:
            self._level.measure(step)
        else:
            self._ask_reading(step)

    def _ask_reading(self, step: Step) -> None:
        def record(text: str) -> None:
            self._journal.append([procedure.reading(step.request(), procedure.typed_measurement(text), typed=True)])
            self._forget_failed_sight()

        self.prompt = Prompt(f"Reading and distance on {step.point}, in metres", record)

    def _cancel(self, entry_for: Callable[[TriggerLine], Entry]) -> None:
        if not self.lines:
            raise Refusal("There is nothing to repeat.")
        entry = entry_for(self.lines[-1])
        self._journal.append([entry])
        self._notify(f"{_CANCELLED[entry['what']]} The journal keeps a record of it.", "good")

    def _ask_sight(self) -> None:
        line = self._require_open_line()
        procedure.sight_step(line, "any")  # refuse now, before the observer types a name
        question = "Aim at the point, then give its name"
        self.prompt = Prompt(question, lambda name: self._measure(procedure.sight_step(line, name)))

    def _ask_end(self) -> None:
        line = self._require_open_line()
        procedure.line_end(line, "any")  # refuse now, before the observer types a name

        def end(name: str) -> None:
            self._journal.append([procedure.line_end(line, name)])

        if line.readings:
            self.prompt = Prompt("The last foresight was on benchmark", end, procedure.expected_end(self.lines))
        else:
            end(line.start["point"])

    def _ask_start(self) -> None:
        if self.open_line:
            raise Refusal("Press e to end this line first.")
        last_point = self.lines[-1].end["point"] if self.lines and self.lines[-1].end else ""

        def start(text: str) -> None:
            name, equals, height = text.partition("=")
            continues = bool(last_point) and name.strip() == last_point
            carried_m = (self._verdicts.progress.height_m or 0.0) if continues else 0.0
            returning = continues and self.lines[-1].start["returning"]
            self._start_line(name, procedure.number_of(height) if equals else carried_m, returning)

        self.prompt = Prompt("Start on benchmark (NAME, or NAME = HEIGHT)", start, last_point)

    def _start_return(self) -> None:
        end = self.lines[-1].end if self.lines else None
        if end is None:
            raise Refusal("A return run begins at the end of a line. Press e to end a line first.")
        self._start_line(end["point"], self._verdicts.progress.height_m or 0.0, not self.lines[-1].start["returning"])

    def _start_line(self, point: str, height_m: float, returning: bool) -> None:
        self._journal.append([procedure.line_start(point, height_m, self._method, returning)])
