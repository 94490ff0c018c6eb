"""The virtual level of `live --demo`. It reads the staff that the field screen asks for."""

import random
import threading

from drivers.journal.trigger_mode import TriggerLine
from fieldbook.live.trigger_mode import TriggerMode
from fieldbook.simulate.level import AnsweringLevel
from fieldbook.simulate.wire import SocketWire

_NOISE_M = 0.00003
_MEASURING_S = 0.3
_ERROR_AT, _MISREAD_AT = 6, 12  # these measurements go wrong, to show what happens then


class Demonstration:
    """The ground is a row of points. A return run goes back along it, and closes if it has as many stations."""

    def __init__(self, instrument: str) -> None:
        self._trigger: TriggerMode | None = None
        self._noise = random.Random(0)
        level = AnsweringLevel(instrument, self._staff, {_ERROR_AT: "error", _MISREAD_AT: "misread"}, _MEASURING_S)
        wire = SocketWire()
        self.port = wire.name
        threading.Thread(target=level.serve, args=(wire,), daemon=True).start()

    def follow(self, trigger: TriggerMode) -> None:
        """Let the level see which staff the screen asks for."""
        self._trigger = trigger

    def _staff(self) -> tuple[float, float]:
        """Return the reading and the distance in metres. The same stretch of ground always has the same rise."""
        step = self._trigger.measuring if self._trigger else None
        if self._trigger is None or step is None or step.role == "intermediate":
            return self._noise.uniform(0.8, 2.0), self._noise.uniform(5, 20)
        *earlier, line = self._trigger.lines
        start = sum(_direction(each) * len(each.readings) // len(each.start["method"].lstrip("a")) for each in earlier)
        stretch = start - step.station + 1 if line.start["returning"] else start + step.station
        rise_m = _direction(line) * random.Random(stretch).uniform(-0.7, 0.7)
        setup = random.Random(1000 * len(earlier) + step.station)
        side = 0.5 if step.role == "back" else -0.5
        reading_m = setup.uniform(1.4, 1.6) + side * rise_m + self._noise.gauss(0, _NOISE_M)
        return reading_m, setup.uniform(17, 21) + side * setup.uniform(-0.2, 0.45)


def _direction(line: TriggerLine) -> int:
    return -1 if line.start["returning"] else 1
