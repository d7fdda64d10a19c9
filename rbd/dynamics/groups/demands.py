"""The moments at which a changeover is needed, and what follows when a spare answers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from rbd.dynamics.groups.members import GroupMember
from rbd.model.chances import Chances, fall
from rbd.model.law import Floats, Law
from rbd.model.laws import Weibull
from rbd.model.lifespan import Lifespan, Scaled, jumps_of, kinks_of
from rbd.model.quadrature import Function
from rbd.solvers.numerics.convolution import Integrand, convolve, inaccurate
from rbd.solvers.numerics.table import EARLIEST, ChebyshevTable, landmarks

Weights = Callable[[Any, Floats], Any]

_MOST_KINKS = 100  # more are left for the integration to find
_MOST_ATOMS = 2000


@dataclass(frozen=True)
class Demands:
    """A measure on time: `atoms` maps single moments to their chances, and the rest has a `density` up to `end`.

    The density is not smooth at its `kinks`, and `marks` show where its mass lies.
    """

    atoms: dict[float, float]
    density: Function
    kinks: tuple[float, ...]
    marks: tuple[float, ...]
    end: float

    @property
    def breaks(self) -> list[float]:
        return [*self.kinks, *self.marks]

    def integrate(
        self, integrand: Integrand, rows: int, times: Floats, after: Demands, more: Iterable[float]
    ) -> Floats:
        """For each time t, the integrals of `integrand(index of t, s, t − s)` over the demands s up to t.

        `after` describes how the integrand depends on t − s, and `more` are its own kinks in s.
        """

        def weighted(owner: Floats, s: Floats, u: Floats) -> Floats:
            return self.density(s) * np.array(integrand(owner, s, u))

        totals = convolve(weighted, rows, times, [*self.breaks, *list(more)[:_MOST_KINKS]], after.breaks)
        for moment, chance in self.atoms.items():
            owner = np.flatnonzero(times >= moment)
            since = times[owner] - moment
            for jump in filter(None, after.atoms):  # a jump happens at the sum of the two, however that rounds
                passed = times[owner] >= moment + jump
                since = np.where(passed, np.maximum(since, jump), np.minimum(since, np.nextafter(jump, 0)))
            if owner.size:
                totals[:, owner] += chance * np.array(integrand(owner, np.full(owner.size, moment), since))
        return totals

    def failures(
        self, spare: GroupMember, times: Floats, weights: Weights, rows: int = 1, kinks: Iterable[float] = ()
    ) -> Floats:
        """The density of the failure of a spare started at a demand s, with each row of `weights(index of t, s)`."""
        if spare.cold and (delay := _delay(spare.life)):
            return self.failures(replace(spare, life=_undelayed(spare.life)), times - delay, weights, rows, kinks)
        own = failures_of(spare.life)

        def integrand(owner: Any, s: Floats, u: Floats) -> Floats:
            return scale[owner] * spare.density(s, u) * np.array(weights(owner, s))

        scale = np.maximum(times, 1.0)  # a density is small at late times, and must still keep its digits
        totals = self.integrate(integrand, rows, times, own, [*spare.waiting_kinks(), *kinks]) / scale
        for jump in filter(None, own.atoms):
            owner = np.flatnonzero(times > jump)
            s = times[owner] - jump
            totals[:, owner] += own.atoms[jump] * self.density(s) * np.array(weights(owner, s))
        return totals

    def next_density(self, spare: GroupMember, chance: float, times: Floats) -> Floats:
        """The density of the next demand: the spare is started with `chance` and fails, or has failed already."""
        started = self.failures(spare, times, lambda _, s: [np.full(s.shape, chance)])[0]
        with np.errstate(invalid="ignore"):
            return started + self.density(times) * spare.chances(times, 0 * times).q

    def next(self, spare: GroupMember, chance: float) -> Demands:
        """The demands on the spare after this one, with their density tabulated."""
        if spare.cold and (delay := _delay(spare.life)):
            return Delayed.of(self.next(replace(spare, life=_undelayed(spare.life)), chance), delay)
        own = failures_of(spare.life)
        atoms: dict[float, float] = defaultdict(float)
        for moment, weight in self.atoms.items():
            atoms[moment] += weight * float(spare.chances(np.array([moment]), np.zeros(1)).q[0])
            for jump in filter(None, own.atoms):
                atoms[moment + jump] += weight * chance * own.atoms[jump]
        if len(atoms) > _MOST_ATOMS:
            raise inaccurate()
        kinks = sums([*self.kinks, *spare.waiting_kinks()], own.kinks)[:_MOST_KINKS]
        seeds = [*kinks, *sums([*self.marks, *self.atoms], [*own.marks, *own.atoms])]
        end = max(self.end + own.end, 1e-100)
        table = ChebyshevTable(lambda times: times * self.next_density(spare, chance, times), seeds, end)

        def density(times: Floats) -> Floats:
            return np.where(times < EARLIEST, 0.0, table(times) / np.maximum(times, EARLIEST))

        end = float(table.times[min(np.flatnonzero(table.values).max(initial=0) + 1, table.times.size - 1)])
        return Demands({time: weight for time, weight in atoms.items() if weight}, density, kinks, _peaks(table), end)


@dataclass(frozen=True)
class Delayed(Demands):
    """The demands `base`, each `delay` later.

    A density that is infinite at a time after 0 holds much of its mass within rounding of that time. So it is
    integrated over the time since then.
    """

    base: Demands
    delay: float

    @classmethod
    def of(cls, base: Demands, delay: float) -> Delayed:
        def density(times: Floats) -> Floats:
            return np.where(times > delay, base.density(np.maximum(times - delay, 0.0)), 0.0)

        atoms = {moment + delay: chance for moment, chance in base.atoms.items()}
        kinks, marks = (tuple(time + delay for time in times) for times in ((0.0, *base.kinks), base.marks))
        return cls(atoms, density, kinks, marks, base.end + delay, base, delay)

    def integrate(
        self, integrand: Integrand, rows: int, times: Floats, after: Demands, more: Iterable[float]
    ) -> Floats:
        def later(owner: Floats, s: Floats, u: Floats) -> Floats:
            return integrand(owner, s + self.delay, u)

        return self.base.integrate(later, rows, times - self.delay, after, [kink - self.delay for kink in more])

    def next(self, spare: GroupMember, chance: float) -> Demands:
        waited = replace(spare, head_start=spare.head_start + self.delay)
        return Delayed.of(self.base.next(waited, chance), self.delay)


def _delay(law: Law) -> float:
    """The time after 0 at which the law starts with an infinite density, if there is one."""
    inner = law.law if isinstance(law, Scaled) else law
    return inner.location if isinstance(inner, Weibull) and inner.shape < 1 else 0.0


def _undelayed(law: Any) -> Lifespan:
    return replace(law, law=_undelayed(law.law)) if isinstance(law, Scaled) else replace(law, location=0.0)


@lru_cache(maxsize=256)
def failures_of(law: Law) -> Demands:
    """The demands that the failure of something with this law makes."""
    if delay := _delay(law):
        return Delayed.of(failures_of(_undelayed(law)), delay)
    moments = np.array([0.0, *jumps_of(law)])
    before, after = law.curve(np.nextafter(moments, 0)), law.curve(moments)
    weights = np.where(moments == 0, after.q, fall(before, after))
    marks, end = landmarks(law)
    atoms = {float(moment): float(weight) for moment, weight in zip(moments, weights, strict=True) if weight > 0}
    return Demands(atoms, law.density, kinks_of(law)[:_MOST_KINKS], tuple(marks), end)


def sums(first: Iterable[float], second: Iterable[float]) -> tuple[float, ...]:
    """The times above 0 that are one of these, or the sum of one of each."""
    return tuple(sorted({a + b for a in {0.0, *first} for b in {0.0, *second}} - {0.0}))


def checked(r: Floats, q: Floats) -> Chances:
    """R and F, which were integrated apart, once their sum shows that no probability has been missed."""
    if not (np.abs(r + q - 1) <= 1e-9).all():
        raise inaccurate()
    return Chances(np.where(q < 0.5, 1 - q, r), np.where(q < 0.5, q, 1 - r))


def _peaks(table: ChebyshevTable) -> tuple[float, ...]:
    """Where the mass of a tabulated density ends and, if it is narrow or has several peaks, where else it lies."""
    values = table.values
    present = values > 1e-13 * values.max()
    borders = table.times[np.flatnonzero(np.diff(present))]
    if borders.size <= 2 and not (borders.size == 2 and borders[1] < 4 * borders[0]):
        return tuple(borders[-1:].tolist())
    peaks = table.times[1:-1][present[1:-1] & (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])]
    return tuple(np.concatenate([borders, peaks[:20]]).tolist())
