"""A system as a tree of independent modules, whose minimal sets can be put together from those of their parts.

That holds for modules that are coherent: that work when all their parts do, and that no failure can mend. So whatever
lies above a negation is merged into one core at the root.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from rbd.engine.bdd import CircuitSolver
from rbd.engine.cores import Circuit, Term
from rbd.engine.plan import Constant, Core, Gate, Negation, Pivot, Plan, Step, Unit
from rbd.engine.planner import build_plan
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.recursion import Recursive, unwind

MOST_MERGED = 200_000  # operands


@dataclass(frozen=True)
class Tree:
    """A plan without pivots, and without negation anywhere but in the core at its root.

    Copies of a step are numbered from 0, the outer copies counting slowest. A merged root may have several copies of
    one step among its inputs, and `copies` then gives the number of each input.
    """

    plan: Plan
    coherent: bool = True
    copies: tuple[int, ...] = ()

    @property
    def root(self) -> int:
        return len(self.plan.steps) - 1

    def is_monotone(self, core: Core) -> bool:
        return self.coherent or core is not self.plan.steps[-1]

    def copy_of(self, step: int, position: int, copy: int) -> int:
        """Which copy of its step an input of a core is, in that `copy` of the core."""
        return self.copies[position] if self.copies and step == self.root else copy


def without_pivots(diagram: Diagram, plan: Plan) -> Plan:
    """`plan` if it is a tree, and else the diagram's plan that is."""
    return build_plan(diagram, route="compiled") if any(isinstance(step, Pivot) for step in plan.steps) else plan


def tree_of(plan: Plan) -> Tree:
    """The tree of a plan without pivots."""
    merged: set[int] = set()
    for index, step in enumerate(plan.steps):
        if not merged.isdisjoint(step.inputs) or not _is_coherent(step):
            merged.add(index)
    root = len(plan.steps) - 1
    coherent = not any(_negates(plan.steps[index]) for index in merged)
    if not merged or (merged == {root} and isinstance(plan.steps[root], Core)):
        return Tree(plan, coherent)
    merger = _Merger(plan, merged)
    unwind(merger.operand(root, 0))
    core = Core(CircuitSolver(merger.circuit()), tuple(step for step, _ in merger.inputs))
    steps = [Constant(True) if index in merged else step for index, step in enumerate(plan.steps[:root])]
    return Tree(replace(plan, steps=(*steps, core)), coherent, tuple(copy for _, copy in merger.inputs))


def copy_name(unit: Unit, copy: int) -> str:
    """The name of that copy of a unit."""
    offsets = []
    for scope in reversed(unit.scopes):
        if scope.size > 1:
            copy, offset = divmod(copy, scope.size)
            offsets.append(offset)
    return unit.copy_name(offsets[::-1])


def members(gate: Gate, copy: int) -> Iterator[tuple[int, int]]:
    """The step and copy of every member of that copy of a gate."""
    for source, count in zip(gate.inputs, gate.counts, strict=True):
        for offset in range(count):
            yield source, copy * count + offset


def _negates(step: Step) -> bool:
    if isinstance(step, Core) and isinstance(step.solver, CircuitSolver):
        return any(term.kind == "not" for term in step.solver.circuit.terms)
    return isinstance(step, Negation)


def _is_coherent(step: Step) -> bool:
    if _negates(step) or isinstance(step, Constant):
        return False
    if not isinstance(step, Core):
        return True
    diagram = step.solver.decisions()
    intact = broken = diagram.root
    while intact > 1:
        intact = diagram.works[intact]
    while broken > 1:
        broken = diagram.failed[broken]
    return bool(intact > broken)


class _Merger:
    """Writes the merged steps as one circuit. Until their number is known, variable i is the operand −1 − i."""

    def __init__(self, plan: Plan, merged: set[int]) -> None:
        self._plan, self._merged = plan, merged
        self.inputs: list[tuple[int, int]] = []
        self._terms: list[Term] = []
        self._operands = 0

    def operand(self, index: int, copy: int) -> Recursive[int]:
        step = self._plan.steps[index]
        if index not in self._merged:
            self.inputs.append((index, copy))
            return -len(self.inputs)
        self._operands += sum(step.counts) if isinstance(step, Gate) else len(step.inputs)
        if self._operands > MOST_MERGED:
            raise LimitError(
                f"the minimal sets of a model with 'not' need its copies told apart, and the limit is {MOST_MERGED:,}",
                hint="Put copies that have no 'not' in a sub-system of their own, or use fewer of them.",
            )
        operands = []
        for part in members(step, copy) if isinstance(step, Gate) else ((source, copy) for source in step.inputs):
            operands.append((yield self.operand(*part)))
        for term in _terms_of(step, len(operands)):
            self._terms.append(term._replace(operands=tuple(operands[operand] for operand in term.operands)))
            operands.append(len(self._terms) - 1)
        return operands[-1]

    def circuit(self) -> Circuit:
        size = len(self.inputs)
        terms = (t._replace(operands=tuple(size + o if o >= 0 else ~o for o in t.operands)) for t in self._terms)
        return Circuit(size, tuple(terms))


def _terms_of(step: Step, size: int) -> tuple[Term, ...]:
    """The step as the terms of a circuit over its members."""
    every = tuple(range(size))
    if isinstance(step, Gate):
        return (Term(step.kind, every, step.need),)
    if isinstance(step, Constant):
        return (Term("series" if step.works else "parallel", ()),)
    if not isinstance(step, Core):
        return (Term("not", every),)
    solver: Any = step.solver
    return solver.circuit.terms if isinstance(solver, CircuitSolver) else (Term("network", every, 0, solver.network),)
