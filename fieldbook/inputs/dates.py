"""The day on which a file was measured. Most files do not say."""

import datetime
import re
from contextlib import suppress
from pathlib import PurePath

_YEAR, _TWO = r"(?P<year>(?:19|20)\d\d)", r"(?P<{}>\d\d)"
_MONTH, _DAY = _TWO.format("month"), _TWO.format("day")
# Six digits can mean three different dates, so they are not read as a date.
_IN_A_NAME = [rf"(?<!\d){_YEAR}([-_.]?){_MONTH}\2{_DAY}(?!\d)", rf"(?<!\d){_DAY}\.{_MONTH}\.{_YEAR}(?!\d)"]
# A DiNi writes the date of each peg test, and a journal writes the date of each entry.
_IN_A_FILE = [rf"{_DAY}\.{_MONTH}\.{_YEAR} +\d\d:\d\d:\d\d", rf'"at":"{_YEAR}-{_MONTH}-{_DAY}T']


def date_of(
    given: datetime.date | None, recorded: datetime.date | None, head: str, name: str, modified: float
) -> tuple[datetime.date, str]:
    """Return the day of a file, and where it comes from: "option", "file", "name" or "time stamp".

    `given` is the user's date, and `recorded` is the one in the records. `head` is the beginning of the file's text,
    and `modified` is its time stamp in seconds.
    """
    candidates = {
        "option": given,
        "file": recorded or _search(_IN_A_FILE, head),
        "name": date_in_name(name),
    }
    # Windows cannot convert a time stamp on the first day of 1970.
    found = ((date, origin) for origin, date in candidates.items() if date)
    return next(found, (datetime.date.fromtimestamp(max(modified, 86_400)), "time stamp"))


def date_in_name(path: str) -> datetime.date | None:
    """Return the date in a file's name, or None if it has none."""
    return _search(_IN_A_NAME, PurePath(path).name)


def _search(patterns: list[str], text: str) -> datetime.date | None:
    for pattern in patterns:
        for match in re.finditer(pattern, text):
            with suppress(ValueError):
                return datetime.date(int(match["year"]), int(match["month"]), int(match["day"]))
    return None
