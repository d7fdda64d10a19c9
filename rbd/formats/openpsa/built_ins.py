"""Open-PSA's built-in laws, made from their operands."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from rbd.model.expressions.expression import Expression
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential, Weibull
from rbd.model.laws.table import exponential_survival, weibull_survival
from rbd.model.unavailability import PeriodicTest, Repairable, TestAndRepair


def _exponential(rate: float) -> Law:
    return Exponential(rate) if rate else Fixed.failing(0)


def _instant_test(rate: float, repair_rate: float, interval: float, first: float) -> Law:
    return TestAndRepair(rate, interval, first, repair_rate)


def _full_test(rate: float, rate_in_test: float, repair_rate: float, interval: float, first: float, *rest: Any) -> Law:
    by_test, duration, available, *outcomes = rest
    return TestAndRepair(
        rate, interval, first, repair_rate, rate_in_test, by_test, duration, bool(available), *outcomes
    )


class BuiltIn(NamedTuple):
    """`kinds` says which operands before the time are rates (r) and times (t). `survival` is as in a `Form`."""

    make: Callable[..., Law]
    kinds: str
    survival: Callable[..., Expression] | None = None


# Each form, by its number of operands.
BUILT_INS = {
    "exponential": {2: BuiltIn(_exponential, "r", exponential_survival)},
    "Weibull": {4: BuiltIn(Weibull, "t-t", weibull_survival)},
    "GLM": {4: BuiltIn(Repairable, "-rr")},
    "periodic-test": {
        4: BuiltIn(PeriodicTest, "rtt"),
        5: BuiltIn(_instant_test, "rrtt"),
        11: BuiltIn(_full_test, "rrrtt-t---"),
    },
}
