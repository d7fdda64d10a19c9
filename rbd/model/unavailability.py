"""The chance of being down at a moment, as fault trees give it. It may fall again, so it is not a life.

The definitions are those of the Open-PSA Model Exchange Format; the periodic test agrees with SCRAM 0.16. Under
repair, such an event becomes the block that its numbers describe.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np

from rbd.errors import RbdError
from rbd.model.block import Block
from rbd.model.chances import Chances
from rbd.model.expressions import arrays
from rbd.model.expressions.expression import TIME, Expression, number
from rbd.model.law import Fixed, Floats, Law
from rbd.model.laws import Exponential


class Unavailability(Law):
    """A law that gives only `curve`. Analyses of life refuse it, because it is not `monotone`."""

    monotone: ClassVar[bool] = False

    def curve(self, times: Floats) -> Chances:
        raise NotImplementedError

    def cumulative_hazard(self, times: Floats) -> Floats:
        r, q = self.curve(times)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(q < r, -np.log1p(-q), -np.log(r))

    def density(self, times: Floats) -> Floats:
        raise RbdError(f"{self.describe()} is a chance of being down, not a life", hint="Use 'rbd eval --time T'.")

    def scaled(self, factor: float | Decimal) -> Law:
        """That share of the probability, as Open-PSA splits common causes."""
        return self if factor == 1 else _ShareOf(failed_by(self, TIME) * number(float(factor)), self, float(factor))

    def properties(self) -> dict[str, Any]:
        """Those of a block that fails, is found and is repaired like this. Raises RbdError if there is none."""
        raise RbdError("gives its chance of being down at each time, which is not a law of its life")

    def _require(self, *, positive: tuple[str, ...] = (), shares: tuple[str, ...] = ()) -> None:
        for name, value in vars(self).items():
            if name in shares and not 0 <= value <= 1:
                raise RbdError(f"{name.replace('_', ' ')} must lie between 0 and 1, and {value:g} does not")
            if not 0 <= value < math.inf or (name in positive and value == 0):
                least = "more than 0" if name in positive else "0 or more"
                raise RbdError(f"{name.replace('_', ' ')} must be {least}, and {value:g} is not")


@dataclass(frozen=True)
class Repairable(Unavailability):
    """Open-PSA's GLM: down at the start with the chance `on_demand`, then failing and repaired at constant rates."""

    on_demand: float
    rate: float
    repair_rate: float

    def __post_init__(self) -> None:
        self._require(shares=("on_demand",))

    def curve(self, times: Floats) -> Chances:
        total = self.rate + self.repair_rate
        memory, weight = np.exp(-total * times), -np.expm1(-total * times) / (total or 1)
        return Chances(
            (1 - self.on_demand) * memory + self.repair_rate * weight, self.on_demand * memory + self.rate * weight
        )

    def properties(self) -> dict[str, Any]:
        if not (self.rate or self.repair_rate):
            return {"life": Fixed.failing(self.on_demand)}
        found = {"life": Exponential(self.rate), "down_at_start": self.on_demand}
        return found | ({"repair": Exponential(self.repair_rate), "coverage": 1.0} if self.repair_rate else {})

    def describe(self) -> str:
        return f"GLM, λ = {self.rate:.4g}/h"


@dataclass(frozen=True)
class PeriodicTest(Unavailability):
    """Failures stay hidden until a test, which mends them at once. At the moment of a test they still count."""

    rate: float
    interval: float
    first_test: float

    def __post_init__(self) -> None:
        self._require(positive=("interval",))

    def curve(self, times: Floats) -> Chances:
        since_test = np.mod(times - self.first_test, self.interval)
        exposure = np.where(times <= self.first_test, times, np.where(since_test > 0, since_test, self.interval))
        return Chances(np.exp(-self.rate * exposure), -np.expm1(-self.rate * exposure))

    def properties(self) -> dict[str, Any]:
        return {"life": Exponential(self.rate), "test_interval": self.interval, "test_offset": self.first_test}

    def describe(self) -> str:
        return f"λ = {self.rate:.4g}/h, tested every {self.interval:.4g} h"


@dataclass(frozen=True)
class TestAndRepair(PeriodicTest):
    """A periodic test that takes time, may miss a failure or cause one, and is followed by a repair.

    The unit is up, down unnoticed, or in repair. A test and the wait for the next each act on these three chances as
    a matrix without negative entries, so many periods are one matrix power, and small chances keep their digits.
    """

    __test__: ClassVar[bool] = False  # for pytest, which goes by the name

    repair_rate: float
    rate_in_test: float = 0.0
    failure_by_test: float = 0.0
    test_duration: float = 0.0
    available_in_test: bool = True
    detection: float = 1.0
    bad_restart: float = 0.0

    def __post_init__(self) -> None:
        self._require(positive=("interval",), shares=("failure_by_test", "detection", "bad_restart"))
        if self.test_duration > self.interval:
            raise RbdError("a test must not last longer than the time between tests")

    def curve(self, times: Floats) -> Chances:
        period = self._wait(self.interval - self.test_duration) @ self._test(self.test_duration)
        states = np.array([self._state(float(time), period) for time in np.ravel(times)]).reshape(-1, 3)
        states /= states.sum(axis=1, keepdims=True)
        return Chances(states[:, 0].reshape(np.shape(times)), states[:, 1:].sum(axis=1).reshape(np.shape(times)))

    def properties(self) -> dict[str, Any]:
        beyond = {
            "causes failures": self.failure_by_test,
            "misses a failure by chance": self.detection < 1,
            "ends in a bad restart": self.bad_restart,
            "changes the failure rate": self.test_duration and self.rate_in_test != self.rate,
            "never ends": self.test_duration == self.interval,
        }
        if what := next((what for what, given in beyond.items() if given), None):
            raise RbdError(f"has a periodic test that {what}, which the rules of repair do not provide for")
        found = super().properties() | {"repair": Exponential(self.repair_rate)}
        if self.available_in_test:
            return found | {"test_offset": self.first_test + self.test_duration}
        return found | {"test_duration": self.test_duration}

    def _state(self, time: float, period: Floats) -> Floats:
        state = self._wait(min(time, self.first_test))[:, 0]
        if time <= self.first_test:
            return state
        if not math.isfinite(periods := (time - self.first_test) / self.interval):
            raise RbdError("a periodic test has no value after endlessly many tests")
        since_test = (time - self.first_test) % self.interval
        state = np.linalg.matrix_power(period, round(periods - since_test / self.interval)) @ state
        if since_test > self.test_duration:
            return self._wait(since_test - self.test_duration) @ self._test(self.test_duration) @ state
        test = self._test(since_test)
        if not self.available_in_test:
            test[:, 0] = 0, 1, 0
        return test @ state

    def _wait(self, time: float) -> Floats:
        exposure = self.rate * time
        return np.array([(math.exp(-exposure), -math.expm1(-exposure), 0), (0, 1, 0), self._repair(time)]).T

    def _test(self, time: float) -> Floats:
        exposure, spared = self.rate_in_test * time, 1 - self.failure_by_test
        broken = self.failure_by_test - spared * math.expm1(-exposure)
        missed, found = 1 - self.detection, self.detection
        up = (spared * math.exp(-exposure), broken * missed, broken * found)
        return np.array([up, (0, missed, found), self._repair(time)]).T

    def _repair(self, time: float) -> tuple[float, float, float]:
        """Where a unit in repair is after `time`: up, down again unnoticed, or still in repair."""
        gap = abs(self.repair_rate - self.rate)
        window = -math.expm1(-gap * time) / gap if gap else time
        up = (1 - self.bad_restart) * self.repair_rate * window * math.exp(-min(self.repair_rate, self.rate) * time)
        return up, max(0.0, -math.expm1(-self.repair_rate * time) - up), math.exp(-self.repair_rate * time)


@dataclass(frozen=True)
class TimeExpression(Unavailability):
    """Any formula in the time for the chance of being down."""

    formula: Expression

    def curve(self, times: Floats) -> Chances:
        pair = arrays.with_complement(self.formula, {TIME.name: np.asarray(times, dtype=float)})
        q, r = (side + np.zeros(np.shape(times)) for side in pair)
        if (wrong := ~((q >= 0) & (q <= 1))).any():
            value, time = np.extract(wrong, q)[0], np.extract(wrong, times)[0]
            raise RbdError(f"an event's formula gives {value:g} at {time:g} h, which is not a probability")
        return Chances(r, q)

    def describe(self) -> str:
        return "q(t)"


@dataclass(frozen=True)
class _ShareOf(TimeExpression):
    """The share `factor` of another law's probability or, under repair, of its failures."""

    whole: Unavailability
    factor: float

    def properties(self) -> dict[str, Any]:
        found = self.whole.properties()
        if found.get("test_duration"):
            raise RbdError("shares a common cause and is down during its tests, which Open-PSA would share out as well")
        at_start = found.get("down_at_start", 0.0) * self.factor
        return found | {"life": found["life"].scaled(self.factor), "down_at_start": at_start}


def as_repaired(block: Block) -> Block:
    """The block with a life, tests and a repair in place of a chance of being down."""
    if not isinstance(block.life, Unavailability):
        return block
    try:
        if block.repair or block.test_interval or block.coverage or block.dangerous < 1:
            raise RbdError("has a formula that states its tests and repairs, and further data on them")
        return replace(block, **block.life.properties())
    except RbdError as error:
        hint = "'rbd eval --time T' takes it. For this analysis, give it a failure rate, and 'mttr' or 'test_interval'."
        raise RbdError(f"'{block.name}' {error.message}", block.location, hint) from None


def failed_by(law: Law, time: Expression) -> Expression:
    """The chance of having failed at that time."""
    return Expression("law", [time], law)
