"""Setting up the field loop: the journal, the port, the keyboard and the display."""

import gc
import queue
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from drivers.instruments import INSTRUMENTS
from drivers.journal.entries import Entry, JournalError
from drivers.journal.writer import Journal
from drivers.link.port import Link
from drivers.link.protocol import LineSettings
from fieldbook import __version__
from fieldbook.api.checking import check
from fieldbook.errors import InputError, OutputError, UsageError
from fieldbook.inputs.point_lists import self_contained
from fieldbook.inputs.settings import read_settings
from fieldbook.inputs.spec_file import presets
from fieldbook.live import keyboard, procedure
from fieldbook.live.display import display
from fieldbook.live.messages import Message
from fieldbook.live.review import Reviewer
from fieldbook.live.session import Event, Session, Setup
from fieldbook.live.station_verdicts import StationVerdicts
from fieldbook.live.trigger_mode import TriggerMode
from fieldbook.model.settings import Options
from fieldbook.pipeline.result import CheckResult


@dataclass(frozen=True)
class Job:
    journal: Path
    instrument: str
    mode: str
    port: str | None
    settings: LineSettings
    method: str | None = None
    start: str | None = None  # the first line's benchmark, if the journal has none yet
    height_m: float = 0.0
    returning: bool = False
    earlier: Sequence[str] = ()
    options: Options = field(default_factory=Options)
    stop_after_s: float | None = None
    simulated: bool = False


def run_live(job: Job, on_leader: Callable[[TriggerMode], None] | None = None) -> CheckResult | None:
    """Work until the observer quits, then check the day, if it has a station.

    `on_leader` lets a virtual level see where it is aimed.
    """
    with ExitStack() as stack:
        try:
            journal = stack.enter_context(Journal(job.journal))
        except (JournalError, OSError) as error:
            raise InputError(f"The journal {job.journal} cannot be used. {error}") from error
        before = journal.replay.session or {}
        for key in ("instrument", "mode", "simulated"):
            if before.get(key, getattr(job, key)) != getattr(job, key):
                raise UsageError(f"{job.journal} was begun with {key} {before[key]}. Go on so, or name a new journal.")
        # A restart in the field must not quietly drop the tolerances, so what is not given again is kept.
        kept = {name: before[name] for name in Options.__annotations__ if name in before}
        options = cast(Options, kept | _for_the_journal(job.options))
        session = _open_session(job, options, job.method or before.get("method", "aBFFB"), journal, stack)
        if session.leader and on_leader:
            on_leader(session.leader)
        # The collector need not walk the libraries again while the observer waits.
        gc.freeze()
        for ending in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, ending, signal.signal(ending, session.stop))
        try:
            session.run(stack.enter_context(display()))
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"The journal {job.journal} cannot be written: {error.strerror}. It holds all that was shown."
            raise OutputError(message) from error
    result = check([*job.earlier, job.journal], **options)
    return None if result.sections.is_empty() else result


def _for_the_journal(options: Options) -> Entry:
    """Return the options in a form that means the same from any folder."""
    kept: Entry = dict(options)
    for name in kept.keys() & {"benchmarks", "turning_points"}:
        kept[name] = self_contained(kept[name])
    for name in kept.keys() & {"spec", "control"}:
        if name == "control" or kept[name].lower() not in presets():
            kept[name] = str(Path(kept[name]).absolute())
    return kept


def _open_session(job: Job, options: Options, method: str, journal: Journal, stack: ExitStack) -> Session:
    settings = read_settings(options)
    reviewer = Reviewer(str(job.journal), job.earlier, settings)
    # A project among the earlier files brings its spec.
    spec = reviewer.settings.spec
    entries = [
        {
            "event": "session",
            "version": __version__,
            **{key: getattr(job, key) for key in ("instrument", "mode", "port", "simulated")},
            "line": str(job.settings),
            "handshake": job.settings.handshake,
            "method": method,
            **options,
        }
    ]
    resumes = bool(journal.replay.trigger_mode.lines)
    if job.start and not resumes:
        try:
            entries.append(procedure.line_start(job.start, job.height_m, method, job.returning))
        except procedure.Refusal as refusal:
            raise UsageError(f"--start: {refusal}") from refusal
    events: queue.Queue[Event] = queue.Queue()
    link = stack.enter_context(Link(job.port, job.settings, events.put)) if job.port else None
    try:
        journal.append(entries)
    except OSError as error:
        raise OutputError(f"The journal {job.journal} cannot be written: {error.strerror}.") from error
    stack.enter_context(keyboard.listening(events.put))
    who = "SIMULATED level" if job.simulated else f"{job.instrument}, {job.mode}"
    title = f"{job.journal.name} | {who} | {spec.name if spec else 'no --spec'}"
    leads = job.mode == "trigger"
    remote = INSTRUMENTS[job.instrument].remote if leads else None
    setup = Setup(title, job.settings, remote, leads, method, settings.read_options, job.stop_after_s)
    session = Session(setup, journal, StationVerdicts(journal.replay, reviewer), link, events)
    if job.start and resumes:
        session.tell(Message("The journal is resumed, so --start is not used. The key n starts a new line.", "warning"))
    return session
