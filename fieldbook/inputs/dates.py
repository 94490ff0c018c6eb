"""The day on which a file was measured. Most files do not say."""

import datetime
import re
from contextlib import suppress
from pathlib import PurePath

_YEAR, _TWO = r"(?P<year>(?:19|20)\d\d)", r"(?P<{}>\d\d)"
_MONTH, _DAY = _TWO.format("month"), _TWO.format("day")
# Six digits could be three different dates, and are not taken for one.
_IN_A_NAME = [rf"(?<!\d){_YEAR}([-_.]?){_MONTH}\2{_DAY}(?!\d)", rf"(?<!\d){_DAY}\.{_MONTH}\.{_YEAR}(?!\d)"]
# A DiNi dates its peg tests, and a journal its entries.
_IN_A_FILE = [rf"{_DAY}\.{_MONTH}\.{_YEAR} +\d\d:\d\d:\d\d", rf'"at":"{_YEAR}-{_MONTH}-{_DAY}T']


def date_of(
    given: datetime.date | None, recorded: datetime.date | None, head: str, name: str, modified: float
) -> tuple[datetime.date, str]:
    """The date, and where it is from: "option", "file", "name" or "time stamp"."""
    candidates = {
        "option": given,
        "file": recorded or _search(_IN_A_FILE, head),
        "name": date_in_name(name),
    }
    found = ((date, origin) for origin, date in candidates.items() if date)
    return next(found, (datetime.date.fromtimestamp(max(modified, 86_400)), "time stamp"))


def date_in_name(path: str) -> datetime.date | None:
    return _search(_IN_A_NAME, PurePath(path).name)


def _search(patterns: list[str], text: str) -> datetime.date | None:
    for pattern in patterns:
        for match in re.finditer(pattern, text):
            with suppress(ValueError):
                return datetime.date(int(match["year"]), int(match["month"]), int(match["day"]))
    return None
