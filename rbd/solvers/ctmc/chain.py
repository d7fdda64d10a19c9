"""Continuous-time Markov chains, and how larger ones are put together from independent parts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.resources import report, require_memory

State = TypeVar("State", bound=Hashable)

MOST_STATES = 1 << 20
_MOST_EXPLORED = 200_000
SIMULATE = "--method auto, like 'rbd simulate', gives an estimate with a confidence interval."


class Ctmc(NamedTuple):
    """Transition i leads from state `tails[i]` to `heads[i]` at `rates[i]`. `start` is the distribution at time 0.

    `marks` holds a number for each state: 0 where the part works, and otherwise how many members it has lost.
    A chain may be cut down to the states that matter; `exits` then holds the rate of leaving them from each state,
    and `gone` the chance of starting outside.
    """

    tails: Any
    heads: Any
    rates: Floats
    start: Floats
    marks: Any
    exits: Floats
    gone: float = 0.0

    @property
    def size(self) -> int:
        return self.start.size

    def within(self, kept: Any) -> Ctmc:
        """The chain cut down to the states in the mask `kept`."""
        numbers = np.cumsum(kept, dtype=np.int32) - 1
        inside, leaving = kept[self.tails] & kept[self.heads], kept[self.tails] & ~kept[self.heads]
        exits = self.exits + np.bincount(self.tails[leaving], self.rates[leaving], self.size)
        moves = numbers[self.tails[inside]], numbers[self.heads[inside]], self.rates[inside]
        return Ctmc(*moves, self.start[kept], self.marks[kept], exits[kept], self.gone + self.start[~kept].sum())

    def leaving(self) -> Floats:
        """The total rate out of each state."""
        return self.exits + np.bincount(self.tails, self.rates, self.size)


def too_many_states() -> LimitError:
    return LimitError("its Markov chain has too many states to be solved exactly", hint=SIMULATE)


def explore(
    start: Mapping[State, float],
    moves: Callable[[State], Iterable[tuple[State, float]]],
    mark: Callable[[State], int],
    most: float = math.inf,
) -> Ctmc:
    """The chain of all states that `moves` can reach, cut down to those whose mark is at most `most`."""
    states = [state for state, chance in start.items() if chance]
    numbers = {state: number for number, state in enumerate(states)}
    tails, heads, rates, marks = [], [], [], []
    for tail, state in enumerate(states):
        marks.append(mark(state))
        for target, rate in moves(state) if marks[-1] <= most else ():
            if rate and target != state:
                head = numbers.setdefault(target, len(states))
                if head == len(states):
                    states.append(target)
                tails.append(tail)
                heads.append(head)
                rates.append(rate)
        if tail % 4096 == 4095:
            report("building a Markov chain")
            if len(states) > _MOST_EXPLORED:
                raise too_many_states()
    chances = np.array([start.get(state, 0.0) for state in states])
    ends = np.array(tails, dtype=np.int32), np.array(heads, dtype=np.int32)
    chain = Ctmc(*ends, np.array(rates, dtype=float), chances, np.array(marks, dtype=np.int64), np.zeros(len(states)))
    return chain.within(chain.marks <= most)


def product(first: Ctmc, second: Ctmc, most: float = math.inf) -> Ctmc:
    """Two independent chains side by side. Marks add up, and states with more than `most` are cut off."""
    size = first.size * second.size
    if size > 4 * MOST_STATES:
        raise too_many_states()
    require_memory(60 * (first.rates.size * second.size + second.rates.size * first.size), "the Markov chain", SIMULATE)
    numbers = np.arange(size, dtype=np.int32).reshape(first.size, second.size)
    chain = Ctmc(
        np.concatenate([numbers[first.tails].ravel(), numbers.T[second.tails].ravel()]),
        np.concatenate([numbers[first.heads].ravel(), numbers.T[second.heads].ravel()]),
        np.concatenate([np.repeat(first.rates, second.size), np.repeat(second.rates, first.size)]),
        np.outer(first.start, second.start).ravel(),
        np.add.outer(first.marks, second.marks).ravel(),
        np.add.outer(first.exits, second.exits).ravel(),
        first.gone + first.start.sum() * second.gone,
    )
    chain = chain.within(chain.marks <= most) if chain.marks.max(initial=0) > most else chain
    if chain.size > MOST_STATES:
        raise too_many_states()
    return chain


def lumped(part: Ctmc, count: int, most: float = math.inf) -> Ctmc:
    """`count` independent copies of a whole chain, told apart only by how many are in each state."""
    if count == 1:
        return part.within(part.marks <= most)
    ways: list[list[tuple[int, float]]] = [[] for _ in range(part.size)]
    for tail, head, rate in zip(part.tails.tolist(), part.heads.tolist(), part.rates.tolist(), strict=True):
        ways[tail].append((head, rate))
    marks = part.marks.tolist()

    def moves(census: tuple[tuple[int, int], ...]) -> Iterator[tuple[tuple[tuple[int, int], ...], float]]:
        for tail, copies in census:
            for head, rate in ways[tail]:
                counts = dict(census)
                counts[tail] -= 1
                counts[head] = counts.get(head, 0) + 1
                yield tuple(sorted(item for item in counts.items() if item[1])), copies * rate

    start = spread_over({state: chance for state, chance in enumerate(part.start.tolist()) if chance}, count)
    return explore(start, moves, lambda census: sum(marks[state] * copies for state, copies in census), most)


def spread_over(chances: Mapping[int, float], count: int) -> dict[tuple[tuple[int, int], ...], float]:
    """The multinomial law of `count` draws: the chance of each census, as sorted pairs of an outcome and its number."""
    if len(chances) == 1:
        return {((next(iter(chances)), count),): 1.0}
    if math.comb(count + len(chances), len(chances)) > 5 * _MOST_EXPLORED:
        raise too_many_states()
    law: dict[tuple[tuple[int, int], ...], float] = {(): 1.0}
    for _ in range(count):
        drawn: dict[tuple[tuple[int, int], ...], float] = {}
        for census, weight in law.items():
            for outcome, chance in chances.items():
                key = tuple(sorted((Counter(dict(census)) + Counter([outcome])).items()))
                drawn[key] = drawn.get(key, 0.0) + weight * chance
        law = drawn
    return law
