import pytest
from pytest import approx

from tests.builders import codes, gsi, line, verdicts


def station_with(**changes):
    work = line("A 1 B", 0.0, "BFFB")
    for name, value in changes.items():
        if name in work.stations[1].readings:
            work.stations[1].readings[name] = value
        else:
            setattr(work.stations[1], name, value)
    return work


@pytest.mark.parametrize(
    ("limits", "name", "on_limit", "past_limit", "code"),
    [
        ("shortest_sight_m = 3.3", "back_m", 3.3, 3.299, "short-sight"),
        ("longest_sight_m = 22.5", "fore_m", 22.5, 22.501, "long-sight"),
        ("station_imbalance_m = 0.3", "back_m", 20.3, 20.301, "station-imbalance"),
        ("running_imbalance_m = 0.3", "fore_m", 20.3, 20.301, "running-imbalance"),
        ("section_imbalance_m = 0.3", "fore_m", 19.7, 19.699, "section-imbalance"),
        ("lowest_reading_m = 1.499", "F2", 1.499, 1.49899, "low-reading"),
        ("highest_reading_m = 1.501", "B1", 1.501, 1.50101, "high-reading"),
        ("same_staff_difference_mm = 0.3", "F2", 1.5003, 1.50031, "same-staff-difference"),
        ("station_difference_mm = 0.3", "B2", 1.4997, 1.49969, "station-difference"),
    ],
)
def test_a_value_on_its_limit_passes_and_one_digit_more_fails(check, limits, name, on_limit, past_limit, code):
    assert verdicts(check(gsi(station_with(**{name: on_limit})), limits=limits)) == [("A", "B", "clean")]
    result = check(gsi(station_with(**{name: past_limit})), limits=limits)
    assert codes(result) == [(code, 1 if code == "section-imbalance" else 8)]
    assert (result.exit_status, verdicts(result)) == (1, [("A", "B", "failed")])


def test_running_imbalance_fails_although_the_run_ends_balanced(check):
    work = line("A 1 2 3 B")
    for station, back_m in zip(work.stations, (21, 21, 19, 19), strict=True):
        station.back_m = back_m
    assert codes(check(gsi(work), limits="running_imbalance_m = 1.5\nsection_imbalance_m = 0.1")) == [
        ("running-imbalance", 6)
    ]


@pytest.mark.parametrize(
    ("formula", "limit_mm"),
    [
        ("{ per_sqrt_km = 2 }", 0.8),
        ("{ constant = 2, per_sqrt_km = 5 }", 4.0),
        ("{ per_sqrt_station = 0.3 }", 0.6),
        ("{ per_sqrt_km = 3, min_km = 1 }", 3.0),
        ("30", 30.0),
    ],
)
def test_forms_of_the_rho1_limit(check, formula, limit_mm):
    def double_run(rho1_mm):
        return check(
            gsi(line("A 1 2 3 B", 0.7), line("B 1 2 3 A", -0.7 - rho1_mm / 1000)), limits=f"rho1_mm = {formula}"
        )

    assert double_run(limit_mm).sections.select("rho1_limit_mm", "status").row(0) == (approx(limit_mm), "clean")
    assert codes(double_run(limit_mm + 0.01)) == [("rho1", 1)]


@pytest.mark.parametrize(("rho1_mm", "status"), [(8.0, "clean"), (8.01, "failed")])
def test_without_a_spec_only_what_no_preset_would_pass_fails(check, rho1_mm, status):
    assert verdicts(check(gsi(line("A 1 2 3 B", 0.7), line("B 1 2 3 A", rho1_mm / 1000 - 0.7)))) == [("A", "B", status)]


def test_halves_that_differ_grossly_fail_without_a_spec(check):
    assert codes(check(gsi(station_with(B2=1.505)))) == []
    assert codes(check(gsi(station_with(B2=1.50501)))) == [("station-difference", 8)]
    sums = "from,to,length_km,dh1_forward_m,dh2_forward_m,dh1_backward_m,dh2_backward_m\nA,B,1,0.6,0.4,-0.5,-0.5\n"
    assert verdicts(check(sums, spec="nvt")) == [("A", "B", "failed")]


def test_reading_order_and_its_alternation(check):
    limits = 'reading_orders = ["BFFB", "FBBF"]\nalternate_stations = true\nreverse_on_return = true'
    forward = line("A 1 B", 0.5, "aBFFB")
    assert codes(check(gsi(forward, line("B 1 A", -0.5, "aBFFB", begins="FBBF")), limits=limits)) == []
    assert codes(check(gsi(forward, line("B 1 A", -0.5, "aBFFB")), limits=limits)) == [("alternation", 1)]
    assert codes(check(gsi(line("A 1 B", 0.5, "BFFB")), limits=limits)) == [("alternation", 8)]
    assert codes(check(gsi(line("A B", 0.5, "BBFF")), limits=limits)) == [("reading-order", 3)]


def test_an_advisory_limit_only_warns(check):
    result = check(gsi(line("A B")), limits='advisory = ["even_stations"]\n[limits]\neven_stations = true')
    assert (codes(result, "warning"), verdicts(result)) == ([("odd-stations", 1)], [("A", "B", "clean")])
    assert codes(check(gsi(line("A B")), limits="even_stations = true")) == [("odd-stations", 1)]


def test_a_section_that_awaits_its_return_run_is_incomplete_and_no_error(check):
    result = check(gsi(line("A 1 B", 0.5), line("A 2 B", 0.5001)), spec="icsm-2mm")
    assert (result.exit_status, verdicts(result)) == (0, [("A", "B", "incomplete")])
    assert result.rerun["action"].to_list() == ["Level the return run B → A"]


@pytest.mark.parametrize(("day", "errors"), [("2024-03-31", []), ("2024-04-01", [("days-between-runs", 2)])])
def test_days_between_runs(check, day, errors):
    table = f"run,from,to,dh_m,date\n1,A,B,0.5,2024-03-01\n2,B,A,-0.5,{day}\n"
    assert codes(check(table, limits="days_between_runs = 30")) == errors


def test_a_check_without_its_input_is_reported_as_not_checked(check):
    result = check(
        gsi(line("A 1 B", 0.5), line("B 1 A", -0.5)),
        limits="days_between_runs = 30\nstation_difference_mm = 0.3\nlongest_sight_m = 30",
    )
    assert sorted(result.findings.filter(code="not-checked")["message"]) == [
        "Not checked, because the data is missing: days between runs, in 1 section.",
        "Not checked, because the data is missing: station difference, in 4 stations.",
    ]


@pytest.mark.parametrize(("backward", "status"), [(-0.501, "clean"), (-0.9, "incomplete")])
def test_runs_of_unknown_length_are_clean_only_if_they_would_be_at_any(check, backward, status):
    assert verdicts(check(f"run,from,to,dh_m\n1,A,B,0.5\n2,B,A,{backward}\n")) == [("A", "B", status)]


@pytest.mark.parametrize(("misclosure_m", "status"), [(0.0016, "clean"), (0.00161, "failed")])
def test_a_line_that_returns_to_its_start_is_a_loop(check, misclosure_m, status):
    work = gsi(line("A B 1 C A", [0.1, 0.2, 0.3, misclosure_m - 0.6]))
    for benchmarks, count in (((), 1), ("B,C", 3)):
        result = check(work, limits="loop_mm = { per_sqrt_km = 4 }", benchmarks=benchmarks)
        assert result.loops.select("misclosure_mm", "limit_mm").rows() == [approx((misclosure_m * 1000, 1.6))]
        assert result.sections["status"].to_list() == [status] * count


def test_a_spec_without_a_loop_limit_takes_a_loop_as_there_and_back(check):
    assert check(gsi(line("A 1 A", sight_m=80)), spec="icsm-2mm").loops["limit_mm"][0] == approx(2 * 0.16**0.5)


def test_a_failed_loop_spares_the_sections_that_a_return_run_clears(check):
    result = check(gsi(line("A B C B A", [0.1, 0.2, -0.25, -0.1])), benchmarks="B,C")
    assert verdicts(result) == [("A", "B", "clean"), ("B", "C", "failed")]
