"""What the phases of a mission change.

- A phase begins in an instant of its own, after all else that falls on that time. The system is then judged by what
  this phase needs. Nothing else of the state changes, so groups, queues and ages carry on.
- A block ages `stress` times as fast, whether it runs or waits.
- With no crews every repair stands still, also one that takes no time, and goes on when crews are back. Tests, planned
  replacements and deliveries need no crew.
- Any other number of crews is for the blocks that name none. If more repairs are under way, they share the crews
  equally, and no other starts until there is a crew for it.
"""

from __future__ import annotations

import math

from rbd.dynamics.rules.blocks import release
from rbd.dynamics.rules.tables import IN_REPAIR, NONE, QUEUED, Behaviour, State, unsettle


def next_phase_at(behaviour: Behaviour, state: State) -> float:
    """When the next phase begins, if one does."""
    phase = state.system[0].phase
    return behaviour.phases[phase + 1].start if phase + 1 < len(behaviour.phases) else math.inf


def begin_phase(behaviour: Behaviour, state: State, phase: int) -> None:
    before, now = behaviour.phases[state.system[0].phase], behaviour.phases[phase]
    state.system[0].phase = phase
    state.blocks[before.flag].stopped = False
    state.blocks[now.flag].stopped = True
    for block in range(len(state.blocks)):
        if block in (before.flag, now.flag) or state.blocks[block].condition == IN_REPAIR:
            unsettle(state, block)
    if now.pool != NONE:
        state.pools[now.pool].busy += now.absent
        for _ in range(before.absent if phase else 0):
            release(behaviour, state, now.pool, QUEUED)


def stress(behaviour: Behaviour, state: State, block: int) -> float:
    return behaviour.stresses[state.system[0].phase, block] if len(behaviour.phases) else 1.0


def repair_pace(behaviour: Behaviour, state: State, block: int) -> float:
    """How fast the time runs for a block that is not up."""
    data = behaviour.blocks[block]
    if len(behaviour.phases) == 0 or state.blocks[block].condition != IN_REPAIR or data.delivers != NONE:
        return 1.0
    now = behaviour.phases[state.system[0].phase]
    if now.crews == 0:
        return 0.0
    if now.pool == NONE or data.crew != now.pool:
        return 1.0
    return now.crews / max(state.pools[now.pool].busy - now.absent, now.crews)
