"""The gates that watch their members, and do not change how those age.

- **pand** is down while all members are, if their latest failures came in the written order.
- **por** is down while its first member is, unless another member that is down failed before it.
- Failures of one instant count as in order.
- A **trigger** fails its block, with its chance, at the moment when its second member fails. The block is then found
  and repaired as after any failure, whether or not that member is still down.
- A **guard** asks at each failure of its member whether it is contained. If not, it is down until the member is back.

A planned stop sets off neither a trigger nor a guard, unless the member is still down when no such stop goes on.
"""

from __future__ import annotations

from rbd.dynamics.rules.blocks import enter
from rbd.dynamics.rules.tables import (
    BROKEN,
    EARLY,
    FAILED,
    FDEP,
    HELD,
    OPEN,
    PAND,
    POR,
    RUNNING,
    TRIGGER,
    UP,
    YES,
    Behaviour,
    State,
    ask,
    is_excused,
)
from rbd.solvers.montecarlo.propagation import RANK


def watch(behaviour: Behaviour, state: State, group: int) -> bool:
    """Let a gate take note of its members. False while a question is open.

    A member that is down is BROKEN if that counts, and EARLY if it does not: it came out of order, or was contained.
    """
    data = behaviour.groups[group]
    for member in range(data.first_member + (data.kind == TRIGGER), data.end_member):
        role = state.roles[member]
        if state.live[behaviour.members[member].node, RANK] > 0:
            state.roles[member] = RUNNING
        elif role <= HELD and data.kind < TRIGGER:
            state.roles[member] = BROKEN
        elif role <= HELD and is_excused(state, role == HELD):
            state.roles[member] = HELD
        elif role <= HELD:
            answer = ask(state, data.changeover, data.input)
            if answer == OPEN:
                return False
            state.roles[member] = BROKEN if answer == YES or data.kind == TRIGGER else EARLY
            if answer == YES and data.kind == TRIGGER and state.blocks[data.block].condition == UP:
                enter(state, data.block, FAILED)
    return True


def gate_works(behaviour: Behaviour, state: State, group: int) -> bool:
    data = behaviour.groups[group]
    if data.kind == TRIGGER or data.kind >= FDEP or state.roles[data.first_member] != BROKEN:
        return True
    for member in range(data.first_member + 1, data.end_member):
        if state.roles[member] == EARLY or (data.kind == PAND and state.roles[member] != BROKEN):
            return True
    return False


def note_order(behaviour: Behaviour, state: State, group: int) -> None:
    """At the end of an instant, a member is early if it is down and the one that must fail before it is not."""
    data = behaviour.groups[group]
    for member in range(data.first_member + 1, data.end_member if data.kind in (PAND, POR) else 0):
        before = member - 1 if data.kind == PAND else data.first_member
        if state.roles[member] == BROKEN and state.roles[before] == RUNNING:
            state.roles[member] = EARLY
