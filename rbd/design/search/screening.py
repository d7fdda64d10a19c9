"""The best design by judging all of them in doubles, and only the contenders with the exact engine."""

from __future__ import annotations

import math
import random
from decimal import Decimal

import numpy as np

from rbd.design.modules.batch import Batch
from rbd.design.modules.parametric import ParametricSystem
from rbd.design.search import surrogates
from rbd.design.search.merging import merge_fronts
from rbd.design.search.state import DesignSearch, Point
from rbd.design.search.surrogates import Surrogate
from rbd.design.space.study import Candidate
from rbd.model.expressions.intervals import FALLS
from rbd.model.law import Floats
from rbd.model.parametric import Unknown

LARGEST_GRID = 2_000_000  # designs judged side by side
_SMALL_GRID = 20_000  # below this, merging gains nothing
_SPOT_CHECKS = 4
_MISSES = 500  # contenders that fail a condition which doubles cannot decide
_TIES = 100  # contenders confirmed that doubles cannot tell from the best


def screen(search: DesignSearch, parametric: ParametricSystem, *, merge: bool | None = None) -> str:
    """Put the best designs into `search`, and say how they are proven. Raises `Unknown` if this way cannot."""
    goal, axes = search.goal, search.axes
    if any(axis.size > LARGEST_GRID for axis in axes):
        raise Unknown
    criteria = [
        Surrogate.of(parametric.expand(term), parametric.intervals, condition=at >= len(goal.objectives))
        for at, term in enumerate(goal.criteria)
    ]
    conditions = list(zip(goal.conditions, criteria[len(goal.objectives) :], strict=True))
    families = {criterion.family for criterion in criteria} - {None}
    if len(families) > 1:
        raise Unknown
    batch = parametric.batch(families.pop() if families else None, search.clock.tick)
    values = {axis.name: axis.floats() for axis in axes}
    size = math.prod(axis.size for axis in axes)
    mergeable = (
        batch.tree.coherent
        and all(criterion.direction != FALLS for criterion in criteria)
        and all(condition.ordered or not criterion.family for condition, criterion in conditions)
    )
    if mergeable and (size > _SMALL_GRID and len(axes) > 1 if merge is None else merge):
        budgets = [
            surrogates.budget(c, criterion.expression, parametric.intervals)
            for c, criterion in conditions
            if not criterion.family
        ]
        priced = [criterion for criterion in criteria if criterion.family or not criterion.condition]
        others = [
            resource
            for criterion in priced
            for resource in surrogates.resources_in(criterion.expression, parametric.intervals)
        ]
        _confirm(search, batch, merge_fronts(batch, values, [*budgets, *others]), criteria, all_valid=True)
        return "Pareto fronts merged over independent modules"
    if size > LARGEST_GRID:
        raise Unknown
    grid = np.meshgrid(*values.values(), indexing="ij")
    _confirm(search, batch, {name: column.ravel() for name, column in zip(values, grid, strict=True)}, criteria)
    return "every design was evaluated"


def check(criterion: Surrogate, reading: float, low: float, high: float) -> None:
    """Refuse to go on if the exact engine disagrees with the doubles."""
    if not low - 100 * criterion.tolerance(low) <= reading <= high + 100 * criterion.tolerance(high):
        raise Unknown


def _confirm(
    search: DesignSearch, batch: Batch, columns: dict[str, Floats], criteria: list[Surrogate], all_valid: bool = False
) -> None:
    """Try the rows from the most promising down, until none is left that could beat what was found."""
    count = len(search.goal.objectives)
    logit = batch.system(columns)
    low, high = (
        np.array(side) for side in zip(*(criterion.bounds(logit, columns) for criterion in criteria), strict=True)
    )

    def checked(row: int) -> tuple[Point, Candidate | None]:
        point = tuple(axis.nearest(Decimal(columns[axis.name][row])) for axis in search.axes)
        candidate = search.candidate(point)
        for criterion, least, most in zip(criteria, low[:, row], high[:, row], strict=True):
            if candidate and (math.isfinite(least) or math.isfinite(most) or least == most):
                check(criterion, criterion.exactly(candidate), least, most)
        return point, candidate

    for row in random.Random(0).sample(range(len(logit)), min(len(logit), _SPOT_CHECKS)):
        checked(row)  # also of rows that the doubles would rule out unseen
    possible = np.ones(len(logit), bool)
    for condition, most in zip(search.goal.conditions, high[count:], strict=True):
        possible &= (most >= 0) | (not condition.ordered)
    pending = np.flatnonzero(possible)
    pending = pending[np.lexsort(-high[:count, pending][::-1])]
    feasible = tried = 0
    while len(pending):
        row, pending, tried = pending[0], pending[1:], tried + 1
        if tried - feasible > _MISSES:
            raise Unknown
        point, candidate = checked(row)
        if not (candidate and (trial := search.trial(point))):
            if all_valid:
                raise Unknown
            continue
        if trial.scores:
            feasible += 1
            reached = np.array([[criterion.exactly(candidate)] for criterion in criteria[:count]])
            if count > 1 or feasible > _TIES:
                reached += [
                    [criterion.tolerance(value)] for criterion, (value,) in zip(criteria, reached, strict=False)
                ]
            pending = pending[~(high[:count, pending] <= reached).all(axis=0)]
        elif all_valid and not trial.rank[0]:
            raise Unknown  # it broke a budget by a rounding error, and may have displaced one that does not
