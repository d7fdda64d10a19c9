"""The exponential, Weibull and constant laws, which need no special functions."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rbd.model.chances import Chances, precise, to_decimal
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Lifespan, chances_of, quietly, set_number, short


@dataclass(frozen=True)
class Exponential(Lifespan):
    """A constant failure rate. With a rate of 0 the block never fails."""

    rate: float

    def __post_init__(self) -> None:
        set_number(self, "rate", at_least=0)

    @quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        return self.rate * np.asarray(times, dtype=float) if self.rate else np.zeros(np.shape(times))

    def hazard(self, times: Floats) -> Floats:
        return np.full(np.shape(times), self.rate)

    @quietly
    def inverse_hazard(self, hazards: Floats) -> Floats:
        return np.where(np.asarray(hazards) > 0, np.divide(hazards, self.rate), 0.0)

    def mean_time(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    def at(self, time: float) -> Chances:
        with precise():
            return chances_of(to_decimal(self.rate) * to_decimal(time) if self.rate else 0.0)

    def describe(self) -> str:
        return f"λ = {self.rate:.4g}/h"

    def _scaled(self, factor: float) -> Law:
        return Exponential(self.rate * factor)


@dataclass(frozen=True)
class Weibull(Lifespan):
    """R = exp(−((t − location) / scale)^shape), and 1 before `location`."""

    scale: float
    shape: float
    location: float = 0.0

    def __post_init__(self) -> None:
        set_number(self, "scale", above=0)
        set_number(self, "shape", above=0)
        set_number(self, "location", at_least=0)

    def _ages(self, times: Floats) -> Floats:
        return np.divide(np.maximum(np.subtract(times, self.location), 0) if self.location else times, self.scale)

    @quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        return self._ages(times) ** self.shape

    @quietly
    def hazard(self, times: Floats) -> Floats:
        rate = self.shape / self.scale * self._ages(times) ** (self.shape - 1)
        return np.where(np.greater(times, self.location), rate, 0.0) if self.location else rate

    @quietly
    def inverse_hazard(self, hazards: Floats) -> Floats:
        return self.location + self.scale * np.power(hazards, 1 / self.shape)

    def mean_time(self) -> float:
        if self.shape < 1 / 170:
            return super().mean_time()
        return self.location + self.scale * math.gamma(1 + 1 / self.shape)

    def kinks(self) -> tuple[float, ...]:
        return (self.location,) if self.location else ()

    def at(self, time: float) -> Chances:
        if time <= self.location:
            return chances_of(0.0)
        log = self.shape * (math.log(time - self.location) - math.log(self.scale))
        if -600 < log < 3 and self.shape < 30 and time >= 2 * self.location:
            return chances_of(((time - self.location) / self.scale) ** self.shape)
        if log > 50:
            return chances_of(math.inf)
        with precise():
            age = (to_decimal(time) - to_decimal(self.location)) / to_decimal(self.scale)
            return chances_of(age ** to_decimal(self.shape))

    def describe(self) -> str:
        start = f", from {short(self.location)}" if self.location else ""
        return f"Weibull({short(self.scale)}, {self.shape:.4g}{start})"


@dataclass(frozen=True)
class Constant(Lifespan):
    """Lasts exactly `time`, and has ended at that time."""

    time: float

    def __post_init__(self) -> None:
        set_number(self, "time", at_least=0)

    def cumulative_hazard(self, times: Floats) -> Floats:
        return np.where(np.less(times, self.time), 0.0, np.inf)

    def hazard(self, times: Floats) -> Floats:
        return np.zeros(np.shape(times))

    def inverse_hazard(self, hazards: Floats) -> Floats:
        return np.full(np.shape(hazards), self.time)

    def mean_time(self) -> float:
        return self.time

    def jumps(self) -> tuple[float, ...]:
        return (self.time,) if self.time else ()

    def describe(self) -> str:
        return f"lasts {short(self.time)}"

    def _scaled(self, factor: float) -> Law:
        return self  # any share of an infinite hazard is infinite
