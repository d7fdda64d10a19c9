"""A network and an order of its links, turned into instructions for the kernel in `transitions`."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbd.engine.cores import PERFECT, Link, Network
from rbd.engine.frontier.transitions import ALWAYS, DECIDED, END, PUT, REMEMBER, UNITED, USED, WORD, Layout, Words

_MOST_BITS = 900.0  # keeps a predicted count within a double


@dataclass(frozen=True, eq=False)
class Program:
    """Level i decides `variables[i]` by `instructions[starts[i] : starts[i + 1]]`. Level 0 decides PERFECT.

    `first` is the state before level 0, `width` the most vertices on the boundary, and `work[i]` a rough prediction of
    the number of states in the levels up to i.
    """

    layout: Layout
    first: Words
    variables: list[int]
    starts: list[int]
    instructions: Words
    ranks: Words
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


class Writer:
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

    def emit(self, code: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        self.instructions.append((code, ALWAYS, a, b, c))

    def emit_if(self, variable: int, *instructions: tuple[int, int, int, int]) -> None:
        """One use of `variable` as the guard of instructions. Its first use starts a level."""
        if variable == PERFECT:
            guard = ALWAYS
        elif variable in self._mirrors:
            guard = self._mirrors[variable]
        else:
            guard = DECIDED
            self._variables.append(variable)
            self._starts.append(len(self.instructions))
            self._sizes.append(self._sizes[-1] + 1)
        self.instructions += [(code, guard, a, b, c) for code, a, b, c in instructions]
        self._uses[variable] -= 1
        if guard == DECIDED and self._uses[variable]:
            self._mirrors[variable] = self._mirror_bits.take()
            self.instructions.append((REMEMBER, DECIDED, self._mirrors[variable], 1, 0))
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

    def finish(
        self, bits: int, fields: Sequence[int], columns: int, duties: int = 0, dead: int = -1, ranks: Sequence[int] = ()
    ) -> Program:
        """The program, for states that start with these `fields`. Each of `ranks` is a state without gaps."""
        self.emit(END)
        per_word = WORD // bits
        last_word, last_field = divmod(len(fields) - 1, per_word)
        first_mirror = last_word * WORD + (last_field + 1) * bits
        words = -(-(first_mirror + self._mirror_bits.size) // WORD)
        span = per_word * bits

        def cut(states: Sequence[int]) -> Words:
            parts = [(state >> word * span) & ((1 << span) - 1) for state in states for word in range(words)]
            return np.array(parts, np.int64).reshape(-1, words)

        first = cut([sum(value << field * bits for field, value in enumerate(fields))])
        first[0, 0] |= USED
        return Program(
            Layout(words, bits, per_word, columns, duties, first_mirror, dead),
            first,
            self._variables,
            [*self._starts, len(self.instructions)],
            np.array(self.instructions, np.int64),
            cut(ranks),
            self.width,
            np.exp2(self._sizes).cumsum() * (1 + words) / 2,
        )


def constant_program(*, works: bool) -> Program:
    """For a network without a target, or with one that nothing leads to: one class, with or without a terminal."""
    writer = Writer(Network((), (), (), 0, ()), ())
    writer.emit(UNITED)
    return writer.finish(1, [works], 1)
