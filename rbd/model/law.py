"""What every law of failure or repair offers, and the law that ignores time."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rbd.errors import RbdError
from rbd.model.chances import ONE, PRECISE, Chances, from_logs, to_decimal

Floats = NDArray[np.float64]


class Law:
    """How long something lasts. Times are in hours. Laws are frozen dataclasses, equal when their data are."""

    timed: ClassVar[bool] = True
    monotone: ClassVar[bool] = True  # False for a chance of being down that repairs or tests bring back
    tolerance = 0.0  # the share to which an estimate is worth integrating

    def cumulative_hazard(self, times: Floats) -> Floats:
        """−ln R at each time."""
        raise NotImplementedError

    def density(self, times: Floats) -> Floats:
        """−dR/dt at each time."""
        raise NotImplementedError

    def scaled(self, factor: float | Decimal) -> Law:
        """The law of that share of these failures: the hazard, or a fixed q, times `factor`."""
        raise NotImplementedError

    def describe(self) -> str:
        """A few characters for a box in a drawing."""
        raise NotImplementedError

    def curve(self, times: Floats) -> Chances:
        """R and F at each time."""
        hazard = self.cumulative_hazard(times)
        return Chances(np.exp(-hazard), -np.expm1(-hazard))

    def at(self, time: float) -> Chances:
        """R and F at one time, as Decimals."""
        hazard = float(self.cumulative_hazard(np.array([time], dtype=float))[0])
        with np.errstate(divide="ignore"):
            return from_logs(-hazard, float(np.log(-np.expm1(-hazard))))


@dataclass(frozen=True, slots=True)
class Fixed(Law):
    """Works with probability `r` and has failed with probability `q`, at any time."""

    r: Decimal
    q: Decimal
    timed: ClassVar[bool] = False

    @classmethod
    def working(cls, r: float | Decimal | str) -> Fixed:
        value = _probability(r)
        return cls(PRECISE.plus(value), PRECISE.subtract(ONE, value))

    @classmethod
    def failing(cls, q: float | Decimal | str) -> Fixed:
        value = _probability(q)
        return cls(PRECISE.subtract(ONE, value), PRECISE.plus(value))

    def cumulative_hazard(self, times: Floats) -> Floats:
        hazard = -np.log1p(-float(self.q)) if self.q < self.r else -float(PRECISE.ln(self.r))
        return np.full(np.shape(times), hazard)

    def density(self, times: Floats) -> Floats:
        return np.zeros(np.shape(times))

    def scaled(self, factor: float | Decimal) -> Law:
        return self if factor == 1 else Fixed.failing(PRECISE.multiply(self.q, to_decimal(factor)))

    def describe(self) -> str:
        return f"q = {self.q.normalize(PRECISE):.4g}" if 0 < self.q < Decimal("1e-5") else f"{float(self.r):.6g}"

    def curve(self, times: Floats) -> Chances:
        return Chances(np.full(np.shape(times), float(self.r)), np.full(np.shape(times), float(self.q)))

    def at(self, time: float) -> Chances:
        return Chances(self.r, self.q)


def _probability(number: float | Decimal | str) -> Decimal:
    try:
        value = to_decimal(number)
        if 0 <= value <= 1:
            return value
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise RbdError(f"a probability lies between 0 and 1, and {number} does not")
