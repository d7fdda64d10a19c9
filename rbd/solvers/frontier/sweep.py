"""The states of a program, level by level, as arcs between their numbers. No probabilities are involved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from rbd.errors import LimitError
from rbd.resources import cores, report, require_memory
from rbd.solvers.frontier import table, transitions
from rbd.solvers.frontier.program import Program
from rbd.solvers.frontier.table import FIRST, Numbers, Words

PIECE = 1 << 15  # states in one call of a kernel
WORK = "solving the network"
_PLACES_PER_STATE = 5  # in a new hash table
_ROOM_PER_STATE = 3  # in a new list of states; a state has at most two new children
_SPARE = 200  # states, so that small levels seldom need a new table
_MOST_STATES = 2**32 // _PLACES_PER_STATE - _SPARE
_RAMP = np.arange(PIECE, dtype=np.int32)


class Level(NamedTuple):
    """The decision on `variable`. Numbers of children stay below `room`.

    Each piece is the arcs of the next few states (a row for failing and one for working), and how many numbers are in
    use after them. It is valid until the next piece is taken.
    """

    variable: int
    room: int
    pieces: Iterable[tuple[Numbers, int]]


class Arena:
    """Named buffers that are used again level after level, and together stay within the memory limit."""

    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}
        self._size = 0

    def take(self, name: str, size: int, kind: Any) -> np.ndarray:
        """A buffer with arbitrary contents. The last one of this name must no longer be in use."""
        buffer = self._buffers.get(name)
        if buffer is None or len(buffer) < size:
            del buffer  # so that it is freed first
            self._size -= self._buffers.pop(name).nbytes if name in self._buffers else 0
            ample = size + min(size + 1024, max(1 << 20, size // 8))
            self.charge(ample * np.dtype(kind).itemsize)
            buffer = self._buffers[name] = np.empty(ample, kind)
        return buffer[:size]

    def charge(self, size: int) -> None:
        """Count bytes that are about to be allocated, or with a negative size, have been freed."""
        self._size += size
        if size > 0:
            require_memory(self._size, WORK)


class FrontierSweep:
    """Makes each level from the one before, and holds only those two.

    Where one value of the variable changes no state, all states keep their numbers and the table is kept, which halves
    the work. In a large level a second thread numbers one piece while this one expands the next and passes on the
    last. The numbers are the same as without it.
    """

    def __init__(self, program: Program, arena: Arena, work: str = WORK) -> None:
        self.states = 0  # in all levels so far
        self.widest = 0
        self._program, self._arena, self._work = program, arena, work
        self._keys = program.first  # of this level
        self._shape = np.array(program.layout)
        self._scratch = transitions.scratch_for(program.layout), np.zeros(table.SCRATCH, np.int64)
        self._shares = [0.0, *(program.work / program.work[-1]).tolist()]
        self._table, self._store, self._count = _RAMP[:0], program.first[0, :0], FIRST
        self._children, self._arcs, self._turn = self._store, self._table, 0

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
        self._keys, self._store = self._keys[chosen], self._store[:0]

    def _pieces(self, index: int) -> Iterator[tuple[Numbers, int]]:
        program, parents, words = self._program, self._keys, self._program.layout.words
        instructions = program.instructions[program.starts[index] : program.starts[index + 1]]
        acting = program.acting[index]
        if acting is None or (FIRST + 2 * len(parents)) * words >= len(self._store):
            acting = None
            self._renew(len(parents) + _SPARE)
        starts, (before, after) = range(0, len(parents), PIECE), self._shares[index : index + 2]

        def expand(start: int) -> tuple[Words, Numbers, Numbers]:
            report(self._work, before + (after - before) * start / len(parents))
            some, at = parents[start : start + PIECE], start // PIECE % 3 * 2 * PIECE
            size = len(some)
            out = self._arcs[at : at + 2 * size]
            arcs = out.reshape(2, size)
            if acting is not None:
                out = arcs[acting]
                np.add(_RAMP[:size], FIRST + start, out=arcs[1 - acting])
            children = self._children[at * words : (at + len(out)) * words]
            shaped = children.reshape(-1, size, words)
            transitions.expand(some, instructions, self._shape, acting or 0, self._scratch[0], shaped)
            return children, out, arcs

        def number(children: Words, out: Numbers, arcs: Numbers) -> tuple[Numbers, int]:
            self._count = table.number(children, words, self._table, self._store, self._count, out, self._scratch[1])
            return arcs, self._count

        if len(starts) < 3 or cores() < 2:
            for start in starts:
                yield number(*expand(start))
        else:
            with ThreadPoolExecutor(1) as helper:
                pending: list[Future[tuple[Numbers, int]]] = []
                for start in starts:
                    pending.append(helper.submit(number, *expand(start)))
                    if len(pending) == 3:
                        yield pending.pop(0).result()
                yield from (future.result() for future in pending)
        self._keys = self._store[FIRST * words : self._count * words].reshape(-1, words)

    def _renew(self, states: int) -> None:
        """An empty table, with room for the children of that many states and for some growth after that."""
        take, words, self._turn = self._arena.take, self._program.layout.words, 1 - self._turn
        self._table = self._arcs = _RAMP[:0]  # so that a buffer that has to grow is freed first
        self._store = take(f"keys {self._turn}", _ROOM_PER_STATE * states * words, np.int64)
        self._table = take("table", _PLACES_PER_STATE * states, np.int32)
        most = min(6 * PIECE, _ROOM_PER_STATE * states)
        self._children, self._arcs = take("children", most * words, np.int64), take("arcs", most, np.int32)
        self._count = 0
