"""From the recorded levels of a sweep to a reduced decision diagram: from the last level up, equal states merge."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rbd.errors import LimitError
from rbd.resources import report
from rbd.solvers.circuit import PERFECT
from rbd.solvers.diagrams.bdd import Bdd
from rbd.solvers.frontier import table
from rbd.solvers.frontier.record import BYTES_PER_STATE
from rbd.solvers.frontier.sweep import PIECE, Arena, Level
from rbd.solvers.frontier.table import FIRST, Numbers, Words
from rbd.solvers.frontier.transitions import USED
from rbd.solvers.runtime.tiers import compiled

_WORK = "storing the network's decision diagram"
_BITS = 31  # of a node's number
_PLACES_PER_STATE = 4


def merged(levels: Sequence[Level], size: int) -> Bdd:
    """The reduced diagram over `size` variables."""
    counts = [FIRST + sum(arcs.shape[1] for arcs, _ in level.pieces) for level in levels]
    if sum(counts) >> _BITS:
        raise LimitError(f"{_WORK} needs more than {1 << _BITS:,} nodes")
    arena, widest, scratch = Arena(), max(counts) + 1, np.zeros(table.SCRATCH, np.int64)
    arena.charge((BYTES_PER_STATE + 12) * sum(counts) + (16 + 4 * _PLACES_PER_STATE) * widest)
    variable, failed, works = np.empty((3, sum(counts)), np.int32)
    below, here = np.empty((2, widest), np.int32)  # each state's node
    variable[:FIRST] = 0
    failed[:FIRST] = works[:FIRST] = below[:FIRST] = here[:FIRST] = range(FIRST)
    pairs, distinct = np.empty(min(PIECE, widest), np.int64), np.empty(widest, np.int64)
    all_places, total = np.empty(_PLACES_PER_STATE * widest, np.int32), FIRST
    for done, (level, states) in enumerate(zip(reversed(levels), reversed(counts), strict=True)):
        report(_WORK, done / len(levels))
        places, count, start = all_places[: _PLACES_PER_STATE * states], 0, FIRST
        for arcs, _ in level.pieces:
            nodes = here[start : start + arcs.shape[1]]
            _pair(arcs, below, pairs)
            count = table.number(pairs, 1, places, distinct, count, nodes, scratch)
            _name(arcs, below, total - FIRST, nodes)
            start += len(nodes)
        _unpair(distinct[FIRST:count], failed[total:], works[total:])
        variable[total : total + count - FIRST] = level.variable
        below, here, total = here, below, total + count - FIRST
    order = [level.variable for level in levels if level.variable != PERFECT]
    return Bdd(variable[:total], failed[:total], works[:total], int(below[FIRST]), size, order)


@compiled
def _pair(arcs: Numbers, below: Numbers, pairs: Words) -> None:
    """The nodes of each state's children in one word, or 0 if they are the same."""
    for i in range(arcs.shape[1]):
        failed, works = np.int64(below[np.uint32(arcs[0, i])]), np.int64(below[np.uint32(arcs[1, i])])
        pairs[i] = (failed << _BITS | works | USED) * (failed != works)


@compiled
def _name(arcs: Numbers, below: Numbers, offset: int, nodes: Numbers) -> None:
    """Turn the numbers of the pairs into nodes. A state that decides nothing is its child."""
    for i in range(len(nodes)):
        child = below[np.uint32(arcs[0, i])]
        nodes[i] = nodes[i] + offset if nodes[i] else child


@compiled
def _unpair(pairs: Words, failed: Numbers, works: Numbers) -> None:
    for i in range(len(pairs)):
        failed[i], works[i] = (pairs[i] ^ USED) >> _BITS, pairs[i] & ((1 << _BITS) - 1)
