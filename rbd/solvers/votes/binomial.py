"""The binomial law for any number of copies, with both tails to full relative precision."""

from __future__ import annotations

import math
from decimal import Decimal, getcontext
from typing import Any

import numpy as np

from rbd.model.chances import ONE, ZERO
from rbd.resources import report

_EXACT_COEFFICIENTS = 5000


def masses(count: int, hit: Any, miss: Any, start: int, stop: int) -> Any:
    """P(X = k) for k from `start` up to `stop`, along the first axis. X counts the hits among `count` tries."""
    if not isinstance(hit, Decimal):
        from scipy.stats import binom

        hits = np.arange(start, stop).reshape(-1, *[1] * np.ndim(hit))
        rare, side = np.minimum(hit, miss), hit <= miss
        with np.errstate(all="ignore"):  # scipy overflows on denormal chances
            return binom.pmf(np.where(side, hits, count - hits), count, np.where(rare < 1e-300, 0, rare))
    values = np.full(stop - start, ZERO, dtype=object)
    first, end = max(start, 0), min(stop, count + 1)
    if not (hit and miss):
        certain = count if hit else 0
        if first <= certain < end:
            values[certain - start] = ONE
    elif first < end:
        mass, odds = _mass(count, hit, miss, first), hit / miss
        for k in range(first, end):
            values[k - start] = mass
            mass = mass * odds * (count - k) / (k + 1)
    return values


def at_least(count: int, hit: Any, miss: Any, need: int) -> Any:
    """P(X ≥ need). For Decimals it sums the terms that matter, which are at most some 15·√count."""
    if need <= 0 or need > count:
        return hit * 0 + (need <= 0)
    if not isinstance(hit, Decimal):
        from scipy.special import betainc, betaincc

        return np.where(hit <= miss, betainc(need, count - need + 1, hit), betaincc(count - need + 1, need, miss))
    if not (hit and miss):
        return ONE if hit else ZERO
    if need > count * hit if hit <= miss else count - need < count * miss:
        return _falling_tail(count, hit, miss, need)
    return ONE - _falling_tail(count, miss, hit, count - need + 1)


def _falling_tail(count: int, hit: Decimal, miss: Decimal, need: int) -> Decimal:
    mass, odds, total = _mass(count, hit, miss, need), hit / miss, ZERO
    for k in range(need, count + 1):
        if total + mass == total:
            break
        total += mass
        mass = mass * odds * (count - k) / (k + 1)
        if k % 100_000 == 0:
            report("summing a vote")
    return total


def _mass(count: int, hit: Decimal, miss: Decimal, k: int) -> Decimal:
    if count <= _EXACT_COEFFICIENTS or min(k, count - k) <= 100:
        ways = Decimal(math.comb(count, k))
    else:
        import mpmath

        with mpmath.workdps(getcontext().prec + 20):
            ways = Decimal(str(mpmath.binomial(count, k)))
    return ways * hit**k * miss ** (count - k)
