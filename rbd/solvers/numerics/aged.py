"""What is left of a life, given survival to an age."""

from __future__ import annotations

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import Chances, fall
from rbd.model.law import Floats
from rbd.model.lifespan import Computed, Lifespan

_LEAST_SURVIVAL = 1e-170  # what follows must be resolved some twenty digits further down


class Aged(Computed):
    """R(t) = R(age + t) / R(age) of `law`."""

    def __init__(self, law: Lifespan, age: float) -> None:
        self._law, self._age, self.tolerance = law, age, law.tolerance
        self._then = law.curve(np.array([age]))
        if not self._then.r[0] >= _LEAST_SURVIVAL:
            raise RbdError(
                f"the system does not survive to the age of {age:g} h: that chance is under {_LEAST_SURVIVAL:g}",
                hint="Give an earlier age.",
            )

    def curve(self, times: Floats) -> Chances:
        flat = np.ravel(times)
        now = self._law.curve(self._age + flat)
        lost = fall(self._then, now)
        scale = min(self._then.r[0], self._then.q[0])
        short = (lost < 1e-3 * scale) & (flat > 0) & (flat < 1e-3 * self._age)
        if short.any():  # the difference has lost digits, which the density still has
            nodes, weights = np.polynomial.legendre.leggauss(4)
            halves = flat[short, None] / 2
            area = (halves * self._law.density(self._age + halves * (1 + nodes))) @ weights
            lost[short] = np.where(np.abs(area - lost[short]) <= 1e-12 * scale, area, lost[short])
        return Chances(*(np.minimum(value / self._then.r[0], 1.0).reshape(np.shape(times)) for value in (now.r, lost)))

    def envelope(self, times: Floats) -> Floats:
        return np.minimum(self._law.envelope(self._age + times) / self._then.r[0], 1.0)

    def density(self, times: Floats) -> Floats:
        return self._law.density(self._age + times) / self._then.r[0]

    def jumps(self) -> tuple[float, ...]:
        return tuple(time - self._age for time in self._law.jumps() if time > self._age)

    def kinks(self) -> tuple[float, ...]:
        return tuple(time - self._age for time in self._law.kinks() if time > self._age)
