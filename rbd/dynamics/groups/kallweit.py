"""Two repaired units with any repair laws, and a switch that fails and is repaired (Kallweit, KfK 2468, 1977).

The pair starts afresh whenever both units and the switch are up. Per hour spent in that state, let `time` be the
transform of all the time that the pair works and `failures` that of its failures. Both are sums without
differences, and R has the transform time / (failures + s·time). So the mean is time / failures at s = 0.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbd.dynamics.groups.members import PERFECT, SpareGroup, repaired_group
from rbd.dynamics.regime import Regime
from rbd.errors import LimitError
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.laws import Constant, Exponential
from rbd.model.lifespan import Computed, Lifespan
from rbd.model.structure import Structure
from rbd.solvers.ctmc.chain import SIMULATE
from rbd.solvers.ctmc.stages import constant_rate, stages
from rbd.solvers.numerics.laplace import (
    BromwichLine,
    has_closed_form,
    invert,
    middle_and_spread,
    survival_transform,
    swing,
)

_NEAR = 3e-4  # as a share of the time


class _Outage(NamedTuple):
    """A unit fails at `rate` and needs `repair`, while the other one fails at `alone`."""

    rate: float
    repair: Lifespan
    alone: float
    changeover: bool


def pair_law(root: Structure, regime: Regime) -> PairLaw | None:
    """The law of a structure that Kallweit's model covers, unless a Markov chain does too."""
    group = repaired_group(root, regime)
    if group is None or (group.size, group.need) != (2, 1) or not group.has_constant_rates:
        return None
    mended = group.switch.life == PERFECT or (group.switch.life.timed and constant_rate(group.switch.repair))
    repairs = [member.repair for member, _ in group.runs]
    general = all(isinstance(law, Lifespan) for law in repairs) and any(stages(law) is None for law in repairs)
    return PairLaw(group) if mended and general else None


class PairLaw(Computed):
    """The time to the first failure of such a pair."""

    def __init__(self, group: SpareGroup) -> None:
        first, second = (member for member, count in group.runs for _ in range(count))
        running = [constant_rate(member.life) or 0.0 for member in (first, second)]
        alone = [
            own if m.alone is None or not group.sharing else m.alone
            for m, own in zip((first, second), running, strict=True)
        ]
        waiting = running[1] if group.sharing else constant_rate(second.dormant) or 0.0
        repairs: Any = first.repair, second.repair
        outages = _Outage(running[0], repairs[0], alone[1], True), _Outage(waiting, repairs[1], alone[0], group.sharing)
        self._outages = [outage for outage in outages if outage.rate]
        self._rate = running[0] + waiting
        self._chance = group.chance
        self._breaks, self._mends = (constant_rate(law) or 0.0 for law in (group.switch.life, group.switch.repair))

    def mean_time(self) -> float:
        time, failures = (float(value[0].real) for value in self._cycle(BromwichLine(0.0)))
        return time / failures if failures else math.inf

    def curve(self, times: Floats) -> Chances:
        r, q = np.array([self._chances(time) for time in np.ravel(times)]).T.reshape(2, *np.shape(times))
        return Chances(np.where(q < 0.5, 1 - q, r), np.where(q < 0.5, q, 1 - r))

    def density(self, times: Floats) -> Floats:
        return np.array([self._density(time) for time in np.ravel(times)]).reshape(np.shape(times))

    def at(self, time: float) -> Chances:
        chances = super().at(time)
        if chances.r < 1e-4 * math.exp(-self._decay * time) or not chances.r:
            raise LimitError(f"the reliability with repair at {time:g} h is too small for its digits to be found")
        return chances

    def _cycle(self, line: BromwichLine) -> tuple[Any, Any]:
        s = line.points
        time, failures = 1 + 0 * s, 0 * s
        down_time, down_failures = 1 + 0 * s, 0 * s  # the same from the moment at which the switch fails
        for outage in self._outages:
            with_switch_up, with_switch_down = self._outage_times(outage, line)
            chance = self._chance if outage.changeover else 1.0
            time = time + outage.rate * chance * with_switch_up
            failures = failures + outage.rate * ((1 - chance) + chance * outage.alone * with_switch_up)
            if outage.changeover:
                down_failures = down_failures + outage.rate
            else:
                down_time = down_time + outage.rate * with_switch_down
                down_failures = down_failures + outage.rate * outage.alone * with_switch_down
        visits = self._breaks / (s + self._rate + self._mends) if self._breaks else 0.0
        return time + visits * down_time, failures + visits * down_failures

    def _outage_times(self, outage: _Outage, line: BromwichLine) -> tuple[Any, Any]:
        """The transforms of the time that the survivor works alone, if the switch is up at first and if it is down."""
        line = line.shifted(outage.alone)
        repairing = survival_transform(outage.repair, line)
        if not self._breaks:
            return repairing, repairing
        turnover = self._breaks + self._mends
        ended = line.points * repairing
        later = line.shifted(turnover).points * survival_transform(outage.repair, line.shifted(turnover))
        held = 1 / (turnover * (line.points + self._mends))  # a repair that ends while the switch is down waits
        from_up, from_down = self._breaks * (later - ended), self._breaks * (1 - ended) + self._mends * (1 - later)
        return repairing + from_up * held, repairing + from_down * held

    @cached_property
    def _decay(self) -> float:
        """A rate just under that at which R falls in the end. R is inverted with it taken out, to keep its digits."""
        high = min([self._rate, *(outage.alone for outage in self._outages)])
        low = high * 1e-280
        for _ in range(50 if low else 0):
            middle = math.sqrt(low) * math.sqrt(high)
            time, failures = self._cycle(BromwichLine(-middle))
            low, high = (middle, high) if (failures - middle * time)[0].real > 0 else (low, middle)
        return low

    def _inverse(self, time: float, row: str) -> float:
        shift = 0.0 if row == "q" else self._decay
        if shift * time > 750:
            return 0.0

        def transform(line: BromwichLine) -> Any:
            line = line.shifted(-shift)
            working, failures = self._cycle(line)
            wanted = {"r": working, "q": failures / line.points, "density": failures}[row]
            return np.array([wanted / (failures + line.points * working)])

        floor = {"r": 1e-13, "q": 0.0, "density": 1e-13 * shift}[row]
        cheap = all(has_closed_form(outage.repair) for outage in self._outages)
        frequency = max(swing(cycle, spread, time) for cycle, spread in self._rhythms)
        return float(invert(transform, time, [floor], cheap=cheap, frequency=frequency)[0]) * math.exp(-shift * time)

    @cached_property
    def _rhythms(self) -> list[tuple[float, float]]:
        wait = middle_and_spread(Exponential(self._rate))
        repairs = [middle_and_spread(outage.repair) for outage in self._outages]
        return [(wait[0] + middle, math.hypot(1 / self._rate, spread)) for middle, spread in repairs]

    def _chances(self, time: float) -> tuple[float, float]:
        if time < 1e-100 or not self._outages:
            return 1.0, 0.0
        q = self._inverse(time, "q") if self._decay * time < 3 else 1.0
        r = 1 - q if q < 0.5 else self._inverse(time, "r")
        if not (self._decay * time >= 3 and r >= 0) and not abs(r + q - 1) <= 1e-9:
            raise LimitError(f"the reliability with repair at {time:g} h does not converge to 9 digits", hint=SIMULATE)
        return r, q if q < 0.5 else 1 - r

    def _density(self, time: float) -> float:
        if time < 1e-100 or not self._outages:
            return (1 - self._chance) * sum(outage.rate for outage in self._outages if outage.changeover)
        for outage in self._outages:
            if isinstance(outage.repair, Constant) and abs(time - outage.repair.time) < _NEAR * time:
                # No series fits the corner that the density has here, so it is approached from this side.
                step = math.copysign(_NEAR * time, time - outage.repair.time)
                near, middle, far = (self._inverse(time + count * step, "density") for count in (1, 2, 3))
                return 3 * (near - middle) + far
        return self._inverse(time, "density")
