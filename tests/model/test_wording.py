import pytest

from fieldbook.model.wording import fill

WORDS = {"up": "{point} rose", "visit": " {point} is at row {row}."}


@pytest.mark.parametrize(
    ("template", "figures", "expected"),
    [
        ("{dh_m:+.3f} m", {"dh_m": 0.1235}, "+0.124 m"),
        ("{dh_m:.2f}", {"dh_m": -0.001}, "0.00"),
        ("{n:#run} {n:is|are}", {"n": 1}, "1 run is"),
        ("{n:#run} {n:is|are}", {"n": 1200}, "1,200 runs are"),
        ("{points:and}", {"points": ["A", "B", "C"]}, "A, B and C"),
        ("{points}", {"points": list("ABCDEFGH")}, "A, B, C, D, E, F and 2 more"),
        ("{points:route}", {"points": ["A", "B", "A"]}, "A → B → A"),
        ("{size_mm:against limit_mm}", {"size_mm": 0.41, "limit_mm": 0.3}, "0.41 mm, limit 0.30 mm"),
        ("{size_m:against limit_m}", {"size_m": 30.004, "limit_m": 30.0}, "30.00400 m, limit 30.00000 m"),
        ("{way:words}.", {"way": "up", "point": "A"}, "A rose."),
        ("{visits:each visit}", {"visits": [{"point": "A", "row": 1200}]}, " A is at row 1200."),
        ("Read[[ on {day}]].", {"day": None}, "Read."),
        ("Read[[ at row {row}]].", {"row": 0}, "Read at row 0."),
        ("[[{is_loop:if}loop]][[{is_loop:unless}tie]]", {"is_loop": False}, "tie"),
        ("{point}", {"point": "[[{x}]]"}, "[[{x}]]"),
    ],
)
def test_a_template_is_filled_with_its_figures(template, figures, expected):
    assert fill(template, figures, WORDS) == expected


def test_another_interface_can_name_an_option_in_its_own_way():
    buttons = {"--close-loops": "the button Close loops"}
    assert fill("Use {--close-loops}.", {}, {}, buttons.get) == "Use the button Close loops."
