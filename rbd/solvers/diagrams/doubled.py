"""A diagram's probability and derivatives in pairs of doubles, which hold 32 digits (Dekker 1971).

A node's value is `likely + p · (unlikely − likely)`, where p ≤ ½ is the chance of its less likely branch. That uses
only the smaller of r and q, so the two sum to exactly 1, and it cannot cancel more than one bit.

Several points are computed side by side. Tables are flat, with a row of `width` points for each node or variable; a
node's row of high parts is followed by its row of low parts. `chance` is q where failing is the less likely branch,
and −r otherwise.
"""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from rbd.model.chances import PRECISE
from rbd.resources import memory_limit, report, require_memory
from rbd.solvers.arithmetic.wide import two_product, two_sum
from rbd.solvers.runtime.tiers import Array, Tiered, inlined

Floats = NDArray[np.float64]
Nodes = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]  # variable, failed, works

WORK = "evaluating a decision diagram"
_CACHE = 8 << 20  # bytes
_STRIDE = 1 << 24  # values computed between two returns to Python


def smaller_side(nodes: Nodes, root: int, r: Floats, q: Floats) -> tuple[Decimal, bool]:
    """At one point: the root's chance of having failed or, if that is nearly 1, of working; and whether it is that."""
    require_memory(28 * len(nodes[0]), WORK)
    value, is_r = _values(nodes, root, _signed(r, q), np.empty(2 * len(nodes[0])))
    return PRECISE.add(Decimal(value[2 * root]), Decimal(value[2 * root + 1])), bool(is_r[0])


def derivatives(nodes: Nodes, root: int, r: Floats, q: Floats) -> tuple[Floats, Floats]:
    """dR/dr for each variable and point, and the size of the terms that were subtracted to get it."""
    count = len(nodes[0])
    require_memory(36 * count, WORK)
    width = block_width(24 * count, r.shape[1])
    slopes, terms = np.empty_like(r), np.empty_like(r)
    table, reach = np.empty(2 * count * width), np.empty(count * width)
    for block in blocks(r.shape[1], width):
        chance = _signed(r[:, block], q[:, block])
        width = chance.shape[1]
        value, is_r = _values(nodes, root, chance, table)
        slope, term = np.zeros(chance.size), np.zeros(chance.size)
        reach[:] = 0
        reach[root * width : (root + 1) * width] = 1
        for start, stop in reversed(stretches(count, width)):
            _DESCEND(3 * (stop - start) * width, *nodes, start, stop, width, chance.ravel(), value, reach, slope, term)
        slopes[:, block] = slope.reshape(-1, width) * np.where(is_r, -1.0, 1.0) + 0.0
        terms[:, block] = term.reshape(-1, width)
    return slopes, terms


def block_width(bytes_per_point: int, points: int) -> int:
    """How many points to take together: what fits the cache, but enough for vector instructions if memory allows."""
    wanted = min(256, max(16, _CACHE // bytes_per_point // 16 * 16))
    return max(1, min(points, wanted, memory_limit() // 2 // bytes_per_point))


def blocks(points: int, width: int) -> Iterator[slice]:
    for first in range(0, points, width):
        if first:
            report(WORK, first / points)
        yield slice(first, min(points, first + width))


def stretches(count: int, width: int) -> list[tuple[int, int]]:
    """The inner nodes, in runs short enough for Ctrl-C to be heard between them."""
    length = _STRIDE // width
    return [(start, min(count, start + length)) for start in range(2, count, length)]


def _signed(r: Floats, q: Floats) -> Floats:
    return np.ascontiguousarray(np.where(q <= r, q, -np.maximum(r, 5e-324)))


def _values(nodes: Nodes, root: int, chance: Floats, value: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Each node's chance of having failed or, at the points marked, of working."""
    width = chance.shape[1]
    is_r = np.zeros(width, bool)
    while True:
        value[: 4 * width] = np.concatenate([~is_r, np.zeros(width), is_r, np.zeros(width)])
        for start, stop in stretches(len(nodes[0]), width):
            _ASCEND(2 * (stop - start) * width, *nodes, start, stop, width, chance.ravel(), value)
        nearly_one = value[2 * root * width : (2 * root + 1) * width] > 0.999
        if is_r.any() or not nearly_one.any():
            return value, is_r
        is_r = nearly_one


@inlined
def _blend(chance: float, down: float, down_low: float, up: float, up_low: float) -> tuple[float, float]:
    """The value of a node whose children have the values `down` (failed) and `up` (works)."""
    gap, gap_low = two_sum(down, -up)
    gap_low += down_low - up_low
    step, step_low = two_product(chance, gap)
    step_low += chance * gap_low
    total, low = two_sum(down if chance < 0 else up, step)
    low += step_low + (down_low if chance < 0 else up_low)
    high = total + low
    return high, low - (high - total)


def _ascend(
    variable: Array, failed: Array, works: Array, start: int, stop: int, width: int, chance: Array, value: Array
) -> None:
    for node in range(start, stop):
        at, down, up, row = 2 * node * width, 2 * failed[node] * width, 2 * works[node] * width, variable[node] * width
        if width == 1:
            value[at], value[at + 1] = _blend(chance[row], value[down], value[down + 1], value[up], value[up + 1])
            continue
        p, high, low = chance[row:], value[at:], value[at + width :]
        d, d_low, u, u_low = value[down:], value[down + width :], value[up:], value[up + width :]
        for j in range(width):
            high[j], low[j] = _blend(p[j], d[j], d_low[j], u[j], u_low[j])


@inlined
def _shares(chance: float, mass: float) -> tuple[float, float]:
    """How much of `mass` goes to the failed child, and how much to the working one."""
    unlikely = abs(chance) * mass
    return (mass - unlikely if chance < 0 else unlikely), (unlikely if chance < 0 else mass - unlikely)


def _descend(
    variable: Array,
    failed: Array,
    works: Array,
    start: int,
    stop: int,
    width: int,
    chance: Array,
    value: Array,
    reach: Array,
    slope: Array,
    term: Array,
) -> None:
    for node in range(stop - 1, start - 1, -1):
        down, up, row = failed[node] * width, works[node] * width, variable[node] * width
        differs = 0.0 if down == up else 1.0
        if width == 1:
            mass = reach[node]
            slope[row] += mass * ((value[2 * down] - value[2 * up]) + (value[2 * down + 1] - value[2 * up + 1]))
            term[row] += differs * mass * (value[2 * down] + value[2 * up])
            to_down, to_up = _shares(chance[row], mass)
            reach[down] += to_down
            reach[up] += to_up
            continue
        here, p, slopes, terms = reach[node * width :], chance[row:], slope[row:], term[row:]
        d, d_low, u, u_low = value[2 * down :], value[2 * down + width :], value[2 * up :], value[2 * up + width :]
        for j in range(width):
            slopes[j] += here[j] * ((d[j] - u[j]) + (d_low[j] - u_low[j]))
            terms[j] += differs * here[j] * (d[j] + u[j])
        reach_down, reach_up = reach[down:], reach[up:]
        for j in range(width):
            to_down, to_up = _shares(p[j], here[j])
            reach_down[j] += to_down
            reach_up[j] += to_up


_ASCEND = Tiered(_ascend)
_DESCEND = Tiered(_descend)
