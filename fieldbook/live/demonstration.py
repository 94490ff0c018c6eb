"""A virtual level that reads whichever staff the field screen asks for."""

import random
import threading

from fieldbook.live.trigger_mode import TriggerMode
from fieldbook.simulate.level import AnsweringLevel
from fieldbook.simulate.wire import SocketWire

_NOISE_M = 0.00003
_MEASURING_S = 0.3
# One refusal and one bad reading early on, to show what happens then.
_ERROR_AT, _MISREAD_AT = 6, 12


class Demonstration:
    """The ground is a row of marks. A return run walks it backwards, and closes if it has as many stations."""

    def __init__(self, instrument: str) -> None:
        self._leader: TriggerMode | None = None
        self._noise = random.Random(0)
        level = AnsweringLevel(instrument, self._staff, {_ERROR_AT: "error", _MISREAD_AT: "misread"}, _MEASURING_S)
        wire = SocketWire()
        self.port = wire.name
        threading.Thread(target=level.serve, args=(wire,), daemon=True).start()

    def follow(self, leader: TriggerMode) -> None:
        self._leader = leader

    def _staff(self) -> tuple[float, float]:
        step = self._leader.aimed if self._leader else None
        if self._leader is None or step is None or step.role == "intermediate":
            return self._noise.uniform(0.8, 2.0), self._noise.uniform(5, 20)
        *earlier, line = self._leader.lines
        way = -1 if line.start["returning"] else 1
        walked = sum(
            (-1 if each.start["returning"] else 1) * len(each.readings) // len(each.start["method"].removeprefix("a"))
            for each in earlier
        )
        stretch = walked + way * step.station + (way < 0)
        rise_m = way * random.Random(stretch).uniform(-0.7, 0.7)
        setup = random.Random(1000 * len(earlier) + step.station)
        side = 0.5 if step.role == "back" else -0.5
        reading_m = setup.uniform(1.4, 1.6) + side * rise_m + self._noise.gauss(0, _NOISE_M)
        return reading_m, setup.uniform(17, 21) + side * setup.uniform(-0.2, 0.45)
