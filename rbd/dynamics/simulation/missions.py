"""Estimates from event simulation: the chance of ever being down, of being down at the end, and the time down."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbd.dynamics.rules.building import Rules
from rbd.dynamics.simulation.clocks import SimulationModel, new_run, simulation_model
from rbd.dynamics.simulation.events import EVER_DOWN, MOST_EVENTS, PLAIN, WEIGHTED, WORK, run_missions
from rbd.dynamics.simulation.guide import Guide, find_guide
from rbd.dynamics.simulation.levels import TooManyEvents, learn_levels
from rbd.dynamics.simulation.splitting import GRADES, NO_LADDER, Ladder, Splitting
from rbd.model.law import Floats
from rbd.resources import report
from rbd.solvers.montecarlo.tally import COMMON, PILOT_RUNS, Estimate, Purpose, Tally, generator, runs_per_call, tally

EVENT_SIMULATION = "event simulation"
SPLITTING = "event simulation with splitting"

_FEWEST_EFFECTIVE = 20  # weighted outcomes, below which their spread cannot be judged
_STEPS_PER_EVENT = 100


@dataclass(frozen=True)
class Missions:
    """Runs of `model` for the `quantities` of `events`, split by the `ladder`. One takes about `work` steps."""

    model: SimulationModel
    quantities: tuple[int, ...]
    ladder: Ladder = NO_LADDER
    work: float = MOST_EVENTS

    def run(self, random: np.random.Generator, count: int, traffic: Floats | None = None) -> Floats:
        out = np.zeros((count, WEIGHTED + 1, WORK + 1))
        run = new_run(self.model.behaviour)
        to_first_failure = self.quantities == (EVER_DOWN,)
        splitting = Splitting.of(self.ladder, run)
        run_missions(self.model, splitting, run, to_first_failure, random, out)
        if traffic is not None:
            traffic += splitting.traffic
        if out[:, WEIGHTED, WORK].max() > MOST_EVENTS:
            raise TooManyEvents.in_one_run()
        return out

    def sample(self, random: np.random.Generator, count: int) -> list[Floats]:
        """The plain value of each quantity, and then the weighted ones."""
        out = self.run(random, count)
        plain = [np.minimum(out[:, PLAIN, quantity], 1.0) for quantity in self.quantities]
        return plain + [out[:, WEIGHTED, quantity] for quantity in self.quantities]

    @property
    def chunk(self) -> int:
        blocks = len(self.model.behaviour.blocks)
        each = _STEPS_PER_EVENT + 4 * len(self.model.behaviour.members) + 10 * len(self.ladder.guide.values)
        return runs_per_call(_STEPS_PER_EVENT * blocks + self.work * (each + 80 * blocks * (self.ladder.top > 1)))

    def tried(self, runs: int, random: np.random.Generator, traffic: Floats | None = None) -> tuple[Missions, Floats]:
        """The same with its `work` measured, and the mean of each weighted quantity."""
        missions, done, count, sums = self, 0, 1, np.zeros(WORK + 1)
        while done < runs:
            report("planning the simulation")
            sums += self.run(random, count, traffic)[:, WEIGHTED].sum(axis=0)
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
    def trial(ladder: Ladder, runs: int) -> tuple[Floats, float]:
        traffic = np.zeros(GRADES)
        missions, _ = replace(plain, ladder=ladder).tried(runs, random, traffic)
        return traffic / runs, missions.work

    ladder, work = learn_levels(guide, 0.0, plain.work, trial)
    return replace(plain, ladder=ladder, work=work)


def estimate_missions(missions: Missions, runs: int, seed: int, confidence: float) -> list[Estimate]:
    """An estimate for each quantity: the weighted one where enough failures were seen to trust it."""
    try:
        sums = tally(missions.sample, runs, missions.chunk, seed)
    except TooManyEvents:
        if missions.ladder.top == 1:
            raise
        return estimate_missions(replace(missions, ladder=NO_LADDER), runs, seed, confidence)
    count = len(missions.quantities)
    return [_better(*pair, missions.ladder.top, confidence) for pair in zip(sums[:count], sums[count:], strict=True)]


def _better(plain: Tally, weighted: Tally, top: float, confidence: float) -> Estimate:
    """The weighted interval allows for one run unseen that is twice as heavy as the heaviest seen."""
    if top > 1 and weighted.squares and weighted.total**2 >= _FEWEST_EFFECTIVE * weighted.squares:
        return Estimate(weighted.interval(confidence, ceiling=2 * weighted.largest), SPLITTING)
    return Estimate(plain.interval(confidence), EVENT_SIMULATION)
