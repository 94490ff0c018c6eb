"""Running a `fieldbook` command inside the test's own process."""

import contextlib
import io
import subprocess

from fieldbook import cli


def run_in_process(arguments, folder):
    """Return what the command printed and its exit status, as `subprocess.run` would."""
    arguments = [str(argument) for argument in arguments]
    output, errors = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    status = 0
    with contextlib.chdir(folder), contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            cli.run(arguments)
        except SystemExit as ending:
            status = ending.code or 0
    stdout, stderr = (stream.detach().getvalue().decode().replace("\r\n", "\n") for stream in (output, errors))
    assert "fault in the program" not in stderr, stderr
    return subprocess.CompletedProcess(arguments, status, stdout, stderr)
