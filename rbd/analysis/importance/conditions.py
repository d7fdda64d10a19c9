"""The system's unreliability given the state of one block, without subtraction.

In a tree of modules, Q(system | a part's state) = Q(module | that) · Q(system | module failed)
+ R(module | that) · Q(system | module works). This is worked out from the root down to the blocks that are asked for.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from rbd.model.chances import ONE, ZERO, Chances
from rbd.plan.evaluate import Probabilities, all_hold, evaluate_step
from rbd.plan.fold import fold
from rbd.plan.steps import Core, Gate, Leaf, Plan, Step
from rbd.resources import report

WORKS, FAILED = Chances(ONE, ZERO), Chances(ZERO, ONE)


class ByBdd(Probabilities):
    """A core goes by its stored diagram, which importances need anyway and which, if small, loads no compiled code."""

    def core(self, core: Core, inputs: Sequence[Chances]) -> Chances:
        return core.solver.stored().evaluate(inputs)


class Conditions:
    """Answers for a plan without pivots. Needs the context `precise()`."""

    def __init__(self, plan: Plan, values: Sequence[Chances]) -> None:
        self._steps, self._results = plan.steps, fold(plan.steps, ByBdd(values))
        self._leaves = {step.unit: index for index, step in enumerate(plan.steps) if isinstance(step, Leaf)}
        self._parents = {
            source: (index, position)
            for index, step in enumerate(plan.steps)
            for position, source in enumerate(step.inputs)
        }
        self._given = {len(plan.steps) - 1: (ZERO, ONE)}
        self._known: dict[Any, Any] = {}

    def unreliability(self, unit: int, *, works: bool) -> Decimal:
        """Q, given that one copy of the unit works, or has failed."""
        if unit not in self._leaves:
            return self._results[-1].q
        path = [self._leaves[unit]]
        while path[-1] not in self._given:
            path.append(self._parents[path[-1]][0])
        for index in reversed(path[:-1]):
            parent, position = self._parents[index]
            if_works, if_failed = self._given[parent]
            up, down = (r * if_works + q * if_failed for r, q in self._restricted(parent, position))
            self._given[index] = up, down
        return self._given[path[0]][not works]

    def _restricted(self, index: int, position: int) -> tuple[Chances, Chances]:
        """A step's chances when one copy of that input works, and when it has failed."""
        step = self._steps[index]
        if isinstance(step, Gate) and step.kind != "vote":
            if index not in self._known:
                self._known[index] = _the_others(step, self._inputs(step))
            others = self._known[index][position]
            return (others, FAILED) if step.kind == "series" else (WORKS, others)
        key = index, self._results[step.inputs[position]] if isinstance(step, Gate) else position
        if key not in self._known:
            report("making blocks perfect, one by one")
            self._known[key] = tuple(_with(step, self._inputs(step), position, state) for state in (WORKS, FAILED))
        return self._known[key]

    def _inputs(self, step: Step) -> list[Chances]:
        return [self._results[source] for source in step.inputs]


def _the_others(gate: Gate, inputs: Sequence[Chances]) -> list[Chances]:
    """For each input of a series or parallel, the gate's chances without one copy of it. Linear time."""
    turn = 1 if gate.kind == "series" else -1
    pairs = [(value[::turn], count) for value, count in zip(inputs, gate.counts, strict=True)]
    wholes = [all_hold([event], [count]) for event, count in pairs]
    before, after = (list(itertools.accumulate(wholes[::way], _both, initial=WORKS)) for way in (1, -1))
    results = []
    for index, (event, count) in enumerate(pairs):
        others = _both(before[index], after[-2 - index])
        results.append(Chances(*(_both(others, all_hold([event], [count - 1])) if count > 1 else others)[::turn]))
    return results


def _both(one: Any, other: Any) -> Any:
    return all_hold([one, other], (1, 1))


def _with(step: Step, inputs: list[Chances], position: int, state: Chances) -> Chances:
    if isinstance(step, Gate) and step.counts[position] > 1:
        counts = [count - (index == position) for index, count in enumerate(step.counts)]
        return evaluate_step(Gate(step.kind, step.need, (*step.inputs, -1), (*counts, 1)), [*inputs, state])
    return ByBdd(()).apply(step, [*inputs[:position], state, *inputs[position + 1 :]])
