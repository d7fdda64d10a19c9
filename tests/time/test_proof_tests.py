"""Imperfect, staggered and lasting proof tests, against an independent oracle, the simulation and IEC 61508-6."""

import itertools
import math

import numpy as np
import pytest

import rbd
from tests.time.channels import CYCLE, POINTS, random_loop
from tests.time.support import area, close, system

YEAR = 8760


def check_against_the_oracle(seed):
    loop = random_loop(seed)
    made, late = system(loop.text()), (7 * CYCLE, 8 * CYCLE)
    assert made.safety().pfd_avg == close(loop.mean_down(*late, safety=True), 1e-6)
    down = loop.down(late[1], safety=False)
    for hour in (1, 71, 122, 250):
        result = made.availability(hour + (1 + POINTS[1]) / 2)
        assert result.point_unavailability == close(down[hour, 1], 1e-7)
    assert result.unavailability == close(loop.mean_down(*late, safety=False), 1e-6)


def check_against_the_simulation(text, time=300, runs=4000):
    made = system(text)
    exact, found = made.availability(time), made.simulate(time, availability=True, runs=runs, seed=1, confidence=0.9999)
    assert found.point_unavailability_low <= exact.point_unavailability <= found.point_unavailability_high


@pytest.mark.parametrize("seed", range(6))
def test_random_loops_agree_with_the_oracle(seed):
    check_against_the_oracle(seed)


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_random_loops_agree_with_the_simulation(seed):
    check_against_the_simulation(random_loop(seed).text(), 229.5)


def test_the_missed_share_waits_for_the_overhaul():
    text = "block A: rate = 1e-5, test_interval = 1 y, test_coverage = 80%, overhaul = 4 y; system s = A"
    hazard = lambda time: 8e-6 * (time % YEAR) + 2e-6 * time  # noqa: E731
    expected = area(lambda time: -math.expm1(-hazard(time)), *range(0, 5 * YEAR, YEAR)) / (4 * YEAR)
    result = system(text).safety()
    assert (result.pfd_avg, result.period, result.mean_safe_time) == close((expected, 4 * YEAR, 1e5))
    assert system(text).availability().unavailability == close(expected)
    assert list(system(text).importance(YEAR).blocks) == ["A"]


def test_without_an_overhaul_it_is_never_found():
    made = system("block A: rate = 1e-5, test_interval = 1 y, test_coverage = 80%; system s = A")
    hazard = lambda time: 8e-6 * (time % YEAR) + 2e-6 * time  # noqa: E731
    expected = area(lambda time: -math.expm1(-hazard(time)), 0, YEAR, 2 * YEAR) / (2 * YEAR)
    assert made.safety("2 y").pfd_avg == close(expected)
    result = made.safety()
    assert (result.pfd_avg, result.pfh) == (None, close(1e-5)) and "overhaul" in result.notes[0]
    assert len(result.notes) == 1
    result = made.availability(1.5 * YEAR)
    assert (result.availability, result.point_availability) == (0, close(math.exp(-hazard(1.5 * YEAR))))


def test_a_pair_with_missed_failures_lasts_as_the_simulation_says():
    data = "rate = 4e-3, mttr = 5, test_interval = 40, test_coverage = 60%, overhaul = 120, test_duration = 2"
    made = system(f"block A: {data}; block B: {data}, test_offset = 100; system s = A | B")
    found = made.simulate(200, with_repair=True, runs=4000, seed=1, confidence=0.9999)
    assert found.unreliability_low <= made.evaluate(200, with_repair=True).unreliability <= found.unreliability_high


@pytest.mark.parametrize("data", ["test_offset = 95, test_duration = 3", "test_offset = 0, coverage = 0.5"])
@pytest.mark.parametrize("time", [None, 210])
def test_the_renewal_equation_follows_the_times_of_the_tests(data, time):
    """A Weibull of shape 1 + 1e-9 takes the lattice, and an Erlang of one stage the closed form or the chain."""
    worn, constant = (
        system(f"block A: life = {life}, mttr = 4, test_interval = 40, {data}; system s = A").availability(time)
        for life in ("weibull(scale = 100, shape = 1.000000001)", "exponential(mean = 100)")
    )
    key = "point_unavailability" if time else "unavailability"
    assert getattr(worn, key) == close(getattr(constant, key), 1e-4)


def annex_b(need, size, rate, coverage, interval, beta, repair=8):
    """The simplified formulas of IEC 61508-6, B.3.2.2, for the dangerous `rate`, and with β_D = β / 2."""
    hidden, detected = rate * (1 - coverage), rate * coverage
    downtimes = [(1 - coverage) * interval / (failed + 1) + repair for failed in range(1, size - need + 2)]
    if need == size:
        return size * rate * downtimes[0]
    alone = (1 - beta) * hidden + (1 - beta / 2) * detected
    common = beta * hidden * (interval / 2 + repair) + beta / 2 * detected * repair
    return math.perm(size, len(downtimes)) * math.prod(alone * time for time in downtimes) + common


def annex_b_ratios(need, size, cells):
    """Our PFDavg over the formula's, for each cell with λ_DU · T under 0.05."""
    model = rbd.parse(f"""
        let lam = 1e-6/h; let dc = 0; let T = 1 y; let b = 0
        block C[1..{size}]: rate = lam, coverage = dc, mttr = 8 h, test_interval = T
        {f"common_cause C[1..{size}]: beta = b, beta_detected = b / 2" * (need < size)}
        system s = {need} of (C[1..{size}])
    """)
    return {
        cell: model.with_parameters(**dict(zip(("lam", "dc", "T", "b"), cell, strict=True))).system().safety().pfd_avg
        / annex_b(need, size, *cell)
        for cell in cells
        if cell[0] * (1 - cell[1]) * cell[2] < 0.05
    }


RATES, COVERAGES = (5e-8, 2.5e-7, 5e-7, 2.5e-6, 5e-6, 2.5e-5), (0, 0.6, 0.9, 0.99)
CELLS = list(itertools.product(RATES, COVERAGES, (YEAR // 2, YEAR, 2 * YEAR, 10 * YEAR), (0.02, 0.1, 0.2)))


@pytest.mark.parametrize(("need", "size"), [(1, 1), (1, 2), (2, 2), (2, 3), (1, 3)])
def test_the_formulas_of_annex_b_give_up_to_five_percent_more(need, size):
    """Only for 2 of 3, with λ_DU · T over 0.04, do they give more than that."""
    chosen = [CELLS[index] for index in np.random.default_rng(size + need).choice(len(CELLS), 6)]
    ratios = annex_b_ratios(need, size, [*chosen, (2.5e-5, 0.9, 2 * YEAR, 0.1)])
    assert len(ratios) > 3
    for (rate, coverage, interval, _), ratio in ratios.items():
        beyond = (need, size) == (2, 3) and rate * (1 - coverage) * interval > 0.04
        assert (0.93 if beyond else 0.95) < ratio < 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("test_interval = 1 y, test_coverage = 0.9, overhaul = 1 d", "overhaul"),
        ("test_interval = 1 d, test_duration = 2 d", "test_duration"),
        ("test_coverage = 0.9", "no test_interval"),
        ("test_interval = 1 y, test_coverage = 90", "between 0 and 1"),
        ("ptc = 0.9", "test_coverage"),
        ("proof_test_coverage = 0.9", "test_coverage"),
        ("dc = 0.9", "Write coverage"),
    ],
)
def test_wrong_data_get_a_located_error(data, message):
    with pytest.raises(rbd.RbdError, match=message) as error:
        system(f"\nblock A: rate = 1e-6, {data}\nsystem s = A").safety()
    assert error.value.location.line == 2


def fault_tree(tmp_path, tag, *numbers):
    arguments = "".join(f'<float value="{number}"/>' for number in numbers)
    (path := tmp_path / "tree.xml").write_text(f"""<opsa-mef><define-fault-tree name="T">
        <define-gate name="top"><basic-event name="V"/></define-gate>
        <define-basic-event name="V"><{tag}>{arguments}<system-mission-time/></{tag}></define-basic-event>
        </define-fault-tree></opsa-mef>""")
    return rbd.load(path).system()


@pytest.mark.parametrize(
    ("tag", "numbers"),
    [
        ("GLM", (0.2, 1e-3, 0.05)),
        ("GLM", (0, 1e-3, 0.05)),
        ("periodic-test", (1e-3, 50, 70)),
        ("periodic-test", (1e-3, 0.1, 50, 20)),
    ],
)
def test_open_psa_events_are_down_as_their_formulas_say(tmp_path, tag, numbers):
    made = fault_tree(tmp_path, tag, *numbers)
    for time in (11, 133):
        assert made.availability(time).point_unavailability == close(made.unreliability(time))
    mean = area(made.unreliability, 1020, 1070) / 50
    assert (made.safety().pfd_avg, made.availability().unavailability) == close((mean, mean), 1e-7)


def test_an_event_that_starts_down_limits_the_band(tmp_path):
    assert fault_tree(tmp_path, "GLM", 0.02, 1e-6, 0.1).safety().sil_low_demand == 1
    never_repaired = fault_tree(tmp_path, "GLM", 0.02, 1e-3, 0)
    assert never_repaired.safety(100).pfd_avg == close(area(never_repaired.unreliability, 0, 100) / 100)


def test_a_service_level_is_a_share_of_the_time():
    result = system("block A: availability = 99.9%; block B: mttf = 99, mttr = 1; system s = A -> B").availability()
    assert (result.availability, result.failure_frequency) == (close(0.999 * 0.99), None)
