"""A tape of the missions: for each stretch between two events, which of some nodes are live, and for how long."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rbd.model.law import Floats
from rbd.solvers.montecarlo.propagation import RANK, Integers

_BITS = 63  # of a word


class Tape(NamedTuple):
    """`used[0]` counts the stretches, also past the end of the tape, and `used[1]` the missions that have ended."""

    nodes: Integers
    words: Integers  # a row for each stretch, with a bit for each node
    shares: Floats  # of the mission
    missions: Integers
    used: Integers

    @classmethod
    def of(cls, nodes: tuple[int, ...] = (), length: int = 0) -> Tape:
        words = np.zeros((length, 1 + len(nodes) // _BITS), np.int64)
        return cls(
            np.array(nodes, np.int64), words, np.zeros(length), np.zeros(length, np.int64), np.zeros(2, np.int64)
        )

    def is_live(self, rows: Integers, position: int) -> Integers:
        """1 where the node at that position was live in these rows, and else 0."""
        return self.words[rows, position // _BITS] >> position % _BITS & 1


def record(tape: Tape, live: Integers, share: float) -> None:
    row = tape.used[0]
    tape.used[0] += 1
    if row < len(tape.shares):
        tape.shares[row], tape.missions[row] = share, tape.used[1]
        for position in range(len(tape.nodes)):
            if live[tape.nodes[position], RANK] > 0:
                tape.words[row, position // _BITS] |= 1 << position % _BITS
