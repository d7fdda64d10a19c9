"""Maintenance that does no good, and maintenance data that nothing uses."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from rbd.errors import Problem
from rbd.model.law import Law
from rbd.model.lifespan import Lifespan
from rbd.model.structure import Block, blocks_of
from rbd.plan.steps import Plan

_SHOWN = 10
_HAZARDS = np.append(0.0, np.geomspace(1e-6, 20, 30))


def maintenance_warnings(plan: Plan) -> tuple[Problem, ...]:
    blocks = [unit.source for unit in plan.units if isinstance(unit.source, Block)]
    if len(blocks) < len(plan.units):
        blocks = [block for unit in plan.units for block in blocks_of(unit.source).values()]
    planned = [b for b in blocks if b.replace_at or b.replace_every or b.replace_time or b.replace_cost]
    return tuple(dict.fromkeys(filter(None, map(_warning, planned))))[:_SHOWN]


def _warning(block: Block) -> Problem | None:
    if not (block.replace_at or block.replace_every):
        unused = "replace_time" if block.replace_time else "replace_cost"
        hint = "Add replace_at or replace_every. What follows a failure is the repair, with its repair_cost."
        return Problem(f"'{block.name}' is never replaced, so its {unused} has no effect", block.location, hint)
    clears_hidden = block.replace_every and (block.test_interval or block.coverage or block.dangerous < 1)
    if clears_hidden or _wears(block.life):
        return None
    hint = "A new one fails no less often. Give it a life that wears, such as a Weibull law with a shape above 1."
    return Problem(
        f"'{block.name}' does not wear, so its planned replacement prevents no failure", block.location, hint
    )


@lru_cache(maxsize=1024)
def _wears(life: Law) -> bool:
    """Whether its failure rate ever rises, so that the same hazard takes less time later on."""
    if not isinstance(life, Lifespan):
        return False
    with np.errstate(all="ignore"):
        spans = np.diff(life.inverse_hazard(_HAZARDS)) / np.diff(_HAZARDS)
    return bool((spans[1:] < spans[:-1] * (1 - 1e-6)).any())
