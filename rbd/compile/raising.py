"""The way back from a plan to a structure, so that a part of it can be simulated, followed in time or drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import assert_never

from rbd.errors import RbdError
from rbd.model.structure import Copies, Member, Not, Parallel, Place, Series, Structure, Vote, Wiring, name_of
from rbd.plan.fold import Algebra, fold_circuit
from rbd.plan.steps import ConstantStep, Core, Gate, Plan
from rbd.solvers.circuit import PERFECT, Network


class SharedCopiesError(RbdError):
    """Both halves of a pivot count the same copies, which a structure cannot say: each `Copies` makes fresh ones."""


def structure_of_step(plan: Plan, index: int, leaf: Callable[[int], Structure]) -> Structure:
    """The structure that a step solves, with `leaf(unit)` for each unit under it and its counts as `Copies`.

    It has a `Not` only if the diagram has one. A plan without pivots never raises `SharedCopiesError`.
    """
    algebra, parts = Structures(leaf, coherent=not plan.negated), dict[int, Structure]()
    for under in _steps_under(plan, index):
        step = plan.steps[under]
        parts[under] = algebra.apply(step, [parts[source] for source in step.inputs])
    return parts[index]


def _steps_under(plan: Plan, index: int) -> list[int]:
    """A step and all that it needs, in the plan's order."""
    counted_by: dict[int, int | None] = {index: None}  # the nearest gate above that counts copies of a step
    waiting = [index]
    for above in waiting:
        step = plan.steps[above]
        for position, source in enumerate(step.inputs):
            counter = above if isinstance(step, Gate) and step.counts[position] > 1 else counted_by[above]
            if source not in counted_by:
                counted_by[source] = counter
                waiting.append(source)
            elif counted_by[source] != counter and not isinstance(plan.steps[source], ConstantStep):
                raise SharedCopiesError("these copies depend on a block that is also used outside them")
    return sorted(counted_by)


class Structures(Algebra[Structure]):
    """A `coherent` pivot needs no `Not`: whatever works without the pivot works with it too."""

    def __init__(self, leaf: Callable[[int], Structure], *, coherent: bool) -> None:
        self._leaf, self._coherent = leaf, coherent

    def leaf(self, unit: int) -> Structure:
        return self._leaf(unit)

    def constant(self, works: bool) -> Structure:
        return Series(()) if works else Parallel(())

    def gate(self, gate: Gate, inputs: Sequence[Structure]) -> Structure:
        pairs = zip(inputs, gate.counts, strict=True)
        members: tuple[Member, ...] = tuple(part if count == 1 else Copies(count, part) for part, count in pairs)
        match gate.kind:
            case "series":
                return Series(members)
            case "parallel":
                return Parallel(members)
            case "vote":
                return Vote(gate.need, members)
        assert_never(gate.kind)

    def negation(self, part: Structure) -> Structure:
        return Not(part)

    def pivot(self, pivot: Structure, works: Structure, failed: Structure) -> Structure:
        return Parallel((Series((pivot, works)), failed if self._coherent else Series((Not(pivot), failed))))

    def core(self, core: Core, inputs: Sequence[Structure]) -> Structure:
        return fold_circuit(core.solver.circuit, self, inputs, wiring_of)


def wiring_of(network: Network, parts: Sequence[Structure]) -> Wiring:
    """The network as a wiring, with `parts` in place of its variables."""
    places: list[Place] = []

    def place(variable: int, need: int = 1, name: str = "") -> int:
        part = None if variable == PERFECT else parts[variable]
        places.append(Place(name or ("" if part is None else name_of(part)), part, need))
        return len(places) - 1

    names = {network.source: "in", network.targets[0]: "out"} if len(network.targets) == 1 else {}
    names = names or {end: f"t{number}" for number, end in enumerate((network.source, *network.targets), 1)}
    for vertex, variable in enumerate(network.variables):
        place(variable, network.needs[vertex], names.get(vertex, ""))
    arcs: list[tuple[int, int]] = []
    for tail, head, variable, two_way in network.links:
        direct = variable == PERFECT and network.needs[head] == network.needs[tail] == 1
        chain = [tail, head] if direct else [tail, place(variable), head]
        arcs += [*pairwise(chain), *(pairwise(reversed(chain)) if two_way else ())]
    return Wiring(tuple(places), tuple(arcs), network.source, network.targets)
