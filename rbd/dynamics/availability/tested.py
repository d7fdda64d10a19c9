"""A closed form for a tested block with a constant rate.

All that a test leaves behind is whether the block is up or in repair. So it needs a repair that takes no time, or else
failures that are all hidden and a repair that is exponential, or constant and shorter than the interval.
"""

from __future__ import annotations

import math

import numpy as np

from rbd.dynamics.availability.course import Course, repeated
from rbd.dynamics.regime import Cycle
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.laws import Constant
from rbd.solvers.ctmc.stages import constant_rate


def tested_course(cycle: Cycle, *, long_run: bool) -> Course | None:
    """None where this form does not hold."""
    rate, repair, interval = constant_rate(cycle.life), cycle.repair, cycle.interval
    if not (rate and interval and (cycle.hidden == 1 or cycle.is_instant)):
        return None
    short = isinstance(repair, Constant) and repair.time < interval
    return _Tested(cycle, rate, interval, long_run) if short or constant_rate(repair) else None


class _Tested(Course):
    def __init__(self, cycle: Cycle, rate: float, interval: float, long_run: bool) -> None:
        self._hides, self._shows, self._interval = rate * cycle.hidden, rate * cycle.detected, interval
        self._mends = constant_rate(cycle.repair)
        self._delay = cycle.repair.time if isinstance(cycle.repair, Constant) else 0.0
        self.period = interval if long_run else None

    def values(self, times: Floats) -> Floats:
        tests = np.floor(times / self._interval * (1 + 4e-16))
        since = np.maximum(times - tests * self._interval, 0.0)
        in_repair, repaired = self._in_repair(tests), self._repaired(since)
        r = (1 - in_repair) * np.exp(-self._hides * since) + in_repair * repaired.r
        q = (in_repair - 1) * np.expm1(-self._hides * since) + in_repair * repaired.q
        return np.array([r, q, (self._hides + self._shows) * r, self._hides * r])

    def breaks(self, until: float) -> Floats:
        return repeated(np.array([0.0, self._delay]), self._interval, until)

    def _in_repair(self, tests: Floats) -> Floats | float:
        """The chance of that just after so many tests."""
        fails = -math.expm1(-self._hides * self._interval)
        turnover = fails + float(self._repaired(np.array([self._interval])).r[0])
        if self.period:
            return fails / turnover
        return (
            fails
            / turnover
            * (1 - (1 - turnover) ** tests if turnover > 0.5 else -np.expm1(tests * math.log1p(-turnover)))
        )

    def _repaired(self, times: Floats) -> Chances:
        """The chances of a block that is in repair at first."""
        breaks, mends = self._hides, self._mends
        if mends is None:
            hazard = np.where(times < self._delay, np.inf, breaks * (times - self._delay))
            return Chances(np.exp(-hazard), -np.expm1(-hazard))
        gap = abs(mends - breaks)
        up = mends * np.exp(-min(breaks, mends) * times) * (-np.expm1(-gap * times) / gap if gap else times)
        if mends < 4 * breaks:
            return Chances(up, 1 - up)
        return Chances(up, (np.exp(-mends * times) - np.expm1(-breaks * times) - breaks / mends) / (1 - breaks / mends))
