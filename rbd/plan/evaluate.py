"""The algebra of probabilities, which carries reliability and unreliability side by side.

Each is built from sums and products of non-negative terms, so both keep their relative precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.model.chances import ONE, PRECISE, ZERO, Chances, precise
from rbd.plan.fold import Algebra, fold
from rbd.plan.steps import Core, Gate, Plan
from rbd.solvers.votes.unequal import vote

_MULTIPLIED_OUT = 16  # members; longer runs of doubles go through logarithms, which do not pile up rounding


def evaluate(plan: Plan, values: Sequence[Chances]) -> Chances:
    """The system's chances, given those of `plan.units`: all Decimals, or all arrays of one shape."""
    r, q = evaluate_steps(plan, values)[-1]
    if isinstance(r, Decimal):
        return Chances(PRECISE.subtract(ONE, q), q) if q < r else Chances(r, PRECISE.subtract(ONE, r))
    return Chances(np.minimum(r, 1.0), np.minimum(q, 1.0))


def evaluate_steps(plan: Plan, values: Sequence[Chances], digits: int = PRECISE.prec) -> list[Chances]:
    """The chances of every step."""
    with precise(digits):
        return fold(plan.steps, Probabilities(values))


class Probabilities(Algebra[Chances]):
    """The chances of steps, given those of the units. Decimals need the context `precise()`."""

    def __init__(self, values: Sequence[Chances]) -> None:
        self._values = values

    def leaf(self, unit: int) -> Chances:
        return self._values[unit]

    def constant(self, works: bool) -> Chances:
        zero = self._values[0].r * 0 if self._values else ZERO
        return Chances(zero + 1, zero) if works else Chances(zero, zero + 1)

    def gate(self, gate: Gate, inputs: Sequence[Chances]) -> Chances:
        if gate.kind == "series":
            return Chances(*all_hold(inputs, gate.counts))
        if gate.kind == "parallel":
            q, r = all_hold([(q, r) for r, q in inputs], gate.counts)
            return Chances(r, q)
        return vote(gate.need, inputs, gate.counts)

    def negation(self, part: Chances) -> Chances:
        return Chances(part.q, part.r)

    def pivot(self, pivot: Chances, works: Chances, failed: Chances) -> Chances:
        return Chances(pivot.r * works.r + pivot.q * failed.r, pivot.r * works.q + pivot.q * failed.q)

    def core(self, core: Core, inputs: Sequence[Chances]) -> Chances:
        return core.solver.evaluate(inputs)


evaluate_step = Probabilities(()).apply  # the chances of a step that has inputs, given theirs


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
