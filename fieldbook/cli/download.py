"""`fieldbook download`."""

import queue
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldbook.cli import link_options as link
from fieldbook.errors import InputError, OutputError, UsageError
from fieldbook.model.wording import counted

if TYPE_CHECKING:
    from fieldbook.live.download import Transfer


def run(
    port: Annotated[str, typer.Option("--port", metavar="PORT", help=link.PORT_HELP)],
    instrument: Annotated[link.InstrumentName, typer.Option(help="The make of the level.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="A new file for the job.")],
    baud: link.Baud = None,
    bits: link.Bits = None,
    parity: link.Parity = None,
    stop_bits: link.StopBits = None,
    handshake: link.Handshake = link.HandshakeName.AUTO,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds to wait for the job to begin.")] = 120,
    stop_after: Annotated[float, typer.Option(min=0.1, help="Stop after so many seconds without data.")] = 5,
) -> None:
    """Save a job that the level sends, byte for byte. Start this first, and then the transfer on the level."""
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from drivers.instruments import INSTRUMENTS
    from drivers.link.port import Link, LinkChanged, Received
    from fieldbook.live.download import receive_job
    from fieldbook.render.terminal.console import open_console

    path = Path(output)
    if instrument is link.InstrumentName.OPTICAL:
        raise UsageError("An optical level has no job to send.")
    if path.exists():
        raise UsageError(f"{output} exists, and raw data is never overwritten. Name a new file.")
    settings = link.settings_of(
        instrument, handshake, baud=baud, bits=bits, parity=parity, stop_bits=stop_bits, timeout_s=timeout
    )
    events: queue.Queue[Received | LinkChanged] = queue.Queue()
    progress = Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}"),
        TimeElapsedColumn(),
        console=open_console(stderr=True),
        transient=True,
    )
    task = progress.add_task("Waiting")

    def show(transfer: "Transfer") -> None:
        progress.update(task, description=f"{transfer.records:,} records, {transfer.size_bytes:,} bytes")

    with Link(port, settings, events.put) as opened:
        print(f"Listening on {port} at {settings}. Send the job from the level's menu.", file=sys.stderr)
        try:
            with path.open("xb") as stream, progress:
                transfer = receive_job(opened, events, INSTRUMENTS[instrument].push, settings, stop_after, stream, show)
        except OSError as error:
            raise OutputError(f"{output} cannot be written: {error.strerror}.") from error
    if not transfer.size_bytes:
        path.unlink()
        raise InputError("Nothing arrived. Check the cable, and that the level sends its job to this port.")
    print(
        f"Saved {counted(transfer.records, 'record')}, {counted(transfer.size_bytes, 'byte')}, to {output}.",
        file=sys.stderr,
    )
    if transfer.garbage:
        raise InputError(f"{transfer.garbage} The port was set to {settings}.")
    if transfer.within_a_row or transfer.ending == "interrupt":
        print("The transfer stopped too early. Send the job again, to a new file.", file=sys.stderr)
        raise typer.Exit(1)
    if transfer.ending == "link":
        print("The link closed with no end marker. Compare the count of records with the level's.", file=sys.stderr)
