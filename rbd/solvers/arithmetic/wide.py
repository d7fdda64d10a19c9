"""Numbers (high + low) · 2^exponent, each a row of three doubles: 30 digits, and no underflow. None is negative."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from rbd.errors import LimitError
from rbd.model.chances import precise
from rbd.solvers.runtime.tiers import Array, inlined

_TWO = Decimal(2)
_MOST_EXPONENT = 2.0**52  # exponents are held in doubles
_SPLIT = 2.0**27 + 1
_LEAST, _MOST = 2.0**-300, 2.0**64  # of `high`; so wide a range leaves most exponents 0
_FAR = -900.0  # a number with an exponent so much lower cannot show in a sum


def to_wide(numbers: Sequence[Decimal]) -> NDArray[np.float64]:
    """A row for each of these factors."""
    with precise():
        known = {number: _split(number) for number in set(numbers)}
    rows = np.array([known[number] for number in numbers])
    if np.abs(rows[:, 2]).sum() > _MOST_EXPONENT:
        raise LimitError("the probabilities in this network multiply to less than 1e-1000000000000000")
    return rows


def from_wide(rows: NDArray[np.float64]) -> list[Decimal]:
    with precise():
        return [(Decimal(high) + Decimal(low)) * _TWO ** int(power) for high, low, power in rows.tolist()]


def _split(number: Decimal) -> tuple[float, float, float]:
    power = round(number.adjusted() * math.log2(10)) if number and float(number) < _LEAST else 0
    mantissa = number / _TWO**power
    return float(mantissa), float(mantissa - Decimal(float(mantissa))), float(power)


@inlined
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inlined
def _halves(a: float) -> tuple[float, float]:
    spread = _SPLIT * a
    high = spread - (spread - a)
    return high, a - high


@inlined
def two_product(a: float, b: float) -> tuple[float, float]:
    """The rounded product and its exact error (Dekker)."""
    product = a * b
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


@inlined
def add_product(totals: Array, to: int, xs: Array, x: int, ys: Array, y: int) -> None:
    """`totals[to] += xs[x] * ys[y]`."""
    a, b = xs[x, 0], ys[y, 0]
    high, low = two_product(a, b)
    if high == 0.0:
        return
    low += a * ys[y, 1] + xs[x, 1] * b
    exponent, old, old_low = xs[x, 2] + ys[y, 2], totals[to, 0], totals[to, 1]
    if exponent != totals[to, 2] and old != 0.0:
        top = max(exponent, totals[to, 2])
        mine, theirs = 2.0 ** max(exponent - top, _FAR), 2.0 ** max(totals[to, 2] - top, _FAR)
        high, low, old, old_low, exponent = high * mine, low * mine, old * theirs, old_low * theirs, top
    high, error = two_sum(high, old)
    low += error + old_low
    total = high + low
    high, low = total, low - (total - high)
    if not _LEAST < high < _MOST:
        shift = math.frexp(high)[1]
        high, low, exponent = math.ldexp(high, -shift), math.ldexp(low, -shift), exponent + shift
    totals[to, 0], totals[to, 1], totals[to, 2] = high, low, exponent
