"""The exact chance that some minimal cut set holding a block has failed, together with the system.

Such a set is one of the block's own module, joined to the rest of a set of the module above, and so on to the root.
These parts are independent, so the chance is a product down the tree, and only a core needs its sets for its factor.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from decimal import Decimal

from rbd.analysis.importance.conditions import FAILED, step_chances, the_others
from rbd.analysis.sets.family import Family
from rbd.analysis.sets.tree import Tree
from rbd.engine.bdd.families import completions
from rbd.engine.decisions import Decisions
from rbd.engine.plan import Core, Gate, Leaf, Solver
from rbd.engine.votes import vote_slopes
from rbd.errors import LimitError
from rbd.model.chances import ONE, ZERO, Chances

_SMALL = 20_000  # nodes in all; up to here a core's diagrams are kept for other cores of its shape


def cut_chances(tree: Tree, values: Sequence[Chances], seconds: float) -> list[Decimal | None]:
    """The chance for one copy of each unit. None where a core's factor was not found within `seconds` or the memory.

    Needs the context `precise()`.
    """
    steps, results = tree.plan.steps, step_chances(tree.plan, values)
    cores = _Cores(tree, time.monotonic() + seconds)
    chances: list[Decimal | None] = [ZERO] * len(values)
    weights: dict[int, Decimal | None] = {tree.root: ONE}
    for index in range(tree.root, -1, -1):
        step, weight = steps[index], weights.get(index, ZERO)
        inputs = [results[source] for source in step.inputs]
        factors: Sequence[Decimal | None] = [ONE] * len(inputs)
        if isinstance(step, Leaf):
            chances[step.unit] = weight and weight * values[step.unit].q
        elif weight and isinstance(step, Core):
            factors = cores.factors(step, inputs)
        elif weight and isinstance(step, Gate) and step.kind == "vote":
            slopes = vote_slopes(step.need, inputs, step.counts)
            factors = [results[index].q + value.r * slope for value, slope in zip(inputs, slopes, strict=True)]
        elif weight and isinstance(step, Gate) and step.kind == "parallel":
            factors = [others.q for others in the_others(step, inputs)]
        for source, factor in zip(step.inputs, factors, strict=True):
            weights[source] = weight and factor and weight * factor
    return chances


class _Cores:
    def __init__(self, tree: Tree, deadline: float) -> None:
        self._tree, self._deadline = tree, deadline
        self._cuts = Family(tree, cuts=True)
        self._kept: dict[Solver, list[tuple[int, Decisions]]] = {}

    def factors(self, core: Core, inputs: list[Chances]) -> list[Decimal | None]:
        """For each input, the chance that the rest of some minimal cut set holding it has failed."""
        factors: list[Decimal | None] = [None] * len(inputs)
        kept, size = [], 0
        for position, diagram in self._kept.get(core.solver) or self._diagrams(core, inputs):
            factors[position] = diagram.evaluate([*inputs[:position], FAILED, *inputs[position + 1 :]]).r
            if (size := size + diagram.root) <= _SMALL:
                kept.append((position, diagram))
        if len(kept) == len(inputs):
            self._kept[core.solver] = kept
        return factors

    def _diagrams(self, core: Core, inputs: list[Chances]) -> Iterable[tuple[int, Decisions]]:
        """The most critical inputs come first, in case the time runs out."""
        if time.monotonic() >= self._deadline:
            return ()
        try:
            cuts = self._cuts.of_core(core).graph
        except LimitError:
            return ()
        diagram = core.solver.decisions()
        weights = [abs(slope) * value.q for slope, value in zip(diagram.birnbaum(inputs), inputs, strict=True)]
        ranked = sorted(range(len(inputs)), key=weights.__getitem__, reverse=True)
        return completions(diagram, cuts, ranked, monotone=self._tree.is_monotone(core), deadline=self._deadline)
