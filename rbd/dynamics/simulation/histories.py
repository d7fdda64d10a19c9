"""The kernel that runs a module by the rules and notes when it fails and when it is down, in bins of time."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rbd.dynamics.rules.tables import UNDETECTED
from rbd.dynamics.simulation.clocks import Run, SimulationModel, fire_due, wind
from rbd.dynamics.simulation.events import MOST_EVENTS, begin, play_instant
from rbd.dynamics.simulation.splitting import Splitting, resume, split_stretch, take_level
from rbd.model.law import Floats
from rbd.solvers.montecarlo.laws import HazardTables, age_at
from rbd.solvers.runtime.tiers import compiled

# A run's totals. The first three are also noted by bin. Time down is a share of the time watched.
FAILURES, HIDDEN_FAILURES, TIME_DOWN, DOWN_AT_END, RENEWALS, STEPS = range(6)


class Watch(NamedTuple):
    """What is noted: all after `edges[0]`, in bins that end at the other edges.

    With a `period` the bins come round again until the mission ends. If there are `ages`, each block starts at an age
    drawn from its own table.
    """

    edges: Floats
    period: float
    to_first_failure: bool
    ages: HazardTables


def cell_count(bins: int, blocks: int) -> int:
    """Three rows, of what came before and of the bins; DOWN_AT_END; the blocks' failures and replacements."""
    return 3 * (bins + 1) + 1 + 2 * blocks


@compiled
def run_histories(
    model: SimulationModel,
    splitting: Splitting,
    run: Run,
    watch: Watch,
    random: Generator,
    stream: Any,
    seeds: Any,
    sums: Floats,
    totals: Floats,
) -> None:
    """Add the runs to the rows of `sums` in turn. `stream` is the state of `random`. STEPS may be infinite."""
    for number in range(len(seeds)):
        for word in range(len(stream)):
            stream[word] = seeds[number, word]
        begin(model, run)
        for block in range(len(watch.ages.bounds) - 1):
            run.clocks[block].first_age = age_at(watch.ages, block, random.standard_exponential())
        cells, total, following = sums[number % len(sums)], totals[number], True
        while following:
            total[STEPS] += 1
            if max(total[STEPS], run.path[0].events) > MOST_EVENTS or splitting.depth[0] < 0:
                total[STEPS] = np.inf
                return
            if not _step(model, splitting, run, watch, random, cells, total):
                following = resume(model, splitting, run, random)


def _step(
    model: SimulationModel, splitting: Splitting, run: Run, watch: Watch, random: Generator, cells: Any, total: Any
) -> bool:
    """Play out the present instant, and go on to the next event. False if the path ends here."""
    path, system = run.path[0], run.state.system[0]
    play_instant(model, splitting, run, random)
    _note_renewals(run, watch, cells, total)
    wind(model, run, random)
    for block in range(len(watch.ages.bounds) - 1 if path.now == 0 else 0):
        run.clocks[block].first_age = 0.0
    if system.fell and (watch.to_first_failure or not path.is_down):  # an outage that was planned stays so
        _note_failure(run, watch, FAILURES, cells, total)
        if system.fell == UNDETECTED:
            _note_failure(run, watch, HIDDEN_FAILURES, cells, total)
        if watch.to_first_failure:
            return False
    system.fell, path.is_down = 0, system.down
    until = min(run.event_queue[1], model.mission)
    if until > path.now and not take_level(model, splitting, run, random):
        return False
    if system.down and until > max(path.now, watch.edges[0]):
        _note_time_down(model, run, watch, until, cells, total)
    if until > path.now:
        split_stretch(model, splitting, run, until, random)
    if run.event_queue[1] > model.mission:
        cells[3 * len(watch.edges)] += system.down / path.level
        total[DOWN_AT_END] += system.down / path.level
        return False
    path.now = until
    fire_due(model, run)
    return True


def _note_renewals(run: Run, watch: Watch, cells: Any, total: Any) -> None:
    weight = (run.path[0].now > watch.edges[0]) / run.path[0].level
    for position in range(run.state.scratch[0].touched):
        block = run.state.touched[position]
        note, cell = run.state.notes[block], 3 * len(watch.edges) + 1 + block
        cells[cell] += weight * note.failures
        cells[cell + len(run.clocks)] += weight * note.replacements
        total[RENEWALS] += weight * (note.failures + note.replacements)
        note.failures = note.replacements = 0


def _note_failure(run: Run, watch: Watch, row: int, cells: Any, total: Any) -> None:
    path = run.path[0]
    column = _column(watch.edges, _folded(watch, path.now))
    cells[row * len(watch.edges) + column] += 1 / path.level
    total[row] += (column > 0) / path.level


def _note_time_down(model: SimulationModel, run: Run, watch: Watch, until: float, cells: Any, total: Any) -> None:
    edges, since = watch.edges, max(run.path[0].now, watch.edges[0])
    weight, left = 1 / run.path[0].level / (model.mission - edges[0]), until - since
    total[TIME_DOWN] += weight * left
    rounds = math.floor(left / watch.period) if watch.period else 0
    for column in range(1, len(edges) if rounds else 0):
        cells[TIME_DOWN * len(edges) + column] += weight * rounds * (edges[column] - edges[column - 1])
    left, since = left - rounds * watch.period, _folded(watch, since)
    column = max(_column(edges, since), 1)
    while left > 0:
        part = min(left, max(edges[column] - since, 0.0))
        cells[TIME_DOWN * len(edges) + column] += weight * part
        column, left = column % (len(edges) - 1) + 1, left - part
        since = edges[column - 1]


def _folded(watch: Watch, time: float) -> float:
    """The same time in the first period that is watched, whose end belongs to it."""
    if not watch.period or time <= watch.edges[0]:
        return time
    return watch.edges[0] + ((time - watch.edges[0]) % watch.period or watch.period)


def _column(edges: Floats, time: float) -> int:
    """The first edge that is not before that time, or else the last."""
    low, high = -1, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] < time:
            low = middle
        else:
            high = middle
    return high
