"""Proofs for continuous parameters, where every measure is known to rise or fall with them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from rbd.design.modules.parametric import ParametricSystem
from rbd.design.search import lines
from rbd.design.search.state import DesignSearch, Point
from rbd.design.space.axes import Axis
from rbd.design.space.goals import Condition, Goal
from rbd.design.space.study import Candidate, InvalidDesign, Study
from rbd.model.expressions.intervals import EITHER, FALLS, RISES, Monotonicity, joint
from rbd.model.parametric import Unknown

_MOST_LINES = 5000


def pinned(study: Study, goal: Goal, axes: Sequence[Axis]) -> list[Axis]:
    """`axes` with each continuous one at its better end, if nothing that is wanted pulls the other way."""
    parametric = ParametricSystem(study, axes)

    def pin(axis: Axis) -> Axis:
        try:
            pull = joint(_directions(parametric, goal, axis))
            end = {RISES: axis.high, FALLS: axis.low}.get(pull, axis.nearest(axis.start))
            study.candidate({axis.name: end})
        except (Unknown, InvalidDesign):
            return axis
        return axis if pull == EITHER else replace(axis, low=end, high=end, values=(end,))

    return [pin(axis) if axis.continuous else axis for axis in axes]


def bisect_lines(search: DesignSearch, parametric: ParametricSystem) -> str:
    """For each choice of the stepped parameters, go along the one continuous parameter as far as the conditions allow.

    Raises `Unknown` if this way cannot prove the optimum.
    """
    axes, goal = search.axes, search.goal
    at, *more = (at for at, axis in enumerate(axes) if axis.continuous)
    axis, others = axes[at], [other.values for other in axes if not other.continuous]
    wanted, *pulls = _directions(parametric, goal, axis)
    if more or EITHER in (wanted, *pulls) or math.prod(map(len, others)) > _MOST_LINES:
        raise Unknown
    near, far = (axis.high, axis.low) if wanted == FALLS else (axis.low, axis.high)
    back = RISES if wanted == FALLS else FALLS
    brakes = [condition for condition, pull in zip(goal.conditions, pulls, strict=True) if pull == back]
    for rest in itertools.product(*others):
        _LineSearch(search, rest, at, brakes).follow(near, far)
    return "bisection by monotonicity"


class _LineSearch:
    """The designs along axis number `at`. `brakes` are the conditions that pull against the objective."""

    def __init__(self, search: DesignSearch, rest: Point, at: int, brakes: list[Condition]) -> None:
        self.search, self.rest, self.at, self.brakes = search, rest, at, brakes

    def follow(self, near: Decimal, far: Decimal) -> None:
        search = self.search
        utmost = self._candidate(far).value(search.goal.objectives[0])
        if utmost.defined and search.covers([utmost]):
            return
        if self._allowed(far):
            search.trial(self._point(far))
        elif self._allowed(near):
            search.trial(self._point(lines.tidy_edge(search.axes[self.at], self._allowed, far, near)))

    def _point(self, value: Decimal) -> Point:
        return (*self.rest[: self.at], value, *self.rest[self.at :])

    def _candidate(self, value: Decimal) -> Candidate:
        if (candidate := self.search.candidate(self._point(value))) is None:
            raise Unknown
        return candidate

    def _allowed(self, value: Decimal) -> bool:
        return all(condition.holds(self._candidate(value).value) for condition in self.brakes)


def _directions(parametric: ParametricSystem, goal: Goal, axis: Axis) -> list[Monotonicity]:
    """Those of the objectives, then of the conditions. An equation that depends on the axis can go either way."""
    directions = [parametric.monotonicity(parametric.expand(term), axis.name) for term in goal.criteria]
    ordered = [True] * len(goal.objectives) + [condition.ordered for condition in goal.conditions]
    return [
        direction if plain else direction.times(EITHER) for direction, plain in zip(directions, ordered, strict=True)
    ]
