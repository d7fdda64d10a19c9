"""The course of one block with any laws: its renewal equation, solved on a lattice of times.

Each law is moved onto the lattice so that its mean stays the same. The renewals then follow from convolutions and one
series division. In the long run the lattice is one test interval, closed to a circle. The first life, and the repair
after the latest test, are added exactly. The lattice has its tests at whole intervals, and the block is new at some
time in the first. The values are right to a relative 1e-4, and far better for smooth laws.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rbd.dynamics.availability.course import Course, repeated
from rbd.dynamics.availability.tested import tests_so_far
from rbd.dynamics.regime import Cycle
from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan
from rbd.solvers.ctmc.chain import SIMULATE
from rbd.solvers.numerics.laplace import middle_and_spread
from rbd.solvers.numerics.series import cell_means, circular_product, product, reciprocal

_CELLS, _FEWEST_CELLS = 8192, 32  # in an interval
_PER_SPREAD, _LEAST_PER_SPREAD = 200, 30  # cells within the spread of the life
_QUICK_CELLS, _MOST_CELLS = 1 << 18, 1 << 21  # in all intervals
_MOST_TURNS = 512  # intervals that are wound onto the circle one by one


class LatticeCourse(Course):
    """From new up to the `horizon` or, without one, in the long run of its tests."""

    tolerance = 1e-6

    def __init__(self, cycle: Cycle, horizon: float | None) -> None:
        assert isinstance(cycle.life, Lifespan) and isinstance(cycle.repair, Lifespan)
        if cycle.more_tests:
            raise LimitError("tests at uneven times are followed exactly only for constant rates", hint=SIMULATE)
        self._cycle, self._life, self._repair = cycle, cycle.life, cycle.repair
        self._interval = interval = cycle.interval or (horizon or 1.0) * (1 + 1e-9)
        self.period = interval if horizon is None else None
        self._first = cycle.first_finding if cycle.interval else interval
        self._idle = math.ceil(self._first / interval) - 1  # intervals that end without a test
        self._birth = (self._idle + 1) * interval - self._first
        last = max(law.inverse_hazard(np.array([40.0]))[0] for law in (self._life, self._repair))
        turns = math.ceil(min(last / interval, _MOST_TURNS))
        if horizon is not None:
            turns = math.floor((horizon + self._birth) * (1 + 1e-15) / interval) + 1
        spreads = interval / (middle_and_spread(self._life)[1] or 1e-300)
        self._cells = cells = int(
            min(max(min(_CELLS, _QUICK_CELLS // turns), _CELLS // 16, _PER_SPREAD * spreads), _MOST_CELLS // turns)
        )
        if cells < max(_FEWEST_CELLS, _LEAST_PER_SPREAD * spreads) or self._life.jumps():
            raise LimitError(
                "its life is too regular, or too short beside the time, to be followed exactly", hint=SIMULATE
            )
        self._step = interval / cells
        self._nodes = self._step * np.arange(turns * cells + 1)
        failing, self._found, down = self._long_run() if horizon is None else self._from_new(turns)
        self._rates = np.maximum(failing, 0.0).reshape(-1, cells) / self._step
        self._down = np.maximum(down, 0.0)

    def values(self, times: Floats) -> Floats:
        tests, since = tests_so_far(times, self._interval - self._birth, self._interval, long_run=True)
        row = np.zeros(times.shape, dtype=int) if self.period else tests.astype(int)
        q = _interpolated(self._down, row, since / self._step) + self._found[row] * self._repair.curve(since).r
        rate = _interpolated(self._rates, row, since / self._step - 0.5)
        if not self.period:
            failed, before = (self._life.curve(moment).q for moment in (times, np.maximum(times - since, 0.0)))
            q += self._cycle.hidden * np.maximum(failed - np.where(row > self._idle, before, 0.0), 0.0)
            rate += np.nan_to_num(self._life.density(times), posinf=0.0)
        q = np.minimum(q, 1.0)
        return np.array([1 - q, q, (self._cycle.hidden + self._cycle.detected) * rate, self._cycle.hidden * rate])

    def breaks(self, until: float) -> Floats:
        kinks = [kink for kink in self._repair.kinks()[:3] if kink < self._interval]
        return repeated((self._first + np.array([0.0, *kinks])) % self._interval, self._interval, until)

    def _laws(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The life's mass by cell and by node, the repair's mass by node, and the repair's mean R by cell."""
        failed = np.append(0.0, self._life.curve(self._nodes[1:]).q)
        repairing = cell_means(self._repair, self._nodes).r
        return (
            np.diff(failed),
            np.diff(cell_means(self._life, self._nodes).q, prepend=0.0),
            -np.diff(repairing, prepend=1.0),
            repairing,
        )

    def _from_new(self, turns: int) -> tuple[Floats, Floats, Floats]:
        """The failures by cell after the first life, what each interval's test finds, and the other time down."""
        cycle, cells = self._cycle, self._cells
        failures, life, repair, repairing = self._laws()
        start = np.eye(1, len(life))[0]
        renewals = reciprocal(start - (cycle.detected + cycle.safe) * product(life, repair))

        def hidden_after(renewed: Floats) -> Floats:
            """What each test finds, if nothing that a test has found is renewed."""
            return np.append(0.0, cycle.hidden * product(renewed, failures).reshape(turns, cells).sum(axis=1)[:-1])

        again = product(renewals, repair)
        birth = np.maximum(1 - np.abs(np.arange(len(life)) - self._birth / self._step), 0.0)
        renewals, failures_at_first = product(birth, renewals), product(birth, failures)
        waiting, idle = hidden_after(renewals), self._idle + 1
        waiting[idle : idle + 1] += waiting[:idle].sum()
        waiting[:idle] = 0.0
        found = np.maximum(product(waiting, reciprocal(start[:turns] - hidden_after(again))), 0.0)
        found[:idle] = 0.0
        at_tests = np.kron(found, start[:cells])
        failing = product(renewals - birth + product(again, at_tests), failures)
        lasting = self._repair.curve(self._nodes).r * (np.arange(len(self._nodes)) >= cells)
        in_repair = np.append(0.0, cycle.detected * product(failing + failures_at_first, repairing))
        in_repair += product(np.append(at_tests, 0.0), lasting)
        rows = np.column_stack([in_repair[:-1].reshape(turns, cells), in_repair[cells::cells] - found * lasting[cells]])
        hidden = self._hidden(failing)
        hidden[1:idle] += np.cumsum(hidden[:idle, -1])[:-1, None]
        return failing, found, rows + hidden

    def _long_run(self) -> tuple[Floats, Floats, Floats]:
        """The same for one interval, first for one failure found at each test, and then scaled to fill the interval."""
        cycle, cells, end = self._cycle, self._cells, self._nodes[-1]
        means = self._life.mean_time(), self._repair.mean_time()
        if math.isinf(sum(means)):
            raise LimitError("its mean life or repair time is infinite, so it has no long run")
        later = self._life.curve(end + self._nodes[1 : cells + 1] - (self._interval + self._step) / 2).r + 1e-300
        totals, tails = (1.0, 1.0, 1.0, means[1] / self._step), (later, later, np.ones(cells), np.ones(cells))
        failures, life, repair, repairing = (
            masses.reshape(-1, cells).sum(axis=0) + max(total - masses.sum(), 0.0) * tail / tail.sum()
            for masses, total, tail in zip(self._laws(), totals, tails, strict=True)
        )
        loop = (cycle.detected + cycle.safe) * np.fft.rfft(life) * np.fft.rfft(repair)
        failing = circular_product(np.fft.irfft(np.fft.rfft(repair) / (1 - loop), cells), failures)
        shown = cycle.detected * circular_product(failing, repairing)
        older = self._repair.curve(self._nodes).r
        older = np.array([older[cells + node :: cells][: len(older) // cells - 1].sum() for node in range(cells + 1)])
        hidden = self._hidden(failing)
        scale = self._interval / (sum(means) / cycle.hidden + np.trapezoid(hidden[0], dx=self._step))
        return scale * failing, np.array([scale]), scale * (hidden + np.append(shown[-1], shown) + older)

    def _hidden(self, failing: Floats) -> Floats:
        """A row for each interval: at each of its nodes, the chance of a failure that waits for the test."""
        return self._cycle.hidden * np.pad(np.cumsum(failing.reshape(-1, self._cells), axis=1), ((0, 0), (1, 0)))


def _interpolated(table: Floats, row: Any, position: Floats) -> Floats:
    column = np.clip(position.astype(int), 0, table.shape[1] - 2)
    share = np.clip(position - column, 0.0, 1.0)
    return (1 - share) * table[row, column] + share * table[row, column + 1]
