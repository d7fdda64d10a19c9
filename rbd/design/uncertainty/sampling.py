"""The values of a measure in independent Latin hypercubes of draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbd.design.space.study import Candidate, Study
from rbd.design.uncertainty.batches import TOLERANCE, DrawnPlan
from rbd.design.uncertainty.draws import Draws
from rbd.errors import RbdError
from rbd.model.chances import to_decimal
from rbd.model.expressions.arrays import Columns
from rbd.model.law import Floats
from rbd.model.parametric import Unknown
from rbd.model.uncertain import deviates_used
from rbd.resources import report

_HYPERCUBES = 10  # at least. The spread of their means gives the sampling error
_MOST_DRAWS, _MOST_NUMBERS = 1 << 14, 1 << 22  # in one of them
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
    row for each draw. It is `batched` if it applies, and agrees with `one` on a few draws.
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
        self._study, self._one, self._many, self._failed = replace(study, catalog=self.draws.catalog), one, many, failed
        base = self._down(Candidate(study, study.catalog, {}))
        self.nominal = np.asarray(one(base), dtype=float)
        self._plan = DrawnPlan(base, self.draws)
        self.batched = False
        if self.draws.deviates:
            probe = self.draws.values(self.draws.hypercube(_CHECKED, np.random.default_rng(0)))
            quick = self._quick(probe, _CHECKED)
            sure = [at for at in range(_CHECKED) if not np.isnan(quick[at]).any()]
            agreeing = (np.allclose(quick[at], self._bound(probe, at), TOLERANCE, 1e-280) for at in sure)
            self.batched = bool(sure) and all(agreeing)

    def hypercubes(self, runs: int, seed: int) -> Iterator[Hypercube]:
        largest = max(1, min(_MOST_DRAWS, _MOST_NUMBERS // (len(self.draws.deviates) + self.nominal.size)))
        count, generator, done = max(min(_HYPERCUBES, runs), math.ceil(runs / largest)), np.random.default_rng(seed), 0
        for index in range(count):
            size = runs // count + (index < runs % count)
            chances = self.draws.hypercube(size, generator)
            numbers = self.draws.values(chances)
            cut, doubtful = self.draws.outside(numbers, size)
            values = np.full((size, *self.nominal.shape), np.nan if numbers else self.nominal)
            if self.batched:
                values = self._quick(numbers, size)
            for at in np.flatnonzero(doubtful | np.isnan(values).reshape(size, -1).any(axis=1)).tolist():
                report("evaluating draws", (done + at) / runs)
                values[at] = self._bound(numbers, at)
            report("evaluating draws", (done := done + size) / runs)
            yield Hypercube(chances, numbers, values, cut)

    def _quick(self, numbers: Columns, size: int) -> Floats:
        values = np.full((size, *self.nominal.shape), np.nan)
        with suppress(Unknown):
            values[:] = self._many(self._plan, numbers)
        return values

    def _bound(self, numbers: Columns, at: int) -> Any:
        values = {name: to_decimal(column[at]) for name, column in numbers.items()}
        try:
            return self._one(self._down(self._study.candidate(values)))
        except RbdError as error:
            hint = error.hint or "A lognormal or a gamma distribution keeps every draw above 0."
            raise type(error)(f"in the draw {error.message}", error.location, hint) from None

    def _down(self, candidate: Candidate) -> Candidate:
        if self._failed:
            candidate.diagram = replace(candidate.diagram, failed=self._failed)
        return candidate
