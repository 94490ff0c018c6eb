"""Printing on consoles and pipes whose code page does not have our symbols."""

import codecs
import io
import sys

_HANDLER = "fieldbook-plain"
# One character for one, so that tables stay aligned and within their width.
_PLAIN = {
    "ρ": "r",
    "→": ">",
    "√": "V",
    "…": ".",
    "─": "-",
    "−": "-",
    "–": "-",
    "ć": "c",
    "Š": "S",
    "σ": "s",
    "′": "'",
    "″": '"',
    "±": "~",
    "°": "d",
    "³": "3",
    "²": "2",
}


def survive_any_code_page() -> None:
    """Let standard output and standard error replace each letter that their code page does not have."""
    codecs.register_error(_HANDLER, _plain)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _plain(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    # Two points' names must not both turn into question marks.
    return "".join(_PLAIN.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end
