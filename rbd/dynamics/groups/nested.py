"""Standby with several running members and unlike or ageing spares: one integral inside another for each spare.

Every history is followed: which member fails when, and which spare starts. A member's chance of getting as far as
it does is multiplied in where its part in the history ends. Each spare multiplies the cost by several hundred.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rbd.dynamics.groups.demands import failures_of
from rbd.dynamics.groups.members import GroupMember, SpareGroup
from rbd.dynamics.groups.standby import GroupLaw
from rbd.model.law import Floats
from rbd.model.lifespan import hazard_of, kinks_of
from rbd.solvers.numerics.convolution import convolve

MOST_SPARES = 2


class _Running(NamedTuple):
    """Alike members that started at the same moment, and how long they have run."""

    member: GroupMember
    copies: int
    started: Floats
    ran: Floats


class _Moment(NamedTuple):
    """Histories up to `now`, with `left` to go. `worn` is the switch's cumulative hazard at the last changeover."""

    running: tuple[_Running, ...]
    now: Floats
    left: Floats
    worn: Floats
    used: int

    def later(self, owner: Any, s: Floats, u: Floats) -> _Moment:
        running = tuple(run._replace(started=run.started[owner], ran=run.ran[owner] + s) for run in self.running)
        return _Moment(running, self.now[owner] + s, u, self.worn[owner], self.used)

    def without(self, index: int, count: int = 1) -> _Moment:
        runs = (run._replace(copies=run.copies - count * (i == index)) for i, run in enumerate(self.running))
        return self._replace(running=tuple(run for run in runs if run.copies))

    def hazard(self, ahead: Floats | float = 0.0) -> Floats:
        """The cumulative hazard of all running members together, that far ahead."""
        hazards = (run.copies * hazard_of(run.member.chances(run.started, run.ran + ahead)) for run in self.running)
        return sum(hazards, np.zeros(self.now.shape))


class NestedLaw(GroupLaw):
    """The life of a standby group whose laws have no jumps after time 0."""

    def __init__(self, group: SpareGroup) -> None:
        super().__init__(group)
        self._first, spares = group.split()
        self._spares = [member for member, count in spares for _ in range(count)]

    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({kink for member, _ in self.group.runs for kink in kinks_of(member.life)}))

    def _curve(self, times: Floats) -> tuple[Floats, Floats]:
        r, q = self._from_start(times, density=False)
        return r, q

    def _density(self, times: Floats) -> Floats:
        return self._from_start(times, density=True)[1]

    def _from_start(self, times: Floats, *, density: bool) -> Floats:
        """R, and F or the density. Members may have failed at time 0."""
        zero = np.zeros(times.size)
        moment = _Moment(
            tuple(_Running(member, count, zero, zero) for member, count in self._first), zero, times, zero, 0
        )
        histories = [(moment, 1.0, 0)]
        total = np.zeros((2, times.size))
        for index in reversed(range(len(self._first))):
            member, count = self._first[index]
            r, q = (float(value[0]) for value in member.life.curve(np.zeros(1)))
            chances = _failures_among(count, q)
            split = []
            for before, weight, vacancies in histories:
                for lost, chance in enumerate(chances):
                    if vacancies + lost <= len(self._spares):
                        split.append((before.without(index, lost), weight * chance, vacancies + lost))
                    elif not density:
                        sound = np.exp(-before._replace(running=before.running[index + 1 :]).hazard())
                        total[1] += weight * chance * r ** (count - lost) * sound
            histories = split
        for moment, weight, vacancies in histories:
            total += weight * self._refill(moment, vacancies, density)
        return total

    def _refill(self, moment: _Moment, vacancies: int, density: bool) -> Floats:
        """What follows from a moment at which that many places have fallen vacant."""
        if not vacancies:
            return self._run(moment, density)
        total = np.zeros((2, moment.now.size))
        if moment.used == len(self._spares):
            total[1] = 0.0 if density else np.exp(-moment.hazard())
            return total
        spare, zero = self._spares[moment.used], np.zeros(moment.now.size)
        moment = moment._replace(used=moment.used + 1)
        worn = self.group.switch.life.cumulative_hazard(moment.now)
        since = np.where(np.isinf(worn), np.inf, np.maximum(worn - moment.worn, 0.0))
        started = moment._replace(running=(*moment.running, _Running(spare, 1, moment.now, zero)), worn=worn)
        total += self.group.chance * np.exp(-since) * self._refill(started, vacancies - 1, density)
        if not (density or self.group.sure):
            total[1] += (1 - self.group.chance - self.group.chance * np.expm1(-since)) * np.exp(-started.hazard())
        if (dead := spare.chances(moment.now, zero).q).any():
            total += dead * self._refill(moment, vacancies, density)
        return total

    def _run(self, moment: _Moment, density: bool) -> Floats:
        """What follows from a moment at which every place is filled."""
        ahead = moment.hazard(moment.left)
        total = np.array([np.exp(-ahead), np.zeros(ahead.size)])
        if density:
            end = moment.later(slice(None), moment.left, 0 * moment.left)
            total[1] = self._next_failure(end, density=False)[1]
        if moment.used < len(self._spares):
            if moment.left.any():
                total += self._integral(moment, ahead, density)
        elif not density:
            behind = moment.hazard()
            total[1] = np.where(np.isinf(behind), 0.0, -np.exp(-behind) * np.expm1(np.minimum(behind - ahead, 0.0)))
        return total

    def _next_failure(self, moment: _Moment, density: bool) -> Floats:
        """What follows from a failure at this moment, times the density of one."""
        total = np.zeros((2, moment.now.size))
        for index, run in enumerate(moment.running):
            rate = run.copies * run.member.density(run.started, run.ran)
            total += rate * self._refill(moment.without(index), 1, density)
        return total

    def _integral(self, moment: _Moment, ahead: Floats, density: bool) -> Floats:
        # F is a difference, and so noisy, over a short stretch. Some R added to it sets the error that is allowed.
        cushion = 0.0 if density else 1e-3 * np.minimum(ahead + self.group.switch.life.curve(moment.now).q, 1.0)
        cushion = np.broadcast_to(cushion if moment.used else 0.0, ahead.shape)

        def integrand(owner: Any, s: Floats, u: Floats) -> list[Floats]:
            r, other = self._next_failure(moment.later(owner, s, u), density)
            return [r, other + cushion[owner] * r]

        spares = self._spares[moment.used :]
        kinks = [*kinks_of(self.group.switch.life), *(kink for spare in spares for kink in spare.waiting_kinks())]
        s_breaks = [mark - run.ran for run in moment.running for mark in failures_of(run.member.life).breaks]
        s_breaks += [kink - moment.now for kink in kinks] + [0 * moment.now]
        u_breaks = sorted({mark for spare in spares for mark in failures_of(spare.life).breaks})
        r, other = convolve(integrand, 2, moment.left, np.maximum(np.array(s_breaks).T, 0.0), u_breaks)
        return np.array([r, np.maximum(other - cushion * r, 0.0)])


def _failures_among(count: int, q: float) -> list[float]:
    """C(count, n) · qⁿ for n = 0, 1, …, while that is not 0. The survivors' chances are multiplied in later."""
    chances = [1.0]
    while len(chances) <= count and chances[-1] * q:
        chances.append(chances[-1] * q * (count + 1 - len(chances)) / len(chances))
    return chances
