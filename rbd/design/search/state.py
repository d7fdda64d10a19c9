"""The state that all ways of searching share: what has been tried, the best so far, and the time left."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from rbd.design.space import measures
from rbd.design.space.axes import Axis
from rbd.design.space.goals import Goal
from rbd.design.space.study import Candidate, InvalidDesign, Study
from rbd.model.expressions.double_decimal import LOWEST, DoubleDecimal
from rbd.resources import Budget

Point = tuple[Decimal, ...]

_REMEMBERED = 100_000


@dataclass(frozen=True)
class Trial:
    """A design that was evaluated. A higher `rank` is better: feasible first, then by objective, then by slack."""

    point: Point
    scores: tuple[DoubleDecimal, ...]  # empty unless it is feasible
    rank: tuple


class DesignSearch:
    """`found` holds the feasible trials that no other beats in all objectives; `leader` has the highest rank of all."""

    def __init__(self, study: Study, goal: Goal, axes: Sequence[Axis], clock: Budget) -> None:
        self.study, self.goal, self.axes, self.clock = study, goal, axes, clock
        self.found: list[Trial] = []
        self.leader: Trial | None = None
        self.proof: str | None = None  # why nothing better exists
        self.invalid: list[InvalidDesign] = []  # the first design at which the model is not valid
        self.trial = functools.lru_cache(_REMEMBERED)(self._try)
        self._built = functools.lru_cache(64)(self._build)
        self._stages = [[c for c in goal.conditions if measures.is_cheap(c.slack) == cheap] for cheap in (True, False)]

    def rank(self, point: Point) -> tuple:
        return trial.rank if (trial := self.trial(point)) else ()

    def covers(self, scores: Sequence[DoubleDecimal]) -> bool:
        """Whether a design that was found scores at least this in every objective."""
        return any(all(a >= b for a, b in zip(trial.scores, scores, strict=True)) for trial in self.found)

    def candidate(self, point: Point, timed: bool = True) -> Candidate | None:
        """The design at `point`, or None if the model is not valid there. The first is built however late it is."""
        if timed and (self.leader or self.invalid):
            self.clock.tick()
        return self._built(point)

    def warnings(self) -> tuple[str, ...]:
        skipped = [f"designs at which the model is not valid were left out; {error.message}" for error in self.invalid]
        return (*self.study.warnings, *skipped)

    def _build(self, point: Point) -> Candidate | None:
        try:
            return self.study.candidate({axis.name: value for axis, value in zip(self.axes, point, strict=True)})
        except InvalidDesign as error:
            self.invalid = self.invalid or [error]
            return None

    def _try(self, point: Point) -> Trial | None:
        if (candidate := self.candidate(point)) is None:
            return None
        trial = self._judge(point, candidate)
        if self.leader is None or trial.rank > self.leader.rank:
            self.leader = trial
        if trial.scores and len(trial.scores) == 1:
            self.found = [self.leader]
        elif trial.scores and not self.covers(trial.scores):
            kept = [old for old in self.found if any(a > b for a, b in zip(old.scores, trial.scores, strict=True))]
            self.found = [*kept, trial]
        return trial

    def _judge(self, point: Point, candidate: Candidate) -> Trial:
        """Conditions that need no analysis come first, so that a design over its budget costs nothing more."""
        for stage, conditions in enumerate(self._stages):
            if unmet := [condition for condition in conditions if not condition.holds(candidate.value)]:
                shortfall = sum(condition.shortfall(candidate.value) for condition in unmet)
                return Trial(point, (), (stage, -shortfall))
        scores = tuple(score if (score := candidate.value(o)).defined else LOWEST for o in self.goal.objectives)
        margins = [condition.margin(candidate.value) for condition in self.goal.conditions]
        return Trial(point, scores, (len(self._stages), *scores, *margins))
