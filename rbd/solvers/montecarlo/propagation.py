"""Kernels that keep a structure's value up to date while its inputs change.

Every gate and every place of a wiring is a node, which is live when the weights of the arcs from live nodes reach its
need. Node 0 is always live, and the last node is the system. Inputs and negations are set from outside.

A loop must not keep itself alive. So each live node has a rank, the moment at which it came alive, and an arc that
may lie on a loop gives support only to a node of higher rank. A node that loses its support is taken down with all
that rests on it, and then whatever is still fed comes back ("delete and rederive": Gupta, Mumick and Subrahmanian
1993). A change costs time in proportion to the nodes that it touches, plus the number of negations.

The working state is one table of integers with a row for each node: the weight FED to it, the SUPPORT among that,
its RANK (0 when dead), and two columns that serve as queues. The SUPPORT of node 0 holds the last rank given out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
States = NDArray[np.bool_]

NEED, FIRST_ARC, END_ARC = range(3)
HEAD, WEIGHT, LOOPED = range(3)
NODE, INVERTED = range(2)
FED, SUPPORT, RANK, RISING, FALLING = range(5)


class Netlist(NamedTuple):
    """A structure as tables: see the module's description."""

    nodes: Integers  # NEED, FIRST_ARC, END_ARC
    arcs: Integers  # HEAD, WEIGHT, LOOPED
    negations: Integers  # a negation and its operand, inner ones first
    inputs: Integers  # NODE, and whether it is INVERTED: live while its input is marked as failed


def workspace(logic: Netlist) -> Integers:
    return np.zeros((len(logic.nodes), FALLING + 1), dtype=np.int64)


def size(logic: Netlist) -> int:
    """About how many steps one evaluation takes."""
    return len(logic.nodes) + len(logic.arcs)


def works(live: Integers) -> bool:
    return live[len(live) - 1, RANK] > 0


def propagate(logic: Netlist, live: Integers, failed: States) -> None:
    """Work out every node afresh, with the inputs marked in `failed` down."""
    for node in range(len(live)):
        live[node, FED] = live[node, RANK] = 0
    _enliven(live, 0, 0)
    queued = 1
    for index in range(len(failed)):
        if failed[index] == logic.inputs[index, INVERTED]:
            _enliven(live, logic.inputs[index, NODE], queued)
            queued += 1
    _rise(logic.nodes, logic.arcs, live, queued)
    _negate(logic, live)


def switch(logic: Netlist, live: Integers, index: int, up: bool) -> None:
    """Set one input."""
    _set(logic.nodes, logic.arcs, live, logic.inputs[index, NODE], up != logic.inputs[index, INVERTED])
    _negate(logic, live)


def _negate(logic: Netlist, live: Integers) -> None:
    for index in range(len(logic.negations)):
        node, operand = logic.negations[index, 0], logic.negations[index, 1]
        if (live[node, RANK] > 0) == (live[operand, RANK] > 0):
            _set(logic.nodes, logic.arcs, live, node, live[operand, RANK] == 0)


def _set(nodes: Integers, arcs: Integers, live: Integers, node: int, up: bool) -> None:
    if up == (live[node, RANK] > 0):
        return
    queued = 0
    if up:
        _enliven(live, node, 0)
        queued = 1
    else:
        for position in range(_fall(nodes, arcs, live, node)):
            fallen = live[position, FALLING]
            if live[fallen, FED] >= nodes[fallen, NEED]:
                _enliven(live, fallen, queued)
                queued += 1
    _rise(nodes, arcs, live, queued)


def _enliven(live: Integers, node: int, position: int) -> None:
    rank = live[0, SUPPORT] + 1
    live[node, SUPPORT] = live[node, FED]
    live[node, RANK] = live[0, SUPPORT] = rank
    live[position, RISING] = node


def _rise(nodes: Integers, arcs: Integers, live: Integers, queued: int) -> None:
    """Pass on the life of the first `queued` nodes in RISING, breadth first."""
    position = 0
    while position < queued:
        node = live[position, RISING]
        position += 1
        for arc in range(nodes[node, FIRST_ARC], nodes[node, END_ARC]):
            head = arcs[arc, HEAD]
            live[head, FED] += arcs[arc, WEIGHT]
            if live[head, RANK] == 0:
                if live[head, FED] >= nodes[head, NEED]:
                    _enliven(live, head, queued)
                    queued += 1
            elif not arcs[arc, LOOPED] or live[node, RANK] < live[head, RANK]:
                live[head, SUPPORT] += arcs[arc, WEIGHT]


def _fall(nodes: Integers, arcs: Integers, live: Integers, first: int) -> int:
    """Take down `first` and all that rests on it, and count them. While in FALLING, a node has its rank negated."""
    live[0, FALLING] = first
    live[first, RANK] *= -1
    position, queued = 0, 1
    while position < queued:
        node = live[position, FALLING]
        position += 1
        rank = -live[node, RANK]
        live[node, RANK] = 0
        for arc in range(nodes[node, FIRST_ARC], nodes[node, END_ARC]):
            head = arcs[arc, HEAD]
            live[head, FED] -= arcs[arc, WEIGHT]
            if live[head, RANK] > (rank if arcs[arc, LOOPED] else 0):
                live[head, SUPPORT] -= arcs[arc, WEIGHT]
                if live[head, SUPPORT] < nodes[head, NEED]:
                    live[head, RANK] *= -1
                    live[queued, FALLING] = head
                    queued += 1
    return queued
