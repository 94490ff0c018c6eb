"""The findings and tables of a traverse network. Filatov's own figures are tested with the other published ones."""

from fieldbook.model.tables.tools import TRAVERSE_LINES, TRAVERSE_POINTS
from fieldbook.tools.traverse import adjust_traverse
from tests.tables import assert_declared


def test_the_findings_on_coordinates(write):
    lines = write("from,to,dy_m,tolerance_m\nA,J,100,0.1\nB,J,-100.5,0.1\nP,Q,7,0.1\n")
    (solved,) = adjust_traverse([lines], [write("point,y_m\nA,0\nB,200\nc,5\n")], False, None)
    assert [message.split(". ")[0] for message in solved.findings["message"]] == [
        "No control point gives y_m to the part of the network with P",
        "The control point c is in no traverse that gives y_m",
        "A → J: the correction to y_m is -0.25 m, limit 0.10 m",
        "B → J: the correction to y_m is 0.25 m, limit 0.10 m",
    ]
    assert_declared(solved.points, TRAVERSE_POINTS)
    assert_declared(solved.lines, TRAVERSE_LINES)


def test_a_bearing_may_be_corrected_by_three_minutes_times_the_root_of_its_angles(write):
    lines = write("from,to,left_angle_sum_deg,angles\nA,B,720.5,4\n")
    (solved,) = adjust_traverse([lines], [write("point,bearing_deg\nA,10\nB,10\n")], False, None)
    assert "the correction to bearing_deg is -30.00 min, limit 6.00 min." in solved.findings["message"][0]
