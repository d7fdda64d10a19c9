"""The maximum flow through one network for many draws of its capacities, by shortest augmenting paths."""

from __future__ import annotations

from typing import Any

import numpy as np

from rbd.model.capacity.sweep import SOURCE, TARGET, FlowNetwork
from rbd.solvers.runtime.tiers import Tiered


def max_flows(network: FlowNetwork, capacities: Any, top: float) -> Any:
    """For each row of `capacities`, which has a column for each operand. No flow is larger than `top`."""
    size = 1 + max(end for pipe in network for end in pipe[:2])
    exits = {pipe.tail: size + pipe.tail for pipe in network if pipe.tail == pipe.head}
    arcs = []
    for tail, head, two_way, operand in network:
        arcs.append((tail, exits[tail], operand) if tail == head else (exits.get(tail, tail), head, operand))
        arcs += [(exits.get(head, head), tail, operand)] * two_way
    table = np.array(arcs, np.int64)
    heads = table[:, 1::-1].ravel()  # arc 2i is that of the table, and 2i + 1 its reverse
    tails = table[:, :2].ravel()
    leaving = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[leaving], np.arange(2 * size + 1))
    flows, room = np.zeros(len(capacities), capacities.dtype), np.zeros(len(heads), capacities.dtype)
    scratch = np.zeros((2, 2 * size), np.int64)
    steps = 10 * len(capacities) * len(heads)
    _FLOWS(steps, heads, leaving, starts, table[:, 2].copy(), capacities, top, room, scratch, flows)
    return flows


def _flows(
    heads: Any, leaving: Any, starts: Any, operands: Any, capacities: Any, top: Any, room: Any, scratch: Any, flows: Any
) -> None:
    for row in range(len(flows)):
        for arc in range(len(operands)):
            room[2 * arc], room[2 * arc + 1] = capacities[row, operands[arc]], 0
        while flows[row] < top and _finds_path(heads, leaving, starts, room, scratch):
            more, node = top - flows[row], TARGET
            while node != SOURCE:
                more, node = min(more, room[scratch[0, node]]), heads[scratch[0, node] ^ 1]
            node = TARGET
            while node != SOURCE:
                arc = scratch[0, node]
                room[arc], room[arc ^ 1], node = room[arc] - more, room[arc ^ 1] + more, heads[arc ^ 1]
            flows[row] += more


def _finds_path(heads: Any, leaving: Any, starts: Any, room: Any, scratch: Any) -> bool:
    """The first row of `scratch` gets the arc by which each node is reached. The second is the queue."""
    for node in range(len(starts) - 1):
        scratch[0, node] = -1
    scratch[0, SOURCE], scratch[1, 0], done, found = 0, SOURCE, 0, 1
    while done < found and scratch[0, TARGET] < 0:
        node, done = scratch[1, done], done + 1
        for position in range(starts[node], starts[node + 1]):
            arc = leaving[position]
            if room[arc] > 0 and scratch[0, heads[arc]] < 0:
                scratch[0, heads[arc]], scratch[1, found], found = arc, heads[arc], found + 1
    return bool(scratch[0, TARGET] >= 0)


_FLOWS = Tiered(_flows)
