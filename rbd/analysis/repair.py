"""Will it last, if its blocks are repaired meanwhile? The chance of no system failure up to a time."""

from __future__ import annotations

from rbd.analysis.assumptions import assumptions, used_parts
from rbd.analysis.reliability import Reliability, reliability
from rbd.dynamics.first_failure import first_failure_law
from rbd.dynamics.regime import REPAIR
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.model.structure import blocks_of
from rbd.plan.plan_law import negated_block
from rbd.plan.steps import Plan

_LEAST = 1e-280


def reliability_with_repair(diagram: Diagram, plan: Plan, time: float | None) -> Reliability:
    """The exact chance that the system has never been down up to `time`."""
    parts = used_parts(plan.under_repair(until_failure=True))
    blocks = blocks_of(parts)
    timed = any(block.life.timed for block in blocks.values())
    if time is None or not timed:
        return reliability(diagram, plan, time)  # which says what needs a time, if anything does
    law = first_failure_law(diagram, plan, REPAIR)
    chances = law.at(time)
    instant = any(REPAIR.cycle(block).is_instant for block in blocks.values())  # then it may really never fail
    if time and min(chances) < _LEAST and not (instant or law.tolerance) and not negated_block(diagram.root):
        plain = reliability(diagram, plan, time)._chances
        if chances != plain and min(plain) > 0:
            which = "reliability" if chances.r < chances.q else "unreliability"
            raise LimitError(f"with repair, the {which} of '{diagram.name}' is under {_LEAST:g}, which is the limit")
    return Reliability.of(diagram, chances, time, assumptions(parts, REPAIR))
