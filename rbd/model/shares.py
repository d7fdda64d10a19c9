"""The laws of a part of a block's failures: what a common cause takes, what a test misses, and what is left."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rbd.model.block import Block
from rbd.model.chances import ONE, precise, to_decimal
from rbd.model.law import Floats, Law
from rbd.model.laws import Constant, Exponential
from rbd.model.lifespan import Lifespan, Scaled, Spliced, quietly
from rbd.model.quadrature import integrate


class FailureKinds(NamedTuple):
    """How much of each kind of failure there is: dangerous and detected, safe, and dangerous and undetected."""

    detected: Decimal
    safe: Decimal
    hidden: Decimal

    @classmethod
    def of(cls, block: Block) -> FailureKinds:
        dangerous, coverage = to_decimal(block.dangerous), to_decimal(block.coverage)
        with precise():
            return cls(dangerous * coverage, ONE - dangerous, dangerous * (ONE - coverage))

    def as_properties(self) -> dict[str, Any]:
        """Those of a block whose failures are in these proportions."""
        with precise():
            dangerous = self.detected + self.hidden
            found = {"dangerous": float(dangerous / (dangerous + self.safe))} if dangerous + self.safe else {}
            return found | ({"coverage": float(self.detected / dangerous)} if dangerous else {})


@dataclass(frozen=True)
class CauseShare(Scaled):
    """The share `factor` of the failures of a block whose failure rate is not constant: its own, or an `event`."""

    event: bool

    def under_repair(self) -> Lifespan:
        """The life that makes this share of the block's failures in the long run too: its mean is theirs / `factor`.

        A scaled hazard alone would not: with a hazard that falls, the event would all but vanish. So it holds only up
        to the block's mean life. After that an event comes at a constant rate, and an own life is stretched to fit.
        """
        return _under_repair(self)


@lru_cache(maxsize=1024)
def _under_repair(law: CauseShare) -> Lifespan:
    whole = law.law
    age, between = whole.long_run() if isinstance(whole, _Blend) else (whole.mean_time(),) * 2
    mean = between / law.factor
    if not 0 < age < math.inf:
        return law
    if isinstance(whole, Constant):
        return Exponential(1 / mean) if law.event else Constant(mean)
    edges = np.unique([0.0, age, *(kink for kink in law.kinks() if kink < age)])
    early = integrate(lambda times: law.curve(times).r, edges, "the mean life").integral
    late = max(mean - early, 1e-9 * age)
    if law.event or isinstance(whole, _Blend):
        return Spliced(law, age, Exponential(1.0), float(law.at(age).r) / late, mean)
    return Spliced(law, age, law, (law.mean_time() - early) / late, mean)


def share_of(life: Law, share: Decimal, *, event: bool) -> Law:
    """The law of that share of these failures. An `event` comes from outside the block, or outlasts its repairs."""
    if share and isinstance(life, CauseShare):
        return CauseShare(life.law, life.factor * float(share), event or life.event)
    if share and isinstance(life, _Blend):
        return CauseShare(life, float(share), event)
    if isinstance(life, Lifespan) and not isinstance(life, Exponential) and 0 < share < 1:
        return CauseShare(life, float(share), event)
    return life.scaled(share)


Reading = Callable[[Lifespan], Any]  # a hazard of each member, at some times or in the long run
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class _Blend(Lifespan):
    """A hazard rate that is made from those of unlike members at each age, and is integrated numerically."""

    def mix(self, reading: Reading) -> Any:
        raise NotImplementedError

    def _events(self) -> tuple[CommonHazard, ...]:
        raise NotImplementedError

    def long_run(self) -> tuple[float, float]:
        """The age up to which it holds under repair, and the mean time between its failures in the long run."""
        frequency = float(self.mix(lambda law: np.divide(1, law.mean_time())))
        return min(law.mean_time() for law in self._members), 1 / frequency if frequency else math.inf

    @quietly
    def hazard(self, times: Floats) -> Floats:
        return self.mix(lambda law: np.nan_to_num(law.hazard(times), nan=1e150, posinf=1e150))

    @quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        edges, totals = self._table
        times = np.minimum(times, 1e300)
        panel = np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 1)
        later = totals[panel] + self._between(edges[panel], np.maximum(times, edges[0]))
        return np.where(times < edges[0], self.mix(lambda law: law.cumulative_hazard(times)), later)

    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({kink for event in self._events() for kink in event.corners}))

    def describe(self) -> str:
        return "a share of unlike lives"

    @property
    def _members(self) -> list[Lifespan]:
        return [law for event in self._events() for law in event.laws]

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        edges = np.unique(np.concatenate([*(event.grid for event in self._events()), self.kinks()]))
        first = self.mix(lambda law: law.cumulative_hazard(edges[:1]))
        return edges, np.cumsum(np.append(first, self._between(edges[:-1], edges[1:])))

    def _between(self, low: Floats, high: Floats) -> Floats:
        nodes = np.expand_dims(low, -1) + np.multiply.outer(high - low, (_POINTS + 1) / 2)
        return (high - low) * (self.hazard(nodes) @ _WEIGHTS) / 2


@dataclass(frozen=True)
class CommonHazard(_Blend):
    """min(β · the geometric mean of the members' hazard rates, the least of them). Member i has `counts[i]` twins."""

    laws: tuple[Lifespan, ...]
    counts: tuple[int, ...]
    beta: float

    def mix(self, reading: Reading) -> Any:
        return self._candidates(reading).min(axis=0)

    def _events(self) -> tuple[CommonHazard, ...]:
        return (self,)

    @quietly
    def _candidates(self, reading: Reading) -> Floats:
        values = np.minimum([reading(law) for law in self.laws], 1e300)
        return np.array([self.beta * np.exp(np.average(np.log(values), axis=0, weights=self.counts)), *values])

    @cached_property
    @quietly
    def grid(self) -> Floats:
        """Times between which the members' hazard rates are nearly polynomials."""
        quantiles = np.concatenate([law.inverse_hazard(np.geomspace(1e-16, 1e3, 150)) for law in self.laws])
        kinks = np.array([kink for law in self.laws for kink in law.kinks()])
        after = np.multiply.outer(kinks, 1 + 2.0 ** np.arange(-48, 1)).ravel()
        times = np.concatenate([2.0 ** np.arange(-200, 200, 0.5), quantiles, kinks, after])
        return np.unique(times[(times > 0) & (times < 1e300)])

    @cached_property
    @quietly
    def corners(self) -> tuple[float, ...]:
        """The members' kinks, and the ages at which another term becomes the least."""

        def least(times: Floats) -> Any:
            return self._candidates(lambda law: np.nan_to_num(law.hazard(times), nan=1e150)).argmin(axis=0)

        changes = np.flatnonzero(np.diff(least(self.grid)))
        low, high = self.grid[changes], self.grid[changes + 1]
        for _ in range(52 * bool(changes.size)):
            same = least(middle := (low + high) / 2) == least(low)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        reached = np.array([law.cumulative_hazard(high) for law in self.laws])
        found = high[(reached.max(axis=0) > 1e-30) & (reached.min(axis=0) < 1e4)]
        return (*found.tolist(), *(kink for law in self.laws for kink in law.kinks()))


@dataclass(frozen=True)
class OwnHazard(_Blend):
    """What these events leave of the share `kept` of a member's hazard rate."""

    law: Lifespan
    kept: float
    events: tuple[CommonHazard, ...]

    def mix(self, reading: Reading) -> Any:
        return np.maximum(self.kept * reading(self.law) - sum(event.mix(reading) for event in self.events), 0.0)

    def _events(self) -> tuple[CommonHazard, ...]:
        return self.events
