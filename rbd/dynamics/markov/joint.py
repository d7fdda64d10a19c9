"""The life of a dynamic module with several outputs, from their joint law.

Groups that share members are solved as one Markov chain, whose *outputs* are the largest parts that hold nothing
else. The rest of the module is static. It is evaluated once for each pattern of failed outputs, and so may
be large and have any laws.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rbd.compile.planner import build_plan
from rbd.dynamics.markov.factoring import without_fatal_parts
from rbd.dynamics.markov.generation import state_space
from rbd.dynamics.regime import NO_REPAIR
from rbd.dynamics.rules.building import Rules
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance
from rbd.model.law import Fixed, Floats, Law
from rbd.model.lifespan import Computed, jumps_of, kinks_of
from rbd.model.structure import (
    Block,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    blocks_of,
    children,
    ungrouped_children,
    walk,
    with_children,
)
from rbd.plan.evaluate import evaluate
from rbd.plan.plan_law import failure_rate
from rbd.solvers.ctmc.chain import too_many_states
from rbd.solvers.ctmc.squaring import Squaring

_MOST_OUTPUTS, _MOST_PATTERNS, _MOST_STATES = 62, 4096, 1200
_MOST_CELLS = 2_000_000  # steps times patterns times points, in one pass


class _Outputs:
    """The joint law of these parts. `patterns` has a row for each way that they can be down, with 1 for down."""

    def __init__(self, parts: list[Structure]) -> None:
        if len(parts) > _MOST_OUTPUTS:
            raise too_many_states()
        rules = Rules(Parallel(tuple(parts)), NO_REPAIR)
        chain = state_space(rules, until_failure=True, several_outputs=True, most=4 * _MOST_STATES).chain
        if chain.size > _MOST_STATES:
            raise too_many_states()
        marks, which = np.unique(np.append(chain.marks, (1 << len(parts)) - 1), return_inverse=True)
        self.patterns = (marks[:, None] >> np.arange(len(parts)) & 1).astype(float)
        self._onto = np.eye(len(marks))[which]
        self._flows = np.zeros_like(self._onto)
        np.add.at(self._flows, chain.tails, chain.rates[:, None] * (self._onto[chain.heads] - self._onto[chain.tails]))
        self._flows[:-1] += chain.exits[:, None] * (self._onto[-1] - self._onto[:-1])
        self._solver, self.states = Squaring(chain), chain.size

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The chance of each pattern at each time, and its derivative."""
        rows = self._solver.distribution(times)
        return (rows @ self._onto).T, (rows @ self._flows).T


class JointLaw(Computed):
    """`life_of` gives the law of a block, or of a dynamic module with one output."""

    def __init__(self, root: Structure, life_of: Callable[[Structure], Law]) -> None:
        skeleton, parts, clusters = _taken_apart(root)
        self._plan = build_plan(Diagram("", skeleton))
        self._outputs = [_Outputs([parts[name] for name in names]) for names in clusters if names[1:]]
        self.states = [outputs.states for outputs in self._outputs]
        sizes = [len(outputs.patterns) for outputs in self._outputs]
        if math.prod(sizes) > _MOST_PATTERNS:
            raise too_many_states()
        self._choices = np.indices(sizes).reshape(len(sizes), math.prod(sizes))  # the pattern of each set of outputs
        self._down: dict[str, Floats] = {}
        for names, outputs, choice in zip((c for c in clusters if c[1:]), self._outputs, self._choices, strict=True):
            self._down |= zip(names, outputs.patterns[choice].T, strict=True)
        self._laws = {names[0]: life_of(parts[names[0]]) for names in clusters if not names[1:]}

    def jumps(self) -> tuple[float, ...]:
        return tuple(sorted({time for law in self._laws.values() for time in jumps_of(law)}))

    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({time for law in self._laws.values() for time in kinks_of(law)}))

    def curve(self, times: Floats) -> Chances:
        return Chances(*np.minimum(self._in_passes(times, density=False), 1.0))

    def density(self, times: Floats) -> Floats:
        return np.maximum(self._in_passes(times, density=True)[0], 0.0)

    def _in_passes(self, times: Floats, *, density: bool) -> Floats:
        flat, size = np.ravel(times), max(1, _MOST_CELLS // (len(self._plan.steps) * self._choices.shape[1]))
        pieces = [self._one_pass(flat[start : start + size], density) for start in range(0, flat.size, size)]
        return np.concatenate([np.zeros((2 - density, 0)), *pieces], axis=1).reshape(2 - density, *np.shape(times))

    def _one_pass(self, times: Floats, density: bool) -> Floats:
        shape = self._choices.shape[1], times.size

        def spread(value: Any) -> Floats:
            return np.broadcast_to(value, shape).ravel()

        weights, changes = np.ones(shape), np.zeros(shape)
        for outputs, choice in zip(self._outputs, self._choices, strict=True):
            chances, slopes = (rows[choice] for rows in outputs.at(times))
            weights, changes = weights * chances, changes * chances + weights * slopes
        sides = {name: (1 - down[:, None], down[:, None]) for name, down in self._down.items()}
        sides |= {name: law.curve(times) for name, law in self._laws.items()}
        values = [Chances(*map(spread, sides[unit.name])) for unit in self._plan.units]
        r, q = (np.broadcast_to(side, math.prod(shape)).reshape(shape) for side in evaluate(self._plan, values))
        if not density:
            return np.array([(weights * r).sum(axis=0), (weights * q).sum(axis=0)])
        rates = [spread(self._laws[u.name].density(times) if u.name in self._laws else 0.0) for u in self._plan.units]
        static = weights * (failure_rate(self._plan, values, rates) + spread(0.0)).reshape(shape)
        early = (weights * q).sum(axis=0) < 0.5  # the changes add up to 0, so either side serves; the smaller is surer
        return (static + changes * np.where(early, q, -r)).sum(axis=0)[None]


def falls_apart(root: Structure) -> bool:
    """Whether the module is more than the one output of one chain."""
    return not isinstance(_taken_apart(root)[0], Block)


def _taken_apart(root: Structure) -> tuple[Structure, dict[str, Structure], list[list[str]]]:
    """The static rest, the part that each of its blocks stands for, and their names in sets that share nothing."""
    nodes = list(walk(without_fatal_parts(Instance(root).write_out()), ungrouped_children))
    cluster = _clusters([node for node in nodes if isinstance(node, Block | Group)])
    parts: dict[str, Structure] = {}
    stand_ins: dict[Member, Any] = {}
    names: dict[int, list[str]] = {}

    def stand_in(node: Any) -> Any:
        if node not in stand_ins:
            stand_ins[node] = made = Block(f"\0{len(parts)}", Fixed.failing(0.5))
            parts[made.name] = node
            names.setdefault(cluster[node], []).append(made.name)
        return stand_ins[node]

    for node in (node for node in nodes if node not in cluster):
        members: dict[int | None, list[Member]] = {}
        for child in children(node):
            members.setdefault(cluster.get(child), []).append(child)
        found = {cluster.get(child) for child in children(node) if isinstance(child, Block) or children(child)}
        if len(found) == 1 and (only := found.pop()) is not None and not isinstance(node, Not):
            cluster[node] = only
        elif isinstance(node, Series | Parallel):
            lists = list(members.pop(None, ()))
            for number, some in members.items():
                lists.append(type(node)(tuple(some)) if some[1:] else some[0])
                cluster[lists[-1]] = number  # type: ignore[assignment]
            stand_ins[node] = type(node)(tuple(map(stand_in, lists)))
        else:
            stand_ins[node] = with_children(node, list(map(stand_in, children(node))))
    return stand_in(nodes[-1]), parts, list(names.values())


def _clusters(leaves: Sequence[Member]) -> dict[Member, int]:
    """A number for each, which is the same for those that share blocks, directly or not."""
    leaders = list(range(len(leaves)))

    def leader(number: int) -> int:
        while leaders[number] != number:
            leaders[number] = number = leaders[leaders[number]]
        return number

    first: dict[str, int] = {}
    for number, leaf in enumerate(leaves):
        for name in blocks_of(leaf):
            leaders[leader(first.setdefault(name, number))] = leader(number)
    return {leaf: leader(number) for number, leaf in enumerate(leaves)}
