import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from rbd.errors import RbdError
from rbd.language import parse_condition, parse_formula, parse_range, parse_time, parse_value
from rbd.model.expressions import decimals
from tests.language.support import block, build, refusal, warnings


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1 + 2 * 3 ^ 2", 19, ""),
        ("-2^2", -4, ""),
        ("2^3^2", 512, ""),
        ("8 / 4 / 2 - 1 - 1", -1, ""),
        ("2^-1", 0.5, ""),
        ("1_000.5e-1 + .5 + 1.", 101.55, ""),
        (
            "EXP(1) + ln(2) + log10(50) + log2(3) + sqrt(2)",
            math.e + math.log(2) + math.log10(50) + math.log2(3) + 2**0.5,
            "",
        ),
        ("min(3,2, 5) + max(1,4) + floor(-1.5) + ceil(1.2)", 6, ""),
        ("ceil(log2(8)) + floor(3 * (1/3)) + floor(log10(1000))", 7, ""),
        ("99.5 %", 0.995, ""),
        ("200ppm", 2e-4, ""),
        ("90 s + 30 min + 2 d + 1 y", 8808.525, "h"),
        ("min(2 min, 1 h)", 1 / 30, "h"),
        ("(1 + 1) days", 48, "h"),
        ("100 FIT", 1e-7, "/h"),
        ("0.5/y", 0.5 / 8760, "/h"),
        ("2 %/y", 0.02 / 8760, "/h"),
        ("1e-4 /h", 1e-4, "/h"),
        ("1/min", 60, "/h"),
        ("10^-6/h", 1e-6, "/h"),
        ("2 * 10^3 h", 2000, "h"),
        ("10^-3 %", 1e-5, ""),
        ("1 / (2 y)", 1 / 17520, "/h"),
        ("1e-4/h * 1 d", 2.4e-3, ""),
        ("exp(-1e-4 * 1000 h)", math.exp(-0.1), ""),
        ("sqrt(4 h * 9 h)", 6, "h"),
    ],
)
def test_values(text, value, unit):
    found = parse_value(text)
    assert (float(found.value), found.unit) == (pytest.approx(value, rel=1e-14), unit)


sums = st.recursive(
    st.integers(1, 99).map(lambda n: (str(n), f"Fraction({n})")),
    lambda inner: st.tuples(inner, st.sampled_from("+-*/"), inner, st.sampled_from(["{}", "({})", "(-{})"])).map(
        lambda p: tuple(p[3].format(f"{p[0][i]} {p[1]} {p[2][i]}") for i in (0, 1))
    ),
    max_leaves=8,
)


@given(sums)
def test_arithmetic_agrees_with_python(pair):
    text, python = pair
    try:
        expected = eval(python, {"Fraction": Fraction})
    except ZeroDivisionError:
        return
    assert abs(Fraction(parse_value(text).value) - expected) < Fraction(1, 10**35)


@pytest.mark.parametrize(
    ("data", "q"),
    [
        ("1 - 1e-20", "1e-20"),
        ("q = 1e-20", "1e-20"),
        ("1 - 1.23456789012345e-400", "1.23456789012345e-400"),
        ("0." + "9" * 70, "1e-70"),
        ("(100 - 1e-300)%", "1e-302"),
        ("(1 - 1e-100)^3", "3e-100"),
        ("(1 - 1e-24)^1e-24", "1e-48"),
        ("sqrt(1 - 1e-100)", "5e-101"),
        ("(1 - 1e-100) * (1 - 2e-100)", "3e-100"),
        ("exp(-1e-500)", "1e-500"),
        ("q = 1 - exp(-1e-80)", "1e-80"),
        ("1e70 / (1e70 + 1)", "1e-70"),
        ("q = -ln(1 - 1e-90)", "1e-90"),
    ],
)
def test_failure_probabilities_keep_their_digits(data, q):
    assert abs(block(data).life.q / Decimal(q) - 1) < Decimal("1e-20")


@pytest.mark.parametrize(
    ("data", "rate"),
    [("mttf = 1/2 y", 1 / 4380), ("rate = 1/2 y", 1 / 17520), ("rate = 1/1000/h", 1e-3), ("mttf = 1/100 FIT", 1e-7)],
)
def test_the_kind_of_value_settles_where_a_unit_belongs(data, rate):
    assert block(data).life.rate == pytest.approx(rate, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("let T = 1/2 y", "(1/2) y, or 1/(2 y)"),
        ("let m = 1 / 1e-4/h", "1 / (1e-4/h)"),
        ("block A: q = 1/2%", "(1/2)%"),
        ("block A: 0.9^50%", "0.9^(50%)"),
        ("block A: rate = 5 h", "is a time"),
        ("block A: mttf = 5/h", "is a rate"),
        ("block A: q = 2 * 1 h", "is a probability"),
        ("block A: 0.9, cost = 3 d", "is a time"),
        ("mission 100 FIT", "is a rate"),
        ("let x = 1 h + 1/h", "mixes a time with a rate"),
        ("let rate = 1e-4/h; block A: exp(-rate)", "an exponent is a plain number"),
        ("let x = (2 h) d", "has a unit already"),
        ("let x = floor(1.5 d)", "T / (1 d)"),
        ("let x = 1 / (2 - 2)", "1 / 0 has no value"),
        ("let x = sqrt(-1)", "has no value"),
        ("let x = 0^-1", "has no value"),
        ("let x = log(2)", "ln, log10 or log2"),
        ("let x = exp(1, 2)", "takes one number"),
        ("let x = 1e-4 / h", "without spaces"),
        ("let s = 2; let x = 4/S", "unknown number 'S'"),
        ("let a = b; let b = a + 1", "a uses b uses a"),
        ("let n = 1; let n = 2", "declared twice"),
        ("let T = 2 d in 1..10 d", "1 d..10 d"),
        ("let n = 1 in 5..2", "empty"),
        ("let n = 1 in 0...5", "two dots"),
    ],
)
def test_refused_numbers(text, said):
    assert said in str(refusal(text))


def test_a_name_that_is_also_a_unit():
    catalog = build("let d = 4; let x = 1 / d; let y = (1 + 1)/d; let T = 2 d")
    assert [float(parameter.value) for parameter in catalog.parameters.values()] == [4, 0.25, 0.5, 48]
    assert not catalog.warnings
    assert "read as a unit" in warnings("let d = 4; block A: rate = 1/d")
    assert "read as a unit" in warnings("block A[d in 1..2]: rate = 1/d")


def test_a_unit_on_one_term_of_a_sum_warns():
    assert "(1 + 2) d" in warnings("let T = 1 + 2 d")


@pytest.mark.parametrize(
    ("text", "whole"),
    [
        ("let x = 3 in 1..10", True),
        ("let x = 3", True),
        ("let x = 3.0 in 1..10", False),
        ("let x = 3 in 1..10.5", False),
        ("let x = 3 h in 1..10", False),
        ("let x = 100% in 0..1", False),
        ("let x = 1 in 0..1; block A: x", False),
        ("let x = 1 in 0..1; let y = x; block A: q = 1 - y", False),
        ("let x = 8 in 1..24; block A: rate = 1e-3, mttr = x", False),
        ("let x = 3 in 1..10; block A: 0.9^x, cost = x", True),
        ("let x = 3 in 1..10; block A: mttf = 10 + x; system s = parallel(x * A)", True),
    ],
)
def test_which_ranges_hold_whole_numbers(text, whole):
    assert build(text).parameters["x"].whole is whole


def test_settings_override_lets_and_what_follows_from_them():
    text = "let twice = 2 * k[n]; let k[1..n] = 1 in 0..6; let n = 2; let T = 1 y in 1 d..2 y step 1 d; let p[1, 2] = 0"
    found = build(text, **{"n": "3", "k": 2, "k[3]": np.int64(5), "T": "30 d", "p[1, 2]": 0.1}).parameters
    values = {name: float(parameter.value) for name, parameter in found.items()}
    assert values == {"twice": 10, "k[1]": 2, "k[2]": 2, "k[3]": 5, "n": 3, "T": 720, "p[1,2]": 0.1}
    assert (found["T"].bounds, found["T"].step, found["T"].unit) == ((24, 17520), 24, "h")


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"nn": 1}, "Did you mean 'n'?"),
        ({"A": 0.5}, "no 'let' has that name"),
        ({"k[3]": 1}, "k[1] to k[2]"),
        ({"T": "1/h"}, "cannot set 'T' to a rate"),
        ({"n": "2 h"}, "not a time"),
        ({"n": 2.5}, "2.5 is not"),
        ({"n": "2,5"}, "2.5"),
        ({"n": math.nan}, "not a finite number"),
        ({"n": None}, "not a finite number"),
    ],
)
def test_refused_settings(settings, said):
    text = "let n = 1; let T = 1 y; let k[1..2] = 1; block A: 0.9; system s = series(n * A)"
    assert said in str(refusal(text, **settings))


def test_times():
    assert [parse_time(time) for time in (5, "1e3", "30d", "1/2 y", np.float32(2))] == [5, 1000, 720, 4380, 2]


@pytest.mark.parametrize("time", [-1, "-1 h", math.nan, math.inf, "5/h", "soon", "", "1,5 h", "1e400", [1]])
def test_refused_times(time):
    with pytest.raises(RbdError):
        parse_time(time)


def test_ranges_and_lists():
    whole, stepped, times, listed = map(parse_range, ["1..10", "0..1 step 0.1", "1 h..1d", "1,2, 5"])
    assert (whole.low, whole.high, whole.step, whole.whole) == (1, 10, None, True)
    assert (stepped.step, stepped.whole) == (Decimal("0.1"), False)
    assert (times.high, times.unit, times.whole) == (24, "h", False)
    assert listed.listed == (1, 2, 5)


def test_a_bare_start_is_in_hours_where_the_unit_of_the_end_cannot_be_meant():
    found = [parse_range(text) for text in ("1..1y", "100..2 y")]
    assert [(span.low, span.high, span.whole) for span in found] == [(1, 8760, False), (100, 17520, False)]


def test_formulas_and_conditions():
    formula = parse_formula("cost + 10 * k[1] + mttf / 1 y").expression
    assert formula.names == {"cost", "k[1]", "mttf"}
    assert decimals.specialize(formula, {"cost": 1.5, "k[1]": 2, "mttf": 17520.0}).value.head == Decimal("23.5")
    left, operator, right = parse_condition("availability ≥ 1 - 1e-30")
    assert (left.expression.names, operator, right.expression.names) == ({"availability"}, ">=", set())

    def meets(data, condition):
        return rbd.parse(f"block A: {data}; system s = A").system().meets(condition)

    assert meets("0." + "9" * 30, "reliability ≥ 1 - 1e-30")
    assert not meets("0." + "9" * 29, "reliability ≥ 1 - 1e-30")
    assert meets("rate = 0", "mttf > 2 y")
    with pytest.raises(RbdError, match="Did you mean 'mttf'"):
        meets("rate = 1", "mtff > 1")
    with pytest.raises(RbdError, match=r"reliability >= 0\.999"):
        parse_condition("reliability")
