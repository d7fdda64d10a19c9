"""The arcs of a whole sweep, kept so that it need not be made again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from rbd.engine.cores import PERFECT
from rbd.engine.decisions import Decisions
from rbd.engine.frontier import table
from rbd.engine.frontier.sweep import Arena, Level
from rbd.engine.frontier.table import FIRST, Numbers
from rbd.engine.frontier.transitions import USED
from rbd.resources import report

BYTES_PER_STATE = 8


class Record:
    """Takes down levels while they fit in `budget` bytes. It is `complete` once it holds them all."""

    def __init__(self, arena: Arena, budget: float) -> None:
        self.complete = False
        self.levels: list[Level] = []
        self._arena: Arena | None = arena
        self._budget, self._size = budget, 0

    def taking(self, levels: Iterable[Level]) -> Iterator[Level]:
        """The same levels, recorded as they are used."""
        for level in levels:
            yield Level(level.variable, level.room, self._taking(level)) if self._size <= self._budget else level
        self.complete, self._arena = self._size <= self._budget, None

    def _taking(self, level: Level) -> Iterator[tuple[Numbers, int]]:
        assert self._arena
        pieces = []
        for arcs, count in level.pieces:
            self._size += arcs.nbytes
            self._arena.charge(arcs.nbytes)
            pieces.append((arcs.copy(), count))
            yield arcs, count
        self.levels.append(Level(level.variable, pieces[-1][1], pieces))
        if self._size > self._budget:
            self.levels.clear()
            self._arena.charge(-self._size)

    def decisions(self, size: int) -> Decisions:
        """The reduced diagram over `size` variables: from the last level up, equal states become one node."""
        arena, scratch = Arena(), np.zeros(table.SCRATCH, np.int64)
        arena.charge(self._size + 56 * max(level.room for level in self.levels))
        columns = [np.array([[0, 0], [0, 1], [0, 1]], np.int32)]
        outcomes = nodes = np.arange(FIRST)
        total = FIRST
        for done, level in enumerate(reversed(self.levels)):
            report("storing the network's decisions", done / len(self.levels))
            failed, works = nodes[np.concatenate([arcs for arcs, _ in level.pieces], axis=1)]
            tests = failed != works
            pairs = (failed << 31 | works | USED) * tests
            distinct, numbers = np.empty(len(pairs) + FIRST + 1, np.int64), np.empty(len(pairs), np.int32)
            places = np.empty(3 * len(distinct), np.int32)
            table.start(places, distinct, 1)
            count = table.number(pairs, 1, places, distinct, FIRST, numbers, scratch)
            nodes = np.concatenate([outcomes, np.where(tests, numbers + (total - FIRST), failed)])
            new = distinct[FIRST:count] ^ USED
            arena.charge(24 * len(new))
            columns.append(np.array([np.full(len(new), level.variable), new >> 31, new & (2**31 - 1)], np.int32))
            total += len(new)
        variable, failed, works = np.concatenate(columns, axis=1)
        order = [level.variable for level in self.levels if level.variable != PERFECT]
        return Decisions(variable, failed, works, int(nodes[FIRST]), size, order)
