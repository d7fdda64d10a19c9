"""Any structure as a plain formula: series, parallel, votes and negations of blocks, without loops or copies."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import replace
from typing import assert_never

import networkx as nx

from rbd.errors import LimitError
from rbd.model.instance import Instance, written_out_size
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    children,
    name_of,
    walk,
)

MAX_STEPS = 500_000
ALWAYS, NEVER = Series(()), Parallel(())

# What feeds a place in a loop: for each other place of the loop, and for None (outside), when it gets through.
Feeds = dict[int | None, Structure]


def as_formula(root: Structure) -> Structure:
    """`root`, which has no groups, with its copies written out and its wirings solved.

    ALWAYS and NEVER can be the result, but no part of it. Equal formulas are one object.
    """
    return _Flattener().flatten(root)


class _Flattener:
    def __init__(self) -> None:
        self._votes: dict[tuple[int, tuple[Structure, ...]], Structure] = {}
        self._steps = 0

    def flatten(self, root: Structure) -> Structure:
        self._spend(written_out_size(root))
        done: dict[Member, Structure] = {}
        for node in walk(whole := Instance(root).write_out()):
            done[node] = self._translate(node, [done[child] for child in children(node)])
        return done[whole]

    def _translate(self, node: Member, parts: list[Structure]) -> Structure:
        if isinstance(node, Block):
            return node
        if isinstance(node, Not):
            return NEVER if parts[0] is ALWAYS else ALWAYS if parts[0] is NEVER else Not(parts[0])
        if isinstance(node, Subsystem):
            return parts[0] if parts[0] in (ALWAYS, NEVER) else replace(node, part=parts[0])
        if isinstance(node, Wiring):
            rest = iter(parts)
            return self._wiring(node, [ALWAYS if place.part is None else next(rest) for place in node.places])
        if isinstance(node, Series):
            return self._vote(len(parts), parts)
        if isinstance(node, Parallel):
            return self._vote(1, parts)
        if isinstance(node, Vote):
            return self._vote(node.need, parts)
        if isinstance(node, Copies | Group):
            raise TypeError(f"{name_of(node)} has no formula of its own")
        assert_never(node)

    def _vote(self, need: int, parts: Iterable[Structure]) -> Structure:
        listed = list(parts)
        need -= listed.count(ALWAYS)
        members = tuple(part for part in listed if part not in (ALWAYS, NEVER))
        if not 0 < need <= len(members):
            return ALWAYS if need <= 0 else NEVER
        if need in (1, len(members)):
            members = tuple(dict.fromkeys(members))
            need = min(need, len(members))
        if len(members) > 1 and (need, members) not in self._votes:
            self._spend(1)
            self._votes[need, members] = (
                Parallel(members) if need == 1 else Series(members) if need == len(members) else Vote(need, members)
            )
        return self._votes.get((need, members), members[0])

    def _both(self, first: Structure, second: Structure) -> Structure:
        return self._vote(2, (first, second))

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise LimitError("as a fault tree, this system would be too large", hint="A .json file can hold it.")

    def _wiring(self, wiring: Wiring, up: list[Structure]) -> Structure:
        """When the targets are live. Each place follows from those that feed it, loop after loop."""
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(up)))
        graph.add_edges_from((tail, head) for tail, head in wiring.arcs if head not in (tail, wiring.source))
        loops = nx.condensation(graph)
        live: list[Structure] = [NEVER] * len(up)
        needs = [0 if index == wiring.source else place.need for index, place in enumerate(wiring.places)]
        for loop in nx.topological_sort(loops):
            places = sorted(loops.nodes[loop]["members"])
            plain = [place for place in places if needs[place] == 1 and len(places) > 1]
            votes = [place for place in places if needs[place] != 1 or len(places) == 1]
            # Each round that changes anything brings one more vote to life.
            for _ in votes:
                self._spend(len(places))
                self._solve(graph, plain, up, live)
                for place in votes:
                    fed = self._vote(needs[place], (live[tail] for tail in graph.pred[place]))
                    live[place] = self._both(fed, up[place])
            self._solve(graph, plain, up, live)
        return self._vote(len(wiring.targets), (live[target] for target in wiring.targets))

    def _solve(self, graph: nx.DiGraph, places: list[int], up: list[Structure], live: list[Structure]) -> None:
        """Set `live` for places that feed each other, by Gaussian elimination over and/or (Backhouse and Carré 1975).

        A place's term for itself is dropped, since a loop never feeds itself. Taking the place with the fewest
        neighbours first makes about n·w² gates for n places of a network of width w.
        """
        feeds: dict[int, Feeds] = {place: {} for place in places}
        users = {place: {head for head in graph.succ[place] if head in feeds} for place in places}
        for place, terms in feeds.items():
            terms |= {tail: ALWAYS for tail in graph.pred[place] if tail in feeds}
            terms[None] = self._vote(1, (live[tail] for tail in graph.pred[place] if tail not in feeds))

        def cost(place: int) -> tuple[int, int]:
            return len(feeds[place]) * len(users[place]), place

        queue, solved = sorted(map(cost, places)), []
        while queue:
            entry = heapq.heappop(queue)
            if (place := entry[1]) in feeds and entry == cost(place):
                self._spend(entry[0] // 4)
                solved.append((place, feeds[place]))
                for neighbour in self._eliminate(place, up[place], feeds, users):
                    heapq.heappush(queue, cost(neighbour))
        for place, terms in reversed(solved):
            ways = (when if tail is None else self._both(live[tail], when) for tail, when in terms.items())
            live[place] = self._both(self._vote(1, ways), up[place])

    def _eliminate(self, place: int, up: Structure, feeds: dict[int, Feeds], users: dict[int, set[int]]) -> set[int]:
        """Connect what feeds `place` straight to what it feeds. Gives these neighbours."""
        terms, heads = feeds.pop(place), users.pop(place)
        for head in sorted(heads):
            onward = self._both(up, feeds[head].pop(place))
            for tail, when in terms.items():
                if tail != head:
                    feeds[head][tail] = self._vote(1, (feeds[head].get(tail, NEVER), self._both(when, onward)))
        tails = {tail for tail in terms if tail is not None}
        for tail in tails:
            users[tail] = (users[tail] | heads) - {place, tail}
        return tails | heads
