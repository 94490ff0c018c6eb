"""The arguments of the commands that open a port."""

from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from fieldbook.errors import UsageError

if TYPE_CHECKING:
    from drivers.link.protocol import LineSettings


class InstrumentName(StrEnum):
    LEICA = "leica"
    DINI = "dini"
    SOKKIA = "sokkia"
    OPTICAL = "optical"


class ModeName(StrEnum):
    PUSH = "push"
    TRIGGER = "trigger"


class ParityName(StrEnum):
    NONE = "none"
    EVEN = "even"
    ODD = "odd"


class HandshakeName(StrEnum):
    AUTO = "auto"
    NONE = "none"
    XONXOFF = "xonxoff"
    RTSCTS = "rtscts"
    ACK = "ack"
    DIALOGUE = "dialogue"


PORT_HELP = "Such as COM3, /dev/ttyUSB0 or socket://HOST:PORT. 'fieldbook ports' lists them."
Mode = Annotated[
    ModeName | None,
    typer.Option(help="push: you work at the level (usual for leica, dini). trigger: you work at the laptop."),
]
Baud = Annotated[int | None, typer.Option(min=50, max=4_000_000, help="Default: 9600; 1200 for sokkia.")]
Bits = Annotated[int | None, typer.Option(min=7, max=8, help="Data bits. Default: 8.")]
Parity = Annotated[ParityName | None, typer.Option(help="Default: none.")]
StopBits = Annotated[int | None, typer.Option(min=1, max=2, help="Default: 1.")]
Handshake = Annotated[
    HandshakeName, typer.Option(help="auto answers an NA (ack) or the REC 500 dialogue as soon as the level asks.")
]


def mode_of(instrument: InstrumentName, mode: ModeName | None) -> str:
    """Return "push" or "trigger": the mode that was given, or else the usual one for this make."""
    from drivers.instruments import INSTRUMENTS

    can_push = INSTRUMENTS[instrument].push is not None
    if mode is ModeName.PUSH and not can_push:
        raise UsageError(f"Fieldbook cannot read the records that {instrument} levels send. Use live --mode trigger.")
    return str(mode or (ModeName.PUSH if can_push else ModeName.TRIGGER))


def settings_of(instrument: InstrumentName, handshake: HandshakeName, **given: float | str | None) -> "LineSettings":
    """Return the usual settings of the port for this make, changed by those that were given."""
    from drivers.instruments import INSTRUMENTS

    usual = INSTRUMENTS[instrument]
    if handshake in ("ack", "dialogue") and handshake != (usual.push and usual.push.handshake):
        raise UsageError(
            f"{instrument} levels have no {handshake} handshake. Leica uses ack, and the DiNi uses dialogue."
        )
    changes = {name: value for name, value in given.items() if value is not None}
    return replace(usual.settings, handshake=str(handshake), **changes)  # type: ignore[arg-type]
