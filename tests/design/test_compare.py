"""`compare` against the textbook's closed forms."""

import math

import pytest

import rbd


def test_tmr_against_one_block(cli, examples, tmp_path):
    asked = "compare", examples / "design" / "voting.rbd", "--system", "single", "--system", "tmr"
    found, r = cli(*asked, "--json", "--plot", tmp_path / "plot.svg").json, math.exp(-0.1)
    assert found["improvement_factor"] == pytest.approx((1 - r) / (1 - 3 * r**2 + 2 * r**3), rel=1e-12)
    assert found["crossover"] == pytest.approx(1000 * math.log(2), rel=1e-12)
    assert found["crossover_reliability"] == pytest.approx(0.5, rel=1e-12)
    assert [design["mttf"] for design in found["designs"]] == pytest.approx([1000, 5000 / 6])
    assert "693.1 h" in (tmp_path / "plot.svg").read_text() and "'tmr' is more reliable until" in cli(*asked).out


@pytest.mark.parametrize("spares", [1, 3, 500])
def test_spares_in_parallel_against_none(spares):
    model = rbd.parse(f"block A: rate = 1e-3; system one = A; system more = parallel({spares + 1} * A)")
    found = model.compare("one", "more", time=100)
    assert found.log10_improvement_factor == pytest.approx(-spares * math.log10(-math.expm1(-0.1)), rel=1e-12)
    assert found.crossover is None and found.crossover_reliability is None


def test_every_crossover_is_found():
    # The cumulative hazards t/100 + (t/100)³ and (t/60)² are equal at the roots of a quadratic.
    model = rbd.parse(
        """block A: mttf = 100; block B: life = weibull(scale = 100, shape = 3)
        block C: life = weibull(scale = 60, shape = 2)
        system first = A -> B; system second = C"""
    )
    middle = 1e6 / 60**2 / 2
    roots = [middle + sign * math.sqrt(middle**2 - 1e4) for sign in (-1, 1)]
    found = model.compare()
    assert found.designs[1]["crossovers"] == pytest.approx(roots, rel=1e-9) and found.improvement_factor is None


def test_equal_designs_do_not_cross():
    model = rbd.parse("block A, B, C: mttf = 9; system x = A -> (B | C); system y = A -> B | A -> C")
    found = model.compare(time=1)
    assert (found.improvement_factor, found.crossover) == (pytest.approx(1), None) and "equally" in str(found)


def test_one_system_is_refused(cli, examples):
    outcome = cli("compare", examples / "design" / "placement.rbd")
    assert outcome.status == 2 and "two or more" in outcome.err
