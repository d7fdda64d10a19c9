"""A standby or load-sharing group reduced to the data of its members, so that equal groups compare equal."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from rbd.model.chances import Chances
from rbd.model.law import Fixed, Floats, Law
from rbd.model.lifespan import Lifespan, kinks_of
from rbd.model.structure import Block
from rbd.plan.evaluate import evaluate
from rbd.plan.plan_law import failure_rate
from rbd.plan.steps import Plan

PERFECT = Fixed.working(1)


@dataclass(frozen=True)
class Member:
    """One member, or a switch. A sub-system in which blocks age while waiting has its `plan`, and their `parts`."""

    life: Law
    dormant: Law | None = None
    alone: float | None = None
    repair: Law | None = None
    plan: Plan | None = None
    parts: tuple[Member, ...] = ()
    head_start: float = 0.0  # how long it has waited before the times that it is asked about
    name: str = field(default="", compare=False)

    @classmethod
    def of(cls, block: Block) -> Member:
        repair = block.repair if block.life.timed else None
        return cls(block.life, block.dormant, block.alone, repair, name=block.name)

    @property
    def cold(self) -> bool:
        return self.dormant is None and not self.parts

    @property
    def hot(self) -> bool:
        return all(part.hot for part in self.parts) if self.parts else self.dormant == self.life

    def chances(self, waited: Floats, ran: Floats) -> Chances:
        """Its chance of having lasted through the waiting and then the running."""
        waited = waited + self.head_start if self.head_start else waited
        if self.plan is not None:
            return evaluate(self.plan, [part.chances(waited, ran) for part in self.parts])
        if self.dormant is None:
            return self.life.curve(ran)
        worn = self.dormant.cumulative_hazard(waited)
        if isinstance(self.life, Lifespan):
            age = self._age(self.life, waited, worn)
            reached = np.isfinite(age)
            worn = np.maximum(worn, np.where(reached, self.life.cumulative_hazard(np.where(reached, age + ran, 0)), 0))
        else:
            worn = worn + self.life.cumulative_hazard(ran)
        return Chances(np.exp(-worn), -np.expm1(-worn))

    def density(self, waited: Floats, ran: Floats) -> Floats:
        """The density of its lasting through the waiting and then failing after running this long."""
        waited = waited + self.head_start if self.head_start else waited
        if self.plan is not None:
            values = [part.chances(waited, ran) for part in self.parts]
            return failure_rate(self.plan, values, [part.density(waited, ran) for part in self.parts])
        if self.dormant is None or not isinstance(self.life, Lifespan):
            return self.life.density(ran)
        age = self._age(self.life, waited, self.dormant.cumulative_hazard(waited))
        reached = np.isfinite(age)
        return np.where(reached, self.life.density(np.where(reached, age + ran, 1.0)), 0.0)

    def waiting_kinks(self) -> tuple[float, ...]:
        own = () if self.dormant is None else kinks_of(self.dormant)
        kinks = own + tuple(kink for part in self.parts for kink in part.waiting_kinks())
        return tuple(kink - self.head_start for kink in kinks if kink > self.head_start)

    def _age(self, life: Lifespan, waited: Floats, worn: Floats) -> Floats:
        """The age at which its life has the same survival probability; infinite if there is none."""
        if self.dormant == life:
            return waited
        return np.where(worn > 0, np.where(worn < 750, life.inverse_hazard(np.minimum(worn, 750)), np.inf), 0.0)


@dataclass(frozen=True)
class SpareGroup:
    """`runs` are the members in order, each with the number of alike ones that stand together.

    A changeover needs the `switch` up, and then succeeds with `chance`.
    """

    runs: tuple[tuple[Member, int], ...]
    need: int
    sharing: bool
    chance: float = 1.0
    switch: Member = Member(PERFECT)

    @property
    def size(self) -> int:
        return sum(count for _, count in self.runs)

    @property
    def sure(self) -> bool:
        """Whether no changeover ever fails."""
        return self.chance == 1 and self.switch.life == PERFECT

    def changeover(self, times: Floats) -> Chances:
        """The chance that a first changeover at each time succeeds."""
        up, down = self.switch.life.curve(times)
        return Chances(self.chance * up, (1 - self.chance) + self.chance * down)

    def split(self) -> tuple[list[tuple[Member, int]], list[tuple[Member, int]]]:
        """The runs of the members that run from the start, and those of the spares."""
        first, spares, places = [], [], self.size if self.sharing else self.need
        for member, count in self.runs:
            running = min(count, places)
            places -= running
            first += [(member, running)] if running else []
            spares += [(member, count - running)] if count > running else []
        return first, spares
