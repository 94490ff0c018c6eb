"""How each maker's virtual level answers a command. `noise` is a row of other data that its link can carry."""

import re
from collections.abc import Callable

Measure = Callable[[], tuple[float, float] | None]  # a reading and a distance in metres, or None for no reading


class GsiOnline:
    """A Leica DNA. It has settings and GSI words that can be set and read, and it measures."""

    noise = "%R1P,0,0:0,1.23456,12.345"
    _CURVATURE, _GSI16 = 125, 137  # the numbers of two settings

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._settings = dict.fromkeys((30, 31, 41, 42, 71, 75, 76, 78, 95, 106, 125, 127, self._GSI16, 138), 0)
        self._settings |= {32: 50, 51: 5, 70: 5, 73: 1, 90: 10, 91: 21}
        self._words = {  # word index → the start of the word, and its data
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
        """Return the reply to a GSI Online command."""
        if re.fullmatch(r"[abc]|BEEP/[012]", command):
            return "?"
        if (asked := re.fullmatch(r"SET/(\d+)/(\d+)", command)) and int(asked[1]) in self._settings:
            self._settings[int(asked[1])] = int(asked[2])
            return "?"
        if (asked := re.fullmatch(r"CONF/(\d+)", command)) and int(asked[1]) in self._settings:
            return f"{int(asked[1]):04}/{self._settings[int(asked[1])]:04}"
        if asked := re.fullmatch(r"PUT/\*?((11|71|56[012])[0-9.]{3,4}\+)(\S+) ?", command):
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
            flag = 2 if self._settings[self._CURVATURE] else 0
            words["330"] = (f"330.{flag}8{'-' if measured[0] < 0 else '+'}", f"{abs(measured[0]) * 1e5:.0f}")
            words["32"] = ("32...8+", f"{measured[1] * 1e5:.0f}")
        if not set(indices) <= set(words):
            return "@W427"
        prefix, width = ("*", 16) if self._settings[self._GSI16] else ("", 8)
        return prefix + "".join(f"{words[index][0]}{words[index][1]:0>{width}} " for index in indices)


class DiniRemote:
    """A DiNi under remote control."""

    noise = "@@"

    def __init__(self, measure: Measure) -> None:
        self._measure = measure

    def answer(self, command: str) -> str | None:
        """Return the reply to a command. FML measures."""
        if command != "FML":
            return {"?0000": "!0000  | SIMULATED", "?0100": "!0100  | 330000", "SEO": "Q"}.get(command, "E")
        measured = self._measure()
        if measured is None:
            return "E323"
        return f"For M5|Adr      |KD1 {'1':>23}    |R  {measured[0]:14.5f} m   |HD {measured[1]:14.3f} m   |{'':22}| "


class SokkiaRemote:
    """A Sokkia SDL30."""

    noise = "\x06"

    def __init__(self, measure: Measure) -> None:
        self._measure = measure

    def answer(self, command: str) -> str | None:
        """Return the reply to a command, or None if it has none. LM measures."""
        if command != "LM":
            return {"LA": "LA SIMULATED,330000,0000", "LXa": "\x06", "LXb": "\x06", "LXe": "\x06"}.get(command)
        measured = self._measure()
        return "LM E410" if measured is None else f"LM {measured[0]:.4f},{measured[1]:.2f}"


Dialect = GsiOnline | DiniRemote | SokkiaRemote
DIALECTS: dict[str, Callable[[Measure], Dialect]] = {"leica": GsiOnline, "dini": DiniRemote, "sokkia": SokkiaRemote}
