"""The states of a program, level by level, as arcs between their numbers. No probabilities are involved."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from rbd.engine.frontier import table, transitions
from rbd.engine.frontier.program import Program
from rbd.engine.frontier.table import FIRST, Numbers, Words
from rbd.errors import LimitError
from rbd.resources import report, require_memory

PIECE = 1 << 15  # states in one call of a kernel
WORK = "solving the network"
_PLACES_PER_STATE = 5  # in the hash table; a state has at most two new children
_MOST_STATES = 2**32 // _PLACES_PER_STATE


class Level(NamedTuple):
    """The decision on `variable`. Numbers of children stay below `room`.

    Each piece is the arcs of the next few states, and how many numbers are in use after them. It is valid until the
    next piece is taken.
    """

    variable: int
    room: int
    pieces: Iterable[tuple[Numbers, int]]


class Arena:
    """Named buffers that are used again level after level, and together stay within the memory limit."""

    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}
        self._size = 0

    def take(self, name: str, rows: int, columns: int, kind: Any) -> np.ndarray:
        """A buffer with arbitrary contents. The last one of this name must no longer be in use."""
        size = rows * columns
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._size -= self._buffers.pop(name).nbytes if name in self._buffers else 0
            ample = size + min(size + 1024, max(1 << 20, size // 8))
            self.charge(ample * np.dtype(kind).itemsize)
            self._buffers[name] = np.empty(ample, kind)
        return self._buffers[name][:size].reshape(rows, columns)

    def charge(self, size: int) -> None:
        """Count bytes that are about to be allocated, or with a negative size, have been freed."""
        self._size += size
        if size > 0:
            require_memory(self._size, WORK)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Sweep:
    """Makes each level from the one before, and holds only those two.

    In a large level a second thread numbers one piece while this one expands the next and passes on the last. The
    numbers are the same as without it.
    """

    def __init__(self, program: Program, arena: Arena, work: str = WORK) -> None:
        self.states = 0  # in all levels so far
        self.widest = 0
        self._program, self._arena, self._work = program, arena, work
        self._keys = program.first
        self._shape = np.array(program.layout)
        self._scratch = transitions.scratch_for(program.layout), np.zeros(table.SCRATCH, np.int64)

    def levels(self) -> Iterator[Level]:
        for index, variable in enumerate(self._program.variables):
            size = len(self._keys)
            if size == 0:
                return
            if size > _MOST_STATES:
                raise LimitError(f"{WORK} needs more than {_MOST_STATES:,} boundary states at once")
            self.states, self.widest = self.states + size, max(self.widest, size)
            yield Level(variable, FIRST + 2 * size, self._pieces(index))

    def keep(self, chosen: np.ndarray) -> None:
        """Between two levels, go on with only these states."""
        self._keys = self._keys[chosen]

    def _pieces(self, index: int) -> Iterator[tuple[Numbers, int]]:
        program, parents, words = self._program, self._keys, self._program.layout.words
        instructions = program.instructions[program.starts[index] : program.starts[index + 1]]
        size = min(PIECE, len(parents))
        keys = self._arena.take(f"keys {index & 1}", FIRST + 2 * len(parents) + 1, words, np.int64)
        places = self._arena.take("table", 1, _PLACES_PER_STATE * (len(parents) + 200), np.int32)[0]
        children = self._arena.take("children", 6 * size, words, np.int64)
        arcs = self._arena.take("arcs", 3 * size, 2, np.int32)
        table.start(places, keys, self._scratch[1])
        count = FIRST

        def expand(piece: int) -> tuple[Words, Numbers]:
            some, at = parents[piece * size : (piece + 1) * size], piece % 3 * size
            transitions.expand(some, instructions, program.ranks, self._shape, self._scratch[0], children[2 * at :])
            return children[2 * at :], arcs[at : at + len(some)]

        def number(new: Words, out: Numbers) -> tuple[Numbers, int]:
            nonlocal count
            count = table.number(new.ravel(), words, places, keys.ravel(), count, out.ravel(), self._scratch[1])
            return out, count

        pieces = -(-len(parents) // size)
        if pieces < 3 or cores() < 2:
            for piece in range(pieces):
                self._report(index, piece / pieces)
                yield number(*expand(piece))
        else:
            with ThreadPoolExecutor(1) as helper:
                pending: list[Future[tuple[Numbers, int]]] = []
                for piece in range(pieces):
                    self._report(index, piece / pieces)
                    pending.append(helper.submit(number, *expand(piece)))
                    if len(pending) == 3:
                        yield pending.pop(0).result()
                yield from (future.result() for future in pending)
        self._keys = keys[FIRST:count]

    def _report(self, index: int, share: float) -> None:
        work = self._program.work
        before = work[index - 1] if index else 0.0
        report(self._work, float((before + share * (work[index] - before)) / work[-1]))
