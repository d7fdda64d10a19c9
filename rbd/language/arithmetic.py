"""Decimal arithmetic that keeps the distance of a number from 1, since that is a failure probability.

Sums are exact to `limits.DIGITS` digits. Everything else has 60 digits, and more when the result is close to 1.
A number out of range raises LimitError, and one that does not exist an ArithmeticError.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from rbd.errors import LimitError
from rbd.language import limits
from rbd.model.chances import ONE

_TRAPS = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow, decimal.Underflow]
_WIDE, _USUAL, _ROUGH = (
    decimal.Context(digits, decimal.ROUND_HALF_EVEN, limits.SMALLEST_EXPONENT, limits.LARGEST_EXPONENT, traps=_TRAPS)
    for digits in (limits.DIGITS, 60, 45)
)
_TINY = Decimal("1e-25")
_BELOW_ONE, _ABOVE_ONE = _USUAL.subtract(ONE, _TINY), _USUAL.add(ONE, _TINY)


def out_of_range() -> LimitError:
    return LimitError(
        "this number is past the limit on size",
        hint=f"Numbers lie between 1e{limits.SMALLEST_EXPONENT} and 1e{limits.LARGEST_EXPONENT}.",
    )


def literal(text: str) -> Decimal:
    if len(text) > limits.DIGITS:
        raise LimitError(f"this number is longer than the limit of {limits.DIGITS:,} digits")
    try:
        return _WIDE.create_decimal(text.replace("_", ""))
    except ArithmeticError:
        raise out_of_range() from None


def settled(number: Decimal) -> Decimal:
    """`number` without the rounding errors in its last digits, so that `3 * (1/3)` and `log2(8)` are whole."""
    return _ROUGH.plus(number)


def add(left: Decimal, right: Decimal) -> Decimal:
    total = _WIDE.add(left, right)
    if left and right and total.copy_abs() == 1 and total in (left, right):
        raise LimitError(
            f"this number needs more than the limit of {limits.DIGITS:,} digits",
            hint="Give the small probability itself, as in q = 1e-20000.",
        )
    return total


def subtract(left: Decimal, right: Decimal) -> Decimal:
    return add(left, right.copy_negate())


def _near_one(number: Decimal) -> bool:
    return _BELOW_ONE < number < _ABOVE_ONE


def _careful(operation: Callable[..., Decimal], *operands: Decimal) -> Decimal:
    result = operation(_USUAL, *operands)
    return operation(_WIDE, *operands) if _near_one(result.copy_abs()) else result


def multiply(left: Decimal, right: Decimal) -> Decimal:
    return _careful(decimal.Context.multiply, left, right)


def divide(left: Decimal, right: Decimal) -> Decimal:
    return _careful(decimal.Context.divide, left, right)


def power(base: Decimal, exponent: Decimal) -> Decimal:
    if not exponent:
        return ONE
    if not base and exponent < 0:
        raise ZeroDivisionError
    result = base if _near_one(base) else _USUAL.power(_USUAL.plus(base), _USUAL.plus(exponent))
    return exp(_USUAL.multiply(exponent, ln(base))) if base > 0 and _near_one(result) else result


def exp(number: Decimal) -> Decimal:
    if number.copy_abs() < _TINY:
        return add(ONE, _USUAL.fma(_USUAL.divide(number, 2), number, number))
    return _USUAL.exp(_USUAL.plus(number))


def ln(number: Decimal) -> Decimal:
    if number <= 0:
        raise decimal.InvalidOperation
    if _near_one(number):
        excess = _USUAL.subtract(number, ONE)
        return _USUAL.fma(_USUAL.divide(excess, -2), excess, excess)
    return _USUAL.ln(_USUAL.plus(number))


OPERATORS: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "+": add,
    "-": subtract,
    "*": multiply,
    "/": divide,
    "^": power,
}


def _logarithm(base: int, number: Decimal) -> Decimal:
    return settled(_USUAL.divide(ln(number), ln(Decimal(base))))


def _rounded(rounding: str, number: Decimal) -> Decimal:
    return settled(number).to_integral_value(rounding)


FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "exp": exp,
    "ln": ln,
    "log10": partial(_logarithm, 10),
    "log2": partial(_logarithm, 2),
    "sqrt": partial(power, exponent=Decimal("0.5")),
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "floor": partial(_rounded, decimal.ROUND_FLOOR),
    "ceil": partial(_rounded, decimal.ROUND_CEILING),
}
