"""When a large Markov chain is first left, by uniformization (Jensen 1953).

The chain jumps at the ticks of a Poisson clock. Each tick is one product of a sparse non-negative matrix with a
vector, so nothing cancels. Ticking stops once the vector keeps its shape: from then on it drains at a constant rate,
however small. The ticks needed grow with the ratio of the fastest repair to the slowest, but not with how rare
failures are.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rbd.model.law import Floats
from rbd.model.quadrature import TINY
from rbd.resources import report
from rbd.solvers.ctmc.chain import Ctmc

LIFT = 2.0**500  # keeps the vector clear of denormal numbers, which are slow


class GaveUp(Exception):
    """A method cannot reach the time asked for with all its digits, in the work allowed."""


class Uniformization:
    """Solves a chain whose states all hang together, with at most `most_ticks` ticks."""

    def __init__(self, chain: Ctmc, most_ticks: int) -> None:
        from scipy import sparse

        leaving = chain.leaving()
        self._pace = 1.1 * leaving.max(initial=0.0) or 1.0
        moves = sparse.csr_array((chain.rates / self._pace, (chain.heads, chain.tails)), shape=(chain.size,) * 2)
        self._jump = moves + sparse.diags_array(1 - leaving / self._pace, format="csr")
        self._exits, self._most = chain.exits, most_ticks
        self._vector = chain.start * LIFT
        self._rows: list[Any] = [(chain.start.sum(), chain.gone, chain.start @ chain.exits)]
        self._settled = False

    def values(self, times: Floats) -> Floats:
        """Three rows: the chance of being inside, the chance of having left, and the rate of leaving."""
        with np.errstate(over="ignore"):
            ticks = np.minimum(times * self._pace, 1e300)
        latest = ticks.max(initial=0.0)
        while not self._settled and len(self._rows) < latest + reach(latest):
            self._advance()
        rows = np.array(self._rows)
        if not self._settled:
            return np.array([_poisson_mean(rows, mean) for mean in ticks]).reshape(-1, 3).T
        drain = rows[-1, 2] / rows[-1, 0] if rows[-1, 0] > TINY else self._pace / 2
        fall = math.log1p(-drain / self._pace)
        end = (len(rows) + reach(len(rows))) / math.exp(fall)
        rows = np.vstack([rows, drained(rows[-1], -fall * np.arange(1.0, end + reach(end) - len(rows)))])
        values = drained(_poisson_mean(rows, end), drain * np.maximum(times - end / self._pace, 0.0))
        for index in np.flatnonzero(ticks < end):
            values[index] = _poisson_mean(rows, ticks[index])
        return values.T

    def _advance(self) -> None:
        """Tick on by an eighth, and see whether the vector has kept its shape."""
        before = vector = self._vector
        if len(self._rows) > self._most:
            raise GaveUp
        for tick in range(max(len(self._rows) // 8, 32)):
            _, outside, flow = self._rows[-1]
            vector = self._jump @ vector
            self._rows.append((vector.sum() / LIFT, outside + flow / self._pace, vector @ self._exits / LIFT))
            if tick % 32 == 0:
                vector[vector < 1e-200] = 0.0
                report("solving a Markov chain")
        self._vector = vector
        change = np.abs(vector - before * (vector.sum() / max(before.sum(), TINY)))
        self._settled = self._rows[-1][0] < TINY or bool((change <= 1e-11 * vector + TINY * LIFT).all())


def reach(mean: float) -> int:
    """How far from its mean a Poisson count has a chance that a double can hold."""
    return int(38 * math.sqrt(mean)) + 200


def drained(row: Floats, hazards: Floats) -> Floats:
    inside, outside, flow = row
    return np.column_stack([inside * np.exp(-hazards), outside - inside * np.expm1(-hazards), flow * np.exp(-hazards)])


def poisson_weights(mean: float, end: float = math.inf) -> tuple[int, Floats]:
    """The first count that has a chance, and in proportion the chances of it and of the next ones before `end`."""
    mode = int(mean)
    below = np.cumprod(np.arange(mode, max(mode - reach(mean), 0), -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, min(mode + reach(mean), end)))
    return mode - below.size, np.concatenate([below, [1.0], above])


def _poisson_mean(rows: Floats, mean: float) -> Floats:
    first, weights = poisson_weights(mean, len(rows))
    return weights @ rows[first : first + weights.size] / weights.sum()
