"""Users' text, made safe for a terminal."""

import re

# With the marks that turn the direction of writing, which could make one name look like another.
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _CONTROL_CODES.sub("?", text)
