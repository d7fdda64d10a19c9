"""The unreliability at one time: by plain Monte Carlo where failures are common, else with variance reduction."""

from __future__ import annotations

import math

import numpy as np

from rbd.resources import report, require_memory
from rbd.solvers.montecarlo.annealing import anneal, plan_annealing
from rbd.solvers.montecarlo.cuts import Cuts, find_cuts
from rbd.solvers.montecarlo.states import Snapshot
from rbd.solvers.montecarlo.tally import COMMON, PILOT_RUNS, Estimate, Purpose, Tally, generator, tally
from rbd.solvers.runtime.cluster import spread

PLAIN = "plain Monte Carlo"
RARE = "importance sampling"

_FEWEST_RARE_RUNS = 512
_POPULATIONS = 16  # at least
_POPULATION = 128  # states; more where there are many stages
_BYTES_PER_INPUT = 10_000  # for the states of a population, and the random numbers that stir them
_KIN = 16  # a population counts as no more than this many independent states when nothing is seen in it


def _is_rare(snapshot: Snapshot, seed: int) -> bool:
    """Whether a pilot finds too few failures for plain runs."""
    random, failures = generator(seed, Purpose.PILOT), 0.0
    for first in range(0, PILOT_RUNS, snapshot.chunk):
        report("planning the simulation")
        failures += snapshot.sample(random, min(snapshot.chunk, PILOT_RUNS - first))[0].sum()
    return failures < COMMON * PILOT_RUNS


def estimate_unreliability(snapshot: Snapshot, runs: int, seed: int, confidence: float) -> Estimate:
    rare = runs >= _FEWEST_RARE_RUNS and _is_rare(snapshot, seed)
    if rare and (estimate := _estimate_rare(snapshot, runs, seed, confidence)):
        return estimate
    (failures,) = tally(snapshot.sample, runs, snapshot.chunk, seed)
    return Estimate(failures.interval(confidence), PLAIN)


def _estimate_rare(snapshot: Snapshot, runs: int, seed: int, confidence: float) -> Estimate | None:
    """Add two unbiased estimates: of failure with a known cut set down, and of failure without one.

    The first is precise and cheap. The second, by annealing, needs no list of cut sets, and gets more of the runs
    the more of the unreliability the known ones leave unexplained.
    """
    require_memory(_BYTES_PER_INPUT * len(snapshot.log_q), "sampling rare failures", "Raise it with --memory-limit.")
    random = generator(seed, Purpose.PILOT, 1)
    schedule = plan_annealing(snapshot, random)
    if schedule is None:
        return None
    cuts = find_cuts(snapshot, schedule.seen, random)
    if not len(cuts.log_chances):
        return None
    population = min(max(_POPULATION, 4 * len(schedule.exponents)), runs // (2 * _POPULATIONS))
    _, unexplained = _anneal_once(cuts, schedule.exponents, population, random)
    population = population if unexplained else min(population, _POPULATION // 2)
    populations = max(_POPULATIONS, int(runs * min(0.1, unexplained / 2)) // population)

    def anneal_numbered(number: int) -> tuple[float, float]:
        return _anneal_once(cuts, schedule.exponents, population, generator(seed, Purpose.ANNEALING, number))

    log_wholes, shares = np.array(spread(anneal_numbered, range(populations), work="simulating")).T
    (known,) = tally(cuts.sample, runs - populations * population, snapshot.chunk, seed)
    log_scale = max(cuts.log_total, float(log_wholes.max()))
    explained = known.interval(confidence).times(math.exp(cuts.log_total - log_scale))
    wholes = np.exp(log_wholes - log_scale)
    # These values have no useful upper bound. The interval allows for one twice as large as any seen.
    ceiling = max(2 * float((wholes * shares).max()), max(float(wholes.mean()), explained.high) / _KIN)
    rest = Tally.of(wholes * shares).interval(confidence, ceiling)
    return Estimate(explained.plus(rest), RARE, log_scale)


def _anneal_once(cuts: Cuts, exponents: list[float], count: int, random: np.random.Generator) -> tuple[float, float]:
    """The logarithm of the estimated unreliability, and the share of it that has no known cut set down."""
    states, log_estimate = anneal(cuts.snapshot, exponents, count, random)
    return log_estimate, float(np.mean(cuts.count_failed(states) == 0)) if len(states) else 1.0
