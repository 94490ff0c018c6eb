import json
import math

import numpy as np
import pytest
from pytest import approx

from fieldbook.model.tables.tools import PEG_TESTS
from tests.builders import as_m5, as_rec500, dini_items, line
from tests.networks import table

LAYOUTS = {"Foerstner": (15, 30, 30, 15), "Kukkamaki": (10, 10, 40, 20), "middle and end": (15, 15, 33, 3)}


def setups(layout, tilt_arcsec, curved=False):
    """B is 0.25 m above A."""

    def reading(above_m, sight_m):
        return above_m + sight_m * math.tan(math.radians(tilt_arcsec / 3600)) + curved * sight_m**2 / 2 / 6_371_000

    sights = np.reshape(LAYOUTS[layout], (2, 2)).tolist()
    return [
        (reading(level, a), reading(level - 0.25, b), a, b) for level, (a, b) in zip((1.5, 1.7), sights, strict=True)
    ]


def pegtest(run, *arguments):
    done = run("pegtest", *arguments, "--json")
    return json.loads(done.stdout), done.returncode


def messages(document):
    return [finding["message"] for finding in document["findings"]]


def test_the_two_tests_of_a_real_dini(run, field_data):
    document, _ = pegtest(run, field_data / "dini" / "traverce_080625.DAT")
    found = [
        (test["row"], round(test["collimation_arcsec"], 1), test["instrument_arcsec"]) for test in document["tests"]
    ]
    assert found == [(2, 4.5, 4.5), (9, 4.4, 4.4)]


def test_typed_tests_of_every_layout(run, write):
    rows = [(name, *setup) for name in LAYOUTS for setup in setups(name, -12, curved=True)]
    document, status = pegtest(
        run, write(table("test a_m b_m a_distance_m b_distance_m", rows)), "--limit-arcsec", 11.2
    )
    assert [test["without_curvature_arcsec"] for test in document["tests"]] == approx([-12] * 3, abs=1e-4)
    assert [test["collimation_arcsec"] for test in document["tests"]] == approx([-11.3, -11.0, -11.4], abs=0.05)
    assert ([test["status"] for test in document["tests"]], status) == (["failed", "clean", "failed"], 1)
    assert messages(document)[0].endswith(
        "limit 11.20 arcsec. Repeat the test. If the result is the same, adjust the level."
    )
    assert list(document["tests"][0]) == PEG_TESTS.schema.names()


def test_a_gross_tilt_fails_without_a_limit(run, write):
    document, _ = pegtest(run, write(table("a_m b_m a_distance_m b_distance_m", setups("Kukkamaki", 200))))
    assert "tilted by 200.00 arcsec, limit 100.00 arcsec. That is too much" in messages(document)[0]


def test_another_tilt_than_the_level_stored_is_reported(run, write):
    (a1, b1, *first), (a2, b2, *second) = setups("Kukkamaki", 0)
    taken = zip(("A1", "B1", "B2", "A2"), (a1, b1, b2, a2), (*first, *second[::-1]), strict=True)
    items = [("TO ", f"{'Adjustment F' + name:<27}", (("R", m, 5), ("HD", sight, 3))) for name, m, sight in taken]
    rows = as_m5([*items, ("TO ", f"{'Adjustment':<27}", (("c_", 9.0, 1),))])
    rows[-1] = rows[-1].replace(" m   |", " DMS |")
    assert messages(pegtest(run, write(rows))[0]) == [
        "The readings give a tilt of 0.0 arcsec, but the level stored 9.0 arcsec.",
        "The collimation was not checked: it has no limit. Give --limit-arcsec, or a spec that has a limit.",
    ]


@pytest.mark.parametrize("written", [as_m5, as_rec500, "gsi"])
def test_a_test_in_a_field_file_is_compared_with_the_spec(run, write, written):
    (a1, b1, *first), (a2, b2, *second) = setups("Kukkamaki", 14)
    taken = list(zip(("A1", "B1", "B2", "A2"), (a1, b1, b2, a2), (*first, *second[::-1]), strict=True))
    if written == "gsi":
        rows = ["410001+?.....10 "] + [
            f"11000{n}+0000000{n} 32...8+{sight * 100000:08} {word}.08+{round(reading * 1e5):08} "
            for n, (word, (_, reading, sight)) in enumerate(zip((331, 332, 336, 335), taken, strict=True), 2)
        ]
    else:
        items = [("TO ", f"{'Adjustment F' + name:<27}", (("R", m, 5), ("HD", sight, 3))) for name, m, sight in taken]
        rows = written([*items, *dini_items(line("A B", 0.5))])
    file = write(rows)
    (test,), status = (
        pegtest(run, file, "--spec", "gbt12897-1")[0]["tests"],
        run("pegtest", file, "--spec", "fgcs-1-i").returncode,
    )
    assert (test["collimation_arcsec"], test["status"], status) == (approx(14, abs=0.8), "clean", 1)
    assert (test["dh_m"], test["right_reading_m"]) == approx((0.25, 1.7), abs=0.0002)


def test_no_limit_no_lever_and_no_test_are_never_passed(run, write):
    header = "a_m b_m a_distance_m b_distance_m"
    assert pegtest(run, write(table(header, setups("Foerstner", 3))))[0]["tests"][0]["status"] == "incomplete"
    document, status = pegtest(run, write(table(header, [(1.5, 1.2, 20, 20), (1.6, 1.3, 21, 20)])))
    assert (document["tests"][0]["collimation_arcsec"], status) == (None, 1)
    assert "imbalances differ by 5 m or more" in messages(document)[0]
    document, status = pegtest(run, write(as_m5(dini_items(line("A B", 0.5)))))
    assert (messages(document)[0].startswith("No two-peg test was found."), status) == (True, 3)


def pairs(count, mean1_mm, mean2_mm):
    """Each difference is 0.3 mm off its set's mean."""
    return table(
        "a_m b_m", [(1.5 + (mean + 0.3 * (-1) ** n) / 1000, 1.5) for mean in (mean1_mm, mean2_mm) for n in range(count)]
    )


def test_the_simplified_iso_test(run, write):
    s_mm = 0.3 * (10 / 9) ** 0.5
    test = pegtest(run, write(pairs(10, -183, -183.7)), "--iso", "simplified")[0]["iso"]
    assert (test["s_mm"], test["questions"][0]["high"], test["questions"][0]["passed"]) == (
        approx(s_mm),
        approx(2.5 * s_mm),
        True,
    )
    assert run("pegtest", write(pairs(10, -183, -183.7)), "--iso", "simplified", "--permitted-mm", 0.5).returncode == 1


def test_the_full_iso_test_has_the_standards_constants(run, write):
    arguments = (write(pairs(20, -183, -183.4)), "--iso", "full", "--sigma-km-mm", 1, "--earlier-km-mm", 1)
    document, status = pegtest(run, *arguments)
    test, s_mm = document["iso"], 0.3 * (40 / 38) ** 0.5
    assert (test["freedom"], test["s_km_mm"] / s_mm, test["zero_difference_mm"]) == approx((38, 2.89, 0.2), abs=0.005)
    deviation, earlier, zero = test["questions"]
    assert (deviation["high"], earlier["low"], earlier["high"], zero["high"] / s_mm) == approx(
        (1.19, 0.52, 1.91, 0.64), abs=0.0051
    )
    assert ([each["passed"] for each in test["questions"]], status) == ([True, True, False], 1)
    assert messages(document) == ["The difference of the two sets is 0.40. It must be between -0.20 and 0.20."]
    short, _ = pegtest(run, write(pairs(10, -183, -183)), "--iso", "full")
    assert messages(short) == ["The two sets have 10 and 10 pairs of readings. Each set should have 20."]
    assert "not checked" in run("pegtest", *arguments[:3]).stdout


def test_two_tests_without_labels_are_not_averaged(run, write):
    rows = [*setups("Kukkamaki", 31), *setups("Kukkamaki", -31)]
    document, status = pegtest(run, write(table("a_m b_m a_distance_m b_distance_m", rows)), "--limit-arcsec", 10)
    assert (document["tests"][0]["collimation_arcsec"], status) == (None, 1)
    assert "do not give the same tilt" in messages(document)[0]
