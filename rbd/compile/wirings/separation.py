"""Cut vertices, and the pieces into which they part a graph. Directions play no part."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

Neighbours = Mapping[int, Iterable[int]]


class Piece(NamedTuple):
    """A biconnected piece. Its `targets` are the graph's own, and the entries of the pieces that come after it."""

    entry: int
    inside: list[int]  # its other vertices
    targets: list[int]


def articulation_points(
    near: Neighbours, root: int, without: int | None = None
) -> tuple[list[int], list[tuple[int, int, int]]]:
    """The vertices whose removal disconnects the graph, by depth-first search (Hopcroft and Tarjan 1973).

    Gives the vertices in the order found and, innermost first, each (cut, start, end) such that `order[start:end]`
    is attached to the rest only through `cut`.
    """
    order, index, low = [root], {root: 0}, [0]
    found = []
    stack = [(0, iter(near[root]))]
    while stack:
        here, neighbours = stack[-1]
        for vertex in neighbours:
            if vertex in index:
                if index[vertex] < low[here]:
                    low[here] = index[vertex]
            elif vertex != without:
                index[vertex] = position = len(order)
                stack.append((position, iter(near[vertex])))
                low.append(position)
                order.append(vertex)
                break
        else:
            stack.pop()
            if stack:
                parent = stack[-1][0]
                if low[here] >= parent:
                    found.append((order[parent], here, len(order)))
                elif low[here] < low[parent]:
                    low[parent] = low[here]
    return order, found


def biconnected_pieces(near: Neighbours, source: int, targets: Iterable[int]) -> list[Piece]:
    """The pieces that lead to a target, from the source on."""
    order, found = articulation_points(near, source)
    wanted, pieces = set(targets), []
    taken_until: dict[int, int] = {}
    for cut, start, end in found:
        inside, position = [], start
        while position < end:
            if position in taken_until:
                position = taken_until[position]
            else:
                inside.append(order[position])
                position += 1
        taken_until[start] = end
        if ends := [vertex for vertex in inside if vertex in wanted]:
            wanted.add(cut)
            pieces.append(Piece(cut, inside, ends))
    return pieces[::-1]
