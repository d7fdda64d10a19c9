"""An outline evaluated for many designs at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rbd.design.outline import logits
from rbd.design.outline.nodes import Node, Outline, Part, Rule
from rbd.model.chances import Chances
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns, to_logit
from rbd.model.law import Floats


class Unknown(Exception):
    """A short cut cannot vouch for its answer. The caller goes the long way."""


@dataclass(frozen=True)
class Batch:
    """`settled` are the chances of the nodes that do not vary, and `part` gives the logits of a part that does.

    `tick` is called now and then, and may raise to end the work.
    """

    outline: Outline
    settled: Mapping[Node, Chances]
    part: Callable[[Part, Columns], Floats]
    tick: Callable[[], None]

    def system(self, columns: Columns) -> Floats:
        """ln(r / q) of the system for each row, or NaN where that is not known."""
        known: dict[Node, Floats] = {}
        for node in self.outline.varying():
            self.tick()
            inputs = [] if node in self.settled else [known[source] for source in node.inputs]
            known[node] = self.logit(node, inputs, columns)
        return np.broadcast_to(known[self.outline.root], len(next(iter(columns.values()))))

    def logit(self, node: Node, inputs: Sequence[Floats], columns: Columns) -> Floats:
        """That of one node, given those of its inputs."""
        if node in self.settled:
            return np.asarray(to_logit(self.settled[node]))
        if isinstance(node, Part):
            return self.part(node, columns)
        if isinstance(node, Rule):
            return logits.of_step(node.step, inputs, self.tick)
        counts = [arrays.evaluate(count, columns) for count in node.counts]
        if node.kind == "vote":
            return logits.of_vote(arrays.evaluate(node.need, columns), inputs, counts, self.tick)
        return logits.of_list(node.kind, inputs, counts)
