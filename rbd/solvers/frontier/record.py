"""The arcs of a whole sweep, kept so that it need not be made again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rbd.solvers.frontier.sweep import Arena, Level
from rbd.solvers.frontier.table import Numbers

BYTES_PER_STATE = 8


class SweepRecord:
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
