"""Bounds on an expression in normal form, and whether it rises or falls with a name (Moore 1966)."""

from __future__ import annotations

import enum
import functools
import itertools
import operator
from collections.abc import Iterable, Mapping

from rbd.model.expressions import decimals
from rbd.model.expressions.double_decimal import HIGHEST, LOWEST, NOTHING, UNITY, DoubleDecimal
from rbd.model.expressions.expression import Expression, fold

Interval = tuple[DoubleDecimal, DoubleDecimal]
Intervals = Mapping[str, Interval]

ANYTHING: Interval = (LOWEST, HIGHEST)
NOT_NEGATIVE: Interval = (NOTHING, HIGHEST)

_LOGARITHMS = ("ln", "log10", "log2")
_RISING = ("+", "min", "max", "exp", "floor", "ceil", *_LOGARITHMS)  # in every operand
_KNOWN = (*_RISING, "neg", "*", "/", "^")  # nothing is claimed of any other operation


class Monotonicity(enum.Flag):
    """What a quantity may do as another grows."""

    FLAT = 0
    RISES = 1
    FALLS = 2
    EITHER = 3

    def times(self, other: Monotonicity) -> Monotonicity:
        """The chain rule."""
        turned = {RISES: FALLS, FALLS: RISES}.get(self, self)
        return (self if RISES in other else FLAT) | (turned if FALLS in other else FLAT)


FLAT, RISES, FALLS, EITHER = Monotonicity.FLAT, Monotonicity.RISES, Monotonicity.FALLS, Monotonicity.EITHER


def joint(directions: Iterable[Monotonicity]) -> Monotonicity:
    return functools.reduce(operator.or_, directions, FLAT)


def bounds(expression: Expression, intervals: Intervals) -> Interval:
    """Bounds on the expression, wherever it is defined, while each name stays within its interval."""

    def visit(node: Expression, operands: list[Interval]) -> Interval:
        if node.constant:
            value = decimals.evaluate(node)
            return (value, value) if value.defined else ANYTHING
        if node.op not in _KNOWN:
            return intervals.get(node.name, ANYTHING)
        image = functools.partial(_image, node.op)
        return image(*operands) if len(operands) == 1 else functools.reduce(image, operands)

    return fold(expression, visit, into_constants=False)


def monotonicity(expression: Expression, name: str, intervals: Intervals) -> Monotonicity:
    """What the expression may do as `name` grows and the other names stay anywhere within their intervals."""
    if name not in expression.names:
        return FLAT
    if expression.name:
        return RISES
    return joint(
        monotonicity(operand, name, intervals).times(_slope(expression, at, intervals))
        for at, operand in enumerate(expression.operands)
        if name in operand.names
    )


def _slope(node: Expression, at: int, intervals: Intervals) -> Monotonicity:
    """The monotonicity of an operation in its operand number `at`."""
    if node.op not in ("*", "/", "^"):
        return RISES if node.op in _RISING else FALLS if node.op == "neg" else EITHER
    operands = [bounds(operand, intervals) for operand in node.operands]
    if node.op == "*":
        return functools.reduce(Monotonicity.times, (_sign(other) for i, other in enumerate(operands) if i != at))
    left, right = operands
    if node.op == "/":
        if not _safe_divisor(right):
            return EITHER
        return _sign(right) if at == 0 else _sign(left).times(FALLS)
    if left[0] < NOTHING:
        return EITHER
    return _sign(right) if at == 0 else _sign(left, UNITY)


def _sign(interval: Interval, zero: DoubleDecimal = NOTHING) -> Monotonicity:
    return (RISES if interval[1] > zero else FLAT) | (FALLS if interval[0] < zero else FLAT)


def _safe_divisor(interval: Interval) -> bool:
    return interval[0] >= NOTHING or interval[1] < NOTHING


def _image(op: str, *operands: Interval) -> Interval:
    """Each operation is monotone in each operand, except at a pole or a negative base: its corners bound it."""
    if (op == "/" and not _safe_divisor(operands[1])) or (op == "^" and operands[0][0] < NOTHING):
        return ANYTHING
    if op in _LOGARITHMS:
        operands = ((max(operands[0][0], NOTHING), operands[0][1]),)
    unsigned = [[end if end.head else NOTHING for end in interval] for interval in operands]  # −0 divides badly
    corners = [value for corner in itertools.product(*unsigned) if (value := decimals.compute(op, corner)).defined]
    return (min(corners), max(corners)) if corners else ANYTHING
