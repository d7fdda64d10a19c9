"""The program for a network of two-way links, whose state says which boundary vertices are connected.

Hardy, Lucet and Limnios, "K-terminal network reliability measures with binary decision diagrams", 2007.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence

from rbd.engine.cores import PERFECT, Link, Network
from rbd.engine.frontier.program import Program, Slots, Writer
from rbd.engine.frontier.transitions import JOIN, LEAVE, PUT, UNITED


def suits_classes(network: Network) -> bool:
    """Whether being live is the same as being connected to the source."""
    return (
        all(link.two_way for link in network.links)
        and all(need == 1 for vertex, need in enumerate(network.needs) if vertex != network.source)
        and all(network.variables[vertex] == PERFECT for vertex in (network.source, *network.targets))
    )


def write_classes(network: Network, links: Sequence[Link]) -> Program:
    """The program that takes `links` in this order. They must touch every terminal."""
    last = {end: index for index, link in enumerate(links) for end in link[:2]}
    failing = any(network.variables[vertex] != PERFECT for vertex in last)
    size = _most_slots(links, last)
    bits = (size + failing).bit_length()
    mark, dead = (1 << bits) - 1, (1 << bits) - 2 if failing else -1
    terminals = {network.source, *network.targets}
    writer, free = Writer(network, links), Slots()
    slots: dict[int, int] = {}
    leaving: list[tuple[int, int]] = []  # the boundary's last links and slots, the first to leave first
    ranks: list[int] = []
    tight: list[int] = []  # for each perfect link within the boundary, when one of its ends leaves
    terminals_met = 0
    for index, link in enumerate(links):
        for vertex in link[:2]:
            if vertex not in slots:
                slot = slots[vertex] = free.take()
                bisect.insort(leaving, (last[vertex], slot))
                if vertex in terminals:
                    terminals_met += 1
                    writer.put(slot, mark)
                elif network.variables[vertex] != PERFECT:
                    writer.emit_if(network.variables[vertex], (PUT, slot, slot, dead))
        writer.emit_if(link.variable, (JOIN, slots[link.tail], slots[link.head], len(ranks)))
        ranks.append(sum([rank << slot * bits for rank, (_, slot) in enumerate(leaving)]))
        if terminals_met == len(terminals):
            writer.emit(UNITED)
        while leaving and leaving[0][0] == index:
            slot = leaving.pop(0)[1]
            writer.emit(LEAVE, slot)
            free.give_back(slot)
        if link.variable == PERFECT:
            tight.append(min(last[link.tail], last[link.head]))
        tight = [end for end in tight if end > index]
        writer.predict(len(leaving), _bits(len(leaving), len(tight), terminals_met, len(slots)))
    return writer.finish(bits, range(size), size, dead=dead, ranks=ranks)


def _most_slots(links: Sequence[Link], last: dict[int, int]) -> int:
    boundary: set[int] = set()
    most = 0
    for index, link in enumerate(links):
        boundary.update(link[:2])
        most = max(most, len(boundary))
        boundary.difference_update([end for end in link[:2] if last[end] == index])
    return most


def _bits(width: int, tight: int, terminals: int, vertices: int) -> float:
    """About log2 of the number of states: the partitions of a planar boundary, times the ways to mark their classes.

    Vertices with a perfect link between them are seldom apart.
    """
    partitions = 2 * width - 1.5 * math.log2(width + 1) - 0.4 * min(tight, width)
    return partitions + min(1.3 * terminals, 0.35 * width, vertices - terminals)
