"""Load sharing in which the survivors age faster, under any laws: one integral inside another for each failure.

All survivors have one age, which grows at the pace that their number sets (the cumulative exposure model, Nelson 1980).
A member's chance of getting as far as it does is multiplied in where its part in the history ends.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from rbd.dynamics.groups.demands import failures_of
from rbd.dynamics.groups.members import SpareGroup
from rbd.dynamics.groups.standby import GroupLaw
from rbd.model.law import Floats
from rbd.model.lifespan import kinks_of
from rbd.plan.plan_law import k_of
from rbd.solvers.numerics.convolution import convolve

Counts = tuple[int, ...]  # of the survivors of each kind

_NEGLIGIBLE = 1e-200


class LoadLaw(GroupLaw):
    """The life of a share without a switch or `alone`, whose laws have no jumps after time 0."""

    def __init__(self, group: SpareGroup, exponent: float) -> None:
        super().__init__(group)
        self._exponent = exponent
        self._lives = [member.life for member, _ in group.runs]
        self._counts = tuple(count for _, count in group.runs)
        self._unloaded = k_of(group.need, list(zip(self._lives, self._counts, strict=True)))  # it lasts longer
        self._breaks = np.array(sorted({mark for life in self._lives for mark in failures_of(life).breaks}))

    def kinks(self) -> tuple[float, ...]:
        paces = [self._pace(count) for count in range(self.group.need, self.group.size + 1)]
        return tuple(sorted({kink / pace for life in self._lives for kink in kinks_of(life) for pace in paces}))

    def _curve(self, times: Floats) -> tuple[Floats, Floats]:
        alive = self._unloaded.curve(times).r > _NEGLIGIBLE
        r, q = self._from_start(times * alive, density=False)
        return r * alive, np.where(alive, q + self._unloaded.curve(np.zeros(1)).q, 1.0)

    def _density(self, times: Floats) -> Floats:
        alive = self._unloaded.curve(times).r > _NEGLIGIBLE
        return np.where(alive, self._from_start(times * alive, density=True)[1], 0.0)

    def _from_start(self, times: Floats, *, density: bool) -> Floats:
        """R, and F or the density, over the ways in which enough members are sound at time 0."""
        spare, total = self.group.size - self.group.need, np.zeros((2, times.size))
        dead = [float(life.curve(np.zeros(1)).q[0]) for life in self._lives]
        choices = [range(min(count, spare) + 1 if q else 1) for count, q in zip(self._counts, dead, strict=True)]
        for lost in (lost for lost in itertools.product(*choices) if sum(lost) <= spare):
            weight = math.prod(math.comb(n, k) * q**k for n, k, q in zip(self._counts, lost, dead, strict=True))
            total += weight * self._run(tuple(np.subtract(self._counts, lost).tolist()), 0 * times, times, density)
        return total

    def _run(self, counts: Counts, age: Floats, left: Floats, density: bool) -> Floats:
        """What follows when these survivors have that age, and that much time is left."""
        pace = self._pace(sum(counts))
        ahead = self._hazard(counts, age + pace * left)
        if sum(counts) == self.group.need and density:
            ways = self._failures(counts, age + pace * left)
            rate = sum(rate * np.exp(-self._hazard(rest, age + pace * left)) for rest, rate in ways)
            return np.array([np.exp(-ahead), rate])
        if sum(counts) == self.group.need:
            behind = self._hazard(counts, age)
            ended = np.where(np.isinf(behind), 0.0, -np.exp(-behind) * np.expm1(np.minimum(behind - ahead, 0.0)))
            return np.array([np.exp(-ahead), ended])
        # F is a difference, and so noisy, over a short stretch. Some R added to it sets the error that is allowed.
        cushion = 1e-3 * np.minimum(np.where(age > 0, ahead, self._hazard(counts, age)), 1.0) * (not density)

        def integrand(owner: Any, s: Floats, u: Floats) -> list[Floats]:
            then = age[owner] + pace * s
            ways = (rate * self._run(rest, then, u, density) for rest, rate in self._failures(counts, then))
            r, other = sum(ways, np.zeros((2, s.size)))
            return [r, other + cushion[owner] * r]

        ages = np.maximum(self._breaks - age[:, None], 0.0)
        r, other = convolve(integrand, 2, left, ages / pace, ages / self._pace(sum(counts) - 1))
        return np.array([np.exp(-ahead) + r, np.maximum(other - cushion * r, 0.0)])

    def _failures(self, counts: Counts, age: Floats) -> list[tuple[Counts, Floats]]:
        """For each kind, who is left when one of it fails at that age, and the density of that on the clock."""
        return [
            ((*counts[:kind], count - 1, *counts[kind + 1 :]), count * self._pace(sum(counts)) * life.density(age))
            for kind, (life, count) in enumerate(zip(self._lives, counts, strict=True))
            if count
        ]

    def _hazard(self, counts: Counts, age: Floats) -> Floats:
        hazards = (n * life.cumulative_hazard(age) for life, n in zip(self._lives, counts, strict=True) if n)
        return sum(hazards, np.zeros(age.shape))

    def _pace(self, survivors: int) -> float:
        return (self.group.size / survivors) ** self._exponent
