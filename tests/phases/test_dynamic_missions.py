"""Missions with repairs, groups and other dependence, against chains written by hand and closed forms."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.linalg import expm

import rbd

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")


def mission(text):
    return rbd.parse(text).system()


def repaired_mission(seed, sizes):
    """Its text, and its unreliability at the end of each phase. Crews are few only where the blocks are alike."""
    choose, names = random.Random(seed), "ABC"
    alike = any(sizes)
    rates = {name: (choose.uniform(0.01, 0.1), 0.25 if alike else choose.uniform(0.1, 1)) for name in names}
    rates = dict.fromkeys(names, rates["A"]) if alike else rates
    lines = [f"block {name}: rate = {rate}/h, mttr = {1 / back} h" for name, (rate, back) in rates.items()]
    states = list(itertools.product((1, 0), repeat=3))
    state, lost = np.eye(8)[0], []
    for phase in range(choose.randint(2, 4)):
        used = [0, 1, 2] if alike else choose.sample(range(3), choose.randint(1, 3))
        need, time, crews = choose.randint(1, len(used)), choose.choice([0, 1, 5]), choose.choice(sizes)
        stress = [choose.choice([0.5, 2])] * 3 if alike else [choose.choice([0, 1, 3]) for _ in names]
        lines += [f"system s{phase} = {need} of ({', '.join(names[i] for i in used)})"]
        lines += [f"phase p{phase}: time = {time} h, system = s{phase}" + f", crews = {crews}" * (crews is not None)]
        lines += [f"stress {name}: p{phase} = {factor}" for name, factor in zip(names, stress, strict=True)]
        generator = np.zeros((8, 8))
        for (tail, up), i in itertools.product(enumerate(states), range(3)):
            share = 1 if crews is None else min(1, crews / max(up.count(0), 1))
            rate = rates[names[i]][0] * stress[i] if up[i] else rates[names[i]][1] * share
            generator[tail, [tail, tail ^ (4 >> i)]] += -rate, rate
        works = np.array([sum(up[i] for i in used) >= need for up in states])
        state = (state * works) @ expm(generator * np.outer(works, works) * time)
        lost.append(1 - state.sum())
    return "\n".join(lines), lost


@pytest.mark.parametrize("sizes", [(None, None, 0), (None, 0, 1, 1, 2)])
@pytest.mark.parametrize("seed", range(15))
def test_repairs_agree_with_a_chain_written_by_hand(seed, sizes):
    text, expected = repaired_mission(seed, sizes)
    result = mission(text).evaluate(with_repair=True)
    assert [phase.unreliability for phase in result.phases] == approx(expected, rel=1e-9, abs=1e-13)
    life = mission(text).life(with_repair=True, points=7)
    assert life.curve[-1].unreliability == approx(expected[-1], rel=1e-9, abs=1e-13)


PAIR = """
block A: {0}
block B: {0}
system pair = standby(A, B)
system again = standby(A, B)
phase x: time = 2 h, system = pair
phase y: time = 3 h, system = again
"""


def test_a_standby_group_keeps_its_state_under_any_law():
    text = PAIR.format("life = weibull(scale = 9 h, shape = 2)") + "stress A, B: y = 2"
    assert mission(text).reliability() == approx(rbd.parse(text).system("pair").reliability(8), rel=1e-12)


def test_members_of_a_group_with_different_stresses():
    text = PAIR.format("rate = 0.1/h") + "stress B: y = 3"
    spare_lasts = quad(lambda t: 0.1 * math.exp(-0.1 * t - 0.1 * max(2 - t, 0) - 0.3 * min(5 - t, 3)), 0, 5, points=[2])
    assert mission(text).reliability() == approx(math.exp(-0.5) + spare_lasts[0], rel=1e-9)


def test_a_phase_that_needs_one_member_of_a_group():
    text = PAIR.format("rate = 0.1/h").replace("system = pair", "system = A")
    system = mission(text)
    assert system.reliability() == approx(math.exp(-0.5) * 1.3, rel=1e-10)
    (inside,) = system.importance().modules.values()
    assert inside["A"].birnbaum == approx(1) and inside["B"].birnbaum == approx(math.exp(-0.2) - math.exp(-0.5))


def test_a_failure_that_is_not_contained_counts_in_a_phase_that_does_not_need_the_block():
    text = """
    block A: rate = 0.1/h, recovery = 0.75
    block B: rate = 0.2/h, mttr = 1 h
    phase x: time = 1 h, system = A
    phase y: time = 2 h, system = B
    """
    assert mission(text).reliability() == approx((math.exp(-0.3) * 0.25 + 0.75 * math.exp(-0.1)) * math.exp(-0.6))


def test_a_trigger_ages_under_its_stress():
    text = """
    block A, B, T: rate = 0.1/h
    depends A, B: on = T
    system either = A | B
    phase x, y: time = 1 h, system = either
    stress T: y = 4
    """
    assert mission(text).reliability() == approx(math.exp(-0.5) * (1 - math.expm1(-0.2) ** 2))


def test_the_order_of_failures_is_kept_across_phases():
    text = """
    block A, B: rate = 0.1/h
    block C: 1
    system order = pand(A, B)
    phase x: time = 1 h, system = C
    phase y: time = 1 h, system = order
    stress A: y = 0
    stress B: x = 0
    """
    assert mission(text).unreliability() == approx(math.expm1(-0.1) ** 2)


def test_a_negation_must_hold_all_through_its_phase():
    text = "block A, B: rate = 0.1/h; system idle = not A\n"
    text += "phase x: time = 3 h, system = B; phase y: time = 1 h, system = idle"
    assert mission(text).reliability() == approx(-math.expm1(-0.3) * math.exp(-0.3))


@pytest.mark.parametrize(("crews", "since"), [("", 1), (", crews = 0", 10)])
def test_a_test_finds_a_failure_and_only_a_crew_mends_it(crews, since):
    text = f"""
    block A: rate = 0.01/h, test_interval = 3 h
    block B: 1
    phase x: time = 10 h, system = B{crews}
    phase y: time = 4 h, system = A
    """
    assert mission(text).reliability(with_repair=True) == approx(math.exp(-0.01 * (since + 4)))


@pytest.mark.parametrize(
    "data",
    [
        "rate = 0.02/h, mttr = 5 h, crew = one",
        "rate = 0.02/h, mttr = 5 h, test_interval = 7 h, test_duration = 1 h, test_offset = 12 h",
        "rate = 0.02/h, mttr = 5 h, store = parts, recovery = 0.9",
    ],
)
def test_equal_phases_are_one_system(data):
    text = f"""
    block A, B, C: {data}
    crew one: size = 1
    store parts: stock = 1, lead_time = exponential(0.1/h)
    system plant = standby(A, B) | C
    phase p[1..3]: time = 10 h, system = plant, crews = 9
    """
    model = rbd.parse(text)
    for time in (14, 25, 30):
        expected = model.system("plant").unreliability(time, with_repair=True)
        assert model.system().unreliability(time, with_repair=True) == approx(expected, rel=1e-9)
        assert model.system().unreliability([time], with_repair=True) == approx([expected], rel=1e-9)


def test_a_stress_reaches_the_failures_that_a_test_misses():
    text = """
    block A, B: rate = {}/h, mttr = 2 h, test_interval = 4 h, test_coverage = 0.7, overhaul = 12 h
    system pair = A | B
    phase x: time = 30 h, system = pair
    """
    expected = rbd.parse(text.format(0.02)).system("pair").unreliability(30, with_repair=True)
    assert mission(text.format(0.01) + "stress A, B: x = 2").unreliability(with_repair=True) == approx(expected)


def test_a_block_that_is_always_needed_is_exact_under_repair_with_any_law():
    text = """
    block A: life = weibull(scale = 50 h, shape = 2), repair = lognormal(mu = 1, sigma = 0.5)
    block B: 1
    phase x, y: time = 5 h, system = A
    phase z: time = 5 h, system = B
    stress A: y = 3
    """
    assert mission(text).evaluate(with_repair=True).reliability == approx(math.exp(-0.16))


def test_a_large_chain_is_stepped_through():
    lines = [f"block U{i}: rate = {0.01 + i / 1000}/h, mttr = 4 h" for i in range(9)]
    units = ", ".join(f"U{i}" for i in range(9))
    lines += [f"system any = parallel({units})", f"system all = series({units})"]
    lines += ["phase x: time = 6 h, system = any", "phase y: time = 1 h, system = all"]
    rates = 0.01 + np.arange(9) / 1000
    up = 1 - rates / (rates + 0.25) * -np.expm1(-6 * (rates + 0.25))
    expected = up.prod() * math.exp(-rates.sum())  # that all are down at once and back in time is below 1e-11
    assert mission("\n".join(lines)).reliability(with_repair=True) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_runs_by_the_rules_hold_the_chain_written_by_hand(seed):
    text, expected = repaired_mission(seed, (None, 0, 1, 2) if seed % 2 else (None, 0))
    result = mission(text).simulate(runs=20_000, seed=seed, with_repair=True, confidence=0.999)
    assert result.unreliability_low <= expected[-1] <= result.unreliability_high
    estimate = mission(text).evaluate(with_repair=True, method="simulation")
    assert [phase.unreliability for phase in estimate.phases] == approx(expected, abs=0.03 * expected[-1])


def test_a_group_that_wears_under_different_stresses_is_estimated():
    system = mission(PAIR.format("life = weibull(scale = 6 h, shape = 2)") + "stress B: y = 3")

    def handed_over(t):
        return t / 18 * math.exp(-((t / 6) ** 2) - ((max(2 - t, 0) + 3 * min(5 - t, 3)) / 6) ** 2)

    expected = 1 - math.exp(-25 / 36) - quad(handed_over, 0, 5, points=[2])[0]
    for result in (system.evaluate(), system.life(), system.importance()):
        assert result.method == "simulation" and result.unreliability == approx(expected, rel=0.04)
        assert result.unreliability_low < result.unreliability < result.unreliability_high
    with pytest.raises(rbd.LimitError, match="no constant failure rate"):
        system.unreliability()


def test_a_rare_loss_at_the_start_of_a_phase_is_found_by_splitting():
    system = mission("""
    block A, B, C: rate = 1e-5/h, mttr = 10 h
    system any = A | B | C
    system most = 2 of (A, B, C)
    phase x: time = 100 h, system = any
    phase y: time = 0 h, system = most
    """)
    result = system.simulate(runs=5000, seed=1, with_repair=True, confidence=0.999)
    assert result.unreliability_low < system.unreliability(with_repair=True) < result.unreliability_high < 1e-7
