"""The program for a network of two-way links, whose state says which boundary vertices are connected.

Hardy, Lucet and Limnios, "K-terminal network reliability measures with binary decision diagrams", 2007.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from rbd.solvers.circuit import PERFECT, Link, Network
from rbd.solvers.frontier.program import Program, ProgramWriter, Slots
from rbd.solvers.frontier.transitions import ALWAYS, IF_DOWN, IF_UP, JOIN, LEAVE, PUT, UNITED

_MARK, _DEAD = -1, -2  # stand for these codes until the width of a field is known
_BITS_PER_FAILING = 0.1  # vertex of the boundary


def suits_classes(network: Network) -> bool:
    """Whether being live is the same as being connected to the source."""
    return (
        all(link.two_way for link in network.links)
        and all(need == 1 for vertex, need in enumerate(network.needs) if vertex != network.source)
        and all(network.variables[vertex] == PERFECT for vertex in (network.source, *network.targets))
    )


def write_classes(network: Network, links: Sequence[Link]) -> Program:
    """The program that takes `links` in this order. They must touch every terminal."""
    writer = _ClassWriter(network, links)
    for index, link in enumerate(links):
        writer.take(index, link)
    return writer.program()


class _ClassWriter(ProgramWriter):
    def __init__(self, network: Network, links: Sequence[Link]) -> None:
        super().__init__(network, links)
        self.last = {end: index for index, link in enumerate(links) for end in link[:2]}
        self.terminals = {network.source, *network.targets}
        self.failing = {vertex for vertex in self.last if network.variables[vertex] != PERFECT}
        self.free = Slots()
        self.slots: dict[int, int] = {}  # by vertex of the boundary
        self.tight: list[int] = []  # for each perfect link within the boundary, when one of its ends leaves
        self.met = self.terminals_met = 0

    def take(self, index: int, link: Link) -> None:
        tail, head = link[:2] if link.tail in self.slots else (link.head, link.tail)
        if self.last[tail] == index < self.last[head] and self._can_hand_over(tail, head, link.variable):
            self._hand_over(tail, head, link.variable)
        else:
            self._join(index, tail, head, link.variable)
        if self.tight:
            self.tight = [end for end in self.tight if end > index]
        bits = _bits(len(self.slots), len(self.tight), self.terminals_met, self.met)
        if self.failing:
            bits += _BITS_PER_FAILING * len(self.failing.intersection(self.slots))
        self.predict(len(self.slots), bits)

    def program(self) -> Program:
        size = self.free.size
        bits = (size + bool(self.failing)).bit_length()
        codes = {_MARK: (1 << bits) - 1, _DEAD: (1 << bits) - 2}
        for index, (code, guard, a, b, c) in enumerate(self.instructions):
            if code == PUT:
                self.instructions[index] = code, guard, a, codes.get(b, b), codes.get(c, c)
        return self.finish(bits, range(size), size, dead=codes[_DEAD] if self.failing else -1)

    def _can_hand_over(self, old: int, new: int, variable: int) -> bool:
        """Whether `new`, which enters as `old` leaves, can stand for it unchanged while the link works."""
        return (
            old in self.slots
            and new not in self.slots
            and self.is_single(variable)
            and self.failing.isdisjoint((old, new))
            and (new not in self.terminals or (old in self.terminals and self.terminals_met + 1 < len(self.terminals)))
        )

    def _hand_over(self, old: int, new: int, variable: int) -> None:
        slot = self.slots[new] = self.slots.pop(old)
        self.met += 1
        self.decide(variable)
        self.emit(LEAVE, slot, guard=IF_DOWN)
        if new in self.terminals:
            self.terminals_met += 1
            self.emit(PUT, slot, _MARK, guard=IF_DOWN)

    def _join(self, index: int, tail: int, head: int, variable: int) -> None:
        slots, before, single = self.slots, self.terminals_met, self.is_single(variable)
        for vertex in (tail, head):
            if vertex not in slots:
                self._enter(vertex)
        if variable == PERFECT and self.decides(self.network.variables[tail], self.network.variables[head]):
            self.emit(JOIN, slots[tail], slots[head], guard=IF_UP)  # a failed vertex joins nothing
        else:
            self.emit_if(variable, (JOIN, slots[tail], slots[head], 0))
        if self.terminals_met == len(self.terminals):
            self.emit(UNITED, guard=IF_UP if single and before == self.terminals_met else ALWAYS)
        if variable == PERFECT:
            self.tight.append(min(self.last[tail], self.last[head]))
        for vertex in (tail, head):
            if self.last[vertex] == index:
                self.emit(LEAVE, slots[vertex])
                self.free.give_back(slots.pop(vertex))

    def _enter(self, vertex: int) -> None:
        slot = self.slots[vertex] = self.free.take()
        self.met += 1
        if vertex in self.terminals:
            self.terminals_met += 1
            self.put(slot, _MARK)
        elif vertex in self.failing:
            self.emit_if(self.network.variables[vertex], (PUT, slot, slot, _DEAD))


@lru_cache(maxsize=4096)
def _bits(width: int, tight: int, terminals: int, vertices: int) -> float:
    """About log2 of the number of states: the partitions of a planar boundary, times the ways to mark their classes.

    Vertices with a perfect link between them are seldom apart.
    """
    partitions = 2 * width - 1.5 * math.log2(width + 1) - 0.4 * min(tight, width)
    return partitions + min(1.3 * terminals, 0.35 * width, vertices - terminals)
