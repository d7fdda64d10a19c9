"""Kernels for standby and load-sharing groups. They follow the rules in `rbd.engine.dynamic`."""

from __future__ import annotations

from numpy.random import Generator

from rbd.dynamics.simulation.history import BUDGET, CONDITION, EXPOSED, LAW, SPENT, SWITCH_WAS_UP, UP, History, set_law
from rbd.dynamics.simulation.plant import (
    ALONE,
    BROKEN,
    END_MEMBER,
    FIRST_MEMBER,
    GROUP,
    HELD,
    INPUT,
    NEED,
    NODE,
    NONE,
    OWNER,
    RUNNING,
    SHARING,
    SWITCH,
    WAITING,
    Plant,
)
from rbd.solvers.montecarlo.propagation import RANK, Integers, inner, switch


@inner
def start_groups(plant: Plant, run: History) -> None:
    """Give every member the role that it has while all work."""
    for member in range(len(run.roles)):
        run.roles[member] = HELD
    for group in range(len(plant.groups)):
        run.status[plant.groups[group, INPUT], SWITCH_WAS_UP] = 1
        _put_in_order(plant.groups, run.roles, group)


@inner
def update_groups(plant: Plant, run: History, random: Generator) -> None:
    """Let every group respond to what has just happened, inner ones first, and give each block the law of its duty."""
    for group in range(len(plant.groups)):
        _update(plant, run, group, random)
    if len(plant.groups):
        for block in range(len(plant.blocks)):
            if plant.blocks[block, OWNER] != NONE and run.status[block, CONDITION] == UP:
                law = plant.blocks[block, _duty(plant, run.roles, block)]
                if law != run.status[block, LAW]:
                    set_law(plant, run, block, law)


@inner
def _update(plant: Plant, run: History, group: int, random: Generator) -> None:
    groups, roles = plant.groups, run.roles
    own, need, sharing = groups[group, INPUT], groups[group, NEED], groups[group, SHARING]
    switch_up = run.live[groups[group, SWITCH], RANK] > 0
    repaired = switch_up and not run.status[own, SWITCH_WAS_UP]
    run.status[own, SWITCH_WAS_UP] = switch_up
    before = _running(groups, roles, group)
    for member in range(groups[group, FIRST_MEMBER], groups[group, END_MEMBER]):
        if run.live[plant.members[member, NODE], RANK] == 0:
            roles[member] = BROKEN
        elif roles[member] == BROKEN:
            roles[member], repaired = HELD, True
    running = _running(groups, roles, group)
    if repaired and switch_up:
        _put_in_order(groups, roles, group)
    elif (before > running == 1) if sharing else (before >= need > running):
        for member in range(groups[group, FIRST_MEMBER], groups[group, END_MEMBER]):
            if roles[member] == (RUNNING if sharing else WAITING) and (sharing or running < need):
                if not (switch_up and _changes_over(run, own, plant.changeovers[group], random)):
                    roles[member] = HELD if sharing else WAITING
                    break
                roles[member] = ALONE if sharing else RUNNING
                running += 1
    switch(plant.logic, run.live, own, _running(groups, roles, group) >= need)


@inner
def _running(groups: Integers, roles: Integers, group: int) -> int:
    count = 0
    for member in range(groups[group, FIRST_MEMBER], groups[group, END_MEMBER]):
        count += roles[member] <= ALONE
    return count


@inner
def _put_in_order(groups: Integers, roles: Integers, group: int) -> None:
    working, last = 0, 0
    for member in range(groups[group, FIRST_MEMBER], groups[group, END_MEMBER]):
        if roles[member] != BROKEN:
            roles[member] = RUNNING if groups[group, SHARING] or working < groups[group, NEED] else WAITING
            working, last = working + 1, member
    if groups[group, SHARING] and working == 1:
        roles[last] = ALONE


@inner
def _changes_over(run: History, own: int, hazard: float, random: Generator) -> bool:
    """Each changeover spends `hazard` of the budget of the group's `own` input, and fails if that runs out."""
    clocks = run.clocks
    clocks[own, SPENT] += hazard
    if hazard == 0 or clocks[own, SPENT] < clocks[own, BUDGET]:
        return True
    clocks[own, BUDGET], clocks[own, SPENT], clocks[own, EXPOSED] = random.standard_exponential(), 0.0, 0.0
    return False


@inner
def _duty(plant: Plant, roles: Integers, block: int) -> int:
    """The least active role among the members that enclose a block. A broken member of a standby group waits."""
    duty, member = RUNNING, plant.blocks[block, OWNER]
    while member != NONE:
        group, role = plant.members[member, GROUP], roles[member]
        if role == BROKEN:
            role = RUNNING if plant.groups[group, SHARING] else WAITING
        duty = max(duty, role)
        member = plant.blocks[plant.groups[group, INPUT], OWNER]
    return duty
