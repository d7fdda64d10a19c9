"""Estimates from event simulation: the chance of ever being down, of being down at the end, and the time down."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rbd.dynamics.rules.building import Rules
from rbd.dynamics.simulation.clocks import SimulationModel, new_run, simulation_model
from rbd.dynamics.simulation.events import DOWN_AT_END, EVER_DOWN, MOST_EVENTS, PLAIN, WEIGHTED, WORK, run_missions
from rbd.dynamics.simulation.guide import NO_GUIDE, Guide, find_guide
from rbd.dynamics.simulation.splitting import Splitting
from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.resources import report
from rbd.solvers.montecarlo.tally import COMMON, PILOT_RUNS, Estimate, Purpose, Tally, generator, runs_per_call, tally

EVENT_SIMULATION = "event simulation"
SPLITTING = "event simulation with splitting"

_FEWEST_EFFECTIVE = 20  # weighted outcomes, below which their spread cannot be judged
_STEPS_PER_EVENT = 100
_TUNING_RUNS = 200
_GROWTH = 3.0  # from one top level that is tried to the next
_MOST_TRIALS = 24
_ENOUGH = 0.3  # failed paths in a run
_WORK_FACTOR, _WORK_ALLOWED = 4.0, 60.0  # a split run may take that many times the steps of a plain one, and more


class _TooManyEvents(LimitError):
    pass


@dataclass(frozen=True)
class Missions:
    """Runs of `model` for the `quantities` of `events`, split up to the level `top`. One takes about `work` steps."""

    model: SimulationModel
    quantities: tuple[int, ...]
    guide: Guide = NO_GUIDE
    top: float = 1.0
    work: float = MOST_EVENTS

    def run(self, random: np.random.Generator, count: int) -> Floats:
        out = np.zeros((count, WEIGHTED + 1, WORK + 1))
        run = new_run(self.model.behaviour)
        to_first_failure = self.quantities == (EVER_DOWN,)
        run_missions(self.model, Splitting.of(self.guide, self.top, run), run, to_first_failure, random, out)
        if out[:, WEIGHTED, WORK].max() > MOST_EVENTS:
            raise _TooManyEvents(
                f"one run has more than {MOST_EVENTS:,} failures and repairs, which is the limit",
                hint="Simulate a shorter --time, and check that the lives are in the units that you meant.",
            )
        return out

    def sample(self, random: np.random.Generator, count: int) -> list[Floats]:
        """The plain value of each quantity, and then the weighted ones."""
        out = self.run(random, count)
        plain = [np.minimum(out[:, PLAIN, quantity], 1.0) for quantity in self.quantities]
        return plain + [out[:, WEIGHTED, quantity] for quantity in self.quantities]

    @property
    def chunk(self) -> int:
        blocks = len(self.model.behaviour.blocks)
        each = _STEPS_PER_EVENT + 4 * len(self.model.behaviour.members) + 10 * len(self.guide.values)
        return runs_per_call(_STEPS_PER_EVENT * blocks + self.work * (each + 80 * blocks * (self.top > 1)))

    def tried(self, runs: int, random: np.random.Generator) -> tuple[Missions, Floats]:
        """The same with its `work` measured, and the mean of each weighted quantity."""
        missions, done, count, sums = self, 0, 1, np.zeros(WORK + 1)
        while done < runs:
            report("planning the simulation")
            sums += self.run(random, count)[:, WEIGHTED].sum(axis=0)
            done += count
            missions = replace(self, work=float(sums[WORK]) / done)
            count = min(4 * count, runs - done, missions.chunk)
        return missions, sums / done


def plan_missions(
    rules: Rules, mission: float, quantities: tuple[int, ...], runs: int, seed: int
) -> tuple[Missions, bool]:
    """The missions with splitting where that helps, and whether failures are too rare for plain runs."""
    missions, random = Missions(simulation_model(rules, mission), quantities), generator(seed, Purpose.PILOT)
    plain, means = missions.tried(min(PILOT_RUNS, runs // 10 + 1), random)
    if means[list(plain.quantities)].min() >= COMMON:
        return plain, False
    guide = find_guide(rules, plain.model, runs)
    return (plain if guide is None else _tuned(plain, guide, random)), True


def _tuned(plain: Missions, guide: Guide, random: np.random.Generator) -> Missions:
    """Raise the levels until failures are common, or the runs take too long."""
    best, top = plain, max(_GROWTH, 1 / guide.chance / _GROWTH**4)
    watched = [quantity for quantity in plain.quantities if quantity != DOWN_AT_END] or [DOWN_AT_END]
    with suppress(_TooManyEvents):
        for _ in range(_MOST_TRIALS):
            trial, means = replace(plain, guide=guide, top=top).tried(_TUNING_RUNS, random)
            if trial.work > _WORK_FACTOR * plain.work + _WORK_ALLOWED:
                break
            best = trial
            if means[watched].min() * top >= _ENOUGH:
                break
            top *= _GROWTH
    return best


def estimate_missions(missions: Missions, runs: int, seed: int, confidence: float) -> list[Estimate]:
    """An estimate for each quantity: the weighted one where enough failures were seen to trust it."""
    try:
        sums = tally(missions.sample, runs, missions.chunk, seed)
    except _TooManyEvents:
        if missions.top == 1:
            raise
        return estimate_missions(replace(missions, guide=NO_GUIDE, top=1.0), runs, seed, confidence)
    count = len(missions.quantities)
    return [_better(*pair, missions.top, confidence) for pair in zip(sums[:count], sums[count:], strict=True)]


def _better(plain: Tally, weighted: Tally, top: float, confidence: float) -> Estimate:
    """The weighted interval allows for one run unseen that is twice as heavy as the heaviest seen."""
    if top > 1 and weighted.squares and weighted.total**2 >= _FEWEST_EFFECTIVE * weighted.squares:
        return Estimate(weighted.interval(confidence, ceiling=2 * weighted.largest), SPLITTING)
    return Estimate(plain.interval(confidence), EVENT_SIMULATION)
