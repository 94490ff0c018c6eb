"""Each finding of the checks has its figures, and reads as it should. test_sinking.py has those on sinking."""

from dataclasses import replace

import pytest

from tests.builders import gsi, line, m5, renumbered
from tests.marks.jobs import job_of

RUNS = "run,from,to,dh_m,length_km\n"


def assert_said(result, *expected):
    """Each text is a part of a message."""
    messages = result.findings["message"].to_list()
    assert [text for text in expected if not any(text in message for message in messages)] == [], messages


def runs(*rows):
    return RUNS + "".join(f"{number},{row},1\n" for number, row in enumerate(rows))


def test_tolerances_of_stations_and_runs(check):
    work = line("A 1 2 B", 0.0, "BFFB")
    work.stations[1].back_m, work.stations[1].fore_m = 31.0, 2.0
    work.stations[1].readings |= {"B1": 2.9, "B2": 2.9004, "F1": 0.4, "F2": 0.4}
    limits = """
        shortest_sight_m = 3
        longest_sight_m = 30
        station_imbalance_m = 1
        running_imbalance_m = 2
        section_imbalance_m = 3
        lowest_reading_m = 0.5
        highest_reading_m = 2.5
        same_staff_difference_mm = 0.2
        station_difference_mm = 0.3
        reading_orders = ["BF", "FB"]
        alternate_stations = true
        even_stations = true
        double_run = true
    """
    assert_said(
        check(gsi(work), limits=limits),
        "A → B, station 2: a sight is too short: 2.00 m, limit 3.00 m. Repeat the station.",
        "A → B, station 2: a sight is too long: 31.00 m, limit 30.00 m.",
        "station 2: the back and fore distances differ by 29.00 m, limit 1.00 m.",
        "station 3: the back and fore distances of the run so far differ by 29.00 m, limit 2.00 m.",
        "A → B: the total back and fore distances differ by 29.00 m, limit 3.00 m.",
        "a reading is too low: 0.40 m, limit 0.50 m.",
        "a reading is too high: 2.90 m, limit 2.50 m.",
        "two readings of one staff differ by 0.40 mm, limit 0.20 mm.",
        "the two height differences differ by 0.40 mm, limit 0.30 mm.",
        "station 1: the reading order is BFFB, but the spec allows only BF and FB.",
        "station 2: the reading order is BFFB again.",
        "A → B: the number of stations is odd (3)",
        "A → B has been levelled in one direction only.",
    )


def test_double_runs(check):
    forward, backward = line("A 1 B", 0.5), line("B 1 A", -0.503)
    assert_said(
        check(gsi(forward, backward), limits="rho1_mm = 2\nreverse_on_return = true"),
        "A → B: the forward run and the backward run (row 9) differ by 3.00 mm, limit 2.00 mm. Re-run the section.",
        "A → B: both runs begin with BF.",
    )
    assert_said(
        check(gsi(forward), gsi(line("B 1 A", -0.6)), limits="rho1_mm = 2"),
        "(row 1 of another file) differ by 100.00 mm, limit 2.00 mm. No preset allows so much. Look for a blunder",
    )


def test_tables_of_runs(check):
    dated = "run,from,to,dh_m,stations,date\n1,A,B,0.5,2,2024-03-01\n2,B,A,-0.5,,2024-04-01\n"
    assert_said(
        check(dated, gsi(line("C 1 D")), limits="days_between_runs = 30\nstation_difference_mm = 1"),
        "A → B: the runs are 31 days apart, limit 30.",
        "Not checked, because the data is missing: station difference, in 2 stations and 2 typed runs.",
    )
    sums = "from,to,length_km,dh1_forward_m,dh2_forward_m,dh1_backward_m,dh2_backward_m\nA,B,1,0.6,0.4,-0.5,-0.5\n"
    assert_said(check(sums), "A → B: the two sums of the run differ by 200.00 mm, limit 20.00 mm.")
    assert_said(check("run,from,to,dh_m\n1,A,B,0.5\n2,B,A,-0.9\n"), "A → B: the runs differ by 400.00 mm. That cannot")


def test_several_runs_of_a_section(check):
    outvoted = ["A,B,1", "B,A,-1", "A,B,1", "A,B,1.5", "B,A,-1.5"]
    assert_said(
        check(runs(*outvoted, "C,D,0.5", "C,D,0.55", "E,F,0.5", "F,E,0.5", "G,H,0.5", "G,H,-0.5")),
        "A → B and its return run agree, but they are 500.00 mm from the other runs",
        "B → A is 500.00 mm from the mean of the other runs of its section",
        "C → D: one run differs from the mean of the others by 50.00 mm, limit 20.00 mm.",
        "F → E: the two runs are equal and opposite, so one of them has the wrong sign.",
        "its ends swapped. If it is this run, the later one, correct it with: reverse --run file0001.txt:12 --reason",
    )
    assert_said(
        check(runs("A,B,0.5"), runs("A,B,0.5", "B,C,1")), "A → B is in the inputs twice.", "2 clean sections have"
    )
    first_day = gsi(line("A 1 B", 0.5003, sight_m=40))
    assert_said(check(first_day, gsi(line("A 1 B", 0.5)), limits="longest_sight_m = 30"), "A → B has a fault, or is in")


def test_loops_and_ties(check):
    ring = gsi(line("A 1 B", 0.3), line("B 1 C", 0.45), line("C 1 A", -0.7), line("D 1 D", 0.02))
    assert_said(
        check(ring, limits="loop_mm = 5"),
        "50.00 mm, limit 5.00 mm. One of its sections is wrong.",
        "The loop from D (rows 27 and 31) has a misclosure of 20.00 mm, limit 5.00 mm.",
    )
    assert_said(check(runs("A,B,1", "B,C,2", "C,A,4")), "has a misclosure of 7.000 m. One of these names is used")
    single, double = ["A,B,0.3"], ["A,B,0.3", "B,A,-0.3"]
    for rows, cause in ((single, "The levelling or a given height is wrong."), (double, "Check the given heights.")):
        result = check(runs(*rows), limits="loop_mm = 5", fix={"A": 10, "B": 10.25})
        assert_said(
            result, "The tie between the control points A and B has a misclosure of 50.00 mm, limit 5.00", cause
        )
    rough = [f"{a},{b},0.03,1\n{b},{c},0.03,1\n{c},{a},0.03,1\n" for a, b, c in ("ABC", "DEF", "GHI")]
    assert_said(check("from,to,dh_m,length_km\n" + "".join(rough)), "They are judged by ten times the gross limit.")


def test_repeated_names(check):
    job = job_of().level("A [GATE] 1 [GATE!] B", GATE="another place")
    assert_said(check(job.rows()), "GATE is read at rows 6 and 11. A name, a sight or the levelling is wrong.")
    assert_said(check(job.rows(), runs("C,D,1")), "GATE is read at file0002.txt:6 and file0002.txt:11.")
    job = job_of().level("A 1 [GATE] 2 A")
    assert_said(
        check(job.rows(), fix={"A": job.heights["A"], "GATE": job.heights["GATE"] + 0.2}),
        "GATE at row 9 and its given height differ by 200.0 mm",
        "a name or a reading or the given height is wrong",
        "with this edit: rename GATE GATE-2 --reading file0004.txt:9",
    )
    job = job_of().level("A [GATE,WELL] 1 [POST] A").level("A [GATE,WELL] 1 [POST] A", sight_m=30)
    assert_said(check(*map(gsi, job.lines)), "GATE, WELL, POST were levelled in more than one file.")
    assert_said(check(job_of().level("A 1 GATE 2 B").level("C 1 GATE 2 D").rows()), "rests on the name GATE alone")


def test_control_points(check):
    work = gsi(line("A 1 2 3 B", [0.1, 0.2, 0.3, 0.4]))
    assert_said(
        check(work, fix={"A": 10, "2": 10.3, "3": 10.7, "X": 1}),
        "If it is not the control point, give --turning-points 2.",
        "The control point 3 occurs only as a running number inside a line. This point is 100.0 mm from",
        "The levelling does not reach this control point: X.",
    )
    assert_said(check(work, fix={"2": 10.3, "3": 10.7}), "The heights cannot show whether this point is the control")


def test_typed_heights(check):
    work = line("A 1 B", 0.5, start_m=57.123)
    assert_said(
        check(m5(replace(work, nominal_m=57.7))),
        "The height of B was typed in as 57.70000 m, but the levelling from A gives 57.62300 m.",
    )
    assert_said(check(m5(work), fix={"A": 57.2}), "A was typed in as 57.12300 m, but it is also given as 57.20000 m.")


def test_loose_ends_and_repeated_stations(check):
    work = line("A 1 2 3", [0.1, 0.2, -0.299])
    assert_said(
        check(gsi(work)), '"3" is taken as a turning point. Its height is 1.00 mm from that of A', "--close-loops"
    )
    work = line("A 1 2 B", [0.1, 0.2, 0.3])
    work.stations.insert(2, line("1 2", 0.201).stations[0])
    assert_said(
        check(gsi(work)),
        "The station 1 → 2 is measured again at row 9, with a difference of 1.0 mm.",
        'Station 3 looks back at "1", but the station before it ended on "2".',
    )


def without(rows, *numbers):
    return [row for number, row in enumerate(rows, 1) if number not in numbers]


def changed(rows, number, old, new):
    assert old in rows[number - 1]
    return [row.replace(old, new) if place == number else row for place, row in enumerate(rows, 1)]


GSI, M5, TWICE = gsi(line("A 1 B", 0.5)), m5(line("A 1 B", 0.5)), gsi(line("A 1 B", 0.0, "BFFB"))
SIGHTED = line("A 1 B", 0.5)
SIGHTED.stations[0].sights = [("KERB", 1.0)]
DAMAGED = {
    "The row cannot be used: ": [*GSI[:5], "~~ noise", *GSI[5:]],
    "The last row of the file is cut off or damaged: ": [*GSI[:-1], GSI[-1][:25]],
    "Station 1 needs 4 readings, but the file has 3.": renumbered(without(TWICE, 4)),
    "The readings of station 1 are not one set": changed(TWICE, 5, " 336.", " 335."),
    "Station 1, to 1: the readings give 0.01000 m and the instrument gives 0.00000 m, 10.00 mm apart.": changed(
        GSI, 3, "00150000", "00151000"
    ),
    "the station difference is 2.00 mm by the readings and 0.00 mm by the instrument.": changed(
        changed(TWICE, 3, "00150000", "00150100"), 6, "00150000", "00149900"
    ),
    "the length is 41.00 m by the sights and 40.00 m by the instrument.": changed(GSI, 3, "02000000", "02100000"),
    "KERB: the height that the instrument stored differs by 0.30 mm": changed(gsi(SIGHTED), 6, "00100000", "00100030"),
    "the numbering jumps from 5 to 8. The instrument's heights still agree": without(gsi(SIGHTED), 6, 7),
    "the numbering jumps from 4 to 6. A station may be lost.": without(GSI, 5, 8),
    "The instrument counted 3 stations, but the file has 2.": without(m5(line("A 0 0 B", [0.1, 0.0, 0.2])), 6, 7, 8),
    "Station 1 calls one of its points by two names.": changed(TWICE, 5, "+00000001 ", "+0000000X "),
    'The line is closed on "X", but its last foresight is on "B".': changed(M5, 10, "       B", "       X"),
    "A station has only 2 of its 4 readings": TWICE[:-3],
    "The line A → B stops without being ended.": M5[:-3],
    "The line A → B has no start record": GSI[2:],
    "The line is declared as BFFB, but its readings are BF.": changed(GSI, 1, "?......1", "?......2"),
    "A line has no complete station": renumbered([*GSI[:2], *GSI]),
    "2 stations were not checked: the file has no stored heights": renumbered(without(GSI, 5, 8)),
}


@pytest.mark.parametrize("words", DAMAGED)
def test_damaged_records(check, words):
    assert_said(check(DAMAGED[words]), words)
