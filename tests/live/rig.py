"""A `fieldbook live` process, and the other end of its cable."""

import os
import queue
import select
import subprocess
import sys
import threading
import time

import pytest

FIELDBOOK = [sys.executable, "-m", "fieldbook"]
ENVIRONMENT = {**os.environ, "PYTHONIOENCODING": "utf-8"}
# Only a guard against hanging; nothing here is timed.
PATIENCE_S = 60
needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


class Process:
    """A command whose output is read line by line."""

    def __init__(self, *arguments, cwd):
        self.process = subprocess.Popen(
            [*FIELDBOOK, *map(str, arguments)],
            cwd=cwd,
            env=ENVIRONMENT,
            encoding="utf-8",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self.lines = []
        self._unread = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.lines.append(line.rstrip("\n"))
            self._unread.put(line.rstrip("\n"))
        self._unread.put(None)

    def expect(self, text=""):
        """The next line that holds the text."""
        while (line := self._unread.get(timeout=PATIENCE_S)) is not None:
            if text in line:
                return line
        raise AssertionError(f"{text!r} never came:\n" + "\n".join(self.lines))

    def type(self, *lines):
        self.process.stdin.write("".join(f"{line}\n" for line in lines))
        self.process.stdin.flush()

    def finish(self):
        status = self.process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        assert not any("Traceback" in line or "fault in the program" in line for line in self.lines), self.lines
        return status

    def kill(self):
        self.process.kill()
        self.finish()

    def close(self):
        self.kill()
        self.process.stdout.close()
        self.process.stdin.close()


class Cable:
    """A real pseudo-terminal. The test plays the level."""

    def __init__(self):
        import tty

        self._level, self._host = os.openpty()
        tty.setraw(self._host)
        self.port = os.ttyname(self._host)

    def send(self, data, ragged=None):
        data = data.encode("latin-1") if isinstance(data, str) else data
        while data:
            assert select.select([], [self._level], [], PATIENCE_S)[1], "nobody listens"
            data = data[os.write(self._level, data[: ragged.randint(1, 200) if ragged else 200]) :]
            if ragged and ragged.random() < 0.1:
                time.sleep(0.002)

    def expect(self, wanted):
        heard = b""
        while not heard.endswith(wanted):
            assert select.select([self._level], [], [], PATIENCE_S)[0], heard
            heard += os.read(self._level, 1)
        return heard

    def close(self):
        os.close(self._level)
        os.close(self._host)
