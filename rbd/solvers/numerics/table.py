"""A costly function of time, tabulated once so that further convolutions can use it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from rbd.model.chances import Chances
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Computed, Lifespan, jumps_of, kinks_of
from rbd.model.quadrature import EPSILON, NODES, TO_COEFFICIENTS, Function, roughness
from rbd.solvers.numerics.convolution import floor_at, inaccurate

EARLIEST, LATEST = 1e-150, 1e300  # hours
_TOLERANCE, _NOISY = 2e-11, 1e-9
_MOST_PANELS = 5000
_ZERO = -745.0  # as a logarithm


class ChebyshevTable:
    """The logarithm of a function that is never negative, as Chebyshev polynomials in the logarithm of the time.

    That keeps its relative precision in both tails. It is 0 after `end`. `seeds` are times at which it has a kink or
    may have a narrow peak.
    """

    def __init__(self, function: Function, seeds: Iterable[float], end: float) -> None:
        self._end = min(end, LATEST)
        marks = [seed for seed in seeds if EARLIEST < seed < self._end] or [self._end]
        approach = min(marks) * np.array([1e-2, 1e-8, 1e-24])
        edges = np.unique(np.clip([EARLIEST, *approach, *marks, end], EARLIEST, self._end))
        low, high, logs = _panels(function, edges[:-1], edges[1:])
        order = np.argsort(low)
        self._low, self._span = low[order], _log_ratio(high, low)[order]
        self._coefficients = np.ascontiguousarray((logs[order] @ TO_COEFFICIENTS).T)
        self.times, self.values = _nodes(low, high)[order].ravel(), np.exp(logs[order]).ravel()

    def __call__(self, times: Floats) -> Floats:
        inside = np.clip(times, EARLIEST, self._end)
        panel = np.searchsorted(self._low, inside, side="right") - 1
        twice = 4 * _log_ratio(inside, self._low[panel]) / self._span[panel] - 2
        later = latest = np.zeros(inside.shape)
        for row in self._coefficients[:0:-1]:  # Clenshaw's recurrence
            later, latest = twice * later - latest + row.take(panel), later
        values = np.exp(twice / 2 * later - latest + self._coefficients[0].take(panel))
        return np.where(times > self._end, 0.0, values)


def _log_ratio(high: Floats, low: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(np.log1p((high - low) / low), 1100.0)


def _nodes(low: Floats, high: Floats) -> Floats:
    nodes = low[:, None] * np.exp(_log_ratio(high, low)[:, None] * NODES)
    inset = np.minimum(8 * EPSILON, (high - low) / high / 4)
    return np.clip(nodes, (low * (1 + inset))[:, None], (high * (1 - inset))[:, None])


def _panels(function: Function, low: Floats, high: Floats) -> list[Floats]:
    """Halve panels until their polynomials fit, or stop improving at the level of the function's own noise."""
    while (wide := np.log(high) - np.log(low) > 200).any():
        middle = np.sqrt(low[wide]) * np.sqrt(high[wide])
        low, high = np.concatenate([low, middle]), np.concatenate([high, high[wide]])
        high[np.flatnonzero(wide)] = middle
    found, count = [], 0
    before = np.full(low.size, np.inf)
    while low.size:
        count += low.size
        if count > _MOST_PANELS:
            raise inaccurate()
        nodes, span = _nodes(low, high), _log_ratio(high, low)
        with np.errstate(divide="ignore"):
            logs = np.fmax(np.log(function(nodes.ravel())), _ZERO).reshape(nodes.shape)
        error, top, floor = roughness(logs), logs.max(axis=1), np.log(10 * floor_at(low))
        empty = (top < floor) | (span < 64 * EPSILON)
        logs[empty] = np.where(top < floor, 2 * _ZERO, top)[empty, None]
        allowed = _TOLERANCE + 50 * EPSILON * np.ptp(logs, axis=1) / span + 10 * np.exp(np.minimum(floor - top, 0))
        done = empty | (error <= np.minimum(allowed, 0.5)) | ((error <= _NOISY) & (error > before / 3))
        found.append((low[done], high[done], logs[done]))
        middle = (low * np.exp(span / 2))[~done]
        low, high, before = np.append(low[~done], middle), np.append(middle, high[~done]), np.tile(error[~done], 2)
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def landmarks(law: Law) -> tuple[list[float], float]:
    """Times that show an integration where the failures of a law lie, and the time by which all have happened."""
    if not isinstance(law, Lifespan):
        return [], 0.0
    lost = min(float(law.cumulative_hazard(np.zeros(1))[0]), 700.0)
    first, early, median, late, last, end = law.inverse_hazard(lost + np.array([1e-12, 0.1, 0.7, 2.3, 30, 500]))
    marks = [first, median, last] if np.isinf(last) or late < 1.5 * early else [last]
    return [float(mark) for mark in marks if 0 < mark < LATEST], float(end)


class Tabulated(Computed):
    """A computed law as tables, for where it is needed at millions of times."""

    def __init__(self, law: Lifespan) -> None:
        self._law = law
        marks, self._end = landmarks(law)
        seeds = [*marks, *kinks_of(law)]
        self._r = ChebyshevTable(lambda times: law.curve(times).r, seeds, self._end)
        self._q = ChebyshevTable(lambda times: law.curve(times).q, seeds, self._end)
        self._density = ChebyshevTable(lambda times: times * law.density(times), seeds, self._end)
        self._lost = law.curve(np.zeros(1)).q[0]

    def curve(self, times: Floats) -> Chances:
        q = np.where(times >= self._end, 1.0, np.where(times > 0, self._q(times), self._lost))
        r = np.where(times >= self._end, 0.0, self._r(times))
        return Chances(np.where(q < 0.5, 1 - q, r), np.where(q < 0.5, q, 1 - r))

    def density(self, times: Floats) -> Floats:
        return np.where(times < EARLIEST, 0.0, self._density(times) / np.maximum(times, EARLIEST))

    def jumps(self) -> tuple[float, ...]:
        return jumps_of(self._law)

    def kinks(self) -> tuple[float, ...]:
        return kinks_of(self._law)
