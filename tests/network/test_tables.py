"""The tables of the results against their declarations, and the ids of marks."""

import pytest

import fieldbook
from fieldbook.model.tables.network import NETWORK_LEGS, NETWORK_SECTIONS, NODES, ROUTES
from tests.conftest import SAMPLES
from tests.marks.jobs import job_of
from tests.tables import assert_declared

NOTHING_CLEAN = "run,from,to,dh_m,length_km\n1,A,B,1,1\n2,B,A,-1.5,1\n"
WITH_A_BLUNDER = "from,to,dh_m,length_km\nA,B,0.3172,1\nB,C,1.4411,1\nC,A,-0.7579,1\n"


def with_sights():
    return job_of(sigma_mm=0.3).level("A 1 [GATE,WELL] 2 K 3 [WELL] B").level("B 1 [POST] 2 A").rows()


def assert_all_declared(result):
    for name, table in result.TABLES.items():
        assert list(getattr(result, name).schema.items()) == list(table.schema.items()), name


@pytest.mark.parametrize("content", [with_sights(), WITH_A_BLUNDER, NOTHING_CLEAN], ids=["sights", "blunder", "empty"])
def test_the_tables_of_a_network_are_as_declared(write, content):
    path = write(content)
    adjusted, loops = fieldbook.adjust(path, fix={"A": 100}, method="successive"), fieldbook.loops(path)
    assert_all_declared(adjusted)
    assert_all_declared(loops)
    assert_declared(adjusted.network.nodes, NODES)
    assert_declared(adjusted.network.legs, NETWORK_LEGS)
    assert_declared(adjusted.network.sections, NETWORK_SECTIONS)
    assert_declared(loops.loop_routes, ROUTES)
    assert_declared(loops.tie_routes, ROUTES)


def test_the_tables_of_a_comparison_are_as_declared(write):
    dated = [SAMPLES / "simulated-2024-03-01.gsi", SAMPLES / "simulated-2024-06-01.gsi"]
    assert_all_declared(fieldbook.compare(dated, benchmarks="R*"))
    assert_all_declared(fieldbook.compare([write(f"from,to,dh_m\nA,B,{dh_m}\n") for dh_m in (1, 1.01)]))


def test_the_ids_of_typed_marks_count_both_ends_of_a_row(write):
    path = write("from,to,dh_m\nB,A,1\nA,C,1\nD,C,1\n")
    ids = [f"{path}:{place}" for place in ("2", "2#2", "3#2", "4")]
    assert fieldbook.adjust(path).points.select("point", "id").rows() == list(zip("BACD", ids, strict=True))
    assert fieldbook.adjust(path, edits=write("rename A Z --reason test")).points["id"].to_list() == ids
    # The second visit of A becomes a mark of its own, and no other id changes.
    parted = fieldbook.adjust(path, edits=write(f"rename A Z --run {path.name}:3 --reason test")).points
    assert dict(parted.select("point", "id").rows()) == dict(zip("BACD", ids, strict=True)) | {"Z": f"{path}:3"}


@pytest.mark.parametrize("rename", ["K AAA", "WELL PUMP", "A ZZZ"])
def test_a_rename_leaves_the_ids_of_levelled_marks_as_they_are(write, rename):
    path, (old, new) = write(with_sights()), rename.split()
    before, after = (
        fieldbook.adjust(path, edits=edits).points for edits in (None, write(f"rename {rename} --reason test"))
    )
    assert before["id"].is_unique().all()
    assert before["id"].to_list() == [f"{path}:{row}" for row in before["row"]]
    assert dict(after.select("id", "point").rows()) == dict(
        before.select("id", before["point"].replace(old, new)).rows()
    )


def test_two_marks_in_one_row_of_a_book_keep_their_ids_when_a_number_gets_a_name(write):
    path = write("from,to,back_m,fore_m\n7,8,1.5,1.2\n8,B,1.4,1.3\n")
    before, after = (
        fieldbook.adjust(path, edits=edits).points for edits in (None, write("rename 8 GATE --reason test"))
    )
    ids = [f"{path}:{place}" for place in ("2", "2#2", "3")]
    assert dict(before.select("point", "id").rows()) == dict(zip(["7", "8", "B"], ids, strict=True))
    assert dict(after.select("point", "id").rows()) == dict(zip(["7", "GATE", "B"], ids, strict=True))
