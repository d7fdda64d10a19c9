"""Integrals over every way of parting a time t into s + u, for many t at once.

The rule is tanh-sinh (Takahasi and Mori 1974), which is not troubled by a density that is infinite at either end.
Both s and u are measured from their own end, so each keeps its digits where it is small. An interval whose value
still changes when the rule is refined is split.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.model.quadrature import EPSILON
from rbd.resources import report
from rbd.solvers.ctmc.chain import SIMULATE

Integrand = Callable[[Any, Floats, Floats], Any]

_TOLERANCE = 2e-11
_FAR = 1e8  # an interval this many times longer than its distance from an end is split unseen
_MOST_ROUNDS, _MOST_INTERVALS = 70, 4000  # the latter for each time
_BATCH = 100_000  # nodes


def _rule(steps: Floats) -> tuple[Floats, Floats, Floats]:
    inner = np.pi * np.sinh(steps)
    left, right = 1 / (1 + np.exp(-inner)), 1 / (1 + np.exp(inner))
    return left, right, np.pi * np.cosh(steps) * left * right


# Each level adds the nodes halfway between those before it. The first has a step of 1/4.
_LEVELS = [_rule(np.arange(-20, 21) / 4)] + [_rule(np.arange(1 - 5 * n, 5 * n, 2) / n) for n in (8, 16, 32)]


def floor_at(times: Floats) -> Floats:
    """The probability under which digits are not kept: 1e-200, and more where a density would underflow."""
    return 1e-200 + np.abs(times) * 1e-159 * 1e-159


def inaccurate() -> LimitError:
    return LimitError(
        "the convolution for a standby or load-sharing group does not reach 9 digits: a density is too steep",
        hint=SIMULATE,
    )


class _Intervals(NamedTuple):
    """Each starts `s` after 0, ends `u` before the time numbered `owner`, and is `width` long."""

    owner: Any
    s: Floats
    u: Floats
    width: Floats

    def only(self, mask: Any) -> _Intervals:
        return _Intervals(*(column[mask] for column in self))

    def plus(self, other: _Intervals) -> _Intervals:
        return _Intervals(*map(np.concatenate, zip(self, other, strict=True)))

    def beyond(self, ratio: float) -> tuple[Any, Any]:
        """Whether each is that many times longer than its distance from the left end, and from the right."""
        return (self.s > 0) & (self.width / ratio > self.s), (self.u > 0) & (self.width / ratio > self.u)

    def halves(self) -> _Intervals:
        left, right = self.beyond(16)
        near = np.sqrt(np.where(left, self.s, np.where(right, self.u, self.width / 4))) * np.sqrt(self.width)
        first = np.where(right & ~left, self.width - near, near)
        second = np.where(right & ~left, near, self.width - near)
        lower = _Intervals(self.owner, self.s, self.u + second, first)
        return lower.plus(_Intervals(self.owner, self.s + first, self.u, second))


def convolve(integrand: Integrand, rows: int, times: Floats, s_breaks: Any, u_breaks: Any) -> Floats:
    """For each time t, the integrals over s from 0 to t of the `rows` of `integrand(index of t, s, t − s)`.

    The rows are never negative. The breaks are values of s and of u near which they change quickly: one list for
    all times, or a row for each.
    """
    breaks = [np.broadcast_to(b, (times.size, np.shape(b)[-1])) for b in (s_breaks, u_breaks)]
    totals = np.zeros((rows, times.size))
    intervals = _between(times, *breaks)
    for _ in range(_MOST_ROUNDS):
        while (far := np.logical_or(*intervals.beyond(_FAR))).any():
            intervals = intervals.only(~far).plus(intervals.only(far).halves())
        if not intervals.owner.size:
            return totals
        if np.bincount(intervals.owner).max() > _MOST_INTERVALS:
            break
        intervals = _settle(integrand, intervals, _noise(intervals, *breaks), floor_at(times), totals).halves()
    raise inaccurate()


def _between(times: Floats, s_breaks: Floats, u_breaks: Floats) -> _Intervals:
    t = np.maximum(times, 0.0)[:, None]
    lefts, rights = (np.clip(np.hstack([0 * t, breaks]), 0, t) for breaks in (s_breaks, u_breaks))
    s, u = np.hstack([lefts, t - rights]), np.hstack([t - lefts, rights])
    order = np.lexsort((-u, s))
    s, u = np.take_along_axis(s, order, 1), np.take_along_axis(u, order, 1)
    width = np.where(s[:, :-1] < u[:, 1:], np.diff(s), -np.diff(u))
    owner = np.broadcast_to(np.arange(times.size)[:, None], width.shape)
    return _Intervals(owner, s[:, :-1], u[:, 1:], width).only(width > 0)


def _noise(intervals: _Intervals, s_breaks: Floats, u_breaks: Floats) -> Floats:
    """The relative error that comes from rounding s and u, which matters only very close to a break."""
    noise = np.zeros(intervals.owner.size)
    for start, breaks in ((intervals.s, s_breaks), (intervals.u, u_breaks)):
        distance = np.abs(breaks[intervals.owner] - start[:, None]).min(axis=1, initial=np.inf)
        noise += 30 * EPSILON * start / np.maximum(intervals.width, np.minimum(distance, start))
    return noise


def _settle(integrand: Integrand, intervals: _Intervals, noise: Floats, floors: Floats, totals: Floats) -> _Intervals:
    """Add to `totals` the intervals on which the rule converges, and give back the others."""
    values = _sums(integrand, len(totals), intervals, 0)
    for level in range(1, len(_LEVELS)):
        earlier, values = values, values / 2 + _sums(integrand, len(totals), intervals, level)
        scale = totals + [np.bincount(intervals.owner, row, totals.shape[1]) for row in values]
        allowed = (_TOLERANCE * scale + floors)[:, intervals.owner] + noise * values
        done = (np.abs(values - earlier) <= allowed).all(axis=0)
        totals += [np.bincount(intervals.owner[done], row[done], totals.shape[1]) for row in values]
        intervals, values, noise = intervals.only(~done), values[:, ~done], noise[~done]
    return intervals


def _sums(integrand: Integrand, rows: int, intervals: _Intervals, level: int) -> Floats:
    left, right, weights = _LEVELS[level]
    sums = np.empty((rows, intervals.owner.size))
    size = _BATCH // left.size
    for start in range(0, intervals.owner.size, size):
        report("convolving lives")
        owner, s, u, width = (column[start : start + size, None] for column in intervals)
        with np.errstate(all="ignore"):
            found = integrand(np.repeat(owner, left.size), (s + width * left).ravel(), (u + width * right).ravel())
            terms = np.array(found).reshape(rows, -1, left.size) * width * weights
        sums[:, start : start + size] = np.where(np.isfinite(terms), terms, 0.0).sum(axis=2) / (4 << level)
    return sums
