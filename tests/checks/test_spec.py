import pytest

from fieldbook import UsageError
from fieldbook.inputs.spec_file import load_spec, presets
from fieldbook.model.spec import Formula
from tests.builders import gsi, line


def test_the_presets_and_their_published_factors():
    factors = {name: spec.formula("rho1_mm").per_sqrt_km for name, spec in presets().items()}
    assert factors == {
        "nvt": 2,
        **{"fgcs-1-i": 3, "fgcs-1-ii": 4, "fgcs-2-i": 6, "fgcs-2-ii": 8, "fgcs-3": 12},
        **{"gbt12897-1": 1.8, "gbt12897-2": 4, "gbt12898-3": 12, "gbt12898-4": 20},
        **{"icsm-2mm": 2, "icsm-6mm": 6, "icsm-12mm": 12},
    }


def test_a_users_file_extends_a_preset_and_owns_what_it_changes(write):
    write('extends = "nvt"\n[limits]\nlongest_sight_m = 35\neven_stations = false\n', "firm.toml")
    spec = load_spec(write('extends = "firm.toml"\nrho1_mm = { constant = 1, per_sqrt_km = 3 }\n', "job.toml"))
    assert (spec.figures["longest_sight_m"].value, spec.figures["longest_sight_m"].evidence) == (35, "user")
    assert (spec.figures["station_imbalance_m"].value, spec.figures["station_imbalance_m"].evidence) == (
        0.5,
        "confirmed",
    )
    assert spec.formula("rho1_mm") == Formula(constant=1, per_sqrt_km=3)
    assert "even_stations" not in spec.figures


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[limits]\nlongest_sight = 30", "Did you mean longest_sight_m"),
        ("longest_sight_m = '30 m'", "must be a number"),
        ("longest_sight_m = -1", "must be a number"),
        ("longest_sight_m = nan", "must be a number"),
        ("longest_sight_m = true", "must be a number"),
        ("rho1_mm = { per_km = 2 }", "per_sqrt_km"),
        ("rho1_mm = { min_km = 2 }", "needs one of"),
        ("double_run = 1", "true or false"),
        ("reading_orders = ['ZPPZ']", "must be a list of some of these"),
        ("limits = 3", "must be a table"),
        ("extends = 'nope'", "neither a file nor a preset"),
        ("extends = 'own.toml'", "extends itself"),
        ("\nlongest_sight_m = 22,5", "line 2"),
        ("", "sets no limit"),
    ],
)
def test_a_slip_in_a_spec_is_never_passed_over(write, text, complaint):
    with pytest.raises(UsageError, match=complaint):
        load_spec(write(text, "own.toml"))


def test_the_strictest_preset_met_and_what_blocks_the_next(check):
    forward = line("A 1 B", 0.5, "aBFFB", sight_m=55)
    result = check(gsi(forward, line("B 1 A", -0.5012, "aBFFB", sight_m=55)))
    # ρ1 is 1.2 mm over 0.22 km, or 2.56√L.
    assert {grade.family: (grade.meets, grade.next) for grade in result.grades} == {
        "NVT": (None, "nvt"),
        "FGCS": ("fgcs-1-ii", "fgcs-1-i"),
        "GB/T": ("gbt12898-3", "gbt12897-2"),
        "ICSM": ("icsm-6mm", "icsm-2mm"),
    }
    assert result.grades[1].blocked_by == ("longest sight (50 m) in 4 stations",)


def test_a_single_run_that_nothing_closes_meets_no_preset(check):
    assert {grade.meets for grade in check(gsi(line("A 1 B", 0.5, "aBFFB"))).grades} == {None}
