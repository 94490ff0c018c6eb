"""Setting up the field loop: the journal, the port, the keyboard and the display."""

import gc
import queue
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from drivers.instruments import INSTRUMENTS
from drivers.journal.entries import Entry, JournalError
from drivers.journal.writer import Journal
from drivers.link.port import Link
from drivers.link.protocol import LineSettings
from drivers.options import ReadOptions
from fieldbook import __version__
from fieldbook.api.checking import CheckOptions, check, with_known_heights
from fieldbook.errors import InputError, OutputError, UsageError
from fieldbook.inputs.point_lists import self_contained
from fieldbook.inputs.spec_file import load_spec, presets
from fieldbook.live import keyboard, procedure
from fieldbook.live.display import display
from fieldbook.live.leader import Leader
from fieldbook.live.review import Reviewer
from fieldbook.live.session import Event, Session, Setup
from fieldbook.live.station_verdicts import StationVerdicts
from fieldbook.live.wording import News
from fieldbook.pipeline.inputs import Rules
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
    spec: str | None = None
    benchmarks: Sequence[str] = ()
    turning_points: Sequence[str] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    stop_after_s: float | None = None
    simulated: bool = False
    control: str | None = None
    fix: Sequence[str] = ()
    typed_heights: bool | None = None


def run_live(job: Job, on_leader: Callable[[Leader], None] | None = None) -> CheckResult | None:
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
        kept: Entry = {
            "spec": _lasting(job.spec) or before.get("spec"),
            "method": job.method or before.get("method", "aBFFB"),
            "foot": job.options.foot or before.get("foot"),
            "encoding": job.options.encoding or before.get("encoding"),
            "benchmarks": self_contained(job.benchmarks) or before.get("benchmarks", []),
            "turning_points": self_contained(job.turning_points) or before.get("turning_points", []),
            "control": str(Path(job.control).absolute()) if job.control else before.get("control"),
            "fix": list(job.fix) or before.get("fix", []),
            "typed_heights": before.get("typed_heights") if job.typed_heights is None else job.typed_heights,
        }
        session = _open_session(job, kept, journal, stack)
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
    result = check([*job.earlier, job.journal], **{key: value for key, value in kept.items() if key != "method"})
    return None if result.sections.is_empty() else result


def _lasting(spec: str | None) -> str | None:
    """A spec's name as it holds from any folder."""
    return spec if spec is None or spec.lower() in presets() else str(Path(spec).absolute())


def _open_session(job: Job, kept: Entry, journal: Journal, stack: ExitStack) -> Session:
    spec = load_spec(kept["spec"]) if kept["spec"] else None
    options = ReadOptions(kept["foot"], kept["encoding"])
    rules = Rules(spec, kept["benchmarks"], kept["turning_points"], options)
    known = CheckOptions(
        control=kept["control"], fix=kept["fix"], typed_heights=kept["typed_heights"], encoding=kept["encoding"]
    )
    reviewer = Reviewer(str(job.journal), job.earlier, with_known_heights(rules, known, "levelled"))
    # A project among the earlier files brings its spec.
    spec = reviewer.rules.spec
    entries = [
        {
            "event": "session",
            "version": __version__,
            **{key: getattr(job, key) for key in ("instrument", "mode", "port", "simulated")},
            "line": str(job.settings),
            "handshake": job.settings.handshake,
            **kept,
        }
    ]
    resumes = bool(journal.replay.led.lines)
    if job.start and not resumes:
        try:
            entries.append(procedure.line_start(job.start, job.height_m, kept["method"], job.returning))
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
    setup = Setup(title, job.settings, remote, leads, kept["method"], options, job.stop_after_s)
    session = Session(setup, journal, StationVerdicts(journal.replay, reviewer), link, events)
    if job.start and resumes:
        session.tell(News("The journal is resumed, so --start is not used. The key n starts a new line.", "warning"))
    return session
