"""The whole distribution of a Markov chain after one time, by squaring or by uniformization, whichever is cheaper."""

from __future__ import annotations

import math

import numpy as np

from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.resources import report
from rbd.solvers.ctmc.chain import SIMULATE, Ctmc
from rbd.solvers.ctmc.phase_type import MOST_WORK, TICK_COST
from rbd.solvers.ctmc.squaring import MOST_DENSE, Squaring
from rbd.solvers.ctmc.uniformization import LIFT, poisson_weights, reach


def distribution_after(chain: Ctmc, hours: float, share: float = 1.0) -> Floats:
    """The chance of each state, and last that of being outside. It may take that `share` of the work allowed."""
    leaving = chain.leaving()
    pace, state = 1.1 * leaving.max(initial=0.0), np.append(chain.start, chain.gone)
    if not (ticks := min(pace * hours, 1e300)):
        return state
    stepping = (ticks + reach(ticks)) * (chain.rates.size + 4 * chain.size + TICK_COST)
    squaring = chain.size**3 * (30 + math.log2(1 + ticks)) / 30 if chain.size <= MOST_DENSE else math.inf
    if min(stepping, squaring) > share * MOST_WORK:
        message = f"the Markov chain of {chain.size:,} states is too large to be followed exactly for so long"
        raise LimitError(message, hint=SIMULATE)
    if squaring < stepping:
        return Squaring(chain).distribution(np.array([hours]))[0]
    from scipy import sparse

    every = np.arange(chain.size + 1)
    rates = np.concatenate([chain.rates, chain.exits, pace - leaving, [pace]])
    heads = np.concatenate([chain.heads, np.full(chain.size, chain.size), every])
    jump = sparse.csr_array((rates / pace, (heads, np.concatenate([chain.tails, every[:-1], every]))))
    first, weights = poisson_weights(ticks)
    state, total = state * LIFT, np.zeros_like(state)
    for tick in range(first + len(weights)):
        if tick >= first:
            total += weights[tick - first] * state
        state = jump @ state
        if tick % 32 == 0:
            state[state < 1e-200] = 0.0
            report("solving a Markov chain")
    return total / total.sum()
