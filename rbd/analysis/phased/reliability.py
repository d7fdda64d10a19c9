"""Will the mission succeed, and in which phase does the risk lie?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from rbd.analysis.assumptions import assumptions
from rbd.analysis.life_wording import hours
from rbd.analysis.reliability import Reliability
from rbd.dynamics.phased.mission import Mission
from rbd.model.chances import WORKS, ZERO, Chances, precise
from rbd.model.structure import Group, Structure, name_of, walk
from rbd.results import Table, plain, show
from rbd.solvers.phased.diagram import gap

_NOISE = Decimal("1e-13")  # of a chance: a rise by less than this share of it is rounding
_NAMED = 3  # groups in the name of a module


@dataclass(frozen=True)
class PhaseRisk:
    """One phase, from `start` to `end` in hours. `reliability` and `unreliability` are the mission's up to its end.

    The mission is lost with the chance `at_start` as the phase begins and needs what has failed before, and with the
    chance `during` while it runs. `share` is the two together, as a share of the mission's unreliability.
    """

    name: str
    system: str
    start: float
    end: float
    reliability: float
    unreliability: float
    at_start: float
    during: float
    share: float | None


@dataclass(frozen=True)
class MissionReliability(Reliability):
    """The chance that each phase's system works all through that phase."""

    phases: tuple[PhaseRisk, ...] = ()

    def _sections(self) -> list[Table | str]:
        first, *rest = super()._sections()
        return [first, risk_table(self.phases), *rest]

    def _records(self) -> list[dict[str, Any]]:
        return plain(self.phases)


def risk_table(phases: Sequence[PhaseRisk]) -> Table:
    rows = [
        (p.name, p.system, hours(p.end - p.start), p.at_start, p.during, percent(p.share), p.unreliability)
        for p in phases
    ]
    return Table(rows, ("phase", "system", "length", "lost at its start", "lost in it", "share", "lost so far"))


def percent(share: float | None) -> str:
    return "-" if share is None else f"{show(100 * share, 3)}%"


def mission_reliability(mission: Mission) -> MissionReliability:
    whole = Reliability.of(mission.diagram, mission.ends[-1], mission.boundaries[-1], mission_assumptions(mission))
    return MissionReliability(**vars(whole), phases=phase_risks(mission))


def phase_risks(mission: Mission) -> tuple[PhaseRisk, ...]:
    total, risks = mission.ends[-1].q, []
    for index, phase in enumerate(mission.phases):
        before, start, end = mission.ends[index - 1] if index else WORKS, mission.starts[index], mission.ends[index]
        with precise():
            share = float(_fall(before, end) / total) if total else None
            numbers = map(float, (*end, _fall(before, start), _fall(start, end)))
        risks.append(PhaseRisk(phase.name, phase.system, *mission.boundaries[index : index + 2], *numbers, share))  # type: ignore[call-arg]
    return tuple(risks)


def _fall(before: Chances, after: Chances) -> Decimal:
    fall = gap(before, after)
    return fall if fall > _NOISE * min(before) else ZERO


def mission_assumptions(mission: Mission) -> str:
    clauses = ["each phase's system must work all through that phase, and every block ages in every phase"]
    if mission.regime.repair and any(phase.crews is not None for phase in mission.phases):
        clauses.append("a phase's crews limit the repairs in it")
    return assumptions(mission.root, mission.regime, *clauses)


def part_name(part: Structure) -> str:
    """That of a block, or those of a dynamic module's groups."""
    if isinstance(part, Group) or not (groups := [name_of(node) for node in walk(part) if isinstance(node, Group)]):
        return name_of(part)
    return " + ".join([*groups[:_NAMED], "…"])
