"""Estimates from event simulation: the chance of ever being down, of being down at the end, and the time down."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbd.engine.sampling.events import DEEP_WEIGHT, FORCING, MOST_EVENTS, PLAIN, WEIGHTED, WORK, run_missions
from rbd.engine.sampling.history import new_history
from rbd.engine.sampling.plant import Plant
from rbd.engine.sampling.propagation import size
from rbd.engine.sampling.tally import COMMON, PILOT_RUNS, Estimate, Purpose, Tally, generator, runs_per_call, tally
from rbd.errors import LimitError
from rbd.model.law import Floats
from rbd.resources import report

EVENT_SIMULATION = "event simulation"
BIASED_EVENTS = "event simulation with failure biasing"

_MOST_BIASED_BLOCKS = 200  # each biased step looks at every block
_FEWEST_EFFECTIVE = 30  # weighted outcomes, below which their spread cannot be judged
_SMALLEST_WEIGHT = 1e-140  # whose square is still a double
_WELL_VISITED = 10
_STEPS_PER_EVENT = 40


@dataclass(frozen=True)
class Missions:
    """Runs of `plant` for the `quantities` of `events`. See `run_missions` for `deep`."""

    plant: Plant
    quantities: tuple[int, ...]
    deep: int = 0

    def run(self, random: np.random.Generator, count: int) -> Floats:
        out = np.zeros((count, WEIGHTED + 1, WORK + 1))
        histories = new_history(self.plant), new_history(self.plant)
        nothing = np.zeros(len(self.plant.blocks), dtype=np.bool_)
        run_missions(self.plant, *histories, nothing, max(self.quantities), self.deep, random, out)
        if out[:, PLAIN, WORK].max() > MOST_EVENTS:
            raise LimitError(
                f"one run has more than {MOST_EVENTS:,} failures and repairs, which is the limit",
                hint="Simulate a shorter --time, and check that the lives are in the units that you meant.",
            )
        return out

    def sample(self, random: np.random.Generator, count: int) -> list[Floats]:
        """The plain value of each quantity, then its weighted value, then the largest weight of a deep state."""
        out = self.run(random, count)
        plain = [np.minimum(out[:, PLAIN, quantity], 1.0) for quantity in self.quantities]
        return plain + [out[:, WEIGHTED, quantity] for quantity in (*self.quantities, DEEP_WEIGHT)]

    def steps(self, events: float) -> float:
        """About how many steps a run with that many events takes."""
        blocks = len(self.plant.blocks)
        each = _STEPS_PER_EVENT + 4 * len(self.plant.members) + (60 * blocks if self.deep else 0)
        return size(self.plant.logic) + _STEPS_PER_EVENT * blocks + (events + 2) * each


@dataclass(frozen=True)
class Pilot:
    """What a few runs have shown: whether some quantity is too rare for plain runs, and the events in a run."""

    rare: bool
    events: float


def try_out(missions: Missions, runs: int, seed: int) -> Pilot:
    random, outcomes = generator(seed, Purpose.PILOT), []
    done, count, wanted = 0, 1, min(PILOT_RUNS, runs // 10 + 1)
    while done < wanted:
        report("planning the simulation", done / wanted)
        outcomes.append(missions.run(random, count)[:, PLAIN])
        done += count
        count = min(4 * count, wanted - done, runs_per_call(missions.steps(outcomes[-1][:, WORK].mean())))
    means = np.concatenate(outcomes).mean(axis=0)
    return Pilot(bool(means[list(missions.quantities)].min() < COMMON), float(means[WORK]))


def estimate_missions(missions: Missions, pilot: Pilot, runs: int, seed: int, confidence: float) -> list[Estimate]:
    """An estimate for each quantity: the weighted one where that can be trusted and is the more precise."""
    blocks = len(missions.plant.blocks) - len(missions.plant.groups)
    if pilot.rare and blocks <= _MOST_BIASED_BLOCKS:
        missions = replace(missions, deep=_unexplored_depth(blocks, runs))
    *sums, deep = tally(missions.sample, runs, runs_per_call(missions.steps(pilot.events)), seed)
    count = len(missions.quantities)
    return [_better(*pair, deep.largest, confidence) for pair in zip(sums[:count], sums[count:], strict=True)]


def _unexplored_depth(blocks: int, runs: int) -> int:
    """The least number of blocks down at which biased runs may miss a particular set of them."""
    depth, visits = 0, float(runs)
    while visits >= _WELL_VISITED and depth < blocks:
        depth += 1
        visits *= depth * FORCING / (blocks - depth + 1)
    return max(1, depth + (visits >= _WELL_VISITED))


def _better(plain: Tally, weighted: Tally, deep_weight: float, confidence: float) -> Estimate:
    """The weighted interval allows for one failure unseen, as heavy as twice the heaviest seen or as a deep state."""
    interval = plain.interval(confidence)
    if weighted.largest > _SMALLEST_WEIGHT and weighted.total**2 >= _FEWEST_EFFECTIVE * weighted.squares:
        rival = weighted.interval(confidence, ceiling=max(2 * weighted.largest, deep_weight))
        if interval.low <= rival.high < 1 and rival.high - rival.low < interval.high - interval.low:
            return Estimate(rival, BIASED_EVENTS)
    return Estimate(interval, EVENT_SIMULATION)
