"""The normal and lognormal laws."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import Chances, from_logs
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan, quietly, set_number, short, special


class _Gaussian(Lifespan):
    """A law under which some rising function of the life, its score, is standard normal."""

    def _score(self, times: Floats) -> Floats:
        raise NotImplementedError

    def _slope(self, times: Floats) -> Floats | float:
        raise NotImplementedError

    def _time(self, scores: Floats) -> Floats:
        raise NotImplementedError

    @quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        return 0.0 - special().log_ndtr(-self._score(times))

    @quietly
    def hazard(self, times: Floats) -> Floats:
        rate = math.sqrt(2 / math.pi) / special().erfcx(self._score(times) / math.sqrt(2))
        return np.where(rate > 0, rate * self._slope(times), 0.0)

    @quietly
    def inverse_hazard(self, hazards: Floats) -> Floats:
        return np.maximum(self._time(-special().ndtri_exp(np.negative(hazards))), 0.0)

    @quietly
    def at(self, time: float) -> Chances:
        score = self._score(np.array([time], dtype=float))[0]
        return from_logs(float(special().log_ndtr(-score)), float(special().log_ndtr(score)))


@dataclass(frozen=True)
class Lognormal(_Gaussian):
    """The natural logarithm of the life in hours is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        set_number(self, "mu")
        set_number(self, "sigma", above=0)

    def _score(self, times: Floats) -> Floats:
        return (np.log(times) - self.mu) / self.sigma

    def _slope(self, times: Floats) -> Floats:
        return 1 / np.multiply(self.sigma, times)

    def _time(self, scores: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * scores)

    def mean_time(self) -> float:
        log = self.mu + self.sigma * self.sigma / 2
        if log > 700:
            raise RbdError(f"the mean of {self.describe()} is beyond 1e300 h", hint="'mu' is the mean of ln(hours).")
        return math.exp(log)

    def describe(self) -> str:
        return f"lognormal({self.mu:.4g}, {self.sigma:.4g})"


@dataclass(frozen=True)
class Normal(_Gaussian):
    """The normal law. What it puts before time 0 has failed at time 0."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        set_number(self, "mean", above=0)
        set_number(self, "sd", above=0)

    def _score(self, times: Floats) -> Floats:
        return np.subtract(times, self.mean) / self.sd

    def _slope(self, times: Floats) -> float:
        return 1 / self.sd

    def _time(self, scores: Floats) -> Floats:
        return self.mean + self.sd * scores

    def mean_time(self) -> float:
        score = self.mean / self.sd
        bell = math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
        return self.mean * math.erfc(-score / math.sqrt(2)) / 2 + self.sd * bell

    def describe(self) -> str:
        return f"normal({short(self.mean)}, {short(self.sd)})"
