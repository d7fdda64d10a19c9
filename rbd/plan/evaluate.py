"""One pass over a plan, carrying reliability and unreliability side by side.

Each is built from sums and products of non-negative terms, so both keep their relative precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.collection import without_collection
from rbd.model.chances import ONE, PRECISE, ZERO, Chances, precise
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Plan, Step
from rbd.resources import report
from rbd.solvers.votes.unequal import vote

_LONG_PLAN = 50_000  # steps
_MULTIPLIED_OUT = 16  # members; longer runs of doubles go through logarithms, which do not pile up rounding


def evaluate(plan: Plan, values: Sequence[Chances]) -> Chances:
    """The system's chances, given those of `plan.units`: all Decimals, or all arrays of one shape."""
    r, q = evaluate_steps(plan, values)[-1]
    if isinstance(r, Decimal):
        return Chances(PRECISE.subtract(ONE, q), q) if q < r else Chances(r, PRECISE.subtract(ONE, r))
    return Chances(np.minimum(r, 1.0), np.minimum(q, 1.0))


def evaluate_steps(plan: Plan, values: Sequence[Chances], digits: int = PRECISE.prec) -> list[Chances]:
    """The chances of every step."""
    results: list[Chances] = []
    with precise(digits), without_collection() if len(plan.steps) > _LONG_PLAN else nullcontext():
        for index, step in enumerate(plan.steps):
            if isinstance(step, Leaf):
                results.append(values[step.unit])
            elif isinstance(step, ConstantStep):
                zero = values[0].r * 0 if values else ZERO
                results.append(Chances(zero + 1, zero) if step.works else Chances(zero, zero + 1))
            else:
                results.append(evaluate_step(step, [results[source] for source in step.inputs]))
            if index % 8192 == 8191:
                report("evaluating", index / len(plan.steps))
    return results


def evaluate_step(step: Step, inputs: Sequence[Chances]) -> Chances:
    """The chances of a step that has inputs. Decimals need the context `precise()`."""
    if isinstance(step, Gate):
        if step.kind == "series":
            return Chances(*all_hold(inputs, step.counts))
        if step.kind == "parallel":
            return Chances(*all_hold([(q, r) for r, q in inputs], step.counts)[::-1])
        return vote(step.need, inputs, step.counts)
    if isinstance(step, Pivot):
        pivot, works, failed = inputs
        return Chances(pivot.r * works.r + pivot.q * failed.r, pivot.r * works.q + pivot.q * failed.q)
    if isinstance(step, Negation):
        return Chances(inputs[0].q, inputs[0].r)
    assert isinstance(step, Core)
    return step.solver.evaluate(inputs)


def all_hold(events: Sequence[tuple[Any, Any]], counts: Sequence[int]) -> tuple[Any, Any]:
    """The chance that independent events, each given as (it holds, it does not), all hold, and its complement."""
    if not isinstance(events[0][0], Decimal) and sum(counts) > _MULTIPLIED_OUT:
        return _by_logarithms(events, counts)
    every, not_every = events[0] if counts[0] == 1 else _repeated(*events[0], counts[0])
    for index in range(1, len(events)):
        holds, fails = events[index] if counts[index] == 1 else _repeated(*events[index], counts[index])
        every, not_every = every * holds, not_every + every * fails
    return every, not_every


def _repeated(holds: Any, fails: Any, count: int) -> tuple[Any, Any]:
    """`all_hold` for `count` copies of one event, by squaring."""
    if isinstance(holds, Decimal):  # a power would magnify the rounding that a compiled solver leaves near 1
        holds, fails = (1 - fails, fails) if fails < holds else (holds, 1 - holds)
    every, not_every = holds, fails
    for bit in bin(count)[3:]:
        every, not_every = every * every, not_every + every * not_every
        if bit == "1":
            every, not_every = every * holds, not_every + every * fails
    return every, not_every


def _by_logarithms(events: Sequence[tuple[Any, Any]], counts: Sequence[int]) -> tuple[Any, Any]:
    total = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        for start in range(0, len(events), 256):
            pairs = np.array(events[start : start + 256], dtype=float)
            holds, fails = pairs[:, 0], pairs[:, 1]
            logs = np.where(fails < holds, np.log1p(-fails), np.log(holds))
            weights = np.array(counts[start : start + 256], dtype=float).reshape(-1, *[1] * (logs.ndim - 1))
            total = total + (weights * logs).sum(axis=0)
    return np.exp(total), 0.0 - np.expm1(total)
