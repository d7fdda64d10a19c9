"""The sections of a report. A new section is one more row of `TOPICS`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from rbd.analysis.capacity.production import capacity, with_lost_shares
from rbd.analysis.capacity.results import Capacity
from rbd.analysis.estimating import Effort
from rbd.analysis.explain import Explanation, explain
from rbd.analysis.halves import Halves, halves
from rbd.analysis.importance.measures import Importance, importance
from rbd.analysis.life import lives
from rbd.analysis.safety import safety
from rbd.analysis.sets.listing import MinimalSets, minimal_sets
from rbd.api.base import SystemBase
from rbd.api.report.maintenance import availability_of, is_maintained, missions_of
from rbd.errors import RbdError
from rbd.model.structure import Block
from rbd.model.unavailability import PeriodicTest, Repairable
from rbd.render.report import answer, pictures, sections
from rbd.render.report.maintenance import missions
from rbd.render.report.parts import Headline, Part
from rbd.render.report.subject import Subject
from rbd.resources import Budget

_LONGEST_SET = 1000
_SHARES_SECONDS = 8.0


class Topic(NamedTuple):
    """`ask` computes a result, and `show` lays it out: by default, as its command prints it.

    A topic that `needs` data is left out unless a block `has` them, and states its assumptions in their table.
    A `headline` is a label for the top of the page, and what makes that line from the result.
    """

    anchor: str
    title: str
    ask: Callable[[SystemBase, Subject], Any]
    show: Callable[[Any, Subject], list[Part]] = sections.as_printed
    needs: str = ""
    has: Callable[[Block], object] | None = None
    headline: tuple[str, Callable[[Any, Subject], Headline]] | None = None
    planned: bool = True  # whether it needs the system's plan
    estimates: Literal["none", "modules", "whole"] = "modules"  # what may be simulated for it


def _decomposition(system: SystemBase, subject: Subject) -> tuple[Explanation, Halves | None]:
    explanation = explain(subject.diagram, system._plan, subject.hours)
    if explanation.pivots and len(subject.blocks) <= pictures.SPLIT_BOXES:
        with suppress(RbdError):
            return explanation, halves(subject.diagram, time=subject.time)
    return explanation, None


def _importance(system: SystemBase, subject: Subject) -> Importance:
    measures = ["structural"] if subject.timeless else ["birnbaum", "criticality", "raw", "improvement"]
    return importance(system._families, subject.hours, measures=measures)


def _cuts(system: SystemBase, subject: Subject) -> MinimalSets:
    counted = minimal_sets(subject.diagram, system._families.cuts, subject.hours, top=0)
    if min(counted.by_order, default=0) > _LONGEST_SET:
        return counted
    return minimal_sets(subject.diagram, system._families.cuts, subject.hours, top=sections.LISTED)


def _capacity(system: SystemBase, subject: Subject) -> Capacity:
    result = capacity(subject.diagram, subject.hours, Effort(seconds=_SHARES_SECONDS))
    with suppress(RbdError), Budget(_SHARES_SECONDS).enforced():
        result = with_lost_shares(result, subject.diagram)
    return result


def _is_event(block: Block) -> bool:
    return isinstance(block.life, PeriodicTest | Repairable)


WEAKEST = Topic("weakest", "Weakest blocks", _importance, sections.weakest)  # which also shades the diagram

TOPICS = (
    Topic("decomposition", "Decomposition", _decomposition, sections.decomposition, estimates="none"),
    WEAKEST,
    Topic("cuts", "Minimal cut sets", _cuts, sections.cuts),
    Topic(
        "life",
        "Life",
        lambda system, subject: lives([(subject.diagram, system._plan)], subject.hours).systems[0],
        sections.life,
        needs="a failure rate or a life law",
        has=lambda block: block.life.timed,
        headline=("MTTF", answer.mttf),
        estimates="whole",
    ),
    Topic(
        "availability",
        "Availability",
        availability_of,
        needs="a repair time",
        has=lambda block: block.repair or _is_event(block),
        headline=("Availability", answer.availability),
        estimates="whole",
    ),
    Topic("missions", "Missions", missions_of, missions, has=is_maintained, estimates="none"),
    Topic(
        "capacity",
        "Capacity",
        _capacity,
        sections.capacity,
        needs="a capacity",
        has=lambda block: block.capacity,
        headline=("Capacity", answer.production),
        planned=False,
    ),
    Topic(
        "safety",
        "Safety",
        lambda system, subject: safety(subject.diagram, system._plan, subject.hours, over_time=True),
        sections.safety,
        needs="a test interval, a dangerous share or a coverage",
        has=lambda block: block.test_interval or block.dangerous != 1 or block.coverage or _is_event(block),
        headline=("Safety", answer.safety),
        estimates="whole",
    ),
)
