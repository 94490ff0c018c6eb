"""`fieldbook live`."""

import math
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from fieldbook.cli import link_options as link
from fieldbook.cli import options
from fieldbook.cli.bundles import Without
from fieldbook.errors import UsageError


def run(
    earlier: Annotated[
        list[str] | None, typer.Argument(metavar="PATH", help="Earlier files or journals, to pair today's runs with.")
    ] = None,
    port: Annotated[str | None, typer.Option("--port", metavar="PORT", help=link.PORT_HELP)] = None,
    instrument: Annotated[link.InstrumentName | None, typer.Option(help="With optical, readings are typed.")] = None,
    journal: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The file that keeps all readings. If it exists, it is continued."),
    ] = None,
    mode: link.Mode = None,
    method: Annotated[
        options.Method | None, typer.Option(help="Trigger mode: the reading order of new lines. Default: aBFFB.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="NAME", help="Trigger mode: the first line's benchmark.")] = None,
    height_m: Annotated[float, typer.Option(help="Trigger mode: the height of that benchmark.")] = 0.0,
    returning: Annotated[bool, typer.Option("--return", help="Trigger mode: the first line is a return run.")] = False,
    *,
    reading: Annotated[options.Reading, Without("close_loops", "edits", "equipment")],
    baud: link.Baud = None,
    bits: link.Bits = None,
    parity: link.Parity = None,
    stop_bits: link.StopBits = None,
    handshake: link.Handshake = link.HandshakeName.AUTO,
    timeout: Annotated[float | None, typer.Option(min=0.1, help="Seconds to wait for the level. Default: 20.")] = None,
    stop_after: Annotated[float | None, typer.Option(min=0, help="Stop after so many seconds without data.")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Try the field screen with a virtual level.")] = False,
) -> None:
    """Check each station while measuring, and keep every reading in a journal."""
    from fieldbook.inputs.settings import known_encoding
    from fieldbook.live.demonstration import Demonstration
    from fieldbook.live.start import Job, run_live
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.summary import print_summary

    if demo and (port or mode is link.ModeName.PUSH or instrument is link.InstrumentName.OPTICAL):
        raise UsageError("--demo has its own virtual level, in trigger mode. Leave out --port and --mode.")
    known_encoding(reading.encoding)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        follow = None
        if demo:
            instrument, mode = instrument or link.InstrumentName.LEICA, link.ModeName.TRIGGER
            level = Demonstration(instrument)
            port, follow, journal = level.port, level.follow, journal or str(Path(scratch) / "demo.journal")
            reading.spec, start, height_m = reading.spec or "gbt12897-1", start or "BM1", height_m or 100.0
        if instrument is None or journal is None or (port is None) != (instrument is link.InstrumentName.OPTICAL):
            raise UsageError("Give --instrument and --journal, and --port unless the level is optical. Or try --demo.")
        if link.mode_of(instrument, mode) == "push" and (start or method or returning):
            raise UsageError(
                "In push mode the level starts the lines. --start, --method and --return need --mode trigger."
            )
        if (returning and not start) or not math.isfinite(height_m):
            raise UsageError("--return and --height-m need --start, and the height must be a number.")
        job = Job(
            journal=Path(journal),
            instrument=str(instrument),
            mode=link.mode_of(instrument, mode),
            port=port,
            settings=link.settings_of(
                instrument, handshake, baud=baud, bits=bits, parity=parity, stop_bits=stop_bits, timeout_s=timeout
            ),
            method=method and str(method),
            start=start,
            height_m=height_m,
            returning=returning,
            earlier=earlier or (),
            options=reading.given(),
            stop_after_s=stop_after,
            simulated=demo,
        )
        result = run_live(job, follow)
        if result is None:
            print(f"No station is in {journal} yet.")
            return
        console = open_console()
        console.print()
        print_summary(console, result, show_all=False)
    raise typer.Exit(result.exit_status)
