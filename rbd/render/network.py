"""A meshed wiring drawn as a network: nodes where the map or Graphviz puts them, and links that avoid other nodes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pydot

from rbd.model.law import Floats
from rbd.model.structure import Wiring
from rbd.render import graphviz
from rbd.render.links import Link, draw_link
from rbd.render.scene import Point, Tile

_BOWS = (0.0, *(side * size for size in (0.07, 0.13, 0.2, 0.28, 0.38, 0.5, 0.65) for side in (1, -1)))
_CLEAR = 4.0  # between a link and a node that it passes
_WIDEST_MAP = 1300.0
_FEW_LINKS = 400  # up to which a crowded picture is tried again, larger
_STRESS_NODES = 1000  # stress majorization is quadratic; more nodes take the multilevel spring layout


def network(wiring: Wiring, nodes: Sequence[int], links: Sequence[Link], bodies: Mapping[int, Tile]) -> Tile:
    """`bodies` holds a sealed tile for every place. The result has no entry or exit."""
    sizes = np.array([(bodies[node].width, bodies[node].height) for node in nodes])
    row = {node: index for index, node in enumerate(nodes)}
    pairs = [(row[link.tail], row[link.head]) for link in links]
    loads = [bodies[link.carrier] for link in links if link.carrier is not None]
    room = max((max(load.width, load.height) for load in loads), default=0) + 16
    points = _on_map([wiring.places[node].position for node in nodes], sizes + room)
    if points is None:
        ends = (row[wiring.source], row[wiring.targets[-1]]) if len(wiring.targets) == 1 else None
        points = _parted(_turned(_spread(len(nodes), pairs), ends), sizes + room, pairs)
    loaded = [link.carrier is not None for link in links]
    bows, clear = _bows(points, sizes, pairs, loaded)
    for _ in range(3 if len(links) <= _FEW_LINKS else 0):
        if not clear:
            points = points * 1.25
            bows, clear = _bows(points, sizes, pairs, loaded)
    corners = [points - sizes / 2]
    for (tail, head), bow in zip(pairs, bows, strict=True):
        corners += [_curve(points[tail], points[head], bow) - room / 2] if bow else []
    points = points - np.concatenate(corners).min(axis=0)
    at: dict[int, Point] = {node: (float(x), float(y)) for node, (x, y) in zip(nodes, points, strict=True)}
    tile = Tile()
    for node, (x, y) in at.items():
        tile.put(bodies[node], x - bodies[node].width / 2, y)
    for link, bow in zip(links, bows, strict=True):
        draw_link(tile, link, bodies, at, bow)
    return tile


def _on_map(positions: list[tuple[float, float] | None], sizes: Floats) -> Floats | None:
    """The given positions, if every node has one and a picture of sensible size keeps them all apart."""
    if None in positions or not 1 < len(positions) <= _STRESS_NODES:
        return None
    with np.errstate(all="ignore"):
        points = np.array(positions, dtype=float) * (1, -1)
        points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
        needed = ((sizes[:, None] + sizes) / 2 / np.abs(points[:, None] - points)).min(axis=2)
    np.fill_diagonal(needed, 0)
    scale = needed.max()
    return points * scale if scale <= _WIDEST_MAP else None


def _spread(count: int, pairs: list[tuple[int, int]]) -> Floats:
    """Graphviz's positions for the nodes as points."""
    graph = pydot.Dot(graph_type="graph", strict=True, overlap="true", splines="none", pack="true", maxiter=300)
    graph.set_node_defaults(shape="point")
    for node in range(count):
        graph.add_node(pydot.Node(str(node)))
    for tail, head in pairs:
        graph.add_edge(pydot.Edge(str(tail), str(head)))
    plain = graphviz.render(graph.to_string(), "plain", "neato" if count <= _STRESS_NODES else "sfdp").decode()
    rows = (line.split() for line in plain.splitlines() if line.startswith("node "))
    found = {int(row[1]): (float(row[2]), float(row[3])) for row in rows}
    return np.array([found[node] for node in range(count)])


def _turned(points: Floats, ends: tuple[int, int] | None) -> Floats:
    """The points with their long axis level or, if that is not much worse, with the second end right of the first."""
    points = points - points.mean(axis=0)
    spreads, axes = np.linalg.eigh(points.T @ points)
    axis = axes[:, 1]
    if ends and (line := points[ends[1]] - points[ends[0]]).any():
        line = line / math.hypot(*line)
        axis = line if np.sum((points @ line) ** 2) > 0.45 * spreads.sum() else axis * np.sign(axis @ line or 1)
    return points @ np.array([axis, (-axis[1], axis[0])]).T


def _parted(points: Floats, sizes: Floats, pairs: list[tuple[int, int]]) -> Floats:
    """The points scaled to the nodes' size, and pushed apart until no two of these rectangles overlap."""
    from scipy.spatial import KDTree

    lengths = [math.dist(points[tail], points[head]) for tail, head in pairs]
    typical = np.median(sizes, axis=0)
    unit = (
        (1.15 + 4 / math.sqrt(len(points) + 30))
        * typical.max()
        * max(1.0, math.sqrt(len(pairs) / len(points)))
        / (np.median(lengths or [1]) or 1)
    )
    points = points * unit * (1, max(0.7, typical[1] / typical[0]))
    points += np.random.default_rng(0).uniform(-0.01, 0.01, points.shape)
    for step in range(1, 2000):
        a, b = KDTree(points / sizes.max(axis=0)).query_pairs(1, p=np.inf, output_type="ndarray").T
        apart = points[b] - points[a]
        depth = (sizes[a] + sizes[b]) / 2 - np.abs(apart)
        if not (hit := (depth > 0).all(axis=1)).any():
            break
        push = (np.sign(apart) * (depth / 2 + 0.5) * (depth == depth.min(axis=1, keepdims=True)))[hit]
        np.add.at(points, b[hit], push)
        np.subtract.at(points, a[hit], push)
        points *= 1.03 if step % 10 == 0 else 1
    return points


def _curve(start: Floats, end: Floats, bow: float) -> Floats:
    """Points along a link, a few apart, with its middle among them."""
    line = end - start
    along = np.linspace(0, 1, 2 * min(int(math.hypot(*line) / 10) + 2, 200) + 1)[:, None]
    return start + along * line + 4 * along * (1 - along) * bow * np.array([-line[1], line[0]])


def _bows(points: Floats, sizes: Floats, pairs: list[tuple[int, int]], loaded: list[bool]) -> tuple[list[float], bool]:
    """For each link, the least bow with which it touches no other node, or link's middle, and whether all have one."""
    bows: list[float] = []
    clear = True
    taken: dict[frozenset[int], list[Floats]] = defaultdict(list)
    middles = np.full((len(pairs), 2), np.inf)
    for index, (tail, head) in enumerate(pairs):
        reach = math.dist(points[tail], points[head]) + sizes.max()
        near = np.abs(points - (points[tail] + points[head]) / 2).max(axis=1) < reach
        near[[tail, head]] = False
        others, halves, twins = points[near, None], sizes[near, None] / 2 + _CLEAR, taken[frozenset((tail, head))]
        ends, own = points[[tail, head]], sizes[[tail, head]] / 2 + 2 * _CLEAR
        best = (math.inf, 0.0, points[tail])
        for bow in _BOWS:
            curve = _curve(points[tail], points[head], bow)
            middle = curve[len(curve) // 2]
            cost = 4 * (np.abs(curve - others) < halves).all(axis=2).any(axis=1).sum()
            cost += 4 * (loaded[index] and (np.abs(middle - ends) < own).all(axis=1).any())
            cost += 8 * sum(math.dist(middle, twin) < 11 for twin in twins)
            cost += loaded[index] and (np.abs(middles[:index] - middle).max(axis=1) < 9).any()
            best = (cost, bow, middle) if cost < best[0] else best
            if not cost:
                break
        bows.append(best[1])
        clear &= best[0] < 4
        twins.append(best[2])
        middles[index] = best[2]
    return bows, clear
