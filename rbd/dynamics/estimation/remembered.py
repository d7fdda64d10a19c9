"""An exact law beside estimates, made cheap for the many repetitions of an analysis that give its intervals."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rbd.dynamics.estimation.context import Estimation, Resample
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan

_TINY, _HUGE = 1e-300, 1e300


class Remembered(Lifespan):
    """The answer itself gets the values of `law`. Every other view interpolates among those, on logarithmic scales."""

    def __init__(self, law: Lifespan, estimation: Estimation) -> None:
        self._law, self._estimation = law, estimation
        self._tables: dict[str, tuple[Floats, Floats]] = {}

    def cumulative_hazard(self, times: Floats) -> Floats:
        return self._values("hazard", self._law.cumulative_hazard, times)

    def density(self, times: Floats) -> Floats:
        return self._values("density", self._law.density, times)

    def envelope(self, times: Floats) -> Floats:
        return self._values("envelope", self._law.envelope, times)

    def jumps(self) -> tuple[float, ...]:
        return self._law.jumps()

    def kinks(self) -> tuple[float, ...]:
        return self._law.kinks()

    def _values(self, name: str, exact: Callable[[Floats], Floats], times: Floats) -> Floats:
        moments = np.log(np.clip(times, _TINY, _HUGE))
        if self._estimation.view != Resample() and name in self._tables:
            values = np.exp(np.interp(moments, *self._tables[name]))
            return np.where(values < 2 * _TINY, 0.0, values)
        values = exact(times)
        known, logs = self._tables.get(name, (np.zeros(0), np.zeros(0)))
        known, first = np.unique(np.append(known, moments), return_index=True)
        self._tables[name] = known, np.append(logs, np.log(np.clip(values, _TINY, _HUGE)))[first]
        return values
