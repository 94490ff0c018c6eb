"""`fieldbook simulate level`."""

import itertools
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from fieldbook.cli import link_options as link
from fieldbook.cli import options
from fieldbook.errors import InputError, UsageError

if TYPE_CHECKING:
    from fieldbook.simulate.level import Faults


class Format(StrEnum):
    GSI16 = "gsi16"
    GSI8 = "gsi8"
    M5 = "m5"
    REC500 = "rec500"


_FORMATS = {"leica": (Format.GSI16, Format.GSI8), "dini": (Format.M5, Format.REC500)}


def run(
    instrument: Annotated[link.InstrumentName, typer.Option(help="The make of level to simulate.")],
    mode: link.Mode = None,
    pty: Annotated[bool, typer.Option("--pty", help="Use a pseudo-terminal, not a loopback socket.")] = False,
    socket_port: Annotated[
        int, typer.Option("--socket", min=0, max=65535, help="The socket's port. Default: any free one.")
    ] = 0,
    file_format: Annotated[Format | None, typer.Option("--format", help="Push mode. Default: gsi16 or m5.")] = None,
    handshake: Annotated[link.HandshakeName, typer.Option(help="For push mode.")] = link.HandshakeName.NONE,
    replay: Annotated[str | None, typer.Option(metavar="FILE", help="Push this file's rows, not a survey.")] = None,
    interval: Annotated[float, typer.Option(min=0, max=600, help="Seconds a record or measurement takes.")] = 0.3,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:N",
            help="At the Nth measurement or row: silence, garbage, noise, disconnect. Trigger mode: error, misread.",
        ),
    ] = None,
    sections: Annotated[int, typer.Option(min=1, max=1000, help="Sections, each levelled there and back.")] = 1,
    stations: Annotated[int, typer.Option(min=1, max=2000, help="Stations in each run.")] = 4,
    method: Annotated[options.Method, typer.Option(help="The reading order.")] = options.Method.ALTERNATING_BFFB,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same survey.")] = 1,
) -> None:
    """Run a virtual level until Ctrl-C. The first line printed is the port to connect to."""
    from drivers.instruments import INSTRUMENTS
    from fieldbook.simulate import level
    from fieldbook.simulate.recording import file_of
    from fieldbook.simulate.survey import Plan, simulate_survey
    from fieldbook.simulate.wire import SocketWire, TerminalWire

    if instrument is link.InstrumentName.OPTICAL:
        raise UsageError("An optical level has no protocol to simulate.")
    push = INSTRUMENTS[instrument].push if link.mode_of(instrument, mode) == "push" else None
    link.settings_of(instrument, handshake)
    faults = _faults(fault or [], pushes=push is not None, pty=pty)
    survey = simulate_survey(Plan(sections, stations, method.value, seed=seed))
    rows: list[bytes] = []
    if push and replay:
        try:
            rows = [row + b"\r\n" for row in Path(replay).read_bytes().splitlines()]
        except OSError as error:
            raise InputError(f"{replay} cannot be read: {error.strerror}.") from error
    elif push:
        file_format = file_format or _FORMATS[instrument][0]
        if file_format not in _FORMATS[instrument]:
            raise UsageError(f"{instrument} levels send {' or '.join(_FORMATS[instrument])}.")
        content = file_of(survey, Format.M5 if file_format is Format.REC500 else file_format)
        rows = [level.as_rec500(row) if file_format == "rec500" else row for row in content.splitlines(keepends=True)]
    wire = TerminalWire() if pty else SocketWire(socket_port)
    print(wire.name, flush=True)
    with suppress(KeyboardInterrupt):
        if push is None:
            staves = itertools.cycle(zip(survey.readings_m.flat, survey.distances_m.flat, strict=True))
            level.AnsweringLevel(instrument, staves.__next__, faults, interval).serve(wire)
            return
        level.push_rows(wire, rows, instrument, push, handshake, faults, interval)
        print(f"Sent {len(rows):,} rows. Ctrl-C switches the level off.", file=sys.stderr, flush=True)
        level.idle(wire)


def _faults(entries: list[str], pushes: bool, pty: bool) -> "Faults":
    from fieldbook.simulate.level import FaultKind

    kinds = [
        kind
        for kind in get_args(FaultKind)
        if not (pushes and kind in ("error", "misread")) and not (pty and kind == "disconnect")
    ]
    faults = {}
    for entry in entries:
        name, _, number = entry.partition(":")
        if name not in kinds or not number.isdecimal():
            raise UsageError(f'"{entry}" is not possible here. Use one of {", ".join(kinds)}, as in {kinds[0]}:3.')
        faults[int(number)] = kinds[kinds.index(name)]
    return faults
