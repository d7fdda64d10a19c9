"""All the minimal cut sets, or path sets, of a system, held module by module without being listed."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rbd.analysis.sets.tree import SetTree, tree_of, without_pivots
from rbd.model.diagram import Diagram
from rbd.plan.steps import Core, Gate, Plan, Solver
from rbd.resources import require_memory
from rbd.solvers.bdd.families import HINT, WORK, minimal_sets
from rbd.solvers.bdd.manager import NodeArrays


class Families:
    """A diagram's cut sets and path sets, each worked out when first needed."""

    def __init__(self, diagram: Diagram, plan: Plan) -> None:
        self.diagram, self.plan = diagram, plan

    @cached_property
    def modules(self) -> Plan:
        """A plan without pivots."""
        return without_pivots(self.diagram, self.plan)

    @cached_property
    def cuts(self) -> Family:
        return Family(tree_of(self.modules, cuts=True), cuts=True)

    @cached_property
    def paths(self) -> Family:
        return Family(tree_of(self.modules, cuts=False), cuts=False)


class Family:
    """A set of a gate takes one set each from `quorum` of its members; a set of a core, one from each of its own."""

    def __init__(self, tree: SetTree, *, cuts: bool) -> None:
        self.tree, self.cuts = tree, cuts
        self._cores: dict[Solver, CoreSets] = {}

    def quorum(self, gate: Gate) -> int:
        return sum(gate.counts) - gate.need + 1 if self.cuts else gate.need

    def of_core(self, core: Core) -> CoreSets:
        if core.solver not in self._cores:
            diagram = core.solver.bdd()
            graph = minimal_sets(diagram, cuts=self.cuts, monotone=core.solver.circuit.monotone)
            self._cores[core.solver] = CoreSets(graph, np.argsort(diagram.levels).tolist())
        return self._cores[core.solver]


class CoreSets:
    """The minimal sets of a core's inputs, as a zero-suppressed diagram."""

    def __init__(self, graph: NodeArrays, order: list[int]) -> None:
        self.graph, self.root, self._order = graph, graph.root, order

    @cached_property
    def nodes(self) -> list[tuple[int, int, int]]:
        """For node 2 and up: its input, the node for the sets without that, and the node for the rest of those with."""
        require_memory(300 * self.root, WORK, HINT)
        level, low, high = (array[2:].tolist() for array in self.graph[:3])
        return list(zip(map(self._order.__getitem__, level), low, high, strict=True))
