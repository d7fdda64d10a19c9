"""Independent inputs at one time, and plain Monte Carlo over their states."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rbd.model.law import Floats
from rbd.solvers.montecarlo.propagation import NODE, Integers, Netlist, States, propagate, size, works, workspace
from rbd.solvers.montecarlo.tally import runs_per_call
from rbd.solvers.runtime.tiers import compiled

_LEAST_CHANCE = 1e-200  # of working; a smaller one would be lost in a logarithm of q


@dataclass(frozen=True)
class Snapshot:
    """A structure, and for each input the logarithm of the chance q that it has failed, with 0 < q < 1.

    Under negations, "failed" means the state that harms the system. Where either can, the input is `two_sided` and
    the word means its less likely state.
    """

    logic: Netlist
    log_q: Floats
    two_sided: States

    @classmethod
    def of(cls, logic: Netlist, uses: Iterable[tuple[int, bool]], log_r: Floats, log_q: Floats) -> Snapshot:
        """`uses` are the inputs that decide the structure, each with whether it stands negated there."""
        used = np.zeros((2, len(log_q)), dtype=np.bool_)
        for index, negated in uses:
            used[int(negated), index] = True
        inverted = used[1] & (~used[0] | (log_r < log_q))
        logic = logic._replace(inputs=np.column_stack([logic.inputs[:, NODE], inverted]))
        return cls(logic, np.minimum(np.where(inverted, log_r, log_q), -_LEAST_CHANCE), used[0] & used[1])

    @property
    def chunk(self) -> int:
        return runs_per_call(size(self.logic))

    def heated(self, exponent: float) -> Snapshot:
        """The same with each q raised to `exponent`. Below 1, failures become common and keep their order."""
        return replace(self, log_q=self.log_q * exponent)

    def draw(self, random: np.random.Generator, count: int) -> States:
        return random.random((count, len(self.log_q))) < np.exp(self.log_q)

    def fails(self, states: States) -> States:
        """For each row of failed inputs, whether the system has failed."""
        down = np.empty(len(states), dtype=np.bool_)
        _evaluate(self.logic, workspace(self.logic), states, down)
        return down

    def sample(self, random: np.random.Generator, count: int) -> list[Floats]:
        """Plain runs: 1 where the system has failed."""
        return [self.fails(self.draw(random, count)).astype(float)]


@compiled
def _evaluate(logic: Netlist, live: Integers, states: States, down: States) -> None:
    for row in range(len(states)):
        propagate(logic, live, states[row])
        down[row] = not works(live)
