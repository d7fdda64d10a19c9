"""Branch and bound by monotonicity (Lawler and Bell 1966), for any measure.

If a formula is known to rise or fall with each parameter, no design in a box of them does better than one corner. A
box goes when its best corner fails a condition or cannot beat what was found. Parameters without a known direction
are fixed first, so with no directions at all this visits every design.
"""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from rbd.design.modules.parametric import ParametricSystem
from rbd.design.search.state import DesignSearch, Point
from rbd.design.space import measures
from rbd.model.expressions import arrays
from rbd.model.expressions.double_decimal import HIGHEST, NOTHING, DoubleDecimal
from rbd.model.expressions.expression import Expression, pieces
from rbd.model.expressions.intervals import EITHER, RISES, Monotonicity
from rbd.model.parametric import Unknown

Box = tuple[tuple[int, int], ...]  # the first and last index on each axis


@dataclass(frozen=True)
class _Criterion:
    """`direct` are pieces that add up to it, if it is a formula of the parameters alone."""

    expression: Expression
    directions: list[Monotonicity]
    direct: list[Expression] | None


def branch_and_bound(search: DesignSearch, parametric: ParametricSystem) -> str:
    """Put the best designs into `search`, and say how they are proven."""
    return _Tree(search, parametric).run()


class _Tree:
    def __init__(self, search: DesignSearch, parametric: ParametricSystem) -> None:
        self.search, self.axes = search, search.axes
        self.objectives = [self._criterion(term, parametric) for term in search.goal.objectives]
        slacks = [c.slack for c in search.goal.conditions if c.ordered]
        self.conditions = [self._criterion(term, parametric) for term in slacks]
        every = [*self.objectives, *self.conditions]
        self.blind = [any(criterion.directions[at] == EITHER for criterion in every) for at in range(len(self.axes))]
        self.bounded = False

    def run(self) -> str:
        stack: list[Box] = [tuple((0, axis.size - 1) for axis in self.axes)]
        while stack:
            box = stack.pop()
            if any(first < last for first, last in box):
                self.search.clock.tick()
                if not self._promising(box, analyse=False):
                    continue
                box = self._tightened(box)
            if all(first == last for first, last in box):
                self.search.trial(self._point([first for first, _ in box]))
            elif self._promising(box, analyse=True):
                at = max(range(len(box)), key=lambda at: (box[at][0] < box[at][1] and self.blind[at], _width(box[at])))
                first, last = box[at]
                middle = (first + last) // 2
                stack += [_with(box, at, middle + 1, last), _with(box, at, first, middle)]
        return "branch and bound by monotonicity" if self.bounded else "every design was evaluated"

    def _criterion(self, term: Expression, parametric: ParametricSystem) -> _Criterion:
        try:
            expanded = parametric.expand(term)
        except Unknown:
            return _Criterion(term, [EITHER] * len(self.axes), None)
        direct = None if any(map(measures.is_measure, expanded.names)) else pieces(expanded)
        return _Criterion(term, [parametric.monotonicity(expanded, axis.name) for axis in self.axes], direct)

    def _point(self, indices: list[int]) -> Point:
        return tuple(axis.value(index) for axis, index in zip(self.axes, indices, strict=True))

    def _tightened(self, box: Box) -> Box:
        """`box` without the slices at its ends that the formulas of parameters alone rule out."""
        for at, (first, last) in enumerate(box):

            def keeps(low: int, high: int, box: Box = box, at: int = at) -> bool:
                return self._promising(_with(box, at, low, high), analyse=False)

            if first < last and not keeps(last, last):
                last = first + bisect.bisect(range(first + 1, last), False, key=lambda i, j=last: not keeps(i, j))  # type: ignore[misc]
            if first < last and not keeps(first, first):
                first += 1 + bisect.bisect(range(first + 1, last), False, key=lambda i, j=first: keeps(j, i))  # type: ignore[misc]
            box = _with(box, at, first, last)
        return box

    def _promising(self, box: Box, analyse: bool) -> bool:
        """False only if the box is sure to hold nothing new. Without `analyse`, no model is evaluated."""
        hopeless = any(self._best(criterion, box, analyse) < NOTHING for criterion in self.conditions) or (
            bool(self.search.found) and self.search.covers([self._best(each, box, analyse) for each in self.objectives])
        )
        self.bounded |= hopeless
        return not hopeless

    def _best(self, criterion: _Criterion, box: Box, analyse: bool) -> DoubleDecimal:
        """An upper bound on the criterion within the box."""
        sides = list(zip(criterion.directions, box, strict=True))
        if not (analyse or criterion.direct) or any(direction == EITHER and _width(side) for direction, side in sides):
            return HIGHEST
        corner = self._point([last if direction == RISES else first for direction, (first, last) in sides])
        if criterion.direct:
            row = {axis.name: np.asarray(float(value)) for axis, value in zip(self.axes, corner, strict=True)}
            addends = [float(arrays.evaluate(piece, row)) for piece in criterion.direct]
            most = sum(addends) + 1e-12 * sum(map(abs, addends))
            return HIGHEST if math.isnan(most) else DoubleDecimal(Decimal(most))
        self.search.trial(corner)
        candidate = self.search.candidate(corner)
        return value if candidate and (value := candidate.value(criterion.expression)).defined else HIGHEST


def _width(side: tuple[int, int]) -> int:
    return side[1] - side[0]


def _with(box: Box, at: int, first: int, last: int) -> Box:
    return (*box[:at], (first, last), *box[at + 1 :])
