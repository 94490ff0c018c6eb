"""Setting up the field loop: the journal, the port, the keyboard and the display."""

import gc
import queue
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from drivers import notices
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
from fieldbook.live.review import Reviewer
from fieldbook.live.session import Event, Session, SessionSettings
from fieldbook.live.station_verdicts import StationVerdicts
from fieldbook.live.trigger_mode import TriggerMode
from fieldbook.model import findings
from fieldbook.model.settings import Options
from fieldbook.pipeline.result import CheckResult


@dataclass(frozen=True)
class Job:
    """What the observer asked for with `fieldbook live`."""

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


def run_live(job: Job, on_trigger_mode: Callable[[TriggerMode], None] | None = None) -> CheckResult | None:
    """Work until the observer quits. Then return the check of the day, or None if it has no station.

    `on_trigger_mode` lets a virtual level see which staff it must read.
    """
    with ExitStack() as stack:
        try:
            journal = stack.enter_context(Journal(job.journal))
        except JournalError as error:
            (finding,) = findings.of_notices(notices.table_of([(None, None, error.notice)])).to_dicts()
            raise InputError(f"{job.journal}: {findings.message_of(finding)}") from error
        except OSError as error:
            raise InputError(f"The journal {job.journal} cannot be used. {error}") from error
        before = journal.replay.session or {}
        for key in ("instrument", "mode", "simulated"):
            if before.get(key, getattr(job, key)) != getattr(job, key):
                raise UsageError(f"{job.journal} was begun with {key} {before[key]}. Keep that, or use a new journal.")
        # A restart must not lose the tolerances. So an option that is not given again is kept.
        kept = {name: before[name] for name in Options.__annotations__ if name in before}
        options = cast(Options, kept | _for_the_journal(job.options))
        session = _open_session(job, options, job.method or before.get("method", "aBFFB"), journal, stack)
        if session.trigger and on_trigger_mode:
            on_trigger_mode(session.trigger)
        gc.freeze()  # the garbage collector then skips the libraries, and does not keep the observer waiting
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, session.stop))
        try:
            session.run(stack.enter_context(display()))
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"The journal {job.journal} cannot be written: {error.strerror}. It has all that was shown."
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
    """Open the port, write the first entries to the journal, and return the session."""
    settings = read_settings(options)
    reviewer = Reviewer(str(job.journal), job.earlier, settings)
    spec = reviewer.settings.spec  # a project among the earlier files brings its spec
    of_job = {key: getattr(job, key) for key in ("instrument", "mode", "port", "simulated")}
    of_port = {"line": str(job.settings), "handshake": job.settings.handshake}
    entries = [{"event": "session", "version": __version__, **of_job, **of_port, "method": method, **options}]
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
    level = "SIMULATED level" if job.simulated else f"{job.instrument}, {job.mode}"
    title = f"{job.journal.name} | {level} | {spec.name if spec else 'no --spec'}"
    remote, order = (INSTRUMENTS[job.instrument].remote, method) if job.mode == "trigger" else (None, None)
    session_settings = SessionSettings(title, job.settings, remote, order, settings.read_options, job.stop_after_s)
    session = Session(session_settings, journal, StationVerdicts(journal.replay, reviewer), link, events)
    if job.start and resumes:
        session.notify("The journal is continued, so --start is not used. Press n to start a new line.", "warning")
    return session
