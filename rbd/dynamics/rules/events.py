"""What a driver calls: the start, and all that follows an event in the same instant."""

from __future__ import annotations

from typing import Any

from rbd.dynamics.rules.blocks import enter, examine, expire, is_up
from rbd.dynamics.rules.groups import assign_duties, group_works, put_in_order, review
from rbd.dynamics.rules.tables import (
    AT_ONCE,
    DETECTED,
    HELD,
    IN_REPAIR,
    NEW,
    UNDETECTED,
    Behaviour,
    State,
    touch,
)
from rbd.solvers.montecarlo.propagation import propagate, works


def start(behaviour: Behaviour, state: State) -> None:
    """Make an empty state that of time 0: everything new, and every group in order. `respond` comes next."""
    for member in range(len(state.roles)):
        state.roles[member] = HELD
    for group in range(len(state.groups)):
        state.groups[group].switch_up = True
        put_in_order(behaviour, state, group)
    for block in range(len(state.blocks)):
        enter(state, block, NEW)
    restore(behaviour, state)


def restore(behaviour: Behaviour, state: State) -> None:
    """Work out the rest of a state from its key. Every block then counts as touched."""
    failed: Any = state.duties  # borrowed until the duties are assigned
    for block in range(len(state.blocks)):
        failed[behaviour.blocks[block].input] = not is_up(state, block)
        touch(state, block)
    for group in range(len(state.groups)):
        failed[behaviour.groups[group].input] = not group_works(behaviour, state, group)
    propagate(behaviour.logic, state.live, failed)
    assign_duties(behaviour, state)


def respond(behaviour: Behaviour, state: State) -> bool:
    """Play out the present instant. False if `Scratch.question` must be answered first.

    Blocks come first, then groups from the inside out, and then the system is judged. Repairs that take no time come
    after that, so the failure before them counts, and they start another round.
    """
    scratch, system = state.scratch[0], state.system[0]
    while True:
        while scratch.examined < scratch.touched:
            position = scratch.examined
            if not examine(behaviour, state, state.touched[position]):
                return False
            scratch.examined = position + 1
        if not _review_groups(behaviour, state):
            return False
        if not (works(state.live) or system.down):
            system.fell = UNDETECTED if system.hidden_failure else DETECTED
        system.down = not works(state.live)
        if not _finish_instant_repairs(behaviour, state):
            break
    system.hidden_failure = False
    return True


def _review_groups(behaviour: Behaviour, state: State) -> bool:
    """A group that gives a spare back can help one that has had its turn, so all go round until no role changes."""
    scratch = state.scratch[0]
    changed, again = scratch.roles_changed != 0, True
    while again:
        scratch.roles_changed = False
        for group in range(len(state.groups)):
            if not review(behaviour, state, group):
                scratch.roles_changed = True
                return False
        again = scratch.roles_changed != 0
        changed = changed or again
    if changed:
        assign_duties(behaviour, state)
    return True


def _finish_instant_repairs(behaviour: Behaviour, state: State) -> bool:
    found = False
    for position in range(state.scratch[0].touched):
        block = state.touched[position]
        if state.blocks[block].condition == IN_REPAIR and behaviour.blocks[block].repair == AT_ONCE:
            expire(behaviour, state, block)
            found = True
    return found
