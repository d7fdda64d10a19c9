"""Numbers that keep a tiny part beside a large one, so that 1 − 1e-1581 is less than 1 − 1e-1582.

A number is the unevaluated sum of two Decimals, as in double-double arithmetic (Dekker 1971).
"""

from __future__ import annotations

import decimal
from decimal import Decimal
from typing import NamedTuple

from rbd.model.chances import ONE, ZERO, Chances

# Nothing traps: a division by zero is infinite, and what is undefined is NaN.
WIDE = decimal.Context(prec=50, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
_SHORTER = decimal.Context(prec=40, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
_ROUND = decimal.Context(prec=20, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
_LN_10 = WIDE.ln(10)


class Fine(NamedTuple):
    """`head + tail`, where `head` is that sum rounded. So these compare as tuples do."""

    head: Decimal
    tail: Decimal = ZERO

    def __float__(self) -> float:
        return float(self.head)

    @property
    def defined(self) -> bool:
        return not self.head.is_nan()


UNDEFINED = Fine(Decimal("NaN"))
NOTHING, UNITY = Fine(ZERO), Fine(ONE)
LOWEST, HIGHEST = Fine(Decimal("-Infinity")), Fine(Decimal("Infinity"))


def fine(number: Decimal) -> Fine:
    """A Decimal of any length."""
    head = WIDE.plus(number)
    return Fine(head, WIDE.subtract(number, head)) if head.is_finite() else Fine(head)


def chance(value: Decimal, complement: Decimal) -> Fine:
    """A probability, taken from its complement where that is the smaller."""
    return _two_sum(ONE, complement.copy_negate()) if complement < value else fine(value)


def logit(chances: Chances) -> float:
    """ln(r / q)."""
    return float(WIDE.ln(WIDE.divide(chances.r, chances.q)))


def negate(x: Fine) -> Fine:
    return Fine(WIDE.minus(x.head), WIDE.minus(x.tail))


def add(x: Fine, y: Fine) -> Fine:
    head, rest = _two_sum(x.head, y.head)
    return _two_sum(head, WIDE.add(rest, WIDE.add(x.tail, y.tail)))


def multiply(x: Fine, y: Fine) -> Fine:
    head = WIDE.multiply(x.head, y.head)
    if not head.is_finite():
        return Fine(head)
    rest = WIDE.fma(x.head, y.head, head.copy_negate())
    return _two_sum(head, WIDE.fma(x.head, y.tail, WIDE.fma(x.tail, y.head, rest)))


def divide(x: Fine, y: Fine) -> Fine:
    head = WIDE.divide(x.head, y.head)
    if not (head.is_finite() and y.head.is_finite() and (x.tail or y.tail)):
        return Fine(head)
    return _two_sum(head, WIDE.divide(add(x, negate(multiply(Fine(head), y))).head, y.head))


def ln(x: Fine) -> Fine:
    head = WIDE.ln(x.head)
    return _two_sum(head, WIDE.divide(x.tail, x.head)) if x.tail else Fine(head)


def log10(x: Fine) -> Fine:
    head = WIDE.log10(x.head)
    return _two_sum(head, WIDE.divide(x.tail, WIDE.multiply(x.head, _LN_10))) if x.tail else Fine(head)


def log2(x: Fine) -> Fine:
    return Fine(_SHORTER.plus(divide(ln(x), ln(Fine(Decimal(2)))).head))


def exp(x: Fine) -> Fine:
    if x.defined and x.head.copy_abs() < Decimal("1e-18"):
        return _two_sum(ONE, WIDE.fma(x.head, WIDE.divide(x.head, 2), x.head))
    return Fine(WIDE.exp(x.head))


def power(x: Fine, y: Fine) -> Fine:
    if not y.head:
        return UNITY
    head = WIDE.power(x.head, y.head)
    close_to_one = head.is_finite() and WIDE.subtract(head, ONE).copy_abs() < Decimal("1e-18")
    if x.defined and x.head > 0 and (x.tail or close_to_one):
        return exp(multiply(y, ln(x)))
    return Fine(head)


def floor(x: Fine) -> Fine:
    """What is within rounding of a whole number counts as that number."""
    return Fine(_SHORTER.plus(x.head).to_integral_value(decimal.ROUND_FLOOR))


def greater(x: Fine, y: Fine) -> Fine:
    return max(x, y) if x.defined and y.defined else UNDEFINED


def tidied(x: Fine) -> Fine:
    """The round number that `x` is but for rounding in its last digits: 40 · 125^(−log₅ 2) is 5. Never a false 1."""
    near = _ROUND.plus(x.head)
    gap = WIDE.subtract(x.head, near).copy_abs()
    return Fine(near) if near.is_finite() and near != ONE and WIDE.scaleb(gap, 36) <= near.copy_abs() else x


def as_float(x: Fine) -> float | None:
    """As results hold it."""
    return float(x.head) if x.defined else None


def _two_sum(a: Decimal, b: Decimal) -> Fine:
    total = WIDE.add(a, b)
    if not total.is_finite():
        return Fine(total)
    from_b = WIDE.subtract(total, a)
    return Fine(total, WIDE.add(WIDE.subtract(a, WIDE.subtract(total, from_b)), WIDE.subtract(b, from_b)))
