"""A program that was written for the first release keeps working."""

import json
from pathlib import Path

import pytest

import fieldbook
from fieldbook.model.catalogue import entries
from tests.released import surface

RELEASED = json.loads((Path(__file__).parent / "surface.json").read_text(encoding="utf-8"))
CHECK_ARGUMENTS = {"spec": None, "benchmarks": "1", "turning_points": (), "close_loops": False, "edits": None}
CHECK_ARGUMENTS |= {"equipment": None, "foot": "us", "encoding": "utf-8"}
NETWORK_ARGUMENTS = {"control": surface.CONTROL, "height_system": "levelled", "points": None, "interpolate": False}
NETWORK_ARGUMENTS |= {"control_system": None, "density_kgm3": 2670.0, "g0_ms2": 9.8, "k": None}


@pytest.mark.parametrize("part", [surface.options, surface.json_fields, surface.api])
def test_all_that_the_release_offered_is_still_there(part):
    assert len(RELEASED[part.__name__]) > 200
    assert sorted(set(RELEASED[part.__name__]) - set(part())) == []


def test_every_finding_code_of_the_release_is_in_the_catalogue():
    codes = {key.partition(".")[0] for key in entries()}
    # That warning did not stop a failed loop from being exported. It is the error `loop-misclosure` now.
    assert set(RELEASED["finding_codes"]) - codes == {"ring-misclosure"}


def test_the_arguments_that_a_signature_does_not_spell_out_are_still_taken():
    weighing = {"weights": "length", "sigma0": 1.0}
    adjusted = fieldbook.adjust(surface.NETWORK, **CHECK_ARGUMENTS, **NETWORK_ARGUMENTS, **weighing)
    looped = fieldbook.loops(surface.NETWORK, **CHECK_ARGUMENTS, **NETWORK_ARGUMENTS)
    exported = fieldbook.export(adjusted.checked, **NETWORK_ARGUMENTS, **weighing)
    compared = fieldbook.compare(surface.EPOCHS, **CHECK_ARGUMENTS | {"benchmarks": "R*"})
    assert adjusted.redundancy == looped.loops.height + looped.ties.height
    assert exported.height == adjusted.sections.height
    assert compared.epochs.height == len(surface.EPOCHS)
