"""Open-PSA's arithmetic: on numbers with all their digits, or as the steps of a formula in time."""

from __future__ import annotations

import decimal
import functools
import math
from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from rbd.model.chances import ONE, PRECISE, to_decimal
from rbd.model.unavailability import OPERATIONS, Step

Value = Decimal | tuple[Step, ...]
MAX_STEPS = 10_000
_DIGITS = 340  # so that 1 - exp(-x) is right for any x that a double can hold
QUIET = decimal.Context(prec=_DIGITS, Emin=PRECISE.Emin, Emax=PRECISE.Emax, traps=[])
_SUMS = decimal.Context(prec=10_000, Emin=PRECISE.Emin, Emax=PRECISE.Emax, traps=[])  # as in the language
_EXACT: dict[str, Callable[..., Decimal]] = {
    "add": _SUMS.add,
    "sub": _SUMS.subtract,
    "mul": QUIET.multiply,
    "div": QUIET.divide,
    "pow": lambda base, exponent: QUIET.power(base, exponent) if exponent else ONE,
    "min": min,
    "max": max,
    "neg": QUIET.minus,
    "abs": QUIET.abs,
    "exp": QUIET.exp,
    "log": QUIET.ln,
    "log10": QUIET.log10,
    "sqrt": QUIET.sqrt,
}
# The least and the most operands of what is neither a built-in nor in OPERATIONS.
MEANS: dict[str, tuple[int, int | None]] = {
    "pi": (0, 0),
    "mean": (1, None),
    "uniform-deviate": (2, 2),
    "normal-deviate": (2, 2),
    "lognormal-deviate": (2, 3),
    "gamma-deviate": (2, 2),
    "beta-deviate": (2, 2),
}


def combine(tag: str, values: list[Value]) -> Value:
    """An operation's value, or a random deviate's mean."""
    if tag in OPERATIONS:
        return apply(tag, *values)
    if tag == "pi":
        return to_decimal(math.pi)
    if tag in ("mean", "uniform-deviate"):
        return apply("div", apply("add", *values), Decimal(len(values)))
    if tag == "normal-deviate" or (tag == "lognormal-deviate" and len(values) == 3):
        return values[0]
    if tag == "lognormal-deviate":
        return apply("exp", apply("add", values[0], apply("mul", values[1], values[1], Decimal("0.5"))))
    if tag == "gamma-deviate":
        return apply("mul", *values)
    if tag == "beta-deviate":
        return apply("div", values[0], apply("add", *values))
    lone, firsts, seconds = values[0], values[1::2], values[2::2]
    if tag == "switch":
        cases = reversed(list(zip(firsts, seconds, strict=True)))
        return functools.reduce(lambda otherwise, case: apply("ite", *case, otherwise), cases, lone)
    bins = zip(pairwise([lone, *firsts]), seconds, strict=True)
    moments = (apply("mul", apply("add", *bounds), weight) for bounds, weight in bins)
    return apply("div", apply("add", *moments), apply("add", *seconds), Decimal(2))


def apply(name: str, *values: Any) -> Value:
    """The operation on numbers, or its steps if an operand depends on time. What is undefined becomes NaN."""
    if name == "ite" and isinstance(values[0], Decimal) and not values[0].is_nan():
        return values[1] if values[0] else values[2]
    if any(isinstance(value, tuple) for value in values):
        steps: list[Step] = []
        for value in values:
            steps += value if isinstance(value, tuple) else [float(value)]
            del steps[MAX_STEPS:]  # the caller refuses it
        return (*steps, (name, len(values)))
    if any(value.is_nan() for value in values):
        return Decimal("NaN")
    if name in _EXACT:
        return _EXACT[name](*values) if OPERATIONS[name][1] == 1 else functools.reduce(_EXACT[name], values)
    with np.errstate(all="ignore"):
        return to_decimal(float(OPERATIONS[name][0](*map(float, values))))
