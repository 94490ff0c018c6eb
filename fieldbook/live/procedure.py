"""The order of work in trigger mode: which staff comes next, and the journal entry for each action."""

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
    """One reading to take. `station` counts from 1 in its line."""

    station: int
    position: int  # of the reading in its station, from 0
    order: str  # of this station's readings, such as BFFB
    role: str
    sequence: int | None  # 1 or 2, for the first or second reading of this staff
    point: str

    def __str__(self) -> str:
        if self.role == "intermediate":
            return f"intermediate sight to {self.point}"
        number = self.sequence if len(self.order) == 4 else ""
        letters = f"B{number} / Z{number}" if self.role == "back" else f"F{number} / P{number}"
        return f"{self.role.upper()}SIGHT ({letters}) on {self.point}, station {self.station}, {self.order}"

    def request(self) -> Entry:
        """Return the fields that name this reading in a journal entry."""
        return {"role": self.role, "sequence": self.sequence, "point": self.point}


def next_step(line: TriggerLine) -> Step:
    """Return the next backsight or foresight of the line.

    An alternating method mirrors the order at every second station. Its return run begins with the mirrored order.
    """
    method = line.start["method"]
    order = method.removeprefix("a")
    done, position = divmod(len(line.readings), len(order))
    if method != order and (done + line.start["returning"]) % 2:
        order = mirrored(order)
    role = order[position]
    point = _point_after(line, done + 1 if role == "F" else done)
    return Step(done + 1, position, order, _ROLES[role], order[:position].count(role) + 1, point)


def sight_step(line: TriggerLine, point: str) -> Step:
    """Return the step for an intermediate sight to the point, from the latest set-up."""
    step = next_step(line)
    if not line.readings or (step.position and "B" not in step.order[: step.position]):
        raise Refusal("An intermediate sight needs a backsight from this set-up first.")
    station = step.station if step.position else step.station - 1
    return Step(station, step.position, step.order, "intermediate", None, name_of(point))


def reading(request: Entry, measured: Measurement, typed: bool) -> Entry:
    """Return the journal entry for a measurement. Refuse a reading or a distance that is impossible."""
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
    """Return the measurement in a text such as "1.5234 21.5": the reading and, if given, the distance, in metres."""
    numbers = [number_of(part) for part in text.split()]
    if len(numbers) not in (1, 2):
        raise Refusal("Type the reading in metres, then a space and the distance, as in 1.5234 21.5.")
    return Measurement(numbers[0], numbers[1] if len(numbers) == 2 else None)


def repeat_reading(line: TriggerLine) -> Entry:
    """Return the entry that cancels the line's latest entry: a reading, its end or its start."""
    if not line.valid_entries:
        return {"event": "cancel", "what": "start", "entries": [line.start["n"]]}
    last = line.valid_entries[-1]
    return {"event": "cancel", "what": "end" if last is line.end else "reading", "entries": [last["n"]]}


def repeat_station(line: TriggerLine) -> Entry:
    """Return the entry that cancels the open station, or else the last one, with its intermediate sights."""
    if not line.readings:
        raise Refusal("There is no station to repeat.")
    step = next_step(line)
    first = line.readings[-(step.position or len(step.order))]["n"]
    numbers = [each["n"] for each in line.valid_entries if each["n"] >= first]
    return {"event": "cancel", "what": "station", "entries": numbers}


def line_end(line: TriggerLine, point: str) -> Entry:
    """Return the entry that ends the line, and gives its last foresight's point this name."""
    step = next_step(line)
    if step.position:
        raise Refusal("Finish this station first, or press s to cancel it.")
    return {"event": "line-end", "point": name_of(point), "was": _point_after(line, step.station - 1)}


def line_start(point: str, height_m: float, method: str, returning: bool) -> Entry:
    """Return the entry that starts a line on the point."""
    name = name_of(point)
    return {"event": "line-start", "point": name, "height_m": height_m, "method": method, "returning": returning}


def expected_end(lines: list[TriggerLine]) -> str:
    """Return where the last line should end if it is a return run: the start of its forward run. Else return ""."""
    start = lines[-1].start
    for line in reversed(lines):
        if start["returning"] and not line.start["returning"] and line.end and line.end["point"] == start["point"]:
            return str(line.start["point"])
    return ""


def name_of(text: str) -> str:
    """Return the typed name of a point, or refuse it."""
    name = text.strip()
    if not name or len(name) > _LONGEST_NAME or not name.isprintable():
        raise Refusal(f"A point needs a name of 1 to {_LONGEST_NAME} characters.")
    return name


def number_of(text: str) -> float:
    """Return the typed number, or refuse it. It may have a decimal comma."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Refusal(f'"{text.strip()}" is not a number.')
    return number


def _point_after(line: TriggerLine, stations_done: int) -> str:
    return f"TP{stations_done}" if stations_done else line.start["point"]
