"""`pand` and `por` over independent members with any laws: one integral over the moment of the deciding failure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rbd.dynamics.groups.demands import checked, failures_of
from rbd.dynamics.groups.members import PERFECT
from rbd.model.chances import Chances
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Computed, jumps_of, kinks_of
from rbd.plan.plan_law import k_of
from rbd.solvers.numerics.table import Tabulated


@dataclass(frozen=True)
class OrderLaw(Computed):
    """It fails with `decisive`, if `other` has failed by then. Where `first` is set, `other` must not fail before."""

    decisive: Law
    other: Law
    first: bool

    def curve(self, times: Floats) -> Chances:
        flat = np.minimum(np.ravel(times), 1e300)
        passed, failed = failures_of(self.decisive).integrate(
            lambda _, s, __: self._outcome(s), 2, flat, failures_of(PERFECT), failures_of(self.other).breaks
        )
        r, q = checked(self.decisive.curve(flat).r + passed, failed)
        return Chances(r.reshape(np.shape(times)), q.reshape(np.shape(times)))

    def density(self, times: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self.decisive.density(times) * self._outcome(times).q)

    def jumps(self) -> tuple[float, ...]:
        return jumps_of(self.decisive)

    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({*kinks_of(self.decisive), *kinks_of(self.other)}))

    def _outcome(self, moments: Floats) -> Chances:
        """The chances that the gate outlives the decisive failure at each moment, and that it does not."""
        if not self.first:
            return self.other.curve(moments)
        r, q = self.other.curve(np.nextafter(moments, 0))
        return Chances(np.where(moments > 0, q, 0.0), np.where(moments > 0, r, 1.0))


def pand_law(lives: Sequence[Law]) -> Law:
    def followed_by(earlier: Law, last: Law) -> Law:
        return OrderLaw(last, Tabulated(earlier) if isinstance(earlier, OrderLaw) else earlier, first=False)

    return reduce(followed_by, lives)


def por_law(lives: Sequence[Law]) -> Law:
    others = [(life, 1) for life in lives[1:]]
    return OrderLaw(lives[0], k_of(len(others), others), first=True) if others else lives[0]
