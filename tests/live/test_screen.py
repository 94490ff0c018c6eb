"""The field screen in a real terminal of 80 by 24."""

import os
import select
import subprocess
import time

import pyte
import pytest

from tests.live.rig import ENVIRONMENT, FIELDBOOK, PATIENCE_S, needs_pty


class Terminal:
    def __init__(self, arguments, cwd):
        import termios

        self._ours, theirs = os.openpty()
        termios.tcsetwinsize(theirs, (24, 80))
        environment = {**ENVIRONMENT, "TERM": "xterm", "NO_COLOR": "1", "COLUMNS": "80", "LINES": "24"}
        self.process = subprocess.Popen(
            [*FIELDBOOK, *arguments], stdin=theirs, stdout=theirs, stderr=theirs, cwd=cwd, env=environment
        )
        os.close(theirs)
        self.screen, self.bells = pyte.Screen(80, 24), 0
        self._stream = pyte.ByteStream(self.screen)

    @property
    def text(self):
        return "\n".join(row.rstrip() for row in self.screen.display)

    def until(self, wanted, keys=""):
        os.write(self._ours, keys.encode())
        deadline = time.monotonic() + PATIENCE_S
        # On a busy machine a passing frame may be drawn over before we look, so the stream counts too.
        heard = b""
        while not (wanted in self.text or wanted.encode() in heard) or select.select([self._ours], [], [], 0.05)[0]:
            assert time.monotonic() < deadline, f"{wanted!r} never came:\n{self.text}"
            if select.select([self._ours], [], [], 0.1)[0]:
                try:
                    data = os.read(self._ours, 65536)
                except OSError:
                    break
                heard += data
                self.bells += data.count(b"\a")
                self._stream.feed(data)
        return self.text

    def measure(self, times):
        for _ in range(times):
            self.until("Measuring", " ")
            while "Measuring" in self.until(""):
                pass
        return self.text

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)


@pytest.fixture
def terminal(tmp_path):
    terminal = Terminal(["live", "--demo"], tmp_path)
    yield terminal
    terminal.close()


@pytest.mark.slow
@needs_pty
def test_a_double_run_section_by_keys(terminal):
    terminal.until("Next: BACKSIGHT (B1 / Z1) on BM1")
    first = terminal.measure(4)
    assert first.count("PASS") == 1 + 9
    assert "q quit" in first.splitlines()[-1]

    # A key pressed twice measures once, and an arrow key is no key.
    terminal.until("Measuring", "  \x1b[B")
    terminal.until("Next: BACKSIGHT (B1 / Z1) on TP1")
    assert ("could not read the staff" in terminal.measure(1), terminal.bells) == (True, 1)

    failed = terminal.measure(7)
    assert ("Station 3 FAIL" in failed, "Press s to repeat the station" in failed, terminal.bells) == (True, True, 2)
    terminal.until("on TP2, station 3", "s")
    assert "Station 4 PASS" in terminal.measure(8)
    terminal.until("Height of KERB", "iKERX\x7fB\r")
    terminal.until("Section BM1 → BM2 INCOMPLETE", "eBM2\r")

    terminal.until("Next: FORESIGHT (F1 / P1) on TP1, station 1, FBBF", "b")
    terminal.measure(16)
    terminal.until("[BM1]", "e")
    closed = terminal.until("Section BM1 → BM2 CLEAN", "\r")
    assert all(f"ρ{n}" in closed for n in (1, 2, 3))
    terminal.until("Nothing to re-run", "q")
    assert (terminal.process.wait(PATIENCE_S), terminal.bells) == (0, 2)


@needs_pty
def test_typed_text_never_acts_as_keys(tmp_path):
    terminal = Terminal(
        ["live", "--instrument", "optical", "--journal", "j", "--start", "A", "--method", "BF"], tmp_path
    )
    try:
        terminal.until("Next: BACKSIGHT")
        terminal.until("1.52340 m   4.50 m", "1.5234 4.5\r")
        terminal.until("Finish this station first", "eBMrs")
        assert "1.52340" in terminal.until("Next: FORESIGHT", "\r")
    finally:
        terminal.close()
