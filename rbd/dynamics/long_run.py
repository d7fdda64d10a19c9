"""A system of independently repaired units in the long run.

The units are independent at each moment, so the plan gives the system's availability from theirs. The system fails
as often as its units fail while they are critical: the sum of Birnbaum importance times frequency. Proof tests make
all of this periodic, and then it is averaged over their cycle.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rbd.dynamics.hidden import BetweenTests, is_hidden
from rbd.dynamics.proof_tests import ProofTests, common_period
from rbd.dynamics.renewal import Steady, is_clockwork, steady_state
from rbd.errors import LimitError
from rbd.model.chances import ONE, ZERO, Chances, from_smaller, precise
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Computed
from rbd.model.structure import Block
from rbd.plan.evaluate import evaluate
from rbd.plan.gradient import birnbaum
from rbd.plan.plan_law import k_of
from rbd.plan.steps import Plan
from rbd.solvers.ctmc.chain import SIMULATE


class Blame(NamedTuple):
    """For all copies of each unit: how much of the time it alone keeps the system down, and how often it fails it."""

    downtimes: list[Decimal]
    failures: list[Decimal]


class LongRun:
    """Its values are Decimals."""

    def __init__(self, plan: Plan) -> None:
        irrelevant = set(plan.irrelevant)
        sources = {index: unit.source for index, unit in enumerate(plan.units) if index not in irrelevant}
        hidden = {index: source for index, source in sources.items() if isinstance(source, Block) and is_hidden(source)}
        clockwork = [plan.units[index] for index, source in sources.items() if is_clockwork(source)]
        if sum(unit.copies for unit in clockwork) + bool(hidden) > 1:
            raise LimitError(
                f"'{clockwork[0].name}' has a constant life and a constant repair time, so it stays in step with "
                "another such block or with the proof tests, and they are not independent in the long run",
                clockwork[0].source.location,
                SIMULATE,
            )
        self._plan = plan
        self._tested = {index: BetweenTests.of(block).after(np.inf) for index, block in hidden.items()}
        self._states = [
            steady_state(sources[index])
            if index in sources and index not in hidden
            else Steady(Chances(ONE, ZERO), ZERO)
            for index in range(len(plan.units))
        ]
        self._tests = self._proof_tests(list(hidden.values())) if hidden else None

    def chances(self) -> Chances:
        """The system's availability and unavailability."""
        if self._tests:
            return _mean_chances(self._tests)
        return evaluate(self._plan, [state.chances for state in self._states])

    def unit_chances(self) -> list[Chances]:
        alone = {
            law: ProofTests(k_of(1, [(law, 1)]).plan, [law], [law.interval], law.interval)
            for law in self._tested.values()
        }
        means = {law: _mean_chances(tests) for law, tests in alone.items()}
        return [means[self._tested[i]] if i in self._tested else state.chances for i, state in enumerate(self._states)]

    def blame(self) -> Blame:
        with precise():
            if self._tests:
                downtimes, failures = ([Decimal(value) for value in row] for row in self._tests.criticality())
            else:
                slopes = birnbaum(self._plan, [state.chances for state in self._states])[1]
                downtimes = [slope * state.chances.q for slope, state in zip(slopes, self._states, strict=True)]
                failures = [slope * state.frequency for slope, state in zip(slopes, self._states, strict=True)]
            rows = (zip(self._plan.units, row, strict=True) for row in (downtimes, failures))
            return Blame(*([unit.copies * max(value, ZERO) for unit, value in row] for row in rows))

    def _proof_tests(self, blocks: list[Block]) -> ProofTests:
        period = common_period([law.interval for law in self._tested.values()])
        if period is None:
            raise LimitError(
                f"the test intervals of '{blocks[0].name}' and the other blocks have no common cycle to average over",
                blocks[0].location,
                "Round them to whole days or weeks. " + SIMULATE,
            )
        laws: list[Law] = [self._tested.get(index) or _Unchanging(state) for index, state in enumerate(self._states)]
        intervals = [law.interval if isinstance(law, BetweenTests) else None for law in laws]
        return ProofTests(self._plan, laws, intervals, period)


@dataclass(frozen=True)
class _Unchanging(Computed):
    """A unit without proof tests, among units with them."""

    state: Steady

    def curve(self, times: Floats) -> Chances:
        return Chances(*(np.full(np.shape(times), float(value)) for value in self.state.chances))

    def density(self, times: Floats) -> Floats:
        return np.full(np.shape(times), float(self.state.frequency))


def _mean_chances(tests: ProofTests) -> Chances:
    return from_smaller(*map(Decimal, tests.mean_chances()))
