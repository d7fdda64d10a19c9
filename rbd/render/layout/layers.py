"""A schematic whose wires must cross, in layers from left to right (Sugiyama, Tagawa and Toda 1981).

A layer holds either boxes or round shapes. Wires run level through a layer and slant only between two, so that none
touches a box, and no crossing can be taken for a junction. Graphviz's `dot` promises neither.
"""

from __future__ import annotations

import bisect
import graphlib
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from rbd.render.canvas import tiles
from rbd.render.canvas.scene import ROUND, Point, Tile
from rbd.render.canvas.tiles import SPACE
from rbd.render.layout.rail_order import left_to_right
from rbd.render.layout.schematic import Edge, Schematic, Vertex

_MOST_EDGES, _MOST_TWO_WAY = 800, 16
_SWEEPS = 8


@dataclass(eq=False)
class _Item:
    """What stands in a layer: a vertex, the parts on an edge or, with an empty body, a wire that passes."""

    body: Tile = field(default_factory=Tile)
    layer: int = 0
    left: list[_Item] = field(default_factory=list)
    right: list[_Item] = field(default_factory=list)
    x: float = 0.0
    y: float = 0.0
    reach: float = 0.0  # half its layer's width

    @property
    def is_round(self) -> bool:
        return self.body.is_single and self.body.entry.kind in ROUND

    def port(self, other: _Item) -> list[Point]:
        """The corners of its wire to `other`, from the inside. Wires meet a block side by side."""
        if self.is_round:
            return [(self.x, self.y)]
        sign, side = (1, self.right) if other.layer > self.layer else (-1, self.left)
        y = self.y + self.body.height * ((side.index(other) + 1) / (len(side) + 1) - 0.5)
        border = [(self.x + sign * self.body.width / 2, y)] if len(side) > 1 else []
        return [*border, (self.x + sign * self.reach, y)]


def suits(schematic: Schematic) -> bool:
    """Whether it is small enough, and runs one way on the whole. A mesh of two-way lines is clearer as a network."""
    edges = schematic.edges
    meshed = sum(edge.two_way for edge in edges) > max(_MOST_TWO_WAY, len(edges) / 2)
    return bool(schematic.source.edges and schematic.target.edges) and len(edges) <= _MOST_EDGES and not meshed


def layers(schematic: Schematic, parts: Mapping[Edge | Vertex, Sequence[Tile]]) -> Tile:
    """`parts` holds the tiles on each edge, and that of each vertex which is a block."""
    column = left_to_right(schematic)
    vertices = {vertex: _Item(_body(vertex, parts)) for vertex in sorted(schematic.vertices, key=column.__getitem__)}
    source, target = vertices[schematic.source], vertices[schematic.target]
    loads, stops, bare = {}, {}, set()
    for edge in schematic.edges:
        left, right = (vertices[end] for end in sorted((edge.tail, edge.head), key=column.__getitem__))
        if edge.parts or (left, right) in bare:  # an empty load keeps a second bare wire apart from the first
            loads[edge] = _Item(tiles.series(parts[edge], two_way=edge.two_way))
        else:
            bare.add((left, right))
        stops[edge] = [left, loads[edge], right] if edge in loads else [left, right]
    rows = _layered(list(vertices.values()), stops)
    _untangle(rows)
    _set_heights(rows)
    _set_widths(rows, source, target)
    tile = Tile()
    for item in vertices.values():
        tile.put(item.body, item.x - item.body.width / 2, item.y)
    for edge, chain in stops.items():
        backward = column[edge.tail] > column[edge.head]
        ends = [vertices[edge.tail], vertices[edge.head]]
        _draw_edge(tile, edge, chain[::-1] if backward else chain, ends, loads.get(edge), target)
    tile.entry, tile.exit = source.body.entry, target.body.entry
    return tile


def _body(vertex: Vertex, parts: Mapping[Edge | Vertex, Sequence[Tile]]) -> Tile:
    if vertex.part is None:
        body = tiles.single(tiles.dot() if vertex.need == 1 else tiles.vote(vertex.need, len(vertex.inputs)))
        body.entry.tip = (vertex.name,) * bool(vertex.name)
        return body
    body = tiles.sealed(parts[vertex][0])
    if vertex.need != 1:
        body.entry.need, body.entry.badges = vertex.need, (f"{vertex.need}/{len(vertex.inputs)}",)
    return body


def _layered(vertices: list[_Item], stops: dict[Edge, list[_Item]]) -> list[list[_Item]]:
    """The layers, given the vertices from left to right. Each edge's stops are filled up to one in every layer.

    Every third layer takes the boxes. The first and the last vertex become rails, with a stop for each of their edges.
    """
    leaving = defaultdict(list)
    for chain in stops.values():
        leaving[chain[0]].append(chain)
    for item in vertices[1:]:
        item.layer = 2 + (not item.is_round)
    for vertex in vertices:
        for before, item in (pair for chain in leaving[vertex] for pair in pairwise(chain)):
            item.layer = max(item.layer, before.layer + 1, 2)
            item.layer += item.layer % 3 == 0 if item.is_round else -item.layer % 3
    vertices[-1].layer = max(item.layer for item in vertices) + 1
    items = dict.fromkeys([*vertices, *(item for chain in stops.values() for item in chain)])
    index = {layer: number for number, layer in enumerate(sorted({item.layer for item in items}))}
    for item in items:
        item.layer = index[item.layer]
    placed: dict[_Item, None] = {}
    for chain in stops.values():
        own = {item.layer: item for item in chain if item not in (vertices[0], vertices[-1])}
        chain[:] = [own.get(layer) or _Item(layer=layer) for layer in range(chain[0].layer, chain[-1].layer + 1)]
        placed |= dict.fromkeys(chain)
        for a, b in pairwise(chain):
            a.right.append(b)
            b.left.append(a)
    rows: list[list[_Item]] = [[] for _ in index]
    for item in placed | dict.fromkeys(vertices[1:-1]):
        rows[item.layer].append(item)
    return rows


def _untangle(rows: list[list[_Item]]) -> None:
    """Sort each layer by the mean place of its neighbours, to and fro, and keep the order with the fewest crossings."""
    place = {item: number for row in rows for number, item in enumerate(row)}
    best, fewest = dict(place), math.inf
    for sweep in range(_SWEEPS):
        for row in rows[:: -1 if sweep % 2 else 1]:
            around = {item: (item.right if sweep % 2 else item.left) or [item] for item in row}
            means = {item: sum(place[other] for other in others) / len(others) for item, others in around.items()}
            row.sort(key=means.__getitem__)
            place |= {item: number for number, item in enumerate(row)}
        crossings = sum(_inversions(sorted((place[a], place[b]) for a in row for b in a.right)) for row in rows)
        if crossings < fewest:
            best, fewest = dict(place), crossings
    for row in rows:
        for items in (row, *(side for item in row for side in (item.left, item.right))):
            items.sort(key=best.__getitem__)


def _inversions(wires: list[tuple[int, int]]) -> int:
    ends: list[int] = []
    count = 0
    for _, end in wires:
        count += len(ends) - bisect.bisect_right(ends, end)
        bisect.insort(ends, end)
    return count


def _set_heights(rows: list[list[_Item]]) -> None:
    """Put items that only continue each other on one line, and each line midway in the room that it has."""
    line = {item: item for row in rows for item in row}
    for before, row in pairwise(rows):
        last = -1
        for item in row:
            if len(item.left) == 1 == len(item.left[0].right) and (number := before.index(item.left[0])) > last:
                line[item], last = line[item.left[0]], number
    above, below = defaultdict(list), defaultdict(list)
    for upper, lower in (pair for row in rows for pair in pairwise(row)):
        distance = upper.body.down + SPACE + lower.body.up
        above[line[lower]].append((line[upper], distance))
        below[line[upper]].append((line[lower], distance))
    order = list(graphlib.TopologicalSorter({one: [a for a, _ in above[one]] for one in line.values()}).static_order())
    top: dict[_Item, float] = {}
    bottom: dict[_Item, float] = {}
    for first, final in zip(order, reversed(order), strict=True):
        top[first] = max((top[other] + distance for other, distance in above[first]), default=0.0)
        bottom[final] = min((bottom[other] - distance for other, distance in below[final]), default=0.0)
    y = {item: (top[leader] + bottom[leader]) / 2 for item, leader in line.items()}
    middle = (y[rows[0][0]] + y[rows[0][-1]]) / 2
    axis = next((y[item] for item in rows[0] if abs(y[item] - middle) < SPACE), middle)
    for item in line:
        item.y = y[item] - axis


def _set_widths(rows: list[list[_Item]], source: _Item, target: _Item) -> None:
    source.x = x = source.body.width / 2
    for row in rows:
        reach = max(item.body.width for item in row) / 2
        wires = [(item, other) for item in row for other in item.left]
        drop = max((abs(a.y - b.y) for a, b in wires), default=0)
        direct = any(a.is_round and b.is_round for a, b in wires) or any(len(item.left) > 1 for item in row)
        x += max(0.7 * drop, 40 if drop or direct else 16) * bool(wires) + reach
        for item in row:
            item.x, item.reach = x, reach
        target.x = x = x + reach


def _draw_edge(
    tile: Tile, edge: Edge, chain: list[_Item], ends: list[_Item], load: _Item | None, target: _Item
) -> None:
    """`chain` holds the edge's stops from its tail to its head, which are the `ends`."""
    legs: list[list[Point]] = [[]]
    for a, b in pairwise(chain):
        legs += [[]] * (a is load)
        legs[-1] += [*a.port(b), *b.port(a)[::-1]]
    shapes = [end.body.entry for end in ends]
    backward = chain[0].layer > chain[-1].layer
    if load:
        tile.put(load.body, load.x - load.body.width / 2, load.y, flipped=backward)
        shapes[1:1] = load.body.entry, load.body.exit
    for tail, head, leg in zip(shapes[::2], shapes[1::2], legs, strict=True):
        tile.connect(tail, head, *dict.fromkeys(leg), two_way=edge.two_way)
        tile.grow(0, min(y for _, y in leg) - 3, max(y for _, y in leg) + 3)
    for end, stops in [(ends[1], chain[::-1]), *[(ends[0], chain)] * edge.two_way]:
        if edge.two_way or backward or (end is not target and len(end.left) + (end.body.entry.kind != "dot") > 1):
            tip, start = stops[0].port(stops[1])[-1], stops[1].port(stops[0])[-1]
            back = (start[0] - tip[0], start[1] - tip[1])
            inset = math.hypot(*end.body.entry.offset(back)) + 8 * (end.body.entry.kind == "dot") if end.is_round else 0
            share = min(inset / math.hypot(*back), 0.5)
            tile.arrow((tip[0] + share * back[0], tip[1] + share * back[1]), (-back[0], -back[1]))
