"""Searches that find good designs and prove nothing. They are seeded, so they repeat unless time runs out."""

from __future__ import annotations

import itertools
import random
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal

import numpy as np

from rbd.design.search import lines
from rbd.design.search.state import DesignSearch, Point
from rbd.design.search.surrogates import Surrogate
from rbd.design.space.study import Candidate
from rbd.model.expressions.expression import Expression
from rbd.model.law import Floats
from rbd.model.parametric import Unknown

_WORST = 1e100
_GENERATIONS = 60

Indices = tuple[int, ...]


def climb(search: DesignSearch, kicks: int = 0) -> None:
    """Over stepped parameters: move one, or one up and another down, while that helps.

    It starts from the best design so far, and again after each of `kicks` random moves away from the best.
    """
    axes, chance = search.axes, random.Random(0)

    def rank(indices: Indices) -> tuple:
        return search.rank(tuple(axis.value(index) for axis, index in zip(axes, indices, strict=True)))

    rank(tuple(axis.index(axis.start) for axis in axes))
    for kick in range(kicks + 1):
        point = search.leader.point if search.leader else [axis.start for axis in axes]
        here = tuple(
            chance.randrange(axis.size) if kick and chance.random() < 2 / len(axes) else axis.index(value)
            for axis, value in zip(axes, point, strict=True)
        )
        sizes = [axis.size for axis in axes]
        while True:
            better = max(_steps(here, sizes), key=rank, default=here)
            if rank(better) <= rank(here):
                better = next((other for other in _exchanges(here, sizes) if rank(other) > rank(here)), here)
            if better == here:
                break
            here = better


def descend(search: DesignSearch) -> None:
    """With continuous parameters: a scan of one, or differential evolution (Storn and Price 1997) and SLSQP."""
    search.trial(tuple(axis.nearest(axis.start) for axis in search.axes))
    if len(search.axes) > 1:
        with search.clock.share(0.6), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            _evolve(search)
        with search.clock.share(0.5), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            _polish(search)
    for at, axis in enumerate(search.axes):
        point = search.leader.point if search.leader else tuple(axis.start for axis in search.axes)

        def rank(value: Decimal, point: Point = point, at: int = at) -> tuple:
            return search.rank((*point[:at], value, *point[at + 1 :]))

        samples = axis.samples() if len(search.axes) == 1 else sorted({axis.low, point[at], axis.high})
        for value in lines.with_peaks(axis, rank, samples):
            rank(value)


def _steps(here: Indices, sizes: list[int]) -> Iterator[Indices]:
    for at, size in enumerate(sizes):
        for step in (sign * 4**power for power in range(size.bit_length() // 2 + 1) for sign in (1, -1)):
            if 0 <= here[at] + step < size:
                yield (*here[:at], here[at] + step, *here[at + 1 :])


def _exchanges(here: Indices, sizes: list[int]) -> Iterator[Indices]:
    for up, down in itertools.permutations(range(len(here)), 2):
        if here[up] + 1 < sizes[up] and here[down]:
            yield tuple(index + (at == up) - (at == down) for at, index in enumerate(here))


def _reading(search: DesignSearch, term: Expression, condition: bool) -> Callable[[Floats], float]:
    """A criterion as a function on the unit cube. Every design that it looks at is tried."""
    read: Callable[[Candidate], float] = lambda candidate: float(candidate.value(term))  # noqa: E731
    with suppress(Unknown):
        read = Surrogate.of(term, {}, condition).exactly

    def reading(shares: Floats) -> float:
        point = tuple(axis.at(float(share)) for axis, share in zip(search.axes, shares, strict=True))
        candidate = search.trial(point) and search.candidate(point)
        return float(np.clip(np.nan_to_num(read(candidate), nan=-_WORST), -_WORST, _WORST)) if candidate else -_WORST

    return reading


def _evolve(search: DesignSearch) -> None:
    from scipy.optimize import NonlinearConstraint, differential_evolution

    objective = _reading(search, search.goal.objectives[0], False)
    constraints = [
        NonlinearConstraint(_reading(search, condition.slack, True), 0, np.inf if condition.ordered else 0)
        for condition in search.goal.conditions
        if condition.operator != "!="
    ]
    cube = [(0, 1)] * len(search.axes)
    differential_evolution(
        lambda x: -objective(x),
        cube,
        constraints=constraints,
        maxiter=_GENERATIONS,
        popsize=10,
        tol=1e-4,
        rng=0,
        polish=False,
    )


def _polish(search: DesignSearch) -> None:
    """Follow the gradient in the continuous parameters, which gets along an active constraint."""
    from scipy.optimize import minimize

    if search.leader is None:
        return
    start = np.array([axis.share(value) for axis, value in zip(search.axes, search.leader.point, strict=True)])
    free = [at for at, axis in enumerate(search.axes) if axis.continuous]

    def scaled(term: Expression, condition: bool, shift: float) -> Callable[[Floats], float]:
        reading = _reading(search, term, condition)
        size = max(
            abs(reading(np.clip(start + step, 0, 1)) - reading(start)) for step in (0, 0.01 * _mask(start, free))
        )
        size = size * 100 if 0 < size < _WORST / 2 else 1.0
        return lambda x: reading(_placed(start, free, x)) / size - shift

    objective = scaled(search.goal.objectives[0], False, 0)
    constraints = [
        {"type": "ineq" if c.ordered else "eq", "fun": scaled(c.slack, True, 1e-11 if c.ordered else 0)}
        for c in search.goal.conditions
        if c.operator != "!="
    ]
    options = {"ftol": 1e-13, "maxiter": 100}
    bounds = [(0, 1)] * len(free)
    minimize(
        lambda x: -objective(x), start[free], method="SLSQP", bounds=bounds, constraints=constraints, options=options
    )


def _mask(start: Floats, free: list[int]) -> Floats:
    """A step of 1 along each free axis, towards the middle."""
    return _placed(np.zeros(len(start)), free, np.where(start[free] < 0.5, 1.0, -1.0))


def _placed(base: Floats, free: list[int], values: Floats) -> Floats:
    point = base.copy()
    point[free] = values
    return point
