"""A wiring as it is drawn: junctions, with blocks on the lines between them, and series-parallel runs as formulas.

Unlike the engine's reduction, this keeps every block, also one that leads nowhere.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from rbd.model.structure import Copies, Parallel, Series, Structure, Vote, Wiring


@dataclass(eq=False)
class Vertex:
    """A junction, a vote, or a block that two-way connections meet and that therefore has no input side."""

    name: str = ""
    part: Structure | None = None
    need: int = 1
    edges: dict[Edge, None] = field(default_factory=dict)

    @property
    def plain(self) -> bool:
        return self.part is None and self.need == 1

    @property
    def inputs(self) -> list[Edge]:
        return [edge for edge in self.edges if edge.head is self or edge.two_way]

    @property
    def outputs(self) -> list[Edge]:
        return [edge for edge in self.edges if edge.tail is self or edge.two_way]


@dataclass(eq=False)
class Edge:
    """A line with `parts` in series on it. `order` is its place in the text."""

    tail: Vertex
    head: Vertex
    parts: list[Structure]
    two_way: bool
    order: int

    def other(self, end: Vertex) -> Vertex:
        return self.head if end is self.tail else self.tail

    def turn(self) -> None:
        self.tail, self.head, self.parts = self.head, self.tail, self.parts[::-1]

    @property
    def structure(self) -> Structure:
        return self.parts[0] if len(self.parts) == 1 else Series(tuple(self.parts))


def neighbours(wiring: Wiring) -> list[dict[int, None]]:
    """For each place, the others that it is connected with in either direction."""
    around: list[dict[int, None]] = [{} for _ in wiring.places]
    for tail, head in wiring.arcs:
        if tail != head:
            around[tail][head] = around[head][tail] = None
    return around


@dataclass(eq=False)
class Schematic:
    """Vertices with their edges. It works when `source` feeds `target`, both of which are plain junctions."""

    vertices: dict[Vertex, None]
    source: Vertex
    target: Vertex

    @property
    def edges(self) -> list[Edge]:
        return sorted({edge: None for vertex in self.vertices for edge in vertex.edges}, key=lambda edge: edge.order)

    def formula(self) -> Structure | None:
        """The whole as a formula, if nothing else is left."""
        edges = self.edges
        if len(self.vertices) != 2 or len(edges) != 1 or edges[0] not in self.source.outputs:
            return None
        if edges[0].tail is not self.source:
            edges[0].turn()
        return edges[0].structure


def sections(wiring: Wiring) -> list[Schematic]:
    """A wiring with one target, reduced as far as it goes, and cut at the junctions that every way passes."""
    whole = _Reduced(wiring)
    if len(whole.vertices) == 2:
        return [whole]
    import networkx as nx

    edges = whole.edges
    graph = nx.Graph((edge.tail, edge.head) for edge in edges)
    graph.add_nodes_from(whole.vertices)
    if not nx.has_path(graph, whole.source, whole.target):
        return [whole]
    way = nx.shortest_path(graph, whole.source, whole.target)
    piece = {frozenset(pair): n for n, pairs in enumerate(nx.biconnected_component_edges(graph)) for pair in pairs}
    pieces = [piece[frozenset(pair)] for pair in pairwise(way)]
    cuts = [v for v, (before, after) in zip(way[1:-1], pairwise(pieces), strict=True) if before != after and v.plain]
    section = {cut: number for number, cut in enumerate(cuts, 1)}
    starts = dict(section)
    for rest in nx.connected_components(graph.subgraph(v for v in graph if v not in starts)):
        touched = (starts[other] for vertex in rest for other in graph[vertex] if other in starts)
        section |= dict.fromkeys(rest, 0 if whole.source in rest else min(touched, default=0))
    targets = [*(Vertex() for _ in cuts), whole.target]
    found = [
        Schematic({start: None, end: None}, start, end)
        for start, end in zip([whole.source, *cuts], targets, strict=True)
    ]
    for vertex in whole.vertices:
        found[section[vertex]].vertices[vertex] = None
    for edge in edges:
        number = min(section[edge.tail], section[edge.head])
        if section[late := max(edge.tail, edge.head, key=section.__getitem__)] > number:
            del late.edges[edge]
            targets[number].edges[edge] = None
            edge.tail, edge.head = (targets[number], edge.head) if late is edge.tail else (edge.tail, targets[number])
    return found


class _Reduced(Schematic):
    def __init__(self, wiring: Wiring) -> None:
        self.vertices = {}
        self.source, self.target = self._vertex(), self._vertex()
        self._translate(wiring)
        while self._sweep():
            pass

    def _vertex(self, name: str = "", part: Structure | None = None, need: int = 1) -> Vertex:
        vertex = Vertex(name, part, need)
        self.vertices[vertex] = None
        return vertex

    def _join(self, tail: Vertex, head: Vertex, parts: list[Structure], two_way: bool, order: int) -> None:
        edge = Edge(tail, head, parts, two_way, order)
        tail.edges[edge] = head.edges[edge] = None

    def _translate(self, wiring: Wiring) -> None:
        ends = (wiring.source, wiring.targets[0])
        written = {arc: order for order, arc in enumerate(dict.fromkeys(wiring.arcs)) if arc[0] != arc[1]}
        # The way back into the source, or out of the target, carries nothing.
        arcs = {
            (a, b): order
            for (a, b), order in written.items()
            if (b, a) not in written or (b != ends[0] and a != ends[1])
        }
        both_ways = {a for a, b in arcs if (b, a) in arcs}
        sides = []
        for index, place in enumerate(wiring.places):
            need = 1 if index == wiring.source else place.need
            if place.part is None or index in both_ways:
                sides.append([self._vertex("" if index in ends else place.name, place.part, need)] * 2)
            else:
                sides.append([self._vertex(need=need), self._vertex()])
                self._join(sides[-1][0], sides[-1][1], [place.part], False, len(written))
        for (a, b), order in arcs.items():
            if order <= arcs.get((b, a), order):
                self._join(sides[a][1], sides[b][0], [], (b, a) in arcs, order)
        self._join(self.source, sides[ends[0]][0], [], False, len(written))
        self._join(sides[ends[1]][1], self.target, [], False, len(written))

    def _sweep(self) -> bool:
        changed = False
        for rule in (self._series, self._parallel, self._vote):
            for vertex in list(self.vertices):
                changed |= vertex in self.vertices and rule(vertex)
        if changed or self._share_fans(True) or self._share_fans(False):
            return True
        return sum(self._shorten(edge) for edge in self.edges) > 0

    def _inner(self, vertex: Vertex) -> bool:
        return vertex is not self.source and vertex is not self.target

    def _drop(self, *edges: Edge) -> None:
        for edge in edges:
            del edge.tail.edges[edge], edge.head.edges[edge]

    def _series(self, vertex: Vertex) -> bool:
        if len(vertex.edges) != 2 or vertex.need != 1 or not self._inner(vertex):
            return False
        pair = sorted(vertex.edges, key=lambda edge: edge.order)
        for first, second in (pair, pair[::-1]):
            start, end = first.other(vertex), second.other(vertex)
            if start is not end and first in vertex.inputs and second in vertex.outputs:
                self._drop(first, second)
                del self.vertices[vertex]
                before = first.parts if first.head is vertex else first.parts[::-1]
                before += [vertex.part] if vertex.part else []
                before += second.parts if second.tail is vertex else second.parts[::-1]
                self._join(start, end, before, first.two_way and second.two_way, pair[0].order)
                return True
        return False

    def _parallel(self, vertex: Vertex) -> bool:
        """Bundle the lines that come to `vertex` from one place, unless a vote counts them."""
        bundles = defaultdict(list)
        for edge in vertex.inputs if vertex.need == 1 else ():
            if not edge.two_way or edge.other(vertex).need == 1:
                bundles[edge.other(vertex), edge.two_way].append(edge)
        several = {key: edges for key, edges in bundles.items() if len(edges) > 1}
        for (start, two_way), edges in several.items():
            members: list[Structure] = []
            for branch in self._branches(vertex, edges):
                members += branch.members if _is_bundle(branch) else [branch]  # type: ignore[union-attr, arg-type]
            self._join(start, vertex, [Parallel(tuple(members))], two_way, edges[0].order)
        return bool(several)

    def _vote(self, vertex: Vertex) -> bool:
        edges = vertex.inputs if vertex.need != 1 else []
        if len({edge.tail for edge in edges}) != 1 or any(edge.two_way for edge in edges):
            return False
        vote = Vote(vertex.need, tuple(self._branches(vertex, edges)))
        self._join(edges[0].tail, vertex, [vote], False, edges[0].order)
        vertex.need = 1
        return True

    def _branches(self, end: Vertex, edges: list[Edge]) -> list[Structure]:
        """Take the edges out, and give what lies on each on its way to `end`."""
        edges.sort(key=lambda edge: edge.order)
        self._drop(*edges)
        for edge in edges:
            if edge.head is not end:
                edge.turn()
        return [edge.structure for edge in edges]

    def _share_fans(self, fed: bool) -> bool:
        """Make one junction of those that the same places feed, or that feed the same places."""
        alike = defaultdict(list)
        for vertex in filter(self._inner, self.vertices):
            fan = vertex.inputs if fed else vertex.outputs
            bare = not any(edge.parts or edge.two_way or edge.head.need != 1 for edge in fan)
            if vertex.plain and len(fan) > 1 and bare:
                alike[frozenset(edge.other(vertex) for edge in fan)].append(vertex)
        touched: set[Vertex] = set()
        for others, (keeper, *twins) in alike.items():
            if twins and touched.isdisjoint([keeper, *twins, *others]):
                touched.update([keeper, *twins])
                for twin in twins:
                    self._drop(*(twin.inputs if fed else twin.outputs))
                    self._merge(twin, keeper)
        return bool(touched)

    def _shorten(self, edge: Edge) -> bool:
        """Shrink a bare wire between two junctions to a point, where that opens no new way."""
        tail, head = edge.tail, edge.head
        if edge.parts or not (tail.plain and head.plain) or not (self._inner(tail) or self._inner(head)):
            return False
        fewer = min(tail, head, key=lambda vertex: len(vertex.edges))
        if sum(other.other(fewer) is edge.other(fewer) for other in fewer.edges) > 1:
            return False
        only_feed = head is not self.source and len(head.inputs) == 1
        if not (edge.two_way or only_feed or (tail is not self.target and len(tail.outputs) == 1)):
            return False
        self._drop(edge)
        self._merge(*((head, tail) if self._inner(head) else (tail, head)))
        return True

    def _merge(self, gone: Vertex, keeper: Vertex) -> None:
        for edge in gone.edges:
            edge.tail, edge.head = (keeper, edge.head) if edge.tail is gone else (edge.tail, keeper)
            keeper.edges[edge] = None
        keeper.name = keeper.name or (gone.name if self._inner(keeper) else "")
        del self.vertices[gone]


def _is_bundle(structure: Structure) -> bool:
    return isinstance(structure, Parallel) and not any(isinstance(member, Copies) for member in structure.members)
