"""What the program must know about a level to talk to it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from drivers.options import ReadOptions
from drivers.schema import NOTICES, Batch, Kind


@dataclass(frozen=True)
class LineSettings:
    """The settings of a serial port. `timeout_s` is how long to wait for the level."""

    baud: int = 9600
    bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    handshake: str = "auto"
    timeout_s: float = 20.0

    def __str__(self) -> str:
        return f"{self.baud} baud, {self.bits}{self.parity[0].upper()}{self.stop_bits}"


@dataclass(frozen=True, eq=False)
class Measurement:
    """One staff reading, with its sight distance."""

    reading_m: float
    distance_m: float | None
    curvature_corrected: bool | None = None
    is_final: bool = True  # false if a better value of the same series may follow
    notices: pl.DataFrame = field(default_factory=NOTICES.empty)  # those of the driver that read the reply


@dataclass(frozen=True)
class Failure:
    """A measurement that gave no reading. `cause` tells the observer why."""

    cause: str


@dataclass(frozen=True)
class Remote:
    """The commands and replies of trigger mode, where the program starts each measurement."""

    measure: bytes
    parse_reply: Callable[[str, ReadOptions], Measurement | Failure | None]  # None if the row is no reply
    cancel: bytes = b""
    wake: bytes = b""  # is sent before the first measurement
    wake_wait_s: float = 0.0


@dataclass(frozen=True)
class Push:
    """The rules of push mode, where the level sends its own records.

    A level that sends the `prompt` waits for the `answer`. It then waits for that answer after every record too.
    """

    record_in: Callable[[str], str | None]  # the record in a row, without what the link added
    handshake: str  # the value of --handshake that this level uses
    prompt: str
    answer: bytes
    end_of_job: str  # the start of the row that ends a job


@dataclass(frozen=True)
class Instrument:
    """One family of levels: its usual port settings, and the modes that it has."""

    settings: LineSettings
    remote: Remote | None = None
    push: Push | None = None


def measurement_in(batch: Batch, is_final: bool = True) -> Measurement | Failure | None:
    """Return the measurement in a reply that a file driver has read, or None if the reply has no reading."""
    if batch.records.is_empty():
        return None
    record = batch.records.row(0, named=True)
    if record["kind"] == Kind.UNREADABLE:
        return Failure(f"The level's reply cannot be used: {record['text']}.")
    if record["reading_m"] is None:
        return None
    return Measurement(
        record["reading_m"], record["distance_m"], record["curvature_corrected"], is_final, batch.notices
    )
