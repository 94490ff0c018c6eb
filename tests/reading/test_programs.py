"""The readers of gama-local XML, STAR*NET and COSA, from bytes to tables."""

import json

import pytest
from pytest import approx

from drivers.files import read_contents
from drivers.options import ReadOptions
from drivers.registry import format_of
from drivers.text import decode
from fieldbook.model import findings

POINTS = '<point id="A" z="100" fix="z"/>\n<point id="B" adj="z"/>'
DH = '<dh from="A" to="B" val="1.5" dist="4"/>'


def gama(differences=DH, points=POINTS, more="", parameters='<parameters sigma-apr="2"/>', doctype=""):
    """Return a file with the points from row 4, and by default the height differences from row 7."""
    return (
        f'<?xml version="1.0"?>{doctype}\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n'
        f"<network>{parameters}<points-observations>\n{points}\n<height-differences>\n{differences}\n"
        f"</height-differences>\n{more}\n</points-observations></network></gama-local>\n"
    )


def observed(matrix, points='<point id="A" z="100"/><point id="B" z="101.5"/>'):
    return gama(points=POINTS.replace("fix", "adj"), more=f"<coordinates>{points}\n{matrix}</coordinates>")


FUZZ_SEEDS = {
    "gama": observed('<cov-mat dim="2" band="1">4 0 9</cov-mat>').encode(),
    "starnet": b"# Loop\n.UNITS METERS\nE A 100 !\nC B 5 6 101.2 ! ! 0.002\nL A-B 1.2 850\nL B-A -1.201 840 0.001\n",
    "cosa": b"A,100.000\r\nA,B,1.2000,0.850\r\nB,C,0.3000,0.400,6\r\nC,A,-1.5010,1.100\r\n",
}


class Read:
    def __init__(self, content, **options):
        self.batch = read_contents([(0, content.encode())], ReadOptions(**options))
        found = findings.of_notices(self.batch.notices)
        self.said = {".".join(filter(None, (each["code"], each["case"]))): each for each in found.to_dicts()}
        self.alarms = [(each["code"], each["row"]) for each in found.to_dicts() if each["severity"] != "note"]
        self.text = " ".join(map(findings.message_of, found.to_dicts()))
        self.control = self.batch.control.select("point", "height_m", "sigma_mm", "role").rows()

    def column(self, name):
        return self.batch.table_runs[name].to_list()

    def figures(self, key):
        return json.loads(self.said[key]["figures"])


def starnet(*rows, **options):
    return Read("\n".join([".UNITS METERS", *rows]), **options)


@pytest.mark.parametrize("name", FUZZ_SEEDS)
def test_a_sound_file_raises_no_alarm(name):
    read = Read(FUZZ_SEEDS[name].decode())
    assert read.alarms == []
    assert read.control[0][:2] == ("A", 100)
    assert all(read.column("finished"))


@pytest.mark.parametrize(
    "content",
    [
        "from,to,dh_m,length_km\nL,A-B,1.2,0.5\nC,D,1.0,0.5\n",
        "Job,12\nfrom,to,dh_m,length_km\nA,B,1.2,0.5\nB,C,1.0,0.5\n",
        "point,back_m,fore_m\nA,1.2,\nB,1.3,1.1\nC,1.4,1.2\nD,,1.0\n",
        "BM1,1.234\nTP1,1.5,1.3,100.2\nTP2,1.6,1.1,100.6\n",
        "A,B,1.2,0.5\nB,C,1.0,0.5\n",
        "A 100.0\nB 101.0\nC 102.0\n",
        '<?xml version="1.0"?>\n<gama-local-adjustment version="2"/>\n',
    ],
)
def test_other_files_are_not_taken_for_these(content):
    found = format_of(decode(0, content.encode()))
    assert found is None or found.name not in ("gama-local XML", "STAR*NET", "COSA")


def test_gama_gives_lengths_sigmas_and_its_sigma0():
    read = Read(gama(DH + '\n<dh from="B" to= "A" val=" -1.502" stdev=".9" extern="x"/>'))
    columns = ("row", "from", "dh_m", "length_km", "sigma_mm", "sigma0_mm")
    assert read.batch.table_runs.select(columns).rows() == [(7, "A", 1.5, 4, None, 2), (8, "B", -1.502, None, 0.9, 2)]
    assert (read.control, read.said) == ([("A", 100, None, "fixed")], {})


def test_gama_without_sigma_apr_has_its_default():
    read = Read(gama(parameters=""))
    assert (read.column("sigma0_mm"), list(read.said)) == ([10], ["weights-unknown.gama"])


@pytest.mark.parametrize(
    ("points", "roles"),
    [
        ('<point id="A" z="100" adj="Z"/><point id="B" z="101" adj="xyZ"/>', {"A": "datum", "B": "datum"}),
        ('<point id="A" z="100" fix="XYZ"/><point id="B" z="101" adj="Z"/>', {"A": "fixed"}),
        ('<point id="A" z="100" fix="xy" adj="z"/><point id="B" z="101" adj="XYz"/>', {}),
        ('<point id="A" z="100"/><point id="A" fix="z"/><point id="B" adj="z"/>', {"A": "fixed"}),
    ],
)
def test_the_roles_of_gama(points, roles):
    read = Read(gama(points=points))
    assert ({point: role for point, *_, role in read.control}, read.alarms) == (roles, [])


def test_variances_of_gama_are_used():
    assert Read(FUZZ_SEEDS["gama"].decode()).control == [("A", 100, 2, "weighted"), ("B", 101.5, 3, "weighted")]
    assert Read(gama(DH * 2 + '<cov-mat dim="2" band="0">4 0.25</cov-mat>')).column("sigma_mm") == [2, 0.5]
    in_space = observed('<cov-mat dim="3" band="1">1 0.5 4 0.5 9</cov-mat>', '<point id="A" x="1" y="2" z="100"/>')
    assert Read(in_space).control == [("A", 100, 3, "weighted")]


@pytest.mark.parametrize("matrix", ['dim="2" band="1">4 1 9', 'dim="2" band="0">4', 'dim="3" band="0">4 4 4'])
def test_a_matrix_that_cannot_be_used_is_refused_with_its_observations(matrix):
    read = Read(observed(f"<cov-mat {matrix}</cov-mat>"))
    assert (read.control, read.alarms) == ([], [("covariance-refused", 10)])


def test_only_the_correlated_differences_are_left_out():
    read = Read(gama("\n".join([DH] * 3) + '\n<cov-mat dim="3" band="1">4 0 4 1 4</cov-mat>'))
    assert (read.column("row"), read.figures("covariance-refused")["rows"]) == ([7], [8, 9])


def test_gama_counts_what_is_not_levelling():
    others = '<direction to="B" val="1"/>' * 2 + '\n<z-angle to="B" val="99"/><dh to="B" val="1.4" stdev="3"/>'
    read = Read(gama(more=f'<obs from="A">{others}</obs>\n<!-- {DH} -->'))
    assert read.column("dh_m") == [1.5, 1.4]
    assert "3 observations are not levelling, and were not used. 2 directions, from row 9. 1 zenith angle," in read.text
    assert read.figures("input-unused.switched-off")["rows"] == [11]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (DH.replace("1.5", "1,5"), 'val "1,5" is not a number'),
        (DH.replace("1.5", "nan"), "is not a number"),
        (DH.replace(' dist="4"', ""), "neither stdev nor dist"),
        (DH.replace("dist", 'stddev="1" dist'), 'unknown attribute "stddev"'),
        (DH.replace('"4"', '"-4"'), "dist must be above zero"),
        (DH.replace("<dh", "<hd"), "<hd> is not an element"),
    ],
)
def test_a_bad_element_costs_only_itself(bad, cause):
    read = Read(gama(f"{DH}\n{bad}"))
    assert (read.alarms, read.batch.table_runs["dh_m"].count()) == ([("bad-record", 8)], 1)
    assert cause in read.text


def test_a_point_that_gama_would_drop_is_named():
    assert Read(gama(DH.replace('"B"', '"b"'))).figures("point-undeclared") == {"points": ["b"]}


def test_xml_that_is_cut_off_is_refused():
    read = Read(gama()[:-60])
    assert ([code for code, _ in read.alarms], read.column("row"), read.control) == (["unreadable-file"], [], [])


def test_xml_expands_no_entity_and_opens_no_file(write):
    value, dtd = write("7").as_uri(), write('<!ENTITY v "7">\n<!ATTLIST dh stdev CDATA "7">').as_uri()
    external = f'<!DOCTYPE gama-local SYSTEM "{dtd}">'
    for doctype in (
        '<!DOCTYPE gama-local [<!ENTITY v "7">]>',
        f'<!DOCTYPE gama-local [<!ENTITY v SYSTEM "{value}">]>',
        f'<!DOCTYPE gama-local [<!ENTITY % p SYSTEM "{dtd}"> %p;]>',
        external,
        "",
    ):
        for differences in (DH.replace("1.5", "1&v;.5"), DH + "&v;"):
            read = Read(gama(differences, doctype=doctype))
            assert (list(read.said), read.column("row")) == (["unreadable-file"], [])
    read = Read(gama(doctype=external).replace('"B"', '"B&amp;&#67;"'))
    assert (read.column("to"), read.column("sigma_mm"), read.said) == (["B&C"], [None], {})


@pytest.mark.parametrize(
    ("row", "control"),
    [
        ("E A 100.5 ! 'the bolt # 4", [("A", 100.5, None, "fixed")]),
        ("e A 100.5!", [("A", 100.5, None, "fixed")]),
        ("E,A,100.5,0.002", [("A", 100.5, 2, "weighted")]),
        ("C\tA\t5000.1\t2000.2\t100.5 ! ! !", [("A", 100.5, None, "fixed")]),
        ("C A 5000 2000 100.5 **!", [("A", 100.5, None, "fixed")]),
        ("P A 45-10-00 66-30-00 100.5 ! ! 0.003", [("A", 100.5, 3, "weighted")]),
        *((row, []) for row in ("E A 100.5", "E A 100.5 *", "E A 100.5 &", "#E A 100.5 !", "C A 50 20 100.5 ! ! *")),
        *((row, []) for row in ("C A 50 20 ! !", "C A 50 20 0.01 0.01", "C A 50 20 100.5", "C A 50 20 100.5 ! !")),
    ],
)
def test_the_control_of_starnet(row, control):
    read = starnet(row, "L A-B 1.5 850")
    assert (read.control, read.alarms) == (control, [])
    assert control or read.said


@pytest.mark.parametrize(
    ("units", "foot", "size_m", "alarms"),
    [
        (".UNITS FeetUS DMS", None, 1200 / 3937, []),
        (".unit feetint", "us", 0.3048, []),
        (".UNITS FEET", "international", 0.3048, []),
        (".UNITS FEET", None, 1200 / 3937, [("foot-assumed", 1)]),
        (".UNITS GONS", None, 1, [("unit-assumed", 2)]),
    ],
)
def test_the_units_of_starnet_apply_to_every_value(units, foot, size_m, alarms):
    read = Read(f"{units}\nE A 1000 0.01\nL A-B 10 2000 0.02\n.UNITS M\nL B-C 10 2000\n", foot=foot)
    assert read.alarms == alarms
    assert read.control[0][1:3] == approx((1000 * size_m, 10 * size_m), rel=1e-12)
    values = read.batch.table_runs.select("dh_m", "length_km", "sigma_mm").rows()
    assert values == [approx((10 * size_m, 2 * size_m, 20 * size_m), rel=1e-12), (10, 2, None)]


def test_the_options_of_starnet_apply_from_their_row():
    read = starnet("L A-B 1 850", ".LWEIGHT TURNS", ".SEPARATOR :", "L B:C-1 2 12", ".3D")
    assert read.batch.table_runs.select("to", "length_km", "stations").rows() == [("B", 0.85, None), ("C-1", None, 12)]
    assert (read.alarms, read.figures("input-unused.option")["names"]) == ([], [".3D"])


def test_rows_that_are_switched_off_are_named():
    off = ["# L A-B 2 850", "L A-B 3 850 *", "L A-B 4 850 &", ".DATA OFF", ".UNITS FEETUS", "L A-B 5 850", ".DATA ON"]
    read = starnet(*off, "L A-B 1 850 # windy", "# 2 mm/km")
    assert (read.column("dh_m"), read.alarms) == ([1], [])
    assert read.figures("input-unused.switched-off")["rows"] == [2, 3, 4, 6, 7]
    assert {"input-unused.comment", "input-unused.accuracy"} <= set(read.said)


@pytest.mark.parametrize(
    ("row", "code", "sections"),
    [
        (".MULTIPLIER 0.3048", "unreadable-file", 0),
        (".UNITS CHAINS", "unreadable-file", 0),
        (".DATA", "unreadable-file", 0),
        (".ALIAS NAME A A1", "option-refused", 2),
        (".INCLUDE more.dat", "option-refused", 2),
        ("DV A-B 100.2 89-10-00", "not-levelling", 2),
        ("EH A 140.2 !", "not-levelling", 2),
        *((row, "bad-record", 2) for row in ("L A-B 1,5 850", "L A B 1.5 850", "L A-B-C 1.5 850", "L A-B 1.5x 850")),
        *((row, "bad-record", 2) for row in ("L A-B 1.5 850 0.1 7", "L,A-B,1.5,,0.1", "L A-B", "X 1", "E A", "'text")),
    ],
)
def test_what_starnet_has_and_we_cannot_use_is_named(row, code, sections):
    read = starnet(row, "L A-B 1.5 850", "L B-C 1.5 850")
    assert (read.alarms, read.batch.table_runs["dh_m"].count()) == ([(code, 2)], sections)


def test_small_whole_lengths_may_be_turns():
    assert "weights-unknown.turns" in starnet("L A-B 1.5 8", "L B-C 1.5 12").said
    assert starnet(".LWEIGHT LENGTH", "L A-B 1.5 8").alarms == []


def test_a_fixed_difference_gets_a_very_high_weight():
    read = starnet("L A-B 1.5 850 !")
    assert (read.column("sigma_mm"), list(read.said)) == ([0.001], ["fixed-difference"])


def test_cosa_with_stations_and_chinese_commas():
    read = Read("基1,100.0,\n\n基1,2,1.5,0.8,10\n2,3,0.5,,6\n".replace(",", "\N{FULLWIDTH COMMA}", 5))
    assert read.batch.table_runs.select("row", "length_km", "stations").rows() == [(3, 0.8, 10), (4, None, 6)]
    assert (read.control, read.said) == ([("基1", 100, None, "fixed")], {})


@pytest.mark.parametrize("row", ["B,7", "B,C,1.5", "B,C,x,0.5", "B,C,1,5,1,25", "B,C,1.5,0", ",C,1.5,0.5"])
def test_a_bad_row_of_cosa_costs_only_itself(row):
    read = Read(f"A,100\nA,B,1.5,0.8\n{row}\nB,A,-1.5,0.8\n")
    assert (read.alarms, read.batch.table_runs["dh_m"].count(), len(read.control)) == ([("bad-record", 3)], 2, 1)


def test_cosa_warns_of_metres_and_of_several_classes():
    assert set(Read("A,100\nA,B,1.5,800,4,1\nB,C,1.5,700,4,2\n").said) == {
        "unit-assumed.cosa",
        "weights-unknown.classes",
    }
    assert list(Read("A,100\nA,B,1.5,0.8,4,1\n").said) == ["input-unused.class"]
