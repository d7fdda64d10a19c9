"""Common causes over members that differ in their laws, their kinds of failure and their tests, and across groups."""

import math

import pytest
from scipy import stats

import rbd
from tests.time.support import area, close, system
from tests.time.test_proof_tests import check_against_the_simulation


def pair(first, second, cause="beta = 0.1", structure="A | B"):
    return system(f"block A: {first}; block B: {second}; common_cause A, B: {cause}; system s = {structure}")


@pytest.mark.parametrize(("beta", "common"), [(0.1, 0.002), (0.9, 0.01)])
def test_the_event_takes_a_share_of_the_geometric_mean_but_no_more_than_the_least(beta, common):
    expected = common + (1 - common) * (0.01 - common) * (0.04 - common)
    assert pair("q = 0.01", "q = 0.04", f"beta = {beta}").unreliability() == close(expected)
    lasts = [math.exp(-rate) for rate in (common, 0.01 - common, 0.04 - common)]
    expected = lasts[0] * (1 - (1 - lasts[1]) * (1 - lasts[2]))
    assert pair("rate = 0.01", "rate = 0.04", f"beta = {beta}").reliability(1) == close(expected)


@pytest.mark.parametrize("time", [2, 30, 400])
def test_unlike_laws_share_their_hazard_at_each_age(time):
    worn = stats.weibull_min(3, scale=200)

    def common(age):
        own = worn.pdf(age) / worn.sf(age)
        return min(0.3 * math.sqrt(own * 0.004), own, 0.004)

    spared = math.exp(-area(common, 0, *[30.983866769659336] * (time > 31), time))
    expected = 1 - spared + spared * (1 - worn.sf(time) / spared) * (1 - math.exp(-0.004 * time) / spared)
    made = pair("life = weibull(scale = 200, shape = 3)", "rate = 0.004", "beta = 0.3")
    assert made.unreliability(time) == close(expected, 1e-7)


def test_unlike_laws_keep_their_frequencies_under_repair():
    made = pair("life = weibull(scale = 200, shape = 3), mttr = 1e-4", "rate = 0.004, mttr = 1e-4", "beta = 0.3")
    frequency = 1 / (200 * math.gamma(4 / 3))
    assert made.availability().failure_frequency == close(0.3 * math.sqrt(0.004 * frequency), 1e-4)


def test_what_eval_does_not_use_does_not_change_it():
    unlike = pair("rate = 1e-3, test_interval = 10, mttr = 1", "rate = 1e-3, test_interval = 7, coverage = 0.9")
    assert unlike.unreliability(100) == close(pair("rate = 1e-3", "rate = 1e-3").unreliability(100))


@pytest.mark.parametrize("other", ["coverage = 0.9", "dangerous = 0.2", "dangerous = 0.5, coverage = 0.5"])
def test_no_member_loses_an_undetected_failure(other):
    text = f"""block A: rate = 1e-3; block B: rate = 2e-3, {other}; block C: r = 0
        common_cause A, B: beta = 0.2; system s = A | (B -> C)"""
    assert system(text).safety().mean_safe_time == close(1000)


def test_the_first_test_finds_the_event_and_the_slowest_repair_mends_it():
    made = pair("rate = 1e-9, test_interval = 60, mttr = 2", "rate = 1e-9, test_interval = 40, mttr = 5", "beta = 1")
    waiting = (40**2 + 20**2 + 20**2 + 40**2) / 2 / 120
    assert made.safety().pfd_avg == close(1e-9 * (waiting + 5), 1e-6)


def test_members_may_stand_in_different_groups():
    text = """block A: rate = 4e-3, mttr = 9; block B: rate = 9e-3, mttr = 20; block S, T: rate = 6e-3, mttr = 15
        common_cause A, B, T: beta = 0.3; system s = standby(A, S) | standby(B, T)"""
    check_against_the_simulation(text)
    made = system(text)
    found = made.simulate(150, runs=4000, seed=1, confidence=0.9999)
    assert found.unreliability_low <= made.unreliability(150) <= found.unreliability_high


def test_a_probability_and_a_rate_have_no_common_share():
    with pytest.raises(rbd.RbdError, match="differ in their failure data") as error:
        pair("q = 0.01", "rate = 1e-3").unreliability(1)
    assert error.value.location


def test_beta_detected_survives_the_formats(tmp_path):
    data = "rate = 1e-5, coverage = 0.9, mttr = 8, test_interval = 1000"
    model = rbd.parse(f"block A, B: {data}; common_cause A, B: beta = 0.1, beta_detected = 0.02; system s = A | B")
    for name in ("m.json", "m.rbd"):
        model.save(tmp_path / name)
        model = rbd.load(tmp_path / name)
        assert model.system().safety().pfd_avg == close(1e-7 * 508 + 1.8e-7 * 8, 0.01)
    with pytest.raises(rbd.RbdError, match="beta_detected"):
        pair(data, data, "alpha = (0.9, 0.1), beta_detected = 0.1")
