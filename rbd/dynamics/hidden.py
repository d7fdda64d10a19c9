"""A repaired block whose failures stay hidden until its next proof test.

Its failure rate is constant, so all that a test leaves behind is whether the block is up or in repair.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from rbd.dynamics.group_chain import constant_rate
from rbd.errors import LimitError
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.laws import Constant
from rbd.model.lifespan import Computed, special
from rbd.model.structure import Block
from rbd.solvers.ctmc.chain import SIMULATE


def is_hidden(block: Block) -> bool:
    """Whether it has failures that only a proof test finds."""
    return bool(block.test_interval) and block.life.timed and constant_rate(block.life) != 0


@dataclass(frozen=True)
class BetweenTests(Computed):
    """The chance of being up, by the time since the last test. `density` is how often the block fails then.

    A repair takes exactly `delay`, or else ends at the rate `mends`. `in_repair` is its chance just after the test.
    """

    breaks: float
    interval: float
    mends: float | None
    delay: float
    in_repair: float = 0.0

    @classmethod
    def of(cls, block: Block) -> BetweenTests:
        """The block before its first test. Without a repair time, a test restores it at once."""
        breaks, interval, repair = constant_rate(block.life), block.test_interval or 0.0, block.repair or Constant(0)
        if breaks is not None and isinstance(repair, Constant) and repair.time < interval:
            return cls(breaks, interval, None, repair.time)
        if breaks is not None and (mends := constant_rate(repair)):
            return cls(breaks, interval, mends, 0.0)
        raise LimitError(
            f"the failures of '{block.name}' stay hidden until a proof test, so an exact availability needs a "
            "constant failure rate, and a repair time that is exponential, or constant and shorter than the interval",
            block.location,
            SIMULATE,
        )

    def after(self, tests: float) -> BetweenTests:
        """The block after that many tests, or in the long run."""
        fails = -math.expm1(-self.breaks * self.interval)
        turnover = fails + float(self._repaired(np.array([self.interval])).r[0])
        fading = (1 - turnover) ** tests if turnover > 0.5 else math.exp(tests * math.log1p(-turnover))
        return replace(self, in_repair=fails / turnover * (1 - fading))

    def curve(self, times: Floats) -> Chances:
        repaired, sound = self._repaired(times), 1 - self.in_repair
        return Chances(
            sound * np.exp(-self.breaks * times) + self.in_repair * repaired.r,
            -sound * np.expm1(-self.breaks * times) + self.in_repair * repaired.q,
        )

    def density(self, times: Floats) -> Floats:
        return self.breaks * self.curve(times).r

    def kinks(self) -> tuple[float, ...]:
        return (self.delay,) if self.delay else ()

    def _repaired(self, times: Floats) -> Chances:
        """The chances of a block that is in repair at first."""
        breaks, mends = self.breaks, self.mends
        if mends is None:
            hazard = np.where(times < self.delay, np.inf, breaks * (times - self.delay))
            return Chances(np.exp(-hazard), -np.expm1(-hazard))
        up = mends * times * np.exp(-min(breaks, mends) * times) * special().exprel(-abs(mends - breaks) * times)
        if mends < 4 * breaks:
            return Chances(up, 1 - up)
        return Chances(up, (np.exp(-mends * times) - np.expm1(-breaks * times) - breaks / mends) / (1 - breaks / mends))
