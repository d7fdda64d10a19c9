"""The gamma and Erlang laws."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import ONE, Chances, from_smaller, precise
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan, hazard_of, quietly, set_number, short, special
from rbd.model.quadrature import TINY


class _GammaFamily(Lifespan):
    def _parameters(self) -> tuple[float, float]:
        """The shape and the scale."""
        raise NotImplementedError

    @quietly
    def cumulative_hazard(self, times: Floats) -> Floats:
        shape, scale = self._parameters()
        x = np.divide(times, scale)
        r = special().gammaincc(shape, x)
        hazard = hazard_of(Chances(r, special().gammainc(shape, x)))
        far = (r < TINY) & np.isfinite(x)
        if far.any():
            x = np.asarray(x)[far]
            hazard[far] = x - shape * np.log(x) + math.lgamma(shape) + np.log(_gamma_fraction(shape, x))
        return hazard

    @quietly
    def hazard(self, times: Floats) -> Floats:
        shape, scale = self._parameters()
        x, hazard = np.divide(times, scale), self.cumulative_hazard(times)
        rate = np.asarray(np.exp(special().xlogy(shape - 1, x) - x - math.lgamma(shape) + hazard))
        far = hazard > 600
        rate[far] = _gamma_fraction(shape, np.asarray(x)[far]) / np.asarray(x)[far]
        return rate / scale

    def inverse_hazard(self, hazards: Floats) -> Floats:
        shape, scale = self._parameters()
        hazards = np.asarray(hazards, dtype=float)
        times, early, far = np.empty(hazards.shape), hazards < 0.7, hazards > 600
        times[early] = scale * special().gammaincinv(shape, -np.expm1(-hazards[early]))
        times[~early] = scale * special().gammainccinv(shape, np.exp(-hazards[~early]))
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
        series = float(special().hyp1f1(1, shape + 1, x))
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
        return f"gamma({self.shape:.4g}, {short(self.scale)})"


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
        return f"Erlang({self.k}, {short(self.mean)})"
