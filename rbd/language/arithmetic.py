"""The limits on the language's numbers, around the model's decimal arithmetic.

A number out of range raises LimitError, and one that does not exist an ArithmeticError.
"""

from __future__ import annotations

import decimal
from collections.abc import Sequence
from decimal import Decimal

from rbd.errors import LimitError
from rbd.language import limits
from rbd.model.expressions import decimals
from rbd.model.expressions.double_decimal import DoubleDecimal

_RANGE = decimal.Context(
    limits.DIGITS,
    Emin=limits.SMALLEST_EXPONENT,
    Emax=limits.LARGEST_EXPONENT,
    traps=[decimal.InvalidOperation, decimal.Overflow, decimal.Underflow],
)
_SHORT = decimal.Context(
    50, Emin=-999, Emax=999, traps=[decimal.Inexact, decimal.InvalidOperation, decimal.DivisionByZero]
)
_EXACT = {"+": _SHORT.add, "-": _SHORT.subtract, "*": _SHORT.multiply, "/": _SHORT.divide}


def literal(text: str) -> Decimal:
    if len(text) > limits.DIGITS:
        raise LimitError(f"this number is longer than the limit of {limits.DIGITS:,} digits")
    try:
        return _RANGE.create_decimal(text.replace("_", ""))
    except ArithmeticError:
        raise _out_of_range() from None


def exactly(op: str, operands: Sequence[Decimal]) -> Decimal | None:
    """The result of `+ - * /` if it needs no rounding. It is quick, and as good as the formula that gave it."""
    try:
        return _EXACT[op](*operands) if op in _EXACT else None
    except ArithmeticError:
        return None


def compute(op: str, operands: Sequence[Decimal]) -> Decimal:
    head, tail = found = decimals.compute(op, list(map(DoubleDecimal.of, operands)))
    if head.is_nan() or (head.is_infinite() and not all(operands)):
        raise ArithmeticError
    if head.is_infinite() or (not head and op in ("^", "exp") and all(operands)):
        raise _out_of_range()
    try:
        result = _RANGE.plus(found.joined())
    except ArithmeticError:
        raise _out_of_range() from None
    if tail and result.copy_abs() == 1:
        raise LimitError(
            f"this number needs more than the limit of {limits.DIGITS:,} digits",
            hint="Give the small probability itself, as in q = 1e-20000.",
        )
    return result


def _out_of_range() -> LimitError:
    return LimitError(
        "this number is past the limit on size",
        hint=f"Numbers lie between 1e{limits.SMALLEST_EXPONENT} and 1e{limits.LARGEST_EXPONENT}.",
    )
