"""The checks return the tables that are declared."""

import pytest

from fieldbook.checks.instrument import compare_with_instrument
from fieldbook.model.tables import circuits, marks, verdicts
from fieldbook.model.tables.findings import FINDINGS
from tests.builders import gsi, line
from tests.marks.jobs import job_of
from tests.tables import assert_declared

WORK = {
    "nothing": "from,to,dh_m\n",
    "one run": gsi(line("A 1 B", 0.5)),
    "a table": "from,to,dh_m,length_km\nA,B,1,1\nB,C,2,1\nC,A,4,1\n",
    "loops and sights": job_of().level("A [GATE] 1 B 2 [GATE] A").level("B 1 A!", A="another place").rows(),
}


@pytest.mark.parametrize("work", WORK)
def test_the_verdicts_have_their_declared_columns(check, work):
    judged = check(WORK[work], spec="fgcs-3").verdicts
    assert_declared(judged.runs, verdicts.JUDGED_RUNS)
    assert_declared(judged.sections, verdicts.JUDGED_SECTIONS)
    assert_declared(judged.sights, verdicts.JUDGED_SIGHTS)
    assert_declared(judged.loops, verdicts.JUDGED_LOOPS)
    assert_declared(judged.all_loops, verdicts.ALL_LOOPS)
    assert_declared(judged.legs, circuits.LEGS)
    assert_declared(judged.circuits.table, circuits.CIRCUITS)
    assert_declared(judged.circuits.steps, circuits.STEPS)
    assert_declared(judged.misses, circuits.MISSES)
    assert_declared(judged.missed_heights, marks.MISSED_HEIGHTS)
    assert_declared(judged.findings, FINDINGS)


@pytest.mark.parametrize("work", ["nothing", "loops and sights"])
def test_the_comparison_with_the_instrument_has_its_declared_columns(check, monkeypatch, work):
    comparisons = []

    def recorded(levelling):
        comparisons.append(compare_with_instrument(levelling))
        return comparisons[-1]

    monkeypatch.setattr("fieldbook.pipeline.measuring.compare_with_instrument", recorded)
    check(WORK[work])
    assert_declared(comparisons[0].confirmed, verdicts.CONFIRMED_STATIONS)
    assert_declared(comparisons[0].faulty_sights, verdicts.FAULTY_SIGHTS)
