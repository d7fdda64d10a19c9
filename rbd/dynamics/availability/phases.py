"""The phases of the tests as independent axes, so that a long cycle need not be enumerated.

Periods that are multiples of one unit form a *family*. Let L be the least common multiple of their pairwise greatest
common divisors. Given the time within L, the phases of different periods are independent, by the Chinese remainder
theorem: each takes its few possible *shifts* with equal chances. Different families are independent outright.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rbd.dynamics.availability.course import Course, repeated
from rbd.model.law import Floats
from rbd.solvers.ctmc.periodic import distinct_times, ratio_of

_RELATED = 1e7  # periods in the ratio p : q bias a mean by 1 / 3pq at most if they are taken as independent


class PeriodFamily(NamedTuple):
    """Stretches in which all its courses are smooth, and for each period the times by which it may be shifted."""

    starts: Floats
    lengths: Floats
    shifts: Mapping[float | None, Floats]
    margin: float  # by how much a time keeps clear of the ends of its stretch, which are rounded

    @classmethod
    def of(
        cls, breaks: Sequence[Floats], span: float, shifts: Mapping[float | None, Floats], margin: float
    ) -> PeriodFamily:
        times = np.concatenate([[0.0, span], *breaks])
        edges = distinct_times(times[times <= span], span)
        edges[0] = 0.0
        return cls(edges[:-1], np.diff(edges), shifts, margin)


def families(courses: Sequence[Course], horizon: float | None) -> list[PeriodFamily]:
    """For courses from new up to the `horizon` or, without one, in the long run."""
    if horizon is not None:
        return (
            [PeriodFamily.of([course.breaks(horizon) for course in courses], horizon, {None: np.zeros(1)}, 0.0)]
            if courses
            else []
        )
    return [_family(ratios, courses) for ratios in _related({course.period for course in courses if course.period})]


def _related(periods: set[float]) -> list[dict[float, Fraction]]:
    """Each family, with its periods as multiples of the first."""
    found = []
    while periods:
        family = {min(periods): Fraction(1)}
        waiting = list(family)
        for known in waiting:
            for period in sorted(periods - family.keys()):
                if (ratio := ratio_of(period, known)) and ratio.numerator * ratio.denominator <= _RELATED:
                    family[period] = family[known] * ratio
                    waiting.append(period)
        found.append(family)
        periods = periods - family.keys()
    return found


def _family(ratios: Mapping[float, Fraction], courses: Sequence[Course]) -> PeriodFamily:
    parts = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    unit, counts = min(ratios) / parts, {period: int(ratio * parts) for period, ratio in ratios.items()}
    common = math.lcm(*(math.gcd(*pair) for pair in combinations(counts.values(), 2))) if len(counts) > 1 else parts
    span = common * unit
    shifts: dict[float | None, Floats] = {}
    breaks = []
    for period, count in counts.items():
        shared = math.gcd(count, common)
        shifts[period] = unit * shared * np.arange(count // shared, dtype=np.float64)
        own = np.concatenate([course.breaks(period) for course in courses if course.period == period])
        breaks.append(repeated(distinct_times(own % (unit * shared), period), unit * shared, span))
    return PeriodFamily.of(breaks, span, shifts, 1e-13 * max(span, *counts))
