"""A unit's course: its chances of being up and down and its rates of failing, at each time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rbd.dynamics.markov.generation import StateSpace
from rbd.errors import LimitError
from rbd.model.chances import ZERO, Chances, from_smaller
from rbd.model.law import Floats, Law
from rbd.model.lifespan import jumps_of, kinks_of
from rbd.model.quadrature import TOLERANCE, integrate
from rbd.solvers.ctmc.chain import too_many_states
from rbd.solvers.ctmc.periodic import PeriodicChain
from rbd.solvers.ctmc.squaring import MOST_DENSE, Squaring

UP, DOWN, FAILURES, UNDETECTED = range(4)  # the rows of a course's values
MOST_TESTS = 200_000  # in the time that is averaged over
FOREVER = 1e300


class Costs(NamedTuple):
    """What a unit's repairs and its planned replacements cost per hour, on average."""

    repairs: float = 0.0
    replacements: float = 0.0


class Steady(NamedTuple):
    """A course that does not change, in Decimals: failures per hour, and the part of them that is undetected."""

    chances: Chances
    failures: Decimal = ZERO
    undetected: Decimal = ZERO
    costs: Costs | None = None  # as `Course.costs` gives them

    def values(self, times: Floats) -> Floats:
        return np.multiply.outer(
            [*map(float, self.chances), float(self.failures), float(self.undetected)], np.ones(times.shape)
        )


class Course(ABC):
    """From new or, if it has a `period`, in the long run. Its values are right to a relative `tolerance`."""

    period: float | None = None
    tolerance = TOLERANCE
    fails_on_schedule = False  # whether a test or a replacement can fail it, which its rates do not show

    @abstractmethod
    def values(self, times: Floats) -> Floats:
        """The rows UP, DOWN, FAILURES and UNDETECTED. At the time of a test, the test has happened."""

    def breaks(self, until: float) -> Floats:
        """The times up to then at which the values are not smooth."""
        return np.zeros(0)

    def sudden_failures(self) -> tuple[float, ...]:
        """The times at which it fails with a chance, and not at a rate."""
        return ()

    def costs(self, horizon: float | None) -> Costs | None:
        """Up to the horizon that it was made for. None for one block whose FAILURES are all that it costs."""
        return None


def repeated(moments: Floats, period: float, until: float) -> Floats:
    """These moments of the first period, and those of every later one up to `until`."""
    if (until / period - 1) * len(moments) > MOST_TESTS:
        raise LimitError(f"more than {MOST_TESTS:,} tests and replacements fall into {until:g} h, which is the limit")
    return np.add.outer(np.arange(0.0, until, period), moments).ravel()


class Unrepaired(Course):
    def __init__(self, life: Law) -> None:
        self._life = life

    def values(self, times: Floats) -> Floats:
        density = np.nan_to_num(self._life.density(times), posinf=0.0)
        return np.array([*self._life.curve(times), density, density])

    def breaks(self, until: float) -> Floats:
        return np.array(kinks_of(self._life)[:100])

    def sudden_failures(self) -> tuple[float, ...]:
        return jumps_of(self._life)


class MarkovCourse(Course):
    def __init__(self, space: StateSpace, *, long_run: bool) -> None:
        chain, calendar, events = space
        self._calendar, self._charges = calendar, events[..., 2:]
        failures = events[:, :-1, :2] * (chain.marks == 0)[:, None]  # an outage that was planned stays so
        if chain.size > MOST_DENSE:
            raise too_many_states()
        self._onto = np.pad(np.column_stack([chain.marks == 0, chain.marks > 0, failures[0]]), ((0, 1), (0, 0)))
        self._solver = PeriodicChain(chain, calendar) if calendar else Squaring(chain)
        self.period = calendar.ends[-1] if calendar and long_run else None
        self.fails_on_schedule = bool(failures[1:].any())

    def values(self, times: Floats) -> Floats:
        return self._observe(times, self._onto)

    def breaks(self, until: float) -> Floats:
        solver = self._solver
        return np.zeros(0) if isinstance(solver, Squaring) else repeated(solver.starts, solver.period, until)

    def costs(self, horizon: float | None) -> Costs:
        span, rates = horizon or self.period, self._charges[0]
        if not self._charges.any():
            return Costs()
        if span is None:
            return Costs(*self._observe(np.array([FOREVER]), rates)[:, 0].tolist())
        edges = np.unique(np.minimum([0.0, span, *self.breaks(span)], span))

        def total(kind: int) -> float:
            return integrate(lambda times: self._observe(times, rates)[kind], edges, "the mean cost", 1e-10).integral

        totals = np.array([total(kind) if rates[:, kind].any() else 0.0 for kind in range(2)])
        return Costs(*((totals + self._charged_at_jumps(span)) / span).tolist())

    def _charged_at_jumps(self, span: float) -> Floats:
        total = np.zeros(2)
        if self._calendar:
            ends, order = self._calendar.ends, self._calendar.order[-1:] if self.period else self._calendar.order
            before = repeated(ends, ends[-1], span) * (1 - 1e-13)
            jumps = order[np.minimum(np.arange(len(before) // len(ends)), len(order) - 1)].ravel()
            for jump in np.unique(jumps[before < span]):
                if (charges := self._charges[1 + jump]).any():
                    total += self._observe(before[(jumps == jump) & (before < span)], charges).sum(axis=1)
        return total

    def _observe(self, times: Floats, onto: Floats) -> Floats:
        if isinstance(self._solver, Squaring):
            return (self._solver.distribution(times) @ onto).T
        return self._solver.observe(times, onto, long_run=self.period is not None).T


def steady_at(course: Course, time: float) -> Steady:
    r, q, failures, undetected = map(Decimal, course.values(np.array([time]))[:, 0])
    return Steady(from_smaller(r, q), failures, undetected)
