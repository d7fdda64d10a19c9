"""`solve` against a scan of all values, and against closed forms."""

import math
import random

import pytest

import rbd

HUMP = "let n = 1 in 1..{top}; block P: r = {r}; block I: q = {q}; system s = parallel(n * P) -> series(n * I)"


@pytest.mark.parametrize("top", [40, 3000])
@pytest.mark.parametrize("seed", range(3))
def test_a_measure_that_rises_and_falls(seed, top):
    rng = random.Random(seed)
    r, q = rng.randint(5, 60) / (100 if top < 100 else 5000), rng.randint(1, 30) / (25 * top)
    model = rbd.parse(HUMP.format(top=top, r=r, q=q))
    values = {n: (1 - (1 - r) ** n) * (1 - q) ** n for n in range(1, top + 1)}
    peak = max(values, key=values.get)
    for target in values[peak] * 0.97, values[peak] - 1e-11, min(1, values[peak] + 1e-11):
        holds = [n for n in values if values[n] >= target]
        least, greatest = (model.solve("n", f"reliability >= {target}", side=side) for side in (None, "greatest"))
        assert (least.value, greatest.value) == (min(holds, default=None), max(holds, default=None))
        assert least.proven and greatest.proven and least.closest == (None if holds else peak)


def test_a_target_out_of_reach_gives_the_best_and_exit_1(cli, examples):
    outcome = cli(
        "solve",
        examples / "design" / "computers-and-buses.rbd",
        "--for",
        "n",
        "--target",
        "reliability >= 0.8",
        "--json",
    )
    assert outcome.status == 1 and "cannot be met" in outcome.err and "n = 3" in outcome.err
    assert (outcome.json["value"], outcome.json["closest"]) == (None, 3)
    assert outcome.json["reached"] == pytest.approx((1 - (1 - 0.8 * 0.9**3) ** 2) * (1 - 0.433**3))


def test_a_narrow_peak_of_a_continuous_parameter_is_climbed():
    model = rbd.parse("let x = 0.5 in 0..1; block A: r = x; block B: q = x ^ 2; system s = A -> B")
    top, height = 3**-0.5, 2 / 27**0.5
    least, greatest = (model.solve("x", f"reliability >= {height - 1e-10}", side=s) for s in ("least", "greatest"))
    assert top - 1e-5 < least.value < top < greatest.value < top + 1e-5
    missed = model.solve("x", "reliability >= 0.4")
    assert not missed.met and not missed.proven and missed.closest == pytest.approx(top, rel=1e-8)


def test_a_condition_that_stops_holding_gives_the_last_value_that_meets_it():
    model = rbd.parse("let n = 1; block A: rate = 1e-4; system s = series(n * A)")
    assert model.solve("n=1..1000000000", "reliability >= 0.5", time=1).value == math.floor(1e4 * math.log(2))
    assert model.solve("time=0..1y", "reliability >= 0.5").value == pytest.approx(1e4 * math.log(2), rel=1e-11)
    assert "end of the range" in model.solve("n=1..5", "reliability >= 0.5", time=1).verdict


def test_the_longest_repair_for_a_time_to_first_failure():
    model = rbd.parse("let fix = 8 h; block P: mttf = 2000 h, mttr = fix; system s = parallel(2 * P)")
    found = model.solve("fix=1h..1000h", "mttf >= 10 y", with_repair=True)
    assert found.side == "greatest" and found.value == pytest.approx(2e6 / (87600 - 3000), rel=1e-9)


@pytest.mark.parametrize(
    ("system", "target", "least"),
    [
        ("parallel(n * T)", "mttf >= 3000", 2),
        ("parallel(n * T)", "mttf > 3000", 3),
        ("standby(n * T)", "mttf > 2000", 2),
        ("standby(n * T)", "mttf >= 1400000", 700),
        ("parallel(n * P)", "reliability >= 1 - 1e-60", 60),
        ("parallel(n * P)", "reliability == 1", None),
        ("parallel(n * P) -> V", "reliability >= 0.99", None),
        ("2 of (n * P)", "survives >= 3", 5),
    ],
)
def test_rounding_does_not_decide(quiet, system, target, least):
    model = rbd.parse(f"let n = 2; block T: mttf = 2000; block P: 0.9; block V: 0.99; system s = {system}")
    assert model.solve("n=1..1000" if "standby" in system else "n=1..80", target).value == least


def test_an_equation():
    model = rbd.parse("let gap = 1 y in 1 d..9 y; block S: rate = 1e-6, test_interval = gap; system s = S")
    for target in "pfd_avg == 1e-3", "pfd_avg - 1e-3 == 0":
        exposure = 1e-6 * model.solve("gap", target).value
        assert 1 + math.expm1(-exposure) / exposure == pytest.approx(1e-3, rel=1e-9)
    assert not model.solve("gap", "sil == 2.5").met


def test_values_at_which_the_model_is_not_valid_are_left_out_with_a_warning():
    model = rbd.parse("let life = 1 h; block A: mttf = life; system s = A")
    with pytest.warns(rbd.RbdWarning, match="not valid"):
        assert model.solve("life=0h..1y", "reliability >= 0.5", time=10).value == pytest.approx(10 / math.log(2))


def test_a_target_that_does_not_depend_on_the_parameter_is_refused():
    with pytest.raises(rbd.RbdError, match="does not depend on 'n'"):
        rbd.parse("let n = 2; block A: 0.9; system s = A").solve("n=1..5", "reliability > 0.5")
