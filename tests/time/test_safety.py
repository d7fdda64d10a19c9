"""Safety measures against closed forms and independent quadrature."""

import math

import numpy as np
import pytest

import rbd
from tests.time.support import area, close, system


def down(rate, interval):
    return lambda time: -math.expm1(-rate * (time % interval))


def test_only_dangerous_undetected_failures_count():
    result = system("block A: mttf = 1000 h, dangerous = 1%, coverage = 90%; system s = A").safety("1 y")
    assert (result.mean_safe_time, result.safety) == close((1e6, math.exp(-0.00876)))
    assert result.pfh == close(-math.expm1(-0.00876) / 8760)
    assert result.pfd_avg is None and "test_interval" in result.notes[0]


def test_the_share_multiplies_any_hazard_and_the_rates_of_a_group():
    worn = system("block A: life = weibull(scale = 100, shape = 2), dangerous = 25%; system s = A").safety()
    assert (worn.mean_safe_time, worn.pfh) == close((200 * math.gamma(1.5), 1 / (200 * math.gamma(1.5))))
    pair = system("block A, B: rate = 1e-3, alone = 5e-3, coverage = 90%; system s = share(A, B)")
    assert pair.safety().mean_safe_time == close(7000)


@pytest.mark.parametrize(
    ("need", "size", "simplified"), [(1, 1, 1 / 2), (2, 2, 1), (1, 2, 1 / 3), (2, 3, 1), (1, 3, 1 / 4)]
)
def test_the_simplified_formulas_give_a_little_more(need, size, simplified):
    exposure = 2e-6 * 8760
    result = system(f"block A: rate = 2e-6, test_interval = 1 y; system s = {need} of ({size} * A)").safety()

    def lost(x):
        return sum(math.comb(size, up) * math.exp(-x * up) * (-math.expm1(-x)) ** (size - up) for up in range(need))

    assert (result.pfd_avg, result.pfh) == close((area(lost, 0, exposure) / exposure, lost(exposure) / 8760))
    assert 1 < simplified * exposure ** (size - need + 1) / result.pfd_avg < 1.03


def test_pfd_avg_is_the_mean_of_the_system_and_keeps_its_digits():
    result = system("block A, B: rate = 1e-15, test_interval = 1000; system s = A | B").safety()
    assert (result.pfd_avg, result.pfh) == close((1e-24 / 3, 1e-27))


def test_unequal_test_intervals():
    text = "block A: rate = 1e-4, test_interval = 200; block B: rate = 3e-4, test_interval = 300; block C: q = 1e-4\n"
    result = system(text + "system s = (A | B) -> C").safety()
    a, b, edges = down(1e-4, 200), down(3e-4, 300), (0, 200, 300, 400, 600)
    assert result.period == 600
    assert result.pfd_avg == close(1e-4 + 0.9999 * area(lambda t: a(t) * b(t), *edges) / 600)
    assert result.pfh == close(
        0.9999 * area(lambda t: 1e-4 * (1 - a(t)) * b(t) + 3e-4 * (1 - b(t)) * a(t), *edges) / 600
    )


def test_a_block_without_a_test_ages_through_the_mission():
    plant = system("block A: rate = 1e-4, test_interval = 200; block B: rate = 1e-5; system s = A | B")
    assert plant.safety().pfd_avg is None and "'B' has no test_interval" in plant.safety().notes[0]
    a, b = down(1e-4, 200), down(1e-5, math.inf)
    assert plant.safety(500).pfd_avg == close(area(lambda t: a(t) * b(t), 0, 200, 400, 500) / 500)


def test_intervals_without_a_common_cycle_need_a_time():
    text = "block A: rate = 1e-4, test_interval = 100; block B: rate = 1e-4, test_interval = 100 * sqrt(2)\n"
    plant, other = system(text + "system s = A | B"), 100 * math.sqrt(2)
    assert plant.safety().pfd_avg is None and "no common cycle" in plant.safety().notes[0]
    a, b = down(1e-4, 100), down(1e-4, other)
    assert plant.safety(250).pfd_avg == close(area(lambda t: a(t) * b(t), 0, 100, other, 200, 250) / 250)


def test_a_test_renews_a_worn_block_and_a_whole_group():
    worn = system("block A: life = weibull(scale = 1000, shape = 0.5), test_interval = 10; system s = A")
    assert worn.safety().pfd_avg == close(area(lambda t: -math.expm1(-math.sqrt(t / 1000)), 0, 10) / 10)
    group = system("block A, B: rate = 1e-3, test_interval = 100; system s = standby(A, B)")
    assert group.safety().pfd_avg == close(area(lambda x: 1 - (1 + x) * math.exp(-x), 0, 0.1) / 0.1)
    with pytest.raises(rbd.LimitError, match="differ in their test_interval"):
        system("block A: mttf = 9, test_interval = 1; block B: mttf = 9; system s = standby(A, B)").safety()


def test_the_example_loop(examples):
    def lost(time):
        sensor, valve, since = 1500e-9 * 0.6 * 0.2, 4000e-9 * 0.45, time % 8760
        r, v = np.exp(-0.95 * sensor * since), -np.expm1(-0.9 * valve * since)
        shared = np.exp(-(0.05 * sensor + 0.1 * valve) * since - 1e-8 * time)
        return 1 - (3 * r**2 - 2 * r**3) * (1 - v**2) * shared

    result = rbd.load(examples / "time" / "safety-loop.rbd").system().safety()
    assert result.pfd_avg == close(area(lost, 0, 8760, 17520) / 17520)
    assert (result.sil, result.sil_low_demand, result.sil_high_demand) == (3, 3, 2)


@pytest.mark.parametrize(("q", "band"), [(0.1, 0), (0.099, 1), (0.01, 1), (0.0099, 2), (1e-3, 2), (1e-4, 3), (1e-9, 4)])
def test_a_band_includes_its_lower_end(q, band):
    assert system(f"block A: q = {q}; system s = A").safety().sil == band


def test_a_pfh_that_is_low_because_the_system_is_down_gets_a_warning():
    block = system("block A: rate = 1e-4; system s = A")
    assert "flatters" in str(block.safety("100 y")) and "flatters" not in str(block.safety(100))
