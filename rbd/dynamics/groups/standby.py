"""Standby with any laws, by convolution.

Each running place is a line of members that follow one another. With one place, the spares may be anything. With
several, they must be alike and cold: then the places are independent, and the group works while the spares that
they have used add up to no more than there are. The cost grows with the number of spares, not with its powers.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from rbd.dynamics.groups.demands import Demands, checked, failures_of, sums
from rbd.dynamics.groups.members import PERFECT, GroupMember, SpareGroup
from rbd.model.chances import Chances
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Computed, jumps_of, kinks_of


class GroupLaw(Computed):
    """A group's law that is worked out for a flat array of times. Subclasses give `_curve` and `_density`."""

    def __init__(self, group: SpareGroup) -> None:
        self.group = group

    def _curve(self, times: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def _density(self, times: Floats) -> Floats:
        raise NotImplementedError

    def curve(self, times: Floats) -> Chances:
        r, q = checked(*self._curve(np.minimum(np.ravel(times), 1e300)))
        return Chances(r.reshape(np.shape(times)), q.reshape(np.shape(times)))

    def density(self, times: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return self._density(np.minimum(np.ravel(times), 1e300)).reshape(np.shape(times))


class StandbyLaw(GroupLaw):
    """The life of a standby group. With several running places, the switch must not be a block."""

    def __init__(self, group: SpareGroup) -> None:
        super().__init__(group)
        first, spares = group.split()
        self._spares = [member for member, count in spares for _ in range(count)]
        self._lines = [(_Line(member.life, self._spares, group), count) for member, count in first]

    def jumps(self) -> tuple[float, ...]:
        moments = {moment for line, _ in self._lines for demands in line.demands for moment in demands.atoms}
        return sums(moments, jumps_of(self._spares[-1].life))

    def kinks(self) -> tuple[float, ...]:
        kinks = {kink for line, _ in self._lines for kink in line.demands[-1].kinks}
        return tuple(sorted({*sums(kinks, failures_of(self._spares[-1].life).kinks), *self.jumps()}))

    def _curve(self, times: Floats) -> tuple[Floats, Floats]:
        used, failed = self._none_used(times), np.zeros(times.size)
        for line, count in self._lines:
            running, lost = line.states(times)
            for _ in range(count):
                both = _product(used, running)
                failed = failed + used.sum(axis=0) * lost + both[len(used) :].sum(axis=0)
                used = both[: len(used)]
        return used.sum(axis=0), failed

    def _density(self, times: Floats) -> Floats:
        used = self._none_used(times)
        asking = np.zeros_like(used)  # the density of a demand, by the number of spares used before it
        for line, count in self._lines:
            running = line.states(times)[0] if self.group.need > 1 else used
            demands = line.densities(times)
            for _ in range(count):
                asking = (_product(asking, running) + _product(used, demands))[: len(used)]
                used = _product(used, running)[: len(used)]
        fatal = asking[-1]
        if self.group.chance < 1:
            ready = np.array([spare.chances(times, 0 * times).r for spare in self._spares])
            fatal = fatal + (1 - self.group.chance) * (asking[:-1] * ready).sum(axis=0)
        if self.group.switch.life == PERFECT:
            return fatal
        return self.group.switch.life.curve(times).r * fatal + self._lines[0][0].stranded(times)

    def _none_used(self, times: Floats) -> Floats:
        used = np.zeros((len(self._spares) + 1, times.size))
        used[0] = 1.0
        return used


class _Line:
    """One running place. `demands[i]` are the moments at which it asks for spare i, were the switch block always up."""

    def __init__(self, first: Law, spares: list[GroupMember], group: SpareGroup) -> None:
        self._first, self._spares = first, spares
        self._chance, self._switch = group.chance, group.switch.life
        self.demands: list[Demands] = [failures_of(first)]
        for spare in spares[:-1]:
            self.demands.append(self.demands[-1].next(spare, group.chance))

    def states(self, times: Floats) -> tuple[Floats, Floats]:
        """The chances that it runs having used 0, 1, … spares, and the chance that it has failed."""
        rows = np.array([self._turn(index, times) for index in range(len(self._spares))])
        return np.vstack([self._first.curve(times).r, rows[:, 0]]), rows[:, 1].sum(axis=0)

    def densities(self, times: Floats) -> Floats:
        """The density of the demands for each spare, and for one more than there are."""
        last = self.demands[-1].next_density(self._spares[-1], self._chance, times)
        return np.array([*(demands.density(times) for demands in self.demands), last])

    def stranded(self, times: Floats) -> Floats:
        """The density of a failure that finds the switch block down, although it was up at every earlier one."""
        now = self._switch.curve(times)

        def weights(owner: Any, s: Floats) -> list[Floats]:
            then, early = self._switch.curve(s), now.q[owner] < 0.5
            return [np.where(early, now.q[owner], then.r), np.where(early, then.q, now.r[owner])]

        total = self._first.density(times) * now.q
        for demands, spare in zip(self.demands, self._spares, strict=True):
            more, less = demands.failures(spare, times, weights, 2, kinks_of(self._switch))
            total = total + self._chance * np.maximum(more - less, 0.0)
        return total

    def _turn(self, index: int, times: Floats) -> Floats:
        """The chance that this spare runs, and the chance of a failure that is put down to its turn."""
        spare, chance = self._spares[index], self._chance

        def integrand(_: Floats, s: Floats, u: Floats) -> list[Floats]:
            member, switch = spare.chances(s, u), self._switch.curve(s)
            lost = chance * switch.q * member.r
            if index == len(self._spares) - 1:
                lost = lost + (1 - chance) + chance * member.q
            elif chance < 1:
                lost = lost + (1 - chance) * spare.chances(s, 0 * u).r
            return [chance * switch.r * member.r, lost]

        kinks = (*spare.waiting_kinks(), *kinks_of(self._switch))
        return self.demands[index].integrate(integrand, 2, times, failures_of(spare.life), kinks)


def _product(first: Floats, second: Floats) -> Floats:
    """The product of two polynomials whose coefficients are arrays."""
    product = np.zeros((len(first) + len(second) - 1, *first.shape[1:]))
    for power, coefficient in enumerate(first):
        if coefficient.any():
            product[power : power + len(second)] += coefficient * second
    return product
