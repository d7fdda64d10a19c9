"""A diagram's chances at many points, in doubles.

A node's values are needed only until its last parent is done, so nodes take turns in a small pool of slots. A slot
holds r and then q for one block of points, and the block is sized to keep the pool in the cache.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rbd.resources import require_memory
from rbd.solvers.diagrams.doubled import WORK, Floats, Nodes, block_width, blocks, stretches
from rbd.solvers.runtime.tiers import Array, Tiered


def assign_slots(nodes: Nodes) -> NDArray[np.int32]:
    """A slot for each node, such that no two that are needed at the same time share one."""
    count = len(nodes[0])
    require_memory(20 * count, WORK)
    slots = np.full(count, -1, np.int32)
    _ASSIGN(count, nodes[1], nodes[2], slots, np.empty(count, np.int32))
    return slots


def evaluate(nodes: Nodes, slots: NDArray[np.int32], root: int, r: Floats, q: Floats) -> Floats:
    """The root's r and q, as two rows."""
    pool, points = int(slots.max()) + 1, r.shape[1]
    require_memory(16 * (len(slots) + pool), WORK)
    width = block_width(16 * pool, points)
    value, result = np.empty(2 * pool * width), np.empty((2, points))
    for block in blocks(points, width):
        width = block.stop - block.start
        value[: 4 * width] = np.repeat([0.0, 1.0, 1.0, 0.0], width)
        up, down = (np.tile(side[:, block], 2).ravel() for side in (r, q))
        for start, stop in stretches(len(slots), width):
            _SWEEP((stop - start) * (2 + width // 3), *nodes, slots, start, stop, 2 * width, up, down, value)
        at = 2 * width * int(slots[root])
        result[:, block] = value[at : at + 2 * width].reshape(2, width)
    return np.minimum(result, 1.0)


def _assign(failed: Array, works: Array, slots: Array, free: Array) -> None:
    """From the root down, a node takes a slot when its last parent is met, and gives it back at its own turn."""
    slots[0], slots[1] = 0, 1
    used, spare = 3, 0
    if len(slots) > 2:
        slots[len(slots) - 1] = 2
    for node in range(len(slots) - 1, 1, -1):
        if slots[node] < 0:
            continue
        for child in (failed[node], works[node]):
            if slots[child] < 0 and spare:
                spare -= 1
                slots[child] = free[spare]
            elif slots[child] < 0:
                slots[child] = used
                used += 1
        free[spare] = slots[node]
        spare += 1


def _sweep(
    variable: Array,
    failed: Array,
    works: Array,
    slots: Array,
    start: int,
    stop: int,
    length: int,
    r: Array,
    q: Array,
    value: Array,
) -> None:
    for node in range(start, stop):
        if slots[node] >= 0:
            here, row = value[slots[node] * length :], variable[node] * length
            down, up = value[slots[failed[node]] * length :], value[slots[works[node]] * length :]
            to_up, to_down = r[row:], q[row:]
            for j in range(length):
                here[j] = to_up[j] * up[j] + to_down[j] * down[j]


_ASSIGN = Tiered(_assign)
_SWEEP = Tiered(_sweep)
