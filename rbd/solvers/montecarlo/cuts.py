"""Importance sampling on the likeliest cut sets that a random search finds (Karp and Luby 1985).

A run fails one cut set, chosen in proportion to its probability, and draws the other inputs as they are. If n of the
cut sets have then failed, its value is 1/n, or 0 if the system still works, as it may with negations. The mean value,
times the summed probability of the cut sets, is the chance that the system has failed with one of them down.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from rbd.model.law import Floats
from rbd.resources import report
from rbd.solvers.montecarlo.propagation import Integers, Netlist, States, propagate, switch, works, workspace
from rbd.solvers.montecarlo.states import Snapshot
from rbd.solvers.runtime.tiers import compiled

_MOST_CUTS = 8192
_NEGLIGIBLE = np.log(1e-9)  # beside the likeliest cut set
_BATCH = 128
_BLIND_BATCHES = 12


@dataclass(frozen=True)
class Cuts:
    """Cut set `c` is `members[bounds[c]:bounds[c + 1]]`, least likely member first.

    The sets are sorted by that member: those of input `i` are numbered from `led[i]` up to `led[i + 1]`.
    """

    snapshot: Snapshot
    members: Integers
    bounds: Integers
    led: Integers
    log_chances: Floats

    @property
    def log_total(self) -> float:
        return float(logsumexp(self.log_chances))

    def count_failed(self, states: States) -> Integers:
        """For each row of failed inputs, how many of the cut sets are down."""
        counts = np.zeros(len(states), dtype=np.int64)
        _count(self.members, self.bounds, self.led, states, counts)
        return counts

    def sample(self, random: np.random.Generator, count: int) -> list[Floats]:
        states = self.snapshot.draw(random, count)
        chances = np.exp(self.log_chances - self.log_total)
        _impose(self.members, self.bounds, random.choice(len(chances), count, p=chances / chances.sum()), states)
        down = self.snapshot.fails(states) if len(self.snapshot.logic.negations) else 1.0
        return [down / self.count_failed(states)]


def find_cuts(snapshot: Snapshot, seen: States, random: np.random.Generator, known: Cuts | None = None) -> Cuts:
    """The likeliest cut sets within the failed states `seen`, and within states in which nearly everything has failed.

    The second search is blind to the probabilities, and repairs first the inputs that it has met most often. It finds
    the cut sets that are small but improbable, which annealing loses while more numerous ones hide them. Those `known`
    from an earlier search compete with the new ones.
    """
    found = {tuple(cut.tolist()) for cut in np.split(known.members, known.bounds[1:-1])} if known else set()
    for first in range(0, len(seen), _BATCH):
        found |= _minimal_cuts(snapshot, seen[first : first + _BATCH].copy(), -snapshot.log_q, random)
    met = np.zeros(len(snapshot.log_q))
    for _ in range(_BLIND_BATCHES):
        states = ~snapshot.two_sided | (random.random((_BATCH, len(met))) < random.random((_BATCH, 1)) ** 2)
        batch = _minimal_cuts(snapshot, states[snapshot.fails(states)], (1 + met) ** 3, random)
        met += np.bincount([member for cut in batch for member in cut], minlength=len(met))
        found |= batch
    ranked = sorted(((float(snapshot.log_q[list(cut)].sum()), cut) for cut in found if cut), reverse=True)
    kept = sorted((cut, chance) for chance, cut in ranked[:_MOST_CUTS] if chance >= ranked[0][0] + _NEGLIGIBLE)
    return Cuts(
        snapshot,
        members=np.array([member for cut, _ in kept for member in cut], dtype=np.int64),
        bounds=np.cumsum([0, *(len(cut) for cut, _ in kept)], dtype=np.int64),
        led=np.searchsorted([cut[0] for cut, _ in kept], np.arange(len(snapshot.log_q) + 1)),
        log_chances=np.array([chance for _, chance in kept]),
    )


def _minimal_cuts(
    snapshot: Snapshot, states: States, rates: Floats, random: np.random.Generator
) -> set[tuple[int, ...]]:
    """Shrink each state by repairs in random order, sooner for inputs with higher `rates`."""
    report("planning the simulation")
    orders = np.argsort(random.standard_exponential(states.shape) / rates, axis=1)
    _shrink(snapshot.logic, workspace(snapshot.logic), states, orders)
    rarest_first = np.argsort(snapshot.log_q, kind="stable")
    return {tuple(rarest_first[state[rarest_first]].tolist()) for state in states}


@compiled
def _shrink(logic: Netlist, live: Integers, states: States, orders: Integers) -> None:
    for row in range(len(states)):
        propagate(logic, live, states[row])
        for index in orders[row]:
            if states[row, index]:
                switch(logic, live, index, states[row, index])
                states[row, index] = works(live)
                switch(logic, live, index, not states[row, index])


@compiled
def _impose(members: Integers, bounds: Integers, chosen: Integers, states: States) -> None:
    for row in range(len(states)):
        for position in range(bounds[chosen[row]], bounds[chosen[row] + 1]):
            states[row, members[position]] = True


@compiled
def _count(members: Integers, bounds: Integers, led: Integers, states: States, counts: Integers) -> None:
    for row in range(len(states)):
        for index in range(states.shape[1]):
            if states[row, index]:
                for cut in range(led[index], led[index + 1]):
                    position = bounds[cut] + 1
                    while position < bounds[cut + 1] and states[row, members[position]]:
                        position += 1
                    counts[row] += position == bounds[cut + 1]
