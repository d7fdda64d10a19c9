"""The laws of failure and repair that depend on time. Times are in hours and rates per hour.

Each gives its cumulative hazard with all digits in both tails, so that neither R nor F is ever `1 - x`.
scipy is loaded only by the laws that need its special functions, when they are evaluated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import ONE, Chances, from_logs, precise, to_decimal
from rbd.model.formula import Formula
from rbd.model.hazard import Hazard
from rbd.model.law import Fixed, Floats, Law
from rbd.model.lifespan import Lifespan, chances_of, from_smaller, hazard_of, set_number
from rbd.model.quadrature import TINY

__all__ = [
    "Constant",
    "Distribution",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hazard",
    "Lognormal",
    "Normal",
    "Weibull",
    "as_law",
]

_quietly = np.errstate(all="ignore")


def _special() -> Any:
    import scipy.special

    return scipy.special


@dataclass(frozen=True)
class Exponential(Lifespan):
    """A constant failure rate. With a rate of 0 the block never fails."""

    rate: float

    def __post_init__(self) -> None:
        set_number(self, "rate", at_least=0)

    @_quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        return self.rate * np.asarray(times, dtype=float) if self.rate else np.zeros(np.shape(times))

    def hazard(self, times: Floats) -> Floats:
        return np.full(np.shape(times), self.rate)

    @_quietly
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

    @_quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        return self._ages(times) ** self.shape

    @_quietly
    def hazard(self, times: Floats) -> Floats:
        rate = self.shape / self.scale * self._ages(times) ** (self.shape - 1)
        return np.where(np.greater(times, self.location), rate, 0.0) if self.location else rate

    @_quietly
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
        start = f", from {self.location:.4g} h" if self.location else ""
        return f"Weibull({self.scale:.4g} h, {self.shape:.4g}{start})"


class _Gaussian(Lifespan):
    """A law under which some rising function of the life, its score, is standard normal."""

    def _score(self, times: Floats) -> Floats:
        raise NotImplementedError

    def _slope(self, times: Floats) -> Floats | float:
        raise NotImplementedError

    def _time(self, scores: Floats) -> Floats:
        raise NotImplementedError

    @_quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        return 0.0 - _special().log_ndtr(-self._score(times))

    @_quietly
    def hazard(self, times: Floats) -> Floats:
        rate = math.sqrt(2 / math.pi) / _special().erfcx(self._score(times) / math.sqrt(2))
        return np.where(rate > 0, rate * self._slope(times), 0.0)

    @_quietly
    def inverse_hazard(self, hazards: Floats) -> Floats:
        return np.maximum(self._time(-_special().ndtri_exp(np.negative(hazards))), 0.0)

    @_quietly
    def at(self, time: float) -> Chances:
        score = self._score(np.array([time], dtype=float))[0]
        return from_logs(float(_special().log_ndtr(-score)), float(_special().log_ndtr(score)))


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
        return f"normal({self.mean:.4g} h, {self.sd:.4g} h)"


class _GammaFamily(Lifespan):
    def _parameters(self) -> tuple[float, float]:
        """The shape and the scale."""
        raise NotImplementedError

    @_quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        shape, scale = self._parameters()
        x = np.divide(times, scale)
        r = _special().gammaincc(shape, x)
        hazard = hazard_of(Chances(r, _special().gammainc(shape, x)))
        far = (r < TINY) & np.isfinite(x)
        if far.any():
            x = np.asarray(x)[far]
            hazard[far] = x - shape * np.log(x) + math.lgamma(shape) + np.log(_gamma_fraction(shape, x))
        return hazard

    @_quietly
    def hazard(self, times: Floats) -> Floats:
        shape, scale = self._parameters()
        x, hazard = np.divide(times, scale), self.cumulative_hazard(times)
        rate = np.asarray(np.exp(_special().xlogy(shape - 1, x) - x - math.lgamma(shape) + hazard))
        far = hazard > 600
        rate[far] = _gamma_fraction(shape, np.asarray(x)[far]) / np.asarray(x)[far]
        return rate / scale

    def inverse_hazard(self, hazards: Floats) -> Floats:
        shape, scale = self._parameters()
        hazards = np.asarray(hazards, dtype=float)
        times, early, far = np.empty(hazards.shape), hazards < 0.7, hazards > 600
        times[early] = scale * _special().gammaincinv(shape, -np.expm1(-hazards[early]))
        times[~early] = scale * _special().gammainccinv(shape, np.exp(-hazards[~early]))
        far &= np.isfinite(hazards)
        if far.any():
            times[far] = self._search(hazards[far])
        return times

    def mean_time(self) -> float:
        return math.prod(self._parameters())

    def at(self, time: float) -> Chances:
        chances = super().at(time)
        if chances.q > TINY or time == 0:
            return chances
        shape, scale = self._parameters()
        x = time / scale
        series = float(_special().hyp1f1(1, shape + 1, x))
        with precise():
            log = Decimal(shape) * Decimal(x).ln() - Decimal(x) - Decimal(math.lgamma(shape + 1))
            return from_smaller(ONE, log.exp() * Decimal(series))


def _gamma_fraction(shape: float, x: Floats) -> Floats:
    """x^shape·e^−x / Γ(shape, x), by Legendre's continued fraction, for x far in the upper tail."""
    value = x + 61 - shape
    for n in range(30, 0, -1):
        value = x + 2 * n - 1 - shape - n * (n - shape) / value
    return value


@dataclass(frozen=True)
class Gamma(_GammaFamily):
    """The gamma law, with mean shape · scale."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        set_number(self, "shape", above=0)
        set_number(self, "scale", above=0)

    def _parameters(self) -> tuple[float, float]:
        return self.shape, self.scale

    def describe(self) -> str:
        return f"gamma({self.shape:.4g}, {self.scale:.4g} h)"


@dataclass(frozen=True)
class Erlang(_GammaFamily):
    """`k` equal exponential stages, which together take `mean` on average."""

    k: int
    mean: float

    def __post_init__(self) -> None:
        set_number(self, "k", at_least=1)
        set_number(self, "mean", above=0)
        if self.k != int(self.k):
            raise RbdError(f"erlang: 'k' must be a whole number, not {self.k:g}", hint="gamma takes any shape.")
        object.__setattr__(self, "k", int(self.k))

    def _parameters(self) -> tuple[float, float]:
        return float(self.k), self.mean / self.k

    def describe(self) -> str:
        return f"Erlang({self.k}, {self.mean:.4g} h)"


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
        return f"lasts {self.time:.4g} h"

    def _scaled(self, factor: float) -> Law:
        return self  # any share of an infinite hazard is infinite


@dataclass(frozen=True)
class Distribution(Lifespan):
    """A frozen continuous distribution of scipy.stats, in hours. Its tails are as accurate as scipy's."""

    frozen: Any

    def __post_init__(self) -> None:
        if not all(hasattr(self.frozen, name) for name in ("dist", "logsf", "logpdf", "ppf", "isf", "support")):
            raise RbdError(
                f"{type(self.frozen).__name__} is not a law",
                hint="Give a law such as Weibull(100, 2), or a frozen continuous scipy.stats distribution.",
            )
        if np.ndim(self.frozen.support()[0]) or not self.frozen.support()[1] > 0:
            raise RbdError(f"{self.describe()} needs one valid value for each parameter, and times above 0")

    @_quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        q = self.frozen.cdf(times)
        return np.where(q < 0.5, -np.log1p(-q), -self.frozen.logsf(times))

    @_quietly
    def hazard(self, times: Floats) -> Floats:
        return np.exp(self.frozen.logpdf(times) + self.cumulative_hazard(times))

    @_quietly
    def inverse_hazard(self, hazards: Floats) -> Floats:
        logs = np.negative(hazards)
        return np.maximum(np.where(logs > -0.7, self.frozen.ppf(-np.expm1(logs)), self.frozen.isf(np.exp(logs))), 0.0)

    def kinks(self) -> tuple[float, ...]:
        return tuple(float(end) for end in self.frozen.support() if 0 < end < math.inf)

    def describe(self) -> str:
        return str(self.frozen.dist.name)


def as_law(law: Any) -> Law:
    """A law from a law, a probability of working, a hazard formula or a frozen scipy.stats distribution."""
    if isinstance(law, Law):
        return law
    if isinstance(law, int | float | Decimal | str):
        return Fixed.working(law)
    return Hazard(law) if isinstance(law, Formula) else Distribution(law)
