"""Independent inputs at one time, and plain Monte Carlo over their states."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbd.engine.sampling.propagation import Integers, Logic, States, lean, settle, size, works, workspace
from rbd.engine.sampling.tally import runs_per_call
from rbd.model.law import Floats


@dataclass(frozen=True)
class Snapshot:
    """A structure, and for each input the logarithm of the chance q that it has failed, with 0 < q < 1."""

    logic: Logic
    log_q: Floats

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


@lean
def _evaluate(logic: Logic, live: Integers, states: States, down: States) -> None:
    for row in range(len(states)):
        settle(logic, live, states[row])
        down[row] = not works(live)
