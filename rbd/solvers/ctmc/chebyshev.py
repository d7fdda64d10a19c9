"""When a large Markov chain is first left, by Chebyshev series of its exponential (Tal-Ezer and Kosloff 1984).

A leap over n ticks of the fastest rate costs about 8√n products with the matrix, where stepping costs n. So repairs
of minutes and of months can stand side by side. The series needs real eigenvalues, which a chain of exponentially
repaired blocks has. Its terms differ in sign, so each leap at most doubles the time, during which no probability
changes by much, and the digits lost are checked.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rbd.model.law import Floats
from rbd.model.quadrature import TINY
from rbd.resources import report
from rbd.solvers.ctmc.chain import Ctmc
from rbd.solvers.ctmc.uniformization import LIFT, GaveUp, drained

_FIRST = 64.0  # ticks
_MOST_LOST = 1e4  # the factor by which the terms of a series may exceed its sum
_MOST_HAZARD = 3.0  # in one leap


class _Leap(NamedTuple):
    """From the tick `start` on, the three values are a series in the rows of `terms`."""

    start: float
    terms: Floats


class ChebyshevExpm:
    """Solves a chain whose states all hang together, with at most `most_products` products."""

    def __init__(self, chain: Ctmc, most_products: int) -> None:
        from scipy import sparse

        moves = sparse.csr_array((chain.rates, (chain.heads, chain.tails)), shape=(chain.size,) * 2)
        both_ways = moves.multiply(moves.T).sqrt()
        if both_ways.nnz < moves.nnz or not moves.nnz:
            raise GaveUp
        leaving = chain.leaving()
        self._pace = float((leaving + both_ways.sum(axis=1)).max()) / 2  # by Gershgorin, for the symmetric form
        self._twice = 2 * (moves / self._pace + sparse.diags_array(1 - leaving / self._pace, format="csr"))
        self._exits, self._left = chain.exits, most_products
        self._vector, self._total = chain.start * LIFT, chain.start.sum() + chain.gone
        self._row = np.array([chain.start.sum(), chain.gone, chain.start @ chain.exits])
        self._leaps: list[_Leap] = []
        self._end, self._settled = 0.0, False

    def values(self, times: Floats) -> Floats:
        """Three rows: the chance of being inside, the chance of having left, and the rate of leaving."""
        with np.errstate(over="ignore"):
            ticks = times * self._pace
        while not self._settled and self._end <= ticks.max(initial=0.0):
            self._leap()
        drain = self._row[2] / self._row[0] if self._row[0] > TINY else self._pace
        values = drained(self._row, drain * np.maximum(times - self._end / self._pace, 0.0))
        starts = [leap.start for leap in self._leaps]
        for index in np.flatnonzero(ticks < self._end):
            start, terms = self._leaps[np.searchsorted(starts, ticks[index], side="right") - 1]
            values[index] = self._sum(_weights(ticks[index] - start, len(terms)), terms)
        return values.T

    def _leap(self) -> None:
        inside, _, flow = self._row
        span = max(self._end, _FIRST)
        if flow * span > _MOST_HAZARD * inside * self._pace:
            span = _MOST_HAZARD * inside * self._pace / flow
        weights = _weights(span, int(9 * math.sqrt(span)) + (24 if self._leaps else 200))
        self._left -= weights.size
        if self._left < 0:
            raise GaveUp
        terms, vector, reach = self._series(weights)
        row = self._sum(weights, terms)
        if not (0 < weights @ reach <= _MOST_LOST * row[2] and weights[-1] * reach[-1] <= 1e-13 * row[2]):
            raise GaveUp
        change = np.abs(vector - self._vector * (vector.sum() / self._vector.sum()))
        tolerance = 1e-7 if span >= self._end else 1e-11  # what is left after doubling the time is about its square
        self._settled = row[0] < TINY or bool((change <= tolerance * vector + TINY * LIFT).all())
        self._leaps.append(_Leap(self._end, terms))
        self._vector, self._row, self._end = vector * (row[0] / (vector.sum() / LIFT)), row, self._end + span

    def _series(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The three values of each term, the sum of the terms, and the rates of leaving if no term were negative."""
        terms, reach = np.empty((weights.size, 3)), np.empty(weights.size)
        total, before, vector = np.zeros(self._vector.size), self._vector, self._vector
        outside = was_outside = self._row[1]
        for order, weight in enumerate(weights):
            flow = vector @ self._exits / LIFT
            terms[order], reach[order] = (vector.sum() / LIFT, outside, flow), np.abs(vector) @ self._exits / LIFT
            total += weight * vector
            following, further = self._twice @ vector, 2 * (outside + flow / self._pace)
            before, vector = vector, following - before if order else following / 2
            was_outside, outside = outside, further - was_outside if order else further / 2
            if order % 32 == 0:
                report("solving a Markov chain")
        return terms, np.where(total < 1e-200, 0.0, total), reach

    def _sum(self, weights: Floats, terms: Floats) -> Floats:
        row = weights @ terms
        if not (weights @ np.abs(terms) <= _MOST_LOST * row + TINY).all():
            raise GaveUp
        return np.maximum(row, 0.0) * (self._total / (row[0] + row[1]))


def _weights(ticks: float, count: int) -> Floats:
    """The Chebyshev coefficients of exp(ticks · (x − 1))."""
    from scipy.special import ive

    weights = 2 * ive(np.arange(count), ticks)
    weights[0] /= 2
    return weights / weights.sum()
