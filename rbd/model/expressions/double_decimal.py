"""Numbers that keep a tiny part beside a large one, so that 1 − 1e-1581 is less than 1 − 1e-1582.

A number is the unevaluated sum of two Decimals, as in double-double arithmetic (Dekker 1971). Nothing traps: a
division by zero is infinite, and what is undefined is NaN.
"""

from __future__ import annotations

import decimal
from decimal import Decimal
from typing import NamedTuple

from rbd.model.chances import ONE, ZERO

LONGEST = 10_000  # digits of a Decimal that holds both parts

_JOINED, WIDE, _SETTLED, _ROUND = (
    decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[]) for digits in (LONGEST, 60, 45, 20)
)
_TINY = Decimal("1e-20")
_BELOW_ONE, _ABOVE_ONE = WIDE.subtract(ONE, _TINY), WIDE.add(ONE, _TINY)


class DoubleDecimal(NamedTuple):
    """`head + tail`, where `head` is that sum rounded. So these compare as tuples do."""

    head: Decimal
    tail: Decimal = ZERO

    @classmethod
    def of(cls, number: Decimal) -> DoubleDecimal:
        """A Decimal of any length."""
        head = WIDE.plus(number)
        return cls(head, WIDE.subtract(number, head)) if head.is_finite() and head != number else cls(head)

    @classmethod
    def chance(cls, value: Decimal, complement: Decimal) -> DoubleDecimal:
        """A probability, taken from its complement where that is the smaller."""
        return _two_sum(ONE, complement.copy_negate()) if complement < value else cls.of(value)

    @property
    def defined(self) -> bool:
        return not self.head.is_nan()

    @property
    def complement(self) -> DoubleDecimal:
        return UNITY - self

    def joined(self) -> Decimal:
        return _JOINED.add(self.head, self.tail) if self.tail else self.head

    def as_float(self) -> float | None:
        """As results hold it."""
        return float(self.head) if self.defined else None

    def tidied(self) -> DoubleDecimal:
        """The round number that this is but for its last digits: 40 · 125^(−log₅ 2) is 5. Never a false 1."""
        near = _ROUND.plus(self.head)
        gap = WIDE.subtract(self.head, near).copy_abs()
        is_round = near.is_finite() and near != ONE and WIDE.scaleb(gap, 36) <= near.copy_abs()
        return DoubleDecimal(near) if is_round else self

    def __float__(self) -> float:
        return float(self.head)

    def __neg__(self) -> DoubleDecimal:
        return DoubleDecimal(WIDE.minus(self.head), WIDE.minus(self.tail))

    def __abs__(self) -> DoubleDecimal:
        return -self if self.head.is_signed() else self

    def __add__(self, other: DoubleDecimal) -> DoubleDecimal:  # type: ignore[override]
        head, rest = _two_sum(self.head, other.head)
        return _two_sum(head, WIDE.add(rest, WIDE.add(self.tail, other.tail)))

    def __sub__(self, other: DoubleDecimal) -> DoubleDecimal:
        return self + -other

    def __mul__(self, other: DoubleDecimal) -> DoubleDecimal:  # type: ignore[override]
        head = WIDE.multiply(self.head, other.head)
        if not head.is_finite():
            return DoubleDecimal(head)
        rest = WIDE.fma(self.head, other.head, head.copy_negate())
        return _two_sum(head, WIDE.fma(self.head, other.tail, WIDE.fma(self.tail, other.head, rest)))

    def __truediv__(self, other: DoubleDecimal) -> DoubleDecimal:
        head = WIDE.divide(self.head, other.head)
        if not (head.is_finite() and other.head.is_finite() and (self.tail or other.tail or _near_one(head))):
            return DoubleDecimal(head)
        return _two_sum(head, WIDE.divide((self - DoubleDecimal(head) * other).head, other.head))

    def __pow__(self, exponent: DoubleDecimal) -> DoubleDecimal:
        if not exponent.head:
            return UNITY
        head = WIDE.power(self.head, exponent.head)
        if self.defined and self.head > 0 and (_near_one(head) or (self.tail and _near_one(self.head))):
            return (exponent * self.ln()).exp()
        return DoubleDecimal(head)

    def exp(self) -> DoubleDecimal:
        if self.defined and self.head.copy_abs() < _TINY:
            return _two_sum(ONE, WIDE.fma(self.head, WIDE.divide(self.head, 2), self.head))
        return DoubleDecimal(WIDE.exp(self.head))

    def ln(self) -> DoubleDecimal:
        head = WIDE.ln(self.head)
        return _two_sum(head, WIDE.divide(self.tail, self.head)) if self.tail else DoubleDecimal(head)

    def log(self, base: int) -> DoubleDecimal:
        return DoubleDecimal(settled(WIDE.divide(self.ln().head, WIDE.ln(base))))

    def rounded(self, rounding: str) -> DoubleDecimal:
        """To a whole number. What is within rounding errors of one counts as that number."""
        return DoubleDecimal(settled(self.head).to_integral_value(rounding))


UNDEFINED = DoubleDecimal(Decimal("NaN"))
NOTHING, UNITY = DoubleDecimal(ZERO), DoubleDecimal(ONE)
LOWEST, HIGHEST = DoubleDecimal(Decimal("-Infinity")), DoubleDecimal(Decimal("Infinity"))


def settled(number: Decimal) -> Decimal:
    """`number` without the rounding errors in its last digits, so that `3 * (1/3)` and `log2(8)` are whole."""
    return _SETTLED.plus(number)


def _near_one(number: Decimal) -> bool:
    return number.is_finite() and _BELOW_ONE < number.copy_abs() < _ABOVE_ONE


def _two_sum(a: Decimal, b: Decimal) -> DoubleDecimal:
    total = WIDE.add(a, b)
    if not total.is_finite():
        return DoubleDecimal(total)
    from_b = WIDE.subtract(total, a)
    return DoubleDecimal(total, WIDE.add(WIDE.subtract(a, WIDE.subtract(total, from_b)), WIDE.subtract(b, from_b)))
