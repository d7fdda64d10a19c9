"""Open-PSA's operations and deviates as expressions."""

from __future__ import annotations

import functools
import math
from itertools import pairwise

from rbd.formats.operation_names import OPERATIONS_BY_NAME
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import Expression, number

# The least and the most operands of what is neither a built-in nor an operation.
MEANS: dict[str, tuple[int, int | None]] = {
    "pi": (0, 0),
    "mean": (1, None),
    "uniform-deviate": (2, 2),
    "normal-deviate": (2, 2),
    "lognormal-deviate": (2, 3),
    "gamma-deviate": (2, 2),
    "beta-deviate": (2, 2),
}


def combine(tag: str, values: list[Expression]) -> Expression:
    """An operation's value, or a random deviate's mean."""
    if tag in OPERATIONS_BY_NAME:
        return operation(OPERATIONS_BY_NAME[tag], *values)
    if tag == "pi":
        return number(math.pi)
    if tag in ("mean", "uniform-deviate"):
        return operation("/", operation("+", *values), number(len(values)))
    if tag == "normal-deviate" or (tag == "lognormal-deviate" and len(values) == 3):
        return values[0]
    if tag == "lognormal-deviate":
        return operation("exp", operation("+", values[0], operation("*", values[1], values[1], number(0.5))))
    if tag == "gamma-deviate":
        return operation("*", *values)
    if tag == "beta-deviate":
        return operation("/", values[0], operation("+", *values))
    lone, firsts, seconds = values[0], values[1::2], values[2::2]
    if tag == "switch":
        cases = reversed(list(zip(firsts, seconds, strict=True)))
        return functools.reduce(lambda otherwise, case: operation("ite", *case, otherwise), cases, lone)
    bins = zip(pairwise([lone, *firsts]), seconds, strict=True)
    moments = (operation("*", operation("+", *bounds), weight) for bounds, weight in bins)
    return operation("/", operation("+", *moments), operation("+", *seconds), number(2))


def operation(op: str, *operands: Expression) -> Expression:
    """As it is written, or its value if that depends on nothing."""
    whole = Expression(op, operands)
    return number(decimals.evaluate(whole)) if whole.constant else whole
