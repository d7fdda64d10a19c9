"""Kernels that run missions event by event."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from rbd.dynamics.simulation.groups import start_groups, update_groups
from rbd.dynamics.simulation.history import EVENTS, LEVEL, NOW, STARTED, WAS_DOWN, History, earliest, renew, step_block
from rbd.dynamics.simulation.plant import Plant
from rbd.dynamics.simulation.splitting import CLONED, ENDS, FAILS, GOES_ON, Guide, branch, follow_event
from rbd.model.law import Floats
from rbd.solvers.montecarlo.propagation import Integers, States, inner, lean, propagate, works

# What a run gives, by itself (PLAIN) and together with the paths that are split off it (WEIGHTED).
PLAIN, WEIGHTED = range(2)
EVER_DOWN, DOWN_AT_END, TIME_DOWN, WORK = range(4)

MOST_EVENTS = 5_000_000  # in one run


@lean
def run_missions(
    plant: Plant, guide: Guide, run: History, stack: Integers, fresh: States, goal: int, random: Generator, out: Floats
) -> None:
    """Fill `out[mission, PLAIN or WEIGHTED, quantity]`. `fresh` marks no input as failed.

    With the goal EVER_DOWN, a path ends at its first failure. Paths wait on the `stack` while their children run.
    """
    totals = run.totals
    for mission in range(len(out)):
        plain, weighted, depth = out[mission, PLAIN], out[mission, WEIGHTED], np.int64(0)
        _start(plant, run, fresh, random)
        while depth >= 0:
            weighted[WORK] += 1
            if max(weighted[WORK], totals[EVENTS]) > MOST_EVENTS:
                weighted[WORK] = np.inf
                return
            outcome = branch(plant, guide, run, stack, depth, random) if guide.top > 1 else GOES_ON
            depth += outcome >= CLONED
            if outcome == GOES_ON and totals[STARTED]:
                if not works(run.live):
                    span = min(run.agenda[1], plant.mission) - totals[NOW]
                    _count(plain, weighted, TIME_DOWN, span / plant.mission if span else 0.0, depth, totals[LEVEL])
                    _count(plain, weighted, DOWN_AT_END, 1.0 * (run.agenda[1] > plant.mission), depth, totals[LEVEL])
                if run.agenda[1] > plant.mission:
                    outcome = ENDS
            if outcome == GOES_ON or outcome == FAILS:  # noqa: SIM109
                plain[WORK] += depth == 0
                if outcome == GOES_ON and guide.top > 1:
                    follow_event(run)
                _next_instant(plant, run, random)
                if not (works(run.live) or totals[WAS_DOWN]):
                    totals[WAS_DOWN] = 1
                    _count(plain, weighted, EVER_DOWN, 1.0, depth, totals[LEVEL])
                    outcome = ENDS if goal == EVER_DOWN else outcome
            if outcome == ENDS:
                depth -= 1
                for index in range(len(run.memory) if depth >= 0 else 0):
                    run.memory[index] = stack[depth, index]


@inner
def _count(plain: Floats, weighted: Floats, quantity: int, value: float, depth: int, level: float) -> None:
    weighted[quantity] += value / level
    if depth == 0:
        plain[quantity] += value


@inner
def _start(plant: Plant, run: History, fresh: States, random: Generator) -> None:
    """The state just before time 0."""
    for index in range(len(run.totals)):
        run.totals[index] = 0
    for index in range(len(run.agenda)):
        run.agenda[index] = np.inf
    run.totals[LEVEL] = 1
    propagate(plant.logic, run.live, fresh)
    for block in range(len(plant.blocks)):
        renew(plant, run, block, random)
    start_groups(plant, run)


@inner
def _next_instant(plant: Plant, run: History, random: Generator) -> None:
    """Everything that happens at the next moment. Groups respond once all its events are in, which can cause more."""
    run.totals[NOW] = run.agenda[1] if run.totals[STARTED] else 0.0
    run.totals[STARTED] = 1
    while True:
        while run.agenda[1] <= run.totals[NOW] and run.totals[EVENTS] <= MOST_EVENTS:
            step_block(plant, run, earliest(run.agenda), random)
        update_groups(plant, run, random)
        if run.agenda[1] > run.totals[NOW] or run.totals[EVENTS] > MOST_EVENTS:
            return
