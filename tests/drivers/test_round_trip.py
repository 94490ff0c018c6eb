"""Write then read is the identity."""

from itertools import pairwise

import polars as pl
import pytest
from geocompy.gsi.gsiformat import GsiBlock
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from drivers.dini import writer as m5_writer
from drivers.leica import writer as gsi_writer
from drivers.options import ReadOptions
from drivers.registry import format_of
from drivers.schema import RECORDS
from drivers.text import decode
from fieldbook.simulate.recording import records_of
from fieldbook.simulate.survey import Plan, simulate_survey

# GSI pads with zeros, so no name can begin with one.
names = st.from_regex(r"[A-Za-z1-9][A-Za-z0-9._+-]{0,7}", fullmatch=True)
readings = st.integers(-500_000, 500_000).map(lambda count: count / 1e5)
distances = st.integers(1_000, 110_000).map(lambda count: count / 1e3)
heights = st.integers(-99_999_999, 99_999_999).map(lambda count: count / 1e5)
WRITERS = {"gsi8": lambda r: gsi_writer.write(r, 8), "gsi16": gsi_writer.write, "m5": m5_writer.write}


@st.composite
def record_tables(draw):
    rows = []
    for _ in range(draw(st.integers(1, 3))):
        method = draw(st.sampled_from(["BF", "BFFB"]))
        points = draw(st.lists(names, min_size=2, max_size=4))
        rows += [
            {"kind": "line_start", "text": method},
            {"kind": "start_height", "point": points[0], "height_m": draw(heights)},
        ]
        for back, fore in pairwise(points):
            for place, role in enumerate(method):
                kind, point = ("back", back) if role == "B" else ("fore", fore)
                sight = {"reading_m": draw(readings), "distance_m": draw(distances)}
                rows.append({"kind": kind, "point": point, "sequence": place // 2 + 1, **sight})
            rows.append({"kind": "station_result", "point": fore, "height_m": draw(heights)})
            for point in draw(st.lists(names, max_size=2)):
                sight = {"reading_m": draw(readings), "distance_m": draw(distances), "height_m": draw(heights)}
                rows.append({"kind": "intermediate", "point": point, **sight})
    return RECORDS.select(pl.from_dicts(rows, infer_schema_length=None).with_columns(cancelled=False))


def read(content):
    text = decode(0, content)
    return format_of(text).read([text], ReadOptions()).records


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(records=record_tables())
def test_any_records_come_back_exactly(name, records):
    columns = ["kind", "point", "text", "reading_m", "distance_m", "height_m"] + ["sequence"] * (name != "m5")
    back = read(WRITERS[name](records)).filter(pl.col("kind") != "remark")
    assert_frame_equal(back.select(columns), records.select(columns), check_exact=True)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("method", ["BF", "aBF", "aBFFB"])
def test_a_simulated_file_is_written_again_byte_for_byte(name, method):
    content = WRITERS[name](records_of(simulate_survey(Plan(sections=2, stations=4, method=method))))
    assert WRITERS[name](read(content)) == content


@pytest.mark.parametrize("width", [8, 16])
def test_an_independent_parser_reads_our_gsi(width):
    records = records_of(simulate_survey(Plan(sections=1, stations=4)))
    blocks = [GsiBlock.parse(row, dna=True) for row in gsi_writer.write(records, width).decode().splitlines()]
    theirs = [word.value for block in blocks for word in block if word.wi in (331, 332, 335, 336)]
    assert theirs == pytest.approx(records["reading_m"].drop_nulls().to_list(), abs=1e-9)
