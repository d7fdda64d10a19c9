"""A sweep that keeps only the likeliest states of each level, and accounts for the probability that it drops."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbd.model.chances import Chances
from rbd.resources import Budget, memory_limit
from rbd.solvers.circuit import Network
from rbd.solvers.frontier.ordering import find_program
from rbd.solvers.frontier.sweep import Arena, FrontierSweep
from rbd.solvers.frontier.weights import Doubles

_SEARCH_EFFORT = 2e7


class Shares(NamedTuple):
    """The probability that was seen to work, seen to fail, and dropped; each right to the relative `error`.

    That leaves out underflow, which loses less than 1e-300. The sweep is `whole` if it dropped no state.
    """

    works: float
    fails: float
    dropped: float
    error: float
    whole: bool


class Truncation:
    """Sweeps of one network, all in one order. `most_states` is the most of one level that memory allows."""

    def __init__(self, network: Network) -> None:
        self._program = find_program(network, _SEARCH_EFFORT)
        self.most_states = max(1, memory_limit() // (64 * self._program.layout.words + 120))

    def shares(self, values: Sequence[Chances], states: int, budget: Budget) -> Shares:
        """Keep at most `states` a level, and none once the time is up."""
        arena = Arena()
        sweep = FrontierSweep(self._program, arena, f"bounding the network with {states:,} states")
        weights = Doubles(Doubles.factors(values), arena)
        dropped, whole = 0.0, True
        for level in sweep.levels():
            weights.descend([level])
            chances = weights.states[:, 0]
            excess = len(chances) - (states if budget.left > 0 else 0)
            if excess > 0:
                kept = _without_least(chances, excess)
                dropped, whole = dropped + float(chances[~kept].sum()), False
                sweep.keep(kept)
                weights.states = weights.states[kept]
        # No term goes through more roundings than there are arcs, and three more a level for its factor.
        roundings = 4 * sweep.states + 4 * len(self._program.variables)
        works, fails = weights.totals()
        return Shares(float(works[0]), float(fails[0]), dropped, roundings * 2.0**-52, whole)


def _without_least(chances: np.ndarray, count: int) -> np.ndarray:
    """A mask that leaves out the `count` smallest."""
    threshold = np.partition(chances, count - 1)[count - 1]
    kept = chances >= threshold
    kept[np.flatnonzero(chances == threshold)[: count - len(kept) + np.count_nonzero(kept)]] = False
    return kept
