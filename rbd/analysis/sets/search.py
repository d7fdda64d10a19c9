"""Listing minimal sets, the most probable first, without going through the others.

A set is a series of choices: take this member of a module, or pass over it. Every module knows the least cost, −ln of
the probability, and the least order that its remaining choices can lead to. So a best-first search (A*) walks straight
to each next set, and leaves the branches that it passed on a heap. Costs are integers, which makes ties exact; among
equally probable sets the smaller comes first.
"""

from __future__ import annotations

import heapq
import itertools
import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from rbd.analysis.sets.family import CoreSets, Family
from rbd.analysis.sets.tree import TreeAlgebra
from rbd.model.chances import Chances, log10
from rbd.plan.fold import fold
from rbd.plan.steps import Core, Gate
from rbd.resources import report

Bound = tuple[int, int]  # the least cost and the least order
Member = tuple[int, int]  # a unit, and which copy of it

_SCALE = 2.0**200
_IMPOSSIBLE = 1 << 400  # the cost of a member whose probability is 0
_DONE = None  # as a position: no choices are left


@dataclass(slots=True)
class _SetModule:
    """A step of the tree: the least that its sets cost, and the `choices` that make them or else its `unit`."""

    least: Bound
    choices: Any = None
    unit: int = -1


class _SetChoice(NamedTuple):
    """Take that copy of `source` and go on at `taken`, or go on at `passed`. `beyond` passes its copies too."""

    source: _SetModule
    copy: int
    taken: Any
    passed: tuple[Any, ...]
    beyond: tuple[Any, ...]


class _GateChoices:
    """Members stand in a row, the cheapest first. A position is the next member and how many are still to take."""

    def __init__(self, gate: Gate, quorum: int, inputs: Sequence[_SetModule]) -> None:
        self.start = 0, quorum
        self._runs = runs = sorted(zip(inputs, gate.counts, strict=True), key=lambda run: run[0].least[0])
        self._each = each = [source.least for source, _ in runs]
        self._starts = [0, *itertools.accumulate(count for _, count in runs)]
        self._sums = [
            [0, *itertools.accumulate(b[k] * run[1] for b, run in zip(each, runs, strict=True))] for k in (0, 1)
        ]
        self._least_order = list(itertools.accumulate((order for _, order in reversed(each)), min))[::-1]

    def bound(self, position: tuple[int, int]) -> Bound:
        member, wanted = position
        cost = self._before(member + wanted, 0) - self._before(member, 0)
        if member + wanted == self._starts[-1]:
            return cost, self._sums[1][-1] - self._before(member, 1)
        return cost, wanted * self._least_order[self._run_of(member)]

    def choice(self, position: tuple[int, int], copy: int) -> _SetChoice:
        member, wanted = position
        run = self._run_of(member)
        source, count = self._runs[run]
        passed, beyond = (
            ((after, wanted),) if after + wanted <= self._starts[-1] else ()
            for after in (member + 1, self._starts[run + 1])
        )
        taken = (member + 1, wanted - 1) if wanted > 1 else _DONE
        return _SetChoice(source, copy * count + member - self._starts[run], taken, passed, beyond)

    def _run_of(self, member: int) -> int:
        return min(bisect_right(self._starts, member), len(self._runs)) - 1

    def _before(self, member: int, part: int) -> int:
        run = self._run_of(member)
        return self._sums[part][run] + (member - self._starts[run]) * self._each[run][part]


class _CoreChoices:
    """A position is a node of the core's diagram of sets."""

    def __init__(self, sets: CoreSets, inputs: Sequence[_SetModule], copy_of: Callable[[int, int], int]) -> None:
        self.start = sets.root
        self._inputs, self._nodes, self._copy_of = inputs, sets.nodes, copy_of
        each = [source.least for source in inputs]
        self._costs, self._orders = costs, orders = [0, 0], [0, 0]
        for variable, without, rest in sets.nodes:
            cost, order = each[variable]
            costs.append(min(costs[without], cost + costs[rest]) if without else cost + costs[rest])
            orders.append(min(orders[without], order + orders[rest]) if without else order + orders[rest])

    def bound(self, node: int) -> Bound:
        return self._costs[node], self._orders[node]

    def choice(self, node: int, copy: int) -> _SetChoice:
        variable, without, rest = self._nodes[node - 2]
        passed = (without,) if without else ()
        return _SetChoice(
            self._inputs[variable], self._copy_of(variable, copy), rest if rest > 1 else _DONE, passed, passed
        )


class _SetModules(TreeAlgebra[_SetModule]):
    def __init__(self, family: Family, values: Sequence[Chances] | None) -> None:
        self._family, self._values = family, values
        self._costs = {value: _cost(*(value[::-1] if family.cuts else value)) for value in set(values or ())}

    def leaf(self, unit: int) -> _SetModule:
        return _SetModule((self._costs[self._values[unit]] if self._values else 1, 1), None, unit)

    def gate(self, gate: Gate, inputs: Sequence[_SetModule]) -> _SetModule:
        choices = _GateChoices(gate, self._family.quorum(gate), inputs)
        return _SetModule(choices.bound(choices.start), choices)

    def core(self, core: Core, inputs: Sequence[_SetModule]) -> _SetModule:
        choices = _CoreChoices(self._family.of_core(core), inputs, partial(self._family.tree.copy_of, core))
        return _SetModule(choices.bound(choices.start), choices)


class SetSearch:
    """The sets of a family in order of probability or, without `values`, of size."""

    def __init__(self, family: Family, values: Sequence[Chances] | None = None) -> None:
        self._root = fold(family.tree.plan.steps, _SetModules(family, values))[-1]

    @property
    def least_order(self) -> int | None:
        """The size of the smallest set, for a search without values. None if there is no set."""
        return None if self._root_is(0) else self._root.least[0]

    def first(self, number: int, max_order: int | None, steps: int) -> tuple[list[list[Member]], bool]:
        """Up to `number` sets of at most that order, found in at most `steps` choices; and whether that is all."""
        most = math.inf if max_order is None else max_order
        cost, order = self._root.least
        if self._root_is(0) or order > most:
            return [], True
        if order > steps:
            return [], False
        # A branch is its least cost, its age, its least order, the open modules and the members, both as linked lists.
        start = (None, None) if self._root_is(1) else _enter(self._root, 0, None, None)
        heap: list[Any] = [(cost, 0, order, *start)]
        found: list[tuple[int, list[Member]]] = []
        ages = itertools.count(-1, -1)
        for step in range(steps):
            if not heap or len(found) == number:
                break
            branch = heapq.heappop(heap)
            if branch[3] is None:
                found.append((branch[0], _unlinked(branch[4])))
                continue
            for cost, order, still_open, chosen in self._branches(branch, most):
                heapq.heappush(heap, (cost, next(ages), order, still_open, chosen))
            if step % 65536 == 65535:
                report("listing minimal sets", len(found) / number)
        return [members for _, members in sorted(found)], not heap

    def _branches(self, branch: Any, most: float) -> list[tuple[int, int, Any, Any]]:
        """Where the next choice can lead within the order `most`. Taking the member comes last, to be tried first."""
        cost, _, order, (module, position, copy, others), chosen = branch
        own_cost, own_order = module.bound(position)
        cost, order = cost - own_cost, order - own_order
        choice = module.choice(position, copy)
        member_cost, member_order = choice.source.least
        rest_cost, rest_order = (0, 0) if choice.taken is _DONE else module.bound(choice.taken)
        fits = order + member_order + rest_order <= most
        branches = []
        for after in choice.passed if fits else choice.beyond:
            after_cost, after_order = module.bound(after)
            if order + after_order <= most:
                branches.append((cost + after_cost, order + after_order, (module, after, copy, others), chosen))
        if fits:
            still_open = others if choice.taken is _DONE else (module, choice.taken, copy, others)
            entered = _enter(choice.source, choice.copy, still_open, chosen)
            branches.append((cost + member_cost + rest_cost, order + member_order + rest_order, *entered))
        return branches

    def _root_is(self, terminal: int) -> bool:
        return isinstance(self._root.choices, _CoreChoices) and self._root.choices.start == terminal


def _enter(module: _SetModule, copy: int, others: Any, chosen: Any) -> tuple[Any, Any]:
    if module.choices is None:
        return others, ((module.unit, copy), chosen)
    return (module.choices, module.choices.start, copy, others), chosen


def _cost(chance: Decimal, complement: Decimal) -> int:
    return (int(-log10(chance, complement) * _SCALE) << 64) + 1 if chance else _IMPOSSIBLE


def _unlinked(chosen: Any) -> list[Member]:
    members = []
    while chosen:
        member, chosen = chosen
        members.append(member)
    return sorted(members)
