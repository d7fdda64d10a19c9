"""The sections of the report on a phased mission."""

from __future__ import annotations

from rbd.analysis.life import POINTS
from rbd.analysis.phased.cuts import mission_cuts
from rbd.analysis.phased.importance import mission_importance
from rbd.analysis.phased.life import mission_life
from rbd.analysis.phased.reliability import MissionReliability, mission_reliability
from rbd.api.report.topics import Topic
from rbd.dynamics.phased.mission import Mission
from rbd.render.report import phases, sections
from rbd.render.report.subject import Subject

_MEASURES = ("birnbaum", "criticality", "raw", "improvement")


def mission_answer(subject: Subject) -> MissionReliability:
    return mission_reliability(Mission(subject.diagram, subject.hours))


def _block_by_block(subject: Subject) -> Mission:
    return Mission(subject.diagram, subject.hours, whole_modules=False)


MISSION_WEAKEST = Topic(
    "weakest",
    "Weakest blocks",
    lambda _, subject: mission_importance(_block_by_block(subject), measures=_MEASURES),
    sections.weakest,
)
MISSION_TOPICS = (
    Topic(
        "phases",
        "Where the risk lies",
        lambda _, subject: mission_life(Mission(subject.diagram, subject.hours), None, points=POINTS),
        phases.risks,
    ),
    MISSION_WEAKEST,
    Topic(
        "cuts",
        "Minimal cut sets",
        lambda _, subject: mission_cuts(_block_by_block(subject), top=sections.LISTED),
        phases.cuts,
    ),
)
