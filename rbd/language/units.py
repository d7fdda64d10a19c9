"""Units, and numbers that carry one."""

from __future__ import annotations

from decimal import Decimal
from typing import Literal, NamedTuple

from rbd.model.expressions.expression import Expression, number

PLAIN, TIME, RATE = 0, 1, -1


class UnitOfMeasure(NamedTuple):
    """One of it is `times / per` hours to the `power`."""

    times: int
    per: int
    power: int


class Quantity(NamedTuple):
    """A number in hours to the `power`. A bare number is plain, and may also stand for a time or a rate.

    `formula` says how it was computed, unless the value says it all. The value is NaN where the formula holds a free
    name, such as the time in a hazard.
    """

    value: Decimal
    power: float = PLAIN
    formula: Expression | None = None

    @property
    def expression(self) -> Expression:
        return self.formula or number(self.value)

    @property
    def free(self) -> bool:
        return self.value.is_nan()

    @property
    def unit(self) -> Literal["", "h", "/h"]:
        return "h" if self.power == TIME else "/h" if self.power == RATE else ""


_TIMES = {
    "s sec secs second seconds": (1, 3600),
    "min mins minute minutes": (1, 60),
    "h hr hrs hour hours": (1, 1),
    "d day days": (24, 1),
    "y yr yrs year years": (8760, 1),
}

UNITS = {
    "%": UnitOfMeasure(1, 100, PLAIN),
    "ppm": UnitOfMeasure(1, 10**6, PLAIN),
    "fit": UnitOfMeasure(1, 10**9, RATE),
    **{word: UnitOfMeasure(times, per, TIME) for words, (times, per) in _TIMES.items() for word in words.split()},
    **{"/" + word: UnitOfMeasure(per, times, RATE) for words, (times, per) in _TIMES.items() for word in words.split()},
}


def kind_of(power: float) -> str:
    """What a message calls a number of that dimension."""
    kinds: dict[float, str] = {PLAIN: "a plain number", TIME: "a time", RATE: "a rate"}
    return kinds.get(power, f"in hours to the power {power:g}")
