"""What the report asks of a repaired system."""

from __future__ import annotations

from rbd.analysis.availability import Availability, availability
from rbd.analysis.simulation import Settings, simulate
from rbd.analysis.simulation_results import SimulatedReliability
from rbd.api.base import DEFAULT_CONFIDENCE, SystemBase
from rbd.model.block import Block
from rbd.render.report.subject import Subject

_MISSIONS = Settings(runs=10_000, seed=1, confidence=DEFAULT_CONFIDENCE, repair=True, availability=True, crews=None)


def is_maintained(block: Block) -> bool:
    planned = block.replace_at or block.replace_every
    return bool(planned or block.crew or block.store or block.repair_cost or block.restoration < 1)


def availability_of(system: SystemBase, subject: Subject) -> Availability:
    """In the long run and, for a plant that is maintained or priced, also over the mission."""
    diagram = subject.diagram
    time = subject.hours if diagram.downtime_cost or any(map(is_maintained, subject.blocks.values())) else None
    return availability(diagram, system._plan, time)


def missions_of(system: SystemBase, subject: Subject) -> SimulatedReliability | None:
    """None without a time."""
    return simulate(subject.diagram, lambda: system._plan, subject.hours, _MISSIONS) if subject.hours else None
