"""Draws against closed forms, and each shortcut against the model bound to one draw."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import rbd
from rbd.design.questions import texts
from rbd.design.space.study import Study
from rbd.design.uncertainty.sampling import Sampler

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

SIGMA = math.log(3) / stats.norm.ppf(0.95)
RATE = "let lam ~ lognormal(mean = 1e-4/h, error_factor = 3)\nmission 1000 h\n"
MORE = "let fix ~ uniform(low = 4 h, high = 1 d)\nlet b ~ beta(a = 2, b = 18)\n"


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ("lognormal(mean = 2, error_factor = 3)", stats.lognorm(SIGMA, 0, 2 * math.exp(-(SIGMA**2) / 2))),
        ("lognormal(median = 2, error_factor = 3)", stats.lognorm(SIGMA, 0, 2)),
        ("lognormal(mu = 1, sigma = 0.5)", stats.lognorm(0.5, 0, math.e)),
        ("uniform(low = 1 h, high = 1 d)", stats.uniform(1, 23)),
        ("triangular(low = 1, mode = 2, high = 5)", stats.triang(0.25, 1, 4)),
        ("normal(sd = 2, mean = 10)", stats.norm(10, 2)),
        ("gamma(shape = 3, scale = 2)", stats.gamma(3, 0, 2)),
        ("beta(a = 2, b = 5)", stats.beta(2, 5)),
    ],
)
def test_each_distribution_is_scipys(written, law):
    found = rbd.parse(f"let x ~ {written}").uncertainty("x")
    assert found.nominal == pytest.approx(law.mean())
    assert [found.mean, found.sd] == pytest.approx([law.mean(), law.std()], rel=0.02)
    assert [found.p5, found.p50, found.p95] == pytest.approx(law.ppf([0.05, 0.5, 0.95]), rel=0.005)


def test_one_name_is_one_draw():
    text = "let p ~ uniform(low = 0, high = 0.2)\nlet k[1..2] ~ uniform(low = 0, high = 0.2)\nsystem s = A | B\n"
    assert rbd.parse(text + "block A, B: q = p").uncertainty().mean == pytest.approx(0.04 / 3, rel=1e-3)
    assert rbd.parse(text + "block A: q = k[1]; block B: q = k[2]").uncertainty().mean == pytest.approx(0.01, rel=0.02)


def test_shares_are_sobols_indices_of_the_first_order():
    model = rbd.parse("let x ~ normal(mean = 1, sd = 1); let y ~ normal(mean = 2, sd = 1)")
    assert model.uncertainty("x * y", runs=50_000).shares == pytest.approx({"x": 4 / 6, "y": 1 / 6}, abs=0.015)


def test_the_interval_of_the_mean_covers():
    model = rbd.parse("let x[1..2] ~ uniform(low = 0, high = 1)")
    found = [model.uncertainty("x[1] * x[2]", runs=100, seed=seed) for seed in range(60)]
    assert 53 <= sum(each.mean_low < 0.25 < each.mean_high for each in found) < 60


def test_a_probability_past_one_is_cut_and_counted(cli, write):
    outcome = cli("uncertainty", write("let p ~ uniform(low = 0, high = 1.25)\nblock A: q = p\nsystem s = A"), "--json")
    assert outcome.json["mean"] == pytest.approx(0.6, rel=1e-4) and "2,000 of 10,000 draws" in outcome.err


@pytest.mark.parametrize(
    ("text", "measure", "way"),
    [
        ("block A, B: rate = lam; block C: q = b; system s = (A | B) -> C", "unreliability", "batched"),
        ("block A: life = gamma(shape = 1 + b, scale = 1 / lam); system s = 2 of (3 * A)", "mttf", "batched"),
        ("block A, B: rate = lam, mttr = fix; system s = A | B", "downtime_per_year", "batched"),
        ("block A, B: rate = lam; system s = A | B; common_cause A, B: beta = b", "mttf", "batched"),
        (
            "block A[1..3]: q = b; system s = 2 of (A[1..3]); common_cause A[1..3]: mgl = (0.1, 0.3)",
            "unreliability",
            "batched",
        ),
        (
            "block A: rate = lam, mttr = 8; system s = parallel(3 * A); common_cause A: beta = b",
            "unavailability",
            "batched",
        ),
        ("block A, B: rate = lam, duty = fix / (1 d); system s = A | B", "reliability", "interpolated"),
        ("block A, B: rate = lam / 50, test_interval = 1 y; system s = A | B", "pfd_avg", "interpolated"),
        ("block A: rate = lam; system s = parallel(ceil(fix / (8 h)) * A)", "unreliability", None),
    ],
)
def test_shortcuts_give_what_the_model_gives_with_those_values_set(text, measure, way):
    model = rbd.parse(RATE + MORE + text)
    study = Study(model._catalog, "s")
    term = texts.formula(study, measure).expression
    sampler = Sampler(study, (), lambda each: float(each.value(term)), lambda plan, rows: plan.value(term, rows))
    cube = next(sampler.hypercubes({"batched": 300, "interpolated": 3000, None: 60}[way], 7))
    assert (sampler.batched, sampler.interpolated) == (way == "batched", way == "interpolated")
    for at in np.argsort(cube.values)[[0, 1, len(cube.values) // 2, -2, -1]]:
        certain = Study(model.with_parameters({key: row[at] for key, row in cube.numbers.items()})._catalog, "s")
        assert cube.values[at] == pytest.approx(float(certain.base.value(term)), rel=1e-4)


def test_a_standby_pair_against_the_integral():
    law = stats.lognorm(SIGMA, 0, 0.1 * math.exp(-(SIGMA**2) / 2))
    mean = integrate.quad(lambda x: law.pdf(x) * (1 - math.exp(-x) * (1 + x)), 0, 20, points=[0.1, 1])[0]
    found = rbd.parse(RATE + "block A, B: rate = lam; system s = standby(A, B)").uncertainty(runs=50_000)
    assert found.mean == pytest.approx(mean, rel=0.005)


def test_a_fitted_rate_ranges_over_its_confidence_interval(write):
    write("time,count\n100,16\n", "t.csv")
    found = rbd.load(write('block A, B: life = fit("t.csv", law = exponential)\nsystem s = A -> B')).uncertainty("mttf")
    assert [found.p5, found.p95] == pytest.approx(50 * np.exp(stats.norm.ppf([0.05, 0.95]) / 4), rel=1e-3)
    assert found.shares == {"t.csv": 1}


def test_other_commands_take_the_mean_and_say_so(cli, write):
    path = write(RATE + "block A: rate = lam\nsystem s = A")
    outcome = cli("eval", path, "--json")
    assert outcome.json["reliability"] == pytest.approx(math.exp(-0.1)) and "at their mean: 'lam'" in outcome.err
    assert "at their mean" in cli("sweep", path, "--vary", "time=1,2").err
    assert not cli("eval", path, "--set", "lam=1e-3").err and not cli("uncertainty", path).err


def test_open_psas_deviates_are_drawn(write):
    def event(name, value):
        return f'<define-basic-event name="{name}">{value}</define-basic-event>'

    def call(tag, *operands):
        inner = "".join(each if isinstance(each, str) else f'<float value="{each}"/>' for each in operands)
        return f"<{tag}>{inner}</{tag}>"

    rate = call("exponential", '<parameter name="lam"/>', "<system-mission-time/>")
    data = event("a", call("lognormal-deviate", 0.01, 2, 0.9)) + event("b", rate)
    data += event("c", call("histogram", 0, call("bin", 0.1, 3), call("bin", 0.4, 1)))
    data += f'<define-parameter name="lam" unit="years-1">{call("uniform-deviate", 1, 2)}</define-parameter>'
    gates = "".join(f'<define-gate name="{n}_"><basic-event name="{n}"/></define-gate>' for n in "abc")
    tree = f'<define-fault-tree name="F">{gates}</define-fault-tree>'
    model = rbd.load(write(f"<opsa-mef>{tree}<model-data>{data}</model-data></opsa-mef>", "t.xml"))
    a, b, c = (model.uncertainty(system=f"{name}_") for name in "abc")
    assert a.p95 / a.p50 == pytest.approx(2 ** (stats.norm.ppf(0.95) / stats.norm.ppf(0.9)), rel=0.005)
    assert b.p5 == pytest.approx(1 - math.exp(-1.05), rel=1e-3) and b.shares == {"lam": 1}
    assert [c.p50, c.p95] == pytest.approx([0.1 * 2 / 3, 0.34], rel=0.005)
    assert model.with_parameters(a=0.5).uncertainty(system="a_").sd == 0


def test_a_model_built_in_python_is_the_same_as_its_text(examples):
    lam, b = rbd.uncertain("lam", "lognormal", mean=1e-4, error_factor=3), rbd.uncertain("b", "beta", a=2, b=18)
    table = examples / "data" / "pumps.csv"
    pair, pump = [rbd.block(name, rate=lam) for name in "AB"], rbd.block("P", life=rbd.fit(table, "weibull"))
    built = rbd.build(
        rbd.series(rbd.parallel(*pair), pump), mission=1000, common_causes=[rbd.common_cause(*pair, beta=b)]
    )
    text = f'block A, B: rate = lam; block P: life = fit("{table.as_posix()}", law = weibull); system s = (A | B) -> P'
    written = rbd.parse(f"{RATE}{MORE}{text}; common_cause A, B: beta = b")
    ours, theirs = built.uncertainty(runs=100), written.uncertainty(runs=100)
    assert ours.nominal == pytest.approx(theirs.nominal) and ours.p50 == pytest.approx(theirs.p50, rel=0.2)
    assert len(ours.shares) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("let x ~ 3", "expected a distribution"),
        ("let x ~ lognormal(mean = 1, error_factor = 0.5)", "an error_factor of 1 or more"),
        ("let x ~ uniform(low = 1/h, high = 2 h)", "mixes"),
        ("let x ~ uniform(low = 1, high = 2 y)", "'low' has no unit"),
        ("let x = uniform(low = 1, high = 2)", "let x ~ uniform"),
        ("block A: q = lognormal(mean = 0.1, error_factor = 3)", "let x ~ lognormal"),
        ("let x ~ normal(mean = 1 h, sd = 1 h); block A: mttf = x; mission 1; system s = A", "in the draw with x = -"),
        ("block A: 0.9; system s = A", "no uncertain number"),
    ],
)
def test_mistakes(cli, write, text, message):
    outcome = cli("uncertainty", write(text))
    assert outcome.status == 2 and message in outcome.err
