"""Annealing: a population of failed states, cooled from common failures down to the real probabilities.

This is a sequential Monte Carlo sampler (Del Moral, Doucet and Jasra 2006). Each stage raises every q to a larger
exponent, up to 1. The states are weighted by the change in their probability, resampled, and then stirred by
Metropolis moves that keep the system failed. With the exponents fixed beforehand, the product of the mean weights is
an unbiased estimate of the unreliability, whose relative error grows only with the number of stages.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from rbd.model.law import Floats
from rbd.resources import report
from rbd.solvers.montecarlo.propagation import Integers, Netlist, States, propagate, switch, works, workspace
from rbd.solvers.montecarlo.states import Snapshot
from rbd.solvers.runtime.tiers import compiled

_PILOT = 384  # states
_COMMON = 0.15  # the share of failures at which annealing starts
_HEATING = 0.8  # the factor from one exponent that is tried to the next
_EFFECTIVE = 0.75  # the effective share of the population that a stage keeps
_BISECTIONS = 12


class Cooling(NamedTuple):
    """The exponents, rising to 1, and failed states that the pilot met on its way."""

    exponents: list[float]
    seen: States


def plan_annealing(snapshot: Snapshot, random: np.random.Generator) -> Cooling | None:
    """Choose the exponents by a pilot run, or give None if no heating makes the system fail."""
    start = _starting_exponent(snapshot, random)
    if start is None:
        return None
    exponents, states = [start[0]], start[1]
    seen = [states]
    while exponents[-1] < 1:
        report("planning the simulation", exponents[-1])
        exponents.append(_next_exponent(snapshot, states, exponents[-1]))
        states, _ = _cool(snapshot, states, exponents[-2], exponents[-1], _PILOT, random)
        seen = [*seen[-7:], states]
    return Cooling(exponents, np.concatenate([start[1], *seen[1:]]))


def anneal(
    snapshot: Snapshot, exponents: Sequence[float], count: int, random: np.random.Generator
) -> tuple[States, float]:
    """`count` states drawn given that the system has failed, and the logarithm of the estimated unreliability."""
    states = _failures(snapshot.heated(exponents[0]), count, random)
    if not len(states):
        return states, -np.inf
    log_estimate = float(np.log(len(states) / count))
    for stage in range(1, len(exponents)):
        report("simulating")
        states, log_ratio = _cool(snapshot, states, exponents[stage - 1], exponents[stage], count, random)
        log_estimate += log_ratio
    return states, log_estimate


def _failures(snapshot: Snapshot, count: int, random: np.random.Generator) -> States:
    states = snapshot.draw(random, count)
    return states[snapshot.fails(states)]


def _starting_exponent(snapshot: Snapshot, random: np.random.Generator) -> tuple[float, States] | None:
    """The first exponent at which failure is common or, as may be with negations, the one at which it is commonest."""
    best: tuple[float, States] | None = None
    exponent = 1.0
    while True:
        report("planning the simulation")
        states = _failures(snapshot.heated(exponent), _PILOT, random)
        if len(states) > (len(best[1]) if best else 0):
            best = exponent, states
        if len(states) >= _COMMON * _PILOT or -exponent * snapshot.log_q.sum() < 0.1:
            return best
        exponent *= _HEATING


def _log_weights(snapshot: Snapshot, states: States, old: float, new: float) -> Floats:
    """The logarithm of the factor by which each state's probability changes."""
    failed = (new - old) * snapshot.log_q
    working = np.log(np.expm1(new * snapshot.log_q) / np.expm1(old * snapshot.log_q))
    return np.einsum("ij,j->i", states, failed - working) + working.sum()


def _next_exponent(snapshot: Snapshot, states: States, exponent: float) -> float:
    """The largest step that keeps the weights even. It at most doubles the exponent, so that states can follow."""

    def even(candidate: float) -> bool:
        log_weights = _log_weights(snapshot, states, exponent, candidate)
        weights = np.exp(log_weights - log_weights.max())
        return bool(weights.sum() ** 2 >= _EFFECTIVE * len(weights) * (weights * weights).sum())

    low, high = exponent, min(1.0, 2 * exponent)
    if not even(high):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if even(middle) else (low, middle)
    return high


def _cool(
    snapshot: Snapshot, states: States, old: float, new: float, count: int, random: np.random.Generator
) -> tuple[States, float]:
    """One stage: the next population, by systematic resampling, and the logarithm of the mean weight."""
    log_weights = _log_weights(snapshot, states, old, new)
    log_total = float(logsumexp(log_weights))
    ladder = np.cumsum(np.exp(log_weights - log_total))
    cooled = states[np.searchsorted(ladder, (np.arange(count) + random.random()) / count * ladder[-1])]
    _stir(snapshot.logic, workspace(snapshot.logic), cooled, snapshot.heated(new).draw(random, count))
    return cooled, log_total - float(np.log(len(states)))


@compiled
def _stir(logic: Netlist, live: Integers, states: States, proposals: States) -> None:
    """Give each input in turn its proposed state, unless the system would then work."""
    for row in range(len(states)):
        propagate(logic, live, states[row])
        for index in range(states.shape[1]):
            failed = proposals[row, index]
            if failed != states[row, index]:
                switch(logic, live, index, not failed)
                if works(live):
                    switch(logic, live, index, failed)
                else:
                    states[row, index] = failed
