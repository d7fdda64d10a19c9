"""A decision diagram with a test for each variable and phase: does the variable still work at the end of that phase?

The tests of one variable depend on each other, which the diagram knows (the phase algebra of Zang, Sun and Trivedi
1999). They are made in the order of the phases, and none follows one that the variable has failed. So a phase that
makes no difference to a variable costs no node.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.model.chances import Chances
from rbd.resources import report, require_memory

WORK = "the decision diagram of the mission"
HINT = "Raise it with --memory-limit, or get an estimate with 'rbd simulate'."
BYTES_PER_STEP = 400
_STRIDE = 20_000  # steps between two looks at the limits
_BOTTOM = 1 << 60  # the level of the terminals

Survival = Callable[[int, int], Chances]  # of a variable at the end of a phase: Decimals, or arrays and floats


class OutOfSteps(Exception):
    """The work stopped at `most_steps`. Nothing is lost: asked again, it goes on from there."""


class PhaseBdd:
    """Nodes 0 and 1 are "has failed" and "works". Another has the level `variable * phases + phase`."""

    def __init__(self, phases: int) -> None:
        self.phases, self.most_steps = phases, math.inf
        self.level, self.failed, self.works = [_BOTTOM, _BOTTOM], [0, 1], [0, 1]
        self._nodes: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int, int], int] = {}

    def variable(self, node: int) -> int:
        return self.level[node] // self.phases

    def survives(self, variable: int, phase: int) -> int:
        return self._node(variable * self.phases + phase, 0, 1)

    def ite(self, condition: int, then: int, otherwise: int) -> int:
        """If, then, else."""
        level, failed, works, known = self.level, self.failed, self.works, self._known
        tasks: list[Any] = [(condition, then, otherwise)]
        results: list[int] = []
        while tasks:
            task = tasks.pop()
            if len(task) == 2:
                high = results.pop()
                results[-1] = known[task[0]] = self._node(task[1], results[-1], high)
                if not len(known) % _STRIDE:
                    self._watch()
                continue
            f, g, h = task
            if f == 1 or g == h:
                results.append(g)
            elif f == 0:
                results.append(h)
            elif g == 1 and h == 0:
                results.append(f)
            elif task in known:
                results.append(known[task])
            else:
                a, b, c = level[f], level[g], level[h]
                top = min(a, b, c)
                end = top - top % self.phases + self.phases
                tasks += (
                    (task, top),
                    (works[f] if a == top else f, works[g] if b == top else g, works[h] if c == top else h),
                    (failed[f] if a < end else f, failed[g] if b < end else g, failed[h] if c < end else h),
                )
        return results[0]

    def at_least(self, need: int, operands: Sequence[int]) -> int:
        """`enough[k]` says that k of the operands so far work. They are taken from the bottom up."""
        if not 0 < need <= len(operands):
            return int(need <= 0)
        enough = [1] + [0] * need
        for taken, operand in enumerate(sorted(operands, key=self.level.__getitem__, reverse=True), 1):
            for k in range(min(taken, need), max(0, need - len(operands) + taken - 1), -1):
                enough[k] = self.ite(operand, enough[k - 1], enough[k])
        return enough[need]

    def below(self, roots: Iterable[int]) -> list[int]:
        """The inner nodes from these roots down, each after its children."""
        seen, waiting = {0, 1}, list(roots)
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen.add(node)
                waiting += self.failed[node], self.works[node]
        return sorted(seen)[2:]

    def evaluate(self, nodes: Sequence[int], survival: Survival, one: Any) -> dict[int, Chances]:
        """The chances of these nodes, which come from `below`. Both are sums of terms that are not negative.

        `later` is the part of a node's chances in which its variable passes its test.
        """
        level, failed, works, phases = self.level, self.failed, self.works, self.phases
        values = {0: Chances(one - one, one), 1: Chances(one, one - one)}
        later: dict[int, tuple[Any, Any]] = {}
        for node in nodes:
            variable, phase = divmod(level[node], phases)
            own, high = survival(variable, phase), works[node]
            if level[high] // phases == variable:
                between, (r, q) = gap(own, survival(variable, level[high] % phases)), values[failed[high]]
                r, q = later[node] = between * r + later[high][0], between * q + later[high][1]
            else:
                r, q = later[node] = own.r * values[high].r, own.r * values[high].q
            low = values[failed[node]]
            values[node] = Chances(own.q * low.r + r, own.q * low.q + q)
        return values

    def slopes(self, root: int, survival: Survival, one: Any) -> tuple[Chances, dict[tuple[int, int], Any]]:
        """The root's chances, and the derivative of its R by that of each variable at the end of each phase."""
        nodes = self.below([root])
        values = self.evaluate(nodes, survival, one)
        entered: dict[int, Any] = defaultdict(int, {root: one})  # the chance of coming to a node from another variable
        passed: dict[int, Any] = defaultdict(int)  # and that of coming to an earlier test of its own
        slopes: dict[tuple[int, int], Any] = defaultdict(int)
        for node in reversed(nodes):
            variable, phase = divmod(self.level[node], self.phases)
            own, low, high = survival(variable, phase), self.failed[node], self.works[node]
            weight = entered[node] + passed[node]
            entered[low] = entered[low] + entered[node] * own.q
            if self.variable(high) == variable:
                passed[high] = passed[high] + weight
                share, high = gap(own, survival(variable, self.level[high] % self.phases)), self.failed[high]
            else:
                share = own.r
            entered[high] = entered[high] + weight * share
            slopes[variable, phase] = slopes[variable, phase] + weight * gap(values[high], values[low])
        return values[root], slopes

    def _node(self, level: int, low: int, high: int) -> int:
        if low == high or (self.failed[high] == low and self.level[high] // self.phases == level // self.phases):
            return high
        node = self._nodes.setdefault((level, low, high), len(self.level))
        if node == len(self.level):
            self.level.append(level)
            self.failed.append(low)
            self.works.append(high)
        return node

    def _watch(self) -> None:
        report("building a decision diagram")
        require_memory(BYTES_PER_STEP * len(self._known), WORK, HINT)
        if len(self._known) >= self.most_steps:
            raise OutOfSteps


def gap(better: Chances, worse: Chances) -> Any:
    """The difference between two reliabilities, from whichever side keeps more digits."""
    if isinstance(worse.q, Decimal):
        return worse.q - better.q if worse.q < better.r else better.r - worse.r
    return np.where(worse.q < better.r, worse.q - better.q, better.r - worse.r)
