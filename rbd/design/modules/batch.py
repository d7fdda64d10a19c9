"""A module tree evaluated for many designs at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rbd.design.modules import logits
from rbd.design.modules.tree import DesignTree, Module, PartModule, StepModule
from rbd.model.chances import Chances
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns, to_logit
from rbd.model.law import Floats


@dataclass(frozen=True)
class Batch:
    """`settled` are the chances of the nodes that do not vary, and `part` gives the logits of a part that does.

    `tick` is called now and then, and may raise to end the work.
    """

    tree: DesignTree
    settled: Mapping[Module, Chances]
    part: Callable[[PartModule, Columns], Floats]
    tick: Callable[[], None]

    def system(self, columns: Columns) -> Floats:
        """ln(r / q) of the system for each row, or NaN where that is not known."""
        known: dict[Module, Floats] = {}
        for node in self.tree.varying():
            self.tick()
            inputs = [] if node in self.settled else [known[source] for source in node.inputs]
            known[node] = self.logit(node, inputs, columns)
        return np.broadcast_to(known[self.tree.root], len(next(iter(columns.values()))))

    def logit(self, node: Module, inputs: Sequence[Floats], columns: Columns) -> Floats:
        """That of one node, given those of its inputs."""
        if node in self.settled:
            return np.asarray(to_logit(self.settled[node]))
        if isinstance(node, PartModule):
            return self.part(node, columns)
        if isinstance(node, StepModule):
            return logits.of_step(node.step, inputs, self.tick)
        counts = [arrays.evaluate(count, columns) for count in node.counts]
        if node.kind == "vote":
            return logits.of_vote(arrays.evaluate(node.need, columns), inputs, counts, self.tick)
        return logits.of_list(node.kind, inputs, counts)
