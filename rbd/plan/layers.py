"""A pass over a large plan in which all steps of one kind and one depth are a single operation on arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbd.model.chances import Chances
from rbd.model.law import Floats, Law
from rbd.model.laws import Exponential, Weibull
from rbd.model.lifespan import quietly
from rbd.plan.evaluate import evaluate_step
from rbd.plan.steps import ConstantStep, Gate, Leaf, Negation, Pivot, Plan
from rbd.resources import report


class Stack:
    """Many laws, of which the exponential and Weibull ones are evaluated together. `rows` has the row of each."""

    def __init__(self, laws: Sequence[Law]) -> None:
        rates = {i: law.rate for i, law in enumerate(laws) if type(law) is Exponential and law.rate}
        weibulls = {i: (law.scale, law.shape, law.location) for i, law in enumerate(laws) if type(law) is Weibull}
        others = {i: law for i, law in enumerate(laws) if i not in rates and i not in weibulls}
        self._rates, self._others = np.array(list(rates.values())), list(others.values())
        self._weibulls = np.array(list(weibulls.values())).reshape(-1, 3).T[:, :, None]
        self.rows = np.argsort([*rates, *weibulls, *others])

    @quietly
    def curves(self, times: Floats) -> Floats:
        """R and F, each with a row for every law."""
        curves = np.empty((2, self.rows.size, times.size))
        r, q = curves[:, : self.rows.size - len(self._others)]
        scale, shape, location = self._weibulls
        np.outer(self._rates, times, out=q[: self._rates.size])
        np.power(
            (np.maximum(times - location, 0) if location.any() else times) / scale, shape, out=q[self._rates.size :]
        )
        np.exp(np.negative(q, out=q), out=r)
        np.negative(np.expm1(q, out=q), out=q)
        for row, law in enumerate(self._others, len(r)):
            curves[:, row] = law.curve(times)
        return curves


class Layers:
    """Gives what `evaluate` gives. Its cost in Python grows with the kinds of steps, not with their number.

    `rows` says where the chances of each unit will stand.
    """

    def __init__(self, plan: Plan, rows: Any) -> None:
        self._size = len(plan.steps)
        self._constants = {i: step.works for i, step in enumerate(plan.steps) if isinstance(step, ConstantStep)}
        leaves = {i: step.unit for i, step in enumerate(plan.steps) if isinstance(step, Leaf)}
        self._leaves, self._rows = np.array(list(leaves), dtype=int), rows[list(leaves.values())]
        depths = [0] * self._size
        alike: dict[tuple[int, object], list[int]] = {}
        for index, step in enumerate(plan.steps):
            if step.inputs:
                depths[index] = 1 + max(map(depths.__getitem__, step.inputs))
                kind: object
                if isinstance(step, Gate) and step.kind != "vote":
                    kind = step.kind, step.counts
                else:
                    kind = type(step) if isinstance(step, Pivot | Negation) else index
                alike.setdefault((depths[index], kind), []).append(index)
        self._layers = [
            (plan.steps[indices[0]], np.array(indices), np.array([plan.steps[index].inputs for index in indices]).T)
            for _, indices in sorted(alike.items(), key=lambda item: item[0][0])
        ]

    def evaluate(self, curves: Floats) -> Chances:
        """The system's chances, from the rows of R and the rows of F."""
        rows = np.empty((2, self._size, curves.shape[2]))
        rows[:, self._leaves] = curves[:, self._rows]
        for index, works in self._constants.items():
            rows[0, index], rows[1, index] = works, not works
        for number, (step, indices, inputs) in enumerate(self._layers):
            sources = inputs[:, 0].tolist() if indices.size == 1 else inputs
            rows[0, indices], rows[1, indices] = evaluate_step(step, [Chances(*rows[:, each]) for each in sources])
            if number % 8192 == 8191:
                report("evaluating", number / len(self._layers))
        return Chances(*np.minimum(rows[:, -1], 1.0))
