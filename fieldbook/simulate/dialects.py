"""How each maker's virtual level answers a command."""

import re
from collections.abc import Callable
from typing import Protocol

# A reading and a distance in metres, or None if the staff cannot be read.
Measure = Callable[[], tuple[float, float] | None]


class Dialect(Protocol):
    noise: str  # a row of other traffic that such a link carries

    def answer(self, command: str) -> str | None: ...


class GsiOnline:
    """A DNA: settings, words that can be put and got, and measuring."""

    noise = "%R1P,0,0:0,1.23456,12.345"
    _WIDTH = 137

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._settings = dict.fromkeys((30, 31, 41, 42, 71, 75, 76, 78, 95, 106, 125, 127, self._WIDTH, 138), 0)
        self._settings |= {32: 50, 51: 5, 70: 5, 73: 1, 90: 10, 91: 21}
        self._words = {
            "11": ("11....+", "1"),
            "71": ("71....+", "0"),
            "95": ("95...6+", "215000"),
            "12": ("12....+", "330000"),
            "13": ("13....+", "SIMULATE"),
            "17": ("17....+", "01062024"),
            "19": ("19....+", "06011200"),
            "560": ("560..6+", "120000"),
            "561": ("561..6+", "60100"),
            "562": ("562...+", "2024"),
            "599": ("599..6+", "10000"),
        }

    def answer(self, command: str) -> str | None:
        if re.fullmatch(r"[abc]|BEEP/[012]", command):
            return "?"
        if (asked := re.fullmatch(r"SET/(\d+)/(\d+)", command)) and int(asked[1]) in self._settings:
            self._settings[int(asked[1])] = int(asked[2])
            return "?"
        if (asked := re.fullmatch(r"CONF/(\d+)", command)) and int(asked[1]) in self._settings:
            return f"{int(asked[1]):04}/{self._settings[int(asked[1])]:04}"
        if (asked := re.fullmatch(r"PUT/\*?((11|71|56[012])[0-9.]{3,4}\+)(\S+) ?", command)) is not None:
            self._words[asked[2]] = (asked[1], asked[3].lstrip("0"))
            return "?"
        if re.fullmatch(r"GET/[IM](/WI\d+)+", command):
            return self._get(re.findall(r"WI(\d+)", command))
        return "@W427"

    def _get(self, indices: list[str]) -> str:
        words = dict(self._words)
        if {"32", "330"} & set(indices):
            measured = self._measure()
            if measured is None:
                return "@E439"
            flag = 2 if self._settings[125] else 0
            words["330"] = (f"330.{flag}8{'-' if measured[0] < 0 else '+'}", f"{abs(measured[0]) * 1e5:.0f}")
            words["32"] = ("32...8+", f"{measured[1] * 1e5:.0f}")
        if not set(indices) <= set(words):
            return "@W427"
        width = 16 if self._settings[self._WIDTH] else 8
        return "*" * (width == 16) + "".join(f"{words[index][0]}{words[index][1]:0>{width}} " for index in indices)


class DiniRemote:
    noise = "@@"

    def __init__(self, measure: Measure) -> None:
        self._measure = measure

    def answer(self, command: str) -> str | None:
        if command != "FML":
            return {"?0000": "!0000  | SIMULATED", "?0100": "!0100  | 330000", "SEO": "Q"}.get(command, "E")
        measured = self._measure()
        if measured is None:
            return "E323"
        return f"For M5|Adr      |KD1 {'1':>23}    |R  {measured[0]:14.5f} m   |HD {measured[1]:14.3f} m   |{'':22}| "


class SokkiaRemote:
    noise = "\x06"

    def __init__(self, measure: Measure) -> None:
        self._measure = measure

    def answer(self, command: str) -> str | None:
        if command != "LM":
            return {"LA": "LA SIMULATED,330000,0000", "LXa": "\x06", "LXb": "\x06", "LXe": "\x06"}.get(command)
        measured = self._measure()
        return "LM E410" if measured is None else f"LM {measured[0]:.4f},{measured[1]:.2f}"


DIALECTS: dict[str, Callable[[Measure], Dialect]] = {"leica": GsiOnline, "dini": DiniRemote, "sokkia": SokkiaRemote}
