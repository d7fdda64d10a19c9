"""The best design by judging all of them in doubles, and only the contenders with the exact engine."""

from __future__ import annotations

import math
import random
from decimal import Decimal

import numpy as np

from rbd.design.outline.batch import Batch, Unknown
from rbd.design.outline.blueprint import Blueprint
from rbd.design.search import gauges
from rbd.design.search.gauges import Gauge
from rbd.design.search.merging import merge_fronts
from rbd.design.search.state import Point, Search
from rbd.design.space.study import Candidate
from rbd.model.expressions.intervals import FALLS
from rbd.model.law import Floats

LARGEST_GRID = 2_000_000  # designs judged side by side
_SMALL_GRID = 20_000  # below this, merging gains nothing
_SPOT_CHECKS = 4
_MISSES = 500  # contenders that fail a condition which doubles cannot decide
_TIES = 100  # contenders confirmed that doubles cannot tell from the best


def screen(search: Search, blueprint: Blueprint, *, merge: bool | None = None) -> str:
    """Put the best designs into `search`, and say how they are proven. Raises `Unknown` if this way cannot."""
    goal, axes = search.goal, search.axes
    if any(axis.size > LARGEST_GRID for axis in axes):
        raise Unknown
    meters = [
        Gauge.of(blueprint.expand(term), blueprint.intervals, condition=at >= len(goal.objectives))
        for at, term in enumerate(goal.criteria)
    ]
    conditions = list(zip(goal.conditions, meters[len(goal.objectives) :], strict=True))
    families = {meter.family for meter in meters} - {None}
    if len(families) > 1:
        raise Unknown
    batch = blueprint.batch(families.pop() if families else None, search.clock.tick)
    values = {axis.name: axis.floats() for axis in axes}
    size = math.prod(axis.size for axis in axes)
    mergeable = (
        batch.outline.coherent
        and all(meter.direction != FALLS for meter in meters)
        and all(condition.ordered or not meter.family for condition, meter in conditions)
    )
    if mergeable and (size > _SMALL_GRID and len(axes) > 1 if merge is None else merge):
        budgets = [
            gauges.budget(c, meter.expression, blueprint.intervals) for c, meter in conditions if not meter.family
        ]
        priced = [meter for meter in meters if meter.family or not meter.condition]
        others = [
            resource for meter in priced for resource in gauges.resources_in(meter.expression, blueprint.intervals)
        ]
        _confirm(search, batch, merge_fronts(batch, values, [*budgets, *others]), meters, all_valid=True)
        return "Pareto fronts merged over independent modules"
    if size > LARGEST_GRID:
        raise Unknown
    grid = np.meshgrid(*values.values(), indexing="ij")
    _confirm(search, batch, {name: column.ravel() for name, column in zip(values, grid, strict=True)}, meters)
    return "every design was evaluated"


def check(meter: Gauge, reading: float, low: float, high: float) -> None:
    """Refuse to go on if the exact engine disagrees with the doubles."""
    if not low - 100 * meter.tolerance(low) <= reading <= high + 100 * meter.tolerance(high):
        raise Unknown


def _confirm(
    search: Search, batch: Batch, columns: dict[str, Floats], meters: list[Gauge], all_valid: bool = False
) -> None:
    """Try the rows from the most promising down, until none is left that could beat what was found."""
    count = len(search.goal.objectives)
    logit = batch.system(columns)
    low, high = (np.array(side) for side in zip(*(meter.bounds(logit, columns) for meter in meters), strict=True))

    def checked(row: int) -> tuple[Point, Candidate | None]:
        point = tuple(axis.nearest(Decimal(columns[axis.name][row])) for axis in search.axes)
        candidate = search.candidate(point)
        for meter, least, most in zip(meters, low[:, row], high[:, row], strict=True):
            if candidate and (math.isfinite(least) or math.isfinite(most) or least == most):
                check(meter, meter.exactly(candidate), least, most)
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
            reached = np.array([[meter.exactly(candidate)] for meter in meters[:count]])
            if count > 1 or feasible > _TIES:
                reached += [[meter.tolerance(value)] for meter, (value,) in zip(meters, reached, strict=False)]
            pending = pending[~(high[:count, pending] <= reached).all(axis=0)]
        elif all_valid and not trial.rank[0]:
            raise Unknown  # it broke a budget by a rounding error, and may have displaced one that does not
