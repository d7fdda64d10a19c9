"""A goal's formulas in doubles, for judging many designs at once, with bounds on the error."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rbd.design.space import measures
from rbd.design.space.goals import EQUAL, Condition
from rbd.design.space.study import Candidate
from rbd.model.expressions import arrays, decimals
from rbd.model.expressions.arrays import Columns, from_logit, to_logit
from rbd.model.expressions.double_decimal import NOTHING, DoubleDecimal
from rbd.model.expressions.expression import Expression, apply, named, pieces
from rbd.model.expressions.intervals import (
    EITHER,
    FALLS,
    FLAT,
    RISES,
    Intervals,
    Monotonicity,
    bounds,
    joint,
    monotonicity,
)
from rbd.model.law import Floats
from rbd.model.parametric import Unknown

DRIFT = 1e-10  # how far a logit from doubles may be off, relative to 1 + its size
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Surrogate:
    """A formula of parameters and of one of the system's chances, which it follows in one `direction`.

    A formula of the chance alone is judged by the logit, which has the same order and keeps the digits. For a
    `condition`, the reading is 0 where the formula is.
    """

    expression: Expression
    family: str | None
    direction: Monotonicity
    condition: bool

    @classmethod
    def of(cls, term: Expression, intervals: Intervals, condition: bool) -> Surrogate:
        """Raises `Unknown` for a formula of another kind."""
        used = [measures.describe(name) for name in term.names if measures.is_measure(name)]
        families = {measure.family for measure in used}
        every = {**measures.INTERVALS, **intervals}
        direction = joint(monotonicity(term, measure.name, every).times(measure.direction) for measure in used)
        if len(families) > 1 or None in families or direction == EITHER:
            raise Unknown
        return cls(term, families.pop() if families else None, direction, condition)

    @property
    def pure(self) -> bool:
        return bool(self.direction) and all(map(measures.is_measure, self.expression.names))

    def bounds(self, logit: Floats, columns: Columns) -> tuple[Floats, Floats]:
        """The least and the most that the reading can be in each row."""
        drift = np.where(np.isfinite(logit), DRIFT * (1 + np.abs(logit)), 0)
        with np.errstate(all="ignore"):
            low, high = (self._reading(logit + side * self._sign * drift, columns, side) for side in (-1, 1))
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    def exactly(self, candidate: Candidate) -> float:
        """The reading for one design, from the exact engine."""
        if not (self.pure and self.family):
            return float(candidate.value(self.expression))
        return float(self._reading(np.asarray(to_logit(candidate.chances(self.family))), {}, 0))

    def tolerance(self, reading: float) -> float:
        """The difference from `reading` that doubles cannot resolve."""
        return 4 * DRIFT * (self.pure + abs(reading)) if math.isfinite(reading) else 0.0

    @property
    def _sign(self) -> int:
        return -1 if self.direction == FALLS else 1

    def _reading(self, logit: Floats, columns: Columns, side: int) -> Floats:
        if self.pure:
            rising, threshold = self._sign * logit, self._thresholds[side < 0]
            return np.subtract(rising, threshold, out=np.zeros(np.shape(logit)), where=rising != threshold)
        known = dict(columns)
        for measure in map(measures.describe, filter(measures.is_measure, self.expression.names)):
            value = measure.of_logit(logit)
            value = np.where((np.abs(value) < 1e-300) & np.isfinite(logit), np.nan, value)
            known[measure.name] = value + side * self._sign * measure.sign * 4e-16 * np.abs(value)
        addends = [arrays.evaluate(piece, known) for piece in pieces(self.expression)]
        error = _ROUNDING * sum(map(np.abs, addends))
        return np.broadcast_to(sum(addends) + side * np.where(np.isfinite(error), error, 0), np.shape(logit))

    @functools.cached_property
    def _thresholds(self) -> tuple[float, float]:
        """The readings of the logit from which a condition's slack is at least 0, and from which it is above."""
        return (self._threshold(operator.ge), self._threshold(operator.gt)) if self.condition else (0.0, 0.0)

    def _threshold(self, compare: Callable[[DoubleDecimal, DoubleDecimal], bool]) -> float:
        """By bisection in exact arithmetic, over logits up to ±1e15."""

        def beyond(point: float) -> bool:
            chances = from_logit(self._sign * math.sinh(point))
            slack = decimals.evaluate(self.expression, lambda name: measures.describe(name).of_chances(chances))
            if not slack.defined:
                raise Unknown
            return compare(slack, NOTHING)

        low, high = -36.0, 36.0
        if beyond(low) or not beyond(high):
            return -math.inf if beyond(low) else math.inf
        for _ in range(56):
            middle = (low + high) / 2
            low, high = (low, middle) if beyond(middle) else (middle, high)
        return math.sinh(high)


@dataclass(frozen=True)
class Resource:
    """A sum of `pieces`, each a formula of parameters, of which less is better (sign 1), more (−1), or either.

    With an `operator` it is a budget: what is left of `allowance` must stand in that relation to 0. `least` holds a
    lower bound on each piece.
    """

    pieces: tuple[Expression, ...]
    signs: tuple[int, ...]
    operator: str | None = None
    allowance: float = 0.0
    least: tuple[float, ...] = ()

    def allows(self, spent: Floats, unpaid: Sequence[int]) -> Floats:
        """Whether the budget can still be met with those pieces to come."""
        left = self.allowance - spent - sum(self.least[at] for at in unpaid)
        rounding = (_ROUNDING if self.operator in (">", ">=") else float(EQUAL)) * (abs(self.allowance) + np.abs(spent))
        if self.operator == "!=":
            return np.asarray((np.abs(left) > rounding) | bool(unpaid))
        if unpaid or self.operator == ">=":
            return np.asarray(left >= -rounding)
        return np.asarray(left > rounding if self.operator == ">" else np.abs(left) <= rounding)


def budget(condition: Condition, slack: Expression, intervals: Intervals) -> Resource:
    """The resource of a condition on parameters alone, whose slack is given in terms of them."""
    split = pieces(slack)
    costs = tuple(-piece for piece in split if piece.names)
    allowance = float(decimals.evaluate(apply("+", *(piece for piece in split if not piece.names))))
    least = tuple(float(bounds(piece, intervals)[0]) for piece in costs)
    return Resource(costs, (1,) if condition.ordered else (1, -1), condition.operator, allowance, least)


def resources_in(term: Expression, intervals: Intervals) -> list[Resource]:
    """The largest parts of a formula that hold only parameters, signed so that the formula is wanted high."""
    parts: dict[str, Expression] = {}

    def outer(part: Expression) -> Expression:
        if part.names and not any(map(measures.is_measure, part.names)):
            parts[label := f"#{len(parts)}"] = part
            return named(label)
        return apply(part.op, *map(outer, part.operands)) if part.names and part.operands else part

    plain = [piece for piece in pieces(term) if not any(map(measures.is_measure, piece.names))]
    mixed = [piece for piece in pieces(term) if piece not in plain]
    whole = apply("+", outer(apply("+", *plain)), *map(outer, mixed))
    every = {**measures.INTERVALS, **{label: bounds(part, intervals) for label, part in parts.items()}}
    signs = {FLAT: (), RISES: (-1,), FALLS: (1,), EITHER: (1, -1)}
    return [
        Resource(tuple(piece for piece in pieces(part) if piece.names), signs[monotonicity(whole, label, every)])
        for label, part in parts.items()
    ]
