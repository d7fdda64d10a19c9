"""The tables of the rules for blocks that go through a mission."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from rbd.compile.phases import Factor
from rbd.dynamics.regime import Regime
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.rules.tables import NONE, PhaseData
from rbd.model.law import Fixed
from rbd.model.phases import phase_ends
from rbd.model.statements import Crew, Phase
from rbd.model.structure import Block, Parallel, Series
from rbd.solvers.runtime.records import records


def flagged(factor: Factor) -> tuple[Series, list[Block]]:
    """One structure for all phases, and the flag of each: a block that stands in parallel with what the phase needs.

    A flag's stress is 1 in its own phases and else 0, so that no two flags are alike.
    """
    flags = {
        needs: Block(f"\0{number}", Fixed.working(1), stress=tuple(float(each == needs) for each in factor.needs))
        for number, needs in enumerate(dict.fromkeys(factor.needs))
    }
    root = Series(tuple(Parallel((flag, Series(needs))) for needs, flag in flags.items()))
    return root, [flags[needs] for needs in factor.needs]


class PhasedRules(Rules):
    """Those of a factor in the first `phases` of its mission.

    Each phase begins a trifle after the one before has ended, so that it has an instant of its own however the times
    are rounded. `ends` are the true times, and runs go on to the `horizon`.
    """

    def __init__(self, factor: Factor, phases: Sequence[Phase], regime: Regime) -> None:
        root, flags = flagged(factor)
        super().__init__(root, regime)
        self.ends, size = phase_ends(phases), len(self.blocks)
        self.starts = list(accumulate(self.ends[:-1], lambda start, end: _after(max(start, end)), initial=0.0))
        self.horizon = _after(max(self.starts[-1], self.ends[-1]))
        numbers = {block.name: number for number, block in enumerate(self.blocks)}
        pool = next((i for i, each in enumerate(self.pools) if isinstance(each, Crew) and not each.name), NONE)
        if pool != NONE:
            np.asarray(self.behaviour.pools)["size"][pool] = size
        crews = [size if phase.crews is None else min(phase.crews, size) for phase in phases]
        rows = zip(self.starts, flags, crews, strict=False)
        stresses = np.array([block.stress[: len(phases)] or [1.0] * len(phases) for block in self.blocks])
        self.behaviour = self.behaviour._replace(
            phases=records(
                PhaseData, [PhaseData(time, numbers[flag.name], n, pool, size - n) for time, flag, n in rows]
            ),
            stresses=np.ascontiguousarray(stresses.T),
            paced=True,
        )

    @property
    def fastest_pace(self) -> float:
        return super().fastest_pace * float(self.behaviour.stresses.max(initial=1.0))


def _after(time: float) -> float:
    return max(time * (1 + 1e-12), 1e-100)
