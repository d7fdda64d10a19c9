from decimal import Decimal

import numpy as np
import pytest

from rbd.model import laws
from rbd.model.law import Fixed
from tests.language.support import block, build, refusal, warnings


@pytest.mark.parametrize(
    ("data", "law"),
    [
        ("70%", Fixed.working("0.7")),
        ("R = 0.2", Fixed.working("0.2")),
        ("unreliability = 0.2", Fixed.failing("0.2")),
        ("rate = 100 FIT", laws.Exponential(1e-7)),
        ("MTBF = 2 d", laws.Exponential(1 / 48)),
        ("life = exponential(mean = 4)", laws.Exponential(0.25)),
        ("life = exponential(2/h)", laws.Exponential(2)),
        ("life = Weibull(shape = 2, scale = 1 d, location = 3)", laws.Weibull(24, 2, 3)),
        ("life = lognormal(mu = ln(1 h) - 1, sigma = 0.5)", laws.Lognormal(-1, 0.5)),
        ("life = normal(mean = 1 y, sd = 1 d)", laws.Normal(8760, 24)),
        ("life = gamma(shape = 2.5, scale = 10)", laws.Gamma(2.5, 10)),
        ("life = erlang(k = 3, mean = 20 h)", laws.Erlang(3, 20)),
        ("life = constant(30 min)", laws.Constant(0.5)),
    ],
)
def test_failure_laws(data, law):
    assert block(data).life == law


def test_other_properties():
    data = (
        "rate = 1, mttr = 8 h, test_interval = 1 y, dangerous = 10%, coverage = 0.9, dormant = 1/d, alone = 2, cost = 3"
    )
    found = block(data + ", weight = 4")
    assert (found.repair, found.dormant) == (laws.Exponential(1 / 8), laws.Exponential(1 / 24))
    assert (found.test_interval, found.dangerous, found.coverage) == (8760, 0.1, 0.9)
    assert (found.alone, found.cost, found.weight) == (2, 3, 4)
    assert block("rate = 1, mttr = 0").repair == laws.Constant(0)


def test_a_hazard_formula_takes_lets_and_units():
    text = "let k = 3; block A: life = hazard(0.002 / sqrt(t) + 1/y * (t / 2 d)^(k - 1) + max(0, -t + 5)/d)"
    times = np.array([1.0, 100.0])
    expected = 0.002 / np.sqrt(times) + (times / 48) ** 2 / 8760 + np.maximum(0, 5 - times) / 24
    assert build(text).blocks["A"].life.hazard(times) == pytest.approx(expected, rel=1e-14)


def test_arrays_labels_and_bound_indices():
    blocks = build('block h[1..2, 0..4 step 4] "Link", "a b", U[i in 1..2]: 0.9; block V[i in 1..2]: q = i/10').blocks
    assert list(blocks) == ["h[1,0]", "h[1,4]", "h[2,0]", "h[2,4]", "a b", "U[1]", "U[2]", "V[1]", "V[2]"]
    assert (blocks["h[2,4]"].label, blocks["a b"].label) == ("Link", None)
    assert (blocks["V[1]"].life.q, blocks["V[2]"].life.q) == (Decimal("0.1"), Decimal("0.2"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("block A: 95", "write 95%"),
        ("block A: q = -0.1", "-0.1 does not"),
        ("block A: mtff = 1", "Did you mean 'mttf'?"),
        ("block A: 1e-4/h", "Write rate = 1e-4/h"),
        ("block A: 1000 h", "Write mttf = 1000 h"),
        ("block A: constant(5)", "Write life = constant(5)"),
        ("block A: mttf = constant(5)", "Write life = constant(5)"),
        ("block A: life = 5 h", "takes a law"),
        ("block A: cost = 1, 0.9", "a bare number comes first"),
        ("block A: 0.9, rate = 1", "describes its failures once"),
        ("block A: rate = 1, mttr = 1, repair = constant(1)", "describes its repair once"),
        ("block A: 0.9, cost = 1, cost = 2", "given twice"),
        ("block A: cost = 1", "nothing says how 'A' fails"),
        ("block A: mttf = 0", "more than 0"),
        ("block A: rate = -1", "cannot be negative"),
        ("block A: life = weibull(100, 2)", "weibull(scale = …, shape = …)"),
        ("block A: life = weibull(scale = 100)", "needs scale and shape"),
        ("block A: life = weibull(scale = 100, shape = -2)", "<text>:1:17"),
        ("block A: life = exponential(100)", "need their names"),
        ("block A: life = exponential(rate = 1, mean = 1)", "needs rate or mean"),
        ("block A: life = erlang(k = 1.5, mean = 1)", "whole number"),
        ("block A: life = hazard(5 h)", "a hazard is a rate"),
        ("block A: rate = 1e-4 * t", "only inside hazard"),
        ("block A[1..3], A[3..4]: 0.9", "'A[3]' is declared twice"),
        ("block A[3..1]: 0.9", "Write 1..3"),
        ("block A: 0.9; let A = 1", "declared twice"),
        ('block "": 0.9', "cannot be empty"),
        ("mission 1 h; mission 2 h", "one mission"),
    ],
)
def test_refused_blocks(text, said):
    assert said in str(refusal(text))


@pytest.mark.parametrize(
    ("data", "model", "factors"),
    [
        ("beta = 10%", "beta", [0.1]),
        ("gamma = 0.3, beta = 0.1", "mgl", [0.1, 0.3]),
        ("mgl = (0.1,0.3)", "mgl", [0.1, 0.3]),
        ('alpha = (0.95, 0.04, 0.01), name = "fire"', "alpha", [0.95, 0.04, 0.01]),
    ],
)
def test_common_causes(data, model, factors):
    [cause] = build(f"common_cause P[1..2], Q: {data}; block P[1..2], Q: 0.9").causes
    assert (cause.members, cause.model, list(map(float, cause.factors))) == (("P[1]", "P[2]", "Q"), model, factors)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("A, A: beta = 0.1", "twice in this group"),
        ("A, Z: beta = 0.1", "unknown block 'Z'"),
        ("A, s: beta = 0.1", "'s' is a system"),
        ("A, B: 0.1", "needs its name"),
        ("A, B: beta = 2", "between 0 and 1"),
        ("A, B: gamma = 0.1", "from beta on"),
        ("A, B: beta = 0.1, gamma = 0.1", "too many for a group of 2"),
        ("A, B: beta = 0.1; common_cause B, A: beta = 0.1", "declared twice"),
    ],
)
def test_refused_common_causes(text, said):
    assert said in str(refusal(f"block A, B: 0.9; system s = A | B; common_cause {text}"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("block A: 1e-4", "q = 1e-4 for a failure probability, rate = 1e-4"),
        ("block A: rate = 1, dormant = 0.1; system s = A", "'dormant' has no effect"),
        ("block A, B: rate = 1, alone = 2; system s = standby(A, B)", "'alone' has no effect"),
        ("block A[1..3]: 0.9; system s = A[1] | A[2]", "'A[3]' is in no system"),
        ("block A, B: 0.9; common_cause A, B: alpha = (0.5, 0.1)", "but these to 0.6"),
        ("let n = 11 in 1..10", "outside its own range"),
    ],
)
def test_warnings(text, said):
    assert said in warnings(text)


def test_an_array_warns_once():
    assert len(build("block A[i in 1..50]: i/1000").warnings) == 1
