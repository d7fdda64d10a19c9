"""Where the nodes of a network go: as on its map, as Graphviz spreads them or, if it is dense, on a ring."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pydot

from rbd.model.law import Floats
from rbd.render.canvas import graphviz
from rbd.render.canvas.scene import Point

Pairs = Sequence[tuple[int, int]]

_WIDEST_MAP = 900.0
_FEW_LINKS = 250  # up to which several layouts are compared
_STARTS = 8
_MOST_SPOKES = 60  # a node with more links, and most of them, is the hub of a wheel
_STRESS_NODES = 800  # stress majorization is quadratic; more nodes take the multilevel spring layout


def spread(positions: Sequence[Point | None], sizes: Floats, pairs: Pairs, ends: tuple[int, int] | None) -> Floats:
    """A centre for each node, such that no two rectangles of these `sizes` overlap. `ends` should run left to right."""
    count = len(positions)
    pairs = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})
    chart = _chart(positions)
    if chart is not None and (scale := _scale_apart(chart, sizes)) <= _WIDEST_MAP:
        return chart * scale
    if len(pairs) > 3 * count and 4 * len(pairs) > count * (count - 1) / 2:
        return _ring(_by_graphviz(count, pairs, 1), sizes)
    hub = max(Counter(node for pair in pairs for node in pair).values(), default=0)
    if hub > max(_MOST_SPOKES, len(pairs) / 2) and count <= _STRESS_NODES:
        wheel = _by_graphviz(count, pairs, 1, "twopi")
        if (scale := _scale_apart(wheel, sizes)) * np.ptp(wheel) < count * sizes.max():
            return wheel * scale
    if len(pairs) > _FEW_LINKS:
        return _parted(_turned(_by_graphviz(count, pairs, 1), ends), sizes, pairs)
    layouts = [_parted(_turned(_by_graphviz(count, pairs, seed + 1), ends), sizes, pairs) for seed in range(_STARTS)]
    best = min(layouts, key=lambda points: _crossings(points, pairs))
    if chart is not None and _crossings(chart := _parted(chart, sizes, pairs), pairs) <= _crossings(best, pairs):
        return chart if np.ptp(chart, axis=0).max() < 1.3 * np.ptp(best, axis=0).max() else best
    return best


def _chart(positions: Sequence[Point | None]) -> Floats | None:
    """The given positions within a unit square, if every node has one."""
    if None in positions or not 1 < len(positions) <= _STRESS_NODES:
        return None
    with np.errstate(all="ignore"):
        points = np.array(positions, dtype=float) * (1, -1)
        points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    return points if np.isfinite(points).all() else None


def _scale_apart(points: Floats, sizes: Floats) -> float:
    """The least factor that keeps all the rectangles apart."""
    with np.errstate(divide="ignore"):
        needed = ((sizes[:, None] + sizes) / 2 / np.abs(points[:, None] - points)).min(axis=2)
    np.fill_diagonal(needed, 0)
    return float(needed.max())


def _by_graphviz(count: int, pairs: Pairs, seed: int, engine: str = "neato") -> Floats:
    """Graphviz's positions for the nodes as points."""
    graph = pydot.Dot(graph_type="graph", overlap="true", splines="none", pack="true", maxiter=200, start=seed)
    graph.set_node_defaults(shape="point")
    for node in range(count):
        graph.add_node(pydot.Node(str(node)))
    for tail, head in pairs:
        graph.add_edge(pydot.Edge(str(tail), str(head)))
    plain = graphviz.render(graph.to_string(), "plain", engine if count <= _STRESS_NODES else "sfdp").decode()
    rows = (line.split() for line in plain.splitlines() if line.startswith("node "))
    found = {int(row[1]): (float(row[2]), float(row[3])) for row in rows}
    return np.array([found[node] for node in range(count)])


def _ring(points: Floats, sizes: Floats) -> Floats:
    """The points evenly on a circle, in their order round their centre."""
    x, y = (points - points.mean(axis=0)).T
    angles = np.argsort(np.argsort(np.arctan2(y, x))) * (2 * math.pi / len(points))
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    return ring * _scale_apart(ring, sizes) * 1.6


def _turned(points: Floats, ends: tuple[int, int] | None) -> Floats:
    """The points with their long axis level or, if that is not much worse, with the second end right of the first."""
    points = points - points.mean(axis=0)
    spreads, axes = np.linalg.eigh(points.T @ points)
    axis = axes[:, 1]
    if ends and (line := points[ends[1]] - points[ends[0]]).any():
        line = line / math.hypot(*line)
        axis = line if np.sum((points @ line) ** 2) > 0.45 * spreads.sum() else axis * np.sign(axis @ line or 1)
    return points @ np.array([axis, (-axis[1], axis[0])]).T


def _parted(points: Floats, sizes: Floats, pairs: Pairs) -> Floats:
    """The points scaled to the nodes' size, and pushed apart until no two of these rectangles overlap."""
    from scipy.spatial import KDTree

    lengths = [math.dist(points[tail], points[head]) for tail, head in pairs]
    typical = np.maximum(np.median(sizes, axis=0), 0.55 * sizes.max(axis=0))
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


def _crossings(points: Floats, pairs: Pairs) -> int:
    start, end = (points[np.array(pairs, dtype=int).reshape(-1, 2)[:, side]] for side in (0, 1))
    line = (end - start)[:, None]

    def side(others: Floats) -> Floats:
        offset = others - start[:, None]
        return line[..., 0] * offset[..., 1] - line[..., 1] * offset[..., 0]

    parts = side(start) * side(end) < -1e-6  # the line through one link parts the ends of the other
    return int((parts & parts.T).sum()) // 2
