"""Opening ports, and downloading a job."""

import errno
import json
import queue
import random
import socket
from types import SimpleNamespace

import pytest
from serial import SerialException

from drivers.leica.online import LEICA
from drivers.link.port import LinkChanged, Received, opening_hint
from drivers.link.protocol import LineSettings
from fieldbook.live.download import receive_job
from tests.builders import gsi, line, rec500
from tests.live.rig import needs_pty


def test_ports_lists_without_error(run):
    assert run("ports").returncode == 0
    assert set(json.loads(run("ports", "--json").stdout)) == {"ports", "findings"}


@pytest.mark.slow
@needs_pty
def test_a_missing_busy_or_unanswered_port_has_its_own_hint_and_leaves_no_journal(live, run, cable, tmp_path):
    live(cable.port, "leica")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        hints = {
            tmp_path / "no-port": "no such port",
            cable.port: "busy",
            f"socket://127.0.0.1:{deaf.getsockname()[1]}": "Nothing answers",
        }
        for port, hint in hints.items():
            done = run("live", "--port", port, "--instrument", "leica", "--journal", "other.journal")
            assert (done.returncode, hint in done.stderr) == (3, True)
    assert not (tmp_path / "other.journal").exists()


@pytest.mark.parametrize(
    ("error", "hint"),
    [
        (SerialException(errno.EACCES, "could not open port"), "dialout"),
        (SerialException("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)"), "busy"),
        (SerialException("could not open port 'COM9': FileNotFoundError(2, 'Not found.', None, 2)"), "no such port"),
    ],
)
def test_hints_for_errors_as_pyserial_words_them(error, hint):
    assert hint in opening_hint(error)


@pytest.fixture
def download(start):
    def start_download(port, instrument, *arguments):
        process = start(
            "download", "--port", port, "--instrument", instrument, "-o", "job.raw", "--stop-after", 1.5, *arguments
        )
        process.expect("Listening")
        return process

    return start_download


@pytest.mark.slow
@needs_pty
@pytest.mark.parametrize("instrument", ["leica", "sokkia"])
def test_a_job_is_saved_byte_for_byte(download, cable, tmp_path, instrument):
    job = ("\r\n".join(gsi(line("A 1 B", 0.5)) * 30) + "\r\n508...+Rápido\n\x13\r\r\n\x1a").encode("latin-1")
    process = download(cable.port, instrument)
    cable.send(job, random.Random(1))
    assert process.finish() == 0
    assert (tmp_path / "job.raw").read_bytes() == job


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instrument", "handshake", "rows"),
    [("leica", "ack", gsi(line("A 1 B", 0.5))), ("dini", "dialogue", rec500(line("A 1 B", 0.5)))],
)
def test_a_handshake_is_answered_and_is_no_part_of_the_job(
    download, level, write, tmp_path, instrument, handshake, rows
):
    job = write(rows)
    assert download(level(instrument, "--handshake", handshake, "--replay", job), instrument).finish() == 0
    assert (tmp_path / "job.raw").read_bytes() == job.read_bytes()


@pytest.mark.slow
@needs_pty
@pytest.mark.parametrize(
    ("sent", "status", "message"),
    [
        (b"", 3, "Nothing arrived"),
        (b"410001+?......1 \r\n" * 30 + bytes(range(130, 250)), 3, "baud rate"),
        (b"410001+?......1 \r\n1100", 1, "stopped too early"),
    ],
    ids=["silence", "garbage", "cut off"],
)
def test_a_download_that_goes_wrong_says_so_and_keeps_what_came(download, cable, tmp_path, sent, status, message):
    process = download(cable.port, "leica", "--timeout", 2)
    cable.send(sent)
    process.expect(message)
    assert process.finish() == status
    assert [path.read_bytes() for path in tmp_path.glob("job.raw")] == ([sent] if sent else [])


def test_a_job_is_received_up_to_its_end_marker_without_its_prompts(tmp_path):
    events, sent = queue.Queue(), []
    events.put(Received(b"w410001+?......1 \r\nw\r\nw110002+0000000A \r\n! ----+\r\n"))
    events.put(LinkChanged(connected=False))
    link = SimpleNamespace(send=sent.append)
    with (tmp_path / "job.raw").open("wb") as stream:
        transfer = receive_job(link, events, LEICA.push, LineSettings(), 5, stream, lambda _: None)
    assert (tmp_path / "job.raw").read_bytes() == b"410001+?......1 \r\n110002+0000000A \r\n! ----+\r\n"
    assert (transfer.records, transfer.ending, sent) == (2, "marker", [b"?\r\n"] * 4)


def test_a_download_never_overwrites(run, write):
    assert run("download", "--port", "loop://", "--instrument", "leica", "-o", write("raw")).returncode == 2
