"""The curve of a mission, with its jumps where a phase begins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbd.analysis.life import MOST_POINTS, Life, LifePoint
from rbd.analysis.phased.reliability import PhaseRisk, mission_assumptions, phase_risks, risk_table
from rbd.dynamics.phased.mission import Mission
from rbd.errors import RbdError
from rbd.model.law import Floats
from rbd.model.phases import place_in
from rbd.results import Table, show

_GRID, _ROUNDS = 64, 9  # of the search for a B-life, which narrows it to 1e-16 of its phase


@dataclass(frozen=True)
class MissionLife(Life):
    """A mission ends, so its `mttf` is NaN. A median or a B-life that it does not reach is infinite.

    The `curve` has two points at each boundary: the end of one phase, and the start of the next.
    """

    phases: tuple[PhaseRisk, ...] = ()

    def _rows(self) -> list[tuple[str, str]]:
        rows = [row for row in super()._rows() if row[0] not in ("MTTF", "MTTFF")]
        lives = {"median", *(f"B{share} life" for share in self.b_lives)}
        return [(key, "not reached" if key in lives and text == show(math.inf) else text) for key, text in rows]

    def _sections(self) -> list[Table | str]:
        return [Table(self._rows()), risk_table(self.phases), self.assumptions]


def mission_life(
    mission: Mission, time: float | None, *, b_lives: Sequence[float] = (), until: float | None = None, points: int
) -> MissionLife:
    """The curve has `points` times from 0 `until` then or to the mission's end, and the boundaries between."""
    if not 2 <= points <= MOST_POINTS:
        raise RbdError(f"a curve has from 2 to {MOST_POINTS:,} points, not {points}")
    if until is not None and not until > 0:
        raise RbdError("a curve must end after time 0")
    ends = mission.boundaries[1:]
    time = ends[-1] if time is None else time
    phase, hours = place_in(ends, time)
    (there,) = _points(mission, phase, np.array([hours]))
    named = {show(share, 12): b_life(mission, share) for share in sorted({10.0, *map(float, b_lives)})}
    return MissionLife(
        mission.diagram.name,
        math.nan,
        b_life(mission, 50),
        named["10"],
        named,
        **vars(replace(there, time=time)),
        age=None,
        with_repair=mission.regime.repair,
        failed=tuple(sorted(mission.diagram.failed)),
        method="exact",
        assumptions=mission_assumptions(mission),
        curve=tuple(_curve(mission, min(until or math.inf, ends[-1]), points)),
        phases=phase_risks(mission),
    )


def b_life(mission: Mission, percent: float) -> float:
    """The time by which that share of missions is lost."""
    if not 0 < percent < 100:
        raise RbdError(f"a B-life is for a percentage between 0 and 100, not {percent:g}")
    share = percent / 100
    phase = next((phase for phase, end in enumerate(mission.ends) if end.q >= share), None)
    if phase is None or mission.starts[phase].q >= share:
        return math.inf if phase is None else mission.boundaries[phase]
    low, high = 0.0, mission.phases[phase].time
    for _ in range(_ROUNDS):
        hours = np.linspace(low, high, _GRID + 1)
        below = int(np.count_nonzero(mission.within(phase, hours[1:-1]).q < share))
        low, high = hours[below : below + 2]
    return float(mission.boundaries[phase] + high)


def _curve(mission: Mission, until: float, points: int) -> list[LifePoint]:
    times, curve = np.linspace(0, until, points), []
    last, stop = place_in(mission.boundaries[1:], until)
    for phase in range(last + 1):
        start, length = mission.boundaries[phase], stop if phase == last else mission.phases[phase].time
        hours = times - start
        inside = hours[(hours > 1e-9 * length) & (hours < (1 - 1e-9) * length)]
        found = _points(mission, phase, np.unique([0.0, *inside, length]))
        curve += [*found[:-1], replace(found[-1], time=min(mission.boundaries[phase + 1], until))]
    return curve


def _points(mission: Mission, phase: int, hours: Floats) -> list[LifePoint]:
    r, q, density = mission.within(phase, hours)
    with np.errstate(all="ignore"):
        hazard = np.where(r > 1e-190, density / r, np.nan)
    rows = np.column_stack([mission.boundaries[phase] + hours, r, q, density, hazard])
    return [LifePoint(*row) for row in rows.tolist()]
