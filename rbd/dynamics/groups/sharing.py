"""Load sharing with any laws: one integral over the moment at which a member is left alone."""

from __future__ import annotations

import numpy as np

from rbd.dynamics.groups.demands import Demands, failures_of
from rbd.dynamics.groups.members import GroupMember, SpareGroup
from rbd.dynamics.groups.standby import GroupLaw
from rbd.model.chances import Chances, fall
from rbd.model.law import Floats
from rbd.model.laws import Exponential
from rbd.model.lifespan import kinks_of
from rbd.plan.plan_law import k_of


class SharingLaw(GroupLaw):
    """The life of a share of two members or more."""

    def __init__(self, group: SpareGroup) -> None:
        super().__init__(group)
        lives = [(member.life, count) for member, count in group.runs]
        self._two, self._one = k_of(2, lives), k_of(1, lives)
        rests = (
            [(life, left) for i, (life, count) in enumerate(lives) if (left := count - (i == index))]
            for index in range(len(lives))
        )
        self._others = [rest[0][0] if group.size == 2 else k_of(1, rest) for rest in rests]

    def jumps(self) -> tuple[float, ...]:
        return self._one.jumps()

    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({*self._one.kinks(), *kinks_of(self.group.switch.life)}))

    def _curve(self, times: Floats) -> tuple[Floats, Floats]:
        r, q = self._two.curve(times).r, np.zeros(times.size)
        for (member, count), others in zip(self.group.runs, self._others, strict=True):
            alone, lost, _ = self._left_alone(member, failures_of(others), times)
            r, q = r + count * alone, q + count * lost
        for moment in (0.0, *self.jumps()):
            q = q + np.where(times >= moment, self._last_two_together(moment), 0.0)
        return r, q

    def _density(self, times: Floats) -> Floats:
        total = np.zeros(times.size)
        for (member, count), others in zip(self.group.runs, self._others, strict=True):
            alone, _, started = self._left_alone(member, failures_of(others), times)
            total += count * (started * member.life.density(times) if member.alone is None else member.alone * alone)
            if not self.group.sure:
                total += count * others.density(times) * member.life.curve(times).r * self.group.changeover(times).q
        return total

    def _left_alone(self, member: GroupMember, demands: Demands, times: Floats) -> Floats:
        """The chances that the member was left alone and runs, and that it has failed since or at that changeover.

        The third row is the chance of a changeover to it, whether or not it was there.
        """
        now = member.life.curve(times)
        lone = Exponential(member.alone or 0.0)

        def integrand(owner: Floats, s: Floats, u: Floats) -> list[Floats]:
            then, change = member.life.curve(s), self.group.changeover(s)
            if member.alone is None:
                lasted, ended = now.r[owner], fall(then, Chances(now.r[owner], now.q[owner]))
            else:
                lasted, ended = then.r * np.array(lone.curve(u))
            return [change.r * lasted, change.q * then.r + change.r * ended, change.r]

        kinks = [*failures_of(member.life).breaks, *kinks_of(self.group.switch.life)]
        return demands.integrate(integrand, 3, times, failures_of(lone), kinks)

    def _last_two_together(self, moment: float) -> float:
        """The chance that the last members fail at this very moment, so that none is ever alone."""
        after = np.array([moment])
        if not moment:
            return float(self._one.curve(after).q[0])
        before = np.nextafter(after, 0)
        singly = sum(
            count * others.curve(before).q * fall(member.life.curve(before), member.life.curve(after))
            for (member, count), others in zip(self.group.runs, self._others, strict=True)
        )
        return max(float((fall(self._one.curve(before), self._one.curve(after)) - singly)[0]), 0.0)
