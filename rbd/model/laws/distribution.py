"""A frozen scipy.stats distribution as a law.

For some distributions scipy computes R as 1 − F, or lets it overflow, which would ruin a mean life. Their upper tail
is integrated from the density instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbd.errors import RbdError
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan, quietly

_TAIL = 1e-5  # the survival probability at which the tail starts
_FAR = 90.0  # a cumulative hazard from which a tail that falls as a power of the time is taken to go on so
_AGREED = 1e-10


@dataclass(frozen=True)
class Distribution(Lifespan):
    """A frozen continuous distribution of scipy.stats, in hours."""

    frozen: Any

    def __post_init__(self) -> None:
        if not all(hasattr(self.frozen, name) for name in ("dist", "logsf", "logpdf", "ppf", "isf", "support")):
            raise RbdError(
                f"{type(self.frozen).__name__} is not a law",
                hint="Give a law such as Weibull(100, 2), or a frozen continuous scipy.stats distribution.",
            )
        if np.ndim(self.frozen.support()[0]) or not self.frozen.support()[1] > 0:
            raise RbdError(f"{self.describe()} needs one valid value for each parameter, and times above 0")

    @quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        times, tail = np.asarray(times, dtype=float), self._tail
        early = np.minimum(times, tail.start)
        q = self.frozen.cdf(early)
        hazards = np.where(q < 0.5, -np.log1p(-q), -self.frozen.logsf(early))
        if (late := times > tail.start).any():
            hazards[late] = tail.cumulative_hazard(times[late])
        return np.where(np.isnan(hazards), np.where(times < tail.median, 0.0, np.inf), hazards)

    @quietly
    def hazard(self, times: Floats) -> Floats:
        rates = np.exp(self.frozen.logpdf(times) + self.cumulative_hazard(times))
        return np.where(np.greater(times, self._tail.far), np.divide(self._tail.power, times), rates)

    @quietly
    def inverse_hazard(self, hazards: Floats) -> Floats:
        logs = np.negative(hazards, dtype=float)
        late = logs < math.log(_TAIL)
        early = np.maximum(logs, math.log(_TAIL))
        times = np.where(logs > -0.7, self.frozen.ppf(-np.expm1(early)), self.frozen.isf(np.exp(early)))
        if late.any():
            times[late] = np.minimum(self._search(-logs[late]), self.frozen.support()[1])
        return np.maximum(times, 0.0)

    def kinks(self) -> tuple[float, ...]:
        return tuple(float(end) for end in self.frozen.support() if 0 < end < math.inf)

    def describe(self) -> str:
        return str(self.frozen.dist.name)

    @cached_property
    def _tail(self) -> _Tail:
        return _Tail(self.frozen)


class _Tail:
    """From `start` on, R is the integral of the density, and from `far` on it falls as the time to the `power`."""

    @quietly
    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self._nodes, self._weights = np.polynomial.laguerre.laggauss(32)
        self.median = float(frozen.median())
        self.start = self.far = math.inf
        self.power = self._at_far = 0.0
        start = float(frozen.isf(_TAIL))
        if math.isfinite(frozen.support()[1]) or not 0 < start < 1e200:
            return
        times = start * 2.0 ** np.arange(int(math.log2(1e300) - math.log2(max(start, 1.0))))
        own = self._integrated(times)
        count = int(np.logical_and.accumulate(own < 700).sum())
        given = -frozen.logsf(times)
        if (np.abs(given - own)[:count] <= _AGREED).all() and not (given[count:] < own[max(count - 1, 0)]).any():
            return
        if not abs(given[0] - own[0]) <= 10 * _AGREED:  # the density is not smooth enough here to do better
            return
        self.start = start
        if (last := int(np.searchsorted(own[:count], _FAR))) < count and last >= 8:
            earlier, later = np.diff(own[[last - 2 * (last // 8), last - last // 8, last]]) / (last // 8 * math.log(2))
            if abs(later - earlier) <= 1e-11 * later:
                self.far, self.power, self._at_far = times[last], later, own[last]

    def cumulative_hazard(self, times: Floats) -> Floats:
        beyond = self.power * (np.log(times) - math.log(self.far)) if self.power else 0.0
        return np.where(times > self.far, self._at_far + beyond, self._integrated(np.minimum(times, self.far)))

    def _integrated(self, times: Floats) -> Floats:
        """−ln R by Gauss and Laguerre's rule over ln t, scaled to the rate at which the density falls there."""
        here = self._frozen.logpdf(times)
        decay = (here - self._frozen.logpdf(times * math.exp(1e-3))) / 1e-3 - 1
        steps = self._nodes / decay[:, None]
        terms = np.exp(self._frozen.logpdf(times[:, None] * np.exp(steps)) - here[:, None] + steps + self._nodes)
        return -here - np.log(times / decay * (np.where(np.isfinite(terms), terms, 0.0) @ self._weights))
