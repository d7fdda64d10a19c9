"""A closed form for a tested block with a constant rate, and the time that tests take from any block.

All that a test leaves behind is whether the block is up or in repair. So it needs a repair that takes no time, or else
failures that are all hidden and a repair that is exponential, or constant and shorter than the interval.
"""

from __future__ import annotations

import math

import numpy as np

from rbd.dynamics.availability.course import DOWN, Course, Steady, repeated
from rbd.dynamics.regime import Cycle
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.laws import Constant
from rbd.solvers.ctmc.stages import constant_rate


def tested_course(cycle: Cycle, *, long_run: bool) -> Course | None:
    """None where this form does not hold."""
    rate, repair, interval = constant_rate(cycle.life), cycle.repair, cycle.interval
    if cycle.more_tests or not (rate and interval and (cycle.hidden == 1 or cycle.is_instant)):
        return None
    short = isinstance(repair, Constant) and repair.time < interval
    return _Tested(cycle, rate, interval, long_run) if short or constant_rate(repair) else None


def tests_so_far(times: Floats, first: float, interval: float, *, long_run: bool) -> tuple[Floats, Floats]:
    """How many tests there have been by each time, and the time since the latest or, before the first, since 0."""
    tests = np.floor((times * (1 + 4e-16) + (interval - first)) / interval)
    since = np.maximum(times + (interval - first) - tests * interval, 0.0)
    return (tests, since) if long_run else (np.maximum(tests, 0.0), np.where(tests > 0, since, times))


class Stopped(Course):
    """A block that is also down during its tests. They do nothing else that its `running` course does not show."""

    def __init__(self, running: Course | Steady, cycle: Cycle, *, long_run: bool) -> None:
        assert cycle.interval
        self.running, self._interval, self._duration = running, cycle.interval, cycle.duration
        self._first = cycle.interval if cycle.offset is None else cycle.offset
        self.period = cycle.interval if long_run else None
        self.tolerance = getattr(running, "tolerance", self.tolerance)

    def values(self, times: Floats) -> Floats:
        tests, since = tests_so_far(times, self._first, self._interval, long_run=True)
        stopped = (since < self._duration * (1 - 1e-13)) & ((tests > 0) | (self.period is not None))
        values = np.where(stopped, 0.0, self.running.values(times))
        values[DOWN, stopped] = 1.0
        return values

    def breaks(self, until: float) -> Floats:
        own = repeated((self._first + np.array([0.0, self._duration])) % self._interval, self._interval, until)
        return np.append(own, self.running.breaks(until)) if isinstance(self.running, Course) else own


class _Tested(Course):
    def __init__(self, cycle: Cycle, rate: float, interval: float, long_run: bool) -> None:
        self._hides, self._shows, self._interval = rate * cycle.hidden, rate * cycle.detected, interval
        self._mends = constant_rate(cycle.repair)
        self._delay = cycle.repair.time if isinstance(cycle.repair, Constant) else 0.0
        self._first = cycle.first_finding
        self.period = interval if long_run else None

    def values(self, times: Floats) -> Floats:
        tests, since = tests_so_far(times, self._first, self._interval, long_run=self.period is not None)
        in_repair, repaired = self._in_repair(tests), self._repaired(since)
        r = (1 - in_repair) * np.exp(-self._hides * since) + in_repair * repaired.r
        q = (in_repair - 1) * np.expm1(-self._hides * since) + in_repair * repaired.q
        return np.array([r, q, (self._hides + self._shows) * r, self._hides * r])

    def breaks(self, until: float) -> Floats:
        return repeated((self._first + np.array([0.0, self._delay])) % self._interval, self._interval, until)

    def _in_repair(self, tests: Floats) -> Floats | float:
        """The chance of that just after so many tests."""
        fails = -math.expm1(-self._hides * self._interval)
        turnover = fails + float(self._repaired(np.array([self._interval])).r[0])
        if self.period:
            return fails / turnover
        later, at_first = np.maximum(tests - 1, 0), -math.expm1(-self._hides * self._first)
        settled = 1 - (1 - turnover) ** later if turnover > 0.5 else -np.expm1(later * math.log1p(-turnover))
        return np.where(tests > 0, fails / turnover * settled + at_first * (1 - settled), 0.0)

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
