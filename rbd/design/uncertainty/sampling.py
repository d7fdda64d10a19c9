"""The values of a measure in independent Latin hypercubes of draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rbd.design.space.study import Candidate, Study
from rbd.design.uncertainty.batches import TOLERANCE, DrawnPlan
from rbd.design.uncertainty.draws import Draws
from rbd.design.uncertainty.interpolation import Interpolant
from rbd.errors import LimitError, RbdError
from rbd.model.chances import to_decimal
from rbd.model.expressions.arrays import Columns
from rbd.model.law import Floats
from rbd.model.parametric import Unknown
from rbd.model.uncertain import deviates_used
from rbd.resources import report

_HYPERCUBES = 10  # at least. The spread of their means gives the sampling error
_MOST_DRAWS, _MOST_NUMBERS = 1 << 14, 1 << 22  # in one of them
_MOST_AXES = 5  # of a grid to interpolate on
_CHECKED = 3  # draws on which the batches must agree with the model itself


class Hypercube(NamedTuple):
    """For each draw: the `chances` and `numbers` drawn, the measure's `values`, and which numbers were `cut`."""

    chances: Columns
    numbers: Columns
    values: Floats
    cut: dict[str, np.ndarray]


class Sampler:
    """Draws the numbers that bear on the system of `study` and on the parameters `used`.

    `one` gives a value, or an array of them, for the model bound to one draw. `many` is a shortcut to the same with a
    row for each draw. It is `batched` if it applies, and agrees with `one` on a few draws. If not, a smooth measure of
    few numbers is `interpolated`.
    """

    def __init__(
        self,
        study: Study,
        used: Iterable[str],
        one: Callable[[Candidate], Any],
        many: Callable[[DrawnPlan, Columns], Floats],
        failed: frozenset[str] = frozenset(),
    ) -> None:
        try:
            self.draws = Draws(study.catalog, deviates_used(study.catalog, study.system, used), study.base.time)
        except Unknown as why:
            raise RbdError(f"the distribution of an uncertain number cannot be drawn: {why}") from None
        self._study, self._one, self._failed = replace(study, catalog=self.draws.catalog), one, failed
        base = self._down(Candidate(study, study.catalog, {}))
        self.nominal = np.asarray(one(base), dtype=float)
        self._shortcut: Callable[[Columns], Floats] | None = None
        self.interpolated = False
        self.batched = bool(self.draws.deviates) and self._adopt(partial(many, DrawnPlan(base, self.draws)), _CHECKED)

    def _adopt(self, shortcut: Callable[[Columns], Floats], checks: int) -> bool:
        """Take the shortcut, if it agrees with the model on that many draws."""
        self._shortcut, probe = shortcut, self._sample(checks)
        quick = self._quick(probe, checks)
        sure = [at for at in range(checks) if not np.isnan(quick[at]).any()]
        if not (sure and all(np.allclose(quick[at], self._bound(probe, at), TOLERANCE, 1e-280) for at in sure)):
            self._shortcut = None
        return self._shortcut is not None

    def _interpolate(self, runs: int) -> bool:
        """At most a third as many values are computed for this as there are draws."""

        def at(numbers: dict[str, float]) -> float:
            report("evaluating draws")
            return self._bound({name: np.array([value]) for name, value in numbers.items()}, 0)

        if self.nominal.ndim or not 0 < len(self.draws.deviates) <= _MOST_AXES:
            return False
        try:
            return self._adopt(Interpolant(at, self._sample(min(runs, _MOST_DRAWS)), runs // 3), 4 * _CHECKED)
        except LimitError:
            raise
        except (Unknown, RbdError):  # a corner of the grid may be no valid model, and yet never be drawn
            self._shortcut = None
            return False

    def _sample(self, size: int) -> Columns:
        return self.draws.values(self.draws.hypercube(size, np.random.default_rng(0)))

    def hypercubes(self, runs: int, seed: int) -> Iterator[Hypercube]:
        self.interpolated = not self.batched and self._interpolate(runs)
        largest = max(1, min(_MOST_DRAWS, _MOST_NUMBERS // (len(self.draws.deviates) + self.nominal.size)))
        count, generator, done = max(min(_HYPERCUBES, runs), math.ceil(runs / largest)), np.random.default_rng(seed), 0
        for index in range(count):
            size = runs // count + (index < runs % count)
            chances = self.draws.hypercube(size, generator)
            numbers = self.draws.values(chances)
            cut, doubtful = self.draws.outside(numbers, size)
            values = self._quick(numbers, size) if numbers else np.full((size, *self.nominal.shape), self.nominal)
            for at in np.flatnonzero(doubtful | np.isnan(values).reshape(size, -1).any(axis=1)).tolist():
                report("evaluating draws", (done + at) / runs)
                values[at] = self._bound(numbers, at)
            report("evaluating draws", (done := done + size) / runs)
            yield Hypercube(chances, numbers, values, cut)

    def _quick(self, numbers: Columns, size: int) -> Floats:
        values = np.full((size, *self.nominal.shape), np.nan)
        with suppress(Unknown):
            values[:] = self._shortcut(numbers) if self._shortcut else np.nan
        return values

    def _bound(self, numbers: Columns, at: int) -> Any:
        values = {name: to_decimal(column[at]) for name, column in numbers.items()}
        try:
            return self._one(self._down(self._study.candidate(values)))
        except RbdError as error:
            hint = error.hint or "Every draw must be valid there. A lognormal or a gamma distribution stays above 0."
            raise type(error)(f"in the draw {error.message}", error.location, hint) from None

    def _down(self, candidate: Candidate) -> Candidate:
        if self._failed:
            candidate.diagram = replace(candidate.diagram, failed=self._failed)
        return candidate
