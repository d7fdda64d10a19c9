"""A system as a tree of independent modules whose counts and chances are formulas of the varied parameters.

It stands for every design of a search at once, where a plan stands for one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rbd.model.chances import FAILED, WORKS, Chances, precise
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import ONE, TIME, Expression
from rbd.model.expressions.intervals import (
    EITHER,
    FALLS,
    NOT_NEGATIVE,
    RISES,
    Intervals,
    Monotonicity,
    joint,
    monotonicity,
)
from rbd.model.structure import Block, Group
from rbd.plan import steps as plan
from rbd.plan.evaluate import evaluate_step


@dataclass(frozen=True, eq=False)
class PartModule:
    """A block or a standby or load-sharing group.

    `parameter_terms` are the formulas of a block's fields, where that of a law is its R(t), or of a group's number of
    `spares`. `hidden` are the parameters that bear on it in any other way. `survival` is its own R(t), if it has one.
    """

    source: Block | Group
    parameter_terms: Mapping[str, Expression] = field(default_factory=dict)
    hidden: frozenset[str] = frozenset()
    survival: Expression | None = None
    inputs: tuple[()] = ()

    @property
    def own(self) -> frozenset[str]:
        return self.hidden.union(*(term.names for term in self.parameter_terms.values())) - {TIME.name}


@dataclass(frozen=True, eq=False)
class GateModule:
    """`counts[i]` independent copies of each of `inputs[i]`. Only a vote has a `need`."""

    kind: Literal["series", "parallel", "vote"]
    inputs: tuple[Module, ...]
    counts: tuple[Expression, ...]
    need: Expression = ONE

    @property
    def own(self) -> frozenset[str]:
        return self.need.names.union(*(count.names for count in self.counts))


@dataclass(frozen=True, eq=False)
class StepModule:
    """A negation, pivot or core of a plan: a fixed function of its inputs' chances."""

    step: plan.Step
    inputs: tuple[Module, ...]
    own: frozenset[str] = field(default=frozenset(), init=False)


Module = PartModule | GateModule | StepModule


@dataclass(frozen=True, eq=False)
class DesignTree:
    """`nodes` come after their inputs, and the last is the system. `names` are the parameters under each.

    `coherent` says that no failure ever helps.
    """

    nodes: Sequence[Module]
    names: dict[Module, frozenset[str]]
    coherent: bool = True

    @classmethod
    def of(cls, root: Module, coherent: bool = True) -> DesignTree:
        names: dict[Module, frozenset[str]] = {}
        for node in _inputs_first(root):
            names[node] = node.own.union(*(names[source] for source in node.inputs))
        return cls(list(names), names, coherent)

    @property
    def root(self) -> Module:
        return self.nodes[-1]

    def varying(self) -> list[Module]:
        """The nodes that vary, their inputs, and the root."""
        wanted = {self.root, *(source for node in self.nodes if self.names[node] for source in node.inputs)}
        return [node for node in self.nodes if node in wanted]

    def settled(self, chances: Callable[[PartModule], Chances], perfect: bool = False) -> dict[Module, Chances]:
        """The exact chances of the nodes that do not vary. With `perfect`, of all, as if what varies never failed."""
        known: dict[Module, Chances] = {}
        with precise():
            for node in self.nodes:
                if perfect and node.own:
                    known[node] = WORKS
                elif perfect or not self.names[node]:
                    inputs = [known[source] for source in node.inputs]
                    known[node] = chances(node) if isinstance(node, PartModule) else _evaluated(node, inputs)
        return known

    def directions(
        self, name: str, intervals: Intervals, effect: Callable[[str], Monotonicity]
    ) -> dict[Module, Monotonicity]:
        """What the reliability of each node may do, at any time, as the parameter grows.

        `effect` says which way each of a part's terms takes it.
        """
        found: dict[Module, Monotonicity] = {}
        for node in self.nodes:
            found[node] = joint(found[source] for source in node.inputs)
            if name in self.names[node] and not self.coherent:
                found[node] = EITHER
            elif isinstance(node, PartModule) and name in node.own:
                timed = {**intervals, TIME.name: NOT_NEGATIVE}
                pulls = (
                    monotonicity(term, name, timed).times(effect(key)) for key, term in node.parameter_terms.items()
                )
                found[node] = EITHER if name in node.hidden else joint(pulls)
            elif isinstance(node, GateModule):
                more = joint(monotonicity(count, name, intervals) for count in node.counts)
                found[node] |= more.times(FALLS if node.kind == "series" else RISES)
                found[node] |= monotonicity(node.need, name, intervals).times(FALLS)
        return found


ALWAYS, NEVER = GateModule("series", (), ()), GateModule("parallel", (), ())


def _evaluated(node: GateModule | StepModule, inputs: list[Chances]) -> Chances:
    if isinstance(node, StepModule):
        return evaluate_step(node.step, inputs)
    if not inputs:
        return WORKS if node.kind == "series" else FAILED
    need, *counts = (int(decimals.evaluate(term).head) for term in (node.need, *node.counts))
    return evaluate_step(plan.Gate(node.kind, need, (), tuple(counts)), inputs)


def _inputs_first(root: Module) -> Iterator[Module]:
    done: set[Module] = set()
    stack = [root]
    while stack:
        if waiting := [source for source in stack[-1].inputs if source not in done]:
            stack += reversed(waiting)
        elif (node := stack.pop()) not in done:
            done.add(node)
            yield node
