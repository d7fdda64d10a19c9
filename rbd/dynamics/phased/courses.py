"""The course of a part through the phases: one life under changing stress, or a formula of independent ones."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, Protocol

import numpy as np

from rbd.model.chances import ONE, PRECISE, Chances, from_smaller, precise
from rbd.model.law import Floats, Law
from rbd.solvers.phased.building import PhasedCircuit

SMALLEST = 1e-280  # a double below this may have lost digits


class Stretch(NamedTuple):
    """The chances and the density of failure, at some times within one phase."""

    r: Floats
    q: Floats
    density: Floats


class MissionCourse(Protocol):
    """The chances that all has gone well so far."""

    @property
    def ends(self) -> Sequence[Chances]:
        """At the end of each phase, as Decimals."""

    @property
    def starts(self) -> Sequence[Chances]:
        """Just after each phase has begun."""

    def within(self, phase: int, hours: Floats) -> Stretch:
        """That many hours into a phase."""


class Ageing:
    """A life whose time runs `stress[j]` times as fast in phase j, which lasts `times[j]` hours."""

    def __init__(self, law: Law, times: Sequence[float], stress: Sequence[float]) -> None:
        self._law, self._stress = law, stress or [1.0] * len(times)
        self._ages = [0.0, *accumulate(time * pace for time, pace in zip(times, self._stress, strict=False))]

    @cached_property
    def ends(self) -> list[Chances]:
        return self._at(self._ages[1:])

    @cached_property
    def starts(self) -> list[Chances]:
        return [*self._at([0.0]), *self.ends[:-1]]

    def within(self, phase: int, hours: Floats) -> Stretch:
        pace = self._stress[phase]
        ages = self._ages[phase] + pace * hours
        return Stretch(*self._law.curve(ages), pace * self._law.density(ages) if pace else np.zeros(hours.shape))

    def _at(self, ages: Sequence[float]) -> list[Chances]:
        if not self._law.timed:
            return [self._law.at(0.0)] * len(ages)
        ages = [float(f"{age:.15g}") for age in ages] if getattr(self._law, "jumps", tuple)() else ages
        rs, qs = (side.tolist() for side in self._law.curve(np.array(ages)))
        return [
            _as_decimals(r, q) if min(r, q) > SMALLEST else self._law.at(age)
            for age, r, q in zip(ages, rs, qs, strict=True)
        ]


def _as_decimals(r: float, q: float) -> Chances:
    small = PRECISE.create_decimal_from_float(min(r, q))
    large = PRECISE.subtract(ONE, small)
    return Chances(small, large) if r < q else Chances(large, small)


class CircuitCourse:
    """The first `phases` of a circuit over independent `courses`. `variables` has them in the diagram's order."""

    def __init__(self, solved: PhasedCircuit, courses: Sequence[MissionCourse], phases: int) -> None:
        self.solved, self.lasts = solved, solved.lasts[:phases]
        self.variables = [courses[variable] for variable in solved.order]

    def at_end(self, variable: int, phase: int) -> Chances:
        return self.variables[variable].ends[phase]

    @cached_property
    def ends(self) -> list[Chances]:
        bdd = self.solved.bdd
        with precise():
            values = bdd.evaluate(bdd.below(self.lasts), self.at_end, ONE)
        return [from_smaller(*values[root]) for root in self.lasts]

    @cached_property
    def starts(self) -> list[Chances]:
        return [self._start(phase) for phase in range(len(self.lasts))]

    def _start(self, now: int) -> Chances:
        def survival(variable: int, phase: int) -> Chances:
            course = self.variables[variable]
            return course.starts[now] if phase == now else course.ends[phase]

        bdd, root = self.solved.bdd, self.lasts[now]
        with precise():
            return from_smaller(*bdd.evaluate(bdd.below([root]), survival, ONE)[root])

    def within(self, phase: int, hours: Floats) -> Stretch:
        stretches = [course.within(phase, hours) for course in self.variables]

        def survival(variable: int, tested: int) -> Chances:
            return Chances(*(stretches[variable][:2] if tested == phase else map(float, self.at_end(variable, tested))))

        (r, q), slopes = self.solved.bdd.slopes(self.lasts[phase], survival, np.ones(hours.shape))
        with np.errstate(invalid="ignore"):
            terms = [slope * stretches[variable].density for (variable, at), slope in slopes.items() if at == phase]
        return Stretch(r, q, np.maximum(sum(terms, np.zeros(hours.shape)), 0.0))


def in_series(parts: Sequence[Chances]) -> Chances:
    """Of independent parts, in Decimals."""
    r, q = ONE, Decimal(0)
    with precise():
        for part in parts:
            r, q = r * part.r, q + r * part.q
    return from_smaller(r, q)


def stretch_in_series(parts: Sequence[Stretch], shape: Any) -> Stretch:
    r, q, density = np.ones(shape), np.zeros(shape), np.zeros(shape)
    with np.errstate(invalid="ignore"):
        for part in parts:
            r, q, density = r * part.r, q + r * part.q, density * part.r + r * part.density
    return Stretch(np.minimum(r, 1.0), np.minimum(q, 1.0), density)
