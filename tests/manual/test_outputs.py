"""The comparison of printed outputs sees a wrong one, and the refresh mends it."""

import datetime

import pytest

from tests.manual.pages import rows_as_shown, run_page, shows_truly
from tests.manual.refresh_outputs import refreshed_page, refreshed_rows

PRINTED = ["Read 1 file.", "", "A to B 1.25 m", "B to C 0.50 m", "", "2 sections are clean.", "  Nothing to re-run."]


@pytest.mark.parametrize(
    ("shown", "is_true"),
    [
        (PRINTED, True),
        (["...", "A to B 1.25 m", "..."], True),
        (["Read 1 file.", "...", "  Nothing to re-run."], True),
        (["...", "A to B 1.26 m", "..."], False),
        (["...", "A to B", "..."], False),
        (["...", "B to C 0.50 m", "...", "A to B 1.25 m", "..."], False),
        (["...", *PRINTED], False),
        (PRINTED[1:], False),
        (PRINTED[:-1], False),
        ([], False),
    ],
)
def test_an_output_shows_every_row_or_marks_the_cut(shown, is_true):
    assert shows_truly(shown, PRINTED) == is_true


def test_only_todays_date_and_times_become_patterns():
    printed = f"job-2024-03-01.gsi:72 {datetime.date.today()}T09:15:36  \n"
    assert rows_as_shown(printed) == ["job-2024-03-01.gsi:72 YYYY-MM-DDThh:mm:ss"]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ([], PRINTED),
        (["Old words."], PRINTED),
        (["...", "2 sections: clean."], ["...", *PRINTED[5:]]),
        (["Read one file.", "..."], ["Read 1 file.", "..."]),
        (["...", "A to B 1.26 m", "..."], ["...", "A to B 1.25 m", "..."]),
        (["Read one file.", "...", "2 sections: clean.", "..."], ["Read 1 file.", "...", *PRINTED[5:]]),
    ],
)
def test_a_refresh_keeps_the_cuts(shown, expected):
    assert refreshed_rows(shown, PRINTED) == expected


def test_a_refresh_writes_each_output_under_its_own_command(tmp_path):
    example = "Before.\n\n```sh\nfieldbook samples {}\n```\n\n```text\nOld words.\n```\n"
    text = refreshed_page(example.format("first-folder") + example.format("second-folder"), tmp_path)
    _, first, second = text.split("Before.")
    assert (first.count("first-folder"), second.count("second-folder")) == (2, 2)
    assert "Old words." not in text


def test_an_output_of_a_command_that_is_not_run_is_refused(tmp_path):
    text = "```sh\nfieldbook samples copy\n```\n```shell\nfieldbook ports\n```\n```text\nCOM3\n```\n"
    with pytest.raises(ValueError, match="COM3"):
        run_page(text, tmp_path)
