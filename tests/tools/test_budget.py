"""The expected figures are those of Bilajbegović and Mulić, for a point at 1000 m near Sarajevo."""

import json

import pytest
from pytest import approx

from fieldbook.model.tables.tools import ERROR_BUDGET
from fieldbook.tools.error_budget import Assumed, error_budget, even_profile
from tests.tables import assert_declared


def rows(step_m, target_mm=1.0, model="independent"):
    budget = error_budget(even_profile(1000, step_m), Assumed(latitude_deg=43 + 52 / 60, target_mm=target_mm))
    assert_declared(budget, ERROR_BUDGET)
    return (budget.filter(system=system, model=model).row(0, named=True) for system in ("orthometric", "normal"))


@pytest.mark.parametrize(
    ("step_m", "density_mm", "orthometric_mgal", "normal_mgal"),
    [(100, 17.2, 0.380, 4.385), (50, 24.2, 0.269, 6.201), (25, 34.2, 0.190, 8.770)],
)
def test_the_nine_figures(step_m, density_mm, orthometric_mgal, normal_mgal):
    orthometric, normal = rows(step_m)
    assert orthometric["density_mm"] == approx(density_mm, abs=0.05)
    assert (orthometric["gravity_needed_mgal"], normal["gravity_needed_mgal"]) == approx(
        (orthometric_mgal, normal_mgal), abs=0.0005
    )
    assert next(rows(step_m, model="correlated"))["density_mm"] == approx(8.6, abs=0.05)


# Target in mm → for steps of 100, 50 and 25 m. None is a cell that the paper misprints or leaves empty.
TABLES = {
    (1, "end_heights_needed_m"): {
        0.01: "3.6 2.5 1.8",
        0.1: "36.0 25.5 18.0",
        0.5: "180.1 127.4 None",
        1: "360.2 254.7 180.1",
        10: "3602.5 2547.3 1801.2",
    },
    (1, "differences_needed_m"): {
        0.01: "0.031 0.022 None",
        0.1: "0.310 0.219 0.155",
        0.5: "1.550 None 0.775",
        1: "3.101 2.193 1.550",
        10: "None 21.925 15.503",
    },
    (0, "mark_offset_allowed_m"): {
        0.01: "0.012 0.0087 0.006",
        0.1: "0.123 0.087 0.062",
        0.5: "0.616 0.435 0.308",
        1: "1.232 0.870 0.615",
        10: "12.315 8.705 6.154",
    },
    (1, "mark_offset_allowed_m"): {
        0.01: "0.142 0.201 0.284",
        0.1: "1.421 2.010 2.842",
        0.5: "7.107 10.049 14.211",
        1: "14.211 20.096 28.422",
        10: "142.11 200.963 284.22",
    },
}


@pytest.mark.parametrize(("system", "column"), TABLES)
def test_tables_six_to_eight(system, column):
    for target_mm, printed in TABLES[system, column].items():
        for step_m, cell in zip((100, 50, 25), printed.split(), strict=True):
            if cell != "None":
                last_place = 10 ** -len(cell.partition(".")[2])
                assert list(rows(step_m, target_mm))[system][column] == approx(
                    float(cell), abs=0.6 * last_place, rel=8e-4
                )


def test_map_gravity_supports_normal_heights_and_not_orthometric_ones(run, write):
    profile = write("height_m\n" + "".join(f"{height}\n" for height in range(0, 1001, 25)))
    own, even = (
        json.loads(run("budget", *given, "--json").stdout)
        for given in ([profile], ["--height-m", 1000, "--step-m", 25])
    )
    assert own == even
    assert own["conclusions"][0].endswith("supports: geopotential, dynamic, normal.")
    assert own["conclusions"][-1].endswith("must be reduced to the mark for: orthometric.")
    assert "Normal heights come nearest" in run("budget", profile, "--target-mm", 0.1).stdout
