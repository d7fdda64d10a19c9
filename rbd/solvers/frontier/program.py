"""A network and an order of its links, turned into instructions for the kernel in `transitions`."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbd.solvers.circuit import PERFECT, Link, Network
from rbd.solvers.frontier.transitions import (
    ALWAYS,
    DECIDED,
    END,
    FEED,
    IF_DOWN,
    IF_UP,
    JOIN,
    PUT,
    REMEMBER,
    UNITED,
    USED,
    WORD,
    Layout,
    Words,
)

_MOST_BITS = 900.0  # keeps a predicted count within a double
_ONE_SIDED = 0.5  # the cost of a level in which only one value of the variable changes states


@dataclass(frozen=True, eq=False)
class Program:
    """Level i decides `variables[i]` by `instructions[starts[i] : starts[i + 1]]`. Level 0 decides PERFECT.

    `acting[i]` is 0 or 1 if states change only when the variable fails or only when it works, and else None. `first` is
    the state before level 0, `width` the most vertices on the boundary, and `work[i]` a rough prediction of the cost
    of the levels up to i, in states.
    """

    layout: Layout
    first: Words
    variables: list[int]
    starts: list[int]
    instructions: Words
    acting: list[int | None]
    width: int
    work: NDArray[np.float64]


class Slots:
    """Hands out the lowest number that is free. `size` is the most that were ever in use."""

    def __init__(self, first: int = 0) -> None:
        self.size = first
        self._free: list[int] = []

    def take(self) -> int:
        if self._free:
            return heapq.heappop(self._free)
        self.size += 1
        return self.size - 1

    def give_back(self, slot: int) -> None:
        heapq.heappush(self._free, slot)


class ProgramWriter:
    """What both kinds of state share: levels, mirrored variables and the prediction of the cost."""

    def __init__(self, network: Network, links: Sequence[Link]) -> None:
        self.network = network
        self.instructions: list[tuple[int, int, int, int, int]] = []
        self.width = 0
        self._variables, self._starts = [PERFECT], [0]
        self._uses = Counter(link.variable for link in links)
        self._uses.update(network.variables[vertex] for vertex in {end for link in links for end in link[:2]})
        self._mirrors: dict[int, int] = {}
        self._mirror_bits = Slots()
        self._sizes = [0.0]
        self._guards: list[int | None] = [ALWAYS]  # by level, the guard that all its instructions share

    def emit(self, code: int, a: int = 0, b: int = 0, c: int = 0, guard: int = ALWAYS) -> None:
        self.instructions.append((code, guard, a, b, c))
        if guard != self._guards[-1]:
            self._guards[-1] = guard if self._guards[-1] is None else ALWAYS

    def is_single(self, variable: int) -> bool:
        """Whether this is the only use of a variable that can fail."""
        return variable != PERFECT and self._uses[variable] == 1 and variable not in self._mirrors

    def decide(self, variable: int) -> None:
        """Start a level."""
        self._variables.append(variable)
        self._starts.append(len(self.instructions))
        self._sizes.append(self._sizes[-1] + 1)
        self._guards.append(None)

    def decides(self, *variables: int) -> bool:
        """Whether the present level is about one of these, and that can fail."""
        return self._variables[-1] != PERFECT and self._variables[-1] in variables

    def emit_if(self, variable: int, *instructions: tuple[int, int, int, int]) -> None:
        """One use of `variable` as the guard of instructions. Its first use starts a level."""
        guard = ALWAYS if variable == PERFECT else self._mirrors.get(variable, DECIDED)
        if guard == DECIDED:
            self.decide(variable)
        for code, a, b, c in instructions:
            self.emit(code, a, b, c, IF_UP if guard == DECIDED and code in (JOIN, FEED) else guard)
        self._uses[variable] -= 1
        if guard == DECIDED and self._uses[variable]:
            self._mirrors[variable] = self._mirror_bits.take()
            self.emit(REMEMBER, self._mirrors[variable], 1, guard=DECIDED)
        elif guard >= 0 and not self._uses[variable]:
            self.emit(REMEMBER, guard)
            self._mirror_bits.give_back(self._mirrors.pop(variable))

    def put(self, field: int, value: int) -> None:
        self.emit(PUT, field, value)

    def predict(self, width: int, bits: float) -> None:
        """Note that the boundary now has `width` vertices, and about 2^bits states."""
        self.width = max(self.width, width)
        before = self._sizes[-2] if len(self._sizes) > 1 else 0.0
        self._sizes[-1] = min(before + 1, bits + len(self._mirrors), _MOST_BITS)

    def finish(self, bits: int, fields: Sequence[int], columns: int, duties: int = 0, dead: int = -1) -> Program:
        """The program, for states that start with these `fields`."""
        self.emit(END)
        per_word = WORD // bits
        last_word, last_field = divmod(len(fields) - 1, per_word)
        first_mirror = last_word * WORD + (last_field + 1) * bits
        words = -(-(first_mirror + self._mirror_bits.size) // WORD)
        first = [USED] + [0] * (words - 1)
        for field, value in enumerate(fields):
            first[field // per_word] |= value << field % per_word * bits
        acting = [0 if guard == IF_DOWN else 1 if guard == IF_UP else None for guard in self._guards]
        costs = np.exp2(self._sizes) * [1 if side is None else _ONE_SIDED for side in acting]
        return Program(
            Layout(words, bits, per_word, columns, duties, first_mirror, dead),
            np.array([first], np.int64),
            self._variables,
            [*self._starts, len(self.instructions)],
            np.array(self.instructions, np.int64),
            acting,
            self.width,
            costs.cumsum() * (1 + words) / 2,
        )


def constant_program(*, works: bool) -> Program:
    """For a network without a target, or with one that nothing leads to: one class, with or without a terminal."""
    writer = ProgramWriter(Network((), (), (), 0, ()), ())
    writer.emit(UNITED)
    return writer.finish(1, [works], 1)
