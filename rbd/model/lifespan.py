"""What the laws that depend on time offer beyond `Law`: means, quantiles and the places where they are not smooth.

A law that gives some probability to negative times, as the normal law does, counts that as failed at time 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import ONE, PRECISE, Chances, from_smaller
from rbd.model.law import Fixed, Floats, Law
from rbd.model.quadrature import area_under, scan

quietly = np.errstate(all="ignore")  # as a decorator


def special() -> Any:
    """`scipy.special`, which is loaded only by the laws that need it, when they are evaluated."""
    import scipy.special

    return scipy.special


class Lifespan(Law):
    """The law of a random time. Subclasses give `cumulative_hazard`, and `hazard` or `density`."""

    def hazard(self, times: Floats) -> Floats:
        """The failure rate at each time; NaN where nothing survives."""
        with np.errstate(all="ignore"):
            return self.density(times) / self.curve(times).r

    def density(self, times: Floats) -> Floats:
        survival = np.exp(-self.cumulative_hazard(times))
        with np.errstate(all="ignore"):
            return np.where(survival > 0, self.hazard(times) * survival, 0.0)

    def jumps(self) -> tuple[float, ...]:
        """The times after 0 at which R drops at once. At such a time it has dropped already."""
        return ()

    def kinks(self) -> tuple[float, ...]:
        """The times after 0 at which R is known not to be smooth, its jumps included."""
        return self.jumps()

    def mean_time(self) -> float:
        """The integral of R, which may be infinite."""
        return area_under(self.envelope, self.kinks(), self.tolerance)

    def envelope(self, times: Floats) -> Floats:
        """R as a mean life integrates it: without any fine ripple that does not change the integral."""
        return self.curve(times).r

    def inverse_hazard(self, hazards: Floats) -> Floats:
        """The first time at which the cumulative hazard reaches each value; infinite if it never does."""
        wanted = np.asarray(hazards, dtype=float)
        found = np.zeros(wanted.shape)
        later = wanted > self.cumulative_hazard(np.zeros(1))[0]
        if later.any():
            found[later] = self._search(wanted[later])
        return found

    def scaled(self, factor: float | Decimal) -> Law:
        if factor == 1:
            return self
        return self._scaled(float(factor)) if factor else Fixed.working(1)

    def at(self, time: float) -> Chances:
        return chances_of(self.cumulative_hazard(np.array([time], dtype=float))[0])

    def _scaled(self, factor: float) -> Law:
        return Scaled(self, factor)

    def _brackets(self, least: float, most: float) -> tuple[Floats, Floats]:
        """Rising times with their cumulative hazards, which enclose these two values if any do."""
        return scan(self.cumulative_hazard, lambda _, h: h[0] < least, lambda _, h: h[-1] >= most)

    def _search(self, wanted: Floats) -> Floats:
        from scipy.optimize.elementwise import find_root

        def excess(times: Floats, target: Floats) -> Floats:
            with np.errstate(divide="ignore", over="ignore"):
                ratio = np.clip(np.log(self.cumulative_hazard(times) / target), -50, 50)
            return np.where(ratio == 0, 1e-17, ratio)  # on a plateau, go on to its start

        times, hazards = self._brackets(wanted.min(), wanted.max())
        above = np.searchsorted(np.maximum.accumulate(hazards), wanted)
        found = np.where(above == 0, 0.0, np.inf)
        inside = (above > 0) & (above < times.size)
        if inside.any():
            low, high = times[above[inside] - 1], times[above[inside]]
            search = find_root(excess, (low, high), args=(wanted[inside],), tolerances={"xrtol": 1e-13, "xatol": 0})
            # A value within rounding of an end of its bracket can seem to lie outside it.
            found[inside] = np.where(search.status == -1, np.where(search.f_bracket[0] > 0, low, high), search.x)
        for kink in self.kinks():
            found[np.abs(found - kink) < 1e-12 * kink] = kink
        return found


class Computed(Lifespan):
    """A law whose R and F are worked out together. Subclasses give `curve` and `density`."""

    def cumulative_hazard(self, times: Floats) -> Floats:
        return hazard_of(self.curve(times))

    def at(self, time: float) -> Chances:
        r, q = (Decimal(float(value[0])) for value in self.curve(np.array([time], dtype=float)))
        return from_smaller(r, q)

    def describe(self) -> str:
        return "computed"


@dataclass(frozen=True)
class Scaled(Lifespan):
    """`law` with its hazard multiplied by `factor`."""

    law: Lifespan
    factor: float

    def cumulative_hazard(self, times: Floats) -> Floats:
        return self.factor * self.law.cumulative_hazard(times)

    def hazard(self, times: Floats) -> Floats:
        return self.factor * self.law.hazard(times)

    def inverse_hazard(self, hazards: Floats) -> Floats:
        return self.law.inverse_hazard(np.asarray(hazards) / self.factor)

    def jumps(self) -> tuple[float, ...]:
        return self.law.jumps()

    def kinks(self) -> tuple[float, ...]:
        return self.law.kinks()

    def at(self, time: float) -> Chances:
        r, q = self.law.at(time)
        hazard = q if q < Decimal("1e-20") else PRECISE.minus(PRECISE.ln(r))
        return chances_of(PRECISE.multiply(hazard, Decimal(self.factor)))

    def describe(self) -> str:
        return f"{self.factor:.4g} × {self.law.describe()}"


@dataclass(frozen=True)
class Paced(Lifespan):
    """`law` for a block that ages `pace` times as fast as the clock."""

    law: Lifespan
    pace: float

    def cumulative_hazard(self, times: Floats) -> Floats:
        return self.law.cumulative_hazard(self._ages(times))

    def hazard(self, times: Floats) -> Floats:
        return self.pace * self.law.hazard(self._ages(times))

    def density(self, times: Floats) -> Floats:
        return self.pace * self.law.density(self._ages(times))

    def inverse_hazard(self, hazards: Floats) -> Floats:
        return self.law.inverse_hazard(hazards) / self.pace

    def jumps(self) -> tuple[float, ...]:
        return tuple(age / self.pace for age in self.law.jumps())

    def kinks(self) -> tuple[float, ...]:
        return tuple(age / self.pace for age in self.law.kinks())

    def mean_time(self) -> float:
        return self.law.mean_time() / self.pace

    def describe(self) -> str:
        return self.law.describe()

    def _ages(self, times: Floats) -> Floats:
        ages = np.multiply(times, self.pace)
        for age in self.law.jumps():  # which rounding must not put off
            ages = np.where(np.greater_equal(times, age / self.pace), np.maximum(ages, age), ages)
        return ages


@dataclass(frozen=True)
class Spliced(Lifespan):
    """`head` up to `age`. From there on the hazard is that of `tail`, whose time runs `pace` times as fast."""

    head: Lifespan
    age: float
    tail: Lifespan
    pace: float
    mean: float

    def _tail_ages(self, times: Floats) -> Floats:
        return self.age + self.pace * np.maximum(np.subtract(times, self.age), 0)

    def cumulative_hazard(self, times: Floats) -> Floats:
        later = self.tail.cumulative_hazard(self._tail_ages(times)) - self.tail.cumulative_hazard(np.array([self.age]))
        return self.head.cumulative_hazard(np.minimum(times, self.age)) + later.reshape(np.shape(times))

    def hazard(self, times: Floats) -> Floats:
        return np.where(times < self.age, self.head.hazard(times), self.pace * self.tail.hazard(self._tail_ages(times)))

    def kinks(self) -> tuple[float, ...]:
        late = (self.age + (kink - self.age) / self.pace for kink in self.tail.kinks() if kink > self.age)
        return (*(kink for kink in self.head.kinks() if kink < self.age), self.age, *late)

    def mean_time(self) -> float:
        return self.mean

    def describe(self) -> str:
        return self.head.describe()


def chances_of(hazard: float | Decimal) -> Chances:
    """R and F as Decimals, from a cumulative hazard."""
    if hazard < 0.5:
        q = Decimal(hazard) if hazard < 1e-20 else Decimal(-math.expm1(-float(hazard)))
        return from_smaller(ONE, q)
    return from_smaller(Decimal(math.exp(-hazard)) if hazard < 30 else PRECISE.exp(Decimal(hazard).copy_negate()), ONE)


def hazard_of(chances: Chances) -> Floats:
    """−ln R for arrays, with all its digits at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(chances.q < 0.5, -np.log1p(-np.minimum(chances.q, 0.5)), -np.log(chances.r))


def short(hours: float) -> str:
    """A time in a few characters, for a box in a drawing or a legend."""
    return f"{hours:.0f} h" if 1e3 <= hours < 1e7 else f"{hours:.4g} h"


def jumps_of(law: Law) -> tuple[float, ...]:
    """`Lifespan.jumps` for any law."""
    return law.jumps() if isinstance(law, Lifespan) else ()


def kinks_of(law: Law) -> tuple[float, ...]:
    """`Lifespan.kinks` for any law."""
    return law.kinks() if isinstance(law, Lifespan) else ()


def set_number(law: Lifespan, name: str, *, above: float | None = None, at_least: float | None = None) -> None:
    """Make a parameter of a frozen law a float, and refuse it unless it is finite and in range."""
    given: Any = getattr(law, name)
    kind = type(law).__name__.lower()
    try:
        value = float(given)
    except (TypeError, ValueError, OverflowError):
        raise RbdError(f"{kind}: '{name}' must be a number, not {given!r}") from None
    if not math.isfinite(value):
        raise RbdError(f"{kind}: '{name}' must be finite")
    if above is not None and value <= above:
        raise RbdError(f"{kind}: '{name}' must be greater than {above:g}, not {value:g}")
    if at_least is not None and value < at_least:
        raise RbdError(f"{kind}: '{name}' must be at least {at_least:g}, not {value:g}")
    object.__setattr__(law, name, value)
