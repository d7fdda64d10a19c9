"""Will it last, if its blocks are repaired meanwhile? The chance of no system failure up to a time."""

from __future__ import annotations

from rbd.analysis.life import assumptions
from rbd.analysis.life_wording import used_blocks
from rbd.analysis.reliability import Reliability, reliability
from rbd.dynamics.repaired import repaired_law
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.plan.plan_law import negated_block
from rbd.plan.steps import Plan

_LEAST = 1e-280


def reliability_with_repair(diagram: Diagram, plan: Plan, time: float | None) -> Reliability:
    """The exact chance that the system has never been down up to `time`."""
    timed = any(block.life.timed for block in used_blocks(plan))
    if time is None or not timed:
        return reliability(diagram, plan, time)  # which says what needs a time, if anything does
    chances = repaired_law(diagram, plan).at(time)
    if time and min(chances) < _LEAST and not negated_block(diagram.root):
        plain = reliability(diagram, plan, time)._chances
        if chances != plain and min(plain) > 0:
            which = "reliability" if chances.r < chances.q else "unreliability"
            raise LimitError(f"with repair, the {which} of '{diagram.name}' is under {_LEAST:g}, which is the limit")
    return Reliability.of(diagram, chances, time, assumptions(plan, with_repair=True))
