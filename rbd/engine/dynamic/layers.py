"""A pass over a large plan in which all steps of one kind and one depth are a single operation on arrays."""

from __future__ import annotations

import numpy as np

from rbd.engine.evaluate import evaluate_step
from rbd.engine.plan import Constant, Gate, Leaf, Negation, Pivot, Plan
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.resources import report


class Layers:
    """Gives what `evaluate` gives. Its cost in Python grows with the kinds of steps, not with their number."""

    def __init__(self, plan: Plan) -> None:
        self._size = len(plan.steps)
        self._constants = {i: step.works for i, step in enumerate(plan.steps) if isinstance(step, Constant)}
        leaves = {i: step.unit for i, step in enumerate(plan.steps) if isinstance(step, Leaf)}
        self._leaves, self.units = np.array(list(leaves), dtype=int), np.array(list(leaves.values()), dtype=int)
        depths = [0] * self._size
        alike: dict[tuple[int, object], list[int]] = {}
        for index, step in enumerate(plan.steps):
            if step.inputs:
                depths[index] = 1 + max([depths[source] for source in step.inputs])
                kind: object = type(step) if isinstance(step, Pivot | Negation) else index
                if isinstance(step, Gate) and step.kind != "vote":
                    kind = step.kind, step.counts
                alike.setdefault((depths[index], kind), []).append(index)
        self._layers = [
            (plan.steps[indices[0]], np.array(indices), np.array([plan.steps[index].inputs for index in indices]).T)
            for _, indices in sorted(alike.items(), key=lambda item: item[0][0])
        ]

    def evaluate(self, r: Floats, q: Floats) -> Chances:
        """The system's chances, from a row of chances for each of `units`."""
        rows = np.empty((2, self._size, r.shape[1]))
        rows[0, self._leaves], rows[1, self._leaves] = r, q
        for index, works in self._constants.items():
            rows[0, index], rows[1, index] = works, not works
        for number, (step, indices, inputs) in enumerate(self._layers):
            sources = inputs[:, 0].tolist() if indices.size == 1 else inputs
            rows[0, indices], rows[1, indices] = evaluate_step(step, [Chances(*rows[:, each]) for each in sources])
            if number % 8192 == 8191:
                report("evaluating", number / len(self._layers))
        return Chances(*np.minimum(rows[:, -1], 1.0))
