"""The values of an expression for arrays of times or of parameter values, in doubles.

Where a probability must keep the digits of both r and q, it is held as its logit, ln(r / q). One double then serves
however small either is. NaN stands for "not known".
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbd.model.chances import ONE, Chances, to_decimal
from rbd.model.expressions import decimals
from rbd.model.expressions.double_decimal import WIDE, DoubleDecimal
from rbd.model.expressions.expression import OPERATIONS, TIME, Expression, addends, fold, taken_from_one
from rbd.model.law import Floats

Columns = Mapping[str, Floats]  # for each name its values, one a row

UNDERFLOW = 1e-280
_NUDGES = {"floor": 1e-12, "ceil": -1e-12}  # so that a count which is whole but for rounding stays that number


@np.errstate(all="ignore")
def evaluate(expression: Expression, columns: Columns) -> Floats:
    """The value in each row, or NaN where there is none. A constant is a single value."""
    return np.asarray(fold(expression, lambda node, values: compute(node, values, columns), into_constants=False))


def compute(node: Expression, values: list[Any], columns: Columns) -> Any:
    """The value of one node, given those of its operands. A constant needs none."""
    if node.constant:
        return np.float64(decimals.evaluate(node).head)
    if node.op == "name":
        return columns[node.name]
    if node.op == "law":
        return _by_law(node, values).q
    function, arity = OPERATIONS[node.op]
    if node.op in _NUDGES and TIME.name not in node.names:
        values = [values[0] + _NUDGES[node.op]]
    return np.asarray(function(*values) if arity else functools.reduce(function, values), dtype=float)


@np.errstate(all="ignore")
def with_complement(expression: Expression, columns: Columns) -> tuple[Floats, Floats]:
    """The value as it is written, and 1 less that. Both keep their digits through laws and in `1 - exp(x)`."""

    def visit(node: Expression, pairs: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        values = [value for value, _ in pairs]
        if values and node.op == "law":
            return _by_law(node, values)[::-1]
        if node.op == "-" and len(values) == 2 and np.all(values[0] == 1):
            return pairs[1][::-1]
        value = compute(node, values, columns)
        return value, 0.0 - np.expm1(values[0]) if values and node.op == "exp" else 1 - value

    return fold(expression, visit, into_constants=False)


def logits(probability: Expression, columns: Columns, tick: Callable[[], None] = lambda: None) -> Floats:
    """Those of a probability in normal form: in doubles where its form keeps the digits, and in decimals elsewhere.

    `tick` is called before each slow row, and may raise to end the work.
    """
    names = sorted(probability.names)

    def one(*row: float) -> float:
        tick()
        values = {name: DoubleDecimal.of(to_decimal(value)) for name, value in zip(names, row, strict=True)}
        r = decimals.evaluate(probability, values.__getitem__)
        return to_logit(Chances(r.head, r.complement.head))

    with np.errstate(all="ignore"):
        quick = _logit(probability, columns)
    return fill(np.where(np.isfinite(quick), quick, np.nan), one, [columns[name] for name in names])


def to_logit(chances: Chances) -> float:
    """That of two Decimals."""
    return float(WIDE.ln(WIDE.divide(chances.r, chances.q)))


def from_logit(logit: float) -> Chances:
    """As two Decimals."""
    odds = WIDE.exp(Decimal(-abs(logit)))
    small = WIDE.divide(odds, WIDE.add(ONE, odds))
    large = WIDE.subtract(ONE, small)
    return Chances(large, small) if logit > 0 else Chances(small, large)


def from_logits(logit: Floats) -> Chances:
    """As two arrays."""
    return Chances(np.exp(-np.logaddexp(0, -logit)), np.exp(-np.logaddexp(0, logit)))


def fill(known: Floats, function: Callable[..., float], columns: Sequence[Floats]) -> Floats:
    """`known` with each NaN replaced by `function` of that row of `columns`, called once for each distinct row."""
    result = np.array(known, ndmin=1)
    missing = np.flatnonzero(np.isnan(result))
    rows = [np.broadcast_to(column, result.shape)[missing] for column in columns]
    _, firsts, kinds = np.unique(numbered(rows, len(missing)), return_index=True, return_inverse=True)
    result[missing] = np.array([function(*(float(column[at]) for column in rows)) for at in firsts])[kinds]
    return result


def numbered(columns: list[NDArray], size: int) -> NDArray[np.intp]:
    """For each of `size` rows a number from 0, the same for rows that are equal in all `columns`."""
    numbers = np.zeros(size, np.intp)
    for column in columns:
        values, ranks = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + ranks, return_inverse=True)[1] if numbers.any() else ranks
    return numbers


def _by_law(node: Expression, values: list[Any]) -> Chances:
    """The chances of a `law` whose arguments are numbers, as `decimals.specialize` leaves it."""
    (elapsed,) = values
    return Chances(*(np.where(elapsed >= 0, side, np.nan) for side in node.value.curve(np.fmax(elapsed, 0))))


def _logit(probability: Expression, columns: Columns) -> Floats:
    if (complement := taken_from_one(probability)) is not None:
        return -_logit(complement, columns)
    log = _log(probability, columns)
    return np.where(log < -UNDERFLOW, log - np.log(-np.expm1(log)), np.nan)


def _log(expression: Expression, columns: Columns) -> Floats:
    """The logarithm to nearly all its digits, or NaN."""
    op, operands = expression.op, expression.operands
    if expression.constant:
        return np.asarray(float(decimals.evaluate(expression).ln()))
    if (complement := taken_from_one(expression)) is not None:
        return -np.logaddexp(0, _logit(complement, columns))
    if op == "exp":
        return evaluate(operands[0], columns)
    if op == "^":
        return evaluate(operands[1], columns) * _log(operands[0], columns)
    if op in ("*", "/"):
        logs = [_log(operand, columns) for operand in operands]
        return _sum([logs[0], -logs[1]] if op == "/" else logs)
    value = _sum([evaluate(addend, columns) for addend in addends(expression)])
    return np.where(np.abs(value - 1) > 1e-3, np.log(value), np.nan)


def _sum(values: Sequence[Floats]) -> Floats:
    """The sum, or NaN where it cancels more than three digits."""
    total = np.asarray(sum(values))
    return np.where(np.abs(total) >= 1e-3 * sum(map(np.abs, values)), total, np.nan)
