"""All Birnbaum importances in one reverse pass over a plan.

Gates multiply non-negative factors only. A pivot has to subtract its halves; where that would cost a single value its
digits, the pass is repeated with more of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, assert_never

import numpy as np

from rbd.collection import without_collection
from rbd.model.chances import ONE, Chances, precise
from rbd.plan.evaluate import all_hold, evaluate_steps
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Plan, Step
from rbd.solvers.votes.unequal import vote_slopes

_DIGITS = (40, 160, 1400)
_DIGITS_KEPT = 20


@without_collection()
def birnbaum(plan: Plan, values: Sequence[Chances]) -> tuple[Chances, list[Any]]:
    """The system's chances and, for each unit, ∂R/∂r of one copy of it."""
    for step in plan.steps:
        if isinstance(step, Core):
            step.solver.stored()  # first, so that the evaluation replays it and does not sweep again
    single = not values or isinstance(values[0].r, Decimal)
    pivots = {index: step.inputs for index, step in enumerate(plan.steps) if single and isinstance(step, Pivot)}
    for digits in _DIGITS:
        with precise(digits):
            results = evaluate_steps(plan, values if digits == _DIGITS[0] else _complemented(values), digits)
            gaps = {i: _sure_gap(results[works], results[failed], digits) for i, (_, works, failed) in pivots.items()}
        if None not in gaps.values():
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
            factors = [gaps[index] or zero, *inputs[0]] if index in gaps else step_slopes(step, inputs)
            for source, factor in zip(step.inputs, factors, strict=True):
                weights[source] = weights[source] + weight * factor
    return results[-1], slopes


def step_slopes(step: Step, inputs: Sequence[Chances]) -> list[Any]:
    """The derivative of a step's R by the R of each input, all its copies together. Decimals need `precise()`."""
    if isinstance(step, Gate):
        return _gate_slopes(step, inputs)
    if isinstance(step, Pivot):
        pivot, works, failed = inputs
        return [np.where(failed.q < works.r, failed.q - works.q, works.r - failed.r)[()], *pivot]
    if isinstance(step, Core):
        return step.solver.stored().birnbaum(inputs)
    if isinstance(step, Negation):
        return [inputs[0].r * 0 - 1]
    if isinstance(step, Leaf | ConstantStep):
        return []
    assert_never(step)


def _complemented(values: Sequence[Chances]) -> list[Chances]:
    return [Chances(ONE - q, q) if q < r else Chances(r, ONE - r) for r, q in values]


def _sure_gap(works: Chances, failed: Chances, digits: int) -> Decimal | None:
    """R(the pivot works) − R(it has failed), or None where too few of its digits are left to tell it from 0."""
    larger, smaller = (failed.q, works.q) if failed.q < works.r else (works.r, failed.r)
    gap = larger - smaller
    return gap if not larger or abs(gap) > larger.scaleb(_DIGITS_KEPT - digits) else None


def _gate_slopes(gate: Gate, inputs: Sequence[Chances]) -> list[Any]:
    if gate.kind == "vote":
        return [n * slope for n, slope in zip(gate.counts, vote_slopes(gate.need, inputs, gate.counts), strict=True)]
    events: Sequence[tuple[Any, Any]] = inputs if gate.kind == "series" else [(q, r) for r, q in inputs]
    if gate.counts == (1, 1):  # as most are
        return [events[1][0], events[0][0]]
    slopes, wholes, before = [], [], events[0][0] * 0 + 1
    for event, count in zip(events, gate.counts, strict=True):
        slopes.append(before if count == 1 else before * count * all_hold([event], [count - 1])[0])
        wholes.append(event[0] if count == 1 else all_hold([event], [count])[0])
        before = before * wholes[-1]
    after = wholes[-1]
    for index in range(len(wholes) - 2, -1, -1):
        slopes[index] = slopes[index] * after
        after = after * wholes[index]
    return slopes
