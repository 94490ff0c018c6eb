"""Trigger mode, with keys from a pipe."""

import signal

import pytest
from geocompy.communication import open_socket
from geocompy.gsi.dna import GsiOnlineDNA
from pytest import approx

import fieldbook
from fieldbook.simulate.survey import Plan, simulate_survey
from tests.builders import verdicts
from tests.live.rig import needs_pty

SURVEY = simulate_survey(Plan(sections=1, stations=4))


def steps(process):
    return [row.split()[2][1:] for row in process.lines if row.startswith("Next") and "SIGHT" in row]


@pytest.mark.slow
@pytest.mark.parametrize("instrument", ["leica", "dini", "sokkia"])
def test_a_double_run_with_every_fault_of_the_link(level, live, journal, instrument):
    faults = ["error:2", "silence:6", "noise:8", "garbage:10", "disconnect:13"]
    port = level(instrument, "--mode", "trigger", *(word for fault in faults for word in ("--fault", fault)))
    process = live(port, instrument, "--mode", "trigger", "--start", "BM1", "--spec", "nvt", "--timeout", 1.5)
    process.type(*"m" * 20, "e BM2", "b", *"m" * 16, "e", "", "q")
    assert process.finish() == 0
    failures = [row for row in process.lines if row.startswith("No reading")]
    assert [
        cause in row
        for cause, row in zip(("read the staff", "No answer", "No answer", "link was lost"), failures, strict=True)
    ] == [True] * 4
    result = fieldbook.check(journal, spec="nvt")
    assert result.stations["order"].to_list() == ["BFFB", "FBBF"] * 2 + ["FBBF", "BFFB"] * 2
    assert verdicts(result) == [("BM1", "BM2", "clean")]
    assert result.sections["dh_m"][0] == approx(SURVEY.true_heights_m[1] - SURVEY.true_heights_m[0], abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "order"), [("BFFB", "B1 F1 F2 B2 B1"), ("FBBF", "F1 B1 B2 F2 F1"), ("aBFFB", "F1 B1 B2 F2 B1")]
)
def test_only_the_alternating_procedure_is_reversed_on_the_return(live, method, order):
    process = live(None, "optical", "--method", method, "--start", "A", "--return")
    process.type(*["m 1.5 20"] * 4, "q")
    process.finish()
    assert steps(process) == order.split()


@pytest.mark.slow
def test_typed_readings_repeats_and_sights(live, journal):
    process = live(None, "optical", "--method", "BF")
    process.type(
        "m", "n A = 50,5", "i KERB", "m 15.5 20", "m 1.55 20", "r", "m 1,5 20", "i KERB", "0.5", "e B", "m 1.2 20"
    )
    process.type("m 1.4 20", "m 1.9 20", "s", "m 1.4 20", "m 1.3 20", "e C", "r", "e B", "q")
    assert process.finish() == 0
    for refusal in ("No line is open", "needs a backsight", "longer than any staff", "Finish this station"):
        assert any(refusal in row for row in process.lines)
    assert "Height of KERB: 51.50000 m." in process.lines
    result = fieldbook.check(journal)
    assert result.lines.select("from", "to", "stations", "dh_m").rows() == [("A", "B", 2, approx(0.4))]
    assert journal.read_text().count('"event":"reading"') == 8


@pytest.mark.slow
def test_a_restart_keeps_the_spec_and_the_order_and_refuses_another_instrument(live, start, journal):
    process = live(None, "optical", "--method", "BF", "--start", "A", "--spec", "fgcs-1-i")
    process.type("m 1.5 70", "q")
    process.finish()
    process = live(None, "optical", "--start", "A")
    process.expect("Next: FORESIGHT (F / P) on TP1, station 1, BF")
    assert start("live", "--instrument", "optical", "--journal", journal).expect("Another 'fieldbook live'")
    process.type("m 1.5 70", "q")
    process.expect("Station 1 FAIL")
    process.finish()
    assert start("live", "--demo", "--journal", journal).finish() == 2


@pytest.mark.slow
@needs_pty
def test_reading_and_distance_come_from_one_measurement_and_an_na_series_gives_its_last(live, cable):
    process = live(cable.port, "leica", "--mode", "trigger", "--start", "A")
    process.type("m")
    assert cable.expect(b"330\r\n") == b"a\r\nGET/M/WI32/WI330\r\n"
    cable.send("?\r\n32..00+00020000 330108+00150009 \r\n32..00+00020010 330148+00150002 \r\n")
    assert process.expect("Reading") == "Reading B1 on A: 1.50002 m  at 20.01 m"


@pytest.mark.slow
def test_geocompy_drives_the_virtual_leica(level):
    host, port = level("leica", "--mode", "trigger", "--fault", "error:3").removeprefix("socket://").split(":")
    with open_socket(host, int(port), "tcp") as connection:
        dna = GsiOnlineDNA(connection)
        assert dna.measurements.get_serialnumber().value == 330000
        assert dna.measurements.get_reading().value == approx(SURVEY.readings_m[0, 0, 0], abs=1e-5)
        assert dna.settings.set_format("GSI16").value
        assert dna.measurements.get_distance().value == approx(SURVEY.distances_m[0, 0, 1], abs=1e-5)
        assert dna.measurements.get_reading().response == "@E439"
        assert dna.measurements.set_point_id("BM17").value
        assert dna.measurements.get_point_id().value == "BM17"
        assert dna.measurements.get_temperature().value == approx(21.5)
        assert dna.settings.set_curvature_correction(True).value
        assert dna.settings.get_curvature_correction().value is True


def dini_reply(reading_m):
    return f"For M5|Adr      |KD1 {'':27}|R  {reading_m:14.5f} m   |HD {20:14.3f} m   |{'':22}| \r\n"


@pytest.mark.slow
@needs_pty
def test_a_late_reply_is_never_taken_for_the_next_staff(live, cable):
    process = live(cable.port, "dini", "--mode", "trigger", "--start", "A", "--method", "BF", "--timeout", 1)
    process.type("m", "m", "m")
    cable.expect(b"FML\r\nFML\r\n")
    cable.send(dini_reply(1.49))
    cable.send(dini_reply(1.5))
    cable.expect(b"FML\r\n")
    cable.send(dini_reply(1.0))
    assert "dh +0.50000" in process.expect("Station 1")
    cable.send(dini_reply(1.0))
    process.expect("not asked for")


@pytest.mark.slow
def test_a_retry_repeats_the_intermediate_sight_that_failed(level, live, journal):
    process = live(level("sokkia", "--fault", "error:2"), "sokkia", "--start", "A", "--method", "BF")
    process.type("m", "i MANHOLE", "m", "m", "q")
    process.finish()
    assert [row.split(":")[0] for row in process.lines if row.startswith("Reading")] == [
        "Reading B1 on A",
        "Reading I on MANHOLE",
        "Reading F1 on TP1",
    ]


@pytest.mark.slow
@needs_pty
def test_ctrl_c_in_mid_write_leaves_a_sound_journal(live, cable, journal):
    for _ in range(3):
        process = live(cable.port, "leica")
        size_bytes = journal.stat().st_size
        cable.send("other traffic\r\n" * 200)
        while journal.stat().st_size == size_bytes:
            pass
        process.process.send_signal(signal.SIGINT)
        assert process.finish() == 0
    assert "bad-record" not in fieldbook.check(journal).findings["code"]
