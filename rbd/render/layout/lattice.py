"""A wiring whose places are an array like `p[i, j]`, connected to their neighbours, drawn as that grid."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from rbd.model.structure import Wiring
from rbd.render.canvas import tiles
from rbd.render.canvas.scene import Point, Tile
from rbd.render.layout.links import DrawnLink, draw_link, links_of

_INDEXED = re.compile(r"(.*?)[\[(_]?(\d{1,6})(?:, ?|_)(\d{1,6})[\])]?")


class Lattice(NamedTuple):
    """`cells` gives each node's column and row. `outer` links lead from `in` and to `out`, which are no cells."""

    cells: dict[int, tuple[int, int]]
    links: list[DrawnLink]
    outer: list[DrawnLink]


def find_lattice(wiring: Wiring) -> Lattice | None:
    """The grid that the wiring is, with `in` to its left and `out` to its right, if it is one."""
    arrays: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
    for index, place in enumerate(wiring.places):
        if not place.link and (found := _INDEXED.fullmatch(place.name)):
            arrays[found[1]][index] = int(found[3]), int(found[2])
    ends = {wiring.source, *wiring.targets}
    for cells in sorted(arrays.values(), key=len, reverse=True)[:4]:
        nodes, links = links_of(wiring, [index for index in range(len(wiring.places)) if index not in cells])
        others = set(nodes) - set(cells)
        if others and (others != ends or len(ends) != 2 or any(wiring.places[end].part for end in ends)):
            continue
        inner = [link for link in links if link.tail in cells and link.head in cells]
        outer = [link for link in links if link.tail in others or link.head in others]
        if _is_grid(cells, inner):
            for across, sign in ((0, 1), (1, 1), (0, -1), (1, -1)):
                turned = _from_zero({node: (sign * at[across], at[1 - across]) for node, at in cells.items()})
                if all(_is_side(link, turned, wiring) for link in outer) and _one_way_fans(outer, wiring):
                    return Lattice(turned, inner, outer)
    return None


def _from_zero(cells: dict[int, tuple[int, int]]) -> dict[int, tuple[int, int]]:
    left, top = map(min, zip(*cells.values(), strict=True))
    return {node: (column - left, row - top) for node, (column, row) in cells.items()}


def _is_grid(cells: dict[int, tuple[int, int]], links: list[DrawnLink]) -> bool:
    columns, rows = (max(axis) - min(axis) + 1 for axis in zip(*cells.values(), strict=True))
    middles = set()
    for link in links:
        (x, y), (u, v) = cells[link.tail], cells[link.head]
        if max(abs(x - u), abs(y - v)) != 1 or (x + u, y + v) in middles:
            return False
        middles |= {(x + u, y + v)} if link.carrier is not None or x == u or y == v else set()
    crossed = any(
        link.carrier is None and _middle(cells, link) in middles and _is_slanted(cells, link) for link in links
    )
    upright = any(cells[link.tail][0] == cells[link.head][0] for link in links)
    level = any(cells[link.tail][1] == cells[link.head][1] for link in links)
    dense = len(set(cells.values())) == len(cells) >= columns * rows / 2
    return dense and upright and level and not crossed and len(links) >= len(cells)


def _middle(cells: dict[int, tuple[int, int]], link: DrawnLink) -> tuple[int, int]:
    return cells[link.tail][0] + cells[link.head][0], cells[link.tail][1] + cells[link.head][1]


def _is_slanted(cells: dict[int, tuple[int, int]], link: DrawnLink) -> bool:
    return all(doubled % 2 for doubled in _middle(cells, link))


def _is_side(link: DrawnLink, cells: dict[int, tuple[int, int]], wiring: Wiring) -> bool:
    tail, head = link[:2]
    if link.two_way and (head == wiring.source or tail == wiring.targets[0]):
        tail, head = head, tail
    if tail == wiring.source:
        return head in cells and cells[head][0] == 0
    return head == wiring.targets[0] and tail in cells and cells[tail][0] == max(x for x, _ in cells.values())


def _one_way_fans(outer: list[DrawnLink], wiring: Wiring) -> bool:
    """Whether `in` and `out` each have links, to different cells and with nothing on them."""
    pairs = {frozenset(link[:2]) for link in outer}
    joined = all(any(end in pair for pair in pairs) for end in (wiring.source, wiring.targets[0]))
    plain = all(link.carrier is None for link in outer) and wiring.places[wiring.targets[0]].need == 1
    return not outer or (joined and plain)


def lattice(wiring: Wiring, grid: Lattice, bodies: Mapping[int, Tile], *, whole: bool) -> Tile:
    """`bodies` holds a sealed tile for every place. The `whole` of a picture has its own `in` and `out`."""
    tile = Tile()
    nodes = [bodies[node] for node in grid.cells]
    loads = [bodies[link.carrier] for link in grid.links if link.carrier is not None]
    width, height = max(node.width for node in nodes), max(node.height for node in nodes)
    step_x = width + max((max(load.width + 44, 2 * load.width + 10 - width) for load in loads), default=32)
    step_y = height + max((max(load.height + 44, 2 * load.height + 24 - height) for load in loads), default=32)
    rows: dict[int, list[int]] = {end: [] for end in (wiring.source, wiring.targets[0])}
    for link in grid.outer:
        outside, node = (link.tail, link.head) if link.head in grid.cells else (link.head, link.tail)
        rows[outside].append(node)
    start, end = (tiles.terminal(name) if whole else tiles.single(tiles.dot()) for name in ("in", "out"))
    left = width / 2 + (start.width + tiles.GAP) * bool(grid.outer)
    level = {end: _mean([grid.cells[node][1] * step_y for node in fan]) for end, fan in rows.items()}
    at: dict[int, Point] = {
        n: (left + x * step_x, y * step_y - level[wiring.source]) for n, (x, y) in grid.cells.items()
    }
    for node, (x, y) in at.items():
        tile.put(bodies[node], x - bodies[node].width / 2, y)
    for link in grid.links:
        draw_link(tile, link, bodies, at)
    if grid.outer:
        right = max(x for x, _ in at.values()) + width / 2 + tiles.GAP
        tile.entry = tile.put(start, 0, 0).exit
        tile.exit = tile.put(end, right, whole * (level[wiring.targets[0]] - level[wiring.source])).entry
        for node in rows[wiring.source]:
            tile.connect(tile.entry, bodies[node].entry, (tile.entry.x, at[node][1]))
        for node in rows[wiring.targets[0]]:
            tile.connect(bodies[node].entry, tile.exit, (right + tile.exit.x, at[node][1]))
    return tile


def _mean(values: list[float]) -> float:
    return (min(values) + max(values)) / 2 if values else 0.0
