"""The plan: how a diagram is solved, as steps without probabilities in them.

Steps come after their inputs, which they name by index; the last step is the system. The inputs of a series,
parallel, vote or core step are independent of each other. Only the two halves of a pivot have steps in common, so a
plan without pivots is a tree of independent modules.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, Protocol

from rbd.immutable import immutable
from rbd.model.chances import Chances
from rbd.model.instance import Scope, Scopes, full_name
from rbd.model.structure import Block, Structure, name_of

if TYPE_CHECKING:
    from rbd.solvers.circuit import Circuit
    from rbd.solvers.diagrams.bdd import Bdd
    from rbd.solvers.elimination.solver import Elimination


@immutable(slots=True)
class Unit:
    """What fails independently: a block, a common-cause event, or a whole dynamic module.

    Inside `n * X` one unit stands for all its copies, and `scopes` lists the enclosing copies, outermost first.
    `own_name` is empty where the unit itself is what the innermost scope copies.
    """

    source: Structure
    own_name: str
    scopes: Scopes = ()

    @property
    def name(self) -> str:
        """Such as `pump`, `pump#1..3` or `train#1..2.pump`."""
        return full_name(self.own_name, self.scopes)

    @property
    def source_name(self) -> str:
        """The name that all its copies share."""
        return self.source.name if isinstance(self.source, Block) else self.own_name or name_of(self.source)

    @property
    def common(self) -> bool:
        """Whether it is the event of a common cause."""
        return isinstance(self.source, Block) and self.source.common

    @property
    def copies(self) -> int:
        return math.prod(scope.size for scope in self.scopes) if self.scopes else 1

    def copy_name(self, offsets: Sequence[int]) -> str:
        """The name of one copy, such as `train#2.pump`. `offsets` count from 0, one for each scope larger than 1."""
        rest = iter(offsets)
        return full_name(
            self.own_name, [Scope(s.name, s.first + next(rest), 1) if s.size > 1 else s for s in self.scopes]
        )


class Solver(Protocol):
    """Solves a core: a function of independent variables, numbered like the core's inputs."""

    @property
    def circuit(self) -> Circuit:
        """What it solves."""

    def evaluate(self, values: Sequence[Chances]) -> Chances:
        """The core's chances: Decimals for Decimals, also below 1e-308, and arrays for arrays."""

    def bdd(self) -> Bdd:
        """The core as a stored decision diagram."""

    def stored(self) -> Bdd | Elimination:
        """A form that gives values and Birnbaum importances again and again."""

    def describe(self) -> str:
        """How it is solved, in a few words."""


@immutable(slots=True, eq=True)
class Leaf:
    """The unit `Plan.units[unit]`. Each unit has exactly one leaf."""

    unit: int
    inputs: tuple[()] = ()


@immutable(slots=True, eq=True)
class ConstantStep:
    works: bool
    inputs: tuple[()] = ()


@immutable(slots=True, eq=True)
class Gate:
    """Works when at least `need` members do; `inputs[i]` stands for `counts[i]` independent copies of itself."""

    kind: Literal["series", "parallel", "vote"]
    need: int
    inputs: tuple[int, ...]
    counts: tuple[int, ...]


@immutable(slots=True, eq=True)
class Negation:
    inputs: tuple[int]


@immutable(slots=True, eq=True)
class Pivot:
    """`inputs` are the pivot, the half in which it works, and the half in which it has failed."""

    inputs: tuple[int, int, int]


@immutable(slots=True, eq=True)
class Core:
    """What is too large to pivot on step by step, and is left to a compiled solver."""

    solver: Solver
    inputs: tuple[int, ...]


Step = Leaf | ConstantStep | Gate | Negation | Pivot | Core


@immutable()
class Plan:
    """`units` are in written order; those in `irrelevant` have no leaf, because they cannot affect the result.

    `negated` says that the diagram has a negation, which a pivot or a core may hold without any step showing it.
    """

    steps: tuple[Step, ...]
    units: tuple[Unit, ...]
    irrelevant: tuple[int, ...] = ()
    negated: bool = False
    replan: Callable[[bool], Plan] | None = None  # given where repairs make units depend on each other

    def under_repair(self, *, until_failure: bool = False) -> Plan:
        """The plan whose units are independent although crews, stores, triggers and the like take part."""
        return self.replan(until_failure) if self.replan else self
