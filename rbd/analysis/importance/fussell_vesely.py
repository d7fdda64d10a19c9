"""The chance that some minimal cut set holding a block has failed, together with the system.

Such a set is one of the block's own module, joined to the rest of a set of the module above, and so on to the root.
These parts are independent, so the chance is a product down the tree, and only a core needs its sets for its factor.

A core's exact factors can cost far more than its probability. Until it is found, a factor lies between the input's
Birnbaum importance and the smaller of the core's unreliability given the input's failure and the sum over its sets.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from rbd.analysis.importance.conditions import FAILED, ByBdd
from rbd.analysis.sets.family import CoreSets, Family
from rbd.analysis.sets.tree import SetTree
from rbd.errors import LimitError
from rbd.model.chances import ONE, ZERO, Chances
from rbd.plan.fold import fold
from rbd.plan.gradient import step_slopes
from rbd.plan.steps import Core, Gate, Leaf, Solver
from rbd.resources import Budget
from rbd.solvers.bdd.families import Completions, sums_over_sets
from rbd.solvers.diagrams.bdd import Bdd

_TIGHT = Decimal("1e-13")  # bounds this close are the value
_SMALLEST_SUM = 1e-200  # below this, a sum in doubles may have lost terms to underflow

Inputs = tuple[Chances, ...]


class FactorBounds(NamedTuple):
    low: Decimal
    high: Decimal

    @property
    def exact(self) -> bool:
        return self.high - self.low <= _TIGHT * self.high


class _Alike(NamedTuple):
    """The cores of one shape: the factors for each `case` of their inputs' chances, and which inputs matter."""

    core: Core
    cases: dict[Inputs, list[FactorBounds]]
    asked: set[int]


def cut_chances(tree: SetTree, values: Sequence[Chances], units: Collection[int], seconds: float) -> list[FactorBounds]:
    """The chance for one copy of each unit, which needs the context `precise()`.

    Cores get `seconds` in all, the smallest first, to make it exact for `units`.
    """
    steps = tree.plan.steps
    results = fold(steps[:-1] if isinstance(steps[-1], Core) else steps, ByBdd(values))
    inputs = [tuple(results[source] for source in step.inputs) for step in steps]
    alike: dict[Solver, _Alike] = {}
    asked: list[bool] = []
    for step, case in zip(steps, inputs, strict=True):
        positions = [position for position, source in enumerate(step.inputs) if asked[source]]
        asked.append(step.unit in units if isinstance(step, Leaf) else bool(positions))
        if isinstance(step, Core):
            cores = alike.setdefault(step.solver, _Alike(step, {}, set()))
            cores.cases[case] = [FactorBounds(ZERO, ONE)] * len(case)
            cores.asked.update(positions)
    family, budget = Family(tree, cuts=True), Budget(seconds, "finding Fussell-Vesely importances", processor=True)
    for cores in sorted(alike.values(), key=lambda cores: len(cores.core.inputs)):
        if cores.asked:
            _narrow(cores, family, budget)
    chances, weights = [FactorBounds(ZERO, ZERO)] * len(values), {tree.root: FactorBounds(ONE, ONE)}
    for index in range(tree.root, -1, -1):
        step, (low, high) = steps[index], weights[index]
        if isinstance(step, Leaf):
            chances[step.unit] = FactorBounds(low * values[step.unit].q, high * values[step.unit].q)
            continue
        if isinstance(step, Core):
            factors = alike[step.solver].cases[inputs[index]]
        else:
            assert isinstance(step, Gate)
            factors = [FactorBounds(factor, factor) for factor in _gate_factors(step, inputs[index], results[index])]
        for source, factor in zip(step.inputs, factors, strict=True):
            weights[source] = FactorBounds(low * factor.low, high * factor.high)
    return chances


def _gate_factors(gate: Gate, inputs: Inputs, result: Chances) -> list[Decimal]:
    """The gate's chance of having failed, given that one member has."""
    if gate.kind == "series":
        return [ONE] * len(inputs)
    members = zip(inputs, step_slopes(gate, inputs), gate.counts, strict=True)
    return [result.q + value.r * slope / count for value, slope, count in members]


def _narrow(cores: _Alike, family: Family, budget: Budget) -> None:
    """For each case and input, narrow the chance that the rest of some minimal cut set holding the input has failed."""
    core, cases, asked = cores
    monotone = core.solver.circuit.monotone
    stored = core.solver.stored() if monotone else None
    diagram: Any = stored if isinstance(stored, Bdd) else _within(budget, core.solver.bdd)
    sets: CoreSets | None = diagram and _within(budget, family.of_core, core)
    doubt = [ZERO] * len(core.inputs)
    for inputs, factors in cases.items():
        if stored:
            q = stored.evaluate(inputs).q
            factors[:] = [FactorBounds(b, q + v.r * b) for b, v in zip(stored.birnbaum(inputs), inputs, strict=True)]
        if sets:
            sums = sums_over_sets(sets.graph, diagram.levels, np.array([float(value.q) for value in inputs]))
            for position, total in enumerate(sums.tolist()):
                if _SMALLEST_SUM < total < factors[position].high:
                    factors[position] = FactorBounds(factors[position].low, max(factors[position].low, Decimal(total)))
        for position, (factor, value) in enumerate(zip(factors, inputs, strict=True)):
            doubt[position] += ZERO if factor.exact else factor.high * value.q
    wanted = sorted(filter(doubt.__getitem__, sorted(asked)), key=doubt.__getitem__, reverse=True)
    if not (wanted and sets and (completions := _within(budget, Completions, diagram, sets.graph, monotone))):
        return
    for position in wanted:
        if not (event := _within(budget, completions.of, position)):
            return
        for inputs, factors in cases.items():
            chance = event.evaluate([*inputs[:position], FAILED, *inputs[position + 1 :]]).r
            factors[position] = FactorBounds(chance, chance)


def _within(budget: Budget, work: Callable[..., Any], *arguments: Any) -> Any:
    """What `work` gives, or None if the time or the memory runs out."""
    if budget.left > 0:
        with budget.enforced(), suppress(LimitError):
            return work(*arguments)
    return None
