"""Seeing early that a state space is far too large, by the birthday paradox.

If two independent random walks end in the same state with the chance p, there are at least 1 / p states. So walks that
hardly ever meet show a large space, long before it has been explored. The test is statistical and seeded. It can refuse
a space a little below the limit, and misses one that is only a few times the limit.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence

_WALKS, _STEPS = 300, 12
_DOUBT = 10  # meetings that are assumed beside those seen
_MARGIN = 2


def far_exceeds(most: int, frontier: Sequence[bytes], successors: Callable[[list[bytes]], list[set[bytes]]]) -> bool:
    """Whether the states that follow the `frontier` are many more than `most`. Each walk tries all its next steps."""
    rng = random.Random(0)
    walks = rng.choices(frontier, k=_WALKS)
    for _ in range(_STEPS):
        onward = [sorted(states) for states in successors(walks) if states]
        if len(onward) < _WALKS // 2:
            return False
        counts = Counter(state for states in onward for state in states)
        meetings, pairs = sum(n * (n - 1) for n in counts.values()) / 2, counts.total() ** 2 / 2
        if pairs > _MARGIN * most * (2 * meetings + _DOUBT):
            return True
        walks = [rng.choice(states) for states in onward]
    return False
