"""Simulated jobs with known heights, and a dense adjustment of their raw readings."""

from dataclasses import dataclass, field

import numpy as np

from tests.builders import Line, Station, gsi
from tests.networks import dense_adjustment, table

NAMES = "OAK ELM ASH YEW FIR GATE WELL POST WALL STEP DOOR PIER BOLT NAIL KERB PIPE TANK SHED BARN MILL".split()  # noqa: SIM905


@dataclass
class Job:
    """A route is written as "A 1 K [S1,S2] 2 B": the points in brackets are sighted from the station after K.

    Each name is one place, but for bare numbers, which are turning points of their own line unless they are `real`.
    """

    chance: np.random.Generator
    sigma_mm: float = 0.0  # of a double run of one kilometre
    relief_m: float = 0.6
    real: tuple = ()
    heights: dict = field(default_factory=dict)
    lines: list = field(default_factory=list)
    readings: list = field(default_factory=list)  # (place, set-up, reading, cofactor)

    def place(self, name):
        return (len(self.lines), name) if name.isdigit() and name not in self.real else name

    def height(self, place):
        return self.heights.setdefault(place, round(100 + self.chance.uniform(-1, 1) * self.relief_m, 5))

    def level(self, route, start_m=0.0, sight_m=None, **places):
        """`places` says where the staff really stood for a name that is booked with a "!" behind it."""
        words, stations, sighted = route.split(), [], []
        back = words[0]
        for word in words[1:]:
            if word.startswith("["):
                sighted = word.strip("[]").split(",")
                continue
            stations.append(self._station(back, word, sighted, len(stations), sight_m, places))
            back, sighted = word, []
        self.lines.append(Line("BF", stations, start_m))
        return self

    def _station(self, back, fore, sighted, number, sight_m, places):
        sight_m = sight_m or round(self.chance.uniform(10, 40), 2)
        horizon_m, cofactor = 101.5 + self.chance.uniform(-0.1, 0.1), 2 * sight_m / 1000

        def read(name):
            place = places[name.rstrip("!")] if name.endswith("!") else self.place(name)
            noise_m = self.chance.normal(0, self.sigma_mm * cofactor**0.5) / 1000
            reading_m = round(horizon_m - self.height(place) + noise_m, 5)
            self.readings.append((place, ("set-up", len(self.lines), number), reading_m, cofactor))
            return reading_m

        readings = {"B1": read(back), "F1": read(fore)}
        sights = [(name.rstrip("!"), read(name)) for name in sighted]
        return Station(back.rstrip("!"), fore.rstrip("!"), "BF", readings, sight_m, sight_m, sights)

    def rows(self):
        return gsi(*self.lines)

    def fix(self, *names):
        return {name: self.heights[name] for name in names}

    def control(self, *names):
        return table("point height_m", self.fix(*names).items())

    def dense(self, *fixed):
        return dense_adjustment(self.readings, fixed=self.fix(*fixed))


def job_of(seed=0, **options):
    return Job(np.random.default_rng(seed), **options)


def random_job(seed, sigma_mm=0.3):
    """Lines that all hang together, with inner marks, revisits and sights, and with few double runs."""
    job = job_of(seed, sigma_mm=sigma_mm)
    chance, known, passed, neighbours = job.chance, ["BASE"], ["BASE"], set()
    unused = list(chance.permutation(NAMES))

    def pick(again):
        if unused and chance.random() > again:
            known.append(str(unused.pop()))
            return known[-1]
        return str(chance.choice(known))

    for _ in range(chance.integers(1, 5)):
        start = str(chance.choice(known))
        words, count, own = [start], 0, [start]
        for _ in range(chance.integers(2, 6)):
            for _ in range(chance.integers(1, 3)):
                words += [f"[{','.join(pick(0.4) for _ in range(chance.integers(1, 4)))}]"] * (chance.random() < 0.4)
                count += 1
                words.append(str(count))
            mark = pick(0.35)
            # Between two marks that a line has passed already, a second run would be half of a double run.
            if mark in passed and any(frozenset((mark, other)) in neighbours for other in own if other != mark):
                mark = f"N{len(passed)}X"
            neighbours |= {frozenset((mark, other)) for other in own}
            words.append(mark)
            own.append(mark)
            passed.append(mark)
        job.level(" ".join(words))
    return job


def heights_of(result):
    """The heights of the points whose names stand once."""
    points = result.points
    return dict(points.filter(points["point"].is_unique()).select("point", "height_m").rows())
