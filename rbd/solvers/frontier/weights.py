"""The probability of each state, carried down the levels to the two outcomes. Nothing is ever subtracted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle

import numpy as np

from rbd.model.chances import WORKS, Chances
from rbd.solvers.arithmetic.wide import from_wide, to_wide
from rbd.solvers.frontier.flow import Floats, flow, flow_wide
from rbd.solvers.frontier.sweep import Arena, Level
from rbd.solvers.frontier.table import FIRST


class Weights:
    """A row of numbers for each state of the current level. `factors[variable]` is its row for failing and working.

    The last of `factors` is that of PERFECT, whose second row is the number 1.
    """

    def __init__(self, flow: Callable[..., None], factors: Floats, totals: Floats, arena: Arena) -> None:
        self._flow, self._factors, self._totals, self._arena = flow, factors, totals, arena
        self._buffers = cycle(("even weights", "odd weights"))
        self.states = factors[-1, 1:]

    def descend(self, levels: Iterable[Level]) -> None:
        columns = self.states.shape[1]
        for variable, room, pieces in levels:
            out = self._arena.take(next(self._buffers), room * columns, np.float64).reshape(-1, columns)
            factors, start, old = self._factors[variable], 0, 0
            for arcs, new in pieces:
                stop = start + arcs.shape[1]
                self._flow(arcs, self.states[start:stop], factors, out, old, new, self._totals)
                start, old = stop, new
            self.states = out[FIRST:old]


class Doubles(Weights):
    """One double for each point of a curve. A level adds a relative error of a few times 1e-16."""

    def __init__(self, factors: Floats, arena: Arena) -> None:
        super().__init__(flow, factors, np.zeros((FIRST, 2, factors.shape[2])), arena)

    @staticmethod
    def factors(values: Sequence[Chances]) -> Floats:
        """The factors for Decimals, or for arrays of one shape."""
        given = np.array([(value.q, value.r) for value in values], float)
        points = math.prod(given.shape[2:])
        perfect = np.repeat([[[0.0], [1.0]]], points, axis=2)
        return np.concatenate([given.reshape(len(values), 2, points), perfect])

    def totals(self) -> Chances:
        """What has reached the outcomes so far."""
        q, r = self._totals.sum(axis=1)
        return Chances(r, q)


class Wide(Weights):
    """One number of 30 digits with an exponent of its own."""

    def __init__(self, values: Sequence[Chances], arena: Arena) -> None:
        factors = to_wide([side for r, q in [*values, WORKS] for side in (q, r)]).reshape(-1, 2, 3)
        super().__init__(flow_wide, factors, np.zeros((FIRST, 3)), arena)

    def totals(self) -> Chances:
        q, r = from_wide(self._totals)
        return Chances(r, q)
