"""The interpreters of an expression, against Python's own arithmetic and against each other."""

import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rbd.language import parse_formula
from rbd.model.expressions import arrays, decimals
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.expressions.expression import ONE, Expression, named, text
from rbd.model.expressions.intervals import FALLS, RISES, bounds, monotonicity

PYTHON = {"exp": math.exp, "ln": math.log, "sqrt": math.sqrt, "log2": math.log2, "min": min, "max": max}
FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "min({}, {})", "max({}, {})", "(-{})", "({} ^ 2)"]
FORMS += ["exp(-{} ^ 2)", "ln(2 + {} ^ 2)", "sqrt(1 + {} ^ 2)", "log2(3 + {} ^ 2)", "(0.5 ^ min(9, {} ^ 2))"]
POINTS = np.linspace(0.55, 3.05, 6)

formulas = st.recursive(
    st.sampled_from(["x", "x", "2", "0.25", "7"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=6,
)


def exact(value):
    return DoubleDecimal.of(Decimal(repr(float(value))))


@given(formulas)
def test_all_interpreters_agree(written):
    try:
        wanted = [eval(written.replace("^", "**"), PYTHON | {"x": float(x)}) for x in POINTS]
    except ZeroDivisionError:
        assume(False)
    assume(max(map(abs, wanted)) < 1e6)
    expression = parse_formula(written).expression
    values = [decimals.evaluate(expression, lambda _, x=x: exact(x)) for x in POINTS]
    close = pytest.approx(wanted, rel=1e-6, abs=1e-6)
    assert list(map(float, values)) == close
    for shown in text(expression), text(expression, 15):
        assert (arrays.evaluate(parse_formula(shown).expression, {"x": POINTS}) + 0 * POINTS).tolist() == close
    intervals = {"x": (exact(POINTS[0]), exact(POINTS[-1]))}
    low, high = map(float, bounds(expression, intervals))
    assert all(low - 1e-9 <= float(value) <= high + 1e-9 for value in values)
    steps, direction = np.diff(list(map(float, values))), monotonicity(expression, "x", intervals)
    assert (RISES in direction or steps.max() < 1e-9) and (FALLS in direction or steps.min() > -1e-9)


def test_nothing_is_claimed_of_an_operation_without_a_rule():
    sine = Expression("sin", [named("x")])
    assert monotonicity(sine, "x", {"x": (exact(0), exact(9))}) == RISES | FALLS


def test_a_deep_expression_needs_no_recursion():
    deep = named("x")
    for _ in range(5000):
        deep = Expression("+", [deep, ONE])
    assert pickle.loads(pickle.dumps(deep)) == deep and deep.names == {"x"}
    assert decimals.specialize(deep, {"x": Decimal(1)}).value.head == arrays.evaluate(deep, {"x": np.ones(1)}) == 5001
