"""Which tables are joined with which, and what that is predicted to cost."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from typing import NamedTuple

from rbd.solvers.circuit import PERFECT, Link, Network
from rbd.solvers.elimination.ordering import elimination_ranks
from rbd.solvers.elimination.states import FAILED, Goal

Scope = tuple[int, ...]  # the ranks of a table's vertices, rising
DOWN, UP, SURE, ASKED = range(4)  # the weight of a state: its variable's q or r, 1, or 0 with a derivative

_PER_JOIN, _PER_PAIR = 40, 0.2  # microseconds
_BELL_BITS = (0, 0, 1, 2.3, 3.9, 5.7, 7.7, 9.8, 12, 14.4, 16.8, 19.4, 22, 24.7, 27.5, 30.4)  # log2 of the Bell numbers


class Given(NamedTuple):
    """The table of one link or vertex: its states, and the weight of each."""

    variable: int
    states: tuple[tuple[int, ...], ...]
    weights: tuple[int, ...]


class Joined(NamedTuple):
    """The table made of two earlier ones, whose vertices take these positions."""

    left: int
    right: int
    at_left: tuple[int, ...]
    at_right: tuple[int, ...]
    forget: bool


class Schedule:
    """The `tables` in the order of their making; the last is over the source alone. `asked` gives a vertex's table."""

    def __init__(self, network: Network, ranks: list[int], asked: Collection[int]) -> None:
        self._network, self._ranks = network, ranks
        several = len(set(network.targets)) > 1
        self.goal: Goal = "each" if asked else "all" if several else "one"
        self._marked = {network.source, *network.targets} if self.goal == "all" else set()
        self._failing = {ranks[vertex] for vertex, variable in enumerate(network.variables) if variable != PERFECT}
        self._growth = 1.0 if all(link.two_way for link in network.links) else 2.3
        self._marks = 0.0 if len(self._marked) == len(ranks) else 0.55
        self.tables: list[Given | Joined] = []
        self.asked: dict[int, int] = {}
        self.width, self.microseconds = 0, 0.0
        self._scopes: list[Scope] = []
        self._sizes: list[float] = []
        self._buckets: list[dict[Scope, int]] = [{} for _ in ranks]
        for link in (link for link in network.links if link.tail != link.head):
            self._drop(self._link(link))
        targets = set() if asked else set(network.targets)
        for vertex in sorted(range(len(ranks)), key=ranks.__getitem__, reverse=True):
            own = self._vertex(vertex, vertex in targets, vertex in asked)
            bucket = sorted(self._buckets[ranks[vertex]].values(), key=self._sizes.__getitem__, reverse=True)
            whole = bucket[0] if bucket else self._vertex(vertex, False, False, weighed=False)
            for table in bucket[1:]:
                whole = self._join(whole, table)
            whole = self._join(whole, own, forget=vertex != network.source)
            if vertex != network.source:
                self._drop(whole)

    @classmethod
    def of(cls, network: Network, most_width: int, asked: Collection[int] = ()) -> Schedule | None:
        """None for a network that is too wide, or has votes, mirrored blocks, or one-way links to several targets."""
        variables = [v for v in (*network.variables, *(link.variable for link in network.links)) if v != PERFECT]
        votes = any(need != 1 for vertex, need in enumerate(network.needs) if vertex != network.source)
        one_way = len(set(network.targets)) > 1 and not all(link.two_way for link in network.links)
        if votes or one_way or len(set(variables)) < len(variables) or not (asked or network.targets):
            return None
        ranks = elimination_ranks(network, most_width)
        return None if ranks is None else cls(network, ranks, asked)

    def _drop(self, table: int) -> None:
        """Put it in the bucket of the first of its vertices to go."""
        scope = self._scopes[table]
        bucket = self._buckets[scope[-1] if scope else 0]
        bucket[scope] = self._join(bucket[scope], table) if scope in bucket else table

    def _link(self, link: Link) -> int:
        ends = sorted(link[:2], key=self._ranks.__getitem__)
        conditions = [(1, 0) if self._ranks[end] in self._failing else (1,) for end in ends]
        mark = (ends[0] in self._marked) + 2 * (ends[1] in self._marked)
        states = []
        for first, second in itertools.product(*conditions):
            apart = carrying = (first, 2 * second, mark)
            if first and second:
                back, forth = (link.two_way or link.head == end for end in ends)
                carrying = (1 + 2 * back, 2 + forth, mark and 3)
            states += [(carrying, SURE)] if link.variable == PERFECT else [(apart, DOWN), (carrying, UP)]
        return self._given(link.variable, states, (self._ranks[ends[0]], self._ranks[ends[1]]))

    def _vertex(self, vertex: int, target: bool, asked: bool, *, weighed: bool = True) -> int:
        variable = self._network.variables[vertex]
        up, down = (UP, DOWN) if weighed and variable != PERFECT else (SURE, SURE)
        states = [((1, int(target)), up), *[((0, int(FAILED) * target), down)] * (variable != PERFECT)]
        if asked:
            self.asked[vertex] = len(self.tables)
            states += [((1, 1), ASKED), *[((0, int(FAILED)), ASKED)] * (variable != PERFECT)]
        return self._given(variable, states, (self._ranks[vertex],))

    def _given(self, variable: int, states: list, scope: Scope) -> int:
        return self._add(Given(variable, *zip(*states, strict=True)), scope, len(states))

    def _join(self, left: int, right: int, *, forget: bool = False) -> int:
        scope = tuple(sorted({*self._scopes[left], *self._scopes[right]}))
        at_left, at_right = (tuple(map(scope.index, self._scopes[side])) for side in (left, right))
        pairs = self._sizes[left] * self._sizes[right]
        self.width, self.microseconds = (
            max(self.width, len(scope) - 1),
            self.microseconds + _PER_JOIN + _PER_PAIR * pairs,
        )
        scope = scope[: len(scope) - forget]
        return self._add(Joined(left, right, at_left, at_right, forget), scope, min(pairs, self._most_states(scope)))

    def _most_states(self, scope: Scope) -> float:
        """About its partitions, or with one-way links its preorders, times the ways to mark them and to fail."""
        width = len(scope)
        bits = self._growth * _BELL_BITS[width] + self._marks * width
        return 1 + 2 ** (bits + 0.6 * len(self._failing.intersection(scope)))

    def _add(self, table: Given | Joined, scope: Scope, size: float) -> int:
        self.tables.append(table)
        self._scopes.append(scope)
        self._sizes.append(size)
        return len(self.tables) - 1
