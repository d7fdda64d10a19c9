"""The order in which vertices are eliminated."""

from __future__ import annotations

import heapq
import math

from rbd.solvers.circuit import Network


def elimination_ranks(network: Network, most_width: int) -> list[int] | None:
    """For each vertex, how many are eliminated after it: 0 for the source. None if some bag would be too wide.

    Always taking the vertex that adds the fewest edges makes the graph chordal. A maximum cardinality search from the
    source then gives an order of the same width that ends there (Tarjan and Yannakakis 1984).
    """
    filled = _filled(network, most_width)
    if filled is None:
        return None
    ranks, weights, placed = [-1] * len(filled), [0] * len(filled), 0
    heap = [(-1, network.source), *((0, vertex) for vertex in range(len(filled)))]
    while heap:
        vertex = heapq.heappop(heap)[1]
        if ranks[vertex] < 0:
            ranks[vertex], placed = placed, placed + 1
            for other in filled[vertex]:
                if ranks[other] < 0:
                    weights[other] -= 1
                    heapq.heappush(heap, (weights[other], other))
    return ranks


def _filled(network: Network, most_width: int) -> list[set[int]] | None:
    near: list[set[int]] = [set() for _ in network.variables]
    for tail, head, _, _ in network.links:
        if tail != head:
            near[tail].add(head)
            near[head].add(tail)

    def score(vertex: int) -> tuple[float, int]:
        """Twice the edges that its elimination adds, and its degree. Up to two neighbours never cost any width."""
        bag = near[vertex]
        if not 2 < len(bag) <= most_width:
            return 0 if len(bag) <= 2 else math.inf, len(bag)
        return sum(len(bag - near[other]) - 1 for other in bag), len(bag)

    filled: list[set[int]] = [set() for _ in near]
    scores: list[tuple[float, int] | None] = list(map(score, range(len(near))))
    heap = sorted((first, vertex) for vertex, first in enumerate(scores) if first)
    while heap:
        least, vertex = heapq.heappop(heap)
        if least != scores[vertex]:
            continue
        if least[0] == math.inf:
            return None
        bag, scores[vertex] = near[vertex], None
        filled[vertex] |= bag
        for other in bag:
            filled[other].add(vertex)
            near[other] |= bag
            near[other] -= {other, vertex}
        for other in bag:
            scores[other] = new = score(other)
            heapq.heappush(heap, (new, other))
    return filled
