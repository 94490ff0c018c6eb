"""The field screen, which fits 80 by 24, and plain lines for where there is no terminal."""

import sys
import textwrap
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from fieldbook.live import messages
from fieldbook.live.messages import Message
from fieldbook.live.progress import Check
from fieldbook.live.session import Session
from fieldbook.model.printable import printable
from fieldbook.render.terminal.console import number

Show = Callable[[Session, list[Message]], None]
_STYLES = {
    **{"PASS": "bold green", "WARNING": "bold yellow", "FAIL": "bold white on red", "not checked": "dim"},
    **{"routine": "", "good": "green", "warning": "yellow", "alarm": "bold red"},
}
_LEADING_KEYS = (
    "Space measure   r repeat reading   s repeat station   i intermediate   t type",
    "e end on a benchmark   b return run   n new line   Esc cancel   q quit",
)
_NEWS_ROWS = 3
_SIGHTS_SHOWN = 1


@contextmanager
def display() -> Iterator[Show]:
    console = Console(markup=False, emoji=False, highlight=False)
    if not sys.stdout.isatty() or console.is_dumb_terminal:
        yield _PlainLines().show
        return
    with Live(console=console, screen=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False) as live:
        yield _Screen(live).show


class _PlainLines:
    def __init__(self) -> None:
        self._asked: str | None = None

    def show(self, session: Session, news: list[Message]) -> None:
        lines = [each.text for each in news]
        if self._asked is None:
            lines.insert(0, f"{session.setup.title}: {session.link_state}")
        prompt = session.leader and session.leader.prompt
        asked = f"{prompt.question}?" if prompt else session.instruction
        if asked != self._asked:
            lines.append(asked)
            self._asked = asked
        if lines:
            print("\n".join(map(printable, lines)), flush=True)
        if any(each.tone == "alarm" for each in news) and sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)


class _Screen:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._news: deque[Message] = deque(maxlen=_NEWS_ROWS)
        self._drawn: object = None

    def show(self, session: Session, news: list[Message]) -> None:
        # An old alarm beside a new reading would be taken for that reading's.
        if any(each.tone == "routine" for each in news):
            self._news.clear()
        self._news.extend(each for each in news if each.tone != "routine")
        size = self._live.console.size
        rows = _layout(session, list(self._news), size.width, size.height)
        if (rows, size) != self._drawn:
            self._drawn = (rows, size)
            self._live.update(Text("\n", no_wrap=True, overflow="crop").join(rows), refresh=True)
        if any(each.tone == "alarm" for each in news):
            self._live.console.bell()


def _row(text: str = "", style: str = "") -> Text:
    return Text(printable(text), style)


def _layout(session: Session, news: list[Message], width: int, height: int) -> list[Text]:
    standing, leader = session.standing, session.leader
    state = f" {session.link_state} "
    top = [
        _row(f" {session.setup.title}"[: width - len(state)].ljust(width - len(state)) + state, "reverse"),
        *[*_instructions(session), _row()][:2],
    ]
    sections = standing.review.sections
    section = messages.section_message(sections[-1]) if sections else None
    told: list[Text] = []
    for each in reversed([each for each in news if each != section]):
        rows = _wrapped([each], width)[:_NEWS_ROWS]
        told = rows + told if len(rows) + len(told) <= _NEWS_ROWS else told
    bottom = [
        _row("─" * width, "dim"),
        _row(standing.totals, "bold"),
        _row(f"THE LINE IS BROKEN ({fault['code']}). Re-run it from the last benchmark.", _STYLES["alarm"])
        if (fault := standing.line_fault)
        else _row(standing.advice),
        _row(messages.sinking_trend(standing.review.tripod)),
        *_wrapped([section] if section else [], width)[:2],
        *told,
    ]
    keys = [_row(text, "dim") for text in (_LEADING_KEYS if leader else ("q quit",))]
    room = max(height - len(top) - len(bottom) - len(keys), 0)
    station = _station(session, room)[:room]
    return [*top, *station, *bottom, *[_row()] * (room - len(station)), *keys]


def _wrapped(news: list[Message], width: int) -> list[Text]:
    return [
        _row(row, _STYLES[each.tone])
        for each in news
        for row in textwrap.wrap(each.text, width, subsequent_indent="  ")
    ]


def _instructions(session: Session) -> list[Text]:
    leader, verdict = session.leader, session.standing.progress.last
    if leader and leader.prompt:
        default = f" [{leader.prompt.default}]" if leader.prompt.default else ""
        return [_row(f"{leader.prompt.question}{default}: {leader.prompt.typed}_", "bold cyan")]
    if verdict and verdict.outcome == "FAIL" and session.standing.progress.complete:
        if leader is None:
            return [_row("Leave the staves where they are, and repeat the station on the level.", _STYLES["alarm"])]
        if leader.open_line and not leader.aimed:
            return [
                _row("Leave the staves where they are. Press s to repeat the station.", _STYLES["alarm"]),
                _row(session.instruction.replace("Next:", "Or go on regardless:"), "dim"),
            ]
    return [_row(session.instruction, "bold cyan")]


def _station(session: Session, room: int) -> list[Text]:
    progress, verdict = session.standing.progress, session.standing.progress.last
    line = [each for each in progress.readings if each["kind"] in ("back", "fore")]
    sights = [each for each in progress.readings if each not in line][-_SIGHTS_SHOWN:]
    cells = [
        f"{messages.role_of(each):<2} {each['point'][:16]:<10} "
        f"{number(each['reading_m'], 5):>8} m {number(each['distance_m'], 2):>6} m"
        for each in (*line[:4], *sights)
    ]
    readings = [_row("  " + "".join(cell.ljust(39) for cell in cells[n : n + 2])) for n in range(0, len(cells), 2)]
    if verdict is None or not progress.complete:
        title = f"Station {line[0]['stations_done'] + 1}, under way" if line else "No reading yet."
        before = [_row(), _row(f"Before: {messages.verdict_title(verdict)}")] if verdict else []
        return [_row(title, "bold"), *readings, *before]
    # Where the room is short, it is the passed checks that go.
    checks = list(verdict.checks)
    if len(checks) > room - 1 - len(readings):
        checks.sort(key=lambda check: check.message is None)
    return [_row(f" {messages.verdict_title(verdict)} ", _STYLES[verdict.outcome]), *readings, *map(_check, checks)]


def _check(check: Check) -> Text:
    return Text.assemble(
        f"  {check.label:<31}{check.value:>10}   {check.limit:<21}", (check.outcome, _STYLES[check.outcome])
    )
