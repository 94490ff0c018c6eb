"""The field loop: whatever arrives goes to the journal first, then to the checks, then to the observer."""

import queue
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from drivers.journal.entries import Entry
from drivers.journal.writer import Journal
from drivers.link.framing import garbage_hint, split_at_row_ends
from drivers.link.port import Link, LinkChanged, Received
from drivers.link.protocol import LineSettings, Remote
from drivers.options import ReadOptions
from fieldbook.live.keyboard import ESCAPE, Key, PipedLine
from fieldbook.live.messages import Message
from fieldbook.live.station_verdicts import StationVerdicts
from fieldbook.live.trigger_mode import Level, Prompt, TriggerMode

Event = Received | LinkChanged | Key | PipedLine
_TICK_S = 0.05
_QUIET_BEFORE_REVIEW_S = 0.1
# Between stations a level is silent for minutes; past this it has more likely gone to sleep.
_LONG_SILENCE_S = 900
_RECENT_BYTES = 48
_QUIT_KEYS = ("q", "\x03")
_MEASURE_KEYS = (" ", "\r", "\n")
_ASKING_KEYS = "eint"
_BEGINS_A_NUMBER = "0123456789+-.,"
_FOREIGN_ROWS = 4


@dataclass(frozen=True)
class Setup:
    title: str
    settings: LineSettings
    remote: Remote | None
    leads: bool
    method: str
    options: ReadOptions
    stop_after_s: float | None = None


class Session:
    def __init__(
        self, setup: Setup, journal: Journal, standing: StationVerdicts, link: Link | None, events: "queue.Queue[Event]"
    ) -> None:
        self.setup, self.standing = setup, standing
        self._journal, self._link, self._events = journal, link, events
        self.connected = link is not None
        self._news: list[Message] = []
        level = (
            Level(setup.remote, self._send, setup.settings.timeout_s, setup.options) if link and setup.remote else None
        )
        self.leader = TriggerMode(journal, standing, level, setup.method, self._news.append) if setup.leads else None
        self._piped: deque[str | None] = deque()
        self._recent = b""
        self._hint: str | None = None
        self._last_event_at = time.monotonic()
        self._silent_at: float | None = self._last_event_at + setup.settings.timeout_s
        self._done = False

    @property
    def instruction(self) -> str:
        return self.leader.instruction if self.leader else "Measure on the level; its records are checked as they come."

    @property
    def link_state(self) -> str:
        return "typed readings" if self._link is None else "connected" if self.connected else "LINK LOST"

    def run(self, show: Callable[["Session", list[Message]], None]) -> None:
        if self.leader:
            self.leader.resume()
            self.leader.wake()
        # Of the answers that a stop left unsent, the level can be waiting only for the last.
        del self._journal.replay.answers_due[:-1]
        self._answer_level()
        self._news[:0] = self.standing.catch_up()
        while not self._done:
            show(self, self._take_news())
            self._step(self._wait())
        if self._link:
            self._link.close()
        self._record([event for event in self._drain() if isinstance(event, Received)])
        if self.leader:
            self.leader.read_replies()
        self._news += [*self.standing.advance(), *self.standing.review_all()]
        show(self, self._take_news())

    def stop(self, *_: object) -> None:
        """For signal handlers. An exception raised there could come between a write and its bookkeeping."""
        self._done = True

    def tell(self, news: Message) -> None:
        self._news.append(news)

    def _take_news(self) -> list[Message]:
        news = self._news.copy()
        self._news.clear()
        return news

    def _drain(self) -> list[Event]:
        return [self._events.get() for _ in range(self._events.qsize())]

    def _wait(self) -> list[Event]:
        try:
            return [self._events.get(timeout=0 if self._piped_is_due() else _TICK_S), *self._drain()]
        except queue.Empty:
            return []

    def _step(self, events: list[Event]) -> None:
        self._record(events)
        self._answer_level()
        was_measuring = bool(self.leader and self.leader.aimed)
        if self.leader:
            self.leader.read_replies()
        for event in events:
            self._last_event_at = time.monotonic()
            if isinstance(event, Received):
                self._listen(event.data)
            elif isinstance(event, LinkChanged):
                self._link_changed(event.connected)
            elif isinstance(event, PipedLine):
                self._piped.append(event.text)
            else:
                self._press(event.letter.lower() if not self._prompting else event.letter, was_measuring)
        if self.leader:
            self.leader.tick()
        self._news += self.standing.advance()
        # A script waits for nobody, so it gets each review before its next key.
        quiet = time.monotonic() - self._last_event_at > _QUIET_BEFORE_REVIEW_S
        if self._news:
            return
        if self.standing.needs_review and (quiet or self._piped_is_due()):
            self._news += self.standing.review_all()
        elif self._piped_is_due():
            self._obey(self._piped.popleft())
        self._watch_silence()

    def _record(self, events: "list[Event] | list[Received]") -> None:
        entries: list[Entry] = []
        for event in events:
            if isinstance(event, Received):
                entries += [
                    {"event": "received", "data": piece} for piece in split_at_row_ends(event.data.decode("latin-1"))
                ]
            elif isinstance(event, LinkChanged):
                entries.append({"event": "link", "connected": event.connected})
        if entries:
            self._journal.append(entries)

    def _send(self, data: bytes) -> bool:
        sent = self._link is not None and self._link.send(data)
        if sent:
            self._journal.append([{"event": "sent", "data": data.decode("latin-1")}])
        return sent

    def _answer_level(self) -> None:
        """The level is told that we have a record only once it is on disk."""
        due = self._journal.replay.answers_due
        while due and self.connected and self._send(due[0]):
            pass

    def _listen(self, data: bytes) -> None:
        self._silent_at = time.monotonic() + _LONG_SILENCE_S
        self._recent = (self._recent + data)[-_RECENT_BYTES:]
        hint = garbage_hint(self._recent)
        pushed = self._journal.replay.push_mode
        if hint is None and pushed and not pushed.rows and pushed.other_rows >= _FOREIGN_ROWS:
            hint = "Rows arrive, but none is a record of this maker. Check --instrument, and the level's output format."
        if hint and not self._hint:
            self._news.append(Message(f"{hint} The port is set to {self.setup.settings}.", "alarm"))
        self._hint = hint

    def _link_changed(self, connected: bool) -> None:
        self.connected = connected
        if connected:
            self._news.append(Message("Reconnected. Whatever the level sent meanwhile did not arrive.", "good"))
            if self.leader:
                self.leader.wake()
        else:
            self._news.append(
                Message("LINK LOST. Check the cable, or wake the level; it reconnects by itself.", "alarm")
            )
            if self.leader:
                self.leader.give_up("The link was lost.", may_answer_yet=False)

    def _watch_silence(self) -> None:
        now = time.monotonic()
        if self.leader is None and self.connected and self._silent_at is not None and now > self._silent_at:
            self._silent_at = None
            hint = (
                "The level has long been silent, and may be asleep. Listening goes on."
                if self._recent
                else "Nothing has arrived yet. If you measured, check the cable and that the level records to it."
            )
            self._news.append(Message(hint, "warning"))
        waiting = not self._events.empty() or (self.leader is not None and self.leader.aimed is not None)
        if self.setup.stop_after_s is not None and not waiting and now - self._last_event_at > self.setup.stop_after_s:
            self._done = True

    @property
    def _prompting(self) -> bool:
        return self.leader is not None and self.leader.prompt is not None

    def _press(self, key: str, was_measuring: bool) -> None:
        leader = self.leader
        if leader and leader.prompt and key != "\x03":
            if key in "\r\n":
                leader.answer(leader.prompt.typed)
            elif key == ESCAPE:
                leader.prompt = None
            elif key in "\b\x7f":
                leader.prompt.typed = leader.prompt.typed[:-1]
            elif key.isprintable():
                leader.prompt.typed += key
        elif key in _QUIT_KEYS:
            self._done = True
        elif leader and key == ESCAPE:
            leader.escape()
        # A key pressed twice must not read one staff as the next.
        elif leader and not leader.aimed and not was_measuring:
            self._lead(leader, key)

    def _lead(self, leader: TriggerMode, key: str) -> None:
        """What the observer types after a question's key is text, even if the question was refused."""
        begins_number = key in _BEGINS_A_NUMBER
        leader.press("m" if key in _MEASURE_KEYS else "t" if begins_number else key)
        if leader.prompt:
            leader.prompt.typed = key * begins_number
        elif begins_number or key in _ASKING_KEYS:
            leader.prompt = Prompt("Not now. Press Enter or Esc", lambda _: None)

    def _piped_is_due(self) -> bool:
        return bool(self._piped) and not (self.leader and (self.leader.aimed or (self._link and not self.connected)))

    def _obey(self, line: str | None) -> None:
        """A piped line is the answer to an open question, or a key with the answer to its question behind it."""
        self._last_event_at = time.monotonic()
        if line is None:
            # Listening needs no keys, and goes on without a keyboard.
            self._done = self.leader is not None
        elif self.leader and self.leader.prompt:
            self.leader.answer(line)
        elif line[:1].lower() == "q":
            self._done = True
        elif line and self.leader:
            is_number = line[0] in _BEGINS_A_NUMBER
            self.leader.press("t" if is_number else line[0].lower())
            if answer := line[not is_number :].strip():
                self.leader.answer(answer)
