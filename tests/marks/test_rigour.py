"""Simulated jobs against a dense adjustment of their readings, and against the truth."""

import json

import numpy as np
import pytest
from pytest import approx

import fieldbook
from tests.builders import codes
from tests.marks.jobs import heights_of, job_of, random_job
from tests.networks import dense_adjustment, levelled, seeds, tangled_pairs

SLOW_BATCHES = [pytest.param(range(first, first + 250), marks=pytest.mark.slow) for first in range(0, 1000, 250)]


@pytest.mark.parametrize("seed", seeds(40, quick=6))
def test_every_height_agrees_with_a_dense_adjustment_of_the_readings(write, seed):
    job = random_job(seed)
    named = [place for place in job.heights if isinstance(place, str)]
    fixed = named[:: len(named) - 1][: 1 + seed % 2]
    result, dense = fieldbook.adjust(write(job.rows()), fix=job.fix(*fixed)), job.dense(*fixed)
    starts = result.checked.lines["row"]
    places = [
        (starts.search_sorted(row, "right") - 1, name) if name.isdigit() else name
        for name, row in result.points.select("point", "row").rows()
    ]
    assert (set(places), len(places), result.uncertainty.freedom) == (set(job.heights), len(job.heights), dense.freedom)
    # Two runs of about one length between the same marks are a double run, whose mean weighs them alike.
    is_paired = result.checked.sections["runs"].max() > 1
    heights_m = [dense.heights[place] for place in places]
    assert result.points["height_m"].to_list() == approx(heights_m, abs=2e-5 if is_paired else 1e-8)
    if dense.freedom and not is_paired:
        variances = [(1000 * dense.sigma0) ** 2 * dense.cofactors[place] for place in places]
        assert (result.points["sigma_mm"] ** 2).to_list() == approx(variances, abs=1e-7)
    assert codes(result) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_double_run_with_sights_on_one_mark_agrees_with_it_too(write, seed):
    job = job_of(seed, sigma_mm=0.3)
    job.level("A 1 [GATE,WELL] 2 K 3 B", sight_m=20).level("B 1 K [WELL] 2 [POST] 3 A", sight_m=20)
    result, dense = fieldbook.adjust(write(job.rows()), fix=job.fix("A")), job.dense("A")
    assert heights_of(result) == approx({name: dense.heights[name] for name in heights_of(result)}, abs=1e-8)
    assert result.checked.sections.select("from", "to", "runs").rows() == [("A", "K", 2), ("K", "B", 2)]
    assert result.uncertainty.freedom == dense.freedom


@pytest.mark.parametrize("seed", seeds(6, quick=2))
@pytest.mark.slow
def test_the_commands_agree_on_every_verdict(run, write, seed):
    job = random_job(100 + seed)
    job.level("BASE 1 FAR 2 3 FURTHER").level("FURTHER 1 BASE")
    # A plate moves in one line of every second job.
    job.lines[-1 - seed % 4 // 2].stations[1].readings["B1"] += 0.04 * (seed % 2)
    given = (write(job.rows(), "job.gsi"), "--spec", write("loop_mm = { per_sqrt_km = 12 }"), "--fix", "BASE=100")
    commands = {
        "check": given,
        "import": (*given, "--project", "p.fieldbook"),
        "status": ("p.fieldbook",),
        "export": (*given, "--to", "csv"),
        "loops": given,
        "adjust": given,
        "report": (*given, "-o", "r.html"),
    }
    done = {name: run(name, *arguments, "--json") for name, arguments in commands.items()}
    documents = {name: json.loads(each.stdout) for name, each in done.items()}

    def statuses(*rows):
        return sorted((row["from"], row["to"], row.get("status", "clean")) for each in rows for row in each)

    expected = statuses(documents["check"]["sections"])
    assert [statuses(documents[name]["sections"]) for name in ("import", "status")] == [expected] * 2
    assert statuses(documents["adjust"]["sections"], documents["adjust"]["held_back"]) == expected
    assert statuses(documents["export"]["sections"], documents["export"]["held_back"]) == expected
    assert {each.returncode for each in done.values()} == {seed % 2}
    assert ("failed" in {status for *_, status in expected}) == bool(seed % 2)


@pytest.mark.parametrize("batch", [range(6), *SLOW_BATCHES])
def test_unrelated_loops_on_flat_ground_are_never_tied_by_luck(write, batch):
    """The ground varies by 2 mm to 20 cm. Half of the pairs of loops begin on one benchmark."""
    for seed in batch:
        job = job_of(seed, sigma_mm=0.5, relief_m=0.002 * 100 ** np.random.default_rng(seed).random())
        count, other = 3 + seed % 23, "AB"[seed % 2]
        for start in ("A", other):
            job.level(" ".join([start, *map(str, range(1, count + 1)), start]))
        result = fieldbook.check(write(job.rows(), "job.gsi"))
        tied = result.reduction.visits.filter("is_tie", "is_running")
        assert (seed, tied.height, codes(result), codes(result, "warning")) == (seed, 0, [], [])


@pytest.mark.parametrize(("redundancy", "student_t"), [(1, 12.706), (3, 3.182), (20, 2.086)])
def test_u95_is_the_dense_standard_deviation_times_students_t(write, redundancy, student_t):
    chance = np.random.default_rng(redundancy)
    network = levelled(tangled_pairs(chance, 4 + redundancy // 2, redundancy - 1), chance, (1, 3))
    heights = fieldbook.adjust(write(network.text()), fix={"J0": 100}).heights
    dense = dense_adjustment(network.sections, fixed={"J0": 100})
    sigmas_mm = [1000 * dense.sigma0 * dense.cofactors[name] ** 0.5 for name in heights["point"]]
    assert (heights["u95_mm"] / student_t).to_list() == approx(sigmas_mm, rel=1e-3, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("redundancy", [1, 3, 20])
def test_u95_covers_the_truth_though_sigma0_is_not_stated(write, redundancy):
    """The true σ0 is up to three times better or worse than is assumed."""
    shares = []
    for seed in range(400):
        chance = np.random.default_rng([redundancy, seed])
        pairs = tangled_pairs(chance, 4 + redundancy // 2, redundancy - 1)
        network = levelled(pairs, chance, (1, 3), sigma_mm=3 ** chance.uniform(-1, 1))
        result = fieldbook.adjust(write(network.text(), "net.csv"), fix={"J0": network.heights["J0"]})
        rows = result.heights.filter(result.heights["point"] != "J0").select("point", "height_m", "u95_mm").rows()
        assert result.uncertainty.freedom == redundancy
        shares.append(np.mean([1000 * abs(height_m - network.heights[name]) <= u95 for name, height_m, u95 in rows]))
    print(f"covered at redundancy {redundancy}: {np.mean(shares):.3f}")
    assert 0.93 <= np.mean(shares) <= 0.99
