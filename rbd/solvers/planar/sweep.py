"""The probability of every non-crossing partition of the ring, in one array that each link updates in place."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from rbd.model.chances import Chances
from rbd.resources import memory_limit, report
from rbd.solvers.planar.kernels import FIELDS, MOVES, START, STOP, TARGET, Floats, list_jobs, most_kinds, run_jobs
from rbd.solvers.planar.ranking import Ranking, catalan, ranking
from rbd.solvers.planar.shelling import RingStep
from rbd.solvers.threads import in_threads

PIECE = 1 << 19  # numbers in one call of a kernel
_PER_STATE, _PER_STEP = 0.06, 3000  # in the time that the hashed sweep takes for one state
_MOST_POINTS = 30  # more would not fit a word, let alone the memory
_MOST_CASES = 32  # in a batch
_SHARE_BATCHED = 0.25  # of the memory limit, at most, for a batch of several cases


class RankedSweep:
    """`cost` is predicted in states of the hashed sweep, and `memory` is in bytes. Nothing is ever subtracted."""

    def __init__(self, steps: Sequence[RingStep]) -> None:
        self._steps = steps
        self.points = max(step.points for step in steps)
        sizes = [catalan(min(points, _MOST_POINTS)) for points in range(self.points + 1)]
        costs = list(accumulate(_PER_STEP + _PER_STATE * sizes[step.points] for step in steps))
        self.cost = costs[-1] if self.points <= _MOST_POINTS else math.inf
        self.memory = 8 * (sizes[-1] + sizes[-2]) + _Jobs.memory(min(self.points, _MOST_POINTS))
        self._shares = [cost / costs[-1] for cost in costs]

    def totals(self, factors: Floats, work: str) -> Chances:
        """`factors[variable]` has a row for failing and one for working, and a column for each case."""
        cases = factors.shape[2]
        size = max(1, min(_MOST_CASES, int(_SHARE_BATCHED * memory_limit() / self.memory)))
        outcomes = np.empty((2, cases))
        for start in range(0, cases, size):
            batch = slice(start, min(start + size, cases))
            for share in self._sweep(factors[:, :, batch], outcomes[:, batch]):
                report(work, (start + share * (batch.stop - start)) / cases)
        return Chances(*outcomes)

    def _sweep(self, factors: Floats, outcomes: Floats) -> Iterator[float]:
        """Fill in the chances of working and of failing, and yield the share done on the way."""
        cases, rankings, jobs = factors.shape[2], cache(ranking), _Jobs(self.points)
        arrays = {points % 2: np.empty(catalan(points) * cases) for points in (self.points - 1, self.points)}
        points, lost, chances = 1, [], arrays[1][:cases]
        chances[:] = 1.0
        for step, share in zip(self._steps, self._shares, strict=True):
            old, shares = chances, factors[step.variable]
            if step.points != points:
                chances = arrays[step.points % 2][: catalan(step.points) * cases]
                chances[:] = 0.0
            elif step.strand % 2 == 0:
                shares = shares[::-1]  # states move when the link fails
            jobs.prepare(rankings(points), rankings(step.points), step)
            lost.append(jobs.run(old, chances, shares.copy()))
            points = step.points
            yield share
        outcomes[:] = chances, [math.fsum(case) for case in np.transpose(lost)]


class _Jobs:
    """The jobs of one step, sorted by the row that they write to.

    No state that moves is the image of another, so threads that write to different rows never meet. The sums are
    taken in the same order with any number of threads.
    """

    def __init__(self, points: int) -> None:
        halves, kinds = math.comb(points, points // 2), most_kinds(points)
        self._scratch = np.empty((2, halves), np.int64), np.empty((2, kinds), np.int64)
        self._room = np.empty((halves * kinds, len(FIELDS)), np.int64)
        self._lists = np.empty((2, halves * kinds), np.uint32)
        self._jobs, self._fatal = self._room[:0], False

    @staticmethod
    def memory(points: int) -> int:
        """With their sorted copy, and the rankings."""
        return 80 * math.comb(points, points // 2) * most_kinds(points) + (96 << points)

    def prepare(self, old: Ranking, new: Ranking, step: RingStep) -> None:
        jobs = self._room[: list_jobs(old, new, step.strand, *self._scratch, self._room, self._lists)]
        if old.points == new.points and not step.fatal:
            jobs = jobs[jobs[:, MOVES] == 1]
        self._jobs, self._fatal = jobs[np.argsort(2 * jobs[:, TARGET] + jobs[:, MOVES], kind="stable")], step.fatal

    def run(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        """The probability that is lost in each case."""
        jobs, lost = self._jobs, np.zeros((len(self._jobs), shares.shape[1]))

        def run(part: slice) -> None:
            run_jobs(jobs[part], self._lists, old, new, shares, self._fatal, lost[part])

        if len(old) < PIECE:
            run(slice(None))
        else:
            done = (jobs[:, STOP] - jobs[:, START]).cumsum() * shares.shape[1]
            pieces = 2 * -(-done[-1] // (2 * PIECE))
            rows = jobs[np.searchsorted(done, np.arange(pieces) * done[-1] // pieces), TARGET]
            cuts = [*np.searchsorted(jobs[:, TARGET], rows).tolist(), len(jobs)]
            for _ in in_threads(run, [slice(*ends) for ends in pairwise(cuts)]):
                pass
        return lost.T.copy().sum(axis=1)  # pairwise, which needs contiguous terms
