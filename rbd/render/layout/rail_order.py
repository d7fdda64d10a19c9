"""Where the parts of a schematic go, before any size is known: in which column, and on which rail.

Each vertex is an upright bar in a column. An edge is either a level lane between two bars, or a rung between two bars
of one column, as the bridge of a bridge is. This is a visibility representation (Tamassia and Tollis 1986). Lanes
that continue each other make one straight rail.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import combinations, pairwise

import networkx as nx

from rbd.render.layout.schematic import Edge, Schematic, Vertex

_ATTEMPTS = 12
_MOST_WORK = 400_000  # pairs of rails that share a column
_SEARCH = 600_000  # looks at a rail, in search of the best order
_CLASH = 20  # crossings that one overlap is worth


@dataclass(eq=False)
class Bar:
    """A vertex, or without one the point where several lanes gather before or after a vertex."""

    vertex: Vertex | None
    column: int
    left: list[Lane] = field(default_factory=list)
    right: list[Lane] = field(default_factory=list)

    @property
    def rails(self) -> list[int]:
        return [lane.rail for lane in (*self.left, *self.right)]


@dataclass(eq=False)
class Lane:
    """An edge, or without one a stub that ties a gathering point to its vertex."""

    start: Bar
    end: Bar
    edge: Edge | None = None
    backward: bool = False
    rail: int = -1


class Arrangement:
    """`rank` orders the rails from the top, and `passing` lists for each column those that run through it unjoined."""

    def __init__(self, schematic: Schematic, rungs: list[Edge], columns: dict[Vertex, int]) -> None:
        self.rungs = rungs
        self.bars = {vertex: Bar(vertex, 3 * columns[vertex]) for vertex in schematic.vertices}
        self.lanes: list[Lane] = []
        upright = set(rungs)
        for edge in schematic.edges:
            if edge not in upright:
                tail, head = self.bars[edge.tail], self.bars[edge.head]
                backward = tail.column > head.column
                self._add(Lane(head, tail, edge, True) if backward else Lane(tail, head, edge))
        self.columns: dict[int, list[Bar]] = defaultdict(list)
        self.ambiguous = False  # some block or vote would seem to be bypassed, or to have fewer inputs
        for vertex, bar in self.bars.items():
            self.columns[bar.column].append(bar)
            self._gather(vertex, bar)
        self.columns = dict(sorted(self.columns.items()))
        self.rank = list(range(self._number_rails(self.bars[schematic.source])))
        self.passing: dict[int, list[int]] = {column: [] for column in self.columns}
        for lane in self.lanes:
            for column in range(lane.start.column + 1, lane.end.column):
                self.passing.get(column, []).append(lane.rail)

    def _add(self, lane: Lane) -> None:
        self.lanes.append(lane)
        lane.start.right.append(lane)
        lane.end.left.append(lane)

    def _gather(self, vertex: Vertex, bar: Bar) -> None:
        """Let the lanes of one side meet at a point of their own, where the vertex must have a single one."""
        for side in (bar.left, bar.right):
            mixed = any(lane.edge and (lane.edge.two_way or lane.backward) for lane in side)
            self.ambiguous |= mixed and (vertex.need != 1 or (vertex.part is not None and len(side) > 1))
        self.ambiguous |= vertex.need != 1 and (vertex.part is not None or len(bar.left) > 2)
        if len(bar.right) > 1 and (len(bar.left) > 1 or not vertex.plain):
            after = Bar(None, bar.column + 1, right=bar.right)
            for lane in bar.right:
                lane.start = after
            bar.right = []
            self._add(Lane(bar, after))
            self.columns[after.column].append(after)
        if len(bar.left) > 1 and vertex.part is not None:
            before = Bar(None, bar.column - 1, left=bar.left)
            for lane in bar.left:
                lane.end = before
            bar.left = []
            self._add(Lane(before, bar))
            self.columns[before.column].append(before)

    def _number_rails(self, source: Bar) -> int:
        """Depth first and in written order, which is the right order for most diagrams without crossings."""
        count, stack = 0, [*self.lanes[::-1], *source.right[::-1]]
        while stack:
            lane = stack.pop()
            if lane.rail >= 0:
                continue
            while len(lane.start.left) == len(lane.start.right) == 1:
                lane = lane.start.left[0]
            lane.rail = count
            while len(lane.end.left) == len(lane.end.right) == 1:
                lane = lane.end.right[0]
                lane.rail = count
            stack += lane.end.right[::-1]
            count += 1
        return count

    def span(self, bar: Bar) -> tuple[int, int]:
        ranks = [self.rank[rail] for rail in bar.rails]
        return min(ranks), max(ranks)

    def faults(self) -> tuple[int, list[tuple[Bar, Bar]], list[Edge]]:
        """The number of crossings, the bars that overlap, and the rungs that something is in the way of."""
        crossings, overlaps, blocked = 0, [], []
        spans = {bar: self.span(bar) for bars in self.columns.values() for bar in bars}
        for column, bars in self.columns.items():
            ranks = [self.rank[rail] for rail in self.passing[column]]
            crossings += sum(spans[bar][0] < rank < spans[bar][1] for bar in bars for rank in ranks)
            ordered = sorted(bars, key=spans.__getitem__)
            overlaps += [(a, b) for a, b in pairwise(ordered) if spans[a][1] >= spans[b][0]]
        for rung in self.rungs:
            ends = self.bars[rung.tail], self.bars[rung.head]
            (_, top), (bottom, _) = sorted(spans[bar] for bar in ends)
            others = [spans[bar][0] for bar in self.columns[ends[0].column]]
            others += [self.rank[rail] for rail in self.passing[ends[0].column]]
            if top >= bottom or any(top < rank < bottom for rank in others):
                blocked.append(rung)
        return crossings, overlaps, blocked

    def untangle(self) -> None:
        """Move one rail at a time while that leaves fewer faults, within a fixed amount of work."""
        best, count = self._cost(), len(self.rank)
        tries = _SEARCH // (4 * len(self.lanes) + sum(map(len, self.passing.values()))) // _ATTEMPTS
        improved = True
        while improved:
            improved = False
            for reach in range(1, count):
                for old, new in (pair for low in range(count - reach) for pair in _both(low, low + reach)):
                    if not best or (tries := tries - 1) < 0:
                        return
                    before, step = self.rank, 1 if new < old else -1
                    low, high = sorted((old, new))
                    self.rank = [new if rank == old else rank + step * (low <= rank <= high) for rank in before]
                    if (cost := self._cost()) < best:
                        best, improved = cost, True
                    else:
                        self.rank = before

    def _cost(self) -> int:
        crossings, overlaps, blocked = self.faults()
        return crossings + _CLASH * (len(overlaps) + len(blocked))

    @property
    def work(self) -> int:
        sizes = (len(self.passing[c]) + sum(len(bar.rails) for bar in bars) for c, bars in self.columns.items())
        return sum(size * size for size in sizes)


def arrange(schematic: Schematic, upright: Collection[Edge]) -> Arrangement | None:
    """An arrangement in which nothing overlaps or crosses, if one is found. Only `upright` edges may be rungs."""
    if not all(vertex.edges for vertex in schematic.vertices):
        return None
    distance = _distances(schematic)
    allowed = [edge for edge in schematic.edges if edge in upright and _is_across(edge, distance, schematic)]
    apart: dict[Vertex, set[Vertex]] = defaultdict(set)
    for _ in range(_ATTEMPTS):
        rungs, group = _rungs(schematic, allowed)
        found = Arrangement(schematic, rungs, _columns(schematic, group, distance, apart))
        if found.ambiguous or found.work > _MOST_WORK:
            return None
        found.untangle()
        crossings, overlaps, blocked = found.faults()
        if not overlaps and not blocked:
            return None if crossings else found
        for pair in overlaps:
            a, b = map(_owner, pair)
            apart[a].add(b)
            apart[b].add(a)
            blocked += [rung for rung in rungs if group[a] is group[b] is group[rung.tail]]
        allowed = [edge for edge in allowed if edge not in blocked]
    return None


def left_to_right(schematic: Schematic) -> dict[Vertex, int]:
    """A column for each vertex, different for the two ends of every edge."""
    return _columns(schematic, {vertex: vertex for vertex in schematic.vertices}, _distances(schematic), {})


def _both(a: int, b: int) -> list[tuple[int, int]]:
    return [(a, b), (b, a)] if b - a > 1 else [(a, b)]


def _owner(bar: Bar) -> Vertex:
    stubs = (end for lane in (*bar.left, *bar.right) if not lane.edge for end in (lane.start, lane.end))
    return next(end.vertex for end in (bar, *stubs) if end.vertex)


def _distances(schematic: Schematic) -> dict[Vertex, int]:
    """Edges from the source. What it cannot reach counts as lying next to it."""
    distance, queue = {schematic.source: 0}, [schematic.source]
    for vertex in queue:
        for other in (edge.other(vertex) for edge in vertex.outputs):
            if other not in distance:
                distance[other] = distance[vertex] + 1
                queue.append(other)
    return {vertex: distance.get(vertex, 0) for vertex in schematic.vertices}


def _is_across(edge: Edge, distance: dict[Vertex, int], schematic: Schematic) -> bool:
    ends = (edge.tail, edge.head)
    inner = all(end.need == 1 and end is not schematic.target and len(end.edges) > 1 for end in ends)
    return inner and distance[edge.tail] == distance[edge.head] > 0


def _rungs(schematic: Schematic, allowed: list[Edge]) -> tuple[list[Edge], dict[Vertex, Vertex]]:
    """Rungs that form ladders without a lane inside them, and for each vertex the first of its ladder."""
    ladders = {vertex: [vertex] for vertex in schematic.vertices}
    rungs: list[Edge] = []
    used: Counter[Vertex] = Counter()
    for edge in sorted(allowed, key=lambda edge: not edge.two_way):
        one, other = ladders[edge.tail], ladders[edge.head]
        between = sum(ladders[line.other(vertex)] is other for vertex in one for line in vertex.edges)
        if one is not other and between == 1 and max(used[edge.tail], used[edge.head]) < 2:
            rungs.append(edge)
            used.update((edge.tail, edge.head))
            one += other
            ladders.update(dict.fromkeys(other, one))
    return rungs, {vertex: ladder[0] for vertex, ladder in ladders.items()}


def _columns(
    schematic: Schematic, group: dict[Vertex, Vertex], distance: dict[Vertex, int], apart: dict[Vertex, set[Vertex]]
) -> dict[Vertex, int]:
    """Columns such that as many edges as possible run to the right, the source first and the target last."""
    key = {vertex: (distance[vertex], index) for index, vertex in enumerate(schematic.vertices)}
    flow = nx.DiGraph()
    flow.add_nodes_from(leader for leader in group.values() if leader not in (schematic.source, schematic.target))
    for edge in schematic.edges:
        ends = [group[edge.tail], group[edge.head]]
        if all(end in flow for end in ends):
            flow.add_edge(*(sorted(ends, key=key.__getitem__) if edge.two_way else ends))
    loops = nx.condensation(flow)
    inside = {loop: sorted(members, key=key.__getitem__) for loop, members in loops.nodes(data="members")}
    order = [
        v for loop in nx.lexicographical_topological_sort(loops, lambda n: key[inside[n][0]]) for v in inside[loop]
    ]
    rivals: dict[Vertex, set[Vertex]] = defaultdict(set)
    for vertex, others in apart.items():
        rivals[group[vertex]].update(group[other] for other in others)
    column = {schematic.source: 0}
    for leader in order:
        place = 1 + max((column.get(other, 0) for other in nx.all_neighbors(flow, leader)), default=0)
        while any(column.get(rival) == place for rival in rivals[leader]):
            place += 1
        column[leader] = place
    column[schematic.target] = max(column.values()) + 1
    return {vertex: column[leader] for vertex, leader in group.items()}


def rail_pairs(found: Arrangement) -> set[tuple[int, int]]:
    """Each pair of rails that must keep clear of each other, the upper one first."""
    pairs = set()
    for column, bars in found.columns.items():
        ends: list[tuple[int, Bar | None, bool]] = [(rail, None, False) for rail in found.passing[column]]
        ends += [(lane.rail, bar, lane.start is bar) for bar in bars for lane in (*bar.left, *bar.right)]
        ends.sort(key=lambda end: found.rank[end[0]])
        for (upper, bar, side), (lower, other_bar, other_side) in combinations(ends, 2):
            if bar is not other_bar or side == other_side:
                pairs.add((upper, lower))
    return pairs
