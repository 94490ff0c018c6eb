"""The order of work when we lead: which staff comes next, and what each key decides."""

import math
from dataclasses import dataclass

from drivers.journal.entries import Entry
from drivers.journal.trigger_mode import TriggerLine
from drivers.link.protocol import Measurement
from drivers.screening import LONGEST_SIGHT_M, LONGEST_STAFF_M
from fieldbook.reduce.stations import mirrored

_ROLES = {"B": "back", "F": "fore"}
_LONGEST_NAME = 32


class Refusal(Exception):
    """The observer asked for something that cannot be done now. The message says why."""


@dataclass(frozen=True)
class Step:
    station: int
    place: int  # in the station, from 0
    order: str
    role: str
    sequence: int | None
    point: str

    def __str__(self) -> str:
        if self.role == "intermediate":
            return f"intermediate sight to {self.point}"
        number = self.sequence if len(self.order) == 4 else ""
        letters = f"B{number} / Z{number}" if self.role == "back" else f"F{number} / P{number}"
        return f"{self.role.upper()}SIGHT ({letters}) on {self.point}, station {self.station}, {self.order}"

    def request(self) -> Entry:
        return {"role": self.role, "sequence": self.sequence, "point": self.point}


def next_step(line: TriggerLine) -> Step:
    method = line.start["method"]
    order = method.removeprefix("a")
    done, place = divmod(len(line.readings), len(order))
    if method != order and (done + line.start["returning"]) % 2:
        order = mirrored(order)
    role = order[place]
    point = _point(line, done + (role == "F"))
    return Step(done + 1, place, order, _ROLES[role], order[:place].count(role) + 1, point)


def sight_step(line: TriggerLine, point: str) -> Step:
    step = next_step(line)
    if not line.readings or (step.place and "B" not in step.order[: step.place]):
        raise Refusal("An intermediate sight needs a backsight from this set-up first.")
    return Step(step.station - (step.place == 0), step.place, step.order, "intermediate", None, name_of(point))


def reading(request: Entry, measured: Measurement, typed: bool) -> Entry:
    if abs(measured.reading_m) > LONGEST_STAFF_M:
        raise Refusal(f"A reading of {measured.reading_m:g} m is longer than any staff. Readings are in metres.")
    if measured.distance_m is not None and not 0 <= measured.distance_m <= LONGEST_SIGHT_M:
        raise Refusal(f"A sight of {measured.distance_m:g} m is impossible.")
    return {
        "event": "reading",
        **{key: request[key] for key in ("role", "sequence", "point")},
        "reading_m": measured.reading_m,
        "distance_m": measured.distance_m,
        "curvature_corrected": measured.curvature_corrected,
        "typed": typed,
    }


def typed_measurement(text: str) -> Measurement:
    """ "1.5234 21.5": the reading, and the distance if there is one."""
    numbers = [number_of(part) for part in text.split()]
    if len(numbers) not in (1, 2):
        raise Refusal("Type the reading in metres, then a blank and the distance, as in 1.5234 21.5.")
    return Measurement(numbers[0], numbers[1] if len(numbers) == 2 else None)


def repeat_reading(line: TriggerLine) -> Entry:
    """Cancel the latest reading. Where the latest thing was a line's end or start, that is taken back."""
    if not line.standing:
        return {"event": "cancel", "what": "start", "entries": [line.start["n"]]}
    last = line.standing[-1]
    return {"event": "cancel", "what": "end" if last is line.end else "reading", "entries": [last["n"]]}


def repeat_station(line: TriggerLine) -> Entry:
    """Cancel the station in hand, or else the last one, with its intermediate sights."""
    if not line.readings:
        raise Refusal("There is no station to repeat.")
    step = next_step(line)
    first = line.readings[-(step.place or len(step.order))]["n"]
    return {
        "event": "cancel",
        "what": "station",
        "entries": [each["n"] for each in line.standing if each["n"] >= first],
    }


def line_end(line: TriggerLine, point: str) -> Entry:
    step = next_step(line)
    if step.place:
        raise Refusal("Finish this station first, or cancel it with s.")
    return {"event": "line-end", "point": name_of(point), "was": _point(line, step.station - 1)}


def line_start(point: str, height_m: float, method: str, returning: bool) -> Entry:
    return {
        "event": "line-start",
        "point": name_of(point),
        "height_m": height_m,
        "method": method,
        "returning": returning,
    }


def name_of(text: str) -> str:
    name = text.strip()
    if not name or len(name) > _LONGEST_NAME or not name.isprintable():
        raise Refusal(f"A point needs a name of 1 to {_LONGEST_NAME} characters.")
    return name


def number_of(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Refusal(f'"{text.strip()}" is not a number.')
    return number


def _point(line: TriggerLine, stations_done: int) -> str:
    return f"TP{stations_done}" if stations_done else line.start["point"]
