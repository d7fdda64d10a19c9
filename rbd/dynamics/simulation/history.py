"""The state of one run of an event simulation, and the kernels that move one block through it.

A new block draws a BUDGET from the unit exponential law, and fails when the hazard that it has SPENT reaches that.
Its law changes with its duty; it then goes on at the age that has the same survival probability.

The agenda is a tournament tree over the time of each input's next event: entry 1 is the earliest, and entry `n + i`
belongs to input `i` of `n`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rbd.dynamics.simulation.plant import AT_ONCE, HELD, NONE, REPAIR, RUNNING, Plant
from rbd.model.law import Floats
from rbd.solvers.montecarlo.laws import age_at, hazard_at
from rbd.solvers.montecarlo.propagation import Integers, inner, switch, workspace

UP, HIDDEN, QUEUED, IN_REPAIR, LOST = range(5)  # conditions; what is LOST is never repaired
CONDITION, LAW, SWITCH_WAS_UP = range(3)
BUDGET, SPENT, SINCE, AGE, RUNNING_AGE = range(5)  # SPENT and AGE are as they were at the time SINCE
NOW, STARTED, WAS_DOWN, BUSY_CREWS, QUEUE, EVENTS = range(6)
# For splitting: more columns of the clocks, and more totals.
EXPOSED, RAISED = range(5, 7)
LEVEL, LABEL, WANTED, CURSOR, POSITION = range(6, 11)


class History(NamedTuple):
    """Every array is a view of `memory`, so that one loop copies a run."""

    memory: Integers
    live: Integers  # the logic's workspace
    status: Integers  # for each input: CONDITION, LAW; for a group, SWITCH_WAS_UP
    clocks: Floats  # for each input: BUDGET, ..., RAISED
    roles: Integers  # for each member of a group
    agenda: Floats
    totals: Floats  # NOW, ..., POSITION


def new_history(plant: Plant) -> History:
    inputs = len(plant.blocks)
    layout = [
        (workspace(plant.logic).shape, np.int64),
        ((inputs, SWITCH_WAS_UP + 1), np.int64),
        ((inputs, RAISED + 1), np.float64),
        ((len(plant.members),), np.int64),
        ((2 * inputs + 2,), np.float64),
        ((POSITION + 1,), np.float64),
    ]
    ends = np.cumsum([np.prod(shape) for shape, _ in layout])
    memory = np.zeros(ends[-1], dtype=np.int64)
    pieces = zip(np.split(memory, ends[:-1]), layout, strict=True)
    return History(memory, *(piece.view(kind).reshape(shape) for piece, (shape, kind) in pieces))


@inner
def schedule(agenda: Floats, block: int, time: float) -> None:
    entry = len(agenda) // 2 - 1 + block
    agenda[entry] = time
    while entry > 1:
        entry //= 2
        agenda[entry] = min(agenda[2 * entry], agenda[2 * entry + 1])


@inner
def due(agenda: Floats, block: int) -> float:
    return agenda[len(agenda) // 2 - 1 + block]


@inner
def earliest(agenda: Floats) -> int:
    """The input whose event comes first."""
    inputs, entry = len(agenda) // 2 - 1, 1
    while entry < inputs:
        entry = 2 * entry + (agenda[2 * entry] > agenda[2 * entry + 1])
    return entry - inputs


@inner
def spent_by(plant: Plant, run: History, block: int, time: float) -> float:
    """The hazard that a working block will have spent by then, if its duty stays the same."""
    law, clocks = run.status[block, LAW], run.clocks
    if law == NONE:
        return clocks[block, SPENT]
    return max(clocks[block, SPENT], hazard_at(plant.laws, law, clocks[block, AGE] + time - clocks[block, SINCE]))


@inner
def set_budget(plant: Plant, run: History, block: int, budget: float) -> None:
    """Schedule the failure of a working block for when it will have spent that much hazard."""
    law, clocks = run.status[block, LAW], run.clocks
    clocks[block, BUDGET] = budget
    age = np.inf if law == NONE else age_at(plant.laws, law, budget)
    time = clocks[block, SINCE] + (age - clocks[block, AGE]) if age < np.inf else np.inf
    schedule(run.agenda, block, max(time, run.totals[NOW]))


@inner
def set_law(plant: Plant, run: History, block: int, law: int) -> None:
    """From now on a working block fails by this law. It is never younger than when it last ran."""
    now, clocks, life = run.totals[NOW], run.clocks, plant.blocks[block, RUNNING]
    clocks[block, SPENT] = spent_by(plant, run, block, now)
    if run.status[block, LAW] == life:
        clocks[block, RUNNING_AGE] = clocks[block, AGE] + now - clocks[block, SINCE]
    age = 0.0 if law == NONE else age_at(plant.laws, law, clocks[block, SPENT])
    clocks[block, AGE] = max(age, clocks[block, RUNNING_AGE]) if law == life else age
    clocks[block, SINCE] = now
    run.status[block, LAW] = law
    set_budget(plant, run, block, clocks[block, BUDGET])


@inner
def renew(plant: Plant, run: History, block: int, random: Generator) -> None:
    """Make a block as good as new. One whose law depends on its duty cannot fail until it is given one."""
    run.status[block, CONDITION] = UP
    steady = plant.blocks[block, RUNNING] == plant.blocks[block, HELD]
    run.status[block, LAW] = plant.blocks[block, RUNNING] if steady else NONE
    run.clocks[block, SPENT] = run.clocks[block, AGE] = run.clocks[block, RUNNING_AGE] = 0.0
    run.clocks[block, EXPOSED] = 0.0
    run.clocks[block, SINCE] = run.totals[NOW]
    set_budget(plant, run, block, random.standard_exponential())


@inner
def step_block(plant: Plant, run: History, block: int, random: Generator) -> None:
    """The block's next event: it fails, a proof test finds its failure, or its repair ends."""
    condition, interval = run.status[block, CONDITION], plant.test_intervals[block]
    run.totals[EVENTS] += 1
    if condition == UP:
        switch(plant.logic, run.live, block, condition != UP)
        if plant.blocks[block, REPAIR] == NONE:
            run.status[block, CONDITION] = LOST
            schedule(run.agenda, block, np.inf)
            return
    if condition == UP and interval > 0:
        run.status[block, CONDITION] = HIDDEN
        schedule(run.agenda, block, (np.floor(run.totals[NOW] / interval) + 1) * interval)
    elif condition != IN_REPAIR and plant.blocks[block, REPAIR] != AT_ONCE:
        _request_repair(plant, run, block, random)
    else:
        switch(plant.logic, run.live, block, condition != UP)
        renew(plant, run, block, random)
        if condition == IN_REPAIR:
            _release_crew(plant, run, random)


@inner
def _request_repair(plant: Plant, run: History, block: int, random: Generator) -> None:
    if run.totals[BUSY_CREWS] < plant.crews:
        run.totals[BUSY_CREWS] += 1
        run.status[block, CONDITION] = IN_REPAIR
        duration = age_at(plant.laws, plant.blocks[block, REPAIR], random.standard_exponential())
        schedule(run.agenda, block, run.totals[NOW] + duration)
    else:
        run.totals[QUEUE] += 1
        run.status[block, CONDITION] = QUEUED
        run.clocks[block, SINCE] = run.totals[EVENTS]  # its ticket
        schedule(run.agenda, block, np.inf)


@inner
def _release_crew(plant: Plant, run: History, random: Generator) -> None:
    """The crew takes on the block that has waited longest, if any waits."""
    run.totals[BUSY_CREWS] -= 1
    if run.totals[QUEUE] > 0:
        first, ticket = np.int64(0), np.inf
        for block in range(len(run.status)):
            if run.status[block, CONDITION] == QUEUED and run.clocks[block, SINCE] < ticket:
                first, ticket = np.int64(block), run.clocks[block, SINCE]
        run.totals[QUEUE] -= 1
        _request_repair(plant, run, first, random)
