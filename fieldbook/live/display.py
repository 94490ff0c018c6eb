"""The field screen, which fits 80 columns by 24 rows. Without a terminal, plain lines are printed."""

import sys
import textwrap
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from fieldbook.live.messages import Message, role_of, section_message, sinking_trend, verdict_title
from fieldbook.live.progress import Check
from fieldbook.live.session import Session
from fieldbook.model.printable import printable
from fieldbook.views.units import number

_STYLES = {
    **{"PASS": "bold green", "WARNING": "bold yellow", "FAIL": "bold white on red", "not checked": "dim"},
    **{"routine": "", "good": "green", "warning": "yellow", "alarm": "bold red"},
}
_TRIGGER_KEYS = (
    "Space measure   r repeat reading   s repeat station   i intermediate   t type",
    "e end on a benchmark   b return run   n new line   Esc cancel   q quit",
)
_MESSAGE_ROWS = 3


@contextmanager
def display() -> Iterator[Callable[[Session, list[Message]], None]]:
    """Open the screen, and yield the function that shows a session and its new messages."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not sys.stdout.isatty() or console.is_dumb_terminal:
        yield _PlainLines().show
        return
    with Live(console=console, screen=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False) as live:
        yield _Screen(live).show


class _PlainLines:
    def __init__(self) -> None:
        self._asked: str | None = None

    def show(self, session: Session, messages: list[Message]) -> None:
        """Print the new messages, and the instruction if it has changed."""
        lines = [each.text for each in messages]
        if self._asked is None:
            lines.insert(0, f"{session.settings.title}: {session.link_state}")
        prompt = session.trigger and session.trigger.prompt
        asked = f"{prompt.question}?" if prompt else session.instruction
        if asked != self._asked:
            lines.append(asked)
            self._asked = asked
        if lines:
            print("\n".join(map(printable, lines)), flush=True)
        if any(each.tone == "alarm" for each in messages) and sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)


class _Screen:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._messages: deque[Message] = deque(maxlen=_MESSAGE_ROWS)
        self._drawn: object = None

    def show(self, session: Session, messages: list[Message]) -> None:
        """Draw the screen again if it has changed, and ring the bell for an alarm."""
        # Clear old alarms. The observer would think that they are about the new reading.
        if any(each.tone == "routine" for each in messages):
            self._messages.clear()
        self._messages.extend(each for each in messages if each.tone != "routine")
        size = self._live.console.size
        rows = _layout(session, list(self._messages), size.width, size.height)
        if (rows, size) != self._drawn:
            self._drawn = (rows, size)
            self._live.update(Text("\n", no_wrap=True, overflow="crop").join(rows), refresh=True)
        if any(each.tone == "alarm" for each in messages):
            self._live.console.bell()


def _row(text: str = "", style: str = "") -> Text:
    return Text(printable(text), style)


def _layout(session: Session, messages: list[Message], width: int, height: int) -> list[Text]:
    """Return all the rows of the screen. The station gets the room that the other parts leave."""
    verdicts, trigger = session.verdicts, session.trigger
    state = f" {session.link_state} "
    title = f" {session.settings.title}"[: width - len(state)].ljust(width - len(state))
    top = [_row(title + state, "reverse"), *_instructions(session), _row()][:3]
    sections = verdicts.review.sections
    section = section_message(sections[-1]) if sections else Message("")
    message_rows: list[Text] = []
    for each in reversed([each for each in messages if each != section]):
        rows = _wrapped(each, width)[:_MESSAGE_ROWS]
        message_rows = rows + message_rows if len(rows) + len(message_rows) <= _MESSAGE_ROWS else message_rows
    advice = _row(verdicts.advice)
    if fault := verdicts.line_fault:
        advice = _row(f"THE LINE IS BROKEN ({fault['code']}). Re-run it from the last benchmark.", _STYLES["alarm"])
    bottom = [
        _row("─" * width, "dim"),
        _row(verdicts.totals, "bold"),
        advice,
        _row(sinking_trend(verdicts.review.tripod)),
        *_wrapped(section, width)[:2],
        *message_rows,
    ]
    keys = [_row(text, "dim") for text in (_TRIGGER_KEYS if trigger else ("q quit",))]
    room = max(height - len(top) - len(bottom) - len(keys), 0)
    station = _station(session, room)[:room]
    return [*top, *station, *bottom, *[_row()] * (room - len(station)), *keys]


def _wrapped(message: Message, width: int) -> list[Text]:
    return [_row(row, _STYLES[message.tone]) for row in textwrap.wrap(message.text, width, subsequent_indent="  ")]


def _instructions(session: Session) -> list[Text]:
    """Return one or two rows that say what to do now."""
    trigger, verdict = session.trigger, session.verdicts.progress.last
    if trigger and trigger.prompt:
        default = f" [{trigger.prompt.default}]" if trigger.prompt.default else ""
        return [_row(f"{trigger.prompt.question}{default}: {trigger.prompt.typed}_", "bold cyan")]
    if verdict and verdict.outcome == "FAIL" and session.verdicts.progress.complete:
        if trigger is None:
            return [_row("Leave the staves where they are, and repeat the station on the level.", _STYLES["alarm"])]
        if trigger.open_line and not trigger.measuring:
            return [
                _row("Leave the staves where they are. Press s to repeat the station.", _STYLES["alarm"]),
                _row(f"Or continue anyway: {trigger.next_action}", "dim"),
            ]
    return [_row(session.instruction, "bold cyan")]


def _station(session: Session, room: int) -> list[Text]:
    """Return the rows of the latest station: its title, its readings and its checks."""
    progress, verdict = session.verdicts.progress, session.verdicts.progress.last
    line = [each for each in progress.readings if each["kind"] in ("back", "fore")]
    last_sight = [each for each in progress.readings if each not in line][-1:]
    cells = [
        f"{role_of(each):<2} {each['point'][:16]:<10} "
        f"{number(each['reading_m'], 5):>8} m {number(each['distance_m'], 2):>6} m"
        for each in (*line[:4], *last_sight)
    ]
    readings = [_row("  " + "".join(cell.ljust(39) for cell in cells[n : n + 2])) for n in range(0, len(cells), 2)]
    if verdict is None or not progress.complete:
        title = f"Station {line[0]['stations_done'] + 1}, in progress" if line else "No reading yet."
        before = [_row(), _row(f"Previous: {verdict_title(verdict)}")] if verdict else []
        return [_row(title, "bold"), *readings, *before]
    # If there is too little room, the passed checks come last and are cut off.
    checks = list(verdict.checks)
    if len(checks) > room - 1 - len(readings):
        checks.sort(key=lambda check: check.message is None)
    return [_row(f" {verdict_title(verdict)} ", _STYLES[verdict.outcome]), *readings, *map(_check, checks)]


def _check(check: Check) -> Text:
    figures = f"  {check.label:<31}{check.value:>10}   {check.limit:<21}"
    return Text.assemble(figures, (check.outcome, _STYLES[check.outcome]))
