"""Users' text, made safe for a terminal."""

import re

# These include the codes that turn the direction of writing. They could make one name look like another.
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Return the text with a question mark in place of each control code."""
    return _CONTROL_CODES.sub("?", text)
