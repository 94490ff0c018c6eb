"""The parts of the field loop, without a process or a port."""

from dataclasses import replace

import pytest

from drivers.instruments import INSTRUMENTS
from drivers.journal.writer import Journal
from drivers.options import ReadOptions
from fieldbook.inputs.settings import read_settings
from fieldbook.live import procedure
from fieldbook.live.remote_level import RemoteLevel
from fieldbook.live.review import Reviewer
from fieldbook.live.station_verdicts import StationVerdicts
from tests.builders import line, m5


@pytest.fixture
def opened(journal):
    with Journal(journal) as opened:
        yield opened


def begin(journal, instrument, mode):
    journal.append([{"event": "session", "instrument": instrument, "mode": mode, "handshake": "auto"}])


def receive(journal, *rows):
    journal.append({"event": "received", "data": f"{row}\r\n"} for row in rows)


def test_a_finding_and_a_section_are_reported_once(opened):
    def reported_after(*rows):
        receive(opened, *rows)
        return [message.text for message in verdicts.review_all()]

    begin(opened, "dini", "push")
    verdicts = StationVerdicts(opened.replay, Reviewer(str(opened.path), [], read_settings({})))
    rows = m5(line("A 1 2 B", [0.1, 0.2, 0.3]))
    first = reported_after(*rows[:5], *rows[8:])
    assert any(text.startswith("ERROR height-mismatch") for text in first)
    assert any(text.startswith("Section A → B FAILED") for text in first)
    assert reported_after("other data") == []
    (second,) = reported_after(*m5(line("B 1 C", 0.5)))
    assert second.startswith("Section B → C")


@pytest.fixture
def leica(opened):
    """A level that is awake, and the messages for the observer."""
    begin(opened, "leica", "trigger")
    opened.append([procedure.line_start("A", 0.0, "BF", returning=False)])
    shown = []
    remote = replace(INSTRUMENTS["leica"].remote, wake=b"")
    return RemoteLevel(remote, 60, ReadOptions(), opened, lambda _: True, lambda text, _: shown.append(text)), shown


def measure(level, *replies):
    """Return all the readings of the line after this measurement."""
    (open_line,) = level.journal.replay.trigger_mode.lines
    level.measure(procedure.next_step(open_line))
    receive(level.journal, *replies)
    level.read_replies()
    return [entry["reading_m"] for entry in open_line.readings]


def test_a_late_reply_and_an_interim_value_are_not_taken_for_the_reading(leica):
    level, _ = leica
    assert measure(level) == []
    level.cancel("It was cancelled.")
    late, interim, final = "330.08+00149000", "330108+00150009", "330148+00150002"
    assert measure(level, *(f"32..00+00020000 {word} " for word in (late, interim, final))) == [pytest.approx(1.50002)]


def test_the_drivers_notice_on_a_reply_is_shown_once(leica):
    level, shown = leica
    for _ in range(2):
        readings = measure(level, "32...6+00200000 330.09+00590551 ")
    assert (len(readings), ["inches" in text for text in shown]) == (2, [True])
