"""The values that a parameter takes in a search."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from typing import Any

import numpy as np

from rbd.model.expressions.double_decimal import WIDE
from rbd.model.law import Floats
from rbd.results import show

_DIGITS = Context(prec=20, Emin=WIDE.Emin, Emax=WIDE.Emax)  # of a continuous value
_CLOSE = Decimal("1e-17")
_SAMPLES = 64


@dataclass(frozen=True)
class Steps(Sequence[Decimal]):
    """`length` values from `first`, `step` apart. They take no memory."""

    first: Decimal
    step: Decimal
    length: int

    @classmethod
    def within(cls, low: Decimal, high: Decimal, step: Decimal) -> Steps:
        return cls(low, step, min(2**62, math.floor(Context(prec=30).divide(WIDE.subtract(high, low), step)) + 1))

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        return WIDE.fma(self.step, range(self.length)[index], self.first)


@dataclass(frozen=True)
class Axis:
    """A parameter from `low` to `high`: at `values`, or continuous if there are none. `start` is its present value.

    `sampled` says that the values are only samples of a continuous range. Searches need them ascending.
    """

    name: str
    low: Decimal
    high: Decimal
    values: Sequence[Decimal]
    start: Decimal
    unit: str = ""
    whole: bool = False
    sampled: bool = False
    close: Decimal = _CLOSE  # the share within which continuous values are neighbours

    @property
    def continuous(self) -> bool:
        return not self.values

    @property
    def size(self) -> int:
        return len(self.values)

    def describe(self) -> str:
        unit = " " * (self.unit == "h") + self.unit
        return f"{self.name} from {show(self.low, 10)}{unit} to {show(self.high, 10)}{unit}"

    def plain(self, value: Decimal) -> int | float:
        """As results hold it."""
        return int(value) if self.whole else float(value)

    def value(self, index: int) -> Decimal:
        return self.values[int(index)]

    def index(self, value: Decimal) -> int:
        """That of the nearest value."""
        if isinstance(self.values, Steps):
            return min(self.size - 1, max(0, round(WIDE.divide(WIDE.subtract(value, self.low), self.values.step))))
        above = min(self.size - 1, bisect.bisect_left(self.values, value))
        return min(max(0, above - 1), above, key=lambda index: abs(self.values[index] - value))

    def nearest(self, value: Decimal) -> Decimal:
        return min(self.high, max(self.low, value)) if self.continuous else self.value(self.index(value))

    def floats(self) -> Floats:
        if isinstance(self.values, Steps) and self.whole:
            return float(self.low) + float(self.values.step) * np.arange(self.size)
        return np.array([float(value) for value in self.values])

    def at(self, share: float) -> Decimal:
        """The value that far along. A continuous range over three decades or more counts in ratios."""
        if not self.continuous:
            return self.value(min(self.size - 1, max(0, int(share * self.size))))
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        return self.nearest(_DIGITS.plus(self._interpolated(Decimal(share), self._wide)))

    def share(self, value: Decimal) -> float:
        """The inverse of `at`."""
        if not self.continuous:
            return (self.index(value) + 0.5) / self.size
        low, high, value = (WIDE.ln(x) if self._wide else x for x in (self.low, self.high, value))
        return float((value - low) / (high - low))

    def between(self, one: Decimal, other: Decimal) -> Decimal | None:
        """A value about halfway, in ratio where they are far apart; None if they are neighbours."""
        low, high = sorted((one, other))
        if not self.continuous:
            first, last = self.index(low), self.index(high)
            return self.value((first + last) // 2) if last - first > 1 else None
        if high - low <= self.close * max(abs(low), abs(high)) or high - low < Decimal("1e-250"):
            return None
        if low >= 0 and high > 4 * low:
            return _DIGITS.sqrt(low * high) if low else min(high / 16, _DIGITS.multiply(high, high))
        return _DIGITS.divide(WIDE.add(low, high), 2)

    def samples(self, sparse: bool = False) -> list[Decimal]:
        """Ascending values that cover the range evenly and in ratios. `sparse` leaves enough for a monotone measure."""
        if not self.continuous:
            indices = {*(2**power - 1 for power in range(self.size.bit_length())), self.size - 1}
            if not sparse:
                indices |= {int(index) - 1 for index in np.geomspace(1, self.size, 2 * _SAMPLES)}
                indices |= {(self.size - 1) * part // _SAMPLES for part in range(_SAMPLES)}
            return [self.value(min(index, self.size - 1)) for index in sorted(indices)]
        count = 4 if sparse else _SAMPLES
        shares = [Decimal(part) / count for part in range(1, count)]
        inner = [self._interpolated(share, ratios) for share in shares for ratios in {False, self._wide}]
        if not (sparse or self._wide):  # much can happen close to the ends, as for a probability
            gaps = [(self.high - self.low) / 4**power for power in range(4, 14)]
            inner += [*(self.low + gap for gap in gaps), *(self.high - gap for gap in gaps)]
        return sorted({self.low, self.high, *(self.nearest(_DIGITS.plus(value)) for value in inner)})

    def stepped(self, points: int) -> Axis:
        """The axis itself, or that many samples of it if it is continuous."""
        if not self.continuous:
            return self
        inner = (self._interpolated(Decimal(part) / (points - 1), self._wide) for part in range(1, points - 1))
        values = sorted({self.low, self.high, *(self.nearest(Context(prec=15).plus(value)) for value in inner)})
        return replace(self, values=values, sampled=True)

    def ascending(self) -> Axis:
        return self if isinstance(self.values, Steps) else replace(self, values=sorted(set(self.values)))

    @property
    def _wide(self) -> bool:
        return 0 < 1000 * self.low <= self.high

    def _interpolated(self, share: Decimal, ratios: bool) -> Decimal:
        if ratios:
            return WIDE.multiply(self.low, WIDE.power(WIDE.divide(self.high, self.low), share))
        return WIDE.fma(WIDE.subtract(self.high, self.low), share, self.low)
