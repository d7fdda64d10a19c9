"""All Birnbaum importances in one reverse pass over a plan.

Gates multiply non-negative factors only. A pivot has to subtract its halves; where that would cost a single value its
digits, the pass is repeated with more of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.model.chances import ONE, Chances, precise
from rbd.plan.evaluate import all_hold, evaluate_steps
from rbd.plan.steps import Core, Gate, Leaf, Negation, Pivot, Plan
from rbd.solvers.votes.unequal import vote_slopes

_DIGITS = (40, 160, 1400)
_DIGITS_KEPT = 20


def birnbaum(plan: Plan, values: Sequence[Chances]) -> tuple[Chances, list[Any]]:
    """The system's chances and, for each unit, ∂R/∂r of one copy of it."""
    for step in plan.steps:
        if isinstance(step, Core):
            step.solver.decisions()  # stored first, so that the evaluation replays it and does not sweep again
    for digits in _DIGITS:
        with precise(digits):
            results = evaluate_steps(plan, values if digits == _DIGITS[0] else _complemented(values), digits)
            gaps = {i: _gap(step, results, digits) for i, step in enumerate(plan.steps) if isinstance(step, Pivot)}
        if all(gap is not None for gap in gaps.values()):
            break
    zero = results[-1].r * 0
    slopes: list[Any] = [zero] * len(plan.units)
    weights: list[Any] = [zero] * (len(plan.steps) - 1) + [zero + 1]
    with precise():
        for index in range(len(plan.steps) - 1, -1, -1):
            step, weight = plan.steps[index], weights[index]
            if isinstance(step, Leaf):
                unit = plan.units[step.unit]
                slopes[step.unit] = weight / unit.copies if unit.scopes else weight
                continue
            inputs = [results[source] for source in step.inputs]
            if isinstance(step, Pivot):
                factors = [zero if gaps[index] is None else gaps[index], *inputs[0]]
            elif isinstance(step, Gate):
                factors = _gate_slopes(step, inputs)
            elif isinstance(step, Core):
                factors = step.solver.decisions().birnbaum(inputs)
            else:
                factors = [-1] if isinstance(step, Negation) else []
            for source, factor in zip(step.inputs, factors, strict=True):
                weights[source] = weights[source] + weight * factor
    return results[-1], slopes


def _complemented(values: Sequence[Chances]) -> list[Chances]:
    return [Chances(ONE - q, q) if q < r else Chances(r, ONE - r) for r, q in values]


def _gap(step: Pivot, results: Sequence[Chances], digits: int) -> Any:
    """R(the pivot works) − R(it has failed), or None where too few of its digits are left to tell it from 0."""
    works, failed = results[step.inputs[1]], results[step.inputs[2]]
    if not isinstance(works.r, Decimal):
        return np.where(failed.q < works.r, failed.q - works.q, works.r - failed.r)
    larger, smaller = (failed.q, works.q) if failed.q < works.r else (works.r, failed.r)
    gap = larger - smaller
    return gap if not larger or abs(gap) > larger.scaleb(_DIGITS_KEPT - digits) else None


def _gate_slopes(gate: Gate, inputs: list[Chances]) -> list[Any]:
    """The gate's slope for each input, all its copies together."""
    if gate.kind == "vote":
        return [n * slope for n, slope in zip(gate.counts, vote_slopes(gate.need, inputs, gate.counts), strict=True)]
    events = inputs if gate.kind == "series" else [Chances(q, r) for r, q in inputs]
    pairs = list(zip(events, gate.counts, strict=True))
    wholes = [event.r if count == 1 else all_hold([event], [count])[0] for event, count in pairs]
    slopes, before = [], wholes[0] * 0 + 1
    for (event, count), whole in zip(pairs, wholes, strict=True):
        slopes.append(before if count == 1 else before * count * all_hold([event], [count - 1])[0])
        before = before * whole
    after = wholes[-1]
    for index in range(len(pairs) - 2, -1, -1):
        slopes[index] = slopes[index] * after
        after = after * wholes[index]
    return slopes
