"""The field loop. Whatever arrives goes first to the journal, then to the checks, and then to the observer."""

import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drivers.journal.entries import Entry
from drivers.journal.writer import Journal
from drivers.link.framing import garbage_hint, split_at_row_ends
from drivers.link.port import Link, LinkChanged, Received
from drivers.link.protocol import LineSettings, Remote
from drivers.options import ReadOptions
from fieldbook.live.keyboard import CTRL_C, ESCAPE, Key, PipedLine
from fieldbook.live.messages import Message, Tone
from fieldbook.live.remote_level import RemoteLevel
from fieldbook.live.station_verdicts import StationVerdicts
from fieldbook.live.trigger_mode import Prompt, TriggerMode

Event = Received | LinkChanged | Key | PipedLine
_TICK_S = 0.05
_QUIET_BEFORE_REVIEW_S = 0.1
_LONG_SILENCE_S = 900  # a level is silent for minutes between stations; after this long it is probably asleep
_RECENT_BYTES = 48
_MEASURE_KEYS = " \r\n"
_KEYS_WITH_A_QUESTION = "eint"
_BEGINS_A_NUMBER = "0123456789+-.,"
_OTHER_ROWS_BEFORE_HINT = 4


@dataclass(frozen=True)
class SessionSettings:
    """The settings of one run of the field loop."""

    title: str
    port: LineSettings
    remote: Remote | None  # None unless the program commands a level
    method: str | None  # the reading order of new lines; None in push mode
    options: ReadOptions
    stop_after_s: float | None = None


class Session:
    """One run of the field loop. `trigger` is None in push mode, and `link` is None if the readings are typed."""

    def __init__(
        self,
        settings: SessionSettings,
        journal: Journal,
        verdicts: StationVerdicts,
        link: Link | None,
        events: queue.Queue[Event],
    ) -> None:
        self.settings, self.verdicts = settings, verdicts
        self._journal, self._link, self._events = journal, link, events
        self._is_connected = link is not None
        self._messages: list[Message] = []
        remote, timeout_s, options, method = settings.remote, settings.port.timeout_s, settings.options, settings.method
        self._level = RemoteLevel(remote, timeout_s, options, journal, self._send, self.notify) if remote else None
        self.trigger = TriggerMode(journal, verdicts, self._level, method, self.notify) if method else None
        self._piped: deque[str | None] = deque()
        self._recent_bytes = b""
        self._has_hint = self._is_done = False
        self._last_event_at = time.monotonic()
        self._warn_of_silence_at: float | None = self._last_event_at + timeout_s

    @property
    def instruction(self) -> str:
        """Return the line that tells the observer what to do now."""
        if self.trigger is None:
            return "Measure on the level. Its records are checked as they arrive."
        return f"Measuring the {self.trigger.measuring} ..." if self._measuring else f"Next: {self.trigger.next_action}"

    @property
    def link_state(self) -> str:
        """Return the state of the link, for the title of the screen."""
        return "typed readings" if self._link is None else "connected" if self._is_connected else "LINK LOST"

    def run(self, show: Callable[["Session", list[Message]], None]) -> None:
        """Work until the observer quits. `show` is called after each step, with the new messages."""
        if self._level:
            self._level.resume()
            self._level.wake()
        del self._journal.replay.answers_due[:-1]  # after a restart, the level can wait only for the last answer
        self._answer_level()
        self._messages[:0] = self.verdicts.catch_up()
        while not self._is_done:
            messages, self._messages = self._messages, []
            show(self, messages)
            self._step(self._wait())
        if self._link:
            self._link.close()
        self._record([event for event in self._drain() if isinstance(event, Received)])
        if self._level:
            self._level.read_replies()
        show(self, [*self._messages, *self.verdicts.advance(), *self.verdicts.review_all()])

    def stop(self, *_: object) -> None:
        """End the loop after this step. This is the signal handler: an exception could interrupt a write."""
        self._is_done = True

    def notify(self, text: str, tone: Tone) -> None:
        """Add a message for the observer."""
        self._messages.append(Message(text, tone))

    @property
    def _measuring(self) -> bool:
        return self._level is not None and self._level.step is not None

    def _drain(self) -> list[Event]:
        return [self._events.get() for _ in range(self._events.qsize())]

    def _wait(self) -> list[Event]:
        try:
            return [self._events.get(timeout=0 if self._piped_line_is_due() else _TICK_S), *self._drain()]
        except queue.Empty:
            return []

    def _step(self, events: list[Event]) -> None:
        self._record(events)
        self._answer_level()
        was_measuring = self._measuring
        if self._level:
            self._level.read_replies()
        for event in events:
            self._last_event_at = time.monotonic()
            if isinstance(event, Received):
                self._check_received(event.data)
            elif isinstance(event, LinkChanged):
                self._link_changed(event.connected)
            elif isinstance(event, PipedLine):
                self._piped.append(event.text)
            else:
                self._press(event.letter, was_measuring)
        if self._level:
            self._level.tick()
        self._messages += self.verdicts.advance()
        if self._messages:
            return
        # A script does not pause between its keys, so it gets each review before its next key.
        is_quiet = time.monotonic() - self._last_event_at > _QUIET_BEFORE_REVIEW_S
        if self.verdicts.needs_review and (is_quiet or self._piped_line_is_due()):
            self._messages += self.verdicts.review_all()
        elif self._piped_line_is_due():
            self._run_piped_line(self._piped.popleft())
        self._watch_silence()

    def _record(self, events: Sequence[Event]) -> None:
        entries: list[Entry] = []
        for event in events:
            if isinstance(event, Received):
                pieces = split_at_row_ends(event.data.decode("latin-1"))
                entries += [{"event": "received", "data": piece} for piece in pieces]
            elif isinstance(event, LinkChanged):
                entries.append({"event": "link", "connected": event.connected})
        if entries:
            self._journal.append(entries)

    def _send(self, data: bytes) -> bool:
        is_sent = self._link is not None and self._link.send(data)
        if is_sent:
            self._journal.append([{"event": "sent", "data": data.decode("latin-1")}])
        return is_sent

    def _answer_level(self) -> None:
        """Send the handshake's answers for records that are on the disk. Each sent answer leaves `answers_due`."""
        answers_due = self._journal.replay.answers_due
        while answers_due and self._is_connected and self._send(answers_due[0]):
            pass

    def _check_received(self, data: bytes) -> None:
        """Warn once if the bytes show wrong port settings or another maker's level."""
        self._warn_of_silence_at = time.monotonic() + _LONG_SILENCE_S
        self._recent_bytes = (self._recent_bytes + data)[-_RECENT_BYTES:]
        hint, received = garbage_hint(self._recent_bytes), self._journal.replay.push_mode
        if hint is None and received and not received.rows and received.other_rows >= _OTHER_ROWS_BEFORE_HINT:
            hint = "Rows arrive, but none is a record of this maker. Check --instrument and the level's output format."
        if hint and not self._has_hint:
            self.notify(f"{hint} The port is set to {self.settings.port}.", "alarm")
        self._has_hint = hint is not None

    def _link_changed(self, is_connected: bool) -> None:
        self._is_connected = is_connected
        if is_connected:
            self.notify("Reconnected. Anything that the level sent during the break did not arrive.", "good")
            if self._level:
                self._level.wake()
        else:
            self.notify("LINK LOST. Check the cable, or wake the level. The link reconnects by itself.", "alarm")
            if self._level:
                self._level.cancel("The link was lost.", may_still_answer=False)

    def _watch_silence(self) -> None:
        now, warn_at, stop_after_s = time.monotonic(), self._warn_of_silence_at, self.settings.stop_after_s
        if self.trigger is None and self._is_connected and warn_at is not None and now > warn_at:
            self._warn_of_silence_at = None
            asleep = "The level has been silent for a long time. It may be asleep. The program is still listening."
            nothing = "Nothing has arrived yet. If you have measured, check the cable and that the level records to it."
            self.notify(asleep if self._recent_bytes else nothing, "warning")
        is_busy = self._measuring or not self._events.empty()
        if stop_after_s is not None and not is_busy and now - self._last_event_at > stop_after_s:
            self._is_done = True

    def _press(self, key: str, was_measuring: bool) -> None:
        """Handle one key. During a measurement most keys are ignored, so that one staff is not read twice."""
        trigger = self.trigger
        if trigger and trigger.prompt and key != CTRL_C:
            if key in "\r\n":
                trigger.answer(trigger.prompt.typed)
            elif key == ESCAPE:
                trigger.prompt = None
            elif key in "\b\x7f":
                trigger.prompt.typed = trigger.prompt.typed[:-1]
            elif key.isprintable():
                trigger.prompt.typed += key
        elif key.lower() in ("q", CTRL_C):
            self._is_done = True
        elif trigger and key == ESCAPE:
            trigger.escape()
        elif trigger and not self._measuring and not was_measuring:
            _press_command_key(trigger, key.lower())

    def _piped_line_is_due(self) -> bool:
        waits_for_level = self._level is not None and (self._measuring or not self._is_connected)
        return bool(self._piped) and not waits_for_level

    def _run_piped_line(self, line: str | None) -> None:
        """Handle a line from a pipe. It answers an open question, or it is a key and then the answer for that key."""
        self._last_event_at = time.monotonic()
        if line is None:
            self._is_done = self.trigger is not None  # push mode needs no keys, so it goes on without them
        elif self.trigger and self.trigger.prompt:
            self.trigger.answer(line)
        elif line[:1].lower() == "q":
            self._is_done = True
        elif line and self.trigger:
            key, answer = ("t", line) if line[0] in _BEGINS_A_NUMBER else (line[0].lower(), line[1:])
            self.trigger.press(key)
            if answer.strip():
                self.trigger.answer(answer)


def _press_command_key(trigger: TriggerMode, key: str) -> None:
    """Press the key. If its question is refused, open an empty one, so that the typed answer cannot act as keys."""
    begins_number = key in _BEGINS_A_NUMBER
    trigger.press("m" if key in _MEASURE_KEYS else "t" if begins_number else key)
    if trigger.prompt:
        trigger.prompt.typed = key if begins_number else ""
    elif begins_number or key in _KEYS_WITH_A_QUESTION:
        trigger.prompt = Prompt("Not now. Press Enter or Esc", lambda _: None)
