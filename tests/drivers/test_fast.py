"""Rows that are cut from their bytes must give the same records as their text gives."""

import doctest
import random

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from drivers import _fast
from drivers._fast.packed_ascii import digit_values, distinct, to_integers
from drivers.row_numbers import running_sum
from tests.builders import as_m5, codes, gsi, line, m5, measured_line
from tests.drivers.test_fuzz import ROUNDS, damaged

LINES = [
    measured_line("A", "BM 7", -3.21098, seed=1, stations=9),
    measured_line("BM 7", "Čret", 2.34567, seed=2, stations=9),
]
PLAIN_LINES = [measured_line("A", "B", -3.21098, seed=1, stations=9), line("B 1 2 C", [-0.4, 0.3, 0.2], start_m=-0.1)]
WRITTEN = {"gsi8": gsi(*PLAIN_LINES), "gsi16": gsi(*PLAIN_LINES, width=16), "m5": m5(*LINES)}


@pytest.fixture(autouse=True)
def fast_path_for_small_files(monkeypatch):
    monkeypatch.setattr("drivers._fast.m5._FEWEST_ROWS", 0)


def test_the_worked_example():
    result = doctest.testmod(_fast)
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("name", WRITTEN)
@pytest.mark.parametrize("piece_bytes", [700, 10**7])
@pytest.mark.parametrize("rounds", [1, pytest.param(ROUNDS, marks=pytest.mark.slow)], ids=["short", "long"])
def test_damaged_files_give_the_records_that_their_text_gives(records, monkeypatch, name, piece_bytes, rounds):
    whole = "\r\n".join(WRITTEN[name]).encode()
    contents = [whole, *(damaged(whole, random.Random(f"{name} {seed}")) for seed in range(rounds))]

    def read():
        # Which of a row's doubled words is kept does not matter.
        sound = pl.col("kind") != "unreadable"
        kept = ("row", "kind", "text", "line_row")
        return [records(content).select(*kept, pl.when(sound).then(pl.exclude(kept))) for content in contents]

    with monkeypatch.context() as patch:
        patch.setattr("drivers._fast.rows._PIECE_BYTES", piece_bytes)
        from_bytes = read()
    monkeypatch.setattr("drivers._fast.shapes._SAMPLES_FOR_A_LENGTH", 0)
    monkeypatch.setattr("drivers._fast.m5._FEWEST_ROWS", 10**9)
    for quick, slow in zip(from_bytes, read(), strict=True):
        assert_frame_equal(quick, slow, check_exact=True)


@pytest.mark.parametrize("name", WRITTEN)
def test_pieces_of_nothing_but_blank_rows_only_move_the_row_numbers(records, monkeypatch, name):
    rows = WRITTEN[name]
    whole = records(rows)
    monkeypatch.setattr("drivers._fast.rows._PIECE_BYTES", 500)
    spaced = records([*rows[:9], *["", " \t ", "\u2003"] * 200, *rows[9:], *[""] * 900])
    assert spaced["row"].to_list() == [row + 600 * (row > 9) for row in whole["row"]]
    assert_frame_equal(spaced.drop("row", "line_row"), whole.drop("row", "line_row"))


@pytest.mark.parametrize("wrong", [",", "/", ":", " ", "A"])
def test_one_wrong_character_among_many_rows_alike_is_a_bad_record(check, wrong):
    rows = gsi(measured_line("A", "B", 1.5, seed=3, stations=40), width=16)
    row = rows[73]
    for place in (row.rindex("+"), len(row.rstrip()) - 3):
        result = check([*rows[:73], row[:place] + wrong + row[place + 1 :], *rows[74:]])
        assert ("bad-record", 74) in codes(result)
        assert result.sections["status"].to_list() == ["failed"]


def test_each_m5_row_keeps_its_own_figures_point_and_clock(records):
    chance = random.Random(4)
    figures = [f"{chance.uniform(-7, 7):.{chance.choice([3, 4, 5])}f}" for _ in range(300)]
    heights = [f"{chance.uniform(-1, 1) * 10 ** chance.randrange(6):.5f}" for _ in figures]
    clocks = [f"10:{n // 60:02}:{n % 60:02}" if n % 2 else f"{n / 10:5.1f} C " for n in range(300)]
    rows = [
        f"For M5|Adr {n + 1:5}|KD1 {f'P{n % 70}':>8}      {clock}    1|Rz {figure:>14} m   |HD {n + 0.5:14.3f} m   "
        f"|Z  {height:>14} m   | "
        for n, (figure, height, clock) in enumerate(zip(figures, heights, clocks, strict=True))
    ]
    read = records(rows)
    assert read.select("address", "point", "reading_m", "distance_m", "height_m").rows() == [
        (n + 1, f"P{n % 70}", float(figure), n + 0.5, float(height))
        for n, (figure, height) in enumerate(zip(figures, heights, strict=True))
    ]
    assert read["time"].cast(pl.String).to_list()[1::2] == clocks[1::2]
    assert read["temperature_c"].to_list()[::2] == pytest.approx([n / 10 for n in range(0, 300, 2)])


def test_m5_rows_alike_take_their_unit(records):
    items = [("KD1", f"{n:>8}{1:>19}", (("Rz", n + 0.25, 4), ("HD", 100.0, 2))) for n in range(1, 9)]
    assert records(as_m5(items, unit="ft"))["reading_m"].to_list() == [(n + 0.25) * 0.3048 for n in range(1, 9)]


@given(st.lists(st.text("0123456789 -.+/:", min_size=8, max_size=8), min_size=1))
def test_eight_characters_give_the_number_of_their_digits(texts):
    packed = np.frombuffer("".join(texts).encode(), "<u8")
    expected = [int("".join(each if each.isdigit() else "0" for each in text)) for text in texts]
    assert to_integers(digit_values(packed)).tolist() == expected


@given(st.lists(st.tuples(st.integers(0, 5), st.sampled_from([0, 1, 2**32, 2**63])), min_size=1))
def test_every_item_equals_its_sample(items):
    chosen, numbers = distinct(*np.array(items, dtype=np.uint64).T)
    assert [items[chosen[number]] for number in numbers] == items


def test_a_line_s_sums_do_not_depend_on_the_lines_before_it():
    # Together these pass the largest whole number of 64 bits.
    values = pl.Series([2000.0] * 6000 + [0.1, None, 0.2])
    groups = pl.Series([n // 100 for n in range(6003)])
    assert running_sum(values, groups)[-4:].to_list() == [200_000.0, 0.1, 0.1, 0.3]
