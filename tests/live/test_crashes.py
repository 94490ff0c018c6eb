"""SIGKILL at 50 seeded moments, 25 in each mode. After every third, a torn row is left behind too."""

import json
import random
import socket
import threading
import time
from contextlib import suppress

import pytest
from pytest import approx

import fieldbook
from drivers.files import read_files
from drivers.journal.entries import encode
from drivers.leica import writer
from drivers.options import ReadOptions
from fieldbook.simulate.recording import records_of
from fieldbook.simulate.survey import Plan, simulate_survey
from tests.builders import codes

pytestmark = pytest.mark.slow
KILLS = 25


def kill_at_a_moment(process, journal, number, chance):
    """The readings that had been shown."""
    for _ in range(chance.randint(1, 3)):
        process.expect("Reading")
    time.sleep(chance.uniform(0, 0.04))
    process.kill()
    if number % 3 == 0:
        whole = encode({"n": 10**6, "at": "2024-06-01T12:00:00.000+02:00", "event": "received", "data": "LM 1.2345,20"})
        with journal.open("ab") as stream:
            stream.write(whole[: chance.randint(1, len(whole) - 2)])
    return {float(row.split(": ")[1].split()[0]) for row in process.lines if row.startswith("Reading")}


def kept_readings(journal):
    return read_files([str(journal)], ReadOptions())[1].records["reading_m"].drop_nulls().to_list()


def aimed_level(server, journal):
    """An SDL whose observer aims where the journal says. Each station rises 0.1 m, and no two readings are alike."""
    with suppress(OSError):
        while True:
            with server.accept()[0] as host, suppress(OSError):
                while command := host.recv(100):
                    if b"LM" not in command:
                        continue
                    asked = json.loads([row for row in journal.read_text().splitlines() if '"measure"' in row][-1][9:])
                    station = int(asked["point"].removeprefix("TP")) + (asked["role"] == "back")
                    time.sleep(0.01)
                    host.sendall(f"LM {1 + station / 1000 + 0.1 * (asked['role'] == 'back'):.4f},20.00\r\n".encode())


def test_trigger_mode_loses_no_reading_that_was_shown_and_resumes_at_the_next(live, journal):
    chance = random.Random(1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=aimed_level, args=(server, journal), daemon=True).start()
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        for number in range(KILLS):
            process = live(port, "sokkia", "--method", "BF", "--start", "0")
            process.expect("Next:")
            process.type(*"m" * 12)
            assert kill_at_a_moment(process, journal, number, chance) <= set(kept_readings(journal))
        process = live(port, "sokkia")
        process.type(*["m"] * ("FORESIGHT" in process.expect("Next:")), "e END", "q")
        assert process.finish() == 0
    result = fieldbook.check(journal)
    stations = result.stations.height
    assert stations >= KILLS / 2
    assert kept_readings(journal) == approx([1 + n / 1000 + rise for n in range(1, stations + 1) for rise in (0.1, 0)])
    assert result.sections.select("dh_m", "status").rows() == [(approx(0.1 * stations), "clean")]
    assert [code for code, _ in codes(result, "note")].count("torn-entry") == 9


def test_push_mode_loses_no_reading_that_was_shown_and_ends_with_the_whole_job(level, live, journal, check):
    chance = random.Random(2)
    port = level("leica", "--handshake", "ack", "--stations", 40, "--interval", 0.04)
    for number in range(KILLS):
        process = live(port, "leica")
        process.expect("Measure on the level")
        assert kill_at_a_moment(process, journal, number, chance) <= set(kept_readings(journal))
    process = live(port, "leica")
    process.expect("ρ1")
    process.type("q")
    assert process.finish() == 0
    whole = check(writer.write(records_of(simulate_survey(Plan(sections=1, stations=40)))))
    columns = ("dh_m", "rho1_mm", "rho2_mm", "rho3_mm", "stations", "status")
    assert fieldbook.check(journal).sections.select(columns).rows() == whole.sections.select(columns).rows()
