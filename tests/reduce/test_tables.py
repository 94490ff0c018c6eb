"""Each step gives the tables that are declared for it."""

import pytest

import fieldbook
from drivers.files import read_files
from drivers.options import ReadOptions
from drivers.schema import Batch
from fieldbook.model.tables import levelling, marks, runs
from fieldbook.model.tables.circuits import LEGS
from fieldbook.reduce.legs import legs_of, placed_visits
from fieldbook.reduce.mark_list import marks_of
from fieldbook.reduce.measured import levelling_of
from fieldbook.reduce.routes import graph_of, search_lengths_km, walks_of, with_point_numbers
from fieldbook.reduce.sections import sections_of
from fieldbook.solver.cycles import shortest_loops
from tests.builders import gsi, line
from tests.tables import assert_declared

TABLE = "run,from,to,dh_m,length_km\n1,B,A,-0.2,0.1\n"


def lines():
    work = line("A 1 B 2 A", [0.1, 0.1, -0.1, -0.1], "BFFB")
    work.stations[0].sights, work.stations[2].sights = [("GATE", 1.3)], [("GATE", 1.1)]
    return gsi(work, line("B 1 C", 0.4))


@pytest.fixture(params=["lines and a table", "edited and corrected", "a table", "nothing"])
def checked(request, write):
    contents = {"a table": [TABLE], "nothing": [gsi(line("A B"))[:2]]}.get(request.param, [lines(), TABLE])
    options = {}
    if request.param == "edited and corrected":
        edits = ["exclude --reading day0:3 --reason x", "rename C D --reason x"]
        options = {"edits": write(edits), "equipment": write("scale_ppm = 10")}
    return fieldbook.check([write(content, f"day{n}") for n, content in enumerate(contents)], **options)


@pytest.mark.parametrize("is_empty", [False, True])
def test_the_tables_of_the_records(write, is_empty):
    records = (Batch() if is_empty else read_files([str(write(lines()))], ReadOptions(None, None))[1]).records
    work = levelling_of(records)
    assert_declared(work.records.drop(records.columns), levelling.ADDED_TO_RECORDS)
    assert_declared(work.setups, levelling.SETUPS)
    assert_declared(work.stations, levelling.RAW_STATIONS)
    assert_declared(work.lines, levelling.RAW_LINES)
    assert_declared(work.sights, levelling.RAW_SIGHTS)


def test_the_tables_of_the_later_steps(checked):
    measured, reduction = checked.inputs.measured, checked.reduction
    assert_declared(measured.stations, levelling.MEASURED_STATIONS)
    assert_declared(measured.lines, levelling.LINES)
    assert_declared(measured.sights, levelling.MEASURED_SIGHTS)
    assert_declared(measured.nominals, levelling.NOMINALS)
    assert_declared(measured.table_runs.drop(Batch().table_runs.columns), levelling.ADDED_TO_TABLE_RUNS)
    assert_declared(reduction.stations, levelling.STATIONS)
    assert_declared(reduction.lines, levelling.LINES)
    assert_declared(reduction.sights, levelling.SIGHTS)
    assert_declared(reduction.visits, marks.VISITS)
    assert_declared(reduction.control, marks.CONTROL)
    assert_declared(reduction.typed_heights, marks.TYPED_HEIGHTS)
    assert_declared(reduction.runs, runs.RUNS)
    assert_declared(reduction.loops, runs.LINE_LOOPS)
    sections = sections_of(checked.verdicts.runs)
    assert_declared(sections, runs.SECTIONS)
    assert_declared(legs_of(reduction, checked.verdicts.runs, sections), LEGS)
    assert_declared(placed_visits(reduction, reduction.runs["run"]), marks.PLACED_VISITS)
    assert_declared(marks_of(reduction, checked.verdicts.runs), marks.MARK_LIST)
    names, sections = with_point_numbers(sections)
    loops = shortest_loops(graph_of(names, sections), search_lengths_km(sections))[0]
    assert_declared(walks_of(sections, loops), runs.WALKS)
