"""The event loop: the kernel that runs missions by the rules."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from rbd.dynamics.rules.costs import take_costs
from rbd.dynamics.rules.events import respond, start
from rbd.dynamics.rules.tables import NO, NONE, YES
from rbd.dynamics.simulation.clocks import Run, SimulationModel, fire_due, wind
from rbd.dynamics.simulation.logbook import Logbook, log_end, log_instant, log_outage
from rbd.dynamics.simulation.splitting import Splitting, resume, split_at_question, split_stretch, take_level
from rbd.dynamics.simulation.tape import record
from rbd.model.law import Floats
from rbd.solvers.runtime.tiers import compiled

# What a run gives, by itself (PLAIN) and together with the paths that are split off it (WEIGHTED).
PLAIN, WEIGHTED = range(2)
# The first three are shares. FAILURES are the system's, from a state in which it was up. COST leaves out the downtime.
EVER_DOWN, DOWN_AT_END, TIME_DOWN, FAILURES, COST, WORK = range(6)

MOST_EVENTS = 5_000_000  # in one run


@compiled
def run_missions(
    model: SimulationModel,
    splitting: Splitting,
    run: Run,
    to_first_failure: bool,
    random: Generator,
    out: Floats,
    log: Logbook,
) -> None:
    """Fill `out[mission, PLAIN or WEIGHTED, quantity]`, and log the plain runs.

    A mission that is too long gets an infinite WORK.
    """
    for mission in range(len(out)):
        begin(model, run)
        following = True
        while following:
            out[mission, WEIGHTED, WORK] += 1
            if max(out[mission, WEIGHTED, WORK], run.path[0].events) > MOST_EVENTS or splitting.depth[0] < 0:
                out[mission, WEIGHTED, WORK] = np.inf
                return
            if not _step(model, splitting, run, to_first_failure, random, out[mission], log):
                following = resume(model, splitting, run, random)
        log_end(log, model.mission)


def begin(model: SimulationModel, run: Run) -> None:
    for index in range(len(run.state.memory)):
        run.state.memory[index] = 0
    for index in range(len(run.event_queue)):
        run.event_queue[index] = np.inf
    for clock in run.clocks:
        clock.law = NONE
    run.path[0].level = 1.0
    start(model.behaviour, run.state)


def play_instant(model: SimulationModel, splitting: Splitting, run: Run, random: Generator) -> None:
    """Let the rules respond, and draw the answer to each of their questions."""
    path, scratch = run.path[0], run.state.scratch[0]
    while not respond(model.behaviour, run.state):
        raised = split_at_question(model, splitting, run, random)
        scratch.answer = YES if random.standard_exponential() < scratch.question else NO
        path.level = raised if scratch.answer == YES else path.level


def _step(
    model: SimulationModel,
    splitting: Splitting,
    run: Run,
    to_first_failure: bool,
    random: Generator,
    out: Floats,
    log: Logbook,
) -> bool:
    """Play out the present instant, and go on to the next event. False if the path ends here."""
    path, system = run.path[0], run.state.system[0]
    play_instant(model, splitting, run, random)
    fell, logged = system.fell != 0 and path.is_down == 0 and path.now > 0, len(log.spells) > 0 and path.label == 0
    if logged:
        log_instant(log, run.state, path.now, fell)
    repairs, replacements = take_costs(model.prices, run.state)
    if fell or repairs + replacements > 0:
        _count(run, out, FAILURES, 1.0 * fell)
        _count(run, out, COST, repairs + replacements)
    path.is_down = system.down
    wind(model, run, random)
    if system.fell and not path.was_down:
        path.was_down = True
        _count(run, out, EVER_DOWN, 1.0)
        if to_first_failure:
            return False
    system.fell = 0
    until = min(run.event_queue[1], model.mission)
    if until > path.now and not take_level(model, splitting, run, random):
        return False
    if system.down:
        _count(run, out, TIME_DOWN, (until - path.now) / model.mission if until > path.now else 0.0)
        _count(run, out, DOWN_AT_END, 1.0 * (run.event_queue[1] > model.mission))
        if logged and until > path.now:
            log_outage(log, path.now, until, model.mission)
    if until > path.now:
        if logged and len(log.tape.nodes) > 0:
            record(log.tape, run.state.live, (until - path.now) / model.mission)
        split_stretch(model, splitting, run, until, random)
    if run.event_queue[1] > model.mission:
        return False
    path.now = until
    fire_due(model, run)
    return True


def _count(run: Run, out: Floats, quantity: int, value: float) -> None:
    out[WEIGHTED, quantity] += value / run.path[0].level
    if run.path[0].label == 0:
        out[PLAIN, quantity] += value
