"""Chances carried forward through a schedule's tables, and derivatives carried back. Only sums and products occur."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from rbd.model.chances import ONE, ZERO, Chances, from_smaller, precise
from rbd.resources import memory_limit, report, require_memory
from rbd.solvers.elimination.schedule import ASKED, DOWN, UP, Given, Schedule
from rbd.solvers.elimination.states import FAILED, Join, Masks, join

WORK = "solving the network"
_SMALLEST = 1e-280  # above this, what underflowed on the way cannot show in a result
_MOST_IN_DOUBLES = 6000  # tables; beyond this, rounding could add up to 1e-12
_DIGITS, _DIGITS_KEPT = (40, 160), 14


class Elimination:
    """Values are Decimals of any exponent, or arrays of doubles, as for any solver of a core."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule

    def evaluate(self, values: Sequence[Chances]) -> Chances:
        if values and not isinstance(values[0].r, Decimal):
            r, q = self._in_blocks(values, lambda factors: self._outcome(self._forward(factors)[-1]))
            return Chances(r / (r + q), q / (r + q))
        if len(self.schedule.tables) <= _MOST_IN_DOUBLES:
            r, q = map(float, self._outcome(self._forward(_factors(values, float))[-1]))
            if min(r, q) > _SMALLEST:
                return from_smaller(Decimal(repr(r)), Decimal(repr(q)))
        with precise():
            return from_smaller(*(ZERO + side for side in self._outcome(self._forward(_factors(values, object))[-1])))

    def birnbaum(self, values: Sequence[Chances]) -> list[Any]:
        """∂R/∂r of each variable. Where that difference would lose its digits, it is taken again with more."""
        if values and not isinstance(values[0].r, Decimal):
            return list(self._in_blocks(values, lambda factors: np.subtract(*self._conditionals(factors))))
        for digits in _DIGITS:
            with precise(digits):
                exact = [Chances(ONE - q, q) if q < r else Chances(r, ONE - r) for r, q in values]
                larger, smaller = self._conditionals(_factors(exact, object))
                gaps = [ZERO + gap for gap in larger - smaller]
                sure = [gap >= size * ONE.scaleb(_DIGITS_KEPT - digits) for gap, size in zip(gaps, larger, strict=True)]
            if all(sure):
                break
        return [gap if known else ZERO for gap, known in zip(gaps, sure, strict=True)]

    def reach(self, values: Sequence[Chances]) -> dict[int, Chances]:
        """For each vertex that the schedule asks about, the chances that it is fed and that it is not, as doubles.

        Each vertex is the target with a weight of 0, and the derivatives of R and of Q by that weight are its own.
        """
        factors = _factors(values, float)
        tables = self._forward(factors)
        slopes = [self._backward(tables, outcome) for outcome in self._outcomes]
        found = {}
        for vertex, index in self.schedule.asked.items():
            given: Any = self.schedule.tables[index]
            own = tables[index][: given.weights.index(ASKED)]
            r, q = (float(own @ slope[index][len(own) :]) for slope in slopes)
            found[vertex] = Chances(r / (r + q), q / (r + q))
        return found

    @cached_property
    def _steps(self) -> list[Join | None]:
        """How each table is joined. Joins of one shape are worked out once."""
        states: list[Masks] = []
        known: dict[Any, Any] = {}
        alike: dict[Any, Masks] = {}
        steps: list[Join | None] = []
        held = 0
        for table in self.schedule.tables:
            if isinstance(table, Given):
                states.append(known.setdefault(table.states, np.array(table.states, np.uint16).T))
                steps.append(None)
                continue
            left, right = states[table.left], states[table.right]
            if (key := (id(left), id(right), *table[2:])) not in known:
                report(WORK, len(steps) / len(self.schedule.tables))
                require_memory(held + left.shape[1] * right.shape[1] * (50 + 16 * (len(left) + len(right))), WORK)
                made = join(left, table.at_left, right, table.at_right, self.schedule.goal, table.forget)
                shape = made.states.shape, made.states.tobytes()
                known[key] = made._replace(states=alike.setdefault(shape, made.states))
                held += 8 * len(made.left) + 4 * made.states.size
            steps.append(known[key])
            states.append(known[key].states)
        return steps

    @cached_property
    def _outcomes(self) -> tuple[Any, Any]:
        """Which states of the last table work, and which have failed."""
        last = self._steps[-1]
        assert last
        return last.states[-1] == 1, last.states[-1] == FAILED

    def _outcome(self, last: Any) -> list[Any]:
        return [last[outcome].sum(axis=0) for outcome in self._outcomes]

    def _forward(self, factors: Any) -> list[Any]:
        tables: list[Any] = []
        for table, step in zip(self.schedule.tables, self._steps, strict=True):
            if isinstance(table, Given):
                tables.append(factors[table.variable].take(table.weights, axis=0))
            elif step:
                tables.append(
                    np.add.reduceat(tables[table.left][step.left] * tables[table.right][step.right], step.starts)
                )
        return tables

    def _backward(self, tables: list[Any], outcome: Any) -> list[Any]:
        """The derivatives of that outcome's chance by the entries of every table."""
        slopes = [table * 0 for table in tables]
        slopes[-1][outcome] += 1
        for index in reversed(range(len(tables))):
            table: Any = self.schedule.tables[index]
            if step := self._steps[index]:
                each = np.repeat(slopes[index], np.diff(step.starts, append=len(step.left)), axis=0)
                np.add.at(slopes[table.left], step.left, each * tables[table.right][step.right])
                np.add.at(slopes[table.right], step.right, each * tables[table.left][step.left])
        return slopes

    def _conditionals(self, factors: Any) -> Any:
        """For each variable, the two chances whose difference is its importance, from the side with more digits."""
        report(WORK)
        tables, given = self._forward(factors), np.zeros((2, *factors[:-1].shape), factors.dtype)
        for side, outcome in enumerate(self._outcomes):
            for table, slope in zip(self.schedule.tables, self._backward(tables, outcome), strict=True):
                if isinstance(table, Given) and table.variable >= 0:
                    np.add.at(given[side, table.variable], list(table.weights), slope)
        r, q = given
        return np.where(q[:, DOWN] < r[:, UP], [q[:, DOWN], q[:, UP]], [r[:, UP], r[:, DOWN]])

    def _in_blocks(self, values: Sequence[Chances], work: Any) -> Any:
        """`work` on the factors of as many points at a time as the memory takes, with the points on the last axes."""
        factors = _factors(values, float)
        flat, joins = factors.reshape(*factors.shape[:2], -1), list(filter(None, self._steps))
        room = 32 * (max(len(step.left) for step in joins) + sum(len(step.starts) for step in joins) + 8 * len(values))
        size = max(1, min(memory_limit() // 4, 1 << 28) // room)

        def blocks() -> Iterator[Any]:
            for start in range(0, max(flat.shape[2], 1), size):
                report(WORK, start / max(flat.shape[2], 1))
                yield np.array(work(flat[:, :, start : start + size]))

        found = np.concatenate(list(blocks()), axis=-1)
        return found.reshape(len(found), *factors.shape[2:])


def _factors(values: Sequence[Chances], kind: type) -> Any:
    """For each variable, and last for PERFECT, its weights in the order DOWN, UP, SURE, ASKED."""
    zero = values[0].r * 0 if values else ZERO
    return np.array([(q, r, zero + 1, zero) for r, q in [*values, (zero + 1, zero)]], kind)
