"""A system as a tree of independent modules, whose minimal sets can be put together from those of their parts.

For cut sets that holds when every module can fail, and works while all its blocks do; for path sets, the other way
round. A module that is not like that, such as a negation, is merged with those above it into one core that is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from rbd.analysis.sets.hoisting import hoist_common_causes
from rbd.compile.planner import build_plan
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.plan.fold import Algebra
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Plan, Solver, Step, Unit
from rbd.recursion import Recursive, unwind
from rbd.solvers.bdd import CircuitSolver
from rbd.solvers.circuit import Circuit, Term
from rbd.solvers.diagrams.bdd import Bdd

T = TypeVar("T")

MOST_MERGED = 200_000  # operands


@dataclass(frozen=True)
class SetTree:
    """A plan of leaves, gates and cores.

    Copies of a step are numbered from 0, the outer copies counting slowest. A merged core may have several copies of
    one step among its inputs: `spread[solver]` then gives, for each input, how many there are and which one it is.
    """

    plan: Plan
    spread: dict[Solver, list[tuple[int, int]]]

    @property
    def root(self) -> int:
        return len(self.plan.steps) - 1

    def copy_of(self, core: Core, position: int, copy: int) -> int:
        """Which copy of its step an input of a core is, in that `copy` of the core."""
        count, offset = self.spread[core.solver][position] if core.solver in self.spread else (1, 0)
        return copy * count + offset


class TreeAlgebra(Algebra[T]):
    """An algebra for a `SetTree`, which has no other steps than leaves, gates and cores."""

    def _refuse(self, *_: object) -> NoReturn:
        raise TypeError("a tree of modules holds no constant, negation or pivot")

    constant = negation = pivot = _refuse  # type: ignore[assignment]


class _Unmerged(NamedTuple):
    """A step that is still to be merged. Its `parts` are others like it, or the numbers of finished steps."""

    step: Step
    parts: list[Any]
    at_rest: bool | None  # whether it works while no block is in a set; None if it may be constant


def without_pivots(diagram: Diagram, plan: Plan) -> Plan:
    """`plan` if it is a tree, and else a plan of the diagram that is."""
    if any(isinstance(step, Pivot) for step in plan.steps):
        return build_plan(hoist_common_causes(diagram), route="compiled")
    return plan


def tree_of(plan: Plan, *, cuts: bool | None) -> SetTree:
    """The tree for the cut sets or path sets of a plan without pivots. With None, only its root may hold a negation."""
    steps: list[Step] = []
    spread: dict[Solver, list[tuple[int, int]]] = {}
    placed: list[Any] = []

    def add(step: Step) -> int:
        steps.append(step)
        return len(steps) - 1

    for index, step in enumerate(plan.steps):
        parts = [placed[source] for source in step.inputs]
        at_rest = _at_rest(step, parts, cuts)
        sound = at_rest == (cuts is not False) or index == len(plan.steps) - 1
        if isinstance(step, Leaf):
            placed.append(add(step))
        elif sound and isinstance(step, Gate | Core) and all(isinstance(part, int) for part in parts):
            placed.append(add(replace(step, inputs=tuple(parts))))
        else:
            if isinstance(step, Gate) and step.kind != "vote":
                step, parts = _bundled(step, parts, add)
            placed.append(_Unmerged(step, parts, at_rest))
            if sound:
                merger = _CircuitMerger(placed[-1])
                solver = CircuitSolver(merger.circuit(), _with_inputs_negated(step, parts))
                placed[-1] = add(Core(solver, tuple(merger.inputs)))
                spread[solver] = merger.spread
    return SetTree(replace(plan, steps=tuple(steps)), spread)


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


def _at_rest(step: Step, parts: list[Any], cuts: bool | None) -> bool | None:
    """Whether the step works while all blocks do or, for path sets, while none does. None rules out a module."""
    states = [part.at_rest if isinstance(part, _Unmerged) else cuts is not False for part in parts]
    if None in states or isinstance(step, ConstantStep | Leaf):
        return None
    if isinstance(step, Gate):
        return sum(count for count, works in zip(step.counts, states, strict=True) if works) >= step.need
    if cuts is None and not (isinstance(step, Core) and step.solver.circuit.monotone):
        return None
    if isinstance(step, Negation):
        return not states[0]
    assert isinstance(step, Core)
    diagram = step.solver.bdd()
    node = diagram.root
    while node > 1:
        node = (diagram.works if states[diagram.variable[node]] else diagram.failed)[node]
    return bool(node) if diagram.root > 1 else None


def _bundled(gate: Gate, parts: list[Any], add: Any) -> tuple[Gate, list[Any]]:
    """The series or parallel with its finished members as one, so that their copies stay counted."""
    pairs = list(zip(parts, gate.counts, strict=True))
    finished = [pair for pair in pairs if isinstance(pair[0], int)]
    if finished:
        inputs, counts = zip(*finished, strict=True)
        bundle = add(Gate(gate.kind, sum(counts) if gate.kind == "series" else 1, inputs, counts))
        pairs = [(bundle, 1), *(pair for pair in pairs if isinstance(pair[0], _Unmerged))]
    return replace(gate, counts=tuple(count for _, count in pairs)), [part for part, _ in pairs]


def _with_inputs_negated(step: Step, parts: list[Any]) -> Bdd | None:
    """The diagram of a core that is merged with nothing but negations of its inputs, which need not be built again."""
    opened = [part for part in parts if isinstance(part, _Unmerged)]
    if not (
        isinstance(step, Core) and all(isinstance(p.step, Negation) and isinstance(p.parts[0], int) for p in opened)
    ):
        return None
    old = step.solver.bdd()
    swap = np.array([isinstance(part, _Unmerged) for part in parts]).take(old.variable, mode="clip")
    return replace(old, failed=np.where(swap, old.works, old.failed), works=np.where(swap, old.failed, old.works))


class _CircuitMerger:
    """Writes open steps as one circuit. Until their number is known, variable i is the operand −1 − i."""

    def __init__(self, top: _Unmerged) -> None:
        self.inputs: list[int] = []
        self.spread: list[tuple[int, int]] = []
        self._terms: list[Term] = []
        self._operands = 0
        unwind(self._operand(top, 1, 0))

    def circuit(self) -> Circuit:
        size = len(self.inputs)
        terms = (t._replace(operands=tuple(size + o if o >= 0 else ~o for o in t.operands)) for t in self._terms)
        return Circuit(size, tuple(terms))

    def _operand(self, part: _Unmerged | int, copies: int, copy: int) -> Recursive[int]:
        if isinstance(part, int):
            self.inputs.append(part)
            self.spread.append((copies, copy))
            return -len(self.inputs)
        counts = part.step.counts if isinstance(part.step, Gate) else [1] * len(part.parts)
        self._operands += sum(counts)
        if self._operands > MOST_MERGED:
            raise LimitError(
                f"with 'not', this needs more than {MOST_MERGED:,} copies told apart, which is the limit",
                hint="Ask about one sub-system with --system, or use fewer copies.",
            )
        operands = []
        for inner, count in zip(part.parts, counts, strict=True):
            for offset in range(count):
                operands.append((yield self._operand(inner, copies * count, copy * count + offset)))
        for term in _terms_of(part.step, len(operands)):
            self._terms.append(term._replace(operands=tuple(operands[operand] for operand in term.operands)))
            operands.append(len(self._terms) - 1)
        return operands[-1]


def _terms_of(step: Step, size: int) -> tuple[Term, ...]:
    """The step as the terms of a circuit over its members."""
    every = tuple(range(size))
    if isinstance(step, Gate):
        return (Term(step.kind, every, step.need),)
    if isinstance(step, ConstantStep):
        return (Term("series" if step.works else "parallel", ()),)
    if isinstance(step, Negation):
        return (Term("not", every),)
    assert isinstance(step, Core)
    return step.solver.circuit.terms
