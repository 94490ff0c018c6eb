"""What we must know of an instrument to talk to it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from drivers.options import ReadOptions
from drivers.schema import NOTICES, Batch, Kind, is_kind


@dataclass(frozen=True)
class LineSettings:
    baud: int = 9600
    bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    handshake: str = "auto"
    timeout_s: float = 20.0

    def __str__(self) -> str:
        return f"{self.baud} baud, {self.bits}{self.parity[0].upper()}{self.stop_bits}"


@dataclass(frozen=True)
class Measurement:
    reading_m: float
    distance_m: float | None
    curvature_corrected: bool | None = None
    final: bool = True  # false if a better value of the same series may follow
    notices: pl.DataFrame = field(default_factory=NOTICES.to_frame)  # those of the driver that read the reply


@dataclass(frozen=True)
class Failure:
    cause: str


@dataclass(frozen=True)
class Remote:
    """How we make the level measure."""

    measure: bytes
    parse_reply: Callable[[str, ReadOptions], Measurement | Failure | None]  # None for other traffic
    cancel: bytes = b""
    wake: bytes = b""
    wake_wait_s: float = 0.0


@dataclass(frozen=True)
class Push:
    """How the level sends its own records."""

    record_in: Callable[[str], str | None]  # the record in a row, without what the link added
    # A level that sends the prompt waits for the answer, then and after every record.
    handshake: str
    prompt: str
    answer: bytes
    end_of_job: str


@dataclass(frozen=True)
class Instrument:
    settings: LineSettings
    remote: Remote | None = None
    push: Push | None = None


def measurement_in(batch: Batch, final: bool = True) -> Measurement | Failure | None:
    """The staff reading of a reply that a file driver has read."""
    if batch.records.is_empty():
        return None
    record = batch.records.row(0, named=True)
    if batch.records.select(is_kind(Kind.UNREADABLE)).item():
        return Failure(f"The level's reply cannot be used: {record['text']}.")
    if record["reading_m"] is None:
        return None
    return Measurement(record["reading_m"], record["distance_m"], record["curvature_corrected"], final, batch.notices)
