"""The observer's input: single keys from a terminal, or whole lines from a pipe."""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

ESCAPE, CTRL_C = "\x1b", "\x03"


@dataclass(frozen=True)
class Key:
    """One key that was pressed."""

    letter: str


@dataclass(frozen=True)
class PipedLine:
    """One line from a pipe."""

    text: str | None  # None at the pipe's end


@contextmanager
def listening(report: Callable[[Key | PipedLine], None]) -> Iterator[None]:
    """Read the standard input in a thread, and call `report` with each key or line."""
    if sys.stdin is None or not sys.stdin.isatty():
        threading.Thread(target=_read_lines, args=(report,), daemon=True).start()
        yield
        return
    with _single_keys():
        threading.Thread(target=_read_keys, args=(report,), daemon=True).start()
        yield


def _read_lines(report: Callable[[PipedLine], None]) -> None:
    """Read the pipe without `sys.stdin`. A thread that waits in that holds a lock that Python needs to exit."""
    rest = b""
    with suppress(OSError):
        while data := os.read(0, 4096):
            *lines, rest = (rest + data).split(b"\n")
            for line in lines:
                report(PipedLine(line.decode(errors="replace").strip()))
    if rest:
        report(PipedLine(rest.decode(errors="replace").strip()))
    report(PipedLine(None))


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _single_keys() -> Iterator[None]:
        yield

    def _read_keys(report: Callable[[Key], None]) -> None:
        while True:
            letter = msvcrt.getwch()
            if letter in "\x00\xe0":  # an arrow or function key, whose second half follows
                msvcrt.getwch()
            else:
                report(Key(letter))

else:
    import termios
    import tty

    @contextmanager
    def _single_keys() -> Iterator[None]:
        before = termios.tcgetattr(0)
        tty.setcbreak(0, termios.TCSANOW)
        try:
            yield
        finally:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSADRAIN, before)

    def _read_keys(report: Callable[[Key], None]) -> None:
        with suppress(OSError):
            while data := os.read(0, 256):
                # An arrow key's sequence ends in a letter, which must not act as a key.
                for letter in re.sub(r"\x1b(\[[0-9;]*|O).", "", data.decode(errors="ignore")):
                    report(Key(letter))
