"""Lives of groups drawn at random with scipy, by the rules in the manual and apart from the engine."""

from typing import NamedTuple

import numpy as np

from tests.time.support import LAWS

RUNS = 100_000


class Part(NamedTuple):
    """`life` and `dormant` are keys of LAWS. A `life` may also be a constant time, or (a fixed reliability,)."""

    life: str | float | tuple[float]
    dormant: str | None = None
    alone: float | None = None

    def text(self, name):
        life = f"r = {self.life[0]}" if isinstance(self.life, tuple) else f"life = {self.life}"
        life = f"life = constant({self.life})" if isinstance(self.life, float) else life
        others = [f"{key} = {getattr(self, key)}" for key in ("dormant", "alone") if getattr(self, key)]
        return f"block {name}: {', '.join([life, *others])}\n"

    def draw(self, random, waited=None):
        """How long it runs after waiting that long; negative if it has failed before."""
        chance = random.random(RUNS)
        if isinstance(self.life, tuple):
            return np.where(chance < self.life[0], np.inf, -1.0)
        if isinstance(self.life, float):
            return np.full(RUNS, self.life)
        law = LAWS[self.life]
        if waited is None or self.dormant is None:
            return law.isf(chance)
        left = LAWS[self.dormant].sf(waited)
        return np.where(chance < left, law.isf(chance) - np.where(left < 1, law.isf(left), 0.0), -1.0)


def _switch(switch, random):
    """Its chance at each changeover, and the time until which it is up."""
    return (1.0, switch.draw(random)) if isinstance(switch, Part) else (switch, np.inf)


def standby_lives(parts, need, switch, random):
    chance, switch_ends = _switch(switch, random)
    ends = np.maximum(np.column_stack([part.draw(random) for part in parts[:need]]), 0.0)
    failed = np.full(RUNS, np.inf)
    for spare in parts[need:]:
        place, now = ends.argmin(axis=1), ends.min(axis=1)
        runs = spare.draw(random, now)
        botched = (runs >= 0) & ((random.random(RUNS) >= chance) | (now >= switch_ends))
        failed = np.where(botched, np.minimum(failed, now), failed)
        ends[np.arange(RUNS), place] = now + np.maximum(runs, 0.0)
    return np.minimum(failed, ends.min(axis=1))


def share_lives(parts, switch, random):
    chance, switch_ends = _switch(switch, random)
    ends = np.maximum(np.column_stack([part.draw(random) for part in parts]), 0.0)
    now, last = np.sort(ends, axis=1)[:, -2:].T
    rates = np.array([part.alone or np.nan for part in parts])[ends.argmax(axis=1)]
    alone = np.where(np.isnan(rates), last, now + random.exponential(size=RUNS) / rates)
    return np.where((last > now) & (random.random(RUNS) < chance) & (now < switch_ends), alone, now)
