"""The minimal cut or path sets of a core, as a zero-suppressed decision diagram (Minato 1993).

A node stands for the sets of its low child, and those of its high child with its variable added. Node 0 is the family
without sets, and node 1 holds just the empty set.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rbd.resources import report, require_memory
from rbd.solvers.bdd import kernels
from rbd.solvers.bdd.manager import BddManager, NodeArrays, require_steps
from rbd.solvers.diagrams.bdd import Bdd, Indices

WORK = "finding the minimal sets"
HINT = "Raise it with --memory-limit. The reliability and the Birnbaum importances do not need the sets."


def minimal_sets(diagram: Bdd, *, cuts: bool, monotone: bool) -> NodeArrays:
    """The least sets of failed variables that fail the diagram, or of working ones that make it work (Rauzy 1993).

    The variables outside a set are taken to be in the other state, so with negation the negated ones are dropped.
    """
    require_memory(80 * diagram.root, WORK, HINT)
    base = diagram.size + 2
    register = np.arange(base - 2, base + max(0, diagram.root - 1), dtype=np.int32)
    register[:2] = (1, 0) if cuts else (0, 1)
    inside, outside = (diagram.failed, diagram.works) if cuts else (diagram.works, diagram.failed)
    manager = BddManager(diagram.size, WORK, HINT)
    manager.load(_program(diagram, register, inside, outside), base, [register[diagram.root]])
    while not manager.advance(kernels.minimise, monotone):
        require_steps(manager.steps, WORK, HINT)
        report(WORK, manager.done)
    return manager.extract(register[diagram.root])


def sums_over_sets(sets: NodeArrays, levels: Indices, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each variable, the sum over the sets that hold it of the product of their other members' weights."""
    by_level, sums = weights[np.argsort(levels)], np.zeros(len(levels))
    below, above = np.zeros((2, len(sets.level)))
    below[1] = above[sets.root] = 1
    kernels.sum_sets(len(below), sets.level, sets.low, sets.high, by_level, below, above, sums)
    return sums[levels]


class Completions:
    """Diagrams that "work" when all the others of some minimal cut set holding a variable have failed.

    Unless the core is `monotone` that does not imply its failure, which is then demanded as well. A family's event,
    that one of its sets has failed, is `if x works then low, else low or high` at each node.
    """

    def __init__(self, diagram: Bdd, cuts: NodeArrays, monotone: bool) -> None:
        require_memory(160 * len(cuts.level) + 80 * diagram.root, WORK, HINT)
        self._cuts, self._levels = cuts, diagram.levels
        self._order = np.argsort(diagram.levels).tolist()
        self._manager, self._base = BddManager(diagram.size, WORK, HINT), diagram.size + 2
        self._failure = 1
        if not monotone:
            register = np.array([1, 0, *range(self._base, self._base + diagram.root - 1)], np.int32)
            self._failure = int(register[diagram.root])
            self._base += self._run(_program(diagram, register, diagram.works, diagram.failed), [self._failure])
        self._event = np.arange(len(cuts.level), dtype=np.int32)
        program = self._unite(self._event, self._event[2:].copy())
        self._base += self._run(program, self._event)

    def of(self, variable: int) -> Bdd:
        cuts, level = self._cuts, self._levels[variable]
        event = np.where(cuts.level == level, self._event[cuts.high], 0)
        program = self._unite(event, np.flatnonzero(cuts.level < level))
        result = self._base + len(program)
        self._run(np.vstack([program, [(event[cuts.root], self._failure, 0)]]), [result])
        return self._manager.extract(result).as_bdd(self._order)

    def _unite(self, event: Indices, nodes: np.ndarray) -> Indices:
        """The program for the events of `nodes`, whose registers are entered in `event`."""
        cuts = self._cuts
        event[nodes] = self._base + 1 + 2 * np.arange(len(nodes))
        low, high = event[cuts.low[nodes]], event[cuts.high[nodes]]
        words = [low, np.ones_like(low), high, cuts.level[nodes] + 2, low, event[nodes] - 1]
        return np.stack(words, axis=1).reshape(-1, 3)

    def _run(self, program: Indices, keep: Indices | list[int]) -> int:
        self._manager.load(program, self._base, keep)
        while not self._manager.advance(kernels.ite):
            report(WORK)
        return len(program)


def _program(diagram: Bdd, register: Indices, second: Indices, third: Indices) -> Indices:
    """An instruction for each node: its variable, and the results for two of its children."""
    inner = slice(2, diagram.root + 1)
    variables = diagram.levels[diagram.variable[inner]] + 2
    return np.stack([variables, register[second[inner]], register[third[inner]]], axis=1)
