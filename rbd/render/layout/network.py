"""A meshed wiring drawn as a network, with links that keep clear of other nodes, and of each other's blocks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.model.structure import Wiring
from rbd.render.canvas.scene import Point, Tile
from rbd.render.layout.links import DrawnLink, draw_link
from rbd.render.layout.spreading import Pairs, spread
from rbd.resources import report

MOST_LINKS = 10_000

_BOWS = (0.0, *(side * size for size in (0.04, 0.08, 0.13, 0.2, 0.28, 0.38, 0.5, 0.65) for side in (1, -1)))
_STOPS = np.array([0.5, *(0.5 + side * step / 25 for step in range(1, 10) for side in (1, -1))])  # along a link
_CLEAR = 4.0  # between a link and a node that it passes
_FEW_LINKS = 1500  # up to which a crowded picture is tried again, larger
_LONGEST = 300  # points at which a link is tested


def network(
    wiring: Wiring, nodes: Sequence[int], links: Sequence[DrawnLink], bodies: Mapping[int, Tile]
) -> tuple[Tile, bool]:
    """The picture, and whether no link runs over a shape. `bodies` holds a sealed tile for every place."""
    if len(links) > MOST_LINKS:
        raise LimitError(f"this network has more than the {MOST_LINKS:,} links that one picture may hold")
    report("laying out the network")
    row = {node: index for index, node in enumerate(nodes)}
    carried = (Tile() if link.carrier is None else bodies[link.carrier] for link in links)
    points, bows, stops, clear = _layout(
        tuple(wiring.places[node].position for node in nodes),
        tuple((bodies[node].width, bodies[node].height) for node in nodes),
        tuple((row[link.tail], row[link.head]) for link in links),
        tuple((load.width, load.height) for load in carried),
        (row[wiring.source], row[wiring.targets[0]]) if len(wiring.targets) == 1 else None,
    )
    at: dict[int, Point] = {node: (float(x), float(y)) for node, (x, y) in zip(nodes, points, strict=True)}
    tile = Tile()
    for node, (x, y) in at.items():
        tile.put(bodies[node], x - bodies[node].width / 2, y)
    for link, bow, stop in zip(links, bows, stops, strict=True):
        draw_link(tile, link, bodies, at, bow, stop)
    return tile, clear


@lru_cache(maxsize=4)  # the live page draws one network again and again
def _layout(
    positions: tuple[Point | None, ...],
    node_sizes: tuple[Point, ...],
    pairs: tuple[tuple[int, int], ...],
    load_sizes: tuple[Point, ...],
    ends: tuple[int, int] | None,
) -> tuple[Floats, list[float], list[float], bool]:
    """The centres of the nodes, each link's bow and stop, and whether all links keep clear of what is not theirs."""
    sizes, loads = np.array(node_sizes), np.array(load_sizes).reshape(-1, 2)
    points = spread(positions, sizes + loads.max(axis=0, initial=0) + 16, pairs, ends)
    for retry in range(5 if len(pairs) <= _FEW_LINKS else 1):
        points = points * (1.2 if retry else 1)
        bows, clear = _bows(points, sizes, pairs, loads)
        curves = [_curve(points[tail], points[head], bow) for (tail, head), bow in zip(pairs, bows, strict=True)]
        stops, apart = _stops(points, sizes, curves, loads)
        if clear and (apart or retry >= 2):
            break
    corners = [points - sizes / 2, *(curve - load / 2 - 4 for curve, load in zip(curves, loads, strict=True))]
    return points - np.concatenate(corners).min(axis=0), bows, stops, clear and apart


def _curve(start: Floats, end: Floats, bow: float) -> Floats:
    """Points along a link, a few apart, with each of `_STOPS` among them."""
    line = end - start
    along = np.linspace(0, 1, 50 * min(int(math.hypot(*line) / 300) + 1, _LONGEST // 50) + 1)[:, None]
    return start + along * line + 4 * along * (1 - along) * bow * np.array([-line[1], line[0]])


class _Nodes:
    def __init__(self, points: Floats, sizes: Floats) -> None:
        self._points, self._halves, self._tree = points, sizes / 2, KDTree(points)
        # These may reach a spot from afar.
        self._large = np.flatnonzero((sizes > 2.5 * np.median(sizes, axis=0)).any(axis=1))[:50]

    def near(self, spots: Floats, margin: Floats | float) -> Floats:
        """For each spot, the numbers of the nearest nodes that it is within `margin` of, and -1 for the others."""
        nearest = self._tree.query(spots, k=[*range(1, min(4, len(self._points)) + 1)])[1]
        nearest = np.hstack([nearest, np.tile(self._large, (len(spots), 1))])
        inside = np.abs(spots[:, None] - self._points[nearest]) < self._halves[nearest] + margin
        return np.where(inside.all(axis=2), nearest, -1)


def _bows(points: Floats, sizes: Floats, pairs: Pairs, loads: Floats) -> tuple[list[float], bool]:
    """For each link, the least bow that keeps it off other nodes and its twins, and whether all have one."""
    nodes, bows, clear = _Nodes(points, sizes), [], True
    taken: dict[frozenset[int], list[Floats]] = defaultdict(list)
    for (tail, head), load in zip(pairs, loads, strict=True):
        twins, best = taken[frozenset((tail, head))], (math.inf, 0.0, points[tail])
        for bow in _BOWS if len(pairs) <= _FEW_LINKS else _BOWS[::3]:
            curve = _curve(points[tail], points[head], bow)
            middle = curve[len(curve) // 2]
            cost = len(set(nodes.near(curve, _CLEAR).ravel().tolist()) - {-1, tail, head})
            cost += 2 * sum(bool((np.abs(middle - twin) < 1.2 * load + 4).all()) for twin in twins)
            best = (cost, bow, middle) if cost < best[0] else best
            if not cost:
                break
        bows.append(best[1])
        clear &= not best[0]
        twins.append(best[2])
    return bows, clear


def _stops(points: Floats, sizes: Floats, curves: list[Floats], loads: Floats) -> tuple[list[float], bool]:
    """How far along each link its load stands, off the nodes and if possible the other links, and whether all do."""
    if not curves:
        return [], True
    nodes, lines = _Nodes(points, sizes), KDTree(np.concatenate(curves))
    owners = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
    placed, stops, apart = np.full_like(loads, np.inf), [], True
    for index, (curve, load) in enumerate(zip(curves, loads, strict=True)):
        spots, best = curve[np.rint(_STOPS * (len(curve) - 1)).astype(int)], (math.inf, 0)
        for number, beside in enumerate(nodes.near(spots, load / 2 + 3) if load.any() else ()):
            near = np.array(lines.query_ball_point(spots[number], load.max() / 2 + 3.5, p=np.inf), dtype=int)
            crossed = (np.abs(lines.data[near] - spots[number]) < load / 2 + 3.5).all(axis=1) & (owners[near] != index)
            covered = (np.abs(placed[:index] - spots[number]) < 0.58 * (loads[:index] + load)).all(axis=1).any()
            best = min(best, (4 * (beside.max() >= 0) + 2 * covered + crossed.any(), number))
            if not best[0] or (len(curves) > _FEW_LINKS and best[0] == 1):
                break
        stops.append(float(_STOPS[best[1]]))
        if load.any():
            placed[index], apart = spots[best[1]], apart and not best[0]
    return stops, apart
