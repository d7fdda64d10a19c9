"""The value of an expression with all its digits, its distance from 1 included: that is a failure probability."""

from __future__ import annotations

import decimal
import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import to_decimal
from rbd.model.expressions.double_decimal import UNDEFINED, DoubleDecimal
from rbd.model.expressions.expression import OPERATIONS, Expression, fold, number
from rbd.model.law import Law

_HALF = DoubleDecimal(Decimal("0.5"))

# The other operations are computed in doubles.
EXACT: dict[str, Callable[..., DoubleDecimal]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "exp": DoubleDecimal.exp,
    "ln": DoubleDecimal.ln,
    "log10": lambda x: x.log(10),
    "log2": lambda x: x.log(2),
    "sqrt": lambda x: x**_HALF,
    "floor": lambda x: x.rounded(decimal.ROUND_FLOOR),
    "ceil": lambda x: x.rounded(decimal.ROUND_CEILING),
}


def evaluate(expression: Expression, value_of: Callable[[str], DoubleDecimal] | None = None) -> DoubleDecimal:
    """The value, or NaN where there is none. `value_of` gives that of each name."""

    def visit(node: Expression, operands: list[DoubleDecimal]) -> DoubleDecimal:
        if node.op == "name":
            return value_of(node.name) if value_of else UNDEFINED
        return _value(node, operands)

    return fold(expression, visit) if expression.operands else visit(expression, [])


def compute(op: str, operands: Sequence[DoubleDecimal]) -> DoubleDecimal:
    """The value of one of the `OPERATIONS`."""
    if op == "ite" and operands[0].defined:
        return operands[1] if operands[0].head else operands[2]
    if not all(operand.defined for operand in operands):
        return UNDEFINED
    function, arity = OPERATIONS[op]
    if op in EXACT:
        return EXACT[op](*operands) if arity else functools.reduce(EXACT[op], operands)
    doubles = list(map(float, operands))
    with np.errstate(all="ignore"):
        return DoubleDecimal(to_decimal(float(function(*doubles) if arity else functools.reduce(function, doubles))))


def specialize(expression: Expression, values: Mapping[str, Decimal]) -> Expression:
    """The expression with `values` in place of those names, and all worked out that then depends on no name.

    That leaves a number or, if the time is not among the values, a formula in the time whose numbers are doubles.
    """

    def visit(node: Expression, operands: list[Expression]) -> Expression:
        if not operands:
            return number(values[node.name]) if node.name in values else node
        if node.op == "element":
            return operands[0]
        if node.op == "ite" and operands[0].constant and operands[0].value.defined:
            return operands[1] if operands[0].value.head else operands[2]
        if all(operand.constant for operand in operands):
            return number(_value(node, [operand.value for operand in operands]))
        if node.op == "law" and all(operand.constant for operand in operands[:-1]):
            return Expression("law", operands[-1:], _law(node, [operand.value for operand in operands[:-1]]))
        return Expression(node.op, [number(float(x.value)) if x.constant else x for x in operands], node.value)

    return fold(expression, visit)


def _value(node: Expression, operands: list[DoubleDecimal]) -> DoubleDecimal:
    if node.op == "number":
        return node.value
    if node.op == "element":
        return operands[0]
    if node.op != "law":
        return compute(node.op, operands)
    law, time = _law(node, operands[:-1]), float(operands[-1])
    if not 0 <= time < math.inf:
        raise RbdError(f"the time must be 0 or more, and {time:g} is not")
    return DoubleDecimal.of(law.at(time).q)


def _law(node: Expression, arguments: list[DoubleDecimal]) -> Law:
    return node.value.make(*map(float, arguments)) if arguments else node.value
