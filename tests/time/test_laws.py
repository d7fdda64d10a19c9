"""Each law against scipy, mpmath or a closed form."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import rbd
from tests.time.support import LAWS, close, system


def single(law):
    return system(f"block A: life = {law}; system s = A")


def frozen(distribution):
    return rbd.build(rbd.block("A", life=distribution)).system()


@pytest.mark.parametrize("law", LAWS)
def test_a_law_agrees_with_scipy_in_both_tails(law):
    twin, block = LAWS[law], single(law)
    times = np.concatenate([twin.ppf([1e-6, 1e-3, 0.3]), twin.isf([0.3, 1e-6, 1e-30])])
    assert block.reliability(times) == close(twin.sf(times))
    assert block.unreliability(times) == close(twin.cdf(times))
    assert [block.unreliability(time) for time in times[1:]] == close(twin.cdf(times[1:]))
    life = block.life(times[2], b_lives=[0.01, 99])
    assert (life.mttf, life.median, life.b10) == close((twin.mean(), twin.median(), twin.ppf(0.1)))
    assert (life.b_lives["0.01"], life.b_lives["99"]) == close(twin.ppf([1e-4, 0.99]))
    assert (life.density, life.hazard) == close((twin.pdf(times[2]), twin.pdf(times[2]) / 0.7))


def test_values_below_the_smallest_double_keep_their_digits():
    assert single("weibull(scale = 1, shape = 2)").evaluate(100).log10_reliability == close(-1e4 / math.log(10))
    early = mpmath.log10(mpmath.gammainc(200, 0, 1, regularized=True))
    assert single("gamma(shape = 200, scale = 1)").evaluate(1).log10_unreliability == close(float(early))
    late = mpmath.log10(mpmath.gammainc(2.5, 3000, regularized=True))
    assert single("gamma(shape = 2.5, scale = 1)").evaluate(3000).log10_reliability == close(float(late))
    assert single("normal(mean = 100, sd = 1)").evaluate(40).log10_unreliability == close(
        float(mpmath.log10(mpmath.ncdf(-60)))
    )


def test_a_constant_life_has_ended_at_its_time():
    block = single("constant(5 d)")
    assert block.reliability([119.999, 120, 121]).tolist() == [1, 0, 0]
    assert (block.mttf(), block.life().b10) == (120, 120)


def test_what_a_normal_law_puts_before_zero_has_failed_at_the_start():
    block = single("normal(mean = 10, sd = 10)")
    assert block.unreliability(0) == close(stats.norm.cdf(-1))
    assert block.mttf() == close(10 * (stats.norm.cdf(1) + stats.norm.pdf(1)))
    assert block.life().b10 == 0


@pytest.mark.parametrize(
    ("hazard", "integral"),
    [
        ("0.002 / sqrt(t) + 1e-4 + 1e-11 * t^2", lambda t: 0.004 * t**0.5 + 1e-4 * t + 1e-11 * t**3 / 3),
        ("0.01 * t^-0.4", lambda t: t**0.6 / 60),
        ("max(0, 1e-6 * (t - 500))", lambda t: 5e-7 * max(t - 500, 0) ** 2),
        ("1e-3 * min(floor(t / 500), 1)", lambda t: 1e-3 * max(t - 500, 0)),
        ("1e-4 + 0.1 * exp(-(t - 500)^2)", lambda t: 1e-4 * t + 0.05 * math.pi**0.5 * mpmath.erfc(500 - t)),
    ],
    ids=["bathtub", "growth", "ramp", "step", "spike"],
)
def test_a_hazard_formula_is_integrated(hazard, integral):
    block = single(f"hazard({hazard})")
    for time in (1e-3, 499, 501, 7000):
        assert block.unreliability(time) == close(float(-mpmath.expm1(-integral(time))))
    edges = [0, 1, 490, 500, 510, 1e4, 1e5, 1e6, 1e7]
    assert block.mttf() == close(float(mpmath.quad(lambda t: mpmath.exp(-integral(t)), edges)))


@pytest.mark.parametrize(("hazard", "reason"), [("1e-3 - 1e-5 * t", "negative"), ("1 / t", "no finite integral")])
def test_what_is_no_hazard_is_refused(hazard, reason):
    with pytest.raises(rbd.RbdError, match=reason):
        single(f"hazard({hazard})").mttf()


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        (stats.uniform(5, 10), 10),
        (stats.beta(0.5, 0.5), 0.5),
        (stats.lomax(1.05), 20),
        (stats.halfcauchy(), math.inf),
        # scipy's own survival function loses the tail of these, or overflows in it
        (stats.invgauss(2), 2),
        (stats.fisk(1.2), math.pi / 1.2 / math.sin(math.pi / 1.2)),
        (stats.fisk(1), math.inf),
        (stats.mielke(2, 1.2), math.gamma(2.5) * math.gamma(1 / 6) / math.gamma(5 / 3)),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", ""),
)
def test_a_frozen_distribution_serves_as_a_law(distribution, mean):
    life = frozen(distribution).life(points=2)
    assert (life.mttf, life.median) == close((mean, distribution.median()))


def test_the_far_tail_of_a_log_logistic_law_is_right():
    times = np.array([1e2, 1e6, 1e12, 1e40, 1e90])
    block = frozen(stats.fisk(2))
    assert block.reliability(times) == close(1 / (1 + times**2))
    assert block.life(1e12, points=2).hazard == close(2e-12)


@pytest.mark.parametrize("wrong", [stats.poisson(3), stats.norm, stats.expon(scale=-1), stats.expon(scale=[1, 2])])
def test_what_is_no_frozen_continuous_distribution_is_refused(wrong):
    with pytest.raises(rbd.RbdError, match=r"not a law|valid value|frozen"):
        frozen(wrong).mttf()
