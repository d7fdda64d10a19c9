"""The states of a table, and which pairs of them make which state when two tables are joined. No chances are involved.

A state over w vertices is a column of w + 1 bit masks. Mask v holds the vertices that feed v, itself included, and is 0
if v has failed. The last mask is the *mark*: the vertices that feed a target, or FAILED once a target is cut off.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Masks = NDArray[np.uint16]
Indices = NDArray[np.int32]
# `one` target; `all` of several, over two-way links; or `each` vertex in turn, so that at most one is ever marked.
Goal = Literal["one", "all", "each"]

MOST_WIDTH = 14
FAILED = np.uint16(1 << 15)
_BITS = (1 << np.arange(MOST_WIDTH + 1)).astype(np.uint16)[:, None]
_HASH = np.random.default_rng(0).integers(1 << 63, size=(MOST_WIDTH + 2, 1), dtype=np.uint64) * 2 + 1


class Join(NamedTuple):
    """State k of the result comes from the pairs `(left[i], right[i])` for i from `starts[k]` up to the next start."""

    left: Indices
    right: Indices
    starts: NDArray[np.intp]
    states: Masks


def join(left: Masks, at_left: Sequence[int], right: Masks, at_right: Sequence[int], goal: Goal, forget: bool) -> Join:
    """Join two tables whose vertices take these positions in the result. With `forget`, its last vertex is dropped."""
    width, shared = len({*at_left, *at_right}), sorted(set(at_left) & set(at_right))
    left, right = _spread(left, at_left, width), _spread(right, at_right, width)
    dead = [((side[shared] == 0) * _BITS[shared]).sum(axis=0) for side in (left, right)]
    possible = dead[0][:, None] == dead[1]
    if goal == "each":
        possible &= (left[-1, :, None] == 0) | (right[-1] == 0)
    i, j = (index.astype(np.int32) for index in np.nonzero(possible))
    masks = left.take(i, axis=1) | right.take(j, axis=1)
    for vertex in shared:  # Warshall's closure: a path changes sides only at these
        masks |= (masks >> vertex & 1) * masks[vertex]
    lost = masks[-1] >= FAILED
    if forget:
        width, bit = width - 1, _BITS[width - 1]
        lost |= (masks[-1] & bit != 0) & (masks[width] == bit) if goal == "all" else masks[-1] == bit
        masks = np.delete(masks, width, axis=0) & ~bit
    masks[:-1, lost] &= _BITS[:width]
    masks[-1, lost] = FAILED
    order, starts = _alike(masks)
    return Join(i[order], j[order], starts, masks[:, order[starts]])


def _spread(masks: Masks, positions: Sequence[int], width: int) -> Masks:
    """The same states over more vertices."""
    moved = masks & FAILED
    for old, new in enumerate(positions):
        moved |= (masks >> old & 1) << new
    spread = np.zeros((width + 1, masks.shape[1]), np.uint16)
    spread[[*positions, width]] = moved
    return spread


def _alike(masks: Masks) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """An order in which equal states stand together, and where each run starts. A clash of hashes only splits a run."""
    order = np.argsort((masks * _HASH[: len(masks)]).sum(axis=0), kind="stable")
    masks = masks.take(order, axis=1)
    return order, np.flatnonzero(np.append(True, (masks[:, 1:] != masks[:, :-1]).any(axis=0)))
