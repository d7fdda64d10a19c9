"""The chance of being down at a moment, as fault trees give it. It may fall again, so it is not a life.

The definitions are those of the Open-PSA Model Exchange Format; the periodic test agrees with SCRAM 0.16.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import Chances
from rbd.model.law import Floats, Law

# An operation is its name and how many values it takes from the stack. A law turns a time into a chance of failure.
Step = float | tuple[str, int] | Law
TIME: Step = ("t", 0)


def _folding(function: Any) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


# Name: the function, and its number of operands (None for one or more).
OPERATIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in ("abs", "ceil", "floor", "exp", "log", "log10", "sqrt")},
    **{name: (getattr(np, name), 1) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: (getattr(np, f"arc{name[1:]}"), 1) for name in ("asin", "acos", "atan")},
    "neg": (np.negative, 1),
    "not": (np.logical_not, 1),
    "add": (_folding(np.add), None),
    "sub": (_folding(np.subtract), None),
    "mul": (_folding(np.multiply), None),
    "div": (_folding(np.divide), None),
    "min": (_folding(np.minimum), None),
    "max": (_folding(np.maximum), None),
    "and": (_folding(np.logical_and), None),
    "or": (_folding(np.logical_or), None),
    "mod": (np.fmod, 2),
    "pow": (np.power, 2),
    "eq": (np.equal, 2),
    "df": (np.not_equal, 2),
    "lt": (np.less, 2),
    "gt": (np.greater, 2),
    "leq": (np.less_equal, 2),
    "geq": (np.greater_equal, 2),
    "ite": (np.where, 3),
}


class Unavailability(Law):
    """A law that gives only `curve`. Analyses of life, repair and safety refuse it, because it is not `monotone`."""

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
        return self if factor == 1 else TimeExpression((TIME, self, float(factor), ("mul", 2)))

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
    """Any formula in time for the chance of being down, as `steps` in postfix order."""

    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        height = 0
        for step in self.steps:
            taken = step[1] if isinstance(step, tuple) else int(isinstance(step, Law))
            known = not isinstance(step, tuple) or step == TIME or _takes(*step)
            if not known or taken > height:
                raise RbdError(f"the step {step} does not fit in this formula")
            height += 1 - taken
        if height != 1:
            raise RbdError("the steps do not make one formula")

    def curve(self, times: Floats) -> Chances:
        r, q = self._evaluate(times)
        q = q + np.zeros(np.shape(times))
        if (wrong := ~((q >= 0) & (q <= 1))).any():
            value, time = np.extract(wrong, q)[0], np.extract(wrong, times)[0]
            raise RbdError(f"an event's formula gives {value:g} at {time:g} h, which is not a probability")
        return Chances(1 - q if r is None else r + np.zeros(np.shape(times)), q)

    @np.errstate(all="ignore")
    def _evaluate(self, times: Floats) -> tuple[Any, Any]:
        """The formula's value, after its complement if the last step knows that. `1 - exp(x)` keeps its digits."""
        stack: list[Any] = []
        complement: Any = None
        exponent: Any = None  # of the step before, if that was `exp`
        for step in self.steps:
            complement, last_exponent = None, exponent
            exponent = stack[-1] if step == ("exp", 1) else None
            if isinstance(step, Law):
                elapsed = np.broadcast_to(stack[-1], np.shape(times))
                complement, q = step.curve(np.fmax(elapsed, 0))
                stack[-1] = np.where(elapsed >= 0, q, np.nan)
            elif step == TIME:
                stack.append(times)
            elif step == ("sub", 2) and last_exponent is not None and np.all(stack[-2] == 1):
                complement = stack.pop()
                stack[-1] = 0.0 - np.expm1(last_exponent)
            elif isinstance(step, tuple):
                stack[-step[1] :] = [np.asarray(OPERATIONS[step[0]][0](*stack[-step[1] :]), dtype=float)]
            else:
                stack.append(step)
        return complement, stack[0]

    def describe(self) -> str:
        return "q(t)"


def _takes(name: str, count: int) -> bool:
    return name in OPERATIONS and count >= 1 and OPERATIONS[name][1] in (None, count)
