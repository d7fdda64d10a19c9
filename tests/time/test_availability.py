"""Availability against closed forms, a separate Markov chain and a separate simulation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats
from scipy.linalg import expm

import rbd
from tests.time.markov import groups, independent_blocks
from tests.time.support import BRIDGE, LAWS, area, bridge, close, system


def assert_like(result, chain):
    down, frequency = chain.long_run()
    assert (result.unavailability, result.failure_frequency) == close((down, frequency))
    assert (result.mean_up_time, result.mean_down_time) == close(((1 - down) / frequency, down / frequency))
    assert result.downtime_per_year == close(8760 * down)
    assert result.point_unavailability == close(chain.point_unavailability(result.time))


def test_a_bridge_agrees_with_a_separate_chain():
    rates, mttrs = [0.01, 0.02, 0.003, 0.03, 0.05], [5, 1, 30, 8, 2]
    text = "".join(f"block {n}: rate = {r}, mttr = {m}\n" for n, r, m in zip("ABCDE", rates, mttrs, strict=True))
    assert_like(system(text + BRIDGE).availability(7), independent_blocks(rates, mttrs, bridge))


@given(groups())
@settings(max_examples=30)
def test_a_group_agrees_with_a_separate_chain(group):
    assert_like(system(group.text()).availability(40), group.chain(repair=True))


def test_a_common_cause_is_repaired_like_a_block():
    pair = system("block A, B: rate = 0.01, mttr = 8; common_cause A, B: beta = 0.1; system s = A | B")
    assert_like(
        pair.availability(5), independent_blocks([0.009, 0.009, 0.001], [8] * 3, lambda a, b, c: (a or b) and c)
    )


def test_the_shares_of_the_blocks():
    blocks = system("block P: mttf = 9, mttr = 1; block V: mttf = 48, mttr = 2; system s = parallel(2 * P) -> V")
    pumps, valve = blocks.availability().blocks.values()
    alone = np.array([2 * 0.01 * 0.96, 0.99 * 0.04])  # the chances that one repair would bring the system back
    assert (pumps.downtime_share, valve.downtime_share) == close(alone / alone.sum())
    assert (pumps.failure_share, valve.failure_share) == close(alone / [1, 2] / (alone / [1, 2]).sum())


def test_rare_outages_keep_their_digits():
    result = system("block A: mttf = 999999, mttr = 1; system s = parallel(40 * A)").availability()
    assert (result.unavailability, result.mean_down_time) == close((1e-240, 1 / 40), 1e-12)
    assert "1 - 1e-240" in str(result)


@pytest.mark.parametrize("law", LAWS)
def test_the_long_run_needs_only_the_means(law):
    result = system(f"block A: life = {law}, repair = lognormal(mu = 1, sigma = 1); system s = A").availability()
    assert (result.mean_up_time, result.mean_down_time) == close((LAWS[law].mean(), math.exp(1.5)))


@pytest.mark.parametrize("time", [0.5, 40, 300])
def test_point_availability_with_erlang_laws(time):
    block = system("block A: life = erlang(k = 3, mean = 90), repair = erlang(k = 2, mean = 8); system s = A")
    rates = np.diag([1 / 30] * 3 + [1 / 4] * 2)
    stages = expm((np.roll(rates, 1, axis=1) - rates) * time)[0]
    assert block.availability(time).point_unavailability == close(stages[3:].sum(), 1e-8)


@pytest.mark.parametrize("time", [4, 8, 8.001, 16, 24, 32, 100])
def test_point_availability_with_a_constant_repair_time(time):
    up = sum(stats.poisson.pmf(n, 0.02 * (time - 8 * n)) for n in range(int(time // 8) + 1))
    result = system("block A: rate = 0.02, repair = constant(8); system s = A").availability(time)
    assert result.point_unavailability == close(1 - up, 1e-8)


def test_point_availability_with_any_laws_agrees_with_simulation():
    random, runs = np.random.default_rng(3), 200_000
    spans = np.stack([100 * random.weibull(3, (8, runs)), random.lognormal(3, 0.5, (8, runs))], axis=1)
    down = ((spans.reshape(16, runs).cumsum(axis=0) <= 150).sum(axis=0) % 2).mean()
    text = "block A: life = weibull(scale = 100, shape = 3), repair = lognormal(mu = 3, sigma = 0.5); system s = A"
    assert system(text).availability(150).point_unavailability == pytest.approx(down, abs=4 * math.sqrt(down / runs))


def periodic(rate, mttr, interval):
    """The chance of being down by the time since the start, for states up, hidden and in repair."""
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [1 / mttr, 0, -1 / mttr]])
    cycle = expm(generator * interval) @ np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])

    def down(time):
        tests, since = divmod(time, interval)
        return (np.linalg.matrix_power(cycle, int(tests)) @ expm(generator * since))[0, 1:].sum()

    return down


@pytest.mark.parametrize(("rate", "mttr"), [(1e-5, 8), (0.01, 100), (0.02, 150)])
def test_hidden_failures_wait_for_their_test(rate, mttr):
    text = f"block A: rate = {rate}, mttr = {mttr}, test_interval = 200\n"
    text += "block B: rate = 1e-3, mttr = 5, test_interval = 300; block C: mttf = 999, mttr = 1\n"
    result = system(text + "system s = (A | B) -> C").availability(750)
    a, b = periodic(rate, mttr, 200), periodic(1e-3, 5, 300)

    def mean(function):
        return area(function, *(60_000 + np.array([0, 200, 300, 400, 600]))) / 600

    both = mean(lambda t: a(t) * b(t))
    pair_fails = mean(lambda t: rate * (1 - a(t)) * b(t) + 1e-3 * (1 - b(t)) * a(t))
    assert result.unavailability == close(0.001 + 0.999 * both)
    assert result.failure_frequency == close(0.999 * pair_fails + (1 - both) / 1000)
    assert result.blocks["A"].unavailability == close(mean(a))
    assert result.point_unavailability == close(1 - 0.999 * (1 - a(750) * b(750)))
    assert "hidden until its next test" in result.assumptions


def test_a_test_without_a_repair_time_restores_the_block_at_once():
    pair = system("block A, B: rate = 2e-6, test_interval = 1 y; system s = A | B")
    result, safety = pair.availability("2 y"), pair.safety()
    assert (result.unavailability, result.failure_frequency) == close((safety.pfd_avg, safety.pfh))
    assert result.point_availability == 1


def test_a_hidden_failure_with_a_constant_repair_time():
    """Each cycle is a life, the wait for the test, and the repair. A life starts 10 h after a test."""
    result = system("block A: mttf = 300, repair = constant(10), test_interval = 100; system s = A").availability()
    tests = 1 + math.exp(-90 / 300) / -math.expm1(-100 / 300)
    assert (result.availability, result.failure_frequency) == close((300 / (100 * tests), 1 / (100 * tests)))


def test_a_constant_repair_that_outlasts_the_interval():
    """A life starts 1 h after the test that follows the one which found the failure."""
    result = system("block A: mttf = 9, repair = constant(6), test_interval = 5; system s = A").availability()
    tests = 2 + math.exp(-4 / 9) / -math.expm1(-5 / 9)
    assert (result.availability, result.failure_frequency) == close((9 / (5 * tests), 1 / (5 * tests)), 1e-4)


@pytest.mark.parametrize("life", LAWS)
def test_a_common_cause_keeps_its_share_under_any_law(life):
    blocks = f"block A, B: life = {life}, mttr = 0.01; common_cause A, B: beta = 0.02\n"
    member, pair = (system(blocks + f"system s = {formula}").availability() for formula in ("A", "A | B"))
    assert member.failure_frequency == close(1 / LAWS[life].mean(), 1e-3)
    assert pair.blocks["ccf(A, B)"].unavailability == close(0.02 * member.unavailability, 1e-3)


def test_the_simulation_gives_a_common_cause_that_share_too():
    blocks = "block A, B: life = weibull(scale = 50, shape = 0.6), mttr = 1; common_cause A, B: beta = 0.1"
    pair = system(blocks + "; system s = A | B")
    sampled = pair.simulate(40_000, runs=300, seed=1, availability=True)
    assert sampled.mean_unavailability == pytest.approx(pair.availability().unavailability, rel=0.04)


def test_a_fixed_probability_is_a_share_of_the_time():
    result = system("block C: 0.99; block S: mttf = 9, mttr = 1; system s = C -> parallel(2 * S)").availability()
    assert result.availability == close(0.99 * 0.99)
    assert (result.failure_frequency, result.mean_up_time, result.mean_down_time) == (None, None, None)
    assert system("block C: 0.99; system s = C").availability().downtime_per_year == close(87.6)


def test_with_a_negation_there_is_no_frequency():
    result = system("block A, B: mttf = 9, mttr = 1; system s = A | not B").availability()
    assert result.unavailability == close(0.09) and result.failure_frequency is None


@pytest.mark.parametrize(
    ("properties", "formula", "reason"),
    [
        ("life = constant(9), repair = constant(1)", "parallel(2 * A)", "stays in step"),
        ("life = constant(9), test_interval = 5", "A", "too regular"),
        ("mttf = 9, repair = constant(1)", "standby(2 * A)", "neither exponential nor Erlang"),
        ("life = weibull(scale = 9, shape = 2), test_interval = 5", "standby(2 * A)", "remembers its age"),
    ],
)
def test_what_has_no_exact_solution_says_why(properties, formula, reason):
    with pytest.raises(rbd.LimitError, match=reason):
        system(f"block A: {properties}; system s = {formula}").availability(method="exact")
