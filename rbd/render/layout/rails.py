"""A schematic that is not series-parallel, drawn with straight rails and right angles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from rbd.render.canvas import tiles
from rbd.render.canvas.scene import GREY, Shape, TextLine, Tile
from rbd.render.canvas.tiles import GAP, SPACE
from rbd.render.layout.rail_order import Arrangement, Bar, Lane, rail_pairs
from rbd.render.layout.schematic import Edge, Schematic, Vertex

_STUB = 22.0  # of a rung, above and below each block
_ARROWED = 24.0  # from a bar to the parts on a lane


def rails(schematic: Schematic, found: Arrangement, parts: Mapping[Edge | Vertex, Sequence[Tile]]) -> Tile:
    """`parts` holds the tiles on each edge, and that of each vertex which is a block."""
    return _Rails(schematic, found, parts).tile


class _Rails:
    def __init__(self, schematic: Schematic, found: Arrangement, parts: Mapping[Edge | Vertex, Sequence[Tile]]) -> None:
        self.tile, self._found, self._parts = Tile(), found, parts
        self._ends = source, target = found.bars[schematic.source], found.bars[schematic.target]
        self._bodies = {bar: self._body(bar) for bars in found.columns.values() for bar in bars}
        self._loads = {
            lane: tiles.series(parts[edge], two_way=edge.two_way)
            for lane in found.lanes
            if (edge := lane.edge) and edge.parts
        }
        self._x, self._middle = self._across()
        self._y = self._down()
        self._level = {bar: self._meeting_point(bar) for bar in self._bodies}
        axis = self._level[source]
        if min(self._heights(target)) <= axis <= max(self._heights(target)):
            self._level[target] = axis
        self._y = [y - axis for y in self._y]
        self._level = {bar: y - axis for bar, y in self._level.items()}
        self._level[target] = 0.0
        for bar, body in self._bodies.items():
            self._draw_bar(bar, body)
        for lane in found.lanes:
            self._draw_lane(lane)
        for rung in found.rungs:
            self._draw_rung(rung)
        self.tile.entry, self.tile.exit = self._shape(source), self._shape(target)

    def _body(self, bar: Bar) -> Tile:
        vertex = bar.vertex
        if vertex and vertex.part:
            return tiles.sealed(self._parts[vertex][0])
        return tiles.single(tiles.vote(vertex.need, len(bar.left)) if vertex and vertex.need != 1 else tiles.dot())

    def _shape(self, bar: Bar) -> Shape:
        return self._bodies[bar].entry

    def _across(self) -> tuple[dict[int, float], dict[Lane, float]]:
        """The x of each column, and of the middle of each lane's parts, which lie between two adjacent columns."""
        found = self._found
        widths = {column: max(self._bodies[bar].width for bar in bars) for column, bars in found.columns.items()}
        for rung in found.rungs:
            column = found.bars[rung.tail].column
            widths[column] = max(widths[column], *(part.width - GAP for part in self._parts[rung]), 0)
        gaps = dict.fromkeys(list(widths)[:-1], SPACE)  # by the column to the left
        chosen = {}
        for lane in sorted(found.lanes, key=lambda lane: lane.end.column - lane.start.column):
            spanned = (column for column in range(lane.start.column, lane.end.column) if column in gaps)
            chosen[lane] = gap = max(spanned, key=gaps.__getitem__)
            if lane.edge:
                gaps[gap] = max(gaps[gap], self._loads[lane].width + 2 * _ARROWED if lane in self._loads else 30)
        x = {0: widths[0] / 2}
        for left, right in pairwise(widths):
            x[right] = x[left] + widths[left] / 2 + gaps[left] + widths[right] / 2
        return x, {lane: x[gap] + widths[gap] / 2 + gaps[gap] / 2 for lane, gap in chosen.items()}

    def _down(self) -> list[float]:
        """The y of each rail: midway between the highest and the lowest that it could have, then drawn to its forks."""
        found, clearance = self._found, self._clearances()
        above, below = defaultdict(list), defaultdict(list)
        for (upper, lower), distance in clearance.items():
            above[lower].append((upper, distance))
            below[upper].append((lower, distance))
        order = sorted(range(len(found.rank)), key=found.rank.__getitem__)
        top, bottom = [0.0] * len(order), [0.0] * len(order)
        for first, last in zip(order, reversed(order), strict=True):
            top[first] = max((top[rail] + distance for rail, distance in above[first]), default=0.0)
            bottom[last] = min((bottom[rail] - distance for rail, distance in below[last]), default=0.0)
        y = [(a + b) / 2 for a, b in zip(top, bottom, strict=True)]
        for bar in self._bodies:
            few, many = sorted((bar.left, bar.right), key=len)
            if len(few) == 1 < len(many):
                rail, heights = few[0].rail, [y[lane.rail] for lane in many]
                middle = (min(heights) + max(heights)) / 2
                wanted = min(heights, key=lambda height: abs(height - y[rail]))
                wanted = wanted if abs(wanted - y[rail]) < SPACE else middle
                clear = all(y[other] + distance <= wanted for other, distance in above[rail])
                if clear and all(y[other] - distance >= wanted for other, distance in below[rail]):
                    y[rail] = wanted
        return y

    def _clearances(self) -> dict[tuple[int, int], float]:
        found = self._found
        up, down = [6.0] * len(found.rank), [6.0] * len(found.rank)
        carried = [(lane.rail, tile) for lane, tile in self._loads.items()]
        for rail, tile in carried + [(rail, body) for bar, body in self._bodies.items() for rail in bar.rails]:
            up[rail], down[rail] = max(up[rail], tile.up), max(down[rail], tile.down)
        clearance = {(upper, lower): down[upper] + SPACE + up[lower] for upper, lower in rail_pairs(found)}
        for rung in found.rungs:
            upper, lower = self._rung_ends(rung)
            inner = sum(part.height + _STUB for part in self._parts[rung]) + _STUB
            for pair in ((a, b) for a in upper.rails for b in lower.rails):
                clearance[pair] = max(clearance[pair], self._bodies[upper].down + inner + self._bodies[lower].up)
        return clearance

    def _rung_ends(self, rung: Edge) -> list[Bar]:
        return sorted((self._found.bars[rung.tail], self._found.bars[rung.head]), key=self._found.span)

    def _heights(self, bar: Bar) -> list[float]:
        return [self._y[rail] for rail in bar.rails]

    def _meeting_point(self, bar: Bar) -> float:
        for side in (bar.right, bar.left):
            if len(side) == 1:
                return self._y[side[0].rail]
        heights = self._heights(bar)
        middle = (min(heights) + max(heights)) / 2
        heights += [self._y[rail] for rail in self._found.passing[bar.column]]
        nearest = min(heights, key=lambda height: abs(height - middle))
        if abs(nearest - middle) >= SPACE:
            return middle
        return min(self._heights(bar), key=lambda height: abs(height - middle))

    def _draw_bar(self, bar: Bar, body: Tile) -> None:
        x, y = self._x[bar.column], self._level[bar]
        self.tile.put(body, x - body.width / 2, y)
        if bar.vertex and bar.vertex.name and bar.vertex.plain:
            name = tiles.text(TextLine(bar.vertex.name[:12], 9, color=GREY))
            body.entry.tip = (bar.vertex.name,)
            if name.width < _ARROWED:
                self.tile.add(name, x + name.width / 2 + 3, y - 8)

    def _draw_lane(self, lane: Lane) -> None:
        y, middle, edge = self._y[lane.rail], self._middle[lane], lane.edge
        first, last = (lane.end, lane.start) if lane.backward else (lane.start, lane.end)
        leave, arrive = (self._x[first.column], y), (self._x[last.column], y)
        sign, two_way = -1 if lane.backward else 1, edge is None or edge.two_way
        load = self._loads.get(lane)
        self.tile.grow(0, y - 3, y + 3)
        if load is None:
            self.tile.connect(self._shape(first), self._shape(last), leave, arrive, two_way=two_way)
        else:
            self.tile.put(load, middle - load.width / 2, y, flipped=lane.backward)
            self.tile.connect(self._shape(first), load.entry, leave, two_way=two_way)
            self.tile.connect(load.exit, self._shape(last), arrive, two_way=two_way)
        reach = load.width / 2 + 15 if load else 9
        if edge and edge.two_way:
            for side in (-1, 1):
                self.tile.arrow((middle + side * reach, y), (side, 0))
        elif edge and first is not self._ends[0] and last is not self._ends[1]:
            self.tile.arrow((middle + sign * (reach if load else 3), y), (sign, 0))

    def _draw_rung(self, rung: Edge) -> None:
        upper, lower = self._rung_ends(rung)
        x, downward = self._x[upper.column], self._found.bars[rung.tail] is upper
        top, bottom = max(self._heights(upper)), min(self._heights(lower))
        top, bottom = top + self._bodies[upper].down, bottom - self._bodies[lower].up
        parts = list(self._parts[rung])[:: 1 if downward else -1]
        length = sum(part.height + _STUB for part in parts) - _STUB * bool(parts)
        y = middle = (top + bottom) / 2
        y -= length / 2
        for part in parts:
            self.tile.put(part, x - part.width / 2, y + part.up)
            y += part.height + _STUB
        chain = [self._shape(upper), *(part.entry for part in parts), self._shape(lower)]
        for tail, head in pairwise(chain[:: 1 if downward else -1]):
            self.tile.connect(tail, head, two_way=rung.two_way)
        reach = length / 2 + (15 if parts else 9 if rung.two_way else 3)
        for side in (-1, 1) if rung.two_way else (1 if downward else -1,):
            self.tile.arrow((x, middle + side * reach), (0, side))
