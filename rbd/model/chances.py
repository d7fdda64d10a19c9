"""A probability and its complement, carried side by side so that neither is ever `1 - x` in floating point.

Single values are `Decimal`s, computed under `precise()`: 40 digits, and an exponent without practical bounds.
Curves are numpy arrays of doubles.
"""

from __future__ import annotations

import decimal
import math
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

PRECISE = decimal.Context(prec=40, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
ZERO, ONE = Decimal(0), Decimal(1)
SMALLEST_TRUSTED = 1e-280  # in a double above this, what underflowed on the way cannot show


class Chances(NamedTuple):
    """The chance of working, `r`, and of having failed, `q`: two Decimals, or two arrays of one shape."""

    r: Any
    q: Any


WORKS, FAILED = Chances(ONE, ZERO), Chances(ZERO, ONE)


def precise(digits: int = PRECISE.prec) -> AbstractContextManager[decimal.Context]:
    """The context for arithmetic on single values."""
    return decimal.localcontext(PRECISE, prec=digits)


def to_decimal(number: float | Decimal | str) -> Decimal:
    """The number as it was written: the double 0.9 becomes exactly 0.9."""
    return Decimal(number) if isinstance(number, Decimal | int | str) else Decimal(repr(float(number)))


def from_smaller(r: Decimal, q: Decimal) -> Chances:
    """Chances in which the smaller of the two is trusted, and fixes the other."""
    small = PRECISE.plus(min(r, q))
    large = PRECISE.subtract(ONE, small)
    return Chances(small, large) if r < q else Chances(large, small)


def from_logs(log_r: float, log_q: float) -> Chances:
    """Chances from their natural logarithms. The smaller one is trusted, and fixes the other."""
    small = PRECISE.exp(Decimal(min(log_r, log_q)))
    large = PRECISE.subtract(ONE, small)
    return Chances(small, large) if log_r < log_q else Chances(large, small)


def log10(value: Decimal, complement: Decimal) -> float:
    """The decimal logarithm of a probability, with all its digits also when that is close to 1."""
    if complement < value:
        return 0.0 + math.log1p(-float(complement)) / math.log(10)
    return math.log10(value) if float(value) > SMALLEST_TRUSTED else float(PRECISE.log10(value))


def fall(before: Chances, after: Chances) -> Any:
    """The chance of failing between two times, from whichever side keeps more digits."""
    return np.maximum(np.where(after.q < 0.5, after.q - before.q, before.r - after.r), 0.0)
