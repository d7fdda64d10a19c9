"""The decisions of a network with few variables, from its truth table. This needs no compiled code."""

from __future__ import annotations

import numpy as np

from rbd.solvers.circuit import PERFECT, Network
from rbd.solvers.diagrams.decisions import Decisions

MOST_VARIABLES = 12


def small_decisions(network: Network, size: int) -> Decisions:
    """The reduced diagram, with variable 0 on top. Takes time proportional to 2^size."""
    nodes = _truth_table(network, size).astype(int).tolist()
    numbers = {(0, 0, 0): 0, (0, 1, 1): 1}
    for variable in reversed(range(size)):
        nodes = [
            failed if failed == works else numbers.setdefault((variable, failed, works), len(numbers))
            for failed, works in zip(nodes[::2], nodes[1::2], strict=True)
        ]
    variables, failed, works = np.array(list(numbers), np.int32).T.copy()
    return Decisions(variables, failed, works, nodes[0], size, range(size))


def _truth_table(network: Network, size: int) -> np.ndarray:
    """Whether the network works in each state; variable 0 is the highest bit of a state's index."""
    states = np.arange(1 << size)
    up = {variable: states >> (size - 1 - variable) & 1 == 1 for variable in range(size)} | {PERFECT: states >= 0}
    arcs = [(link.tail, link.head, up[link.variable]) for link in network.links]
    arcs += [(link.head, link.tail, up[link.variable]) for link in network.links if link.two_way]
    sound, needs = np.array([up[variable] for variable in network.variables]), np.array(network.needs)[:, None]
    needs[network.source] = 0
    live = np.zeros_like(sound)
    while True:
        feeds = np.zeros(live.shape, np.int32)
        for tail, head, carries in arcs:
            feeds[head] += live[tail] & carries
        before, live = live, sound & (feeds >= needs)
        if (live == before).all():
            return np.logical_and.reduce(live[list(network.targets)])
