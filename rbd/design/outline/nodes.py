"""A system as a tree of independent modules whose counts and chances are formulas of the varied parameters.

It stands for every design of a search at once, where a plan stands for one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rbd.model.chances import FAILED, WORKS, Chances, precise
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import ONE, TIME, Expression, substitute
from rbd.model.expressions.intervals import (
    EITHER,
    FALLS,
    FLAT,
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
class Part:
    """A block or a standby or load-sharing group.

    `levers` are formulas: its reliability as `life`, and its `mttr`, `coverage` and `dangerous`, or a group's
    number of `spares`. `hidden` are the parameters that bear on it in any other way.
    """

    source: Block | Group
    levers: Mapping[str, Expression] = field(default_factory=dict)
    hidden: frozenset[str] = frozenset()
    inputs: tuple[()] = ()

    @property
    def own(self) -> frozenset[str]:
        return self.hidden.union(*(term.names for term in self.levers.values())) - {TIME.name}

    def reliability(self, time: Expression) -> Expression | None:
        return substitute(self.levers["life"], {TIME.name: time}) if "life" in self.levers else None


@dataclass(frozen=True, eq=False)
class Gate:
    """`counts[i]` independent copies of each of `inputs[i]`. Only a vote has a `need`."""

    kind: Literal["series", "parallel", "vote"]
    inputs: tuple[Node, ...]
    counts: tuple[Expression, ...]
    need: Expression = ONE

    @property
    def own(self) -> frozenset[str]:
        return self.need.names.union(*(count.names for count in self.counts))


@dataclass(frozen=True, eq=False)
class Rule:
    """A negation, pivot or core of a plan: a fixed function of its inputs' chances."""

    step: plan.Step
    inputs: tuple[Node, ...]
    own: frozenset[str] = field(default=frozenset(), init=False)


Node = Part | Gate | Rule


@dataclass(frozen=True, eq=False)
class Outline:
    """`nodes` come after their inputs, and the last is the system. `names` are the parameters under each.

    `coherent` says that no failure ever helps.
    """

    nodes: Sequence[Node]
    names: dict[Node, frozenset[str]]
    coherent: bool = True

    @classmethod
    def of(cls, root: Node, coherent: bool = True) -> Outline:
        names: dict[Node, frozenset[str]] = {}
        for node in _inputs_first(root):
            names[node] = node.own.union(*(names[source] for source in node.inputs))
        return cls(list(names), names, coherent)

    @property
    def root(self) -> Node:
        return self.nodes[-1]

    def varying(self) -> list[Node]:
        """The nodes that vary, their inputs, and the root."""
        wanted = {self.root, *(source for node in self.nodes if self.names[node] for source in node.inputs)}
        return [node for node in self.nodes if node in wanted]

    def settled(self, chances: Callable[[Part], Chances], perfect: bool = False) -> dict[Node, Chances]:
        """The exact chances of the nodes that do not vary. With `perfect`, of all, as if what varies never failed."""
        known: dict[Node, Chances] = {}
        with precise():
            for node in self.nodes:
                if perfect and node.own:
                    known[node] = WORKS
                elif perfect or not self.names[node]:
                    inputs = [known[source] for source in node.inputs]
                    known[node] = chances(node) if isinstance(node, Part) else _evaluated(node, inputs)
        return known

    def directions(
        self, name: str, intervals: Intervals, levers: Mapping[str, Monotonicity]
    ) -> dict[Node, Monotonicity]:
        """What the reliability of each node may do, at any time, as the parameter grows. `levers` as in `Measure`."""
        found: dict[Node, Monotonicity] = {}
        for node in self.nodes:
            found[node] = joint(found[source] for source in node.inputs)
            if name in self.names[node] and not self.coherent:
                found[node] = EITHER
            elif isinstance(node, Part) and name in node.own:
                timed = {**intervals, TIME.name: NOT_NEGATIVE}
                pulls = (
                    monotonicity(term, name, timed).times(levers.get(key, FLAT)) for key, term in node.levers.items()
                )
                found[node] = EITHER if name in node.hidden else joint(pulls)
            elif isinstance(node, Gate):
                more = joint(monotonicity(count, name, intervals) for count in node.counts)
                found[node] |= more.times(FALLS if node.kind == "series" else RISES)
                found[node] |= monotonicity(node.need, name, intervals).times(FALLS)
        return found


ALWAYS, NEVER = Gate("series", (), ()), Gate("parallel", (), ())


def _evaluated(node: Gate | Rule, inputs: list[Chances]) -> Chances:
    if isinstance(node, Rule):
        return evaluate_step(node.step, inputs)
    if not inputs:
        return WORKS if node.kind == "series" else FAILED
    need, *counts = (int(decimals.evaluate(term).head) for term in (node.need, *node.counts))
    return evaluate_step(plan.Gate(node.kind, need, (), tuple(counts)), inputs)


def _inputs_first(root: Node) -> Iterator[Node]:
    done: set[Node] = set()
    stack = [root]
    while stack:
        if waiting := [source for source in stack[-1].inputs if source not in done]:
            stack += reversed(waiting)
        elif (node := stack.pop()) not in done:
            done.add(node)
            yield node
