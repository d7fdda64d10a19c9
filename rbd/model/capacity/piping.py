"""The flow through a wiring: series and parallel parts become formulas, and the rest a network for the sweep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

from rbd.model.capacity.supply import Supplies, Supply
from rbd.model.capacity.sweep import SOURCE, TARGET, Pipe
from rbd.model.structure import Wiring

Run = tuple[int, int, bool]  # tail, head, and whether it is two-way, in which case the tail is the smaller


def flow_through(wiring: Wiring, parts: Sequence[Supply], supplies: Supplies) -> Supply:
    """The maximum flow from the source to the one target, where each place carries up to its part."""
    source, (target,) = wiring.source, wiring.targets
    if source == target:
        return parts[source]
    used = on_the_way(wiring)
    if not used:
        return supplies.nothing
    arcs = {(tail, head) for tail, head in wiring.arcs if {tail, head} <= used and tail != target and head != source}
    piping = _Piping(supplies, {place: parts[place] for place in sorted(used - {source, target})})
    for tail, head in sorted(arcs):
        if tail < head or (head, tail) not in arcs:
            piping.add(tail, head, (head, tail) in arcs, supplies.unlimited)
    piping.reduce()
    return supplies.least([parts[source], piping.remainder(source, target), parts[target]])


def on_the_way(wiring: Wiring, without: Collection[int] = ()) -> set[int]:
    """The places that the source feeds and that feed the target, if those `without` are closed."""
    found = []
    for start, stop, turn in ((wiring.source, wiring.targets[0], 1), (wiring.targets[0], wiring.source, -1)):
        onward = defaultdict(list)
        for arc in wiring.arcs:
            onward[arc[::turn][0]].append(arc[::turn][1])
        reached = [start] * (start not in without)
        seen = {start, *without}
        for place in reached:
            new = set(onward[place]) - seen if place != stop else set()
            seen |= new
            reached += new
        found.append(set(reached))
    return found[0] & found[1]


class _Piping:
    """Links with capacities, between the source, the target, and `nodes` that have capacities too."""

    def __init__(self, supplies: Supplies, nodes: dict[int, Supply]) -> None:
        self._supplies, self._nodes = supplies, nodes
        self._links: dict[Run, list[Supply]] = {}  # side by side
        self._at: dict[int, set[Run]] = defaultdict(set)

    def add(self, tail: int, head: int, two_way: bool, supply: Supply) -> None:
        run = (min(tail, head), max(tail, head), True) if two_way else (tail, head, False)
        if tail != head:
            self._links.setdefault(run, []).append(supply)
            self._at[tail].add(run)
            self._at[head].add(run)

    def reduce(self) -> None:
        waiting = list(self._nodes)
        while waiting:
            for node in waiting:
                if node in self._nodes and len(self._at[node]) <= 2:
                    waiting += self._bypass(node)
            waiting = self._join_twins()

    def remainder(self, source: int, target: int) -> Supply:
        links = {run: self._supplies.sum(beside) for run, beside in self._links.items()}
        if not self._nodes:
            return self._supplies.sum(links.values())
        numbers = {source: SOURCE, target: TARGET} | {node: number for number, node in enumerate(self._nodes, 2)}
        links |= {(node, node, False): own for node, own in self._nodes.items() if own is not self._supplies.unlimited}
        pipes = (Pipe(numbers[tail], numbers[head], both, i) for i, (tail, head, both) in enumerate(links))
        return self._supplies.flow(tuple(pipes), list(links.values()))

    def _remove(self, run: Run) -> Supply:
        for end in run[:2]:
            self._at[end].remove(run)
        return self._supplies.sum(self._links.pop(run))

    def _bypass(self, node: int) -> list[int]:
        """Put one link in the place of a node with two, or drop a dead end. Gives its neighbours."""
        runs = sorted(self._at[node])
        ends = [run[0] + run[1] - node for run in runs]
        inward = [run[2] or run[1] == node for run in runs]
        outward = [run[2] or run[0] == node for run in runs]
        links, own = [self._remove(run) for run in runs], self._nodes.pop(node)
        if len(runs) == 2:
            forth, back = inward[0] and outward[1], inward[1] and outward[0]
            turn = 1 if forth else -1
            if forth or back:
                tail, head = ends[::turn]
                self.add(tail, head, forth and back, self._supplies.least([links[0], own, links[1]][::turn]))
        return ends

    def _join_twins(self) -> list[int]:
        """Nodes that have the same neighbours, by links without limits, are in parallel. Gives the nodes concerned."""
        twins = defaultdict(list)
        for node in self._nodes:
            if all(self._supplies.unlimited in self._links[run] for run in self._at[node]):
                ways = ((t + h - node, both, not both and t == node) for t, h, both in self._at[node])
                twins[frozenset(ways)].append(node)
        for shared, nodes in twins.items():
            if len(nodes) > 1:
                for run in [run for node in nodes[1:] for run in self._at[node]]:
                    self._remove(run)
                self._nodes[nodes[0]] = self._supplies.sum([self._nodes.pop(node) for node in nodes])
                return [nodes[0], *sorted(way[0] for way in shared)]
        return []
