"""The time to a system's first failure while its blocks are being repaired.

Parts in series fail first independently, so each *factor* gets a law of its own and the laws are multiplied. A single
block is never repaired in time. A pair may have any repair laws. Any other factor becomes a Markov chain.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from rbd.compile.planner import build_plan
from rbd.compile.raising import SharedCopiesError, structure_of_step
from rbd.dynamics.composition import composed_chain, module_chain
from rbd.dynamics.estimation.context import Estimation, current
from rbd.dynamics.estimation.remembered import Remembered
from rbd.dynamics.groups.kallweit import pair_law
from rbd.dynamics.lives import about, exact_or_estimated, life_of
from rbd.dynamics.markov.generation import MOST_STATES, state_space
from rbd.dynamics.regime import Regime
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.shape import Alike
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.model.instance import full_name
from rbd.model.law import Fixed, Floats, Law
from rbd.model.lifespan import Lifespan
from rbd.model.shares import CauseShare
from rbd.model.structure import Block, Structure, blocks_of, replace_blocks
from rbd.plan.evaluate import evaluate_steps
from rbd.plan.plan_law import PlanLaw, k_of
from rbd.plan.steps import Gate, Leaf, Plan, Unit
from rbd.solvers.ctmc.chain import too_many_states
from rbd.solvers.ctmc.periodic import PeriodicPhaseType
from rbd.solvers.ctmc.phase_type import PhaseType

_QUICK = 20_000  # states of a chain that is solved in a second or two


def first_failure_law(diagram: Diagram, plan: Plan, regime: Regime) -> Law:
    estimation, key = current(), (diagram, plan, regime)
    if estimation is None:
        return _cached_law(*key)
    if key not in estimation.known:
        law = _law(*key)
        estimation.known[key] = lambda: law
        estimation.lives.append(law)
    return estimation.known[key]()


def _law(diagram: Diagram, plan: Plan, regime: Regime) -> Law:
    try:
        try:
            factors = _Factors(plan.under_repair(until_failure=True), regime).laws()
        except SharedCopiesError:
            factors = _Factors(build_plan(diagram, route="compiled").under_repair(until_failure=True), regime).laws()
    except LimitError as error:
        if error.location:
            raise
        raise LimitError(f"'{diagram.name}' with repair: {error.message}", diagram.location, error.hint) from None
    exact = Counter({law: count for law, count in factors.items() if not law.tolerance})
    if exact and exact != factors and (estimation := current()):
        factors = factors - exact + Counter([Remembered(_Product(exact), estimation)])
    return next(iter(factors)) if factors.total() == 1 else _Product(factors)


_cached_law = lru_cache(maxsize=2)(_law)


class _Product(PlanLaw):
    """The life of independent factors in series, each with its number of copies."""

    def __init__(self, factors: Counter[Law]) -> None:
        super().__init__(k_of(factors.total(), list(factors.items())).plan, list(factors))
        self._factors = factors

    def envelope(self, times: Floats) -> Floats:
        logs = np.zeros(times.shape)
        for law, count in self._factors.items():
            rippled = isinstance(law, Lifespan) and type(law).envelope is not Lifespan.envelope
            with np.errstate(divide="ignore"):
                logs += count * (np.log(law.envelope(times)) if rippled else -law.cumulative_hazard(times))  # type: ignore[attr-defined]
        return np.exp(logs)


class _Factors:
    def __init__(self, plan: Plan, regime: Regime) -> None:
        self._plan, self._regime = plan, regime
        self._timed: list[bool] = []
        starts = [Fixed.working(1).at(0.0)] * len(plan.units)
        for step in plan.steps:
            if isinstance(step, Leaf):
                source = plan.units[step.unit].source
                self._timed.append(any([regime.cycle(block).life.timed for block in blocks_of(source).values()]))  # noqa: C419
                if not self._timed[-1]:
                    starts[step.unit] = life_of(source).at(0.0)
            else:
                self._timed.append(any(self._timed[source] for source in step.inputs))
        self._fixed = evaluate_steps(plan, starts)  # right for the steps that are not timed
        self._known: dict[Hashable, Law] = {}

    def laws(self) -> Counter[Law]:
        factors: Counter[Law] = Counter()
        waiting = [(len(self._plan.steps) - 1, 1)]
        while waiting:
            index, count = waiting.pop()
            step = self._plan.steps[index]
            if not self._timed[index]:
                factors[Fixed(*self._fixed[index])] += count
            elif isinstance(step, Gate) and step.need == sum(step.counts):
                waiting += [(source, count * copies) for source, copies in zip(step.inputs, step.counts, strict=True)]
            else:
                factors[self._factor(index)] += count
        return factors

    def _factor(self, index: int) -> Law:
        root = structure_of_step(self._plan, index, lambda unit: _named_apart(self._plan.units[unit]))
        if isinstance(root, Block) and not (root.replace_at or root.replace_every or root.down_at_start):
            # Only an event must keep its share of the failures that come after the first
            return self._regime.cycle(root).life if isinstance(root.life, CauseShare) and root.common else root.life
        factor, regime = Alike.of(root), self._regime
        if factor not in self._known:
            with about(root):
                self._known[factor] = exact_or_estimated(factor, regime, partial(self._exact, root, index, current()))
        return self._known[factor]

    def _exact(self, root: Structure, index: int, estimation: Estimation | None) -> Law:
        if pair := pair_law(root, self._regime):
            return pair
        if not (estimation and estimation.hasty) or index == len(self._plan.steps) - 1:
            return self._markov(root, index, math.inf)
        try:
            return self._markov(root, index, _QUICK)
        except LimitError as error:
            estimation.hurried += error.message == too_many_states().message
            raise

    def _markov(self, root: Structure, index: int, most: float) -> Law:
        """Chains are multiplied out where they can be: that needs no tests, and no repair too short to have a state."""
        cycles = [self._regime.cycle(block) for block in blocks_of(root).values()]
        if any(cycle.interval or cycle.is_instant or cycle.replace_every or cycle.replace_at for cycle in cycles):
            chain, calendar, _ = state_space(
                Rules(root, self._regime), until_failure=True, most=int(min(most, MOST_STATES))
            )
            return PeriodicPhaseType(chain, calendar) if calendar else PhaseType(chain)
        if isinstance(self._plan.steps[index], Leaf):
            return PhaseType(module_chain(root, self._regime, until_failure=True))
        fixed = {i: Fixed(*self._fixed[i]) for i, timed in enumerate(self._timed) if not timed}
        return PhaseType(composed_chain(self._plan, index, self._regime, fixed, most))


def _named_apart(unit: Unit) -> Structure:
    """The unit's source, with names that tell it from the same block in other copies."""
    if not unit.scopes:
        return unit.source
    return replace_blocks(unit.source, lambda block: replace(block, name=full_name(block.name, unit.scopes)))
