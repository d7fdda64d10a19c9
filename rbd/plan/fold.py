"""The one pass over a plan, from its leaves up.

An algebra says what each kind of step means for one kind of value: a pair of chances, an interval, a polynomial, a
formula. `fold` applies it to every step once, so it is linear in the plan. A new analysis is a new algebra, and a new
kind of step is a new abstract method here, which every algebra must then have.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Generic, TypeVar, assert_never

from rbd.collection import without_collection
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Step
from rbd.resources import report

if TYPE_CHECKING:
    from rbd.solvers.circuit import Circuit, Network
    from rbd.solvers.diagrams.bdd import Bdd

T = TypeVar("T")

_LONG_PLAN = 50_000  # steps
_STRIDE = 8192  # steps between two reports of progress
_PIVOT = Pivot((0, 1, 2))


class Algebra(ABC, Generic[T]):
    """The value of each kind of step, given the values of its inputs. `work` names the pass in reports of progress."""

    work = "evaluating"

    @abstractmethod
    def leaf(self, unit: int) -> T: ...

    @abstractmethod
    def constant(self, works: bool) -> T: ...

    @abstractmethod
    def gate(self, gate: Gate, inputs: Sequence[T]) -> T: ...

    @abstractmethod
    def negation(self, part: T) -> T: ...

    @abstractmethod
    def pivot(self, pivot: T, works: T, failed: T) -> T: ...

    @abstractmethod
    def core(self, core: Core, inputs: Sequence[T]) -> T:
        """An algebra with no rule of its own for a core can take `fold_bdd` or `fold_circuit`."""

    def apply(self, step: Step, inputs: Sequence[T]) -> T:
        """The value of any one step."""
        if isinstance(step, Gate):
            return self.gate(step, inputs)
        if isinstance(step, Pivot):
            return self.pivot(*inputs)
        if isinstance(step, Negation):
            return self.negation(*inputs)
        if isinstance(step, Core):
            return self.core(step, inputs)
        if isinstance(step, Leaf):
            return self.leaf(step.unit)
        if isinstance(step, ConstantStep):
            return self.constant(step.works)
        assert_never(step)


def fold(steps: Sequence[Step], algebra: Algebra[T]) -> list[T]:
    """The value of every step. The last is that of the system."""
    values: list[T] = []
    leaf, apply = algebra.leaf, algebra.apply
    with without_collection() if len(steps) > _LONG_PLAN else nullcontext():
        for start in range(0, len(steps), _STRIDE):
            if start:
                report(algebra.work, start / len(steps))
            for step in steps[start : start + _STRIDE]:
                if type(step) is Leaf:  # half of all steps
                    values.append(leaf(step.unit))
                else:
                    values.append(apply(step, [values[source] for source in step.inputs]))
    return values


def fold_bdd(bdd: Bdd, algebra: Algebra[T], inputs: Sequence[T]) -> T:
    """The value of a core by its decision diagram, in which every node is a pivot on one input."""
    values = [algebra.constant(False), algebra.constant(True)]
    columns = (column[2 : bdd.root + 1].tolist() for column in (bdd.variable, bdd.works, bdd.failed))
    for variable, works, failed in zip(*columns, strict=True):
        values.append(algebra.apply(_PIVOT, (inputs[variable], values[works], values[failed])))
    return values[bdd.root]


def fold_circuit(
    circuit: Circuit,
    algebra: Algebra[T],
    inputs: Sequence[T],
    network: Callable[[Network, Sequence[T]], T] | None = None,
) -> T:
    """The value of a core by its own gates. They share inputs, so this serves logic and not probabilities."""
    values = list(inputs)
    for term in circuit.terms:
        operands = [values[operand] for operand in term.operands]
        if term.kind == "network":
            assert term.network and network
            values.append(network(term.network, operands))
        elif term.kind == "not":
            values.append(algebra.apply(Negation((term.operands[0],)), operands))
        else:
            values.append(algebra.apply(Gate(term.kind, term.threshold, term.operands, (1,) * len(operands)), operands))
    return values[-1]
