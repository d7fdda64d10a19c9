"""The intervals hold the true value at their stated rate."""

from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

import rbd
from rbd.solvers.montecarlo.tally import Tally
from tests.simulation.chains import assert_covers, holds


def counted(failures, runs):
    return Tally(runs, failures, failures, float(failures > 0))


@pytest.mark.parametrize(("failures", "runs"), [(0, 1), (1, 1), (0, 1000), (3, 1000), (500, 1000), (7, 10**9)])
def test_counts_get_the_interval_of_clopper_and_pearson(failures, runs):
    low = stats.beta.ppf(0.05, failures, runs - failures + 1) if failures else 0
    high = stats.beta.ppf(0.95, failures + 1, runs - failures) if failures < runs else 1
    assert counted(failures, runs).interval(0.9) == pytest.approx((failures / runs, low, high), rel=1e-6)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.999])
def test_counts_are_covered_whatever_the_chance(confidence):
    intervals = np.array([counted(failures, 200).interval(confidence) for failures in range(201)])
    for chance in np.geomspace(1e-6, 0.999, 200):
        inside = (intervals[:, 1] <= chance) & (chance <= intervals[:, 2])
        assert stats.binom.pmf(np.arange(201), 200, chance)[inside].sum() >= confidence


@pytest.mark.parametrize("law", [stats.beta(0.01, 5), stats.beta(2, 2), stats.beta(5, 0.05)])
def test_skewed_shares_are_covered(law):
    samples = law.rvs((1000, 50), random_state=1)
    intervals = (Tally.of(sample).interval(0.95) for sample in samples)
    assert_covers(low <= law.mean() <= high for _, low, high in intervals)


@pytest.mark.parametrize("confidence", [0.6, 0.95])
def test_plain_runs_cover_neither_less_nor_far_more_often_than_stated(examples, confidence):
    bridge = rbd.load(examples / "bridge.rbd").system()
    hits = [holds(bridge.simulate(runs=4000, seed=seed, confidence=confidence), 1 - 0.93733) for seed in range(300)]
    assert_covers(hits, confidence)
    assert np.mean(hits) < confidence + 0.1


def test_rare_failures_are_covered():
    system = rbd.parse("block A: q = 1e-3; block B: q = 1e-12; system s = 5 of (8 * A) -> B").system()
    exact = stats.binom.sf(3, 8, 1e-3) + 1e-12
    results = [system.simulate(runs=2000, seed=seed, confidence=0.8) for seed in range(30)]
    assert_covers((holds(result, exact) for result in results), 0.8)
    assert max(result.unreliability_high / result.unreliability_low for result in results) < 1.3


def test_cut_sets_too_many_to_list_are_covered():
    system = rbd.parse("block A: q = 1e-2; system s = 31 of (40 * A)").system()
    exact = stats.binom.sf(9, 40, 1e-2)
    results = [system.simulate(runs=20_000, seed=seed) for seed in range(5)]
    assert_covers(holds(result, exact) for result in results)
    assert np.mean([result.unreliability for result in results]) == pytest.approx(exact, rel=0.25)


def test_no_failure_seen_is_not_taken_for_safety():
    result = rbd.parse("block A: q = 1e-9; system s = A").system().simulate(runs=100, seed=1)
    assert result.unreliability == result.unreliability_low == 0
    assert result.unreliability_high == pytest.approx(1 - 0.025 ** (1 / 100))
    assert "no such failure was seen" in str(result)


@pytest.mark.parametrize("q", ["0.3", "0.999", "1", "0", "1e-5", "1e-30", "1e-500"])
def test_the_interval_shown_holds_the_one_computed(q):
    result = rbd.parse(f"block A: q = {q}; system s = parallel(2 * A)").system().simulate(runs=3000, seed=1)
    row = next(line for line in str(result).splitlines() if line.startswith("unreliability"))
    _, _, low, _, high = row.split()
    assert float(low) <= result.unreliability_low
    assert Decimal(low) <= Decimal(q) ** 2 <= Decimal(high)
    assert float(high) >= result.unreliability_high or Decimal(high) < Decimal("1e-308")
