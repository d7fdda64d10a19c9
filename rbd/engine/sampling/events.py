"""Kernels that run missions event by event, with importance sampling for rare failures.

A mission is a row of cycles, each ending when no block is left to be repaired. The mission itself always runs as it
would. For rare failures, each cycle is also run once more from the same state, under balanced failure biasing
(Shahabuddin 1994): half of the time some block, chosen evenly, is made to fail before the next repair ends. What
happens in that copy counts with its likelihood ratio. Starting each cycle afresh keeps the ratios from piling up over
a long mission (Nicola, Shahabuddin and Nakayama 2001).
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from rbd.engine.sampling.groups import start_groups, update_groups
from rbd.engine.sampling.history import (
    BIASED,
    CONDITION,
    DOWN,
    EVENTS,
    LAW,
    MENDING,
    NOW,
    UP,
    WEIGHT,
    History,
    due,
    earliest,
    renew,
    set_budget,
    spent_by,
    step_block,
)
from rbd.engine.sampling.laws import CERTAIN
from rbd.engine.sampling.plant import NONE, Plant
from rbd.engine.sampling.propagation import States, inner, lean, settle, works
from rbd.model.law import Floats

# What a run gives, from the mission itself (PLAIN) and from the biased copies of its cycles (WEIGHTED).
PLAIN, WEIGHTED = range(2)
EVER_DOWN, DOWN_AT_END, TIME_DOWN, DEEP_WEIGHT, WORK = range(5)

MOST_EVENTS = 5_000_000  # in one run
FORCING = 0.5  # the share of steps in which a failure is forced


@lean
def run_missions(
    plant: Plant, run: History, copy: History, nothing: States, goal: int, deep: int, random: Generator, out: Floats
) -> None:
    """Fill `out[mission, PLAIN or WEIGHTED, quantity]`. `nothing` marks no input as failed.

    With the goal EVER_DOWN, a mission ends at its first failure. Cycles are copied if `deep` is positive; the largest
    weight of a working state with that many blocks down is then noted as DEEP_WEIGHT.
    """
    for mission in range(len(out)):
        plain, weighted = out[mission, PLAIN], out[mission, WEIGHTED]
        if deep:
            _start(plant, copy, nothing, deep > 0, random)
            _run_cycle(plant, copy, goal, deep, plain[EVER_DOWN] > 0, random, weighted)
        _start(plant, run, nothing, deep < 0, random)
        while _run_cycle(plant, run, goal, deep, plain[EVER_DOWN] > 0, random, plain):
            if deep:
                for index in range(len(run.memory)):
                    copy.memory[index] = run.memory[index]
                copy.totals[BIASED] = 1
                _run_cycle(plant, copy, goal, deep, plain[EVER_DOWN] > 0, random, weighted)
        plain[WORK] = run.totals[EVENTS]
        if plain[WORK] > MOST_EVENTS:
            return


@inner
def _start(plant: Plant, run: History, nothing: States, biased: bool, random: Generator) -> None:
    for index in range(len(run.totals)):
        run.totals[index] = 0
    for index in range(len(run.agenda)):
        run.agenda[index] = np.inf
    run.totals[WEIGHT], run.totals[BIASED] = 1, biased
    settle(plant.logic, run.live, nothing)
    for block in range(len(plant.blocks)):
        renew(plant, run, block, random)
    start_groups(plant, run)
    if biased:
        _bias_start(plant, run, random)
    _finish_instant(plant, run, random)


@inner
def _bias_start(plant: Plant, run: History, random: Generator) -> None:
    """Make the blocks that can have failed from the start do so more often."""
    doubtful = 0
    for block in range(len(plant.blocks)):
        doubtful += spent_by(plant, run, block, 0.0) > 0
    for block in range(len(plant.blocks)):
        hazard = spent_by(plant, run, block, 0.0)
        chance, risk = -np.expm1(-hazard), FORCING / max(doubtful, 1)
        if 0 < chance < risk:
            failed = random.random() < risk
            run.totals[WEIGHT] *= chance / risk if failed else (1 - chance) / (1 - risk)
            set_budget(plant, run, block, hazard if failed else hazard + random.standard_exponential())


@inner
def _finish_instant(plant: Plant, run: History, random: Generator) -> None:
    """Everything that happens at this moment. Groups respond once all its events are in, which can cause more."""
    while True:
        while run.agenda[1] <= run.totals[NOW] and run.totals[EVENTS] <= MOST_EVENTS:
            step_block(plant, run, earliest(run.agenda), random)
        update_groups(plant, run, random)
        if run.agenda[1] > run.totals[NOW] or run.totals[EVENTS] > MOST_EVENTS:
            return


@inner
def _run_cycle(
    plant: Plant, run: History, goal: int, deep: int, was_down: bool, random: Generator, out: Floats
) -> bool:
    """Run to the end of the cycle, adding to `out` with the run's weight, and say whether the mission goes on."""
    totals, mended = run.totals, False
    while totals[EVENTS] <= MOST_EVENTS:
        down = not works(run.live)
        if down and not was_down:
            out[EVER_DOWN] += totals[WEIGHT]
            was_down = True
        if down and goal == EVER_DOWN:
            break
        if mended and totals[MENDING] == 0:
            return True
        mended = totals[MENDING] > 0
        if totals[BIASED] and not down:
            if totals[DOWN] >= deep:
                out[DEEP_WEIGHT] = max(out[DEEP_WEIGHT], totals[WEIGHT])
            _force_failure(plant, run, random)
        if down and plant.mission > 0:
            out[TIME_DOWN] += totals[WEIGHT] * (min(run.agenda[1], plant.mission) - totals[NOW]) / plant.mission
        if run.agenda[1] > plant.mission:
            out[DOWN_AT_END] += totals[WEIGHT] * down
            break
        totals[NOW] = run.agenda[1]
        _finish_instant(plant, run, random)
    return False


@inner
def _force_failure(plant: Plant, run: History, random: Generator) -> None:
    """Perhaps make one block fail before the next repair or test, and weigh the next event accordingly.

    Another block may still fail sooner. The forcing is then undone, and the weight allows for every way in which the
    mixture of forced and free steps could have led to that event.
    """
    now, until = run.totals[NOW], plant.mission
    for block in range(len(plant.blocks)):
        if run.status[block, CONDITION] != UP:
            until = min(until, due(run.agenda, block))
    candidates, chosen = 0, NONE
    for block in range(len(plant.blocks)):
        if _risk(plant, run, block, now, until) > 0:
            candidates += 1
            if random.random() * candidates < 1:
                chosen = block
    if candidates == 0:
        return
    forcing = random.random() < FORCING
    if forcing:
        extra = -np.log1p(-(1 - random.random()) * _risk(plant, run, chosen, now, until))
        set_budget(plant, run, chosen, spent_by(plant, run, chosen, now) + extra)
    first, time = earliest(run.agenda), min(run.agenda[1], until)
    density = 0.0
    for block in range(len(plant.blocks)):
        risk = _risk(plant, run, block, now, until)
        if risk > 0:
            fails = block == first and (run.agenda[1] <= until or (forcing and block == chosen))
            density += (1.0 if fails else _risk(plant, run, block, time, until)) / risk
    run.totals[WEIGHT] /= 1 - FORCING + FORCING * density / candidates
    if forcing and chosen != first:
        set_budget(plant, run, chosen, spent_by(plant, run, chosen, time) + random.standard_exponential())


@inner
def _risk(plant: Plant, run: History, block: int, start: float, end: float) -> float:
    """The chance that a block which works at `start` fails by `end`; 0 too if it is certain, and needs no forcing."""
    if run.status[block, CONDITION] != UP or run.status[block, LAW] == NONE:
        return 0.0
    hazard = spent_by(plant, run, block, end)
    return -np.expm1(spent_by(plant, run, block, start) - hazard) if hazard < CERTAIN else 0.0
