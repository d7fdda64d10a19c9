"""Equal blocks of which each phase needs so many. Only the number of failures matters, which is a Markov chain."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np

from rbd.compile.phases import Factor
from rbd.dynamics.phased.courses import MissionCourse, Stretch
from rbd.model.chances import WORKS, Chances, fall, from_smaller
from rbd.model.law import Floats
from rbd.model.lifespan import special
from rbd.model.structure import Parallel, Structure, Vote


def tolerated_failures(factor: Factor, parts: Sequence[Structure]) -> list[int] | None:
    """How many of the parts may be down in each phase. None if it also matters which they are."""
    everything, tolerated = set(parts), []
    for needs in factor.needs:
        if not needs or set(needs) == everything:
            tolerated.append(0 if needs else len(parts))
            continue
        vote = needs[0]
        if needs[1:] or not isinstance(vote, Vote | Parallel) or len(vote.members) != len(parts):
            return None
        if set(vote.members) != everything or (need := getattr(vote, "need", 1)) > len(parts):
            return None
        tolerated.append(len(parts) - need)
    return tolerated


class CountedCourse:
    """`count` independent parts with the course `each`. The cost is the phases times the square of the count."""

    def __init__(self, each: MissionCourse, count: int, tolerated: Sequence[int]) -> None:
        self._each, self._count, self._tolerated = each, count, tolerated
        self._before = [Chances(*map(float, chances)) for chances in (WORKS, *each.ends)]
        self._states: list[tuple[Floats, float]] = [(np.ones(1), 0.0)]  # by the number of failures, and lost
        for phase, end in enumerate(each.ends):
            self._states.append(self._carried(phase, end))

    @cached_property
    def ends(self) -> list[Chances]:
        return [_chances(*state) for state in self._states[1:]]

    @cached_property
    def starts(self) -> list[Chances]:
        return [_chances(*self._carried(phase, start)) for phase, start in enumerate(self._each.starts)]

    def within(self, phase: int, hours: Floats) -> Stretch:
        rows, critical = [], self._count - self._tolerated[phase]
        for r, q, density in zip(*self._each.within(phase, hours), strict=True):
            working, lost = self._carried(phase, Chances(r, q))
            rate = working[-1] * critical
            rows.append((working.sum(), lost, rate * density / r if rate else 0.0))
        return Stretch(*np.array(rows).T)

    def _carried(self, phase: int, now: Chances) -> tuple[Floats, float]:
        """The state at a time in the phase, at which one part has these chances."""
        (working, lost), before, most = self._states[phase], self._before[phase], self._tolerated[phase]
        after = Chances(*map(float, now))
        lasts, fails = (
            min(float(value) / before.r, 1.0) if before.r else 0.0 for value in (after.r, fall(before, after))
        )
        failed, logs = np.arange(len(working))[:, None], special()
        new = np.arange(self._count + 1) - failed
        left = self._count - failed - new
        with np.errstate(invalid="ignore"):
            ways = logs.gammaln(new + left + 1) - logs.gammaln(new + 1) - logs.gammaln(left + 1)
            steps = np.where(
                new >= 0, np.exp(np.minimum(ways + logs.xlogy(new, fails) + logs.xlogy(left, lasts), 0)), 0.0
            )
        spread = working @ steps
        return spread[: most + 1], lost + float(spread[most + 1 :].sum())


def _chances(working: Floats, lost: float) -> Chances:
    return from_smaller(Decimal(float(working.sum())), Decimal(lost))
