"""Kernels that split a run as it nears failure, so that rare failures are seen often.

This is RESTART (Villén-Altamirano 1991) with offspring that are born of failures which did not happen. Every path
moves by the model's own laws. A state has a LEVEL, the number of paths that stand for one real history there, so
what a path sees counts 1 / LEVEL. The paths differ by their LABEL, which is spread evenly from 0 to the level:

- When the level falls, the paths whose label lies above it end. The run itself has the label 0, and never does.
- Where a failure would raise the level from n to m, a path has (m - n) / n children in the mean for each unit of hazard
  that it spends on that block. In a child the block does fail, and its label lies between n and m.
- When the level rises for any other reason, the path is cloned in that proportion.

The estimate is unbiased whatever the levels are. It is precise if they are in proportion to the chance of failing
soon, which the `Guide` judges from cut sets. All failures then count alike, however they come about.

Some hazard is spent at an instant: that of a fixed block, and that of a group's next changeover. It is EXPOSED
beforehand, and an input whose budget lies within it counts as failed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rbd.dynamics.simulation.history import (
    BUDGET,
    CONDITION,
    CURSOR,
    EXPOSED,
    LABEL,
    LEVEL,
    NOW,
    POSITION,
    RAISED,
    SPENT,
    STARTED,
    UP,
    WANTED,
    History,
    earliest,
    set_budget,
    spent_by,
)
from rbd.dynamics.simulation.plant import Plant
from rbd.model.law import Floats
from rbd.solvers.montecarlo.propagation import NODE, RANK, Integers, inner, works

DOWN_SHARE, REPAIR_RATE, AT_AN_INSTANT, GRADUAL, IS_GROUP = range(5)
GOES_ON, ENDS, CLONED, FAILS = range(4)  # what `branch` has done
_MOST_CLONES = 100.0  # of one path at one step


class Guide(NamedTuple):
    """What the levels are judged from. Cut set `c` is `members[bounds[c]:bounds[c + 1]]`."""

    members: Integers
    bounds: Integers
    inputs: Floats  # DOWN_SHARE, REPAIR_RATE, the hazard AT_AN_INSTANT, whether the rest is GRADUAL, IS_GROUP
    top: float  # the level of a failed system; 1 for runs that are not split


NO_GUIDE = Guide(np.zeros(0, dtype=np.int64), np.zeros(1, dtype=np.int64), np.zeros((0, IS_GROUP + 1)), 1.0)


@inner
def branch(plant: Plant, guide: Guide, run: History, stack: Integers, depth: int, random: Generator) -> int:
    """Go through this step's occasions for offspring, from the CURSOR on, as far as the first child.

    The path is then put on the stack, and `run` becomes the child: CLONED, or one in which a block FAILS next.
    """
    totals, clocks, inputs = run.totals, run.clocks, len(guide.inputs)
    until = min(run.agenda[1], plant.mission)
    while totals[CURSOR] <= 2 * inputs:
        cursor, block = int(totals[CURSOR]), (int(totals[CURSOR]) - 1) % inputs
        if cursor == 0 and totals[POSITION] == 0:
            _appraise(plant, guide, run, guide.top if depth < len(stack) else totals[LEVEL])
            if totals[LABEL] > totals[WANTED]:
                return ENDS
        level, low, high = totals[WANTED], 0.0, 1.0
        if cursor > 0:
            level, low, high = clocks[block, RAISED], 0.0, 0.0
            if cursor <= inputs and guide.inputs[block, AT_AN_INSTANT] > 0:
                high = guide.inputs[block, AT_AN_INSTANT] + guide.inputs[block, IS_GROUP] * clocks[block, SPENT]
            elif cursor > inputs and totals[STARTED] and guide.inputs[block, GRADUAL] and level > totals[LEVEL]:
                high = spent_by(plant, run, block, until)
            if high > 0 and run.status[block, CONDITION] == UP:
                low = max(clocks[block, EXPOSED], spent_by(plant, run, block, totals[NOW]) if totals[STARTED] else 0.0)
            else:
                high = 0.0
        reach = high if cursor == 0 else min(high, clocks[block, BUDGET])
        if level > totals[LEVEL] and reach > low:
            totals[POSITION] += random.standard_exponential() * totals[LEVEL] / (level - totals[LEVEL])
            if totals[POSITION] < reach - low:
                for index in range(len(run.memory)):
                    stack[depth, index] = run.memory[index]
                if cursor > 0:
                    set_budget(plant, run, block, low + totals[POSITION])
                    clocks[block, EXPOSED] = high if cursor <= inputs else clocks[block, EXPOSED]
                totals[LABEL] = level - random.random() * (level - totals[LEVEL])
                totals[LEVEL], totals[CURSOR], totals[POSITION] = level, 0, 0
                return CLONED if cursor <= inputs else FAILS
        totals[CURSOR], totals[POSITION] = cursor + 1, 0
        if cursor == 0:
            totals[LEVEL] = level
        elif cursor <= inputs and high > low:
            clocks[block, EXPOSED] = high
            if low < clocks[block, BUDGET] <= high:
                totals[LEVEL], totals[CURSOR] = max(level, totals[LEVEL]), 0
        elif cursor > inputs and not (high > low and clocks[block, BUDGET] > low):
            clocks[block, RAISED] = 0  # it has had no occasion for children, so its failure must not raise the level
    return GOES_ON


@inner
def follow_event(run: History) -> None:
    """Take the level for which `branch` has made up the numbers, should the next event be a block's failure."""
    run.totals[LEVEL] = max(run.totals[LEVEL], run.clocks[earliest(run.agenda), RAISED])
    run.totals[CURSOR] = 0


@inner
def _appraise(plant: Plant, guide: Guide, run: History, most: float) -> None:
    """Set the level that is WANTED now, and the one to which the failure of each input would have it RAISED."""
    clocks, inputs, level = run.clocks, guide.inputs, run.totals[LEVEL]
    for block in range(len(inputs)):
        failed = run.status[block, CONDITION] != UP or clocks[block, BUDGET] <= clocks[block, EXPOSED]
        if inputs[block, IS_GROUP]:
            failed = failed or run.live[plant.logic.inputs[block, NODE], RANK] == 0
        clocks[block, RAISED] = -np.inf if failed else 0.0
    danger = 0.0
    for cut in range(len(guide.bounds) - 1):
        share, coming, going, touched = 1.0, 0.0, 0.0, False
        for position in range(guide.bounds[cut], guide.bounds[cut + 1]):
            block = guide.members[position]
            if clocks[block, RAISED] == -np.inf:
                going, touched = going + inputs[block, REPAIR_RATE], True
            else:
                share, coming = share * inputs[block, DOWN_SHARE], coming + inputs[block, REPAIR_RATE]
        present = _completion(share, coming, going, plant.mission) if touched else 0.0
        danger += present
        for position in range(guide.bounds[cut], guide.bounds[cut + 1]):
            block = guide.members[position]
            rate, rest = inputs[block, REPAIR_RATE], share / inputs[block, DOWN_SHARE]
            clocks[block, RAISED] += _completion(rest, coming - rate, going + rate, plant.mission) - present
    for block in range(len(inputs)):
        clocks[block, RAISED] = min(most, guide.top * (danger + clocks[block, RAISED]))
    wanted = max(1.0, min(most, guide.top * danger, _MOST_CLONES * level))
    run.totals[WANTED] = wanted if works(run.live) else level


@inner
def _completion(share: float, coming: float, going: float, mission: float) -> float:
    """About the chance that the rest of a cut set goes down before a repair of its failed part ends.

    The rest is down for a `share` of the time. `coming` and `going` are the summed repair rates of the two parts.
    """
    return min(1.0, share * (1 + coming * mission / max(1.0, going * mission)))
