"""Safety measures against closed forms and independent quadrature."""

import math

import numpy as np
import pytest

import rbd
from tests.time.support import BRIDGE, LAWS, area, bridge, close, system


def down(rate, interval):
    return lambda time: -math.expm1(-rate * (time % interval))


def test_only_dangerous_undetected_failures_count():
    result = system("block A: mttf = 1000 h, dangerous = 1%, coverage = 90%; system s = A").safety("1 y")
    assert (result.mean_safe_time, result.safety) == close((1e6, math.exp(-0.00876)))
    assert result.pfh == close(-math.expm1(-0.00876) / 8760)
    assert result.pfd_avg == close(1 + math.expm1(-0.00876) / 0.00876) and "test_interval" in result.notes[0]
    assert result.pfh_without_trip == close(10 * result.pfh)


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


def test_intervals_without_a_common_cycle_are_independent():
    text = "block A: rate = 1e-4, test_interval = 100; block B: rate = 1e-4, test_interval = 100 * sqrt(2)\n"
    result, other = system(text + "system s = A | B").safety(250), 100 * math.sqrt(2)
    assert result.pfd_avg == close(area(down(1e-4, 100), 0, 100) * area(down(1e-4, other), 0, other) / 100 / other)
    assert result.period is None


@pytest.mark.parametrize(
    ("formula", "works"),
    [
        ("(A | B) -> (C | D) -> E", lambda a, b, c, d, e: (a + b - a * b) * (c + d - c * d) * e),
        ("(A | C) -> (B | D | E)", lambda a, b, c, d, e: (a + c - a * c) * (1 - (1 - b) * (1 - d) * (1 - e))),
        ("parallel(2 * (A -> C)) -> B -> D -> E", lambda a, b, c, d, e: (1 - (1 - a * c) ** 2) * b * d * e),
        ("bridge", bridge),
    ],
)
def test_independent_phases_give_the_mean_over_the_whole_cycle(formula, works):
    intervals, rate = (7, 7, 90, 12, 25), 3e-3
    text = "".join(f"block {n}: rate = {rate}, test_interval = {t}\n" for n, t in zip("ABCDE", intervals, strict=True))
    result = system(text + (BRIDGE if formula == "bridge" else f"system s = {formula}")).safety()
    nodes, weights = np.polynomial.legendre.leggauss(6)

    def lost(shares):
        return 1 - works(*(np.exp(-rate * (np.arange(6300)[:, None] % t + shares)) for t in intervals)).mean(axis=0)

    assert (result.period, result.pfd_avg) == close((6300, lost((nodes + 1) / 2) @ weights / 2))
    assert result.pfh == close(np.diff(lost(np.array([0.0, 1.0])))[0])


def test_a_cycle_of_millennia_is_not_enumerated():
    days = 7, 11, 13, 17, 19, 23, 29, 31
    text = "".join(f"block b{d}: rate = 1e-5, test_interval = {d} d\n" for d in days)
    result = system(text + "system s = " + " -> ".join(f"b{d}" for d in days)).safety()
    assert result.pfd_avg == close(1 - math.prod(-math.expm1(-24e-5 * d) / (24e-5 * d) for d in days), 1e-4)


def test_repairs_count_and_detected_failures_have_two_readings():
    """IEC 61508-6's formula for one channel, which is right to first order."""
    plant = system("block A: rate = 1e-7, coverage = 99%, test_interval = 1 y, mttr = 72 h; system s = A")
    result = plant.safety()
    assert result.pfd_avg == close(1e-9 * 4380 + 1e-7 * 72, 1e-4)
    assert plant.availability().unavailability == close(result.pfd_avg)
    assert (result.pfh, result.pfh_without_trip) == close((1e-9, 1e-7), 1e-4)


def test_a_function_that_is_down_gets_no_band_from_its_pfh():
    result = system("block A: q = 0.2; block B: rate = 1e-9; system s = A -> B").safety()
    assert result.pfh < 1e-8 and (result.sil, result.sil_high_demand) == (0, 0)
    result = system("block A: rate = 1e-4, coverage = 1, mttr = 200; block B: rate = 1e-9; system s = A -> B").safety()
    assert (result.pfd_avg, result.sil) == (None, 1)


def test_a_block_that_can_fail_only_once_earns_a_warning():
    with pytest.warns(rbd.RbdWarning, match="'upset' is never restored"):
        system("block upset: rate = 0.1/y; block guard: q = 0.01; system s = upset | guard").safety("30 y")


def test_a_constant_life_counts_as_one_failure():
    with pytest.warns(rbd.RbdWarning):
        result = system("block A: life = constant(30); block B: q = 0.4; system s = A | B").safety(40)
    assert (result.pfh, result.pfd_avg) == close((0.01, 0.1))


@pytest.mark.parametrize("law", LAWS)
def test_a_test_renews_nothing_that_still_works(law):
    """Every life starts at a test, and is found at the first test after its end."""
    tests = LAWS[law].sf(50 * np.arange(100_000)).sum()
    result = system(f"block A: life = {law}, test_interval = 50; system s = A").safety()
    assert (result.pfd_avg, result.pfh) == close((1 - LAWS[law].mean() / (50 * tests), 1 / (50 * tests)), 1e-4)


@pytest.mark.parametrize("time", [None, 130, 2010])
@pytest.mark.parametrize(
    "data", ["mttr = 3, test_interval = 40", "mttr = 60, coverage = 0.7, dangerous = 0.8, test_interval = 50"]
)
def test_the_renewal_equation_agrees_with_a_chain_of_stages(data, time):
    """A shape just off 2 hides the stages."""
    text = "block A: life = gamma(shape = {}, scale = 200), " + data + "; system s = parallel(2 * A)"
    chain, lattice = system(text.format(2)), system(text.format("2 + 1e-12"))
    for key in ("pfd_avg", "pfh", "pfh_without_trip"):
        assert getattr(lattice.safety(time), key) == close(getattr(chain.safety(time), key), 1e-4)
    if time:
        assert lattice.availability(time).point_unavailability == close(
            chain.availability(time).point_unavailability, 1e-3
        )


def test_a_test_restores_a_whole_group():
    group = system("block A, B: rate = 1e-3, test_interval = 100; system s = standby(A, B)")
    assert group.safety().pfd_avg == close(area(lambda x: 1 - (1 + x) * math.exp(-x), 0, 0.1) / 0.1)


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


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
def test_a_pfh_that_is_low_because_the_system_is_down_gets_a_warning():
    block = system("block A: rate = 1e-4; system s = A")
    assert "flatters" in str(block.safety("100 y")) and "flatters" not in str(block.safety(100))
