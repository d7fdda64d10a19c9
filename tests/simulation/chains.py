"""Small Markov chains as an independent reference, and a judge of coverage. Nothing here uses the engine."""

import numpy as np
from scipy.linalg import expm
from scipy.stats import binom


def solve(start, moves, is_down, time):
    """The chances of ever being down and of being down at `time`, and the mean share of the time down.

    `moves(state)` gives pairs of the next state and its rate.
    """
    states, arcs = [start], []
    for tail, state in enumerate(states):
        for after, rate in moves(state):
            if after not in states:
                states.append(after)
            arcs.append((tail, states.index(after), rate))
    count = len(states)
    rates = np.zeros((count + 1, count + 1))  # the last column gathers the time down
    for tail, head, rate in arcs:
        rates[tail, head] += rate
        rates[tail, tail] -= rate
    down = np.array([*map(is_down, states), False])
    rates[down, count] = 1 / time
    end = expm(rates * time)[0]
    rates[down] = 0
    return expm(rates * time)[0, down].sum(), end[down].sum(), end[count]


def with_crews(blocks, crews, is_down, time):
    """`blocks` maps a name to its mean life and mean repair time. A state is the queue of those that have failed."""

    def moves(queue):
        for name, (life, repair) in blocks.items():
            if name not in queue:
                yield (*queue, name), 1 / life
            elif name in queue[:crews]:
                yield tuple(other for other in queue if other != name), 1 / repair

    return solve((), moves, lambda queue: is_down(set(queue)), time)


def holds(result, exact, key="unreliability"):
    return getattr(result, f"{key}_low") <= exact <= getattr(result, f"{key}_high")


def assert_covers(hits, confidence=0.95):
    """Fail if intervals of that confidence would miss so often less than once in a thousand times."""
    hits = list(hits)
    assert sum(hits) >= binom.ppf(0.001, len(hits), confidence), f"{sum(hits)} of {len(hits)}"
