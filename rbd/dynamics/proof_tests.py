"""A system whose units start afresh at periodic proof tests, averaged over time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rbd.errors import LimitError
from rbd.model.chances import Chances, fall
from rbd.model.law import Floats, Law
from rbd.model.lifespan import kinks_of
from rbd.model.quadrature import QuadratureRule, integrate
from rbd.plan.evaluate import evaluate
from rbd.plan.gradient import birnbaum
from rbd.plan.plan_law import failure_rate, in_passes, pass_size
from rbd.plan.steps import Plan
from rbd.resources import report

MOST_TESTS = 20_000  # in the period


def common_period(intervals: Sequence[float]) -> float | None:
    """The time after which all tests fall together again, unless that takes too many of them."""
    shortest = min(intervals)
    ratios = [Fraction(interval / shortest).limit_denominator(MOST_TESTS) for interval in intervals]
    if any(
        abs(ratio * shortest - interval) > 1e-13 * interval for ratio, interval in zip(ratios, intervals, strict=True)
    ):
        return None
    count = math.lcm(*(ratio.numerator for ratio in ratios))
    return count * shortest if sum(count / ratio for ratio in set(ratios)) <= MOST_TESTS else None


class ProofTests:
    """The tests cut `period` into stretches, and each unit enters a stretch at the age since its own last test.

    All stretches are integrated together, over the share of each that has passed.
    """

    def __init__(self, plan: Plan, laws: Sequence[Law], intervals: Sequence[float | None], period: float) -> None:
        self._plan, self._period = plan, period
        self._units = list(zip(laws, intervals, strict=True))
        cycles = set(filter(None, intervals))
        if sum(period / cycle for cycle in cycles) > MOST_TESTS + 1:
            raise LimitError(f"more than {MOST_TESTS:,} proof tests fall into {period:g} h, which is the limit")
        tests = np.unique(np.concatenate([[0.0], *(np.arange(0.0, period, cycle) for cycle in cycles)]))
        starts = tests[np.diff(tests, append=period) > 1e-12 * period]
        self._lengths = np.diff(starts, append=period)
        self._ages: dict[float | None, Floats] = {None: starts}
        for cycle in cycles:
            ages = starts - cycle * np.floor((starts + 2e-12 * period) / cycle)
            self._ages[cycle] = np.where(ages > 2e-12 * period, ages, 0.0)

    def mean_chances(self) -> Chances:
        """The means over time of the system's chances of being up and down."""
        side, rule = self._smaller_side
        return Chances(rule.integral, 1 - rule.integral) if side == "r" else Chances(1 - rule.integral, rule.integral)

    @cached_property
    def _smaller_side(self) -> tuple[str, QuadratureRule]:
        rule = self._rule(lambda stretch, time: evaluate(self._plan, self._each("curve", stretch, time)).q)
        if rule.integral < 0.9:
            return "q", rule
        return "r", self._rule(lambda stretch, time: evaluate(self._plan, self._each("curve", stretch, time)).r)

    def mean_frequency(self) -> float:
        """The system's expected failures per hour: within a stretch it can only fall, and only once."""
        first, last = self._chances(0.0), self._chances(1 - 1e-15)
        failures = fall(first, last).sum()
        if failures >= 1e-5 * np.minimum(*first).sum() or not failures:
            return float(failures / self._period)

        def density(stretch: Any, time: Floats) -> Any:  # the differences have lost their digits
            rates = self._each("density", stretch, time)
            return np.nan_to_num(failure_rate(self._plan, self._each("curve", stretch, time), rates), posinf=0.0)

        return self._rule(density).integral

    def criticality(self) -> tuple[Floats, Floats]:
        """For each unit, the means of its Birnbaum importance times its chance of being down, and times its density."""
        _, shares, weights = self._smaller_side[1]
        count, size = self._lengths.size, pass_size(self._plan)
        downtimes, failures = np.zeros((2, len(self._units)))
        for start in range(0, shares.size * count, size):
            report("averaging over the proof tests", start / (shares.size * count))
            node, stretch = np.divmod(np.arange(start, min(start + size, shares.size * count)), count)
            time, weight = shares[node] * self._lengths[stretch], weights[node] * self._lengths[stretch] / self._period
            values, rates = self._each("curve", stretch, time), self._each("density", stretch, time)
            for unit, slope in enumerate(birnbaum(self._plan, values)[1]):
                downtimes[unit] += (slope * values[unit].q) @ weight
                failures[unit] += (slope * rates[unit]) @ weight
        return downtimes, failures

    def _chances(self, share: float) -> Chances:
        """The system's chances when that share of each stretch has passed."""

        def one_pass(numbers: Floats) -> Chances:
            stretch = numbers.astype(int)
            return evaluate(self._plan, self._each("curve", stretch, share * self._lengths[stretch]))

        return Chances(*in_passes(self._plan, np.arange(self._lengths.size), one_pass))

    def _each(self, method: str, stretch: Any, time: Floats) -> list[Any]:
        values = {
            (law, cycle): getattr(law, method)(self._ages[cycle][stretch] + time) for law, cycle in set(self._units)
        }
        return [values[unit] for unit in self._units]

    def _rule(self, value: Callable[[Any, Floats], Any]) -> QuadratureRule:
        """The mean of `value(stretch, time into it)`, over the share of a stretch that has passed."""
        count = self._lengths.size

        def over_stretches(shares: Floats) -> Floats:
            def one_pass(cells: Floats) -> list[Any]:
                report("averaging over the proof tests")
                share, stretch = np.divmod(cells.astype(int), count)
                return [value(stretch, shares[share] * self._lengths[stretch])]

            cells = np.arange(shares.size * count).reshape(shares.size, count)
            return in_passes(self._plan, cells, one_pass)[0] @ self._lengths / self._period

        kinks = [
            (kink - self._ages[cycle]) / self._lengths
            for law, cycle in set(self._units)
            for kink in kinks_of(law)[:100]
        ]
        edges = np.unique(np.clip(np.concatenate([[0.0, 1.0], *kinks]), 0, 1))
        return integrate(over_stretches, edges, "the mean over the proof tests")
