"""Slips in typed books and tables that must not give a wrong height, and sound work that looks like a slip."""

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes

SLIPS = {
    "a column of signs": "from,to,sign,dh_m\nA,B,+,1.234\nB,C,-,0.512",
    "a forgotten target height": "from,to,dh_m,instrument_height_m,target_height_m\nA,B,1.3,1.5,1.6\nB,C,-0.4,1.5,",
    "a row typed twice": "point,bs,fs\nA,1.525,\nCP1,1.135,0.713\nCP1,1.135,0.713\nC,,1.656",
    "metres among millimetres": "point,bs (mm),fs (mm),rl (m)\nA,1525,,100.000\nCP1,1.135,713,\nC,,1656,",
    "an inverted staff without its minus": "point,bs,is,fs,remarks\nA,1.525,,,\nC,,1.22,,staff inverted\nB,,,1.656,",
    "a unit only in the title": "Differences in mm\nfrom,to,dh\nA,C,12.5",
}
# Each has the height of C that its readings give from A = 100.
SOUND = {
    "a word under remarks": ("bs,fs,remarks\n1.525,,A\n1.135,0.713,nail\n1.2,1.133,nail\n,1.656,C", 100.358),
    "two roof marks": ("point,bs,fs\nA,1.525,\nR1,-1.2,-1.656\nF,1.4,1.3\nC,,-1.5", 103.581),
    "a rounded sight": ("point,bs,is,fs,rl\nA,1.523,,,100.000\nC,,1.22,,100.30\nB,,,1.656,99.867", 100.303),
    "one chainage on two roads": (
        "line,chainage,bs,is,fs\nN,A,1.525,,\nN,0+020,,1.2,\nN,C,,,1.656\nS,A,1.4,,\nS,0+020,,1.079,\nS,D,,,1.1",
        99.869,
    ),
    "ditto marks": ("point,bs,is,fs,hpc\nA,1.523,,,101.523\nS,,1.2,,do\nC,,,1.656,〃", 99.867),
    "Spanish abbreviations": ("Punto;V. Atrás;V. Adelante\nA;1,523;\nC;;1,656", 99.867),
    "French abbreviations": ("Point;L. AR;L. AV\nA;1,523;\nC;;1,656", 99.867),
}


def height_of_c_m(result):
    return dict(result.points.select("point", "height_m").rows()).get("C")


@pytest.mark.parametrize("name", SLIPS)
def test_a_slip_is_an_error_and_gives_no_height(write, name):
    result = fieldbook.adjust(write(SLIPS[name]), fix="A=100")
    assert (result.exit_status > 0, height_of_c_m(result)) == (True, None)


@pytest.mark.parametrize("name", SOUND)
def test_sound_work_gives_its_height(write, name):
    text, expected_m = SOUND[name]
    result = fieldbook.adjust(write(text), fix="A=100")
    assert (result.exit_status, height_of_c_m(result)) == (0, approx(expected_m))


@pytest.mark.parametrize(("backsight", "is_reported"), [("1.525", False), ("1.552", True)])
def test_the_level_of_the_first_station_is_compared_with_the_known_start(check, backsight, is_reported):
    book = f"from,to,bs,fs,rl\nA,CP1,{backsight},0.713,100.812\nCP1,B,1.135,1.656,100.291"
    assert ("nominal-height" in dict(codes(check(book, fix="A=100"), "warning"))) == is_reported
